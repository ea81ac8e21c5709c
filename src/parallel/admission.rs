//! Verifies profiles from another process or a file again, before the master may have them.

use std::sync::Arc;

use super::findings::Findings;
use super::protocol::Reply;
use crate::game::Halt;
use crate::response::{Breach, Equilibrium, Responder, Verdict};
use crate::search::Problem;

pub(super) struct Admission {
    problem: Arc<Problem>,
    responder: Responder,
}

impl Admission {
    /// It is never halted, so that a stop loses nothing that was found.
    pub(super) fn new(problem: Arc<Problem>) -> Admission {
        let responder = Responder::new(problem.centred.clone(), &problem.settings, Halt::default());
        Admission { problem, responder }
    }

    pub(super) fn reply(&mut self, reply: Reply<Vec<f64>>, known: &Findings) -> Result<Reply, String> {
        reply.convert(|report| {
            report
                .witness
                .iter()
                .chain(&report.found)
                .chain(report.nearest.iter().map(|nearest| &nearest.profile))
                .try_for_each(|profile| self.check_witness(profile))?;
            let news = report.found.iter().filter(|profile| !known.has_no_use_for(profile));
            news.map(|profile| self.equilibrium(profile)).collect()
        })
    }

    pub(super) fn check_witness(&self, profile: &[f64]) -> Result<(), String> {
        let game = &self.problem.centred;
        let is_feasible = profile.len() == game.variables().len()
            && Breach::find(game, &game.as_printed(profile)).is_none()
            && self.problem.confirm(profile).is_ok();
        if is_feasible { Ok(()) } else { Err("a profile is not feasible".to_owned()) }
    }

    pub(super) fn equilibrium(&mut self, profile: &[f64]) -> Result<Equilibrium, String> {
        self.check_witness(profile)?;
        match self.responder.judge(profile, self.problem.allowance()) {
            Ok(Verdict::Stable(equilibrium)) if self.problem.keeps(profile) => Ok(equilibrium),
            Ok(_) => Err("a profile is no equilibrium".to_owned()),
            Err(trouble) => Err(format!("a profile cannot be verified: {trouble}")),
        }
    }
}
