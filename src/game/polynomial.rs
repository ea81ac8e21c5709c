//! Polynomials of degree two at most: exact for the game as read, and in floats for the search.

use serde::{Deserialize, Serialize};

use super::decimal::{self, Decimal};
use super::{Number, VarId};

/// An exact polynomial. Inside a `Game` its terms are sorted, merged and not zero, and a product's
/// first variable is not after its second.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polynomial {
    pub(crate) constant: Number,
    pub(crate) linear: Vec<(VarId, Number)>,
    pub(crate) products: Vec<((VarId, VarId), Number)>,
}

impl From<Number> for Polynomial {
    fn from(constant: Number) -> Polynomial {
        Polynomial { constant, ..Polynomial::default() }
    }
}

impl Polynomial {
    /// The quantity by itself.
    pub(crate) fn of(quantity: VarId) -> Polynomial {
        Polynomial { linear: vec![(quantity, Number::ONE)], ..Polynomial::default() }
    }

    /// Sorts the terms, merges repeated ones and drops those that cancel.
    pub(crate) fn normalize(&mut self) {
        for ((first, second), _) in &mut self.products {
            if first > second {
                std::mem::swap(first, second);
            }
        }
        merge(&mut self.linear);
        merge(&mut self.products);
    }

    /// Adds `factor · other`, leaving repeated terms for `normalize`.
    pub(crate) fn add_scaled(&mut self, other: &Polynomial, factor: &Number) {
        self.constant = &self.constant + &(&other.constant * factor);
        self.linear.extend(other.linear.iter().map(|(variable, value)| (*variable, value * factor)));
        self.products.extend(other.products.iter().map(|(pair, value)| (*pair, value * factor)));
    }

    pub(crate) fn scaled(&self, factor: &Number) -> Polynomial {
        let mut result = Polynomial::default();
        result.add_scaled(self, factor);
        result
    }

    /// Every variable of every term, with repeats.
    pub(crate) fn variables(&self) -> impl Iterator<Item = VarId> + '_ {
        let in_products = self.products.iter().flat_map(|((first, second), _)| [*first, *second]);
        self.linear.iter().map(|(variable, _)| *variable).chain(in_products)
    }

    /// The coefficients of all terms but the constant.
    pub(crate) fn coefficients(&self) -> impl Iterator<Item = &Number> {
        self.linear.iter().map(|(_, value)| value).chain(self.products.iter().map(|(_, value)| value))
    }

    /// The largest number of which all coefficients are whole multiples; zero if there are none.
    pub(crate) fn step(&self) -> Number {
        let mut step = Number::ZERO;
        for value in self.coefficients() {
            let divides = step == Number::ONE && value.floor() == *value;
            if !divides {
                step = step.gcd(value);
            }
        }
        step
    }

    /// The terms that have a variable for which `keep` holds.
    pub(crate) fn terms_with(&self, keep: impl Fn(VarId) -> bool) -> Polynomial {
        Polynomial {
            constant: Number::ZERO,
            linear: self.linear.iter().filter(|(variable, _)| keep(*variable)).cloned().collect(),
            products: self.products.iter().filter(|((a, b), _)| keep(*a) || keep(*b)).cloned().collect(),
        }
    }

    /// The exact value, given that of each variable.
    pub(crate) fn value(&self, profile: &[Number]) -> Number {
        let linear = self.linear.iter().map(|(variable, value)| value * &profile[variable.index()]);
        let products = self.products.iter().map(|((a, b), value)| &(value * &profile[a.index()]) * &profile[b.index()]);
        linear.chain(products).chain([self.constant.clone()]).sum()
    }

    /// The exact value at a profile, whose floats stand for the decimals that are printed for them.
    pub(crate) fn value_at(&self, profile: &[f64]) -> Number {
        decimal::value(self, |variable| Decimal::printed(profile[variable.index()]))
    }

    /// The polynomial with some variables replaced by polynomials in the others. A variable in a product needs a linear
    /// one.
    pub(crate) fn substituted<'a>(&self, image: impl Fn(VarId) -> Option<&'a Polynomial>) -> Polynomial {
        let mut result = Polynomial { constant: self.constant.clone(), ..Polynomial::default() };

        for (variable, value) in &self.linear {
            match image(*variable) {
                Some(image) => result.add_scaled(image, value),
                None => result.linear.push((*variable, value.clone())),
            }
        }
        for &((a, b), ref value) in &self.products {
            if image(a).is_none() && image(b).is_none() {
                result.products.push(((a, b), value.clone()));
                continue;
            }
            let [first, second] = [a, b].map(|factor| image(factor).cloned().unwrap_or_else(|| Polynomial::of(factor)));
            result.add_scaled(&second, &(value * &first.constant));
            for (left, weight) in &first.linear {
                let weight = value * weight;
                result.linear.push((*left, &weight * &second.constant));
                result.products.extend(second.linear.iter().map(|(right, other)| ((*left, *right), &weight * other)));
            }
        }
        result.normalize();
        result
    }

    /// The same function of variables that count from the origin.
    pub(super) fn shifted(&self, origin: &[Number]) -> Polynomial {
        let mut shifted = Polynomial { constant: self.value(origin), ..self.clone() };
        for (moved, other, value) in self.products.iter().flat_map(|((a, b), value)| [(a, b, value), (b, a, value)]) {
            shifted.linear.push((*other, value * &origin[moved.index()]));
        }
        shifted.normalize();
        shifted
    }

    pub(crate) fn floats(&self) -> Quadratic {
        Quadratic {
            constant: self.constant.float(),
            linear: self.linear.iter().map(|(variable, value)| (*variable, value.float())).collect(),
            products: self.products.iter().map(|((a, b), value)| (*a, *b, value.float())).collect(),
        }
    }
}

fn merge<Key: Ord + Copy>(terms: &mut Vec<(Key, Number)>) {
    terms.sort_by_key(|(key, _)| *key);
    terms.dedup_by(|(key, value), (kept_key, kept)| {
        let repeated = key == kept_key;
        if repeated {
            *kept = &*kept + value;
        }
        repeated
    });
    terms.retain(|(_, value)| !value.is_zero());
}

/// A normalized polynomial in floats.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quadratic {
    pub(crate) constant: f64,
    pub(crate) linear: Vec<(VarId, f64)>,
    pub(crate) products: Vec<(VarId, VarId, f64)>,
}

impl Quadratic {
    /// The coefficient of the variable's linear monomial, or zero. The polynomial must be normalized.
    pub(crate) fn weight(&self, variable: VarId) -> f64 {
        self.linear.binary_search_by_key(&variable, |term| term.0).map_or(0.0, |place| self.linear[place].1)
    }

    /// Sorts the terms, merges repeated ones and drops those that cancel. A product's factors must be in order.
    pub(crate) fn normalize(&mut self) {
        self.linear.sort_by_key(|term| term.0);
        self.linear.dedup_by(|term, kept| {
            term.0 == kept.0 && {
                kept.1 += term.1;
                true
            }
        });
        self.linear.retain(|term| term.1 != 0.0);
        self.products.sort_by_key(|term| (term.0, term.1));
        self.products.dedup_by(|term, kept| {
            (term.0, term.1) == (kept.0, kept.1) && {
                kept.2 += term.2;
                true
            }
        });
        self.products.retain(|term| term.2 != 0.0);
    }

    /// Adds `factor · other`, leaving repeated terms for `normalize`.
    pub(crate) fn add_scaled(&mut self, other: &Quadratic, factor: f64) {
        self.constant += factor * other.constant;
        self.linear.extend(other.linear.iter().map(|&(id, value)| (id, factor * value)));
        self.products.extend(other.products.iter().map(|&(a, b, value)| (a, b, factor * value)));
    }

    pub(crate) fn value(&self, profile: &[f64]) -> f64 {
        self.value_with(|variable| profile[variable.index()])
    }

    #[inline]
    pub(super) fn value_with(&self, value_of: impl Fn(VarId) -> f64) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(variable, value)| value * value_of(variable)).sum();
        let products: f64 = self.products.iter().map(|&(a, b, value)| value * value_of(a) * value_of(b)).sum();
        self.constant + linear + products
    }

    /// Every variable of every term, with repeats.
    pub(crate) fn variables(&self) -> impl Iterator<Item = VarId> + '_ {
        let in_products = self.products.iter().flat_map(|&(first, second, _)| [first, second]);
        self.linear.iter().map(|&(variable, _)| variable).chain(in_products)
    }

    /// The largest absolute coefficient, the constant aside.
    pub(crate) fn largest_coefficient(&self) -> f64 {
        let values = self.linear.iter().map(|term| term.1).chain(self.products.iter().map(|term| term.2));
        values.fold(0.0, |largest, value| largest.max(value.abs()))
    }

    /// A bound on the sum of the terms' absolute values, given each variable's largest absolute value.
    pub(crate) fn magnitude(&self, reach: impl Fn(VarId) -> f64) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(variable, value)| value.abs() * reach(variable)).sum();
        linear + self.products.iter().map(|&(a, b, value)| value.abs() * reach(a) * reach(b)).sum::<f64>()
    }
}
