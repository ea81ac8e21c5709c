//! Finds a direction along which a player gains and which no tight bound or row forbids.
//!
//! It is a vertex of the tangent cone cut off at length 1, so it has few entries: for a flow, one cycle. A direction
//! is only a suggestion, since the disjunction of any direction is valid. It must lead strictly inside a tight row that
//! is curved, so there the LP maximizes the least of that rate and the gain (Zoutendijk).

use rustc_hash::FxHashSet;

use crate::engine::{Disjunction, largest};
use crate::equilibrium::core::Space;
use crate::game::tolerance::search::TIGHT;
use crate::game::tolerance::simplex::NEGLIGIBLE;
use crate::game::{PlayerId, Quadratic, RowId, Trouble, VarId};
use crate::lp::{Lp, RowView, Solver, Status};

/// A row, its terms by place among the cone's variables, and its column if it has several terms.
type ConeRow = (RowId, Vec<(u32, f64)>, Option<usize>);

/// The cone of one player. Its columns are each variable's rise and fall, each linking row's change and, with curved
/// rows, the least rate.
pub(crate) struct Descent {
    pub(crate) player: PlayerId,
    variables: Vec<VarId>,
    pub(crate) is_slope: bool,
    rows: Vec<ConeRow>,
    /// The rows whose gradient in the cone's variables depends on the point.
    curved: Vec<RowId>,
    lp: Box<dyn Lp>,
    /// The LP's rows that stay, and those that the last point added.
    heights: [usize; 2],
    columns: usize,
}

impl Descent {
    /// The cone is over the player's continuous variables or, if it has none, its integers with unit coefficients.
    /// `None` if no row links two of those, for then the small moves are all there is.
    pub(crate) fn new(space: &Space, player: PlayerId, solver: &Solver) -> Result<Option<Descent>, Trouble> {
        let game = &space.game;
        let is_sloped = |variable: &VarId| {
            !space.incidence.feeds(*variable) && !space.slack.is_approximate && !space.integer[variable.index()]
        };
        let mut variables: Vec<VarId> = game.player(player).variables.iter().copied().filter(is_sloped).collect();
        let is_slope = !variables.is_empty();
        let forms = || game.player(player).rows.iter().map(|&row| (row, &game.row(row).form));
        if !is_slope {
            let heavy = forms().flat_map(|(_, form)| &form.linear).filter(|term| term.1.abs() != 1.0);
            let heavy: FxHashSet<VarId> = heavy.map(|term| term.0).collect();
            let is_unit = |variable: &VarId| {
                space.integer[variable.index()] && !heavy.contains(variable) && !space.incidence.feeds(*variable)
            };
            variables = game.player(player).variables.iter().copied().filter(is_unit).collect();
        }
        let (mut rows, mut bounds) = (Vec::new(), vec![(0.0, 1.0); 2 * variables.len()]);
        let is_moved = |variable: &VarId| is_slope && variables.binary_search(variable).is_ok();
        let curved = forms().filter(|(_, form)| form.products.iter().any(|(a, b, _)| is_moved(a) || is_moved(b)));
        let curved: Vec<RowId> = curved.map(|(row, _)| row).collect();
        for (row, form) in forms().filter(|(row, _)| curved.binary_search(row).is_err()) {
            let placed = |&(variable, value): &(VarId, f64)| {
                variables.binary_search(&variable).ok().map(|place| (place as u32, value))
            };
            let terms: Vec<(u32, f64)> = form.linear.iter().filter_map(placed).collect();
            let column = (terms.len() > 1).then_some(bounds.len());
            bounds.extend(column.map(|_| (-1.0, 1.0)));
            if !terms.is_empty() {
                rows.push((row, terms, column));
            }
        }
        let height = 1 + bounds.len() - 2 * variables.len();
        bounds.extend(curved.first().map(|_| (0.0, 1.0)));
        if bounds.len() == 2 * variables.len() {
            return Ok(None);
        }
        let mut lp = solver.lp(&bounds)?;
        let length: Vec<(u32, f64)> = (0..2 * variables.len() as u32).map(|column| (column, 1.0)).collect();
        lp.add_row(RowView { terms: &length, lower: f64::NEG_INFINITY, upper: 1.0 });
        for (_, terms, column) in &rows {
            if let Some(column) = column {
                let scale = largest(terms);
                let both_ways = terms
                    .iter()
                    .flat_map(|&(place, value)| [(2 * place, value / scale), (2 * place + 1, -value / scale)]);
                let terms: Vec<(u32, f64)> = both_ways.chain([(*column as u32, -1.0)]).collect();
                lp.add_row(RowView { terms: &terms, lower: 0.0, upper: 0.0 });
            }
        }
        Ok(Some(Descent { player, variables, is_slope, rows, curved, lp, heights: [height, 0], columns: bounds.len() }))
    }

    /// The disjunction of the steepest direction at the point, if any descends.
    pub(crate) fn find(&mut self, space: &Space, point: &[f64]) -> Result<Option<Disjunction>, Trouble> {
        for (column, (lower, upper)) in self.cone(space, point).into_iter().enumerate() {
            self.lp.set_bounds(column, lower, upper);
        }
        let mut slopes = self.gradient(&space.game.player(self.player).own_cost, point);
        if self.is_curved() {
            slopes = self.bend(space, point, slopes);
        }
        self.lp.set_costs(&slopes);
        if self.lp.solve(f64::INFINITY)? != Status::Optimal {
            return Ok(None);
        }
        let steps = self.lp.values().chunks(2).map(|pair| pair[0] - pair[pair.len() - 1]);
        let mut direction: Vec<(VarId, f64)> =
            self.variables.iter().copied().zip(steps).filter(|entry| entry.1.abs() > NEGLIGIBLE).collect();
        if self.lp.values().iter().zip(&slopes).map(|(value, slope)| value * slope).sum::<f64>() > -NEGLIGIBLE {
            return Ok(None);
        }
        let shortest = direction.iter().fold(1.0_f64, |shortest, entry| shortest.min(entry.1.abs()));
        if self.is_slope {
            return Ok(Disjunction::of_slope(space, self.player, &direction, Some(point)));
        }
        direction.iter_mut().for_each(|entry| entry.1 = (entry.1 / shortest).round());
        Ok(Disjunction::of_step(space, self.player, &direction))
    }

    /// The work of all its searches so far.
    pub(crate) fn work(&self) -> u64 {
        self.lp.work()
    }

    /// Whether its directions can converge without end.
    pub(crate) fn is_curved(&self) -> bool {
        !self.curved.is_empty()
    }

    /// Holds the cost's slopes and the tight curved rows' below the least rate, and returns the costs that maximize it.
    fn bend(&mut self, space: &Space, point: &[f64], slopes: Vec<f64>) -> Vec<f64> {
        self.lp.retain_rows(&[vec![true; self.heights[0]], vec![false; self.heights[1]]].concat());
        let mut gradients = vec![slopes];
        for row in self.curved.iter().map(|&row| space.game.row(row)) {
            let (activity, tight) = (space.lift(&row.form).value(point), TIGHT * row.form.largest_coefficient());
            for (way, _) in
                [(1.0, row.upper - activity), (-1.0, activity - row.lower)].iter().filter(|side| side.1 <= tight)
            {
                gradients.push(self.gradient(&row.form, point).iter().map(|slope| way * slope).collect());
            }
        }
        self.heights[1] = gradients.len();
        for mut gradient in gradients {
            gradient[self.columns - 1] = 1.0;
            self.lp.add_row(RowView {
                terms: &(0..).zip(gradient).collect::<Vec<_>>(),
                lower: f64::NEG_INFINITY,
                upper: 0.0,
            });
        }
        (1..=self.columns).map(|place| if place == self.columns { -1.0 } else { 0.0 }).collect()
    }

    /// The bounds of the columns at the point. An integer needs room for a step of 1.
    fn cone(&self, space: &Space, point: &[f64]) -> Vec<(f64, f64)> {
        let mut bounds = vec![(0.0, 1.0); self.columns];
        for (place, variable) in self.variables.iter().enumerate() {
            let ((lower, upper), value) = (space.bounds[variable.index()], point[variable.index()]);
            bounds[2 * place].1 = f64::from(upper - value > TIGHT);
            bounds[2 * place + 1].1 = f64::from(value - lower > TIGHT);
        }
        for (row, terms, column) in &self.rows {
            let row = space.game.row(*row);
            let (activity, tight) = (row.form.value(point), TIGHT * row.form.largest_coefficient());
            let is_equality = row.lower == row.upper;
            let (may_rise, may_fall) =
                (!is_equality && row.upper - activity > tight, !is_equality && activity - row.lower > tight);
            if let Some(column) = column {
                bounds[*column] = (-f64::from(may_fall), f64::from(may_rise));
                continue;
            }
            let (place, falls_with_it) = (terms[0].0 as usize, usize::from(terms[0].1 < 0.0));
            bounds[2 * place + falls_with_it].1 *= f64::from(may_rise);
            bounds[2 * place + 1 - falls_with_it].1 *= f64::from(may_fall);
        }
        bounds
    }

    /// The polynomial's slope along each column, over its largest coefficient.
    fn gradient(&self, cost: &Quadratic, point: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.columns];
        let scale = cost.largest_coefficient().max(f64::MIN_POSITIVE);
        let mut add = |variable: VarId, slope: f64| {
            if let Ok(place) = self.variables.binary_search(&variable) {
                slopes[2 * place] += slope / scale;
                slopes[2 * place + 1] -= slope / scale;
            }
        };
        cost.linear.iter().for_each(|&(variable, value)| add(variable, value));
        for &(a, b, value) in &cost.products {
            add(a, value * point[b.index()]);
            add(b, value * point[a.index()]);
        }
        slopes
    }
}
