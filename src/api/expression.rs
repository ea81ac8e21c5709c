//! Variables, expressions and constraints for games that are built in code.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

use crate::formats;
use crate::game::{Draft, Number, Polynomial, Relation, VarId};

/// Tells builders apart, so that one refuses the players and variables of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Origin(pub(super) u64);

/// A decision of one player, from a [`GameBuilder`](super::GameBuilder).
///
/// It takes part in [expressions](Expression), and `equilibrium[variable]` is its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub(super) origin: Origin,
    pub(super) id: VarId,
}

impl Variable {
    /// The variable's place in a profile.
    pub fn index(self) -> usize {
        self.id.index()
    }
}

/// Variables and numbers combined with `+`, `-`, `*`, `/`, [`Iterator::sum`] and functions such as [`min`](Self::min).
///
/// Arithmetic is exact, and a float stands for its shortest decimal: `0.1` is one tenth. The operators never panic.
/// A NaN, or a term that can be undefined, is reported by [`GameBuilder::build`](super::GameBuilder::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Expression {
    polynomial: Polynomial,
    /// What is added to that, each with a factor.
    parts: Vec<(Number, Arc<Part>)>,
    /// How deep the parts are nested, and how many terms they take to write.
    depth: usize,
    size: usize,
    origin: Option<Origin>,
    flaw: Option<&'static str>,
}

/// A piece of the native format's text, with an operand in place of each `{}`.
#[derive(Debug)]
struct Part {
    template: String,
    operands: Vec<Expression>,
}

/// A relation between two expressions, from [`at_most`](Expression::at_most), [`at_least`](Expression::at_least) or
/// [`equals`](Expression::equals).
#[derive(Clone, Debug)]
#[must_use = "a constraint binds nobody until it is given to the builder"]
pub struct Constraint {
    pub(super) difference: Expression,
    pub(super) relation: Relation,
}

const FOREIGN: &str = "has a variable of another builder";
const NO_NUMBER: &str = "has a number that is NaN or infinite";

/// The most levels of nesting and the most terms, as in a file.
const DEEPEST: usize = 30;
const LARGEST: usize = 10_000_000;

/// An expression that is ready for a draft.
pub(super) enum Stated {
    Polynomial(Polynomial),
    Text(String),
}

impl Expression {
    fn constant(value: Option<Number>) -> Expression {
        let flaw = value.is_none().then_some(NO_NUMBER);
        Expression {
            polynomial: Polynomial { constant: value.unwrap_or_default(), ..Default::default() },
            flaw,
            ..Default::default()
        }
    }

    fn of_part(template: impl Into<String>, operands: Vec<Expression>) -> Expression {
        let mut result = Expression::default();
        for operand in &operands {
            result.inherit(operand);
            result.size =
                result.size.saturating_add(operand.polynomial.linear.len() + operand.polynomial.products.len());
        }
        (result.depth, result.size) = (result.depth + 1, result.size.saturating_add(1));
        if result.depth > DEEPEST || result.size > LARGEST {
            return result.flawed("is nested too deeply or too large; name a part of it with `define`");
        }
        Expression { parts: vec![(Number::ONE, Arc::new(Part { template: template.into(), operands }))], ..result }
    }

    /// Stands for a definition.
    pub(super) fn named(name: &str, origin: Origin) -> Expression {
        Expression { origin: Some(origin), depth: 0, ..Expression::of_part(formats::quote(name), Vec::new()) }
    }

    /// The expression, or what is wrong with it, worded to follow "the objective" or "the constraint".
    pub(super) fn state(self, origin: Origin, draft: &Draft) -> Result<Stated, &'static str> {
        let foreign = self.origin.is_some_and(|own| own != origin).then_some(FOREIGN);
        self.flaw.or(foreign).map_or(Ok(()), Err)?;
        Ok(if self.parts.is_empty() { Stated::Polynomial(self.polynomial) } else { Stated::Text(self.text(draft)) })
    }

    fn text(&self, draft: &Draft) -> String {
        let mut polynomial = self.polynomial.clone();
        polynomial.normalize();
        let mut pieces = vec![formats::polynomial_text(&polynomial, |id| formats::quote(draft.variable_name(id)))];
        pieces.retain(|piece| piece != "0" || self.parts.is_empty());
        for (factor, part) in &self.parts {
            let mut between = part.template.splitn(part.operands.len() + 1, "{}");
            let first = between.next().unwrap_or_default().to_owned();
            let text =
                part.operands.iter().zip(between).fold(first, |text, (it, after)| text + &it.text(draft) + after);
            let constant = Polynomial { constant: factor.clone(), ..Polynomial::default() };
            let scaled = || format!("({})*({text})", formats::polynomial_text(&constant, |_| "".into()));
            pieces.push(if *factor == Number::ONE { text.clone() } else { scaled() });
        }
        pieces.join(" + ")
    }

    /// The absolute value.
    pub fn abs(self) -> Expression {
        Expression::of_part("abs({})", vec![self])
    }

    /// The square root, of an expression that cannot be negative.
    pub fn sqrt(self) -> Expression {
        Expression::of_part("sqrt({})", vec![self])
    }

    /// The exponential function.
    pub fn exp(self) -> Expression {
        Expression::of_part("exp({})", vec![self])
    }

    /// The natural logarithm, of an expression that is always positive.
    pub fn ln(self) -> Expression {
        Expression::of_part("log({})", vec![self])
    }

    /// The power with a constant exponent.
    pub fn pow(self, exponent: f64) -> Expression {
        Expression::of_part("({})^({})", vec![self, exponent.into()])
    }

    /// The smaller of the two.
    pub fn min(self, other: impl Into<Expression>) -> Expression {
        Expression::of_part("min({}, {})", vec![self, other.into()])
    }

    /// The larger of the two.
    pub fn max(self, other: impl Into<Expression>) -> Expression {
        Expression::of_part("max({}, {})", vec![self, other.into()])
    }

    /// Straight lines through two knots or more, in ascending order of their first numbers. The outer ones carry on.
    pub fn piecewise(self, knots: &[(f64, f64)]) -> Expression {
        let numbers = knots.iter().flat_map(|&(x, y)| [x.into(), y.into()]);
        Expression::of_part(
            format!("piecewise({{}}{})", ", {}".repeat(2 * knots.len())),
            [self].into_iter().chain(numbers).collect(),
        )
    }

    fn inherit(&mut self, other: &Expression) {
        let clashes = self.origin.zip(other.origin).is_some_and(|(own, others)| own != others);
        self.origin = self.origin.or(other.origin);
        self.flaw = self.flaw.or(other.flaw).or(clashes.then_some(FOREIGN));
        (self.depth, self.size) = (self.depth.max(other.depth), self.size.saturating_add(other.size));
    }

    fn plus(mut self, other: Expression) -> Expression {
        self.inherit(&other);
        self.polynomial.constant = &self.polynomial.constant + &other.polynomial.constant;
        self.polynomial.linear.extend(other.polynomial.linear);
        self.polynomial.products.extend(other.polynomial.products);
        self.parts.extend(other.parts);
        self
    }

    fn scaled(mut self, factor: &Number) -> Expression {
        self.parts.iter_mut().for_each(|part| part.0 = &part.0 * factor);
        Expression { polynomial: self.polynomial.scaled(factor), ..self }
    }

    fn minus(self, other: Expression) -> Expression {
        self.plus(other.scaled(&Number::from(-1)))
    }

    /// Parts count as beyond two.
    fn degree(&mut self) -> usize {
        self.polynomial.normalize();
        let Polynomial { linear, products, .. } = &self.polynomial;
        if self.parts.is_empty() { if products.is_empty() { usize::from(!linear.is_empty()) } else { 2 } } else { 3 }
    }

    fn times(mut self, mut other: Expression) -> Expression {
        match (self.degree(), other.degree()) {
            (0, 1..) => return other.times(self),
            (left, right) if right > 0 && left + right > 2 => {
                return Expression::of_part("({})*({})", vec![self, other]);
            }
            _ => self.inherit(&other),
        }
        let (left, right) = (self.polynomial.clone(), &mut other.polynomial);
        let mut product = self.scaled(&std::mem::take(&mut right.constant));
        product.polynomial.add_scaled(right, &left.constant);
        for (first, factor) in &left.linear {
            product
                .polynomial
                .products
                .extend(right.linear.iter().map(|(second, value)| ((*first, *second), factor * value)));
        }
        product
    }

    fn over(mut self, mut other: Expression) -> Expression {
        if other.degree() > 0 {
            return Expression::of_part("({})/({})", vec![self, other]);
        }
        self.inherit(&other);
        match other.polynomial.constant.reciprocal() {
            None => self.flawed("divides by zero"),
            Some(factor) => self.scaled(&factor),
        }
    }

    fn flawed(self, flaw: &'static str) -> Expression {
        Expression { flaw: self.flaw.or(Some(flaw)), ..self }
    }
}

impl Constraint {
    /// The first value where this holds, and the second elsewhere. It must be a relation in integer variables.
    pub fn if_else(self, then: impl Into<Expression>, otherwise: impl Into<Expression>) -> Expression {
        let template = format!("ifelse({{}} {} 0, {{}}, {{}})", formats::relation_text(self.relation));
        Expression::of_part(template, vec![self.difference, then.into(), otherwise.into()])
    }

    /// The constraint that the other holds wherever this one does. This one must be a relation in integer variables.
    pub fn implies(self, other: Constraint) -> Constraint {
        Constraint { difference: self.if_else(other.difference, 0), relation: other.relation }
    }
}

impl From<Variable> for Expression {
    fn from(variable: Variable) -> Expression {
        let polynomial = Polynomial { linear: vec![(variable.id, Number::ONE)], ..Default::default() };
        Expression { polynomial, origin: Some(variable.origin), ..Default::default() }
    }
}

impl From<&Variable> for Expression {
    fn from(variable: &Variable) -> Expression {
        (*variable).into()
    }
}

impl From<&Expression> for Expression {
    fn from(expression: &Expression) -> Expression {
        expression.clone()
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Expression {
        Expression::constant(Number::from_float(value))
    }
}

impl From<i64> for Expression {
    fn from(value: i64) -> Expression {
        Expression::constant(Some(value.into()))
    }
}

impl From<i32> for Expression {
    fn from(value: i32) -> Expression {
        i64::from(value).into()
    }
}

// On the left of an operator there is one integer type and one float type, so that a literal's type is inferred.
macro_rules! operator {
    ($name:ident, $method:ident, $work:ident) => {
        operator!(@terms $name, $method, $work: Variable, &Variable, Expression, &Expression);
        operator!(@number $name, $method, $work, i32: Variable, &Variable, Expression, &Expression);
        operator!(@number $name, $method, $work, f64: Variable, &Variable, Expression, &Expression);
    };
    (@terms $name:ident, $method:ident, $work:ident: $($left:ty),*) => {$(
        impl<Right: Into<Expression>> $name<Right> for $left {
            type Output = Expression;

            fn $method(self, right: Right) -> Expression {
                Expression::$work(self.into(), right.into())
            }
        }
    )*};
    (@number $name:ident, $method:ident, $work:ident, $left:ty: $($right:ty),*) => {$(
        impl $name<$right> for $left {
            type Output = Expression;

            fn $method(self, right: $right) -> Expression {
                Expression::$work(self.into(), right.into())
            }
        }
    )*};
}
operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

macro_rules! relations_and_negation {
    ($($kind:ty),*) => {$(
        impl $kind {
            /// The constraint `self ≤ right`.
            pub fn at_most(self, right: impl Into<Expression>) -> Constraint {
                Constraint { difference: self - right, relation: Relation::AtMost }
            }

            /// The constraint `self ≥ right`.
            pub fn at_least(self, right: impl Into<Expression>) -> Constraint {
                Constraint { difference: self - right, relation: Relation::AtLeast }
            }

            /// The constraint `self = right`.
            pub fn equals(self, right: impl Into<Expression>) -> Constraint {
                Constraint { difference: self - right, relation: Relation::Equal }
            }
        }

        impl Neg for $kind {
            type Output = Expression;

            fn neg(self) -> Expression {
                0 - self
            }
        }
    )*};
}
relations_and_negation!(Variable, Expression);

impl<Right: Into<Expression>> AddAssign<Right> for Expression {
    fn add_assign(&mut self, right: Right) {
        *self = std::mem::take(self).plus(right.into());
    }
}

impl<Right: Into<Expression>> SubAssign<Right> for Expression {
    fn sub_assign(&mut self, right: Right) {
        *self = std::mem::take(self).minus(right.into());
    }
}

impl<Term: Into<Expression>> Sum<Term> for Expression {
    fn sum<Terms: Iterator<Item = Term>>(terms: Terms) -> Expression {
        terms.map(Into::into).fold(Expression::default(), Expression::plus)
    }
}
