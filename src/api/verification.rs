//! Verifying one profile.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::Error;
use super::description::row_names;
use super::lottery::Lottery;
use crate::game::{Allowance, Game, Halt, Number, Settings, VarId};
use crate::model::{self, NamedTotals};
use crate::response::mixed::{self, MixedBreach};
use crate::response::{Assessment, Breach, Proof, Responder};

/// What exact best responses show about a profile, from [`Game::verify`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// Why the profile is not feasible, if it is not.
    pub violation: Option<String>,
    /// One entry for each player, if the profile is feasible.
    pub players: Vec<Standing>,
}

/// How one player stands at a feasible profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Standing {
    /// The player's objective as stated.
    pub objective: f64,
    /// What it would gain by its best response; never negative.
    pub regret: f64,
    /// The most that it can gain. It is above `regret` only in the audit of a result that itself states such a bound.
    pub regret_bound: f64,
    /// Whether the regret is within the tolerance, ε and α.
    pub is_content: bool,
    /// A best response that shows the regret, as the variables to change: each one's place in the profile and its new
    /// value. It is empty if there is no regret.
    pub deviation: Vec<(usize, f64)>,
}

impl Verification {
    fn infeasible(violation: String) -> Verification {
        Verification { violation: Some(violation), players: Vec::new() }
    }

    /// Whether the profile is feasible and every player is content.
    pub fn is_equilibrium(&self) -> bool {
        self.violation.is_none() && self.players.iter().all(|player| player.is_content)
    }
}

impl Game {
    /// Checks a profile, with one value for each variable, exactly as given. Of the settings, `epsilon`, `alpha`,
    /// `define`, `backend` and `time_limit` count. At that limit it gives up with [`Error::Failed`].
    ///
    /// ```
    /// # use nashcut::{Format, Game, Settings};
    /// let game = Game::read("examples/market.toml", Format::Native)?;
    /// let nobody_sells = vec![0.0; game.variable_names().len()];
    /// let verification = game.verify(&nobody_sells, &Settings::default())?;
    /// assert!(!verification.is_equilibrium());
    /// assert!(verification.players[0].regret > 0.0);
    /// # Ok::<(), nashcut::Error>(())
    /// ```
    pub fn verify(&self, profile: &[f64], settings: &Settings) -> Result<Verification, Error> {
        self.verify_until(profile, settings, Arc::default())
    }

    /// As [`verify`](Game::verify), but it gives up with [`Error::Failed`] soon after any thread sets the flag.
    pub fn verify_until(
        &self,
        profile: &[f64],
        settings: &Settings,
        cancel: Arc<AtomicBool>,
    ) -> Result<Verification, Error> {
        let posed = self.posed(settings)?;
        let limit = settings.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let halt = Halt::new(cancel, limit.and_then(|limit| Instant::now().checked_add(limit)));
        let (given, needed) = (profile.len(), self.variables().len());
        if given != needed {
            return Err(Error::Input(format!("the profile has {given} values, but the game has {needed} variables")));
        }
        let game = posed.as_ref().unwrap_or(self);
        let verification = Verifier::halted_by(game, settings, halt).verify(profile)?;
        Ok(leader_violation(game, profile)
            .filter(|_| verification.violation.is_none())
            .map_or(verification, Verification::infeasible))
    }
}

/// Keeps its oracles from one profile to the next.
pub(super) struct Verifier<'a> {
    game: &'a Game,
    /// The game that the oracles work on.
    centred: Arc<Game>,
    /// The totals that have variables there, after the stated ones.
    totals: NamedTotals,
    responder: Responder,
    allowance: Allowance,
    pub(super) proof: Proof,
    settings: Settings,
    halt: Halt,
}

impl<'a> Verifier<'a> {
    pub(super) fn halted_by(game: &'a Game, settings: &Settings, halt: Halt) -> Verifier<'a> {
        let named = match settings.drawing() {
            Some(_) => model::expanded(game).map(|expanded| (expanded, NamedTotals::default())),
            None => NamedTotals::of(game),
        };
        let (named, totals) = named.unwrap_or_else(|| (game.clone(), NamedTotals::default()));
        let centred = Arc::new(model::centre(&named).unwrap_or(named));
        let responder = Responder::new(centred.clone(), settings, halt.clone());
        Verifier {
            game,
            centred,
            totals,
            responder,
            allowance: Allowance::of(settings),
            proof: Proof::Regrets,
            settings: settings.clone(),
            halt,
        }
    }

    /// How far two profiles are apart, as a listing measures it.
    pub(super) fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        let [first, second] = [first, second].map(|profile| self.own_profile(profile));
        crate::response::refine::distance(&self.centred, &first, &second)
    }

    fn own_profile(&self, stated: &[f64]) -> Vec<f64> {
        self.centred.own_profile(&self.totals.extended(stated))
    }

    pub(super) fn work(&self) -> u64 {
        self.responder.work()
    }

    /// The game with room for these values and the best responses to them, if an objective's bound is in their way.
    pub(super) fn covering(&self, values: impl Iterator<Item = (VarId, f64)>) -> Result<Option<Game>, Error> {
        let beyond: Vec<_> = values.filter(|&(id, value)| self.game.variable(id).is_open_towards(value)).collect();
        (!beyond.is_empty()).then(|| self.game.widened(0.0, &beyond).map_err(Error::Input)).transpose()
    }

    pub(super) fn verify(&mut self, profile: &[f64]) -> Result<Verification, Error> {
        match self.covering(self.game.variable_ids().zip(profile.iter().copied()))? {
            Some(wider) => {
                Verifier { proof: self.proof, ..Verifier::halted_by(&wider, &self.settings, self.halt.clone()) }
                    .verify_within(profile)
            }
            None => self.verify_within(profile),
        }
    }

    pub(super) fn verify_lottery(&mut self, lottery: &Lottery) -> Result<Verification, Error> {
        if let Some(reason) = mixed::coupling(self.game) {
            return Ok(Verification::infeasible(format!("a mixed or correlated equilibrium {reason}")));
        }
        match self.covering(lottery.values(self.game).into_iter())? {
            Some(wider) => {
                Verifier::halted_by(&wider, &self.settings, self.halt.clone()).verify_lottery_within(lottery)
            }
            None => self.verify_lottery_within(lottery),
        }
    }

    /// The expectation of the score, or else of welfare.
    pub(super) fn expected_rank(&self, lottery: &Lottery) -> Result<Number, Error> {
        let costs =
            lottery.within(&self.centred).expected(&self.centred, [&self.centred.ranking_cost()].into_iter())?;
        Ok(-&costs[0])
    }

    fn verify_within(&mut self, profile: &[f64]) -> Result<Verification, Error> {
        let own = self.own_profile(profile);
        Ok(match self.responder.audit(&own, self.allowance, self.proof)? {
            Ok(players) => self.standings(players, &own, &self.game.objectives(profile)),
            Err(Breach::Row(row)) if row.index() >= self.game.rows().len() => {
                return Err(Error::Failed("floats cannot add up a total of the profile's values".to_owned()));
            }
            Err(breach) => Verification::infeasible(violation(self.game, breach, profile)),
        })
    }

    /// A deviation is stated against the mean of the player's strategies.
    fn verify_lottery_within(&mut self, lottery: &Lottery) -> Result<Verification, Error> {
        let (game, centred) = (self.game, self.centred.clone());
        let own = lottery.within(&centred);
        let audit = match &own {
            Lottery::Mixed(supports) => self.responder.audit_mixed(supports, self.allowance)?,
            Lottery::Correlated(draws) => {
                let players = self.responder.audit_correlated(draws, self.allowance)?;
                players.map(|players| players.into_iter().filter_map(|it| it.into_assessment()).collect())
            }
        };
        let improper = |what: &str| {
            Verification::infeasible(format!("the probabilities of {what} must be positive and add up to 1"))
        };
        Ok(match audit {
            Ok(players) => self.standings(players, &own.means(game), &own.expected(&centred, centred.figures())?),
            Err(MixedBreach::Strategy(breach, profile)) => {
                Verification::infeasible(violation(game, breach, &centred.stated_profile(&profile)))
            }
            Err(MixedBreach::Probabilities(id)) => improper(&format!("\"{}\"", game.player(id).name)),
            Err(MixedBreach::Distribution) => improper("the profiles"),
        })
    }

    fn standings(&self, players: Vec<Assessment>, profile: &[f64], objectives: &[Number]) -> Verification {
        let standing = |(assessment, objective): (Assessment, &Number)| {
            let (regret_bound, Assessment { best, is_content, .. }) = (assessment.regret_bound(), assessment);
            let player = self.centred.player(best.player);
            let moves = player
                .variables
                .iter()
                .copied()
                .zip(best.strategy)
                .filter(|it| it.0.index() < self.game.variables().len());
            let has_regret = !is_content || best.regret > player.regret_tolerance;
            let moves = moves.filter(|&(variable, value)| has_regret && value != profile[variable.index()]);
            let deviation = moves.map(|(id, value)| (id.index(), self.centred.stated_value(id, value))).collect();
            Standing { objective: objective.float(), regret: best.regret, regret_bound, is_content, deviation }
        };
        if let Some(auctioneer) = self.game.auctioneer().map(|id| &players[id.index()]).filter(|it| !it.is_content) {
            let mut prices = self.game.prices().iter().zip(&auctioneer.best.strategy);
            let name = prices
                .find(|(id, best)| **best != profile[id.index()])
                .map_or("", |it| &self.game.variable(*it.0).name);
            return Verification::infeasible(format!("the market of `{name}` has slack, and its price is not 0"));
        }
        Verification {
            violation: None,
            players: players.into_iter().zip(&objectives[..self.game.followers().len()]).map(standing).collect(),
        }
    }
}

pub(super) fn violation(game: &Game, breach: Breach, profile: &[f64]) -> String {
    match breach {
        Breach::Bound(id) => {
            let (variable, value) = (game.variable(id), profile[id.index()]);
            format!("`{}` = {value} is outside its bounds, {} to {}", variable.name, variable.lower, variable.upper)
        }
        Breach::Integrality(id) => format!("`{}` = {} is no integer", game.variable(id).name, profile[id.index()]),
        Breach::Row(id) => {
            let excess = game.exact_violation(game.row(id), profile);
            format!("{} is violated by {excess}", row_names(game)[id.index()])
        }
    }
}

/// For a led game, the first of the leader's constraints on the players' variables that the profile breaks, in words.
pub(super) fn leader_violation(game: &Game, profile: &[f64]) -> Option<String> {
    let (name, values) = (game.leader_name()?, game.extended(profile));
    let broken = game.outcome_rows().iter().find(|row| !game.holds(row, &values))?;
    Some(format!("a constraint of the leader \"{name}\" is violated by {}", game.exact_violation(broken, profile)))
}
