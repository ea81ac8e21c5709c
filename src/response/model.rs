//! A block of a player's problem, compiled once so that a call only substitutes the rivals' values.
//!
//! It holds the player's own bounds and rows and nothing else: what holds for every feasible profile need not hold
//! for a deviation.

use super::blocks::{Block, place_in};
use super::position::{self, Load, LongRow};
use super::program::{Constraint, Program, Range};
use crate::game::tolerance::oracle::{BLOCKING_SHARE, GAP_SHARE, SOLVE_NOISE, STEP_SHARE};
use crate::game::tolerance::{FLOAT_NOISE, for_coefficients};
use crate::game::{Game, PlayerId, Quadratic, RowId, VarId};
use crate::response::program::is_integer;

pub(super) struct Model {
    pub(super) variables: Vec<VarId>,
    /// The problem against the rivals of the last call.
    pub(super) program: Program,
    /// The player's values in the last call.
    pub(super) hint: Vec<f64>,
    /// The game's rows behind the program's coarse ones.
    pub(super) coarse_rows: Vec<RowId>,
    costs: Vec<f64>,
    /// The products of each variable with rivals' variables.
    interactions: Vec<Vec<(VarId, f64)>>,
    interaction_count: usize,
    limits: Vec<Limit>,
    /// One for each of the program's rows.
    templates: Vec<Template>,
    step: Option<f64>,
    gap: f64,
    /// The largest size of the terms of degree two.
    curved_size: f64,
}

/// A row's terms that have no variable of the player.
enum Rivals {
    Listed(Quadratic),
    /// All of the long row with this id and place, but for these terms.
    Rest(RowId, usize, Vec<(VarId, f64)>),
}

/// A profile, with the loads of its long rows if they are at hand.
pub(super) type View<'a> = (&'a [f64], Option<&'a [Load]>);

/// A long row: its place, what is known of it, and the player's terms in it.
pub(super) type Long<'a> = (usize, &'a LongRow, &'a [(VarId, f64)]);

/// A whole linear row with one own variable, which is a bound once the rivals' values are known.
struct Limit {
    variable: usize,
    factor: f64,
    rivals: Rivals,
    sides: Range,
    tolerance: f64,
}

/// The parts of a row that depend on rivals.
struct Template {
    rivals: Rivals,
    /// The own linear terms, kept if there are interactions.
    terms: Vec<(u32, f64)>,
    /// A place in `terms`, and what a rival's variable adds to it.
    interactions: Vec<(usize, VarId, f64)>,
    sides: Range,
    whole: bool,
    tolerance: f64,
    is_discrete: bool,
    largest_coefficient: f64,
}

impl Model {
    /// `blocks` is the number of the player's blocks.
    pub(super) fn new<'a>(
        game: &Game,
        player: PlayerId,
        block: Block,
        blocks: usize,
        long: impl Fn(RowId) -> Option<Long<'a>>,
    ) -> Model {
        let declared = || block.variables.iter().map(|&variable| game.variable(variable));
        let bounds: Vec<Range> = declared().map(|variable| (variable.lower.float(), variable.upper.float())).collect();
        let zeros = vec![0.0; bounds.len()];
        let program = Program {
            integer: declared().map(|variable| variable.integer).collect(),

            bounds: bounds.clone(),
            widest: bounds.clone(),
            costs: zeros.clone(),
            cost_sizes: zeros.clone(),
            squares: zeros.clone(),
            ..Program::default()
        };
        let player = game.player(player);
        let mut model = Model {
            variables: block.variables.clone(),
            program,
            hint: zeros.clone(),
            interactions: vec![Vec::new(); bounds.len()],
            costs: zeros,
            coarse_rows: Vec::new(),
            interaction_count: block.products.len(),
            limits: Vec::new(),
            templates: Vec::new(),
            step: player.cost_step.as_ref().map(|step| step.float()),
            gap: GAP_SHARE * player.regret_tolerance / blocks as f64,
            curved_size: 0.0,
        };
        model.add_cost(game, &block);
        for &row in &block.rows {
            model.add_row(game, row, &block.variables, long(row));
        }
        model.program.classify();
        model
    }

    fn add_cost(&mut self, game: &Game, block: &Block) {
        let place = |variable: VarId| place_in(&block.variables, variable).map(|place| place as u32);
        for &(variable, value) in &block.linear {
            if let Some(j) = place(variable) {
                self.costs[j as usize] = value;
            }
        }
        for &(first, second, value) in &block.products {
            match (place(first), place(second)) {
                (Some(i), Some(j)) => {
                    self.curved_size += value.abs() * game.variable(first).reach() * game.variable(second).reach();
                    if i == j {
                        self.program.squares[j as usize] = value;
                    } else {
                        self.program.products.push((i, j, value));
                    }
                }
                (Some(j), None) => self.interactions[j as usize].push((second, value)),
                (None, Some(j)) => self.interactions[j as usize].push((first, value)),
                (None, None) => {}
            }
        }
    }

    fn add_row(&mut self, game: &Game, id: RowId, variables: &[VarId], long: Option<Long<'_>>) {
        let (row, place) = (game.row(id), |variable: VarId| place_in(variables, variable).map(|place| place as u32));
        let (mut own, mut rivals, mut interactions) = (Constraint::default(), Quadratic::default(), Vec::new());
        for &(variable, value) in long.map_or(&row.form.linear[..], |long| long.2) {
            match place(variable) {
                Some(j) => own.terms.push((j, value)),
                None => rivals.linear.push((variable, value)),
            }
        }
        // The sides of a discrete row have its tolerance in them.
        let (sides, tolerance) = (row.sides(), if row.is_discrete && !row.whole { 0.0 } else { row.tolerance });
        let rest =
            |rivals| long.map_or(Rivals::Listed(rivals), |(place, _, own)| Rivals::Rest(id, place, own.to_vec()));
        if let ([(j, value)], true) = (&own.terms[..], row.whole && row.form.products.is_empty()) {
            self.limits.push(Limit { variable: *j as usize, factor: *value, rivals: rest(rivals), sides, tolerance });
            return;
        }
        for &(first, second, value) in &row.form.products {
            match (place(first), place(second)) {
                (Some(i), Some(j)) => own.products.push((i, j, value)),
                (Some(j), None) => interactions.push((place_of(&mut own.terms, j), second, value)),
                (None, Some(j)) => interactions.push((place_of(&mut own.terms, j), first, value)),
                (None, None) => rivals.products.push((first, second, value)),
            }
        }
        let continuous = own.variables().any(|j| !self.program.integer[j]);
        let magnitude = || {
            long.map_or_else(|| row.form.magnitude(|variable| game.variable(variable).reach()), |long| long.1.magnitude)
        };
        let largest_coefficient =
            long.map_or_else(|| row.form.largest_coefficient(), |long| long.1.largest_coefficient);
        own.coarse = !row.whole && !continuous && FLOAT_NOISE * magnitude() > for_coefficients(largest_coefficient);
        if own.coarse {
            self.coarse_rows.push(id);
        }
        own.varies = !interactions.is_empty();
        let of_rivals = || row.form.variables().filter(|&variable| place(variable).is_none());
        own.couples = long.is_some() || of_rivals().next().is_some();
        self.templates.push(Template {
            rivals: rest(rivals),
            terms: if interactions.is_empty() { Vec::new() } else { own.terms.clone() },
            interactions,
            sides,
            whole: row.whole,
            tolerance,
            is_discrete: row.is_discrete,
            largest_coefficient,
        });
        self.program.rows.push(Constraint {
            lower: sides.0,
            upper: sides.1,
            continuous,
            whole: row.whole,
            tolerance,
            ..own
        });
    }

    /// Sets the program and the hint, and returns whether the hint is feasible in the program.
    pub(super) fn substitute(&mut self, game: &Game, view: View<'_>, margin: Margin) -> bool {
        let profile = view.0;
        for (value, variable) in self.hint.iter_mut().zip(&self.variables) {
            *value = profile[variable.index()];
        }
        self.program.bounds.copy_from_slice(&self.program.widest);
        for limit in &self.limits {
            limit.apply(limit.rivals.load(game, view).0, &mut self.program.bounds[limit.variable]);
        }
        for (template, row) in self.templates.iter().zip(&mut self.program.rows) {
            template.apply(game, view, margin, row);
        }
        self.substitute_costs(profile);
        self.make_room_for_hint()
    }

    /// The work of a call that needs no search.
    pub(super) fn size(&self) -> usize {
        self.hint.len() + self.limits.len() + self.templates.len() + self.interaction_count / 16
    }

    /// All that a call's answer depends on, with the hint. `None` where that is more than floats hold.
    pub(super) fn state(&self) -> Option<Vec<f64>> {
        let program = &self.program;
        let ranges = program.bounds.iter().copied().chain(program.rows.iter().map(|row| (row.lower, row.upper)));
        let is_plain = !program.coarse && program.rows.iter().all(|row| !row.varies && !row.coarse);
        is_plain
            .then(|| ranges.flat_map(<[f64; 2]>::from).chain(program.costs.iter().chain(&self.hint).copied()).collect())
    }

    fn substitute_costs(&mut self, profile: &[f64]) {
        let program = &mut self.program;
        let (mut magnitude, mut rivals_are_whole) = (self.curved_size, true);
        for (j, interactions) in self.interactions.iter().enumerate() {
            let (mut cost, mut size) = (self.costs[j], self.costs[j].abs());
            for &(rival, value) in interactions {
                let played = profile[rival.index()];
                (cost, size) = (cost + value * played, size + (value * played).abs());
                rivals_are_whole &= is_integer(played);
            }
            (program.costs[j], program.cost_sizes[j]) = (cost, size);
            let (lower, upper) = program.widest[j];
            magnitude += size * if upper > -lower { upper } else { -lower };
        }
        program.gap = self.step.filter(|_| rivals_are_whole).map_or(self.gap, |step| STEP_SHARE * step);
        program.coarse = FLOAT_NOISE * magnitude > program.gap;
    }

    /// A strategy that is feasible within the rows' tolerances must stay so. Its rows move just far enough, so a
    /// deviation breaks none of them by more than the strategy does, and gains nothing from the tolerances.
    fn make_room_for_hint(&mut self) -> bool {
        if !self.program.is_in_domain(&self.hint) {
            return false;
        }
        let mut needs_room = false;
        for row in &self.program.rows {
            let (activity, size) = row.activity(&self.hint);
            let violation = (row.lower - activity).max(activity - row.upper);
            if violation > row.tolerance + row.rounding(size) {
                return false;
            }
            needs_room |= violation > row.rounding(size);
        }
        if needs_room {
            for row in &mut self.program.rows {
                let (activity, _) = row.activity(&self.hint);
                (row.lower, row.upper) = (row.lower.min(activity), row.upper.max(activity));
            }
        }
        true
    }
}

/// The place of a variable's linear term, which is added if it is missing.
fn place_of(terms: &mut Vec<(u32, f64)>, variable: u32) -> usize {
    terms.iter().rposition(|&(j, _)| j == variable).unwrap_or_else(|| {
        terms.push((variable, 0.0));
        terms.len() - 1
    })
}

/// The integers nearest inside the sides, which may be off by the tolerance.
pub(super) fn whole_sides((lower, upper): Range, tolerance: f64) -> Range {
    (
        if is_integer(lower) { lower } else { (lower - tolerance).ceil() },
        if is_integer(upper) { upper } else { (upper + tolerance).floor() },
    )
}

/// Where a call puts the sides of the coupling rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Margin {
    None,
    /// Those of inequalities that are not `whole` move by this many times the row's largest coefficient.
    Inwards(f64),
    /// Those of linear rows with continuous variables move by the noise in the rivals' values.
    Outwards,
}

impl Rivals {
    fn load(&self, game: &Game, (profile, loads): View<'_>) -> Load {
        match self {
            Rivals::Listed(terms) if terms.products.is_empty() => position::load(&terms.linear, profile),
            Rivals::Listed(terms) => (terms.value(profile), terms.magnitude(|rival| profile[rival.index()].abs())),
            Rivals::Rest(id, place, own) => {
                let whole =
                    loads.map_or_else(|| position::load(&game.row(*id).form.linear, profile), |loads| loads[*place]);
                (whole.0 - position::load(own, profile).0, whole.1)
            }
        }
    }
}

impl Limit {
    fn apply(&self, taken: f64, bounds: &mut Range) {
        let (mut lower, mut upper) = whole_sides((self.sides.0 - taken, self.sides.1 - taken), self.tolerance);
        if self.factor != 1.0 {
            let (first, second) = (lower / self.factor, upper / self.factor);
            (lower, upper) = whole_sides(if self.factor > 0.0 { (first, second) } else { (second, first) }, 0.0);
        }
        *bounds = (if lower > bounds.0 { lower } else { bounds.0 }, if upper < bounds.1 { upper } else { bounds.1 });
    }
}

impl Template {
    fn apply(&self, game: &Game, view: View<'_>, margin: Margin, row: &mut Constraint) {
        (row.lower, row.upper) = self.sides;
        if !row.couples {
            return;
        }
        if !self.interactions.is_empty() {
            row.terms.copy_from_slice(&self.terms);
            for &(place, rival, value) in &self.interactions {
                row.terms[place].1 += value * view.0[rival.index()];
            }
            row.whole = self.whole && row.terms.iter().all(|&(_, value)| is_integer(value));
        }
        let (taken, size) = self.rivals.load(game, view);
        let mut sides = (self.sides.0 - taken, self.sides.1 - taken);
        (row.noise, row.tolerance) = (0.0, self.tolerance);
        if row.whole {
            sides = whole_sides(sides, self.tolerance);
        } else if let Margin::Inwards(margin) = margin
            && !self.whole
            && self.sides.0 != self.sides.1
        {
            let slack = margin * self.largest_coefficient;
            (sides, row.tolerance) = ((sides.0 + slack, sides.1 - slack), row.tolerance.min(slack * BLOCKING_SHARE));
        } else if row.continuous && !row.products.is_empty() {
            // Room in a curved row is worth its square root.
            row.noise = FLOAT_NOISE * size;
        } else if row.continuous {
            row.noise = (FLOAT_NOISE * size).max((SOLVE_NOISE * size).min(BLOCKING_SHARE * self.tolerance));
            sides = if margin == Margin::Outwards { (sides.0 - row.noise, sides.1 + row.noise) } else { sides };
        } else {
            // Rivals' continuous values come from a linear solve, whose last digits must block no one.
            let error = (SOLVE_NOISE * (size + self.largest_coefficient)).min(BLOCKING_SHARE * self.tolerance);
            let blocking = if self.is_discrete { 0.0 } else { error };
            (sides, row.noise) = ((sides.0 - blocking, sides.1 + blocking), FLOAT_NOISE * size);
        }
        (row.lower, row.upper) = sides;
    }
}
