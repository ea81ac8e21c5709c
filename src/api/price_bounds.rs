//! Prices are sought within bounds. This says where an answer rests on those that the user has stated, and takes back what
//! would rest on those that were chosen for lack of any.

use super::text::figure;
use super::{Solution, Status};
use crate::game::{Allowance, Game, Method, Question, Relation, Variable};
use crate::response::market::Exchange;
use crate::search::Problem;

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
            "prices were sought only within bounds, such as {}; state bounds for a proof within them",
            range(price)
        ));
    } else if let Some(price) =
        limiting.first().filter(|_| solution.status() != Status::Equilibrium && solution.is_complete())
    {
        solution.warnings.push(format!(
            "this holds for prices within their stated bounds, such as {}; wider ones may change it",
            range(price)
        ));
    }
}

/// The prices whose bounds may matter. Where players meet only in markets, the best prices maximize a concave function,
/// so bounds that they do not touch change nothing.
fn limiting<'a>(solution: &Solution, problem: &'a Problem) -> Vec<&'a Variable> {
    let (game, settings) = (&*problem.stated, &problem.settings);
    let has_slack = || game.markets().any(|(_, row)| game.rows()[row].relation != Relation::Equal);
    let is_concave = match settings.question {
        Question::ClosestTotal => !has_slack(),
        Question::ClosestAbsolute | Question::ClosestRelative => false,
        _ => Allowance::of(settings) == Allowance::NONE && *game.selection() == Default::default(),
    };
    let is_searched = settings.price_search && settings.method == Method::Auto;
    match solution.equilibria().first().or(solution.nearest()) {
        Some(shown) if is_concave && is_searched && Exchange::detect(&problem.centred).is_some() => {
            game.prices_at_bounds(shown.values())
        }
        _ => game.prices().iter().map(|&price| game.variable(price)).collect(),
    }
}

fn has_price_in_row(game: &Game) -> bool {
    let in_rows = game.closure(game.stated_rows().iter().flat_map(|row| row.form.variables()));
    in_rows.into_iter().any(|id| game.is_price(id))
}
