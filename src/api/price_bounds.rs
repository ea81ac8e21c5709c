//! Prices are sought within bounds. This says where an answer rests on those that the user has stated, and takes back what
//! would rest on those that were chosen for lack of any.

use super::text::figure;
use super::{Solution, Status};
use crate::equilibrium::Problem;
use crate::game::{Allowance, Game, Method, Question, Relation, Variable};
use crate::response::market::Exchange;

pub(super) fn qualify(solution: &mut Solution, problem: &Problem) {
    let is_exact = solution.epsilon() == Some(0.0) && solution.alpha() == Some(1.0);
    let speaks_of_all = match solution.status() {
        Status::Equilibrium => solution.question != Question::Any && !(solution.question.is_closest() && is_exact),
        Status::NoEquilibrium => true,
        Status::Infeasible => has_price_in_row(&problem.stated),
        Status::Unknown => solution.bound().is_some(),
    };
    let limiting = if speaks_of_all { limiting(solution, problem) } else { Vec::new() };
    let range =
        |it: &Variable| format!("`{}` from {} to {}", it.name, figure(it.lower.float()), figure(it.upper.float()));
    if let Some(price) = limiting.iter().find(|price| price.derived != (false, false)) {
        solution.retract(format!(
            "prices were sought only within bounds, such as {}; give each market `lower` and `upper` for a proof within them",
            range(price)
        ));
    } else if let Some(price) =
        limiting.first().filter(|_| solution.status() != Status::Equilibrium && solution.is_complete())
    {
        solution.warnings.push(format!(
            "this holds for prices within their stated bounds, such as {}; wider ones may change it",
            range(price)
        ));
    } else if let Some(price) = always_positive(&problem.stated).filter(|_| solution.status() == Status::Infeasible) {
        solution
            .warnings
            .push(format!("the price `{}` cannot be 0, so its market must clear with no slack", price.name));
    }
}

/// For a search that is sure to end with an answer that must be taken back, the remedy.
pub(super) fn warning(problem: &Problem) -> Option<String> {
    let game = &problem.stated;
    let price = game.prices().iter().map(|&id| game.variable(id)).find(|price| price.derived != (false, false))?;
    (problem.settings.question != Question::Any && Exchange::detect(&problem.centred).is_none()).then(|| {
        format!("the answer will not be complete unless the market of `{}` gets `lower` and `upper`", price.name)
    })
}

/// The prices whose bounds may matter. Where players meet only in markets, the best prices maximize a concave function,
/// so bounds that they do not touch change nothing.
fn limiting<'a>(solution: &Solution, problem: &'a Problem) -> Vec<&'a Variable> {
    let (game, settings) = (&*problem.stated, &problem.settings);
    let has_slack = || game.markets().any(|(_, row)| game.rows()[row].relation != Relation::Equal);
    let is_concave = match settings.question {
        // A price is 0 where there is slack, which the concave function does not know. It serves if no tree was needed.
        Question::ClosestTotal => !has_slack() || (solution.stats().nodes(), solution.stats().cuts()) == (1, 0),
        Question::ClosestAbsolute | Question::ClosestRelative => false,
        _ => Allowance::of(settings) == Allowance::NONE && *game.selection() == Default::default(),
    };
    let suits = |it: Exchange| {
        !matches!(settings.question, Question::Best | Question::Worst) || it.has_linear_welfare(&problem.centred)
    };
    let is_searched = settings.price_search && settings.method == Method::Auto;
    match solution.equilibria().first().or(solution.nearest()) {
        Some(shown) if is_concave && is_searched && Exchange::detect(&problem.centred).is_some_and(suits) => {
            game.prices_at_bounds(shown.values())
        }
        _ => game.prices().iter().map(|&price| game.variable(price)).collect(),
    }
}

fn has_price_in_row(game: &Game) -> bool {
    let in_rows = game.closure(game.stated_rows().iter().flat_map(|row| row.form.variables()));
    in_rows.into_iter().any(|id| game.is_price(id))
}

/// A price that cannot be 0, and so leaves its inequality no slack.
fn always_positive(game: &Game) -> Option<&Variable> {
    let inequalities = game.markets().filter(|&(_, row)| game.rows()[row].relation != Relation::Equal);
    inequalities.map(|(price, _)| game.variable(price)).find(|price| price.lower.float() > 0.0)
}
