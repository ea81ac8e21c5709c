//! Expectations of polynomials with terms.
//!
//! The mean of a term is not the term of the means, so all draws must be gone through. But a monomial needs only the
//! draws of the players who own something under it.

use std::collections::BTreeMap;

use crate::game::{Game, PlayerId, Polynomial, Quadratic, Trouble, VarId};

/// The most combinations of strategies that are gone through for one part.
const MOST_CELLS: usize = 1 << 22;

/// The monomials of a polynomial that the same players' draws move.
pub(super) struct Part {
    /// In ascending order.
    pub(super) players: Vec<PlayerId>,
    pub(super) polynomial: Polynomial,
    form: Quadratic,
    /// The terms under it, in ascending order.
    terms: Vec<VarId>,
}

/// The parts of a polynomial, if just those players draw for whom `draws` holds. The constant is in that of nobody.
pub(super) fn split(game: &Game, polynomial: &Polynomial, draws: impl Fn(PlayerId) -> bool) -> Vec<Part> {
    let players_of = |factors: &[VarId]| {
        let mut players: Vec<PlayerId> = factors.iter().flat_map(|&id| game.owners(id)).copied().collect();
        players.retain(|&id| draws(id));
        players.sort_unstable();
        players.dedup();
        players
    };
    let mut parts = BTreeMap::from([(Vec::new(), Polynomial::from(polynomial.constant.clone()))]);
    for monomial in &polynomial.linear {
        parts.entry(players_of(&[monomial.0])).or_default().linear.push(monomial.clone());
    }
    for monomial @ ((first, second), _) in &polynomial.products {
        parts.entry(players_of(&[*first, *second])).or_default().products.push(monomial.clone());
    }
    let part = |(players, polynomial): (Vec<PlayerId>, Polynomial)| {
        let mut terms = game.closure(polynomial.variables());
        terms.retain(|&id| game.term(id).is_some());
        Part { players, form: polynomial.floats(), terms, polynomial }
    };
    parts.into_iter().map(part).collect()
}

impl Part {
    /// Brings its terms among the values of all quantities up to date, and returns its value.
    pub(super) fn value(&self, game: &Game, values: &mut [f64]) -> f64 {
        game.refresh(&self.terms, values);
        self.form.value(values)
    }
}

/// The number of combinations of strategies, if each player has so many and they are few enough to go through.
pub(super) fn count_cells(mut counts: impl Iterator<Item = usize>) -> Result<usize, Trouble> {
    let cells = counts.try_fold(1_usize, |cells, count| cells.checked_mul(count).filter(|&it| it <= MOST_CELLS));
    cells.ok_or_else(|| {
        Trouble::TooLarge(format!("one term depends on more than {MOST_CELLS} combinations of strategies"))
    })
}

/// Visits each combination of strategies by their ranks. The last player's changes fastest.
pub(crate) fn each_cell(
    counts: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), Trouble>,
) -> Result<(), Trouble> {
    let mut ranks = vec![0; counts.len()];
    for _ in 0..count_cells(counts.iter().copied())? {
        visit(&ranks)?;
        for (rank, &count) in ranks.iter_mut().zip(counts).rev() {
            *rank = (*rank + 1) % count;
            if *rank > 0 {
                break;
            }
        }
    }
    Ok(())
}
