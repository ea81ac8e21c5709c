//! Turns the functions that an expression may call, and its conditions, into terms.

use super::product::{Factor, Product, Terms};
use super::token::Call;
use crate::formats::Fault;
use crate::game::{Function, Number, Polynomial, Relation};

/// A relation as `difference relation 0`.
pub(super) type Comparison = (Polynomial, Relation);

/// Any call but `ifelse`.
pub(super) fn apply(call: Call, mut arguments: Vec<Polynomial>, terms: &mut Terms<'_>) -> Result<Product, Fault> {
    let first = arguments.remove(0);
    let function = match call {
        Call::Min | Call::Max if arguments.is_empty() => {
            return Err(Fault::new("`min` and `max` take two arguments or more"));
        }
        Call::Min | Call::Max => {
            let extreme =
                |held: Polynomial, next| extreme(call == Call::Max, [held, next], terms)?.into_sum(terms.budget);
            return arguments.into_iter().try_fold(first, extreme).map(Product::of_sum);
        }
        Call::Piecewise => Function::Piecewise(knots(&arguments)?),
        _ if !arguments.is_empty() => return Err(Fault::new("this function takes one argument")),
        Call::Sqrt => Function::Power(Number::half()),
        Call::Exp => Function::Exp,
        Call::Log => Function::Log,
        Call::Abs | Call::IfElse => Function::through(&[(-1, 1), (0, 0), (1, 1)]),
    };
    Product::of_sum(first).under(function, terms)
}

fn extreme(is_max: bool, operands: [Polynomial; 2], terms: &mut Terms<'_>) -> Result<Product, Fault> {
    match operands.iter().position(|operand| operand.variables().next().is_none()) {
        Some(level) => Product::of_sum(operands[1 - level].clone())
            .under(Function::clamped(&operands[level].constant, is_max), terms),
        None => Ok(Product::of(Factor::Variable(terms.draft.add_extreme(is_max, operands, terms.label)))),
    }
}

fn knots(numbers: &[Polynomial]) -> Result<Vec<(Number, Number)>, Fault> {
    let form = "write `piecewise(e, x0, y0, x1, y1, …)`";
    if numbers.len() < 4 || !numbers.len().is_multiple_of(2) {
        return Err(Fault::new("`piecewise` takes two knots or more, each with two numbers").hint(form));
    } else if numbers.iter().any(|number| number.variables().next().is_some()) {
        return Err(Fault::new("the knots of `piecewise` must be constants").hint(form));
    }
    let knots: Vec<_> = numbers.chunks(2).map(|pair| (pair[0].constant.clone(), pair[1].constant.clone())).collect();
    match knots.windows(2).find(|pair| pair[0].0.float() >= pair[1].0.float()) {
        Some(pair) => {
            Err(Fault::new(format!("the knots of `piecewise` must ascend, but {} follows {}", pair[1].0, pair[0].0))
                .hint("for a jump, use `ifelse`"))
        }
        None => Ok(knots),
    }
}

/// 1 where the relation holds, and 0 elsewhere. At integers, that is a piecewise linear function.
pub(super) fn indicator((difference, relation): Comparison, terms: &mut Terms<'_>) -> Result<Product, Fault> {
    if !difference.variables().all(|variable| terms.draft.is_integer(variable)) {
        return Err(Fault::new("a condition must be a relation in integer variables")
            .hint("for a continuous `x`, add a binary `on` with `x <= M*on`, and ask for `on = 1`"));
    }
    let sign = Number::from(if relation == Relation::AtLeast { -1 } else { 1 });
    let mut counted = difference.scaled(&(&difference.step().reciprocal().unwrap_or(Number::ONE) * &sign));
    let function = match relation {
        Relation::Equal if counted.constant.ceil() != counted.constant => return Ok(Product::constant(Number::ZERO)),
        Relation::Equal => Function::through(&[(-2, 0), (-1, 0), (0, 1), (1, 0), (2, 0)]),
        _ => Function::through(&[(-1, 1), (0, 1), (1, 0), (2, 0)]),
    };
    counted.constant = counted.constant.ceil();
    Product::of_sum(counted).under(function, terms)
}

pub(super) fn if_else(
    condition: Comparison,
    mut then: Polynomial,
    otherwise: &Polynomial,
    terms: &mut Terms<'_>,
) -> Result<Product, Fault> {
    then.add_scaled(otherwise, &Number::from(-1));
    then.normalize();
    let mut sum = indicator(condition, terms)?.times(Product::of_sum(then), terms)?.into_sum(terms.budget)?;
    sum.add_scaled(otherwise, &Number::ONE);
    sum.normalize();
    Ok(Product::of_sum(sum))
}
