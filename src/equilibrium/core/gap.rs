//! How near to the best score a ranking is proved. The gap has the scale of the quantity that is ranked.

use crate::game::{Game, Polynomial, Quadratic, Question, VarId, tolerance};

/// A bound on the score gives away the rounding of the rows, of the products' ranges and of its own sum, both ways.
const ROUNDINGS_IN_A_BOUND: f64 = 8.0;

#[derive(Clone, Copy)]
pub(super) struct Gap {
    /// The gap is this share of the score's size.
    share: f64,
    /// The size below which the gap no longer shrinks.
    least_size: f64,
    /// Scores differ between profiles by whole multiples of this.
    step: Option<f64>,
}

impl Gap {
    /// For an expression, or else for welfare. Integer profiles are ranked exactly.
    pub(super) fn of_ranking(game: &Game, expression: Option<&Polynomial>) -> Gap {
        let ranked = expression.map_or_else(|| game.social_cost(), Polynomial::clone);
        let is_integer = ranked.variables().all(|id| game.variable(id).integer);
        let step = is_integer.then(|| ranked.step()).map(|step| if step.is_zero() { 1.0 } else { step.float() });
        if game.is_pure_integer() {
            return Gap { share: 0.0, least_size: 0.0, step };
        }
        let form = ranked.floats();
        // What cancels in welfare still has its rounding in the players' costs.
        let of_costs = || game.players().iter().map(|player| continuous_size(game, &player.cost)).sum();
        let size = if expression.is_some() { continuous_size(game, &form) } else { of_costs() };
        Gap { share: tolerance::GAP, least_size: least_size(game.scales().unit(&form), size), step }
    }

    /// For the least ε or sum of regrets, which are in the units of the players' costs, or the least α, which has none.
    pub(super) fn of_closest(game: &Game, question: Question) -> Gap {
        if game.is_pure_integer() {
            return Gap { share: tolerance::INTEGER_GAP, least_size: 0.0, step: None };
        }
        let costs = game.players().iter().filter(|_| question != Question::ClosestRelative);
        let least_size = costs
            .map(|it| least_size(game.scales().unit(&it.own_cost), continuous_size(game, &it.own_cost)))
            .fold(0.0, |all: f64, own| if question == Question::ClosestTotal { all + own } else { all.max(own) });
        Gap { share: tolerance::GAP, least_size, step: None }
    }

    /// The gap next to this score.
    pub(super) fn at(self, score: f64) -> f64 {
        self.share * score.abs().max(self.least_size)
    }

    /// The step between scores, if floats of this size can tell it.
    pub(super) fn step(self, score: f64) -> Option<f64> {
        self.step.filter(|&step| step > tolerance::rounding(score.abs()))
    }
}

/// It is 1, less for a small unit, and more where the monomials have such a size that their rounding would keep the gap
/// open.
fn least_size(unit: f64, size: f64) -> f64 {
    unit.min((tolerance::rounding(ROUNDINGS_IN_A_BOUND * size) / tolerance::GAP).max(1.0))
}

/// The size of the monomials that have a continuous factor. The others do not count, since branching fixes them.
fn continuous_size(game: &Game, form: &Quadratic) -> f64 {
    let (mut continuous, is_continuous) = (form.clone(), |id: VarId| !game.scales().is_discrete(id));
    continuous.linear.retain(|term| is_continuous(term.0));
    continuous.products.retain(|term| is_continuous(term.0) || is_continuous(term.1));
    continuous.magnitude(|id| game.variable(id).reach())
}
