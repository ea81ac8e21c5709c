//! Verifies profiles from another process or a file again, before the master may have them.

use std::sync::Arc;
use std::thread;

use super::master::Master;
use super::protocol::{Claim, Claims, Finds};
use crate::equilibrium::Problem;
use crate::game::{Halt, STACK_BYTES};
use crate::response::{Breach, Equilibrium, Responder, Verdict};

/// Fewer profiles are not worth a thread of their own.
const SMALLEST_PART: usize = 2_048;

pub(super) struct Admission {
    problem: Arc<Problem>,
    responder: Responder,
}

impl Admission {
    /// It is never halted, so that a stop loses nothing that was found.
    pub(super) fn new(problem: Arc<Problem>) -> Admission {
        let responder = problem.responder(Halt::default());
        Admission { problem, responder }
    }

    pub(super) fn admit(&mut self, claims: Claims) -> Result<Finds, String> {
        let mut feasible = claims.witness.iter().chain(claims.nearest.iter().map(|nearest| &nearest.profile));
        feasible.try_for_each(|profile| self.check_witness(profile))?;
        let equilibria = claims.equilibria.iter().map(|claim| self.equilibrium(claim)).collect::<Result<_, _>>()?;
        Ok(Finds { equilibria, witness: claims.witness, nearest: claims.nearest })
    }

    pub(super) fn check_witness(&self, profile: &[f64]) -> Result<(), String> {
        let game = &self.problem.centred;
        let is_feasible = profile.len() == game.variables().len()
            && Breach::find(game, &game.as_printed(profile)).is_none()
            && self.problem.confirm(profile).is_ok();
        if is_feasible { Ok(()) } else { Err("a profile is not feasible".to_owned()) }
    }

    pub(super) fn equilibrium(&mut self, Claim { profile, extent }: &Claim) -> Result<Equilibrium, String> {
        self.check_witness(profile)?;
        match self.responder.judge(profile, self.problem.allowance()) {
            Ok(Verdict::Stable(equilibrium)) if self.problem.keeps(profile) => Ok(equilibrium.with_extent(*extent)),
            Ok(_) => Err("a profile is no equilibrium".to_owned()),
            Err(trouble) => Err(format!("a profile cannot be verified: {trouble}")),
        }
    }
}

/// Drops the claims that would change nothing for the master even if they were true.
pub(super) fn sift(claims: &mut Claims, master: &Master, problem: &Problem) {
    let known = master.findings();
    let fits =
        |profile: &[f64]| profile.len() == problem.centred.variables().len() && profile.iter().all(|it| it.is_finite());
    claims.equilibria.retain(|claim| !(fits(&claim.profile) && known.has_no_use_for(claim)));
    claims.witness.take_if(|_| known.witness().is_some() && !problem.settings.optimum);
    claims
        .nearest
        .take_if(|nearest| known.count() > 0 || master.nearest().is_some_and(|held| held.regret() <= nearest.regret()));
}

/// Verifies a list on no more threads than the run has workers in this process, since each may take a licence.
pub(super) fn verify_all(problem: &Arc<Problem>, profiles: &[Claim]) -> Result<Vec<Equilibrium>, String> {
    let verify = |part: &[Claim]| -> Result<Vec<Equilibrium>, String> {
        let mut admission = Admission::new(problem.clone());
        part.iter().map(|claim| admission.equilibrium(claim)).collect()
    };
    let part = profiles.len().div_ceil(super::threads_of(&problem.settings)).max(SMALLEST_PART);
    if profiles.len() <= part {
        return verify(profiles);
    }
    thread::scope(|scope| {
        let start = |part| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || verify(part));
        let threads: Vec<_> = profiles.chunks(part).map(start).collect();
        let mut equilibria = Vec::with_capacity(profiles.len());
        for thread in threads {
            let thread = thread.map_err(|error| format!("cannot start a thread to verify its equilibria: {error}"))?;
            equilibria.append(&mut thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(equilibria)
    })
}
