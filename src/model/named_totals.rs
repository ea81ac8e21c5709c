//! Gives a variable to each long total through which a player's variables enter the objectives' products.
//!
//! A firm's output is such a total of its plants'. With a variable for it, revenue is one product and not one for each
//! pair of plants. The variable is its owner's and an equality of that owner defines it, so it follows the owner's
//! deviations and stays fixed in a rival's: the game has the same equilibria and regrets.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::totals::MOST_MONOMIALS;
use crate::game::{Function, Game, Number, Polynomial, VarId};

/// A total of fewer variables is left multiplied out.
const LEAST_PARTS: usize = 8;

/// The totals that have variables. These follow the game's own variables, in this order.
#[derive(Clone, Default)]
pub(crate) struct NamedTotals {
    /// In each, the first term is continuous and has the coefficient 1.
    sums: Vec<Polynomial>,
    bounds: Vec<(f64, f64)>,
}

/// One place where a variable is a factor.
struct Occurrence<'a> {
    /// The objective or the long sum that has it, and the other factor if it is in an objective.
    place: (usize, Option<VarId>),
    coefficient: &'a Number,
    is_square: bool,
}

impl Occurrence<'_> {
    /// The entry of the Hessian, or of the sum.
    fn weight(&self) -> Number {
        if self.is_square { self.coefficient + self.coefficient } else { self.coefficient.clone() }
    }
}

impl NamedTotals {
    /// The game with such variables, and their totals; `None` if it has no such total. Integer totals are left to the
    /// searches that know them.
    pub(crate) fn of(game: &Game) -> Option<(Game, NamedTotals)> {
        let sums = Some(find(game)).filter(|sums| !sums.is_empty())?;
        let (extended, first) = (game.with_variables_for(&sums), game.variables().len());
        let mut images: FxHashMap<VarId, Polynomial> = FxHashMap::default();
        for (total, sum) in (first..).map(VarId::new).zip(&sums) {
            images.extend(sum.linear.iter().map(|term| (term.0, Polynomial::default())));
            images.insert(sum.linear[0].0, Polynomial { linear: vec![(total, Number::ONE)], ..Polynomial::default() });
        }
        for (id, sum) in long_factors(&extended) {
            images.insert(id, sum.substituted(|id| images.get(&id)));
        }
        let length = |id: &VarId| images.get(id).map_or(1, |image| image.linear.len());
        let products = extended.players().iter().flat_map(|player| &player.objective.products);
        (products.map(|((a, b), _)| length(a) * length(b)).sum::<usize>() <= MOST_MONOMIALS).then_some(())?;
        let is_dropped = |id: &VarId| images.get(id).is_some_and(|image| *image == Polynomial::default());
        let restated = |objective: &Polynomial| {
            let products = objective.products.iter().filter(|((a, b), _)| !is_dropped(a) && !is_dropped(b));
            let products = Polynomial { products: products.cloned().collect(), ..Polynomial::default() };
            let mut restated = products.substituted(|id| images.get(&id));
            restated.linear.extend(objective.linear.iter().cloned());
            restated.constant = &restated.constant + &objective.constant;
            restated.normalize();
            restated
        };
        let named = extended.defining(&sums, extended.players().iter().map(|it| restated(&it.objective)).collect());
        let bounds = named.variables()[first..].iter().map(|it| (it.lower.float(), it.upper.float())).collect();
        Some((named, NamedTotals { sums, bounds }))
    }

    pub(crate) fn len(&self) -> usize {
        self.sums.len()
    }

    /// The stated profile, followed by the totals' values.
    pub(crate) fn extended(&self, stated: &[f64]) -> Vec<f64> {
        let totals = self.sums.iter().zip(&self.bounds).map(|(sum, it)| sum.floats().value(stated).clamp(it.0, it.1));
        stated.iter().copied().chain(totals).collect()
    }
}

/// The sums of variables that the game stores once, and that are factors in an objective.
fn long_factors(game: &Game) -> Vec<(VarId, &Polynomial)> {
    let products = game.players().iter().flat_map(|player| &player.objective.products);
    let mut terms: Vec<VarId> =
        products.flat_map(|&((a, b), _)| [a, b]).filter(|&id| game.term(id).is_some()).collect();
    terms.sort_unstable();
    terms.dedup();
    let sum = |id: VarId| {
        let term = game.term(id).filter(|term| term.function == Function::Identity)?;
        (term.form.products.is_empty() && !game.has_term_in(&term.form)).then_some((id, &term.argument))
    };
    terms.into_iter().filter_map(sum).collect()
}

/// The totals of those variables of one player that are factors in the same places, and in proportion.
fn find(game: &Game) -> Vec<Polynomial> {
    let may_have = |own: &[VarId]| own.len() >= LEAST_PARTS && own.iter().any(|&id| !game.variable(id).integer);
    if !game.players().iter().any(|player| may_have(&player.variables)) {
        return Vec::new();
    }
    let (occurrences, mut sums) = (occurrences(game), Vec::<Polynomial>::new());
    let mut candidates: Vec<VarId> = game.variable_ids().filter(|id| !occurrences[id.index()].is_empty()).collect();
    candidates.sort_by_key(|&id| game.variable(id).integer);
    let mut by_pattern: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
    for id in candidates {
        let own = &occurrences[id.index()];
        let alike = by_pattern.entry(pattern(game.owner(id), own)).or_default();
        let joined = |&place: &usize| {
            let first = sums[place].linear[0].0;
            Some((place, ratio(own, &occurrences[first.index()]).filter(|_| game.owner(first) == game.owner(id))?))
        };
        match alike.iter().find_map(joined) {
            Some((place, ratio)) => sums[place].linear.push((id, ratio)),
            None if game.variable(id).integer => {}
            None => {
                alike.push(sums.len());
                sums.push(Polynomial { linear: vec![(id, Number::ONE)], ..Polynomial::default() });
            }
        }
    }
    sums.retain(|sum| sum.linear.len() >= LEAST_PARTS);
    sums
}

/// For each variable, in the order of their places.
fn occurrences(game: &Game) -> Vec<Vec<Occurrence<'_>>> {
    let mut occurrences: Vec<Vec<Occurrence<'_>>> = game.variable_ids().map(|_| Vec::new()).collect();
    for (objective, player) in game.players().iter().enumerate() {
        for &((a, b), ref coefficient) in &player.objective.products {
            for (id, other) in [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 }) {
                let occurrence = Occurrence { place: (objective, Some(other)), coefficient, is_square: a == b };
                occurrences.get_mut(id.index()).into_iter().zip([occurrence]).for_each(|(list, it)| list.push(it));
            }
        }
    }
    for (term, sum) in long_factors(game) {
        for (id, coefficient) in &sum.linear {
            occurrences[id.index()].push(Occurrence { place: (term.index(), None), coefficient, is_square: false });
        }
    }
    occurrences
}

/// A hash that two variables of one total share. The rough size of one ratio keeps most other variables apart.
fn pattern(owner: impl Hash, occurrences: &[Occurrence<'_>]) -> u64 {
    let places: Vec<_> = occurrences.iter().map(|it| it.place).collect();
    let [first, last] = [0, occurrences.len() - 1].map(|place| occurrences[place].weight().float());
    FxBuildHasher.hash_one((owner, places, ((last / first) as f32).to_bits()))
}

/// The factor that turns each weight of `base` into that of `own`, if there is one.
fn ratio(own: &[Occurrence<'_>], base: &[Occurrence<'_>]) -> Option<Number> {
    let ratio = &own[0].weight() * &base[0].weight().reciprocal()?;
    let agrees = |(own, base): (&Occurrence<'_>, &Occurrence<'_>)| {
        own.place == base.place && own.weight() == &ratio * &base.weight()
    };
    (own.len() == base.len() && own.iter().zip(base).all(agrees)).then_some(ratio)
}
