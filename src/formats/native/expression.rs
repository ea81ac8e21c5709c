//! Algebraic expressions, multiplied out exactly.
//!
//! ```text
//! sum     = product (("+" | "-") product)*
//! product = factor (("*" | "/")? factor)*      the operator may be left out in `2x`, `2(…)`, `(…)x` and `(…)(…)`
//! factor  = ("+" | "-")* atom ("^" factor)?
//! atom    = number | name | "(" sum ")" | function "(" argument ("," argument)* ")"
//! ```

use std::ops::Range;

use super::calls::{self, Comparison};
use super::product::{Factor, Product, Terms, merged};
use super::token::{Call, Token, scan};
use crate::formats::Fault;
use crate::formats::limits::{self, TermBudget};
use crate::game::{Draft, Number, Polynomial, Relation};

/// The most bytes of a term that a message quotes.
const LABEL_BYTES: usize = 80;

/// Reads an objective. Places in a `Fault` count from the start of `text`.
pub(super) fn polynomial(text: &str, draft: &mut Draft, budget: &mut TermBudget) -> Result<Polynomial, Fault> {
    let mut parser = Parser::new(text, draft, budget)?;
    let sum = parser.sum()?;
    if parser.token == Token::End { Ok(sum) } else { Err(parser.unexpected("an operator")) }
}

/// Reads a constraint as rows: one, or two for a range such as `1 <= x <= 5`. A condition before `->` multiplies them.
pub(super) fn rows(text: &str, draft: &mut Draft, budget: &mut TermBudget) -> Result<Vec<Comparison>, Fault> {
    let mut parser = Parser::new(text, draft, budget)?;
    let mut rows = parser.relations()?;
    if parser.token == Token::Implies {
        let (conditions, place) = (rows, 0..parser.consumed);
        parser.advance()?;
        rows = parser.relations()?;
        for (row, condition) in (0..rows.len()).flat_map(|row| conditions.iter().map(move |it| (row, it.clone()))) {
            let (difference, terms) = (Product::of_sum(std::mem::take(&mut rows[row].0)), &mut parser.terms(0));
            let switch = calls::indicator(condition, terms).map_err(|fault| fault.at(place.clone()))?;
            rows[row].0 = switch.times(difference, terms)?.into_sum(terms.budget)?;
        }
        if parser.token == Token::Implies {
            return Err(Fault::new("a constraint has two implications").at(parser.place).hint("state one condition"));
        }
    }
    if parser.token == Token::End { Ok(rows) } else { Err(parser.unexpected("an operator")) }
}

/// The definitions that a text names, as far as it can be read.
pub(super) fn definitions_in(text: &str, draft: &Draft) -> Vec<usize> {
    let (mut found, mut from) = (Vec::new(), 0);
    while let Some((token, place)) = scan(text, from, draft, true).ok().filter(|it| it.0 != Token::End) {
        found.extend(if let Token::Definition(definition) = token { Some(definition) } else { None });
        from = place.end;
    }
    found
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

struct Parser<'a> {
    text: &'a str,
    draft: &'a mut Draft,
    budget: &'a mut TermBudget,
    token: Token,
    place: Range<usize>,
    /// Where the token before ended.
    consumed: usize,
    depth: usize,
    /// The calls around this place, and of those and the denominators the ones that need a sign.
    calls: usize,
    guards: usize,
    /// From the first division on, a number of which all coefficients are multiples. Decimals alone keep it short.
    common_step: Option<Number>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, draft: &'a mut Draft, budget: &'a mut TermBudget) -> Result<Parser<'a>, Fault> {
        let (token, place) = scan(text, 0, draft, false)?;
        Ok(Parser { text, draft, budget, token, place, consumed: 0, depth: 0, calls: 0, guards: 0, common_step: None })
    }

    /// Moves on, and returns the token that it leaves.
    fn advance(&mut self) -> Result<Token, Fault> {
        let (token, place) = scan(self.text, self.place.end, self.draft, self.calls > 0)?;
        self.consumed = std::mem::replace(&mut self.place, place).end;
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn unexpected(&self, expected: &str) -> Fault {
        let fault = match self.token {
            Token::End => Fault::new(format!("missing {}", expected.trim_start_matches("a "))),
            _ => Fault::new(format!("expected {expected}, found `{}`", &self.text[self.place.clone()])),
        };
        if self.starts_factor() { fault.hint("is a `*` or a `+` missing before this?") } else { fault }
            .at(self.place.clone())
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
        self.budget.spend(product.size())?;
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
                Token::Variable(_) | Token::Definition(_) | Token::Call(_) | Token::Open if may_juxtapose => {}
                _ => return Ok(product),
            }
            let factor_start = self.place.start;
            self.guards += usize::from(divides);
            let (mut factor, is_closed) = self.factor()?;
            self.guards -= usize::from(divides);
            if divides {
                factor =
                    factor.reciprocal(&mut self.terms(start)).map_err(|fault| fault.at(factor_start..self.consumed))?;
                self.common_step.get_or_insert(Number::ZERO);
            }
            // `1/2x` has two readings.
            may_juxtapose = is_closed && !divides;
            product = product.times(factor, &mut self.terms(start)).map_err(|fault| fault.at(start..self.consumed))?;
        }
    }

    /// The factor, and whether it is a bare number or bracket, after which a `*` may be left out.
    fn factor(&mut self) -> Result<(Product, bool), Fault> {
        let mut negative = false;
        while matches!(self.token, Token::Plus | Token::Minus) {
            negative ^= self.advance()? == Token::Minus;
        }
        let start = self.place.start;
        let is_closed = !matches!(self.token, Token::Variable(_) | Token::Definition(_));
        let mut value = self.atom()?;
        let exponent = self.exponent()?;
        if let Some(exponent) = &exponent {
            value = value
                .power(exponent, self.guards > 0, &mut self.terms(start))
                .map_err(|fault| fault.at(start..self.consumed))?;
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
        if !self.starts_factor() {
            return Err(self.unexpected("a number, name or `(`"));
        }
        let place = self.place.clone();
        self.calls += usize::from(matches!(self.token, Token::Call(_)));
        let value = match self.advance()? {
            Token::Number(number) => return Ok(Product::constant(number)),
            Token::Variable(variable) => return Ok(Product::of(Factor::Variable(variable))),
            Token::Definition(definition) => {
                let value = Product::of_sum(self.draft.definitions()[definition].value.clone());
                return self.budget.spend(value.size()).map(|()| value).map_err(|fault| fault.at(place));
            }
            Token::Call(call) => self.nested(|parser| parser.call(call, place.start))?,
            _ => Product::of_sum(self.nested(Self::sum)?),
        };
        match self.token {
            Token::Close => self.advance().map(|_| value),
            Token::End | Token::Relation(_) => Err(Fault::new("a bracket is not closed").at(place)),
            _ => Err(self.unexpected("an operator or `)`")),
        }
    }

    /// Reads from the opening bracket up to the closing one.
    fn call(&mut self, call: Call, start: usize) -> Result<Product, Fault> {
        let is_guarded = usize::from(matches!(call, Call::Sqrt | Call::Log));
        self.guards += is_guarded;
        self.advance()?;
        let conditions = if call == Call::IfElse { self.relations()? } else { Vec::new() };
        let mut arguments = if call == Call::IfElse { Vec::new() } else { vec![self.sum()?] };
        while self.token == Token::Comma {
            self.advance()?;
            arguments.push(self.sum()?);
        }
        (self.calls, self.guards, self.consumed) = (self.calls - 1, self.guards - is_guarded, self.place.end);
        let (place, terms) = (start..self.consumed, &mut self.terms(start));
        let value = match (call, &conditions[..], &arguments[..]) {
            (Call::IfElse, [condition], [then, otherwise]) => {
                calls::if_else(condition.clone(), then.clone(), otherwise, terms)
            }
            (Call::IfElse, ..) => {
                Err(Fault::new("`ifelse` takes one relation and two values").hint("as in `ifelse(x >= 1, 5, 0)`"))
            }
            _ => calls::apply(call, arguments, terms),
        };
        value.map_err(|fault| fault.at(place))
    }

    fn relations(&mut self) -> Result<Vec<Comparison>, Fault> {
        let (mut rows, mut left, mut first) = (Vec::with_capacity(1), self.sum()?, None);
        while let Token::Relation(relation) = self.token {
            if rows.len() > 1 || first.replace(relation).is_some_and(|first| first != relation) {
                return Err(Fault::new("too many relations")
                    .at(self.place.clone())
                    .hint("a range is written `1 <= x <= 5`"));
            }
            self.advance()?;
            let right = self.sum()?;
            rows.push(row(left, relation, &right)?);
            left = right;
        }
        match self.token {
            _ if !rows.is_empty() => Ok(rows),
            Token::End | Token::Comma | Token::Implies => Err(self.unexpected("`<=`, `>=` or `=`")),
            _ => Err(self.unexpected("an operator")),
        }
    }

    fn starts_factor(&self) -> bool {
        matches!(
            self.token,
            Token::Number(_) | Token::Variable(_) | Token::Definition(_) | Token::Call(_) | Token::Open
        )
    }

    /// For what has been read since this place.
    fn terms(&mut self, start: usize) -> Terms<'_> {
        let end = (start..=self.consumed.min(start + LABEL_BYTES)).rfind(|&end| self.text.is_char_boundary(end));
        Terms { draft: self.draft, budget: self.budget, label: &self.text[start..end.unwrap_or(start)] }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        limits::check_count(self.depth, "levels of nesting", limits::NESTING)
            .map_err(|fault| fault.at(self.place.clone()))?;
        let value = read(self);
        self.depth -= 1;
        value
    }
}
