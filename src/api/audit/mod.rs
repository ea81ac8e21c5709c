//! Holding a result to its game: every claim is confirmed, refuted or named as unchecked.

mod consistency;
mod illustrations;
mod leader;
mod precision;
mod ranking;
mod summary;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustc_hash::FxHashMap;

use self::precision::Precision;
use super::claim::{Claim, ClaimedProfile, Places};
use super::lottery::Lottery;
use super::verification::{Verifier, leader_violation, violation};
use super::{Error, Status, Verification};
use crate::certificate::{self, Answer, CheckError};
use crate::formats::{self, Fault};
use crate::game::{Game, Halt, Number, Question, Selection, Settings, tolerance};

use crate::response::{Breach, Proof};

/// What became of a result's claims, from [`Game::audit`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    /// The ε that the result states, to which its equilibria are held.
    pub epsilon: f64,
    /// The same for α.
    pub alpha: f64,
    /// One entry for each of the result's equilibria.
    pub equilibria: Vec<Verification>,
    /// The claims that are false, each with the reason. The result stands if there are none.
    pub objections: Vec<String>,
    /// What the certificate proves.
    pub proved: Option<String>,
    /// The claims that were neither confirmed nor refuted.
    pub unchecked: Vec<String>,
}

impl Game {
    /// Checks a result's file against this game: its equilibria by exact best responses, and what it says of all other
    /// profiles by the certificate, if one is given. A false claim is no error, but an [objection](Audit::objections).
    pub fn audit(&self, result: impl AsRef<Path>, certificate: Option<&Path>) -> Result<Audit, Error> {
        audit(self, &formats::read_text(result.as_ref())?, result.as_ref(), certificate, Arc::default())
    }

    /// As [`audit`](Game::audit), for a result from any source. Errors show `name`.
    pub fn audit_from(
        &self,
        result: impl Read,
        name: impl AsRef<Path>,
        certificate: Option<&Path>,
    ) -> Result<Audit, Error> {
        self.audit_until(result, name, certificate, Arc::default())
    }

    /// As [`audit_from`](Game::audit_from), but its best responses give up with [`Error::Failed`] soon after any thread
    /// sets the flag.
    pub fn audit_until(
        &self,
        mut result: impl Read,
        name: impl AsRef<Path>,
        certificate: Option<&Path>,
        cancel: Arc<AtomicBool>,
    ) -> Result<Audit, Error> {
        audit(self, &formats::read_text_from(&mut result, name.as_ref())?, name.as_ref(), certificate, cancel)
    }
}

fn audit(
    game: &Game,
    text: &str,
    name: &Path,
    certificate: Option<&Path>,
    cancel: Arc<AtomicBool>,
) -> Result<Audit, Error> {
    let claim = Claim::parse(text).map_err(|fault| fault.locate(name, text))?;
    let claim = Claim { leader_sense: game.leader().map(|leader| leader.sense), ..claim };
    let (epsilon, alpha) = (claim.epsilon.unwrap_or(0.0), claim.alpha.unwrap_or(1.0));
    let (maximize, minimize) = (claim.maximize.clone(), claim.minimize.clone());
    let (filters, define) = (claim.filters.clone(), claim.define.clone());
    let settings = Settings {
        epsilon,
        alpha,
        maximize,
        minimize,
        filters,
        define,
        variational: claim.variational,
        ..Settings::default()
    };
    settings.validate().map_err(|reason| Fault::new(format!("in the result, {reason}")).locate(name, text))?;
    let posed = game.posed(&settings)?;
    let game = posed.as_ref().unwrap_or(game);
    let settings = Settings { mixed: claim.mixed, correlated: claim.correlated, ..settings };
    let mut auditor = Auditor {
        game,
        claim: &claim,
        text,
        name,
        variables: Places::of_variables(game),
        players: Places::new(game.player_names(), "player of the game".to_owned()),
        verifier: Verifier::halted_by(game, &settings, Halt::new(cancel, None)),
        profiles: Vec::new(),
        expected_ranks: FxHashMap::default(),
        unit: game.players().iter().map(|player| player.cost.largest_coefficient()).fold(0.0, f64::max),
        audit: Audit { epsilon, alpha, ..Audit::default() },
    };
    // A result that states bounds has best responses that were too slow to prove.
    let profiles = claim.equilibria.iter().chain(&claim.nearest);
    if profiles.flat_map(|profile| &profile.players).any(|player| player.regret_bound.is_some()) {
        auditor.verifier.proof = Proof::Contentment;
    }
    claim.equilibria.iter().try_for_each(|claimed| auditor.check_equilibrium(claimed))?;
    auditor.audit.objections.extend(consistency::contradictions(&claim));
    auditor.check_repeats();
    auditor.check_ranking();
    auditor.check_closeness();
    auditor.check_optimum()?;
    auditor.check_worst_case()?;
    auditor.check_nearest()?;
    auditor.check_cycle()?;
    match certificate {
        Some(path) => auditor.check_certificate(path)?,
        None => auditor.note_unproved(),
    }
    Ok(auditor.audit)
}

struct Auditor<'a> {
    game: &'a Game,
    claim: &'a Claim<'a>,
    text: &'a str,
    name: &'a Path,
    variables: Places<'a>,
    players: Places<'a>,
    verifier: Verifier<'a>,
    /// The equilibria's values so far.
    profiles: Vec<Vec<f64>>,
    /// The score or welfare of those that are mixed or correlated, by their places.
    expected_ranks: FxHashMap<usize, Number>,
    /// The largest coefficient of any objective, which is the scale of welfare.
    unit: f64,
    audit: Audit,
}

impl Auditor<'_> {
    fn located<T>(&self, outcome: Result<T, Fault>) -> Result<T, Error> {
        Ok(outcome.map_err(|fault| fault.locate(self.name, self.text))?)
    }

    fn object_if(&mut self, is_false: bool, reason: impl FnOnce() -> String) {
        self.audit.objections.extend(is_false.then(reason));
    }

    fn compare(&mut self, what: impl FnOnce() -> String, stated: Option<f64>, actual: f64, precision: Precision) {
        let Some(stated) = stated else { return };
        self.object_if(!precision.accepts(stated, actual), || format!("{} is {actual}, not {stated}", what()));
    }

    /// The first bound, integrality or constraint that the profile breaks, in words.
    fn breach(&self, profile: &[f64]) -> Result<Option<String>, Error> {
        let wider = self.verifier.covering(self.game.variable_ids().zip(profile.iter().copied()))?;
        let game = wider.as_ref().unwrap_or(self.game);
        Ok(Breach::find(game, profile).map(|breach| violation(game, breach, profile)))
    }

    fn meets_filters(&self, profile: &[f64]) -> bool {
        let values = self.game.extended(profile);
        self.game.selection().filters.iter().all(|filter| self.game.holds(filter, &values))
    }

    fn check_equilibrium(&mut self, claimed: &ClaimedProfile<'_>) -> Result<(), Error> {
        let profile = self.located(self.variables.arrange(&claimed.values, self.text))?;
        let label = format!("profile {}", self.profiles.len() + 1);
        let lottery = self.located(claimed.lottery(self.game, [&self.players, &self.variables], self.text))?;
        let verification = match &lottery {
            Some(lottery) => self.verify_lottery(lottery, &profile)?,
            None => self.verifier.verify(&profile)?,
        };
        let discontent = self.game.player_names().zip(&verification.players).find(|(_, it)| !it.is_content);
        if let Some(violation) = &verification.violation {
            self.audit.objections.push(format!("{label} is not feasible: {violation}"));
        } else if let Some((name, standing)) = discontent {
            self.audit.objections.push(format!("{label} is no equilibrium: \"{name}\" can gain {}", standing.regret));
        } else {
            self.check_figures(claimed, &verification, &label)?;
            self.check_definitions(claimed, &profile, lottery.as_ref(), &label)?;
            match leader_violation(self.game, &profile) {
                Some(violation) => self.audit.objections.push(format!("in {label}, {violation}")),
                None => self.object_if(!self.meets_filters(&profile), || format!("{label} does not meet `where`")),
            }
        }
        self.profiles.push(profile);
        self.audit.equilibria.push(verification);
        Ok(())
    }

    fn verify_lottery(&mut self, lottery: &Lottery, stated_means: &[f64]) -> Result<Verification, Error> {
        let (game, verification) = (self.game, self.verifier.verify_lottery(lottery)?);
        if verification.is_equilibrium() {
            self.expected_ranks.insert(self.profiles.len(), self.verifier.expected_rank(lottery)?);
            for ((name, &stated), mean) in game.variable_names().zip(stated_means).zip(lottery.means(game)) {
                self.compare(|| format!("the expectation of `{name}`"), Some(stated), mean, Precision::of_value(mean));
            }
        }
        Ok(verification)
    }

    fn check_figures(
        &mut self,
        claimed: &ClaimedProfile<'_>,
        verified: &Verification,
        label: &str,
    ) -> Result<(), Error> {
        let (game, objectives) = (self.game, || verified.players.iter().map(|standing| standing.objective));
        let welfare = game.welfare_of(&objectives().map(Number::printed).collect::<Vec<_>>()).float();
        let precision = Precision::of(self.unit, objectives().map(f64::abs).sum());
        self.compare(|| format!("the welfare of {label}"), claimed.welfare, welfare, precision);
        for stated in &claimed.players {
            let index = self.located(self.players.find(&stated.name, self.text))?;
            let (standing, player) = (&verified.players[index], &game.followers()[index]);
            let of_objective = Precision::of(player.cost.largest_coefficient(), standing.objective);
            let what = |figure: &str| format!("the {figure} of \"{}\" in {label}", player.name);
            self.compare(|| what("objective"), stated.objective, standing.objective, of_objective);
            // Either side may know the regret only within a range, and then the two ranges must meet.
            let (of_regret, least) = (Precision::of_regret(game, player, standing), standing.regret);
            let nearest = stated.regret.map(|regret| least.min(stated.regret_bound.unwrap_or(regret)).max(regret));
            let actual = nearest.map_or(least, |regret| regret.clamp(least, standing.regret_bound));
            self.compare(|| what("regret"), nearest, actual, of_regret);
        }
        Ok(())
    }

    fn check_definitions(
        &mut self,
        claimed: &ClaimedProfile<'_>,
        profile: &[f64],
        lottery: Option<&Lottery>,
        label: &str,
    ) -> Result<(), Error> {
        let game = self.game;
        let values = match lottery {
            Some(lottery) => lottery
                .expected(game, game.definitions().iter().map(|it| &it.value))?
                .iter()
                .map(Number::float)
                .collect(),
            None => game.definition_values(profile),
        };
        let values: FxHashMap<&str, f64> = game.definition_names().zip(values).collect();
        for (name, &stated) in &claimed.definitions {
            match values.get(name.as_str()) {
                Some(&it) => self.compare(|| format!("`{name}` in {label}"), Some(stated), it, Precision::of_value(it)),
                None => self.audit.objections.push(format!("`{name}` in {label} is no definition of the game")),
            }
        }
        Ok(())
    }

    /// A list has each equilibrium once, and a continuum stands for all that have its integer values.
    fn check_repeats(&mut self) {
        let (game, claim) = (self.game, self.claim);
        let is_listing = claim.question == Some(Question::All);
        let marked = claim.equilibria.iter().position(|claimed| claimed.continuum);
        if let Some(place) = marked.filter(|_| game.is_pure_integer() && !claim.mixed) {
            self.audit.objections.push(format!("profile {} is marked as a continuum of integer values", place + 1));
        }
        if claim.mixed || claim.correlated || !(is_listing || game.is_pure_integer()) {
            return;
        }
        let mut seen: FxHashMap<Vec<i64>, Vec<usize>> = FxHashMap::default();
        for (place, profile) in self.profiles.iter().enumerate() {
            let integers = game.variables().iter().zip(profile).filter(|(variable, _)| variable.integer);
            let alike = seen.entry(integers.map(|(_, &value)| value as i64).collect()).or_default();
            let is_repeat = |&&earlier: &&usize| {
                [earlier, place].iter().any(|&it| claim.equilibria[it].continuum)
                    || self.verifier.distance(&self.profiles[earlier], profile) <= tolerance::GAP
            };
            match alike.iter().find(is_repeat) {
                Some(earlier) => {
                    self.audit.objections.push(format!("profile {} repeats profile {}", place + 1, earlier + 1))
                }
                None => alike.push(place),
            }
        }
    }

    fn check_certificate(&mut self, path: &Path) -> Result<(), Error> {
        let answer = match self.claim.status {
            Some(Status::Infeasible) => Answer::Infeasible,
            Some(Status::NoEquilibrium) => Answer::NoEquilibrium,
            _ => Answer::Equilibria(std::mem::take(&mut self.profiles)),
        };
        let claim = certificate::Claim { question: self.claim.question, epsilon: self.audit.epsilon, answer };
        let outcome = if !self.claim.is_complete() {
            Err(CheckError::Rejected("the result is not complete".to_owned()))
        } else if !self.is_certifiable() {
            Err(CheckError::Rejected(
                "certificates cover bounded pure-integer games of degree two, without alpha, closest, mixed, a score or a filter".into(),
            ))
        } else {
            certificate::check(self.game, &claim, path)
        };
        match outcome {
            Ok(proved) => self.audit.proved = Some(proved.to_string()),
            Err(CheckError::Unreadable(reason)) => return Err(Error::Input(reason)),
            Err(CheckError::Rejected(reason)) => {
                self.audit.objections.push(format!("the certificate does not prove the result: {reason}"));
            }
        }
        Ok(())
    }

    fn is_certifiable(&self) -> bool {
        let is_plain = matches!(
            self.claim.question,
            None | Some(Question::Any | Question::All | Question::Best | Question::Worst)
        );
        let is_plain = is_plain && !self.claim.mixed && !self.claim.correlated;
        let is_plain = is_plain && !self.game.has_terms() && *self.game.selection() == Selection::default();
        is_plain && self.audit.alpha == 1.0 && self.game.is_pure_integer() && self.game.open_variable().is_none()
    }

    /// Names the claim about all profiles, which best responses alone cannot confirm.
    fn note_unproved(&mut self) {
        let claim = self.claim;
        if claim.equilibria.iter().any(|claimed| claimed.continuum) {
            self.audit
                .unchecked
                .push("that an equilibrium is one of a continuum; no certificate covers this".to_owned());
        }
        let is_bounded =
            claim.is_complete() || claim.welfare_bound.or(claim.score_bound).or(claim.lower_bound).is_some();
        let statement = match (claim.status, claim.question) {
            (Some(Status::Infeasible), _) => "that no profile is feasible",
            (Some(Status::NoEquilibrium), _) => "that no equilibrium exists",
            (Some(Status::Unknown), _) if claim.unfinished.as_ref().is_some_and(|part| part != "equilibria") => {
                "that no equilibrium exists"
            }
            (_, Some(Question::All)) if claim.is_complete() => "that the list is whole",
            _ if is_bounded && self.game.leader().is_some() => "that no choice is better for the leader",
            _ if is_bounded && self.game.selection().score.is_some() => "that no equilibrium has a better score",
            (_, Some(Question::Best)) if is_bounded => "that no equilibrium has more welfare than stated",
            (_, Some(Question::Worst)) if is_bounded => "that no equilibrium has less welfare than stated",
            (_, Some(Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal)) if is_bounded => {
                "that no profile is closer"
            }
            (_, None) if claim.welfare_bound.or(claim.lower_bound).is_some() => "the bound, which has no `question`",
            _ => return,
        };
        let remedy = if claim.is_complete() && self.is_certifiable() {
            "this needs --certificate, for both solve and verify"
        } else {
            "no certificate covers this"
        };
        self.audit.unchecked.push(format!("{statement}; {remedy}"));
    }
}
