//! `nashcut check`.

use std::io::{self, Write};

use clap::Args;

use super::Exit;
use super::flags::{GameFile, SolveFlags};
use super::terminal;
use crate::api::text::{self, counted, figure, harmless};
use crate::api::{Description, Error, PlayerDescription};

/// Longer lists of bounds and warnings are cut short; `--json` has them whole.
const MOST_LISTED: usize = 12;

/// Describe a game before a long run: sizes, coupling, presolve, derived bounds, oracles and numerical warnings
#[derive(Args)]
#[command(after_help = "Example:\n  nashcut check market.toml --all")]
pub(super) struct Check {
    #[command(flatten)]
    game: GameFile,
    /// Print the description as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: SolveFlags,
}

impl Check {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        let settings = self.flags.settings()?;
        let description = self.game.read()?.describe(&settings)?;
        terminal::print(|out| if self.json { write_json(out, &description) } else { write(out, &description) })?;
        Ok(Exit::Answered)
    }
}

fn write_json(out: &mut dyn Write, description: &Description) -> io::Result<()> {
    writeln!(out, "{}", crate::api::harmless_json(description))
}

fn write(out: &mut dyn Write, description: &Description) -> io::Result<()> {
    let Description { players, constraints, terms, derived_bounds, warnings, .. } = description;
    let parties: Vec<&PlayerDescription> = description.leader.iter().chain(players).collect();
    let variables: usize = parties.iter().map(|player| player.binary + player.integer + player.continuous).sum();
    let sizes = [(players.len(), "player"), (variables, "variable"), (*constraints, "constraint"), (*terms, "term")];
    let leader = if description.leader.is_some() { "A leader, " } else { "" };
    writeln!(out, "{leader}{}\n", sizes.map(|(count, noun)| counted(count, noun)).join(", "))?;
    write_players(out, &parties)?;
    let coupling = if players.iter().any(|player| player.coupling_constraints > 0) {
        "rivals can restrict a player's choices (a generalized game)"
    } else {
        if description.prices.is_empty() {
            "none; players meet in their objectives only"
        } else {
            "none but the markets, which bind no player"
        }
    };
    let ending = if description.is_sure_to_end {
        "yes, as all variables are integer"
    } else {
        "no, as some variables are continuous; set --time-limit"
    };
    writeln!(out, "\nCoupling: {coupling}\nSearch: {}\nSure to end: {ending}", description.search)?;
    if !description.prices.is_empty() {
        write_list(out, "Prices", &description.prices, String::clone)?;
    }
    write_list(out, "Presolve", &description.reductions, String::clone)?;
    write_list(out, "Structure", &description.structure, String::clone)?;
    write_list(out, "Derived bounds", derived_bounds, |(name, lower, upper)| {
        format!("{} <= {name} <= {}", figure(*lower), figure(*upper))
    })?;
    write_list(out, "Warnings", warnings, String::clone)
}

fn write_players(out: &mut dyn Write, players: &[&PlayerDescription]) -> io::Result<()> {
    let header = ["player", "binary", "integer", "continuous", "constraints", "coupling", "oracle"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for player in players {
        let counts =
            [player.binary, player.integer, player.continuous, player.constraints, player.coupling_constraints];
        let counts = counts.map(|count| count.to_string());
        rows.push([player.name.clone()].into_iter().chain(counts).chain([player.oracle.to_owned()]).collect());
    }
    text::table(out, &rows)
}

fn write_list<T>(out: &mut dyn Write, title: &str, entries: &[T], show: impl Fn(&T) -> String) -> io::Result<()> {
    writeln!(out, "{title}:{}", if entries.is_empty() { " none" } else { "" })?;
    for entry in entries.iter().take(MOST_LISTED) {
        writeln!(out, "  {}", harmless(&show(entry)))?;
    }
    if entries.len() > MOST_LISTED {
        writeln!(out, "  and {} more, which --json lists", entries.len() - MOST_LISTED)?;
    }
    Ok(())
}
