//! The result as JSON. It is streamed, with one line for each equilibrium and names quoted once, so that long lists
//! cost little time and no memory.

use std::io::{self, Write};

use serde::Serialize;

use super::{Equilibrium, Move, Solution, Strategy, WorstCase};
use crate::formats::is_unprintable;
use crate::game::{Game, Question, Settings};
use crate::parallel::Activity;

/// The version of the result format.
pub(super) const VERSION: u64 = 1;

/// Floats below this size hold every integer.
const EXACT_INTEGERS: f64 = 9e15;

impl Solution {
    /// Writes the result format, which `docs/result.md` describes. The writer need not be buffered.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        self.write_json_with(self.equilibria(), out)
    }

    /// As [`write_json`](Solution::write_json), but with an empty list of equilibria. That is no valid result. It serves a
    /// caller who takes a long list one by one, from [`Equilibrium::write_json`].
    pub fn write_json_without_equilibria(&self, out: impl Write) -> io::Result<()> {
        self.write_json_with(&[], out)
    }

    fn write_json_with(&self, equilibria: &[Equilibrium], out: impl Write) -> io::Result<()> {
        let mut writer = Writer::new(&self.game, out);
        write!(writer.out, "{{\n  \"version\": {VERSION}")?;
        writer.field("status", &self.status())?;
        writer.field("complete", &self.is_complete())?;
        if let Some(reason) = self.stop_reason() {
            writer.field("stop_reason", &reason.to_string())?;
        }
        if let Some(part) = self.unfinished() {
            let name = match part {
                Activity::Heuristics | Activity::Tree => "equilibria",
                Activity::Feasibility => "feasibility",
                Activity::Optimum => "optimum",
            };
            writer.field("unfinished", &name)?;
        }
        writer.question(self)?;
        writer.equilibria(equilibria)?;
        if let Some(nearest) = self.nearest() {
            writer.key("nearest")?;
            writer.equilibrium(nearest)?;
        }
        if !self.cycle().is_empty() {
            writer.cycle(self.cycle())?;
        }
        if !self.conflict().is_empty() {
            writer.field("conflict", &self.conflict())?;
        }
        if !self.warnings().is_empty() {
            writer.field("warnings", &self.warnings())?;
        }
        writer.field("stats", self.stats())?;
        writer.raw("\n}\n")?;
        writer.out.flush()
    }
}

impl Equilibrium {
    /// Writes its entry in the result format, on one line.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        let mut writer = Writer::new(&self.game, out);
        writer.equilibrium(self)?;
        writer.out.flush()
    }
}

struct Writer<'a, W: Write> {
    game: &'a Game,
    /// `"name": ` for each variable.
    variable_keys: Vec<String>,
    player_names: Vec<String>,
    out: io::BufWriter<W>,
}

impl<'a, W: Write> Writer<'a, W> {
    fn new(game: &'a Game, out: W) -> Self {
        let variable_keys = game.variable_names().map(|name| harmless_json(name) + ": ").collect();
        let out = io::BufWriter::with_capacity(1 << 16, out);
        Writer { game, variable_keys, player_names: game.player_names().map(harmless_json).collect(), out }
    }

    /// What was asked, and the figures that answer it.
    fn question(&mut self, solution: &Solution) -> io::Result<()> {
        self.field("question", &solution.question())?;
        if solution.settings.variational {
            self.field("variational", &true)?;
        }
        if let Some(drawing) = solution.settings.drawing() {
            self.field(drawing.name(), &true)?;
        }
        if let Some(name) = self.game.leader_name() {
            self.field("leader", &name)?;
            self.field("pessimistic", &solution.settings.pessimistic)?;
        }
        statements(&solution.settings).iter().try_for_each(|(key, value)| self.field(key, value))?;
        self.field("epsilon", &solution.epsilon().map(Figure))?;
        self.field("alpha", &solution.alpha().map(Figure))?;
        match solution.question {
            Question::ClosestAbsolute | Question::ClosestRelative => {
                self.field("lower_bound", &solution.bound().map(Figure))?;
            }
            Question::ClosestTotal => {
                self.field("total_regret", &solution.total_regret().map(Figure))?;
                self.field("lower_bound", &solution.bound().map(Figure))?;
            }
            Question::Best | Question::Worst if solution.is_scored() => {
                self.field("score", &solution.score().map(Figure))?;
                self.field("score_bound", &solution.score_bound().map(Figure))?;
                self.field("gap", &solution.gap().map(Figure))?;
            }
            Question::Best | Question::Worst => {
                self.field("welfare_bound", &solution.bound().map(Figure))?;
                self.field("gap", &solution.gap().map(Figure))?;
            }
            Question::Any | Question::All | Question::Mixed | Question::Correlated | Question::Leader => {}
        }
        if let Some(worst) = solution.worst_case() {
            self.worst_case(worst)?;
        }
        let Some(profile) = solution.optimum() else { return Ok(()) };
        self.key("optimum")?;
        self.profile(profile, self.game.welfare(profile).float())?;
        self.raw("}")?;
        let price = if solution.question == Question::Best { "price_of_stability" } else { "price_of_anarchy" };
        self.field(price, &solution.price().map(Figure))
    }

    fn worst_case(&mut self, worst: &WorstCase) -> io::Result<()> {
        self.key("worst_case")?;
        self.raw("{\"score\": ")?;
        self.value(&Figure(worst.score))?;
        write!(self.out, ", \"proved\": {}, \"meets_constraints\": ", worst.is_proved)?;
        self.value(&worst.meets_constraints)?;
        self.raw(", \"values\": ")?;
        self.values(worst.values.iter().copied().enumerate())?;
        self.raw("}")
    }

    fn equilibria(&mut self, equilibria: &[Equilibrium]) -> io::Result<()> {
        self.key("equilibria")?;
        self.raw("[")?;
        for (index, equilibrium) in equilibria.iter().enumerate() {
            self.raw(if index == 0 { "\n    " } else { ",\n    " })?;
            self.equilibrium(equilibrium)?;
        }
        self.raw(if equilibria.is_empty() { "]" } else { "\n  ]" })
    }

    fn cycle(&mut self, moves: &[Move]) -> io::Result<()> {
        self.key("cycle")?;
        for (index, step) in moves.iter().enumerate() {
            self.raw(if index == 0 { "[\n    {\"values\": " } else { ",\n    {\"values\": " })?;
            self.values(step.values.iter().copied().enumerate())?;
            write!(self.out, ", \"player\": {}, \"gain\": ", self.player_names[step.player])?;
            self.value(&Figure(step.gain))?;
            self.raw(", \"deviation\": ")?;
            self.values(step.deviation.iter().copied())?;
            self.raw("}")?;
        }
        self.raw("\n  ]")
    }

    fn equilibrium(&mut self, equilibrium: &Equilibrium) -> io::Result<()> {
        let prices = equilibrium.prices();
        self.profile(&equilibrium.values()[..equilibrium.values().len() - prices.len()], equilibrium.welfare())?;
        for (index, (constraint, price)) in prices.iter().enumerate() {
            self.raw(if index == 0 { ", \"prices\": [" } else { ", " })?;
            write!(self.out, "{{\"constraint\": {}, \"price\": ", harmless_json(constraint))?;
            self.value(&(price + 0.0))?;
            self.raw(if index + 1 == prices.len() { "}]" } else { "}" })?;
        }
        for (index, (name, &value)) in self.game.definition_names().zip(equilibrium.definitions()).enumerate() {
            write!(self.out, "{}{}: ", if index == 0 { ", \"definitions\": {" } else { ", " }, harmless_json(name))?;
            self.value(&Figure(value))?;
        }
        self.raw(if equilibrium.definitions().is_empty() { "" } else { "}" })?;
        self.raw(if equilibrium.is_continuum() { ", \"continuum\": true" } else { "" })?;
        if !equilibrium.distribution().is_empty() {
            self.draws("distribution", equilibrium.distribution())?;
        }
        self.raw(", \"players\": [")?;
        for player in 0..self.player_names.len() {
            self.raw(if player == 0 { "{\"name\": " } else { ", {\"name\": " })?;
            self.player(equilibrium, player)?;
        }
        self.raw("]}")
    }

    fn player(&mut self, equilibrium: &Equilibrium, player: usize) -> io::Result<()> {
        self.out.write_all(self.player_names[player].as_bytes())?;
        self.raw(", \"objective\": ")?;
        self.value(&Figure(equilibrium.objectives()[player]))?;
        self.raw(", \"regret\": ")?;
        self.value(&Figure(equilibrium.regrets()[player]))?;
        if equilibrium.regret_bounds()[player] > equilibrium.regrets()[player] {
            self.raw(", \"regret_bound\": ")?;
            self.value(&Figure(equilibrium.regret_bounds()[player]))?;
        }
        if let Some(support) = equilibrium.supports().get(player) {
            self.draws("support", support)?;
        }
        self.raw("}")
    }

    fn draws(&mut self, key: &str, draws: &[Strategy]) -> io::Result<()> {
        write!(self.out, ", \"{key}\": [")?;
        for (index, draw) in draws.iter().enumerate() {
            self.raw(if index == 0 { "{\"probability\": " } else { ", {\"probability\": " })?;
            self.value(&draw.probability)?;
            self.raw(", \"values\": ")?;
            self.values(draw.values.iter().copied())?;
            self.raw("}")?;
        }
        self.raw("]")
    }

    /// Leaves the object open.
    fn profile(&mut self, profile: &[f64], welfare: f64) -> io::Result<()> {
        self.raw("{\"values\": ")?;
        self.values(profile.iter().copied().enumerate())?;
        self.raw(", \"welfare\": ")?;
        self.value(&Figure(welfare))
    }

    fn values(&mut self, values: impl Iterator<Item = (usize, f64)>) -> io::Result<()> {
        for (index, (variable, value)) in values.enumerate() {
            self.raw(if index == 0 { "{" } else { ", " })?;
            self.out.write_all(self.variable_keys[variable].as_bytes())?;
            // Adding zero turns a negative zero into a plain one.
            if self.game.variables()[variable].integer {
                self.value(&Figure(value))
            } else {
                self.value(&(value + 0.0))
            }?;
        }
        self.raw("}")
    }

    fn field(&mut self, key: &str, value: &impl Serialize) -> io::Result<()> {
        self.key(key)?;
        self.raw(&harmless_json(value))
    }

    fn key(&mut self, key: &str) -> io::Result<()> {
        write!(self.out, ",\n  \"{key}\": ")
    }

    fn value(&mut self, value: &impl Serialize) -> io::Result<()> {
        Ok(serde_json::to_writer(&mut self.out, value)?)
    }

    fn raw(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())
    }
}

/// The settings that state the question in expressions, by their keys in a result.
fn statements(settings: &Settings) -> Vec<(&'static str, serde_json::Value)> {
    let texts = [("maximize", &settings.maximize), ("minimize", &settings.minimize)];
    let lists = [("where", &settings.filters), ("define", &settings.define)];
    let texts = texts.into_iter().filter_map(|(key, text)| Some((key, text.clone()?.into())));
    texts.chain(lists.into_iter().filter(|it| !it.1.is_empty()).map(|(key, list)| (key, list.clone().into()))).collect()
}

/// A number that is written without a fraction if it has none.
pub(super) struct Figure(pub(super) f64);

impl Serialize for Figure {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        let is_whole = whole as f64 == self.0 && self.0.abs() < EXACT_INTEGERS;
        if is_whole { serializer.serialize_i64(whole) } else { serializer.serialize_f64(self.0) }
    }
}

/// Compact JSON that is also harmless on a terminal.
pub(crate) fn harmless_json(value: &(impl Serialize + ?Sized)) -> String {
    let text = serde_json::to_string(value).expect("names, numbers and lists of them are always valid JSON");
    if !text.contains(is_unprintable) {
        return text;
    }
    // Compact JSON has such characters inside strings only, and all of them fit in one UTF-16 unit.
    let shown = |it: char| if is_unprintable(it) { format!("\\u{:04x}", u32::from(it)) } else { it.to_string() };
    text.chars().map(shown).collect()
}
