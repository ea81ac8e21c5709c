//! What becomes of a node that is one profile.

use super::{Context, Failure, Offer, Origin, Outcome, Space, Subject, Trail, Warrant};

pub(crate) const DISAGREEMENT: &str =
    "exact arithmetic and the verifier disagree about a profile at the edge of a tolerance";

/// Writes the leaf that closes a profile.
pub(super) fn close_with_proof(
    space: &Space,
    profile: &[f64],
    trail: &mut Trail,
    context: &mut Context<'_>,
) -> Result<Outcome, Failure> {
    let rows = space.rows.iter().flat_map(|&row| [true, false].map(|is_upper| Origin::Row(row, is_upper)));
    rows.chain([Origin::Score]).try_for_each(|origin| trail.refute(0, || Warrant::Checked(vec![(1.0, origin)])))?;
    let origin = match space.subject {
        Subject::Response(_) => return Ok(Outcome::Stuck(DISAGREEMENT)),
        Subject::Goal(_) => match context.offer(profile)? {
            Offer::Infeasible => return Ok(Outcome::Stuck(DISAGREEMENT)),
            Offer::Unstable(deviations) => space.switch_to(deviations[0].player, &deviations[0].strategy),
            Offer::Taken if space.score.is_some() => {
                trail.log.iter_mut().for_each(|log| log.beat(profile));
                Origin::Score
            }
            Offer::Taken => {
                trail.log.iter_mut().for_each(|log| log.list());
                return Ok(Outcome::Closed);
            }
        },
    };
    trail.refute(0, || Warrant::Checked(vec![(1.0, origin)]))?;
    Ok(Outcome::Stuck(DISAGREEMENT))
}
