//! An audit for people. The command and the Python package both show this text.

use std::io::{self, Write};

use super::Audit;
use crate::api::Verification;
use crate::api::text::{self, counted, figure, harmless};
use crate::game::Game;

/// The most profiles and objections that are shown; the others are counted.
const MOST_SHOWN: usize = 10;

impl Audit {
    /// Writes the verdict as `nashcut verify` prints it. The game must be the one that made this audit.
    pub fn write_summary(&self, game: &Game, mut out: impl Write) -> io::Result<()> {
        write_profiles(&mut out, game, self)?;
        write_verdict(&mut out, self)
    }
}

/// Shows the profiles that fail or, if none does, the first ones.
fn write_profiles(out: &mut dyn Write, game: &Game, audit: &Audit) -> io::Result<()> {
    let all_hold = audit.equilibria.iter().all(Verification::is_equilibrium);
    let shown = audit.equilibria.iter().zip(1..).filter(|(it, _)| all_hold || !it.is_equilibrium());
    for (verification, number) in shown.filter(|(it, _)| it.violation.is_none()).take(MOST_SHOWN) {
        writeln!(out, "Profile {number} of {}", audit.equilibria.len())?;
        let mut rows = vec![["player", "objective", "regret", "content", "deviation"].map(String::from).to_vec()];
        for (player, standing) in game.players().iter().zip(&verification.players) {
            let change = |&(index, value): &(usize, f64)| {
                Some(format!("{} = {}", game.variables().get(index)?.name, figure(value)))
            };
            let deviation: Vec<String> = standing.deviation.iter().filter_map(change).collect();
            rows.push(vec![
                player.name.clone(),
                text::objective(player.sense, standing.objective),
                figure(standing.regret),
                if standing.is_content { "yes" } else { "no" }.to_owned(),
                if deviation.is_empty() { "none".to_owned() } else { deviation.join(", ") },
            ]);
        }
        text::table(out, &rows)?;
        writeln!(out)?;
    }
    Ok(())
}

fn write_verdict(out: &mut dyn Write, audit: &Audit) -> io::Result<()> {
    for objection in audit.objections.iter().take(MOST_SHOWN) {
        writeln!(out, "False: {}.", harmless(objection))?;
    }
    if audit.objections.len() > MOST_SHOWN {
        writeln!(out, "And {} more.", audit.objections.len() - MOST_SHOWN)?;
    }
    if !audit.objections.is_empty() {
        return Ok(());
    }
    if !audit.equilibria.is_empty() {
        let within = text::allowance(Some(audit.epsilon), Some(audit.alpha));
        writeln!(out, "Verified: {}{within}.", counted(audit.equilibria.len(), "equilibrium"))?;
    } else if audit.proved.is_none() && audit.unchecked.is_empty() {
        writeln!(out, "Nothing to check: the result lists no equilibrium and claims no proof.")?;
    }
    audit.proved.iter().try_for_each(|statement| writeln!(out, "Proved: {}.", harmless(statement)))?;
    audit.unchecked.iter().try_for_each(|claim| writeln!(out, "Not checked: {claim}."))
}
