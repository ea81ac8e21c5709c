//! How much a deviation may gain at a profile that is still wanted. Every inference is weakened by this.

use super::{Goal, Problem, Subject};
use crate::engine::Column;
use crate::game::interval::{self, Interval};
use crate::game::{Allowance, Game, Player, PlayerId, Question, Settings};

/// With continuous variables the search keeps this share of the regret tolerance, so that a point on the edge of a
/// cut still passes the verifier.
const CONTINUOUS_SHARE: f64 = 0.25;

/// The regret that the question allows each player. It is not the slack of a row.
#[derive(Default)]
pub(crate) struct Slack {
    /// Whether the question admits regret beyond the tolerance.
    pub(crate) is_approximate: bool,
    /// Whether all players have one column, which is the score.
    pub(crate) is_score: bool,
    /// Whether each player has a column, and their sum is the score.
    pub(crate) is_summed: bool,
    /// By player, the part that is the same everywhere.
    constants: Vec<f64>,
    /// By player, the part that depends on the box or the incumbent, if any does. An auctioneer and a leader have none.
    columns: Vec<Column>,
}

impl Slack {
    pub(super) fn new(problem: &Problem, subject: Subject, mut add_column: impl FnMut() -> Column) -> Slack {
        let (game, settings) = (&problem.game, &problem.settings);
        if subject != Subject::Goal(Goal::Equilibrium) {
            return Slack { constants: vec![0.0; game.players().len()], ..Slack::default() };
        }
        let share = if game.is_pure_integer() { 1.0 } else { CONTINUOUS_SHARE };
        let is_score = settings.question == Question::ClosestAbsolute;
        let varies = settings.question.is_closest() || settings.alpha > 1.0;
        let constant = |(id, player): (PlayerId, &Player)| {
            let tolerance = if player.cost_step.is_some() { 0.0 } else { share * player.regret_tolerance };
            tolerance + if varies { 0.0 } else { in_box(player, game.allowance_of(id, Allowance::of(settings)), &[]) }
        };
        let shared = is_score.then(&mut add_column);
        Slack {
            is_approximate: is_approximate(settings),
            is_score,
            is_summed: settings.question == Question::ClosestTotal,
            constants: game.player_ids().zip(game.players()).map(constant).collect(),
            columns: game
                .followers()
                .iter()
                .filter(|_| varies)
                .map(|_| shared.unwrap_or_else(&mut add_column))
                .collect(),
        }
    }

    pub(crate) fn constant(&self, player: PlayerId) -> f64 {
        self.constants[player.index()]
    }

    /// The columns whose sum is the score, if the slack is that.
    pub(crate) fn score(&self) -> &[Column] {
        &self.columns[..if self.is_summed { self.columns.len() } else { usize::from(self.is_score) }]
    }

    pub(crate) fn column(&self, player: PlayerId) -> Option<Column> {
        self.columns.get(player.index()).copied()
    }

    /// The most that a deviation of the player gains at a wanted profile within these bounds of the columns.
    pub(crate) fn most(&self, game: &Game, player: PlayerId, bounds: &[Interval]) -> f64 {
        let varying = self.column(player).map_or(0.0, |column| bounds[column as usize].1);
        let step = game.player(player).cost_step.as_ref().filter(|_| !self.score().is_empty());
        self.constant(player) + step.map_or(varying, |step| (varying / step.float()).floor() * step.float())
    }
}

pub(crate) fn is_approximate(settings: &Settings) -> bool {
    Allowance::of(settings) != Allowance::NONE || settings.question.is_closest()
}

/// The regret that the player may have in the box. It never grows as the box or the allowance shrinks.
pub(crate) fn in_box(player: &Player, Allowance { epsilon, alpha }: Allowance, bounds: &[Interval]) -> f64 {
    let mut regret = epsilon;
    if alpha > 1.0 {
        // The largest regret that goes with a cost is convex in that cost, so the ends of its range decide.
        let (least, most) = interval::range(&player.cost, bounds);
        let above = (most - epsilon).max(0.0) * (1.0 - 1.0 / alpha);
        let shortfall = epsilon - least;
        let below = if shortfall > 0.0 { (shortfall + player.regret_tolerance) * (alpha - 1.0) } else { 0.0 };
        regret += above.max(below);
    }
    match &player.cost_step {
        Some(step) => ((regret + player.regret_tolerance) / step.float()).floor() * step.float(),
        None => regret,
    }
}
