//! Claims of a result that contradict one another, whatever the game is.

use crate::api::Status;
use crate::api::claim::Claim;
use crate::game::Question;

pub(super) fn contradictions(claim: &Claim<'_>) -> impl Iterator<Item = String> {
    let rules = of_status(claim).into_iter().chain(of_question(claim)).chain(of_figures(claim));
    rules.filter(|(is_false, _)| *is_false).map(|(_, reason)| reason.to_owned())
}

/// Whether it is broken, and what to say then.
type Rule = (bool, &'static str);

fn of_status(claim: &Claim<'_>) -> Vec<Rule> {
    let (is, is_empty) = (|status| claim.status == Some(status), claim.equilibria.is_empty());
    let has_profile = claim.optimum.is_some() || claim.nearest.is_some() || !claim.cycle.is_empty();
    vec![
        (is(Status::Equilibrium) && is_empty, "the status is `equilibrium`, but none is listed"),
        (
            claim.status.is_some() && !is(Status::Equilibrium) && !is_empty,
            "equilibria are listed, but the status is not `equilibrium`",
        ),
        (is(Status::Unknown) && claim.is_complete(), "the status is `unknown`, so it is not complete"),
        (
            (is(Status::NoEquilibrium) || is(Status::Infeasible)) && claim.complete == Some(false),
            "the status claims a proof, but the result is not complete",
        ),
        (
            claim.is_complete() && (claim.stop_reason.is_some() || claim.unfinished.is_some()),
            "the result is called complete, but it has `stop_reason` or `unfinished`",
        ),
        (is(Status::Infeasible) && has_profile, "the status is `infeasible`, but the result gives a feasible profile"),
    ]
}

/// A figure that belongs to another question would be held to nothing. A result that names no question may have any.
fn of_question(claim: &Claim<'_>) -> Vec<Rule> {
    let asks_other_than = |questions: &[Question]| claim.asked().is_some_and(|asked| !questions.contains(&asked));
    vec![
        (
            claim.question.is_some_and(|question| !matches!(question, Question::Any | Question::Leader))
                && claim.question != claim.asked(),
            "`maximize` goes with the question `best`, and `minimize` with `worst`",
        ),
        (
            claim.leader_sense.is_none()
                && (claim.pessimistic || claim.worst_case.is_some() || claim.question == Some(Question::Leader)),
            "the result speaks of a leader, and the game has none",
        ),
        (
            claim.score.or(claim.score_bound).is_some() && !claim.is_scored(),
            "`score` and `score_bound` need `maximize` or `minimize`",
        ),
        (
            claim.welfare_bound.is_some() && (claim.is_scored() || asks_other_than(&[Question::Best, Question::Worst])),
            "`welfare_bound` needs a question that ranks by welfare",
        ),
        (
            claim.lower_bound.is_some()
                && asks_other_than(&[Question::ClosestAbsolute, Question::ClosestRelative, Question::ClosestTotal]),
            "`lower_bound` needs a question for the closest profile",
        ),
        (
            claim.total_regret.is_some() && asks_other_than(&[Question::ClosestTotal]),
            "`total_regret` needs the question `closest-total`",
        ),
        (
            claim.price_of_stability.is_some() && (claim.is_scored() || asks_other_than(&[Question::Best])),
            "`price_of_stability` needs the equilibrium of highest welfare",
        ),
        (
            claim.price_of_anarchy.is_some() && (claim.is_scored() || asks_other_than(&[Question::Worst])),
            "`price_of_anarchy` needs the equilibrium of lowest welfare",
        ),
    ]
}

fn of_figures(claim: &Claim<'_>) -> Vec<Rule> {
    let price = claim.price_of_stability.or(claim.price_of_anarchy);
    vec![
        (claim.gap.is_some_and(|gap| gap < 0.0), "`gap` is negative"),
        (
            claim.gap.is_some() && claim.welfare_bound.or(claim.score_bound).is_none(),
            "`gap` needs `welfare_bound` or `score_bound`",
        ),
        (
            claim.gap.or(claim.score).or(price).is_some() && claim.equilibria.is_empty(),
            "a gap, a score or a price needs an equilibrium, but none is listed",
        ),
        (price.is_some() && claim.optimum.is_none(), "a price needs `optimum`"),
        (price.is_some() && claim.complete == Some(false), "a price needs a complete result"),
    ]
}
