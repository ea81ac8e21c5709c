//! Algorithm 1 of Duguet, Harks, Schmidt and Schwarz, as published. It shares the LP, the cuts and the oracles with the
//! default search, and uses none of its other techniques.

use std::rc::Rc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::branching::splits::{self, DEEPEST_SPATIAL, MOST_ROUNDS, STUCK};
use super::core::{Context, GameSearch, Offer, Space, rounding};
use super::propagators::lp::responses::{self, Response};
use super::propagators::lp::{Formulation, Relaxation, Separator};
use crate::engine::{Engine, Failure, Outcome, Place, Rule, Trail};
use crate::game::tolerance::search::PAPER_THRESHOLD;
use crate::game::{Branching, Halt, PaperCuts, Settings, Trouble};
use crate::lp::Solver;
use crate::response::Effort;

/// The rounds of cuts at fractional points, in the variant that makes any.
const FRACTIONAL_ROUNDS: usize = 20;

/// The intersection cuts that a node gets before it is split.
const MOST_INTERSECTION_CUTS: usize = 40;

pub(super) struct Paper {
    space: Rc<Space>,
    relaxation: Relaxation,
    separator: Separator,
}

impl Paper {
    pub(super) fn new(space: Rc<Space>, settings: &Settings, halt: &Halt) -> Result<Paper, Trouble> {
        let formulation = Formulation::of_regret(space.clone(), settings.paper_cuts == PaperCuts::Aggregated);
        let relaxation = Relaxation::new(formulation, &Solver::new(settings, halt.clone()))?;
        Ok(Paper {
            space,
            relaxation,
            separator: Separator { kind: settings.paper_cuts, is_choosy: false, intersections_left: 0 },
        })
    }

    /// One pass through the algorithm's loop.
    fn process(&mut self, trail: &mut Trail, place: Place, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let (space, settings) = (self.space.clone(), &context.problem.settings);
        let slack: f64 =
            space.players.iter().map(|&player| space.slack.most(&space.game, player, trail.bounds())).sum();
        let Some(point) = self.relaxation.solve(trail, PAPER_THRESHOLD + slack, context)?.map(|point| point.values)
        else {
            return Ok(Outcome::Closed);
        };
        if let Some(column) = choose(settings, &splits::fractional(&space, &point), &point, place) {
            let cuts_first = settings.paper_cut_first && place.round < FRACTIONAL_ROUNDS;
            let responses = responses::to_point(&space, &point, Effort::Exact, |_| cuts_first, context)?;
            let is_cut = self.separator.separate((&mut self.relaxation, trail), &point, None, &responses, context)?;
            return Ok(if is_cut {
                Outcome::Again
            } else {
                Outcome::by_rounding(column, point[column], point[column].round())
            });
        }
        let profile = rounding::round(&space.game, &point);
        let offer = context.offer_with_responses(&profile)?;
        match offer {
            Offer::Taken if context.is_answered() => return Ok(Outcome::Closed),
            Offer::Taken if context.problem.is_done_with_taken() => {
                return Ok(splits::apart_from(&space, trail.bounds(), &profile));
            }
            _ => {}
        }
        let refused = matches!(offer, Offer::Unstable(_)).then_some(&profile[..]);
        let is_asked = refused.is_some() || (matches!(offer, Offer::Taken) && space.slack.is_approximate);
        let responses = responses::to_point(&space, &profile, Effort::Exact, |_| is_asked, context)?;
        if place.round < MOST_ROUNDS
            && self.separator.separate((&mut self.relaxation, trail), &point, refused, &responses, context)?
        {
            return Ok(Outcome::Again);
        }
        Ok(if place.spatial_depth < DEEPEST_SPATIAL {
            self.around(trail, (&point, &profile), &responses)
        } else {
            STUCK
        })
    }

    /// The paper solves each node's nonconvex problem exactly. An LP gets there by branching on its wrong products.
    fn around(&self, trail: &Trail, (point, profile): (&[f64], &[f64]), responses: &[Response]) -> Outcome {
        let (space, formulation, bounds) = (&*self.space, &*self.relaxation.formulation, trail.bounds());
        let rows = space.game.rows().iter().filter(|row| !space.game.holds(row, profile)).map(|row| &row.form);
        let costs = responses.iter().map(|response| formulation.cost(response.0));
        let culprit = splits::wrong_factor(formulation, bounds, point, costs.chain(rows));
        let widest = |integer| splits::widest(space, bounds, space.game.variable_ids(), integer);
        match culprit.filter(|&column| space.integer[column]).or_else(|| widest(true)).or(culprit) {
            Some(column) => splits::at_value(space, bounds, column, point[column]),
            None => widest(false).map_or(STUCK, |column| splits::in_the_middle(space, bounds, column)),
        }
    }
}

impl Rule<GameSearch> for Paper {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        place: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let trail = &mut engine.trail;
        if place.round == 0 {
            self.relaxation.receive_cuts(context);
            self.separator.intersections_left =
                usize::from(context.problem.settings.intersection_cuts) * MOST_INTERSECTION_CUTS;
        }
        if self.space.is_one_profile(trail.bounds()) {
            return Ok(Outcome::Pass);
        }
        Ok(self
            .process(trail, place, context)
            .or_else(|trouble| splits::without_point(&self.space, trail.bounds(), trouble))?)
    }
}

fn choose(settings: &Settings, fractional: &[usize], point: &[f64], place: Place) -> Option<usize> {
    let first = *fractional.first()?;
    match settings.paper_branching {
        Branching::MostFractional => {
            splits::first_largest(fractional.iter().copied(), |&column| rounding::distance_to_integer(point[column]))
        }
        Branching::FirstFractional => Some(first),
        Branching::Random => Some(
            fractional[Xoshiro256PlusPlus::seed_from_u64(settings.seed ^ place.id).random_range(0..fractional.len())],
        ),
    }
}
