//! The value of an expression at a profile, or its expectation where values are drawn at random.

use rustc_hash::FxHashMap;

use super::Error;
use crate::formats::{Fault, Statement};
use crate::game::{Number, PlayerId, VarId};
use crate::response::mixed::{Support, each_cell};

/// Evaluates expressions in the syntax of a game's file, exactly wherever they are rational.
///
/// ```
/// let mut evaluator = nashcut::Evaluator::default();
/// evaluator.fix("stake", 10.0)?;
/// evaluator.draw(&["x"], vec![(0.25, vec![1.0]), (0.75, vec![0.0])])?;
/// evaluator.draw(&["y"], vec![(0.5, vec![1.0]), (0.5, vec![0.0])])?;
/// evaluator.define("hit", "min(x, y)")?;
/// assert_eq!(evaluator.value("stake*hit")?, 1.25);
/// # Ok::<(), nashcut::Error>(())
/// ```
#[derive(Debug)]
pub struct Evaluator {
    /// It has a player for each lottery, and a definition for each fixed value.
    statement: Statement,
    /// Each lottery's variables and draws.
    lotteries: Vec<(Vec<VarId>, Support)>,
    /// By definition, whether its text has been read.
    is_read: Vec<bool>,
}

impl Default for Evaluator {
    fn default() -> Evaluator {
        Evaluator { statement: Statement::new(), lotteries: Vec::new(), is_read: Vec::new() }
    }
}

impl Evaluator {
    /// Gives a name a value, which stands for its shortest decimal.
    pub fn fix(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let number = Number::from_float(value)
            .ok_or_else(|| Error::Input(format!("the value of `{name}` is no finite number")))?;
        let place = self.statement.draft.add_definition(name, "", false).map_err(refusal)?;
        self.statement.draft.define(place, number.into());
        self.is_read.push(true);
        Ok(())
    }

    /// Lets these names take their values together, and independently of all others. A draw is a probability and a value
    /// for each name.
    pub fn draw(&mut self, names: &[impl AsRef<str>], draws: Vec<(f64, Vec<f64>)>) -> Result<(), Error> {
        let is_whole = |(chance, values): &(f64, Vec<f64>)| {
            values.len() == names.len() && values.iter().chain([chance]).all(|it| it.is_finite())
        };
        if draws.is_empty() || !draws.iter().all(is_whole) {
            return Err(Error::Input("each draw needs a probability, and a finite value for each name".to_owned()));
        }
        let draft = &mut self.statement.draft;
        let (owner, mut variables) =
            (draft.add_player(&self.lotteries.len().to_string()).map_err(refusal)?, Vec::new());
        for (place, name) in names.iter().enumerate() {
            let is_integer = draws.iter().all(|(_, values)| values[place].fract() == 0.0);
            variables
                .push(draft.add_variable(owner, name.as_ref().to_owned(), is_integer, (None, None)).map_err(refusal)?);
        }
        self.lotteries.push((variables, draws));
        Ok(())
    }

    /// Gives a name an expression, unless it has a meaning already. The text is read when it is first needed.
    pub fn define(&mut self, name: &str, text: &str) -> Result<(), Error> {
        if self.statement.draft.find_definition(name).is_none() {
            self.statement.draft.add_definition(name, text, false).map_err(refusal)?;
            self.is_read.push(false);
        }
        Ok(())
    }

    /// The expression's value, or its expectation.
    pub fn value(&mut self, text: &str) -> Result<f64, Error> {
        let polynomial = self.statement.with_definitions(text, &mut self.is_read).map_err(refusal)?;
        let linear = polynomial.linear.iter().map(|(id, value)| (vec![*id], value));
        let mut sum = polynomial.constant.clone();
        for (factors, coefficient) in
            linear.chain(polynomial.products.iter().map(|((a, b), value)| (vec![*a, *b], value)))
        {
            sum = &sum + &(coefficient * &self.expected_product(&factors)?);
        }
        Ok(sum.float())
    }

    /// Goes through the draws of the lotteries that the factors depend on.
    fn expected_product(&self, factors: &[VarId]) -> Result<Number, Error> {
        let draft = &self.statement.draft;
        let mut owners: Vec<PlayerId> =
            draft.variables_under(factors.iter().copied()).map(|id| draft.owner(id)).collect();
        owners.sort_unstable();
        owners.dedup();
        let lotteries: Vec<_> = owners.iter().map(|id| &self.lotteries[id.index()]).collect();
        let (mut sum, mut hazard) = (Number::ZERO, None);
        let visit = |ranks: &[usize]| {
            let (mut values, mut product) = (FxHashMap::default(), Number::ONE);
            for ((variables, draws), &rank) in lotteries.iter().zip(ranks) {
                values.extend(variables.iter().zip(&draws[rank].1).map(|(&id, &value)| (id, Number::printed(value))));
                product = &product * &Number::printed(draws[rank].0);
            }
            match draft.evaluate(factors, &mut values) {
                Ok(()) => sum = &sum + &factors.iter().fold(product, |product, id| &product * &values[id]),
                Err(reason) => hazard = Some(reason),
            }
            Ok(())
        };
        each_cell(&lotteries.iter().map(|it| it.1.len()).collect::<Vec<_>>(), visit)
            .map_err(|it| Error::Input(it.to_string()))?;
        hazard.map_or(Ok(sum), |reason| Err(Error::Input(reason)))
    }
}

fn refusal(fault: impl Into<Fault>) -> Error {
    Error::Input(fault.into().in_words())
}
