//! The log of a search, as records of a certificate.
//!
//! A deduction is a split of the box and a leaf for the part that is cut off. Where floats are not exact, a leaf is
//! written, and has an effect, only if the checker's own rule accepts it. So no rounding error can spoil a certificate.

use std::ops::Range;
use std::sync::Arc;

use super::{Goal, Space, Subject};
use crate::certificate::{self, Fact, Model, Premises, Rule, Split, Step, Title, Whole};
use crate::engine::{Literal, Origin, ProofLog, Reason};
use crate::game::interval::Interval;
use crate::game::{Number, Polynomial, Relation};

/// The largest weight of a sum is scaled to about this before all are rounded to integers.
const LARGEST_WEIGHT: f64 = 1e10;

pub(crate) struct Log {
    model: Arc<Model>,
    rule: Rule,
    premises: Premises,
    /// For each of the game's rows: the certificate's rows, and their size in the units of its `form`.
    rows: Vec<(Range<usize>, Relation, f64)>,
    /// The same size for each player's cost, and for the score.
    cost_units: Vec<f64>,
    score_unit: f64,
    is_exact: bool,

    /// The record in hand.
    bounds: Vec<(i64, i64)>,
    steps: String,
    has_split: bool,
    is_void: bool,
    /// The last leaf of several facts.
    last: Vec<(Whole, Fact)>,
}

impl Log {
    pub(crate) fn new(model: Arc<Model>, space: &Space) -> Log {
        let (game, mut count) = (&space.game, 0);
        let unit = |polynomial: &Polynomial| Some(polynomial.step()).filter(|it| !it.is_zero()).unwrap_or(Number::ONE);
        let rows = game.rows().iter().map(|row| {
            let first = count;
            count += 1 + usize::from(row.relation == Relation::Equal);
            (first..count, row.relation, if row.whole { 1.0 } else { unit(&row.body).float() })
        });
        let own = |id| unit(&game.player(id).objective.terms_with(|variable| game.owner(variable) == id)).float();
        let (subject, score_unit) = match space.subject {
            Subject::Goal(Goal::Equilibrium) => (certificate::Subject::Equilibrium, unit(&game.social_cost()).float()),
            Subject::Goal(_) => (certificate::Subject::Feasibility, 1.0),
            Subject::Response(player) => (certificate::Subject::Response(player.index()), own(player)),
        };
        Log {
            rule: Rule::new(&model),
            premises: Premises { subject, cutoff: None },
            rows: rows.collect(),
            cost_units: game.player_ids().map(own).collect(),
            score_unit,
            is_exact: game.rows().iter().all(|row| row.whole && row.form.products.is_empty())
                && game.players().iter().all(|player| player.cost_step.is_some()),

            bounds: Vec::new(),
            steps: String::new(),
            has_split: false,
            is_void: true,
            last: Vec::new(),
            model,
        }
    }

    /// Appends the record, unless it leaves its whole box open.
    pub(crate) fn finish(&mut self, out: &mut Vec<u8>) {
        if !std::mem::replace(&mut self.is_void, true) {
            let Premises { subject, cutoff } = self.premises.clone();
            Title::tree(&self.model, subject, cutoff, &self.bounds).write_record(&self.steps, out);
        }
    }

    /// The tree so far.
    pub(crate) fn steps(&self) -> &str {
        &self.steps
    }

    /// Wants what the player would rather have than this profile.
    pub(crate) fn challenge(&mut self, profile: &[i64]) {
        if let certificate::Subject::Response(player) = self.premises.subject {
            self.premises = Premises::response(&self.model, player, profile);
        }
    }

    /// Wants only what is better than this equilibrium.
    pub(super) fn beat(&mut self, profile: &[f64]) {
        let score = self.model.score.value(&profile.iter().map(|&value| value as i64).collect::<Vec<_>>());
        self.premises.cutoff = self.premises.cutoff.take().into_iter().chain([score]).min();
    }

    pub(super) fn list(&mut self) {
        Step::Listed.write(&mut self.steps);
    }

    fn leaf(&self, sum: Vec<(f64, Origin)>) -> Option<Vec<(Whole, Fact)>> {
        let mut facts = Vec::with_capacity(sum.len());
        for (weight, origin) in sum {
            let (unit, fact) = match origin {
                Origin::Unknown => return None,
                Origin::Implicit => continue,
                Origin::Row(row, is_upper) => {
                    let (places, relation, unit) = &self.rows[row.index()];
                    let absent = if is_upper { Relation::AtLeast } else { Relation::AtMost };
                    let place =
                        (*relation != absent).then_some(if is_upper { places.start } else { places.end - 1 })?;
                    (*unit, Fact::Row(place))
                }
                Origin::Score => (self.score_unit, Fact::Score),
                Origin::Move(changes) => {
                    (self.cost_units[self.model.owners[changes.first()?.0]], Fact::Move(changes.to_vec()))
                }
            };
            facts.push((weight * unit, fact));
        }
        if facts.len() == 1 {
            return facts.pop().map(|(_, fact)| vec![(Whole::ONE, fact)]);
        }
        let scale = LARGEST_WEIGHT / facts.iter().map(|fact| fact.0).fold(0.0, f64::max);
        let rounded = facts.into_iter().filter_map(|(weight, fact)| Some((Whole::nearest(weight * scale)?, fact)));
        Some(rounded.filter(|fact| fact.0.is_positive()).collect())
    }

    fn integers(&self, bounds: &[Interval]) -> Vec<(i64, i64)> {
        bounds[..self.model.bounds.len()].iter().map(|&(lower, upper)| (lower as i64, upper as i64)).collect()
    }
}

impl ProofLog for Log {
    fn begin(&mut self, bounds: &[Interval]) {
        self.bounds = self.integers(bounds);
        self.steps.clear();
        self.last.clear();
        (self.has_split, self.is_void) = (false, false);
    }

    fn follow(&mut self, incumbent: f64) {
        if self.premises.subject == certificate::Subject::Equilibrium && self.model.is_ranked() {
            self.premises.cutoff =
                self.premises.cutoff.take().into_iter().chain(self.model.score_at_most(incumbent)).min();
        }
    }

    fn split(&mut self, literal: Literal) {
        self.has_split = true;
        Step::Split(split_of(literal)).write(&mut self.steps);
    }

    fn leave_open(&mut self) {
        self.is_void |= !self.has_split;
        Step::Open.write(&mut self.steps);
    }

    fn write_leaf(&mut self, part: Option<Literal>, bounds: &[Interval], reason: Reason) -> bool {
        let (sum, is_sure) = match reason {
            Reason::None => return false,
            Reason::Fact(origin) => (vec![(1.0, origin)], self.is_exact),
            Reason::Checked(sum) => (sum, false),
        };
        let Some(leaf) = self.leaf(sum).filter(|leaf| !leaf.is_empty()) else { return false };
        if !is_sure {
            let mut bounds = bounds.to_vec();
            part.iter().for_each(|part| bounds[part.column()] = part.applied(bounds[part.column()]));
            if self.rule.apply(&self.model, &self.premises, &self.integers(&bounds), &leaf).is_err() {
                return false;
            }
        }
        part.into_iter().for_each(|part| self.split(part));
        if leaf == self.last { Step::Same } else { Step::Leaf(&leaf) }.write(&mut self.steps);
        if leaf.len() > 1 {
            self.last = leaf;
        }
        true
    }

    fn can_split(&self, column: usize) -> bool {
        column < self.model.bounds.len()
    }
}

fn split_of(literal: Literal) -> Split {
    let part = if literal.is_upper() { Split::AtMost } else { Split::AtLeast };
    part(literal.column(), literal.value() as i64)
}
