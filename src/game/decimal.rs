//! A polynomial's exact value at floats, each of which stands for the decimal that is printed for it.
//!
//! Reducing a long fraction is slow, so terms are summed as integers over each denominator, and reduced once.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::{Number, Polynomial, VarId};

/// `digits / 10^places`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Decimal {
    digits: i64,
    places: i32,
}

impl Decimal {
    const ONE: Decimal = Decimal { digits: 1, places: 0 };

    /// Zero for a value that is not finite.
    pub(super) fn printed(value: f64) -> Decimal {
        if value == f64::from(value as i32) {
            return Decimal { digits: value as i64, places: 0 };
        }
        let read = |text: String| {
            let (mantissa, exponent) = text.split_once('e')?;
            let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
            Some(Decimal {
                digits: mantissa.replace('.', "").parse().ok()?,
                places: places - exponent.parse::<i32>().ok()?,
            })
        };
        read(format!("{value:e}")).unwrap_or_default()
    }
}

pub(super) fn value(polynomial: &Polynomial, at: impl Fn(VarId) -> Decimal) -> Number {
    let linear = polynomial.linear.iter().map(|(variable, value)| (value, at(*variable), Decimal::ONE));
    let products = polynomial.products.iter().map(|((a, b), value)| (value, at(*a), at(*b)));
    let mut short = polynomial.constant.clone();
    let mut sums: BTreeMap<BigInt, (BigInt, i32)> = BTreeMap::new();
    for (value, a, b) in linear.chain(products).filter(|(_, a, b)| a.digits != 0 && b.digits != 0) {
        if a.places == 0 && b.places == 0 && value.is_short() {
            short = &short + &(&(value * &a.digits.into()) * &b.digits.into());
            continue;
        }
        let ((numerator, denominator), places) = (value.exact().into_raw(), a.places + b.places);
        let (sum, sum_places) = sums.entry(denominator).or_default();
        *sum *= power_of_ten(places - *sum_places);
        *sum += numerator * a.digits * b.digits * power_of_ten(*sum_places - places);
        *sum_places = places.max(*sum_places);
    }
    let long =
        sums.into_iter().map(|(denominator, (sum, places))| BigRational::new(sum, denominator * power_of_ten(places)));
    long.fold(short, |total, part| &total + &part.into())
}

/// One for an exponent below zero.
fn power_of_ten(exponent: i32) -> BigInt {
    BigInt::from(10).pow(exponent.max(0) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_is_that_of_rational_arithmetic_on_the_printed_decimals() {
        let profile = [0.1, -1.0 / 3.0, 7.0, 1.7e22, 3e-200, 0.0, 1e9 + 0.25];
        let coefficients = ["3", "-0.07", "1e25", "0.12345678901234567890123"].map(|text| Number::parse(text).unwrap());
        let (mut polynomial, mut cycle) = (Polynomial::default(), coefficients.into_iter().cycle());
        for first in (0..profile.len()).map(VarId::new) {
            polynomial.linear.extend(cycle.next().map(|value| (first, value)));
            polynomial
                .products
                .extend((first.index()..profile.len()).map(|second| (first, VarId::new(second))).zip(&mut cycle));
        }
        assert_eq!(polynomial.value_at(&profile), polynomial.value(&profile.map(Number::printed)));
    }
}
