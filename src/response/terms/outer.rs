//! An exact best response by outer approximation.
//!
//! Each curve becomes a variable, held near its function by lines. The oracles of degree two solve that relaxation,
//! which bounds the cost. Where the solution has a curve wrong, a tangent or a secant cuts it off. If none does, a
//! piecewise linear function is stated exactly with binary variables, and a smooth one has its range split.

use super::local::Descent;
use super::reduced::{Curve, Reduced};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::oracle::{GAP_SHARE, LEAST_CUT};
use crate::game::{
    Draft, Function, Game, Line, Number, Polynomial, Quadratic, Relation, Sense, Trouble, VarId, tolerance,
};
use crate::lp::Solver;

/// The most relaxations in one call.
const MOST_SOLVES: usize = 2_000;

/// A range is split no nearer to an end than this share of its width.
const EDGE_SHARE: f64 = 0.1;

/// Solves a game of one player from a hint; `None` if it is infeasible.
pub(super) type Solve<'a> = dyn FnMut(Game, &[f64]) -> Result<Option<Vec<f64>>, Trouble> + 'a;

#[derive(Clone)]
struct Node {
    /// Of each curve's argument.
    ranges: Vec<Interval>,
    /// A curve, a sign, and a line below that sign times the curve.
    lines: Vec<(usize, f64, Line)>,
    bound: f64,
}

pub(super) struct Outer<'a, 'b> {
    reduced: &'b Reduced<'a>,
    /// By curve, whether it is stated with binary variables, and whether anything gains by too low a value and by too
    /// high a one.
    is_exact: Vec<bool>,
    tempted: Vec<[bool; 2]>,
    gap: f64,
    /// The best strategy so far, as a point, and its cost.
    pub(super) best: (Vec<f64>, f64),
}

impl<'a, 'b> Outer<'a, 'b> {
    pub(super) fn new(reduced: &'b Reduced<'a>, best: (Vec<f64>, f64), regret_tolerance: f64) -> Outer<'a, 'b> {
        let mut tempted = vec![[false; 2]; reduced.bounds.len()];
        reduced.cost.linear.iter().for_each(|&(id, value)| tempted[id.index()][usize::from(value < 0.0)] = true);
        let products = reduced.cost.products.iter().flat_map(|&(a, b, _)| [a, b]);
        let others = reduced.rows.iter().map(|row| &row.form).chain(reduced.curves.iter().map(|curve| &curve.argument));
        products.chain(others.flat_map(Quadratic::variables)).for_each(|id| tempted[id.index()] = [true; 2]);
        let (tempted, is_exact) = (tempted.split_off(reduced.variables), vec![false; reduced.curves.len()]);
        Outer { reduced, is_exact, tempted, gap: GAP_SHARE * regret_tolerance, best }
    }

    /// With `is_quick`, it ends after one relaxation.
    pub(super) fn search(&mut self, solve: &mut Solve<'_>, is_quick: bool, solver: &Solver) -> Result<(), Trouble> {
        let mut root = Node {
            ranges: self.reduced.curves.iter().map(|it| it.range).collect(),
            lines: Vec::new(),
            bound: f64::NEG_INFINITY,
        };
        self.surround(&mut root);
        let mut open = vec![root];
        for _ in 0..MOST_SOLVES {
            open.retain(|node| node.bound < self.best.1 - self.gap);
            let Some(place) = (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound)) else {
                return Ok(());
            };
            let mut node = open.swap_remove(place);
            let Some(point) = solve(self.relaxation(&node)?, &self.best.0)? else { continue };
            node.bound = self.reduced.cost.value(&point);
            let (mut candidate, before) = (point[..self.reduced.bounds.len()].to_vec(), self.best.1);
            self.reduced.polish(&mut candidate, solver)?;
            let cost = Descent::new(self.reduced).improve(&mut candidate, false);
            let known_lines = node.lines.len();
            if cost < before - self.gap.min(tolerance::rounding(cost.abs())) {
                self.best = (candidate, cost);
                let best = self.best.0.clone();
                (0..node.ranges.len())
                    .for_each(|curve| self.touch(&mut node, curve, self.reduced.curves[curve].argument.value(&best)));
            }
            if is_quick {
                return Ok(());
            } else if node.lines.len() > known_lines {
                // The tangents at the new incumbent may already cut the relaxation's solution off.
                open.push(node);
            } else if node.bound < self.best.1 - self.gap {
                open.extend(self.refine(node, &point)?);
            }
        }
        Err(Trouble::Numerical(
            "a best response with curved terms is not proved within the limit of relaxations".to_owned(),
        ))
    }

    /// Adds lines at the ends, the middle and the corners of each range, and at the best strategy.
    fn surround(&self, node: &mut Node) {
        for (place, curve) in self.reduced.curves.iter().enumerate() {
            let outline: Vec<f64> = curve.term.function.outline(node.ranges[place]).collect();
            let middles = outline.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            let is_smooth = !matches!(curve.term.function, Function::Piecewise(_));
            let ends = [outline[0], outline[outline.len() - 1], curve.argument.value(&self.best.0)];
            middles.chain(ends.into_iter().filter(|_| is_smooth)).for_each(|at| self.touch(node, place, at));
        }
    }

    fn line(&self, node: &Node, curve: usize, sign: f64, at: f64) -> Line {
        let term = self.reduced.curves[curve].term;
        term.function.underestimator(sign, node.ranges[curve], at, term.is_integral)
    }

    fn touch(&self, node: &mut Node, curve: usize, at: f64) {
        for (sign, _) in [1.0, -1.0].into_iter().zip(self.tempted[curve]).filter(|side| side.1) {
            let line = self.line(node, curve, sign, at);
            let mut known = node.lines.iter().rev().filter(|it| (it.0, it.1) == (curve, sign));
            if !known.any(|it| it.2.slope == line.slope && it.2.offset >= line.offset) {
                node.lines.push((curve, sign, line));
            }
        }
    }

    /// The nodes that replace one whose solution is too cheap.
    fn refine(&mut self, mut node: Node, point: &[f64]) -> Result<Vec<Node>, Trouble> {
        let (mut has_changed, mut worst) = (false, None);
        for (place, Curve { term, argument, .. }) in self.reduced.curves.iter().enumerate() {
            let (at, held) = (
                argument.value(point).clamp(node.ranges[place].0, node.ranges[place].1),
                point[self.reduced.variables + place],
            );
            let (error, noise) = (
                term.value_at(at) - held,
                LEAST_CUT
                    * interval::reach(self.reduced.bounds[self.reduced.variables + place]).min(held.abs().max(1.0)),
            );
            let (sign, line) = (error.signum(), self.line(&node, place, error.signum(), at));
            let is_new = !node
                .lines
                .iter()
                .any(|it| (it.0, it.1, it.2.slope) == (place, sign, line.slope) && it.2.offset >= line.offset);
            let depth = line.slope * at + line.offset - sign * held;
            if error.abs() <= noise || self.is_exact[place] || !self.tempted[place][usize::from(error < 0.0)] {
                continue;
            } else if is_new && depth > EDGE_SHARE * error.abs() {
                node.lines.push((place, sign, line));
                has_changed = true;
            } else if matches!(term.function, Function::Piecewise(_)) {
                (self.is_exact[place], has_changed) = (true, true);
            } else if depth < error.abs() / 2.0 && worst.is_none_or(|(most, _, _)| error.abs() > most) {
                worst = Some((error.abs(), place, at));
            }
        }
        match worst {
            _ if has_changed => Ok(vec![node]),
            Some((_, place, at)) => Ok(self.split(node, place, at)),
            None if self.best.1 - node.bound <= self.gap / GAP_SHARE => Ok(Vec::new()),
            None => Err(Trouble::Numerical(
                "floats cannot follow a curved term closely enough to prove a best response".to_owned(),
            )),
        }
    }

    fn split(&self, node: Node, place: usize, at: f64) -> Vec<Node> {
        let ((lower, upper), is_integral) = (node.ranges[place], self.reduced.curves[place].term.is_integral);
        let cut = at.clamp(lower + EDGE_SHARE * (upper - lower), upper - EDGE_SHARE * (upper - lower));
        let halves =
            if is_integral { [(lower, cut.floor()), (cut.floor() + 1.0, upper)] } else { [(lower, cut), (cut, upper)] };
        let child = |half: Interval| {
            let mut child = node.clone();
            child.ranges[place] = half;
            self.touch(&mut child, place, at);
            child
        };
        halves.into_iter().filter(|half| half.0 <= half.1).map(child).collect()
    }

    fn relaxation(&self, node: &Node) -> Result<Game, Trouble> {
        let (reduced, mut sketch) = (self.reduced, Sketch::default());
        let values = reduced.curves.iter().zip(&node.ranges).map(|(curve, &range)| curve.term.function.range(range));
        sketch.variables.extend(
            reduced.bounds[..reduced.variables].iter().copied().chain(values).zip(reduced.integer.iter().copied()),
        );
        reduced.rows.iter().for_each(|row| sketch.rows.push((row.form.clone(), row.sides)));
        for &(curve, sign, Line { slope, offset }) in node.lines.iter().filter(|line| !self.is_exact[line.0]) {
            let mut form =
                Quadratic { linear: vec![(VarId::new(reduced.variables + curve), -sign)], ..Quadratic::default() };
            form.add_scaled(&reduced.curves[curve].argument, slope);
            sketch.rows.push((form, (f64::NEG_INFINITY, -offset)));
        }
        for (place, curve) in reduced.curves.iter().enumerate() {
            if self.is_exact[place] {
                sketch.add_segments(curve, VarId::new(reduced.variables + place));
            } else if node.ranges[place] != curve.range {
                sketch.rows.push((curve.argument.clone(), node.ranges[place]));
            }
        }
        sketch
            .finish(&reduced.cost)
            .ok_or_else(|| Trouble::Numerical("a curved term is too steep for floats".to_owned()))
    }
}

/// A game of one player, in floats.
#[derive(Default)]
struct Sketch {
    variables: Vec<(Interval, bool)>,
    rows: Vec<(Quadratic, Interval)>,
}

impl Sketch {
    fn add_variable(&mut self, integer: bool) -> VarId {
        self.variables.push(((0.0, 1.0), integer));
        VarId::new(self.variables.len() - 1)
    }

    /// The argument fills the segments one after another, and a binary variable says that one is full.
    fn add_segments(&mut self, Curve { term, argument, range }: &Curve<'_>, value: VarId) {
        let corners: Vec<f64> = term.function.outline(*range).collect();
        let (mut across, mut up, mut before) =
            (argument.clone(), Quadratic { linear: vec![(value, 1.0)], ..Quadratic::default() }, None);
        for pair in corners.windows(2) {
            let share = self.add_variable(false);
            across.linear.push((share, pair[0] - pair[1]));
            up.linear.push((share, term.value_at(pair[0]) - term.value_at(pair[1])));
            if let Some(before) = before.replace(share) {
                let is_full = self.add_variable(true);
                let at_most = |a, b| {
                    (Quadratic { linear: vec![(a, 1.0), (b, -1.0)], ..Quadratic::default() }, (f64::NEG_INFINITY, 0.0))
                };
                self.rows.extend([at_most(share, is_full), at_most(is_full, before)]);
            }
        }
        self.rows.extend([(across, (range.0, range.0)), (up, (term.value_at(range.0), term.value_at(range.0)))]);
    }

    fn finish(self, cost: &Quadratic) -> Option<Game> {
        let mut draft = Draft::default();
        let player = draft.add_player("player").ok()?;
        for (place, ((lower, upper), integer)) in self.variables.into_iter().enumerate() {
            draft
                .add_variable(
                    player,
                    place.to_string(),
                    integer,
                    (Some(Number::from_float(lower)?), Some(Number::from_float(upper)?)),
                )
                .ok()?;
        }
        draft.set_objective(player, Sense::Minimize, exactly(cost, 0.0)?);
        for (form, (lower, upper)) in self.rows {
            let sides = if lower == upper {
                vec![(upper, Relation::Equal)]
            } else {
                vec![(upper, Relation::AtMost), (lower, Relation::AtLeast)]
            };
            for (side, relation) in sides.into_iter().filter(|side| side.0.is_finite()) {
                draft.add_row(Some(player), exactly(&form, side)?, relation);
            }
        }
        draft.finish().ok()
    }
}

/// The polynomial less the side.
fn exactly(form: &Quadratic, side: f64) -> Option<Polynomial> {
    Some(Polynomial {
        constant: Number::from_float(form.constant - side)?,
        linear: form.linear.iter().map(|&(id, value)| Some((id, Number::from_float(value)?))).collect::<Option<_>>()?,
        products: form
            .products
            .iter()
            .map(|&(a, b, value)| Some(((a, b), Number::from_float(value)?)))
            .collect::<Option<_>>()?,
    })
}
