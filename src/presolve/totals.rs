//! Multiplies out the long sums that a game stores once, where that gives it degree two and memory allows.

use crate::game::{Function, Game, Polynomial, RevisedRow, Revision, Row, VarId};

/// The most terms that this may make.
const MOST_TERMS: usize = 3_000_000;

/// `None` if the game has no terms, or must keep them.
pub(crate) fn expanded(game: &Game) -> Option<Game> {
    let sum = |id: VarId| game.term(id).map(|term| &term.argument);
    let length = |id: VarId| sum(id).map_or(1, |sum| 1 + sum.linear.len() + sum.products.len());
    let is_sum = game
        .graph()
        .iter()
        .all(|it| it.function == Function::Identity && it.form.variables().all(|id| sum(id).is_none()));
    if !game.has_terms() || !is_sum || *game.selection() != Default::default() {
        return None;
    }
    let (mut terms, all) =
        (0, game.players().iter().map(|it| &it.objective).chain(game.rows().iter().map(|it| &it.body)));
    for Polynomial { linear, products, .. } in all {
        if products.iter().flat_map(|((a, b), _)| [a, b]).any(|&id| sum(id).is_some_and(|sum| !sum.products.is_empty()))
        {
            return None;
        }
        terms += linear
            .iter()
            .map(|it| length(it.0))
            .chain(products.iter().map(|((a, b), _)| length(*a) * length(*b)))
            .sum::<usize>();
    }
    let row = |row: &Row| {
        let revised = row.revisable();
        RevisedRow { difference: revised.difference.substituted(sum), ..revised }
    };
    (terms <= MOST_TERMS).then(|| {
        game.revised(Revision {
            variables: game.variables().iter().cloned().map(Some).collect(),
            objectives: game.players().iter().map(|player| Some(player.objective.substituted(sum))).collect(),
            kept_rows: Vec::new(),
            rows: game.rows().iter().map(row).collect(),
        })
    })
}
