//! What a result claims about the worst that can follow its leader's choice.

use super::Auditor;
use super::precision::Precision;
use crate::api::Error;

impl Auditor<'_> {
    /// A worst case must be an equilibrium at the same choice, with the stated score.
    pub(super) fn check_worst_case(&mut self) -> Result<(), Error> {
        let (game, claim) = (self.game, self.claim);
        let Some(best) = self.profiles.first().filter(|_| game.leader().is_some()).cloned() else { return Ok(()) };
        if claim.pessimistic || claim.worst_case.is_some() {
            self.audit.unchecked.push("that no equilibrium at the leader's choice is worse for it".to_owned());
        }
        let Some(claimed) = &claim.worst_case else { return Ok(()) };
        let profile = self.located(self.variables.arrange(&claimed.values, self.text))?;
        let is_elsewhere = game.leader_variables().iter().any(|id| profile[id.index()] != best[id.index()]);
        self.object_if(is_elsewhere, || "`worst_case` has another choice of the leader".to_owned());
        let is_stable = self.verifier.verify(&profile)?.is_equilibrium();
        self.object_if(!is_stable, || "`worst_case` is no equilibrium".to_owned());
        let score = game.rank(&profile).float();
        self.compare(|| "the score of `worst_case`".to_owned(), Some(claimed.score), score, Precision::of_value(score));
        Ok(())
    }
}
