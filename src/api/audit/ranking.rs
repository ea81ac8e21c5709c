//! What a result claims by comparing profiles: their order, the bounds, the gap, the optimum and the price.

use super::Auditor;
use super::precision::Precision;
use crate::api::solution::price;
use crate::api::{Error, Standing};
use crate::game::{Number, Player, Question, tolerance};

impl Auditor<'_> {
    /// The listed profiles must be in the question's order, and none may pass a bound that is called proved.
    pub(super) fn check_ranking(&mut self) {
        let (claim, asked) = (self.claim, self.claim.asked());
        // A result of another tool has no version, and may list in any order.
        let is_sorted = asked == Some(Question::All) && claim.version.is_some();
        if !is_sorted && !matches!(asked, None | Some(Question::Best | Question::Worst)) {
            return;
        }
        let rank = |(place, profile): (usize, &Vec<f64>)| {
            self.expected_ranks.get(&place).cloned().unwrap_or_else(|| self.game.rank(profile))
        };
        let ranks: Vec<Number> = self.profiles.iter().enumerate().map(rank).collect();
        let Some(first) = ranks.first() else { return };
        let sign = if asked == Some(Question::Worst) { -1.0 } else { 1.0 };
        let unit = self.game.selection().score.as_ref().map_or(self.unit, |score| score.floats().largest_coefficient());
        // Over integers, an expression of degree two is ranked exactly.
        let is_exact = self.game.is_pure_integer() && !self.game.has_terms() && self.expected_ranks.is_empty();
        let beats = |one: &Number, other: &Number| {
            let lead = sign * (one - other).float();
            lead > if is_exact { 0.0 } else { Precision::of(unit, other.float()).0 }
        };
        if is_sorted {
            let rise = ranks.windows(2).position(|pair| beats(&pair[1], &pair[0]));
            self.audit.objections.extend(rise.map(|place| {
                format!(
                    "profile {} has more welfare than the one before it, but `all` lists by falling welfare",
                    place + 2
                )
            }));
        } else if asked.is_some() {
            let better = ranks.iter().position(|rank| beats(rank, first));
            self.audit.objections.extend(
                better.map(|place| format!("the first profile does not rank first: profile {} beats it", place + 1)),
            );
        }
        if claim.is_scored() {
            self.compare(|| "the score".to_owned(), claim.score, first.float(), Precision::of(unit, first.float()));
        }
        let (key, bound) =
            if claim.is_scored() { ("score_bound", claim.score_bound) } else { ("welfare_bound", claim.welfare_bound) };
        let Some(bound) = bound.filter(|_| !is_sorted) else { return };
        let precision = Precision::of(unit, bound.abs().max(first.float().abs()));
        let is_beyond = |rank: &Number| sign * (rank.float() - bound) > 0.0 && !precision.accepts(bound, rank.float());
        let is_passed = asked.is_some() && ranks.iter().any(is_beyond);
        self.object_if(is_passed, || format!("a listed profile is beyond `{key}`"));
        self.compare(|| format!("the gap to `{key}`"), claim.gap, (bound - first.float()).abs(), precision);
    }

    /// The closest profile's ε or α is the least that serves it, and the proved bound cannot be above that.
    pub(super) fn check_closeness(&mut self) {
        let (game, claim) = (self.game, self.claim);
        let (name, stated, least) = match claim.asked() {
            Some(Question::ClosestAbsolute) => ("epsilon", claim.epsilon, 0.0),
            Some(Question::ClosestRelative) => ("alpha", claim.alpha, 1.0),
            Some(Question::ClosestTotal) => return self.check_total_regret(),
            _ => return,
        };
        // The regret's own error is given away, so that this is never too low.
        let need = |(player, standing): (&Player, &Standing)| {
            let regret = standing.regret + Precision::of_regret(game, player, standing).0;
            let cost = standing.objective * player.sense.cost_factor().float();
            match claim.asked() {
                Some(Question::ClosestAbsolute) => regret,
                _ if standing.regret == 0.0 => 1.0,
                _ => factor(cost, cost - regret),
            }
        };
        let verified = self.audit.equilibria.iter().filter(|it| it.is_equilibrium());
        let needs = verified.map(|it| game.players().iter().zip(&it.players).map(need).fold(least, f64::max));
        let reached = needs.fold(f64::INFINITY, f64::min);
        let exceeds = |figure: Option<f64>, limit: f64| {
            figure.is_some_and(|it| it > limit && !Precision(tolerance::rounding(limit)).accepts(it, limit))
        };
        self.object_if(exceeds(stated, reached), || format!("a listed profile is closer than the stated `{name}`"));
        let is_undercut = exceeds(claim.lower_bound, stated.map_or(reached, |stated| stated.min(reached)));
        self.object_if(is_undercut, || "the listed profile is closer than `lower_bound` allows".to_owned());
    }

    fn check_total_regret(&mut self) {
        let Some(first) = self.audit.equilibria.first().filter(|it| it.is_equilibrium()) else { return };
        let total: f64 = first.players.iter().map(|standing| standing.regret).sum();
        let errors = self
            .game
            .players()
            .iter()
            .zip(&first.players)
            .map(|(player, it)| Precision::of_regret(self.game, player, it).0);
        let precision = Precision(errors.sum());
        self.compare(|| "the sum of the regrets".to_owned(), self.claim.total_regret, total, precision);
        let is_undercut = self.claim.lower_bound.is_some_and(|bound| bound > total + precision.0);
        self.object_if(is_undercut, || "the listed profile is closer than `lower_bound` allows".to_owned());
    }

    pub(super) fn check_optimum(&mut self) -> Result<(), Error> {
        let (game, claim, Some(claimed)) = (self.game, self.claim, &self.claim.optimum) else { return Ok(()) };
        let profile = self.located(self.variables.arrange(&claimed.values, self.text))?;
        if let Some(violation) = self.breach(&profile)? {
            self.audit.objections.push(format!("the optimum is not feasible: {violation}"));
            return Ok(());
        }
        let exact = game.welfare(&profile);
        let (optimum, label) = (exact.float(), || "the welfare of the optimum".to_owned());
        self.compare(label, claimed.welfare, optimum, Precision::of(self.unit, optimum));
        // The optimum is proved to the same gap as a best equilibrium.
        let gap = if game.is_pure_integer() { 0.0 } else { tolerance::GAP };
        let conceded = 2.0 * gap * optimum.abs().max(self.unit.min(1.0));
        let better = self.profiles.iter().position(|listed| (&game.welfare(listed) - &exact).float() > conceded);
        self.audit.objections.extend(better.map(|it| format!("profile {} has more welfare than the optimum", it + 1)));
        if let Some(reached) = self.profiles.first().map(|first| game.welfare(first).float()) {
            for stated in [claim.price_of_stability, claim.price_of_anarchy] {
                match price(optimum, reached) {
                    Some(ratio) => self.compare(|| "the price".to_owned(), stated, ratio, Precision::of_value(ratio)),
                    None => self.object_if(stated.is_some(), || "these signs allow no price".to_owned()),
                }
            }
        }
        self.audit.unchecked.push("that no feasible profile has more welfare than the optimum".to_owned());
        Ok(())
    }
}

/// The least α with which a player is content at this cost, if its best response costs `best`.
fn factor(cost: f64, best: f64) -> f64 {
    if best > 0.0 {
        cost / best
    } else if cost < 0.0 {
        best / cost
    } else {
        f64::INFINITY
    }
}
