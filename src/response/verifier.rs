//! The only way to an `Equilibrium`: round, then verify against the game as read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::exact::{exact_gain, gain};
use super::model::Margin;
use super::refine::{self, Polished};
use super::{Effort, Responder, Response, play};
use crate::game::{Allowance, Game, Number, Player, PlayerId, RowId, Trouble, VarId, tolerance};

/// A feasible profile at which exact best responses found every player content.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Equilibrium {
    profile: Vec<f64>,
    regrets: Regrets,
    /// What a listing has found out about it. The verifier does not vouch for this.
    pub(crate) extent: Extent,
}

/// What each player can gain by a deviation; never negative.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regrets {
    /// By player, the gain of the best deviation that was found.
    pub(crate) known: Vec<f64>,
    /// By player, a proved bound on every deviation's gain. It is empty if each deviation was proved to be best.
    pub(crate) bounds: Box<[f64]>,
}

impl Regrets {
    fn of(assessments: &[Assessment]) -> Regrets {
        let is_proved = assessments.iter().all(|one| one.shortfall == 0.0);
        let bounds = assessments.iter().filter(|_| !is_proved).map(Assessment::regret_bound).collect();
        Regrets { known: assessments.iter().map(|one| one.best.regret).collect(), bounds }
    }

    pub(crate) fn largest_bound(&self) -> f64 {
        self.known.iter().chain(&self.bounds).copied().fold(0.0, f64::max)
    }
}

/// What an audit must prove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Proof {
    /// Each player's regret.
    Regrets,
    /// Only whether each player is content. Under ε or α a bound on the regret can do for that.
    Contentment,
    /// The same, but a player who is not content may be shown by a deviation that is not its best, and others who are not
    /// content may then be missed.
    Stability,
}

/// How an equilibrium stands among the others that have its integer values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Extent {
    /// It is within the tolerances, and may be some way from the exact equilibrium that it stands for.
    Unexamined,
    /// Its values are exact enough to tell it from the others.
    Point,
    /// It is one of infinitely many.
    Continuum,
}

/// The game that a presolved one was made from.
#[derive(Clone)]
pub(crate) struct AsRead {
    /// It may be shifted, which is exact.
    pub(crate) game: Arc<Game>,
    pub(crate) restore: Arc<Restore>,
}

/// From a profile of the presolved game to the one that it stands for.
type Restore = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

impl Equilibrium {
    pub(crate) fn profile(&self) -> &[f64] {
        &self.profile
    }

    pub(crate) fn with_extent(self, extent: Extent) -> Equilibrium {
        Equilibrium { extent, ..self }
    }

    pub(crate) fn regrets(&self) -> &Regrets {
        &self.regrets
    }

    /// The least ε that makes every player content. A regret within the player's tolerance counts as none.
    pub(crate) fn least_epsilon(&self, game: &Game) -> f64 {
        self.discontent(game).map(|(_, regret)| regret).fold(0.0, f64::max)
    }

    /// The sum of the regrets, without those within a player's tolerance.
    pub(crate) fn total_regret(&self, game: &Game) -> f64 {
        self.discontent(game).fold(0.0, |total, (_, regret)| total + regret)
    }

    /// The least α that makes every player content; infinite if none does.
    pub(crate) fn least_alpha(&self, game: &Game) -> f64 {
        let factor = |(player, regret): (PlayerId, f64)| {
            let player = game.player(player);
            let cost = exact_cost(game, player, &self.profile).float();
            match cost - regret {
                best if best > player.regret_tolerance => cost / best,
                best if cost < -player.regret_tolerance => best / cost,
                _ => f64::INFINITY,
            }
        };
        self.discontent(game).map(factor).fold(1.0, f64::max)
    }

    fn discontent(&self, game: &Game) -> impl Iterator<Item = (PlayerId, f64)> {
        let regrets = game.player_ids().zip(self.regrets.known.iter().copied());
        regrets.filter(|&(player, regret)| regret > game.player(player).regret_tolerance)
    }
}

/// A feasible profile that is not known to be an equilibrium, with each player's regret.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nearest {
    pub(crate) profile: Vec<f64>,
    pub(crate) regrets: Regrets,
}

impl Nearest {
    /// The most that any player may gain.
    pub(crate) fn regret(&self) -> f64 {
        self.regrets.largest_bound()
    }

    /// Keeps whichever has the least regret.
    pub(crate) fn keep_nearer(held: &mut Option<Nearest>, other: Option<Nearest>) {
        *held = held.take().into_iter().chain(other).min_by(|a, b| a.regret().total_cmp(&b.regret()));
    }
}

/// A response, and what it gains. In a `Verdict` that is more than the player tolerates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Deviation {
    pub(crate) player: PlayerId,
    pub(crate) strategy: Vec<f64>,
    pub(crate) regret: f64,
}

/// Why a profile is not feasible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breach {
    Bound(VarId),
    Integrality(VarId),
    Row(RowId),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    Infeasible(Breach),
    /// The profile is feasible. There is one deviation for each player who is shown not to be content.
    Unstable(Vec<Deviation>),
    Stable(Equilibrium),
}

/// How one player fares at a feasible profile.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Assessment {
    /// The best response that was found, which is the player's own strategy if none is better.
    pub(crate) best: Deviation,
    /// How much more than `best` a deviation may gain; zero if that is proved to be a best response.
    pub(crate) shortfall: f64,
    pub(crate) is_content: bool,
}

impl Responder {
    /// Judges the profile exactly as it would be printed: the caller rounds.
    pub(crate) fn judge(&mut self, profile: &[f64], allowance: Allowance) -> Result<Verdict, Trouble> {
        self.judge_by(profile, allowance, Proof::Contentment)
    }

    /// As `judge`, with this much proof.
    pub(crate) fn judge_by(&mut self, profile: &[f64], allowance: Allowance, proof: Proof) -> Result<Verdict, Trouble> {
        let assessments = match self.audit(&self.game.as_printed(profile), allowance, proof)? {
            Ok(assessments) => assessments,
            Err(breach) => return Ok(Verdict::Infeasible(breach)),
        };
        let regrets = Regrets::of(&assessments);
        if assessments.iter().all(|assessment| assessment.is_content) {
            let regrets = self.regrets_as_read(profile, allowance)?.unwrap_or(regrets);
            return Ok(Verdict::Stable(Equilibrium { profile: profile.to_vec(), regrets, extent: Extent::Unexamined }));
        }
        self.note(profile, regrets);
        Ok(Verdict::Unstable(assessments.into_iter().filter(|one| !one.is_content).map(|one| one.best).collect()))
    }

    /// Measures a profile with quick responses, so that a run which is stopped before any proof has something to show.
    pub(crate) fn survey(&mut self, profile: &[f64]) -> Result<(), Trouble> {
        let printed = self.game.as_printed(profile);
        if Breach::find(&self.game, &printed).is_none() {
            let assessments = self.assess(&printed, Effort::Quick, Allowance::NONE)?;
            self.note(profile, Regrets::of(&assessments));
        }
        Ok(())
    }

    fn note(&mut self, profile: &[f64], regrets: Regrets) {
        let is_priced_wrongly = |id: PlayerId| regrets.known[id.index()] > self.game.player(id).regret_tolerance;
        if regrets.largest_bound() < self.nearest.0 && !self.game.auctioneer().is_some_and(is_priced_wrongly) {
            self.nearest = (regrets.largest_bound(), Some(Nearest { profile: profile.to_vec(), regrets }));
        }
    }

    /// The responder for a presolved game, which accepts an equilibrium only if the game as read does.
    pub(crate) fn confirmed_in(self, as_read: Option<AsRead>) -> Responder {
        Responder { as_read, ..self }
    }

    /// The regrets in the game as read, if that is another one. It is an error if the profile is no equilibrium there.
    fn regrets_as_read(&mut self, profile: &[f64], allowance: Allowance) -> Result<Option<Regrets>, Trouble> {
        let Some(AsRead { game, restore }) = &self.as_read else { return Ok(None) };
        let new = || Box::new(Responder::new(game.clone(), &self.settings, self.tools.halt.clone()));
        let responder = self.as_read_responder.get_or_insert_with(new);
        let (work, audit) = (responder.work(), responder.audit(&restore(profile), allowance, Proof::Contentment));
        self.tools.spend((responder.work() - work) as usize);
        self.counters += responder.take_counters();
        let reason = match audit? {
            Ok(players) if players.iter().all(|player| player.is_content) => {
                return Ok(Some(Regrets::of(&players)));
            }
            Ok(_) => "an equilibrium of the presolved game is none of the game as read",
            Err(_) => "no float meets a row that defines a variable",
        };
        Err(Trouble::Numerical(reason.to_owned()))
    }

    /// The unstable profile of least regret that has been judged, if that is a new one.
    pub(crate) fn take_nearest(&mut self) -> Option<Nearest> {
        self.nearest.1.take()
    }

    /// Whether any profile has been found unstable.
    pub(crate) fn has_nearest(&self) -> bool {
        self.nearest.0.is_finite()
    }

    /// Each player's regret and best response, content or not; or why the profile is not feasible.
    pub(crate) fn audit(
        &mut self,
        profile: &[f64],
        allowance: Allowance,
        proof: Proof,
    ) -> Result<Result<Vec<Assessment>, Breach>, Trouble> {
        if let Some(breach) = Breach::find(&self.game, profile) {
            return Ok(Err(breach));
        }
        let game = self.game.clone();
        let polished = match refine::polish(&game, profile, &self.tools.solver)? {
            Polished::Impossible(row) => return Ok(Err(Breach::Row(row))),
            polished => polished,
        };
        let effort = if proof == Proof::Regrets { Effort::Exact } else { Effort::of_verifier(allowance) };
        let is_brief = proof == Proof::Stability && allowance == Allowance::NONE;
        let mut assessments = self.assess(profile, if is_brief { Effort::Refuting } else { effort }, allowance)?;
        // A gain within the tolerance has ended a search, and proves nothing.
        if is_brief && assessments.iter().all(|it| it.is_content) && assessments.iter().any(|it| it.shortfall != 0.0) {
            assessments = self.assess(profile, effort, allowance)?;
        }
        if assessments.iter().all(|assessment| assessment.is_content) {
            self.unblock(profile, polished, (allowance, effort), &mut assessments)?;
        }
        Ok(Ok(assessments))
    }

    /// How each player fares at a feasible profile.
    fn assess(&mut self, profile: &[f64], effort: Effort, allowance: Allowance) -> Result<Vec<Assessment>, Trouble> {
        let game = self.game.clone();
        let values = game.extended(profile);
        let mut after = values.to_vec();
        let players: Vec<PlayerId> = game.player_ids().collect();
        let mut assessments: Vec<Result<Assessment, Trouble>> = Vec::with_capacity(players.len());
        self.each((&players, effort), &mut self.position(profile.to_vec()), |_, player, response, _| {
            let assess = |Response { strategy, shortfall, .. }| Assessment {
                shortfall,
                ..Assessment::within(&game, player, (&values, &mut after), strategy, allowance)
            };
            assessments.push(response.map(assess).ok_or_else(|| lost(&game, player)));
        })?;
        let mut assessments: Vec<Assessment> = assessments.into_iter().collect::<Result<_, _>>()?;
        assessments.sort_by_key(|assessment| assessment.best.player);
        Ok(assessments)
    }

    /// The response of a player who is known to have a feasible strategy.
    pub(super) fn respond_feasibly(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        effort: Effort,
    ) -> Result<Vec<f64>, Trouble> {
        Ok(self
            .counted(player, (profile, None), Margin::None, effort)?
            .ok_or_else(|| lost(&self.game, player))?
            .strategy)
    }
}

fn lost(game: &Game, player: PlayerId) -> Trouble {
    Trouble::Numerical(format!("the oracle of \"{}\" misses a feasible strategy", game.player(player).name))
}

impl Assessment {
    pub(crate) fn regret_bound(&self) -> f64 {
        self.best.regret + self.shortfall
    }

    /// Compares the player's strategy in the profile with its best response.
    pub(super) fn of(
        game: &Game,
        id: PlayerId,
        profile: &[f64],
        strategy: Vec<f64>,
        allowance: Allowance,
    ) -> Assessment {
        Assessment::within(game, id, (profile, &mut profile.to_vec()), strategy, allowance)
    }

    /// As `of`, for the values of all quantities and a copy of them, which is left as it was.
    fn within(
        game: &Game,
        id: PlayerId,
        (profile, after): (&[f64], &mut [f64]),
        mut strategy: Vec<f64>,
        allowance: Allowance,
    ) -> Assessment {
        let (player, allowance) = (game.player(id), game.allowance_of(id, allowance));
        if Some(id) == game.auctioneer() {
            game.keep_balanced_prices(profile, &mut strategy);
        }
        if player.variables.iter().zip(&strategy).all(|(variable, &value)| profile[variable.index()] == value) {
            return Assessment {
                best: Deviation { player: id, strategy, regret: 0.0 },
                shortfall: 0.0,
                is_content: true,
            };
        }
        play(&player.variables, &strategy, after);
        game.refresh(&player.terms, after);
        let (mut regret, mut size) = gain(game, id, profile, after);
        if !player.terms.is_empty() {
            // A term's value is rounded, so its change is not free of the error of its size.
            size += player.own_cost.magnitude(|it| profile[it.index()].abs().max(after[it.index()].abs()));
        }
        let mut allowed = allowance.epsilon + player.regret_tolerance;
        if allowance.alpha > 1.0 {
            allowed = allowance.regret(player.cost.value(&game.extended(after))) + player.regret_tolerance;
            let cost_size =
                player.cost.constant.abs() + player.cost.magnitude(|variable| after[variable.index()].abs());
            size += allowance.alpha * cost_size;
        }
        let (rounding, mut is_content) = (tolerance::rounding(size), regret <= allowed);
        if (regret - allowed).abs() <= rounding || (regret - player.regret_tolerance).abs() <= rounding {
            let exact = exact_gain(game, id, profile, after);
            is_content = allowed.is_infinite() || exact <= exact_allowance(game, player, after, allowance);
            regret = exact.float();
        } else if is_content && regret > player.regret_tolerance {
            // It is reported, and `closest` ranks by it.
            regret = exact_gain(game, id, profile, after).float();
        }
        player
            .variables
            .iter()
            .chain(&player.terms)
            .for_each(|variable| after[variable.index()] = profile[variable.index()]);
        Assessment { best: Deviation { player: id, strategy, regret: regret.max(0.0) }, shortfall: 0.0, is_content }
    }
}

/// `Allowance::regret` plus the player's tolerance, where `best` is the profile with its best response.
fn exact_allowance(game: &Game, player: &Player, best: &[f64], allowance: Allowance) -> Number {
    let (cost, alpha) = (exact_cost(game, player, best), Number::printed(allowance.alpha));
    let factor = if cost.is_negative() { alpha.reciprocal().unwrap_or(Number::ONE) } else { alpha };
    let absolute = &Number::printed(allowance.epsilon) + &Number::printed(player.regret_tolerance);
    &(&(&factor - &Number::ONE) * &cost) + &absolute
}

fn exact_cost(game: &Game, player: &Player, profile: &[f64]) -> Number {
    &game.exact_value(&player.objective, profile) * &player.sense.cost_factor()
}

impl Breach {
    /// The first bound, integrality or row that the profile breaks.
    pub(crate) fn find(game: &Game, profile: &[f64]) -> Option<Breach> {
        Breach::among(game, game.variable_ids(), (0..game.rows().len()).map(RowId::new), profile)
    }

    pub(super) fn among(
        game: &Game,
        variables: impl Iterator<Item = VarId>,
        mut rows: impl Iterator<Item = RowId>,
        profile: &[f64],
    ) -> Option<Breach> {
        for id in variables {
            let (variable, value) = (game.variable(id), profile[id.index()]);
            if !(variable.lower.float()..=variable.upper.float()).contains(&value) {
                return Some(Breach::Bound(id));
            }
            if variable.integer && value.fract() != 0.0 {
                return Some(Breach::Integrality(id));
            }
        }
        let values = game.extended(profile);
        rows.find(|&row| !game.holds(game.row(row), &values)).map(Breach::Row)
    }
}
