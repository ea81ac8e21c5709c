//! A product that is kept as its factors and multiplied out once, so the work is linear in the terms that result.

use crate::formats::Fault;
use crate::formats::limits::{self, TermBudget};
use crate::game::{Draft, Function, Number, Polynomial, VarId, is_integer};

/// Where the parts beyond degree two go, and how they were written.
pub(super) struct Terms<'a> {
    pub(super) draft: &'a mut Draft,
    pub(super) budget: &'a mut TermBudget,
    pub(super) label: &'a str,
}

pub(super) fn merged(mut sum: Polynomial) -> Result<Polynomial, Fault> {
    limits::settle(&mut sum);
    sum.coefficients().chain([&sum.constant]).try_for_each(limits::check_size)?;
    Ok(sum)
}

/// A factor that is not a constant.
#[derive(Clone)]
pub(super) enum Factor {
    Variable(VarId),
    Sum(Box<Polynomial>),
}

impl Factor {
    fn degree(&self) -> usize {
        if matches!(self, Factor::Sum(sum) if !sum.products.is_empty()) { 2 } else { 1 }
    }

    fn terms(&self) -> usize {
        match self {
            Factor::Variable(_) => 1,
            Factor::Sum(sum) => sum.linear.len() + sum.products.len() + usize::from(!sum.constant.is_zero()),
        }
    }

    fn into_sum(self) -> Polynomial {
        match self {
            Factor::Variable(variable) => Polynomial { linear: vec![(variable, Number::ONE)], ..Polynomial::default() },
            Factor::Sum(sum) => *sum,
        }
    }
}

/// A number times factors whose degrees add up to two at most. The first slot is filled first.
#[derive(Clone)]
pub(super) struct Product {
    pub(super) coefficient: Number,
    factors: [Option<Factor>; 2],
}

impl Product {
    pub(super) fn constant(coefficient: Number) -> Product {
        Product { coefficient, factors: [None, None] }
    }

    pub(super) fn of(factor: Factor) -> Product {
        Product { coefficient: Number::ONE, factors: [Some(factor), None] }
    }

    fn degree(&self) -> usize {
        self.factors.iter().flatten().map(Factor::degree).sum()
    }

    /// A part of degree two that does not fit becomes a term.
    pub(super) fn times(mut self, mut other: Product, terms: &mut Terms<'_>) -> Result<Product, Fault> {
        if self.degree() == 2 && other.degree() > 0 {
            self = self.under(Function::Identity, terms)?;
        }
        if other.degree() == 2 && self.degree() > 0 {
            other = other.under(Function::Identity, terms)?;
        }
        if other.coefficient != Number::ONE {
            self.coefficient = &self.coefficient * &other.coefficient;
            limits::check_size(&self.coefficient)?;
        }
        for factor in other.factors.into_iter().flatten() {
            self.factors[usize::from(self.factors[0].is_some())] = Some(factor);
        }
        Ok(self)
    }

    pub(super) fn of_sum(sum: Polynomial) -> Product {
        let is_constant = sum.linear.is_empty() && sum.products.is_empty();
        if is_constant { Product::constant(sum.constant) } else { Product::of(Factor::Sum(Box::new(sum))) }
    }

    pub(super) fn size(&self) -> usize {
        self.factors.iter().flatten().map(Factor::terms).fold(1, usize::saturating_mul)
    }

    pub(super) fn into_sum(self, budget: &mut TermBudget) -> Result<Polynomial, Fault> {
        let mut sum = Polynomial::default();
        budget.spend(self.size())?;
        self.add_to(&mut sum);
        merged(sum)
    }

    /// The function of this.
    pub(super) fn under(self, function: Function, terms: &mut Terms<'_>) -> Result<Product, Fault> {
        let argument = self.into_sum(terms.budget)?;
        if argument.variables().next().is_some() {
            return Ok(Product::of(Factor::Variable(terms.draft.add_term(function, argument, terms.label))));
        }
        let hazard = function.hazard(&argument.constant, &argument.constant);
        let fault = || {
            hazard.map_or_else(limits::oversized_number, |cause| {
                Fault::new(format!("this is undefined: {}", cause.replace("can be", "is")))
            })
        };
        let value = function.exact(&argument.constant).filter(|_| hazard.is_none()).ok_or_else(fault)?;
        limits::check_size(&value).map(|()| Product::constant(value))
    }

    pub(super) fn reciprocal(self, terms: &mut Terms<'_>) -> Result<Product, Fault> {
        if self.degree() > 0 {
            return self.under(Function::Power(Number::from(-1)), terms);
        }
        self.coefficient.reciprocal().map(Product::constant).ok_or_else(|| Fault::new("division by zero"))
    }

    /// A square is multiplied out, unless it is to keep its sign for the sake of a function around it.
    pub(super) fn power(
        self,
        exponent: &Product,
        keeps_squares: bool,
        terms: &mut Terms<'_>,
    ) -> Result<Product, Fault> {
        let count = &exponent.coefficient;
        if exponent.degree() > 0 {
            return Err(Fault::new("an exponent that is not a constant").hint("`a^x` is `exp(log(a)*x)`"));
        } else if count.float().abs() > limits::NUMBER_BITS as f64
            || self.coefficient.bits() as f64 * count.float().abs() > 100.0 * limits::NUMBER_BITS as f64
        {
            return Err(limits::oversized_number());
        }
        let is_sum = matches!(self.factors, [Some(Factor::Sum(_)), None]);
        match count.float() {
            _ if !is_integer(count) => self.under(Function::Power(count.clone()), terms),
            0.0 => Ok(Product::constant(Number::ONE)),
            1.0 => Ok(self),
            2.0 if self.degree() <= 1 && !(keeps_squares && is_sum) => self.clone().times(self, terms),
            _ if self.degree() == 0 && self.coefficient.is_zero() && count.is_negative() => self.reciprocal(terms),
            _ => self.under(Function::Power(count.clone()), terms),
        }
    }

    pub(super) fn add_to(self, sum: &mut Polynomial) {
        let Product { coefficient, factors } = self;
        match factors {
            [None, _] => sum.constant = &sum.constant + &coefficient,
            [Some(Factor::Variable(variable)), None] => sum.linear.push((variable, coefficient)),
            [Some(Factor::Variable(a)), Some(Factor::Variable(b))] => sum.products.push(((a, b), coefficient)),
            [Some(Factor::Sum(inner)), None] => sum.add_scaled(&inner, &coefficient),
            [Some(first), Some(second)] => {
                let (first, second) = (first.into_sum().scaled(&coefficient), second.into_sum());
                if !first.constant.is_zero() {
                    sum.add_scaled(&second, &first.constant);
                }
                for (a, value) in &first.linear {
                    if !second.constant.is_zero() {
                        sum.linear.push((*a, value * &second.constant));
                    }
                    sum.products.extend(second.linear.iter().map(|(b, other)| ((*a, *b), value * other)));
                }
            }
        }
    }
}
