//! The short way of a sweep: a small game is compiled once with its parameters, and each row is only searched.

use super::Plan;
use crate::equilibrium::parametric::{Enumeration, Parametric};
use crate::formats;
use crate::game::{Allowance, Game, Method, Polynomial, Quadratic, Question, tolerance};

pub(super) struct Compiled {
    /// Its last variables are the parameters.
    game: Game,
    parametric: Parametric,
    question: Question,
    definitions: Vec<Quadratic>,
    score: Option<Quadratic>,
    /// How far a figure in floats may be off.
    error: f64,
}

/// One thread's use of a compiled game.
pub(super) struct Lister<'a> {
    compiled: &'a Compiled,
    enumeration: Enumeration<'a>,
    /// The figures of a row's equilibria as they are found, and each one's rank with the start of its figures.
    found: Vec<f64>,
    ranks: Vec<(f64, usize)>,
}

impl Compiled {
    /// `None` if the game or the question needs the whole search.
    pub(super) fn new(plan: &Plan, values: &[f64]) -> Option<Compiled> {
        let (settings, question) = (&plan.settings, plan.settings.asked());
        let is_plain = matches!(question, Question::Any | Question::All | Question::Best | Question::Worst)
            && settings.drawing().is_none()
            && Allowance::of(settings) == Allowance::NONE
            && settings.method == Method::Auto
            && settings.filters.is_empty()
            && (settings.max_equilibria, settings.gap, settings.optimum, settings.variational)
                == (None, 0.0, false, false);
        (is_plain && plan.game.is_pure_integer() && plan.game.leader().is_none()).then_some(())?;
        let mut parameters: Vec<_> = plan.parameters.iter().map(|name| (name.as_str(), (f64::MAX, f64::MIN))).collect();
        for row in values.chunks(parameters.len()).filter(|row| row.iter().all(|value| value.is_finite())) {
            parameters
                .iter_mut()
                .zip(row)
                .for_each(|((_, span), &value)| *span = (span.0.min(value), span.1.max(value)));
        }
        let game = formats::parametric(&plan.game, settings, &parameters).ok()?;
        let definitions: Vec<Quadratic> = game.definitions().iter().map(|it| it.value.floats()).collect();
        let score = game.selection().score.as_ref().map(Polynomial::floats);
        let figures = game.players().iter().map(|player| &player.cost).chain(&score).chain(&definitions);
        let size: f64 = figures.map(|form| form.constant.abs() + form.magnitude(|id| game.variable(id).reach())).sum();
        let error = Some(tolerance::FLOAT_NOISE * size).filter(|&error| error <= tolerance::ABSOLUTE)?;
        Some(Compiled { parametric: Parametric::compile(&game)?, score, error, game, question, definitions })
    }

    pub(super) fn lister(&self) -> Lister<'_> {
        Lister { compiled: self, enumeration: self.parametric.enumeration(), found: Vec::new(), ranks: Vec::new() }
    }

    /// Appends an equilibrium's figures, in the order of the columns, and returns its score or welfare negated.
    fn write_figures(&self, profile: &[f64], parameters: usize, figures: &mut Vec<f64>) -> f64 {
        let (values, players) = (self.game.extended(profile), &self.game.players()[..self.game.players().len() - 1]);
        figures.extend(&profile[..profile.len() - parameters]);
        figures.extend(self.definitions.iter().map(|definition| definition.value(&values)));
        let welfare = figures.len();
        figures.push(0.0);
        for player in players {
            let cost = player.cost.value(&values);
            figures[welfare] -= cost;
            figures.push(cost * player.sense.cost_factor().float() + 0.0);
        }
        figures.extend(players.iter().map(|_| 0.0));
        let score = self.score.as_ref().map(|score| score.value(&values));
        figures.extend(score);
        -score.unwrap_or(figures[welfare])
    }
}

impl Lister<'_> {
    /// Appends the figures of the equilibria that answer the question, and returns whether it could.
    pub(super) fn list(&mut self, row: &[f64], figures: &mut Vec<f64>) -> bool {
        let Lister { compiled, enumeration, found, ranks } = self;
        found.clear();
        ranks.clear();
        let take = |profile: &[f64]| {
            let start = found.len();
            let cost = compiled.write_figures(profile, row.len(), found);
            ranks.push((if compiled.question == Question::Worst { -cost } else { cost }, start));
            compiled.question != Question::Any
        };
        if row.iter().any(|value| !value.is_finite()) || enumeration.search(row, take).is_err() {
            return false;
        }
        ranks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_close = |next: &(f64, usize)| next.0 > ranks[0].0 && next.0 <= ranks[0].0 + compiled.error;
        if compiled.question != Question::All && ranks.iter().any(is_close) {
            return false;
        }
        let wanted = if compiled.question == Question::All { ranks.len() } else { 1 };
        ranks.iter().take(wanted).for_each(|&(_, start)| figures.extend(&found[start..][..found.len() / ranks.len()]));
        true
    }
}
