//! Multiplies out the long sums that a game stores once, in each objective, row, score and filter to which that gives
//! degree two, if memory allows.

use crate::game::{Function, Game, Polynomial, RevisedRow, RevisedSelection, Revision, Row, Term, VarId};

/// The most monomials that this may make.
pub(super) const MOST_MONOMIALS: usize = 3_000_000;

/// `None` if nothing can be multiplied out.
pub(crate) fn expanded(game: &Game) -> Option<Game> {
    let sums = Sums::of(game)?;
    let rows = game.rows().iter().chain(&game.selection().filters).map(|row| &row.body);
    let all = game.players().iter().map(|player| &player.objective).chain(rows).chain(&game.selection().score);
    let monomials: usize = all.filter(|it| sums.can_expand(it)).map(|it| sums.expanded_length(it)).sum();
    let row = |row: &Row| {
        let revised = row.revisable();
        RevisedRow { difference: sums.expand(&revised.difference).unwrap_or(revised.difference), ..revised }
    };
    (1..=MOST_MONOMIALS).contains(&monomials).then(|| {
        game.revised(Revision {
            variables: game.variables().iter().cloned().map(Some).collect(),
            objectives: game.players().iter().map(|player| sums.expand(&player.objective)).collect(),
            kept_rows: Vec::new(),
            rows: game.rows().iter().map(row).collect(),
            selection: RevisedSelection {
                score: game.selection().score.as_ref().map(|it| sums.expand(it).unwrap_or_else(|| it.clone())),
                filters: game.selection().filters.iter().map(row).collect(),
            },
        })
    })
}

/// The terms that only name a polynomial in the variables.
struct Sums<'a> {
    game: &'a Game,
    /// By quantity, the polynomial that it names.
    named: Vec<Option<&'a Polynomial>>,
}

impl<'a> Sums<'a> {
    /// `None` if there is no such term.
    fn of(game: &'a Game) -> Option<Sums<'a>> {
        let named = |id: VarId| {
            let is_sum = |term: &&Term| term.function == Function::Identity && !game.has_term_in(&term.form);
            game.term(id).filter(is_sum).map(|term| &term.argument)
        };
        let named: Vec<_> = (0..game.quantities()).map(VarId::new).map(named).collect();
        named.iter().any(Option::is_some).then_some(Sums { game, named })
    }

    /// Whether the polynomial has terms, all of them sums, and has degree two once they are multiplied out.
    fn can_expand(&self, polynomial: &Polynomial) -> bool {
        let mut terms = polynomial.variables().filter(|&id| self.game.term(id).is_some()).peekable();
        let mut factors = polynomial.products.iter().flat_map(|((a, b), _)| [a, b]);
        terms.peek().is_some()
            && terms.all(|id| self.named[id.index()].is_some())
            && factors.all(|id| self.named[id.index()].is_none_or(|sum| sum.products.is_empty()))
    }

    fn expanded_length(&self, polynomial: &Polynomial) -> usize {
        let length = |id: VarId| self.named[id.index()].map_or(1, |sum| 1 + sum.linear.len() + sum.products.len());
        let products = polynomial.products.iter().map(|((a, b), _)| length(*a) * length(*b));
        polynomial.linear.iter().map(|(id, _)| length(*id)).chain(products).sum()
    }

    fn expand(&self, polynomial: &Polynomial) -> Option<Polynomial> {
        self.can_expand(polynomial).then(|| polynomial.substituted(|id| self.named[id.index()]))
    }
}
