//! Bounds that hold for best responses, for a variable under a term or in a curved row.
//!
//! A *tail* is the set of a variable's values beyond some threshold, with all others anywhere in their bounds. Interval
//! arithmetic on values and slopes may show that, throughout a tail, the owner's cost rises outwards and each of its
//! rows either holds or is eased by moving back. The owner can then always return to the threshold, and gains by it.

use super::{End, outwards};
use crate::game::draft::DraftRow;
use crate::game::graph::Node;
use crate::game::interval::{self, Interval, UNBOUNDED};
use crate::game::{Function, Number, PlayerId, Polynomial, Quadratic, Relation, Sense, VarId, tolerance};

const ZERO: Interval = (0.0, 0.0);

/// The thresholds are the powers of two below 2 to this power.
const THRESHOLDS: i32 = 48;

/// The search for tails gives up once it has looked at this many monomials.
const MOST_WORK: usize = 100_000_000;

/// A range that starts beyond this is taken to start here, so that products of ranges do not overflow.
const FARTHEST_START: f64 = 1e100;

/// On a tail, the owner's cost rises by at least `slope` for each unit beyond `threshold`, a distance outwards.
pub(super) struct Tail {
    pub(super) threshold: f64,
    pub(super) slope: f64,
}

/// The range of a quantity on a tail, and that of its slope outwards.
#[derive(Clone, Copy)]
struct Trend {
    values: Interval,
    slopes: Interval,
}

struct FloatTerm<'a> {
    function: &'a Function,
    argument: Quadratic,
}

struct FloatRow {
    difference: Quadratic,
    relation: Relation,
}

/// A game's terms, rows and costs in floats, evaluated over ranges that may be infinite.
pub(super) struct Tails<'a> {
    terms: Vec<FloatTerm<'a>>,
    costs: Vec<Quadratic>,
    own_rows: Vec<Vec<FloatRow>>,
    shared_rows: Vec<FloatRow>,
    /// The number of monomials that have been looked at.
    work: std::cell::Cell<usize>,
}

impl<'a> Tails<'a> {
    pub(super) fn new(rows: &[DraftRow], players: &[(String, Sense, Polynomial)], terms: &'a [Node]) -> Tails<'a> {
        let mut own_rows: Vec<Vec<FloatRow>> = players.iter().map(|_| Vec::new()).collect();
        let mut shared_rows = Vec::new();
        for row in rows {
            let list = row.stated_by.map_or(&mut shared_rows, |player| &mut own_rows[player.index()]);
            list.push(FloatRow { difference: row.difference.floats(), relation: row.relation });
        }
        let term = |it: &'a Node| FloatTerm { function: &it.function, argument: it.argument.floats() };
        Tails {
            terms: terms.iter().map(term).collect(),
            costs: players
                .iter()
                .map(|(_, sense, objective)| objective.scaled(&sense.cost_factor()).floats())
                .collect(),
            own_rows,
            shared_rows,
            work: Default::default(),
        }
    }

    /// The variables' ranges, followed by those that they give the terms.
    pub(super) fn with_terms(&self, ranges: &[Interval]) -> Vec<Interval> {
        let mut trends: Vec<Trend> = ranges.iter().map(|&values| Trend { values, slopes: ZERO }).collect();
        self.append_terms(&mut trends, None);
        trends.into_iter().map(|trend| trend.values).collect()
    }

    /// The tail with the nearest threshold, if there is any. `ranges` are those of the variables.
    pub(super) fn find(&self, variable: VarId, owner: PlayerId, end: End, ranges: &[Interval]) -> Option<Tail> {
        let start = interval::scaled(outwards(end), ranges[variable.index()]).0.ceil();
        let beyond = |exponent: i32| {
            let threshold = 2.0_f64.powi(exponent).max(start);
            self.least_slope(variable, owner, end, threshold, ranges).map(|slope| Tail { threshold, slope })
        };
        let (mut low, mut high) = (0, THRESHOLDS);
        let mut nearest = beyond(high)?;
        while low < high {
            let middle = (low + high) / 2;
            match beyond(middle) {
                Some(tail) => (nearest, high) = (tail, middle),
                None => low = middle + 1,
            }
        }
        Some(nearest)
    }

    /// The least slope of the owner's cost beyond the threshold, if that is positive and no row stops a move back.
    fn least_slope(&self, id: VarId, owner: PlayerId, end: End, threshold: f64, ranges: &[Interval]) -> Option<f64> {
        if self.work.replace(self.work.get() + ranges.len()) > MOST_WORK {
            return None;
        }
        let (way, mut trends) = (outwards(end), Vec::with_capacity(ranges.len() + self.terms.len()));
        trends.extend(ranges.iter().map(|&values| Trend { values, slopes: ZERO }));
        trends[id.index()] = Trend { values: interval::scaled(way, (threshold, f64::INFINITY)), slopes: (way, way) };
        self.append_terms(&mut trends, Some(id));
        let lets_return = |row: &FloatRow| {
            let Trend { values, slopes } = self.trend(&row.difference, &trends, Some(id));
            (row.relation == Relation::AtLeast || slopes.0 >= 0.0 || values.1 <= 0.0)
                && (row.relation == Relation::AtMost || slopes.1 <= 0.0 || values.0 >= 0.0)
        };
        let slope = self.trend(&self.costs[owner.index()], &trends, Some(id)).slopes.0;
        (slope > 0.0 && self.own_rows[owner.index()].iter().chain(&self.shared_rows).all(lets_return)).then_some(slope)
    }

    fn append_terms(&self, trends: &mut Vec<Trend>, moved: Option<VarId>) {
        for FloatTerm { function, argument } in &self.terms {
            let argument = self.trend(argument, trends, moved);
            let slopes = times(slopes_of(function, argument.values), argument.slopes);
            trends.push(Trend { values: values_of(function, argument.values), slopes });
        }
    }

    /// The moved variable is factored out of its monomials, so that `x² − 4·x` is seen to grow.
    fn trend(&self, form: &Quadratic, trends: &[Trend], moved: Option<VarId>) -> Trend {
        self.work.set(self.work.get() + form.linear.len() + form.products.len());
        let (mut rest, mut multiplier, mut slopes) = (Sum::default(), Sum::default(), Sum::default());
        rest.add(form.constant, (1.0, 1.0));
        for &(id, value) in &form.linear {
            slopes.add(value, trends[id.index()].slopes);
            if Some(id) == moved {
                multiplier.add(value, (1.0, 1.0))
            } else {
                rest.add(value, trends[id.index()].values)
            }
        }
        for &(a, b, value) in &form.products {
            let (first, second) = (trends[a.index()], trends[b.index()]);
            slopes.add(value, times(first.slopes, second.values));
            slopes.add(value, times(first.values, second.slopes));
            if Some(a) == moved || Some(b) == moved {
                multiplier.add(value, if Some(a) == moved { second.values } else { first.values });
            } else {
                let (least, most) = times(first.values, second.values);
                rest.add(value, (if a == b { least.max(0.0) } else { least }, most));
            }
        }
        if let Some(id) = moved {
            rest.add(1.0, times(multiplier.range(), trends[id.index()].values));
        }
        Trend { values: rest.range(), slopes: slopes.range() }
    }
}

/// A sum of ranges. Each end has its own rounding error, since the other one may be infinite.
#[derive(Default)]
struct Sum {
    ends: Interval,
    /// For each end, the sum of the absolute values that went into it.
    sizes: Interval,
}

impl Sum {
    fn add(&mut self, factor: f64, range: Interval) {
        let (least, most) = times((factor, factor), range);
        self.ends = (self.ends.0 + least, self.ends.1 + most);
        self.sizes = (self.sizes.0 + least.abs(), self.sizes.1 + most.abs());
    }

    fn range(&self) -> Interval {
        checked((self.ends.0 - tolerance::rounding(self.sizes.0), self.ends.1 + tolerance::rounding(self.sizes.1)))
    }
}

fn times(first: Interval, second: Interval) -> Interval {
    checked(interval::times(first, second))
}

/// The range, widened where floats have overflowed or have no answer.
fn checked((least, most): Interval) -> Interval {
    if least <= most { (least.min(FARTHEST_START), most.max(-FARTHEST_START)) } else { UNBOUNDED }
}

/// Whether the function is defined and has a finite slope throughout the range.
fn is_regular(function: &Function, (least, most): Interval) -> bool {
    match function {
        Function::Log => least > 0.0,
        Function::Power(_) if !function.is_rational() => least > 0.0,
        Function::Power(exponent) if *exponent < Number::ZERO => least > 0.0 || most < 0.0,
        _ => true,
    }
}

/// The function's values at those arguments in the range at which it is defined.
fn values_of(function: &Function, arguments: Interval) -> Interval {
    if is_regular(function, arguments) {
        let (least, most) = function.range(arguments);
        // A value too small for floats is not zero.
        checked((least.min(FARTHEST_START).next_down(), most.max(-FARTHEST_START).next_up()))
    } else if function.is_rational() {
        UNBOUNDED
    } else {
        // A root or a logarithm is monotone from zero on.
        outer_hull([0.0, arguments.1.max(0.0)].map(|at| function.value(at)))
    }
}

fn slopes_of(function: &Function, arguments: Interval) -> Interval {
    match function {
        Function::Piecewise(_) => checked(function.slopes(arguments)),
        _ if is_regular(function, arguments) => outer_hull(function.outline(arguments).map(|at| function.slope(at))),
        _ => UNBOUNDED,
    }
}

/// A range that holds the values, each with its own rounding error.
fn outer_hull(values: impl IntoIterator<Item = f64>) -> Interval {
    let (least, most) = checked(interval::hull(values));
    (least - tolerance::rounding(least.abs()), most + tolerance::rounding(most.abs()))
}
