//! Algebraic expressions, multiplied out exactly.
//!
//! ```text
//! sum     = product (("+" | "-") product)*
//! product = factor (("*" | "/")? factor)*      the operator may be left out in `2x`, `2(…)`, `(…)x` and `(…)(…)`
//! factor  = ("+" | "-")* atom ("^" factor)?
//! atom    = number | name | "(" sum ")"
//! ```
//!
//! A product is kept as its factors and multiplied out once, so the work is linear in the terms that result.

use std::ops::Range;

use super::token::{Token, scan};
use crate::formats::Fault;
use crate::formats::limits::{self, TermBudget};
use crate::game::{Draft, Number, Polynomial, Relation, VarId};

/// Reads an objective. Places in a `Fault` count from the start of `text`.
pub(super) fn polynomial(text: &str, draft: &Draft, budget: &mut TermBudget) -> Result<Polynomial, Fault> {
    let mut parser = Parser::new(text, draft, budget)?;
    let sum = parser.sum()?;
    if parser.token == Token::End { Ok(sum) } else { Err(parser.unexpected("an operator")) }
}

/// Reads a constraint as rows `difference relation 0`: one, or two for a range such as `1 <= x <= 5`.
pub(super) fn rows(text: &str, draft: &Draft, budget: &mut TermBudget) -> Result<Vec<(Polynomial, Relation)>, Fault> {
    let mut parser = Parser::new(text, draft, budget)?;
    let mut rows: Vec<(Polynomial, Relation)> = Vec::with_capacity(1);
    let (mut left, mut first) = (parser.sum()?, None);
    while let Token::Relation(relation) = parser.token {
        if rows.len() > 1 || first.replace(relation).is_some_and(|first| first != relation) {
            return Err(Fault::new("too many relations").at(parser.place).hint("a range is written `1 <= x <= 5`"));
        }
        parser.advance()?;
        let right = parser.sum()?;
        rows.push(row(left, relation, &right)?);
        left = right;
    }
    match parser.token {
        Token::End if !rows.is_empty() => Ok(rows),
        Token::End => Err(parser.unexpected("`<=`, `>=` or `=`")),
        _ => Err(parser.unexpected("an operator")),
    }
}

/// `1 <= x` becomes `x - 1 >= 0`, so that the variables keep their signs.
fn row(mut left: Polynomial, relation: Relation, right: &Polynomial) -> Result<(Polynomial, Relation), Fault> {
    if left.variables().next().is_none() && right.variables().next().is_some() {
        let difference = Polynomial { constant: &right.constant - &left.constant, ..right.clone() };
        return Ok((merged(difference)?, relation.mirrored()));
    }
    left.add_scaled(right, &-&Number::ONE);
    Ok((merged(left)?, relation))
}

fn merged(mut sum: Polynomial) -> Result<Polynomial, Fault> {
    limits::settle(&mut sum);
    sum.coefficients().chain([&sum.constant]).try_for_each(limits::check_size)?;
    Ok(sum)
}

/// A factor that is not a constant.
#[derive(Clone)]
enum Factor {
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
struct Product {
    coefficient: Number,
    factors: [Option<Factor>; 2],
}

impl Product {
    fn constant(coefficient: Number) -> Product {
        Product { coefficient, factors: [None, None] }
    }

    fn of(factor: Factor) -> Product {
        Product { coefficient: Number::ONE, factors: [Some(factor), None] }
    }

    fn degree(&self) -> usize {
        self.factors.iter().flatten().map(Factor::degree).sum()
    }

    fn times(mut self, other: Product) -> Result<Product, Fault> {
        if self.degree() + other.degree() > 2 {
            return Err(degree_above_two());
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

    fn reciprocal(self) -> Result<Product, Fault> {
        if self.degree() > 0 {
            return Err(
                Fault::new("division by a variable").hint("expressions are polynomials: divide by numbers only")
            );
        }
        self.coefficient.reciprocal().map(Product::constant).ok_or_else(|| Fault::new("division by zero"))
    }

    fn power(self, exponent: &Product) -> Result<Product, Fault> {
        let count = &exponent.coefficient;
        if exponent.degree() > 0 || count.floor() != *count {
            return Err(Fault::new("an exponent that is not a whole number").hint("expressions are polynomials"));
        }
        let mut base = if count.is_negative() { self.reciprocal()? } else { self };
        let (mut result, mut left) = (Product::constant(Number::ONE), count.float().abs());
        if left > limits::NUMBER_BITS as f64 {
            return Err(if base.degree() > 0 { degree_above_two() } else { limits::oversized_number() });
        }
        while left >= 1.0 {
            if left % 2.0 == 1.0 {
                result = result.times(base.clone())?;
            }
            left = (left / 2.0).floor();
            if left >= 1.0 {
                base = base.clone().times(base)?;
            }
        }
        Ok(result)
    }

    fn add_to(self, sum: &mut Polynomial) {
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

fn degree_above_two() -> Fault {
    Fault::new("a term of degree above two").hint("name a part of the product with a new variable and a constraint")
}

struct Parser<'a> {
    text: &'a str,
    draft: &'a Draft,
    budget: &'a mut TermBudget,
    token: Token,
    place: Range<usize>,
    /// Where the token before ended.
    consumed: usize,
    depth: usize,
    /// From the first division on, a number of which all coefficients are multiples. Decimals alone keep it short.
    common_step: Option<Number>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, draft: &'a Draft, budget: &'a mut TermBudget) -> Result<Parser<'a>, Fault> {
        let (token, place) = scan(text, 0, draft)?;
        Ok(Parser { text, draft, budget, token, place, consumed: 0, depth: 0, common_step: None })
    }

    /// Moves on, and returns the token that it leaves.
    fn advance(&mut self) -> Result<Token, Fault> {
        let (token, place) = scan(self.text, self.place.end, self.draft)?;
        self.consumed = std::mem::replace(&mut self.place, place).end;
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn unexpected(&self, expected: &str) -> Fault {
        let fault = match self.token {
            Token::End => Fault::new(format!("missing {}", expected.trim_start_matches("a "))),
            _ => Fault::new(format!("expected {expected}, found `{}`", &self.text[self.place.clone()])),
        };
        let starts_factor = matches!(self.token, Token::Number(_) | Token::Variable(_) | Token::Open);
        if starts_factor { fault.hint("is a `*` or a `+` missing before this?") } else { fault }.at(self.place.clone())
    }

    fn sum(&mut self) -> Result<Polynomial, Fault> {
        let (mut sum, first, mut subtracts) = (Polynomial::default(), self.place.start, false);
        loop {
            let start = self.place.start;
            let mut product = self.product()?;
            if subtracts {
                product.coefficient = -&product.coefficient;
            }
            self.add(product, &mut sum).map_err(|fault| fault.at(start..self.consumed))?;
            if !matches!(self.token, Token::Plus | Token::Minus) {
                return merged(sum).map_err(|fault| fault.at(first..self.consumed));
            }
            subtracts = self.advance()? == Token::Minus;
        }
    }

    fn add(&mut self, product: Product, sum: &mut Polynomial) -> Result<(), Fault> {
        self.budget.spend(product.factors.iter().flatten().map(Factor::terms).fold(1, usize::saturating_mul))?;
        limits::compact(sum);
        let (linear, products) = (sum.linear.len(), sum.products.len());
        product.add_to(sum);
        if let Some(step) = &mut self.common_step {
            let added = sum.linear[linear..].iter().map(|term| &term.1).chain([&sum.constant]);
            for value in added.chain(sum.products[products..].iter().map(|term| &term.1)) {
                *step = step.gcd(value);
                if step.bits() > limits::DENOMINATOR_BITS {
                    let fault = Fault::new("a common denominator beyond the limit of 1200 digits");
                    return Err(fault.hint("round the fractions to decimals"));
                }
            }
        }
        Ok(())
    }

    fn product(&mut self) -> Result<Product, Fault> {
        let start = self.place.start;
        let (mut product, mut may_juxtapose) = self.factor()?;
        loop {
            let divides = self.token == Token::Over;
            match self.token {
                Token::Times | Token::Over => drop(self.advance()?),
                Token::Variable(_) | Token::Open if may_juxtapose => {}
                _ => return Ok(product),
            }
            let factor_start = self.place.start;
            let (mut factor, is_closed) = self.factor()?;
            if divides {
                factor = factor.reciprocal().map_err(|fault| fault.at(factor_start..self.consumed))?;
                self.common_step.get_or_insert(Number::ZERO);
            }
            // `1/2x` has two readings.
            may_juxtapose = is_closed && !divides;
            product = product.times(factor).map_err(|fault| fault.at(start..self.consumed))?;
        }
    }

    /// The factor, and whether it is a bare number or bracket, after which a `*` may be left out.
    fn factor(&mut self) -> Result<(Product, bool), Fault> {
        let mut negative = false;
        while matches!(self.token, Token::Plus | Token::Minus) {
            negative ^= self.advance()? == Token::Minus;
        }
        let start = self.place.start;
        let is_closed = !matches!(self.token, Token::Variable(_));
        let mut value = self.atom()?;
        let exponent = self.exponent()?;
        if let Some(exponent) = &exponent {
            value = value.power(exponent).map_err(|fault| fault.at(start..self.consumed))?;
        }
        if negative {
            value.coefficient = -&value.coefficient;
        }
        Ok((value, is_closed && exponent.is_none()))
    }

    fn exponent(&mut self) -> Result<Option<Product>, Fault> {
        if !matches!(self.token, Token::Power | Token::Squared) {
            return Ok(None);
        }
        if self.advance()? == Token::Squared {
            return Ok(Some(Product::constant(Number::from(2))));
        }
        let (exponent, _) = self.nested(Self::factor)?;
        if exponent.coefficient.is_negative() {
            self.common_step.get_or_insert(Number::ZERO);
        }
        Ok(Some(exponent))
    }

    fn atom(&mut self) -> Result<Product, Fault> {
        if !matches!(self.token, Token::Number(_) | Token::Variable(_) | Token::Open) {
            return Err(self.unexpected("a number, name or `(`"));
        }
        let place = self.place.clone();
        let sum = match self.advance()? {
            Token::Number(number) => return Ok(Product::constant(number)),
            Token::Variable(variable) => return Ok(Product::of(Factor::Variable(variable))),
            _ => self.nested(Self::sum)?,
        };
        match self.token {
            Token::Close => self.advance()?,
            Token::End | Token::Relation(_) => return Err(Fault::new("a bracket is not closed").at(place)),
            _ => return Err(self.unexpected("an operator or `)`")),
        };
        let is_constant = sum.variables().next().is_none();
        Ok(if is_constant { Product::constant(sum.constant) } else { Product::of(Factor::Sum(Box::new(sum))) })
    }

    fn nested<T>(&mut self, read: fn(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        limits::check_count(self.depth, "levels of nesting", limits::NESTING)
            .map_err(|fault| fault.at(self.place.clone()))?;
        let value = read(self);
        self.depth -= 1;
        value
    }
}
