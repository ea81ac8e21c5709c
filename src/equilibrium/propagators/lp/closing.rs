//! A bound on the score for a node that has shrunk around an equilibrium.
//!
//! The envelopes' error is a share of the products, which can be far larger than the score that is left when they
//! cancel. Around a point, the score is its value there, plus its gradient times the step, plus the products of the
//! step. The LP bounds the second part with no envelope, and the third vanishes with the square of the node's box.

use super::relaxation::Relaxation;
use crate::engine::Trail;
use crate::equilibrium::core::Context;
use crate::game::interval::{self, Interval};
use crate::game::{Quadratic, Trouble, tolerance};

/// The box is fitted to the LP if the score's products have at most this many factors, as each takes two solves.
const MOST_FACTORS: usize = 200;

/// Whether the node holds no score up to the cutoff.
pub(crate) fn is_exhausted(
    relaxation: &mut Relaxation,
    trail: &Trail,
    profile: &[f64],
    context: &mut Context<'_>,
) -> Result<bool, Trouble> {
    let formulation = relaxation.formulation.clone();
    let Some(score) = formulation.space.score.as_ref().filter(|it| !formulation.space.game.has_term_in(it)) else {
        return Ok(false);
    };
    let mut gradient = vec![0.0; formulation.bounds.len()];
    let mut size = 0.0;
    let products = score
        .products
        .iter()
        .flat_map(|&(a, b, value)| [(a, value * profile[b.index()]), (b, value * profile[a.index()])]);
    for (variable, slope) in score.linear.iter().copied().chain(products) {
        let (lower, upper) = trail.bounds()[variable.index()];
        gradient[variable.index()] += slope;
        size += slope.abs() * (upper - lower);
    }
    let Some(least) = relaxation.least(trail, &gradient, context)? else { return Ok(true) };
    let in_box = gradient.iter().zip(trail.bounds()).map(|(&slope, &range)| interval::scaled(slope, range).0);
    let least = least.bound.max(in_box.sum::<f64>() - tolerance::rounding(size));
    let (here, here_size) = gradient
        .iter()
        .zip(profile)
        .fold((0.0, 0.0), |sum, (slope, value)| (sum.0 + slope * value, sum.1 + (slope * value).abs()));
    let value = context.problem.exact_score(context.goal, profile).float();
    let first_order = value + (least - here) - tolerance::rounding(here_size + value.abs());
    let cutoff = context.cutoff();
    if first_order <= cutoff {
        return Ok(false);
    }
    if first_order + curvature(score, profile, trail.bounds()) - tolerance::rounding(size) > cutoff {
        return Ok(true);
    }
    let mut factors: Vec<usize> = score.variables().map(|variable| variable.index()).collect();
    factors.sort_unstable();
    factors.dedup();
    factors.retain(|&column| trail.bounds()[column].0 < trail.bounds()[column].1);
    if factors.len() > MOST_FACTORS {
        return Ok(false);
    }
    let Some(fitted) = fitted_box(relaxation, trail, &factors, context)? else { return Ok(true) };
    let shrinkage = factors
        .iter()
        .map(|&j| (fitted[j].1 - fitted[j].0) / (trail.bounds()[j].1 - trail.bounds()[j].0))
        .fold(0.0, f64::max);
    Ok(first_order + curvature(score, profile, &fitted) - tolerance::rounding(shrinkage * size) > cutoff)
}

/// The node's box, with these columns within the least and the most that they are in the LP; `None` if it is empty.
fn fitted_box(
    relaxation: &mut Relaxation,
    trail: &Trail,
    columns: &[usize],
    context: &mut Context<'_>,
) -> Result<Option<Vec<Interval>>, Trouble> {
    let (mut fitted, mut costs) = (trail.bounds().to_vec(), vec![0.0; relaxation.formulation.bounds.len()]);
    for &column in columns {
        let mut ends = [0.0; 2];
        for (end, way) in ends.iter_mut().zip([1.0, -1.0]) {
            costs[column] = way;
            let Some(least) = relaxation.least(trail, &costs, context)? else {
                return Ok(None);
            };
            *end = way * least.bound;
        }
        (costs[column], fitted[column]) = (0.0, (ends[0].max(fitted[column].0), ends[1].min(fitted[column].1)));
    }
    Ok(Some(fitted))
}

/// The least that the score's products of the step from the profile add up to in the box.
fn curvature(score: &Quadratic, profile: &[f64], bounds: &[Interval]) -> f64 {
    let steps: Vec<Interval> =
        profile.iter().zip(bounds).map(|(value, (lower, upper))| (lower - value, upper - value)).collect();
    interval::range(&Quadratic { products: score.products.clone(), ..Quadratic::default() }, &steps).0
}
