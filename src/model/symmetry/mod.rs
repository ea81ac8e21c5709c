//! Symmetry among players, bins and colours.
//!
//! A *symmetry* is a permutation of the variables that takes each player's to one player's, and leaves the bounds,
//! objectives, rows, terms, score and filters as they are. It takes an equilibrium to one with the same regrets and score.
//! So of all profiles that the symmetries lead to from one, its *orbit*, the search needs only that whose integers come
//! last in lexicographic order. That one is at least as late as its image under each symmetry, which a linear row states.
//!
//! These rows restrict profiles and never deviations: they bind no player, and the verifier does not know them. A listing
//! gets the rest of each orbit back in `parallel/orbits.rs`.

mod generators;
mod graph;
#[cfg(test)]
mod tests;

use crate::game::{Game, Method, Number, Polynomial, Question, Settings, VarId};

/// The largest coefficient of a row that orders profiles. Far larger ones would be lost in an LP solver's tolerances.
const LARGEST_WEIGHT: f64 = 16_384.0;

/// The most work for finding symmetries. Any one equilibrium is often found with no tree, so that question affords less.
const MOST_WORK: usize = 1 << 22;
const MOST_WORK_FOR_ANY: usize = 1 << 18;

/// Each variable that it moves, in ascending order, with its image.
#[derive(Clone, Debug)]
pub(crate) struct Symmetry(Vec<(VarId, VarId)>);

impl Symmetry {
    /// Whether a run may leave out profiles by symmetry. A certificate would need a proof of it, a leader's choices are
    /// valued one by one, and a checkpoint may be resumed by a run that finds other symmetries or none.
    pub(crate) fn suits(game: &Game, settings: &Settings) -> bool {
        let has_files = settings.certificate.is_some() || settings.checkpoint.is_some() || settings.resume.is_some();
        !has_files && game.leader().is_none() && settings.method == Method::Auto && settings.drawing().is_none()
    }

    /// Some symmetries, of which each moves an integer variable. They need not generate all that there are. A listing
    /// with continuous variables gets none, since it could not tell the images of its points apart exactly.
    pub(super) fn find(game: &Game, settings: &Settings) -> Vec<Symmetry> {
        let is_wanted = settings.symmetry && (settings.question != Question::All || game.is_pure_integer());
        let most_work = if settings.question == Question::Any { MOST_WORK_FOR_ANY } else { MOST_WORK };
        if is_wanted && Symmetry::suits(game, settings) { generators::find(game, most_work) } else { Vec::new() }
    }

    /// The profile in which each variable has the value that its image has in this one.
    pub(crate) fn apply(&self, profile: &[f64]) -> Vec<f64> {
        let mut image = profile.to_vec();
        self.0.iter().for_each(|&(from, to)| image[from.index()] = profile[to.index()]);
        image
    }

    /// A polynomial that is not negative if the profile's integers are lexicographically no earlier than those that
    /// `apply` gives. It compares the first few places, each with a weight that outweighs all later ones together.
    pub(super) fn order(&self, game: &Game) -> Polynomial {
        let values = |id: VarId| game.variable(id).upper.float() - game.variable(id).lower.float() + 1.0;
        // Where two variables are exchanged, the second place matters only if they are equal, and then decides nothing.
        let is_repeat = |from: VarId, to: VarId| to < from && self.0.binary_search(&(to, from)).is_ok();
        let places = self.0.iter().filter(|&&(from, to)| is_free_integer(game, from) && !is_repeat(from, to));
        let (mut order, mut largest) = (Polynomial::default(), 1.0);
        for &(from, to) in places {
            if !order.linear.is_empty() {
                largest *= values(from);
                if largest > LARGEST_WEIGHT {
                    break;
                }
                order = order.scaled(&Number::printed(values(from)));
            }
            order.linear.extend([(from, Number::ONE), (to, Number::from(-1))]);
        }
        order.normalize();
        order
    }
}

fn is_free_integer(game: &Game, id: VarId) -> bool {
    let variable = game.variable(id);
    variable.integer && variable.lower != variable.upper
}
