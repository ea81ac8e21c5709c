//! Turns a game into a smaller one with the same deviations, near zero and with no bound far wider than the players
//! would use. It also names the structure that several techniques need.

mod curvature;
mod followers;
mod incidence;
mod named_totals;
mod parts;
mod potential;
mod products;
mod reach;
mod rows;
mod squares;
mod symmetry;
mod tally;
#[cfg(test)]
mod tests;
mod totals;
mod variables;
mod way_back;

use std::sync::Arc;

pub(crate) use self::curvature::{Curvature, Symmetric, WeightedSquare};
pub(crate) use self::incidence::Incidence;
pub(crate) use self::named_totals::NamedTotals;
pub(crate) use self::parts::Partition;
pub(crate) use self::potential::{potential, slopes};
pub(crate) use self::squares::{Group, Squares, Total, groups};
pub(crate) use self::symmetry::Symmetry;
use self::tally::{Reduction, Tally};
pub(crate) use self::totals::expanded;
pub(crate) use self::way_back::WayBack;
use crate::game::interval::{self, Interval};
use crate::game::{Game, Method, Number, Settings, VarId};

/// A variable is shifted if its values are at least this far from zero, and this many times their range.
const FAR: (f64, f64) = (64.0, 4.0);

/// A range that the rows cut down to this share of its width, and of 1, becomes the bounds of the search.
const SMALL_SPAN: f64 = 1e-2;

/// One reduction can make way for another, as in a chain of definitions. Each round copies the game.
const MOST_ROUNDS: usize = 6;

pub(crate) struct Presolved {
    /// If anything was reduced, the game before that: with its totals named or multiplied out and shifted, all of
    /// which are exact.
    pub(crate) unreduced: Option<Arc<Game>>,
    /// The reduced game, shifted towards zero.
    pub(crate) centred: Arc<Game>,
    /// The centred game within bounds that hold every equilibrium that the question can want. It has fewer feasible
    /// profiles and fewer deviations, so it serves the search for equilibria alone. Its rows that bind nobody are the
    /// filters, and those that leave out some images of each profile under the symmetries.
    pub(crate) narrowed: Arc<Game>,
    /// Those of the centred game.
    pub(crate) symmetries: Vec<Symmetry>,
    /// It leads from the reduced game before its shift.
    pub(crate) way_back: WayBack,
    pub(crate) reductions: Vec<String>,
}

impl Presolved {
    pub(crate) fn new(stated: &Arc<Game>, settings: &Settings) -> Presolved {
        let (mut way_back, mut tally) = (WayBack::default(), Tally::default());
        // A certificate speaks of the stated variables, and needs a proof of each bound.
        if settings.certificate.is_some() {
            let (centred, narrowed) = (stated.clone(), stated.clone());
            return Presolved {
                unreduced: None,
                centred,
                narrowed,
                symmetries: Vec::new(),
                way_back,
                reductions: Vec::new(),
            };
        }
        let stated = &stated.without_unused_terms().map_or_else(|| stated.clone(), Arc::new);
        let reduces = settings.presolve && settings.method == Method::Auto && settings.drawing().is_none();
        let named = reduces.then(|| NamedTotals::of(stated)).flatten().map(|(named, totals)| {
            (0..totals.len()).for_each(|_| tally.note(Reduction::NamedTotal));
            (way_back.totals, way_back.is_reduced) = (totals, true);
            Arc::new(named)
        });
        let stated = named.as_ref().unwrap_or(stated);
        let stated = &expanded(stated).map_or_else(|| stated.clone(), Arc::new);
        let reduced = if reduces { reduce(stated, settings, &mut way_back, &mut tally) } else { stated.clone() };
        let centred = centre(&reduced).map_or(reduced, Arc::new);
        let is_open_ended = settings.question.is_closest();
        let epsilon = if is_open_ended || settings.alpha > 1.0 { f64::INFINITY } else { settings.epsilon };
        let narrowed = narrow(&centred, epsilon).map_or_else(|| centred.clone(), Arc::new);
        let narrowed = if centred.selection().filters.is_empty() { narrowed } else { Arc::new(narrowed.filtered()) };
        centred.origin().iter().filter(|&&offset| offset != 0.0).for_each(|_| tally.note(Reduction::Shift));
        let pairs = centred.variables().iter().zip(narrowed.variables()).filter(|_| !Arc::ptr_eq(&centred, &narrowed));
        pairs.filter(|(before, after)| before != after).for_each(|_| tally.note(Reduction::Narrowing));
        let symmetries = Symmetry::find(&centred, settings);
        symmetries.iter().for_each(|_| tally.note(Reduction::Symmetry));
        let orders = symmetries.iter().map(|symmetry| symmetry.order(&centred));
        let narrowed = if symmetries.is_empty() { narrowed } else { Arc::new(narrowed.ordered(orders)) };
        let unreduced = way_back.is_reduced.then(|| centre(stated).map_or_else(|| stated.clone(), Arc::new));
        Presolved { unreduced, centred, narrowed, symmetries, way_back, reductions: tally.in_words() }
    }
}

fn reduce(stated: &Arc<Game>, settings: &Settings, way_back: &mut WayBack, tally: &mut Tally) -> Arc<Game> {
    let (mut game, is_exact) = (stated.clone(), settings.epsilon == 0.0 && settings.alpha == 1.0);
    for _ in 0..MOST_ROUNDS {
        let before = tally.total();
        if let Some((revision, definitions)) = variables::reduce(&game, is_exact, tally) {
            way_back.record(&game, definitions);
            game = Arc::new(game.revised(revision));
        }
        if let Some(revision) = rows::reduce(&game, tally) {
            game = Arc::new(game.revised(revision));
        }
        if tally.total() == before {
            break;
        }
        game = game.without_unused_terms().map_or(game, Arc::new);
        way_back.is_reduced = true;
    }
    game
}

/// The game with small units moved out of its terms, and shifted to where its equilibria can be if that is far from
/// zero. It has exactly the same profiles, costs and deviations.
pub(crate) fn centre(game: &Game) -> Option<Game> {
    let rescaled = game.with_rescaled_terms();
    shifted(rescaled.as_ref().unwrap_or(game)).or(rescaled)
}

fn shifted(game: &Game) -> Option<Game> {
    let offset = |(lower, upper): Interval| {
        let nearest = 0.0_f64.clamp(lower, upper).trunc();
        if nearest.abs() >= FAR.0.max(FAR.1 * (upper - lower)) { nearest } else { 0.0 }
    };
    let origin: Vec<f64> = reach::of_equilibria(game, 0.0).into_iter().map(offset).collect();
    origin.iter().any(|&offset| offset != 0.0).then(|| game.shifted(origin))
}

fn narrow(game: &Game, epsilon: f64) -> Option<Game> {
    // The LP scales a column by its bounds, so small units that only a row states must become bounds.
    let within_rows = |(id, (lower, upper)): (VarId, Interval)| {
        let span = game.span(id);
        let is_small = !game.variable(id).integer && span.1 - span.0 < SMALL_SPAN * (upper - lower).min(1.0);
        if is_small { (span.0.clamp(lower, upper), span.1.clamp(lower, upper)) } else { (lower, upper) }
    };
    let reach = game.variable_ids().zip(reach::of_equilibria(game, epsilon)).map(within_rows);
    let boxes = game.variable_ids().zip(interval::game_box(game)).zip(reach);
    let mut moved = boxes.filter(|((_, old), new)| old != new).peekable();
    moved.peek()?;
    Some(game.narrowed(moved.map(|((id, _), (lower, upper))| {
        let variable = game.variable(id);
        (id, Number::printed(lower).max(variable.lower.clone()), Number::printed(upper).min(variable.upper.clone()))
    })))
}
