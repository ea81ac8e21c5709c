//! The same game with small units moved out of its terms: `max(x/1e9, 0)` becomes `max(x, 0)/1e9`.
//!
//! Relaxations give a term a column, and their tolerances suit columns of about 1. The factors are powers of two and
//! are applied in rational arithmetic, so every objective and row keeps its exact value.

use super::draft::finish_player;
use super::scale::Quantities;
use super::{Definition, Function, Game, Number, Player, Polynomial, Row, Selection, Term, VarId, Variable};

/// An argument is rescaled if its largest coefficient is below this.
const SMALL_UNIT: f64 = 1e-3;

/// No factor is smaller than two to the minus this.
const MOST_HALVINGS: f64 = 200.0;

impl Game {
    /// `None` if no term has small units.
    pub(crate) fn with_rescaled_terms(&self) -> Option<Game> {
        let (mut variables, mut graph) = (self.variables().to_vec(), Vec::<Term>::new());
        // For each quantity, what its old value is as a multiple of its new one.
        let mut factors = vec![Number::ONE; variables.len()];
        for (id, term) in self.term_ids().zip(&self.graph) {
            let known = Quantities { ranges: &variables, terms: &graph };
            let argument = restated(&term.argument, &factors);
            let unit = known.unit(&argument.floats());
            // An integral argument has no small units, whatever those of the terms in it are.
            let rescaling = Rescaling::of(&term.function, unit).filter(|_| !term.is_integral);
            let Rescaling { function, inner, outer } = rescaling.unwrap_or_else(|| Rescaling::none(&term.function));
            let (argument, stretch) = (argument.scaled(&inner.reciprocal()?), outer.reciprocal()?);
            let domain = (term.domain.0 / inner.float(), term.domain.1 / inner.float());
            let term = Term { function, form: argument.floats(), argument, domain, extreme: None, ..term.clone() };
            let (scale, range) = (known.scale_of(&term), self.variable(id));
            graph.push(Term { scale, ..term });
            variables.push(Variable {
                lower: &range.lower * &stretch,
                upper: &range.upper * &stretch,
                ..range.clone()
            });
            factors.push(outer);
        }
        if factors.iter().all(|factor| *factor == Number::ONE) {
            return None;
        }
        let quantities = Quantities { ranges: &variables, terms: &graph };
        let player = |(id, old): (_, &Player)| {
            let new = finish_player(id, (old.name.clone(), old.sense, restated(&old.objective, &factors)), quantities);
            Player { objective: new.objective, cost: new.cost, own_cost: new.own_cost, ..old.clone() }
        };
        let row = |old: &Row| {
            let body = restated(&old.body, &factors);
            Row { form: if old.whole { old.form.clone() } else { body.floats() }, body, ..old.clone() }
        };
        let definition = |old: &Definition| Definition { value: restated(&old.value, &factors), ..old.clone() };
        Some(Game {
            players: self.player_ids().zip(&self.players).map(player).collect(),
            rows: self.rows.iter().map(row).collect(),
            definitions: self.definitions.iter().map(definition).collect(),
            selection: Selection {
                score: self.selection.score.as_ref().map(|score| restated(score, &factors)),
                filters: self.selection.filters.iter().map(row).collect(),
                gap_share: None,
            },
            variables,
            graph,
            ..self.with_roles_alone()
        })
    }
}

/// The polynomial in the new quantities.
fn restated(polynomial: &Polynomial, factors: &[Number]) -> Polynomial {
    let (mut restated, factor) = (polynomial.clone(), |id: VarId| &factors[id.index()]);
    restated.linear.iter_mut().for_each(|(id, value)| *value = &*value * factor(*id));
    restated.products.iter_mut().for_each(|((a, b), value)| *value = &(&*value * factor(*a)) * factor(*b));
    restated
}

/// The old function at `inner·x` is `outer` times the new one at `x`.
struct Rescaling {
    function: Function,
    inner: Number,
    outer: Number,
}

impl Rescaling {
    fn none(function: &Function) -> Rescaling {
        Rescaling { function: function.clone(), inner: Number::ONE, outer: Number::ONE }
    }

    /// For an argument with this unit; `None` if that is not small, or the function does not let it out.
    fn of(function: &Function, unit: f64) -> Option<Rescaling> {
        let halvings = (0.0 < unit && unit < SMALL_UNIT).then(|| (-unit.log2()).round())?;
        let (function, halvings, degree) = match function {
            Function::Identity => (Function::Identity, halvings, 1.0),
            Function::Power(exponent) => {
                let is_exact = |count: &f64| super::is_integer(&(exponent * &Number::printed(*count)));
                let count = (0..8).map(|more| halvings + f64::from(more)).find(is_exact)?;
                (function.clone(), count, exponent.float())
            }
            Function::Piecewise(knots) => {
                let stretch = power_of_two(halvings)?;
                let knots = knots.iter().map(|(x, y)| (x * &stretch, y * &stretch)).collect();
                (Function::Piecewise(without_far_ends(knots)?), halvings, 1.0)
            }
            Function::Exp | Function::Log => return None,
        };
        Some(Rescaling {
            function,
            inner: power_of_two(-halvings)?,
            outer: power_of_two(-(halvings * degree).round())?,
        })
    }
}

fn power_of_two(exponent: f64) -> Option<Number> {
    let base = if exponent < 0.0 { Number::half() } else { Number::from(2) };
    let count = (exponent.abs() <= MOST_HALVINGS).then_some(exponent.abs() as u32)?;
    Some((0..count).fold(Number::ONE, |power, _| &power * &base))
}

/// The same function with its outer knots at a distance of 1 from their neighbours. They only give the outer slopes,
/// and values are computed from them, so far ones would cost digits.
fn without_far_ends(mut knots: Vec<(Number, Number)>) -> Option<Vec<(Number, Number)>> {
    let last = knots.len() - 1;
    for (end, neighbour, step) in [(0, 1, -1), (last, last - 1, 1)].into_iter().filter(|_| last > 1) {
        let ((x0, y0), (x1, y1), step) = (&knots[neighbour], &knots[end], Number::from(step));
        let slope = &(y1 - y0) * &(x1 - x0).reciprocal()?;
        knots[end] = (x0 + &step, y0 + &(&slope * &step));
    }
    Some(knots)
}
