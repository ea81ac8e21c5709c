//! The words for an answer about a leader, which say what that answer assumes of the players.

use super::text::{allowance, figure, harmless};
use super::{Solution, Status};

/// `None` for a game with no leader, or an answer that holds no choice and reads as any other does.
pub(super) fn headline(solution: &Solution) -> Option<String> {
    let (name, settings) = (harmless(solution.game.leader_name()?), &solution.settings);
    let within = allowance(solution.epsilon(), solution.alpha());
    let liking = if settings.pessimistic { "least" } else { "best" };
    let assumed = format!("if the players settle in the equilibrium{within} that it likes {liking}");
    Some(match (solution.status(), solution.stop_reason()) {
        (Status::Equilibrium, Some(reason)) => {
            format!(
                "Stopped early ({}). This is the best choice of \"{name}\" so far, {assumed}.",
                harmless(&reason.to_string())
            )
        }
        (Status::Equilibrium, None) if settings.gap > 0.0 => {
            format!(
                "Found a choice of \"{name}\" that is at most {}% from the best, {assumed}.",
                figure(100.0 * settings.gap)
            )
        }
        (Status::Equilibrium, None) => format!("Found the best choice of \"{name}\", {assumed}."),
        (Status::NoEquilibrium, _) if solution.game.outcome_rows().is_empty() => {
            format!("No choice of \"{name}\" leads to a pure equilibrium{within}.")
        }
        (Status::NoEquilibrium, _) if settings.pessimistic => {
            format!("No choice of \"{name}\" leads to pure equilibria{within} that all meet its constraints.")
        }
        (Status::NoEquilibrium, _) => {
            format!("No choice of \"{name}\" leads to a pure equilibrium{within} that meets its constraints.")
        }
        _ => return None,
    })
}

pub(super) fn worst_case(solution: &Solution) -> Option<String> {
    let (worst, promised) = (solution.worst_case()?, figure(solution.score()?));
    let (score, has_doubt) = (figure(worst.score), worst.meets_constraints != Some(true));
    let value = match (worst.is_proved, score == promised) {
        (true, true) => "At that choice, no equilibrium gives the leader a worse score.".to_owned(),
        (true, false) => {
            format!("At that choice, the equilibrium that is worst for the leader gives it {score}, not {promised}.")
        }
        (false, _) => {
            format!("At that choice, the worst equilibrium found gives the leader {score}, and there may be worse.")
        }
    };
    let rows = match worst.meets_constraints {
        Some(true) => "",
        Some(false) => " Some equilibrium there breaks its constraints.",
        None => " It is undecided whether all equilibria there meet its constraints.",
    };
    let is_integer = solution.game.leader_variables().iter().all(|&id| solution.game.variable(id).integer);
    let advice = if is_integer && (score != promised || has_doubt) { " --pessimistic plans for that." } else { "" };
    Some(format!("{value}{rows}{advice}"))
}

/// In a market with on/off decisions, choices without an equilibrium are the rule, and the answer must not hide them.
pub(super) fn skipped_choices(solution: &Solution) -> Option<String> {
    let game = &solution.game;
    let is_lumpy = game.followers().iter().flat_map(|player| &player.variables).any(|&id| game.variable(id).integer);
    (game.leader().is_some() && game.auctioneer().is_some() && is_lumpy && solution.epsilon() == Some(0.0)).then(|| {
        "A choice at which no prices leave every player content does not count. --epsilon admits those that come near.".to_owned()
    })
}
