//! The profiles that a result shows in place of an equilibrium: the nearest one, and a cycle of responses.

use super::Auditor;
use super::precision::Precision;
use crate::api::claim::ClaimedMove;
use crate::api::{Error, Standing, Status};
use crate::game::PlayerId;

impl Auditor<'_> {
    /// The nearest profile must be feasible and have the stated figures. If it is an equilibrium, then one exists.
    pub(super) fn check_nearest(&mut self) -> Result<(), Error> {
        const LABEL: &str = "the nearest profile";
        let Some(claimed) = &self.claim.nearest else { return Ok(()) };
        let profile = self.located(self.variables.arrange(&claimed.values, self.text))?;
        let verification = self.verifier.verify(&profile)?;
        if let Some(violation) = &verification.violation {
            self.audit.objections.push(format!("{LABEL} is not feasible: {violation}"));
            return Ok(());
        }
        let is_wanted = verification.is_equilibrium() && self.meets_filters(&profile);
        self.object_if(is_wanted && self.claim.status == Some(Status::NoEquilibrium), || {
            format!("the status is `no_equilibrium`, but {LABEL} is an equilibrium")
        });
        self.check_figures(claimed, &verification, LABEL)?;
        self.check_definitions(claimed, &profile, None, LABEL)
    }

    /// Each move must start at a feasible profile, gain what it states, and lead to the next one's profile.
    pub(super) fn check_cycle(&mut self) -> Result<(), Error> {
        let cycle = &self.claim.cycle;
        for (place, step) in cycle.iter().enumerate() {
            let next = self.located(self.variables.arrange(&cycle[(place + 1) % cycle.len()].values, self.text))?;
            self.check_move(step, &next, &format!("move {} of the cycle", place + 1))?;
        }
        Ok(())
    }

    fn check_move(&mut self, step: &ClaimedMove<'_>, next: &[f64], label: &str) -> Result<(), Error> {
        let (game, before) = (self.game, self.located(self.variables.arrange(&step.values, self.text))?);
        let id = PlayerId::new(self.located(self.players.find(&step.player, self.text))?);
        let changes = self.located(self.variables.locate(&step.deviation, self.text))?;
        let mut after = before.clone();
        changes.iter().for_each(|&(place, value)| after[place] = value);
        if let Some(violation) = self.breach(&before)? {
            self.audit.objections.push(format!("{label} starts at a profile that is not feasible: {violation}"));
        } else if changes.iter().any(|&(place, _)| game.variables()[place].owner != id) {
            self.audit.objections.push(format!("{label} changes a rival's variable"));
        } else if after != next {
            self.audit.objections.push(format!("{label} does not lead to the next one's profile"));
        } else {
            let player = game.player(id);
            let [held, reached] = [&before, &after].map(|profile| game.exact_value(&player.objective, profile));
            let gain = (&(&held - &reached) * &player.sense.cost_factor()).float();
            let standing = Standing {
                objective: held.float(),
                regret: gain.abs(),
                regret_bound: gain.abs(),
                is_content: false,
                deviation: changes,
            };
            let precision = Precision::of_regret(game, player, &standing);
            self.compare(|| format!("the gain of {label}"), Some(step.gain), gain, precision);
            self.object_if(gain <= 0.0, || format!("{label} gains nothing"));
        }
        Ok(())
    }
}
