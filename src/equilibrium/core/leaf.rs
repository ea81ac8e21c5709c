//! The last branching rule: it judges a node that is one profile, and closes it.

use std::cell::RefCell;
use std::rc::Rc;

use super::{Context, GameSearch, Log, Offer, Space, Subject};
use crate::engine::{Engine, Failure, Origin, Outcome, Place, Reason, Rule, Tier, Trail};
use crate::game::Question;
use crate::response::Extent;

pub(crate) const DISAGREEMENT: &str =
    "exact arithmetic and the verifier disagree about a profile at the edge of a tolerance";

/// A listing keeps its restarts for this many equilibria, each of which takes a clause that cannot be forgotten.
const MOST_LISTED_IN_CLAUSES: usize = 500;

pub(crate) struct Leaf {
    space: Rc<Space>,
    log: Option<Rc<RefCell<Log>>>,
    /// The equilibria that it has listed.
    listed: usize,
}

impl Leaf {
    pub(crate) fn new(space: Rc<Space>, log: Option<Rc<RefCell<Log>>>) -> Leaf {
        Leaf { space, log, listed: 0 }
    }
}

impl Rule<GameSearch> for Leaf {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        _: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let (space, trail) = (&*self.space, &mut engine.trail);
        let profile: Vec<f64> = trail.bounds()[..space.variables].iter().map(|range| range.0).collect();
        if let Some(log) = &self.log {
            return close_with_proof(space, log, &profile, trail, context);
        }
        let extent = if context.problem.lists_points() { Extent::Point } else { Extent::Unexamined };
        match context.offer_as(&profile, extent)? {
            Offer::Unstable(deviations) => {
                // The propagators learn these moves, and then explain the conflict by fewer bounds than the whole path.
                let steps = deviations.iter().map(|it| (it.player, space.step_to(it.player, &it.strategy, &profile)));
                context.deviations = steps.collect();
                trail.touch();
                engine.propagate(Tier::Cheap, context)?;
            }
            Offer::Taken if context.problem.settings.question == Question::All => {
                self.listed += 1;
                if self.listed > MOST_LISTED_IN_CLAUSES {
                    return Ok(Outcome::Closed);
                }
            }
            Offer::Taken | Offer::Infeasible => {}
        }
        Ok(engine.trail.refute(0, || Reason::None).map(|()| Outcome::Closed)?)
    }
}

/// Writes the leaf of the certificate that closes a profile.
fn close_with_proof(
    space: &Space,
    log: &RefCell<Log>,
    profile: &[f64],
    trail: &mut Trail,
    context: &mut Context<'_>,
) -> Result<Outcome, Failure> {
    let rows = space.rows.iter().flat_map(|&row| [true, false].map(|is_upper| Origin::Row(row, is_upper)));
    rows.chain([Origin::Score]).try_for_each(|origin| trail.refute(0, || Reason::Checked(vec![(1.0, origin)])))?;
    let origin = match space.subject {
        Subject::Response(_) => return Ok(Outcome::Stuck(DISAGREEMENT)),
        Subject::Goal(_) => match context.offer(profile)? {
            Offer::Infeasible => return Ok(Outcome::Stuck(DISAGREEMENT)),
            Offer::Unstable(deviations) => space.switch_to(deviations[0].player, &deviations[0].strategy),
            Offer::Taken if space.score.is_some() => {
                log.borrow_mut().beat(profile);
                Origin::Score
            }
            Offer::Taken => {
                log.borrow_mut().list();
                return Ok(Outcome::Closed);
            }
        },
    };
    trail.refute(0, || Reason::Checked(vec![(1.0, origin)]))?;
    Ok(Outcome::Stuck(DISAGREEMENT))
}
