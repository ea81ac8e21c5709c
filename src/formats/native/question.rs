//! States a game again with other definitions, a score, filters and prices on its shared rows.

use std::path::Path;

use super::expression;
use super::statement::{REMEDY, Statement, origin_of};
use super::token::quote;
use super::write::Printer;
use crate::formats::{Fault, ReadError};
use crate::game::interval::Interval;
use crate::game::{Game, Number, Polynomial, Role, Settings};

/// What a text is called in a message, and the text.
type Source = (String, String);

fn located(fault: Fault, (name, text): &Source) -> ReadError {
    fault.locate(Path::new(name), text)
}

struct Restatement {
    statement: Statement,
    /// Each source that has made terms, with the number of those before it.
    origins: Vec<(usize, Source)>,
}

/// The game that the settings ask about; `None` if they leave it as it is.
pub(crate) fn posed(game: &Game, settings: &Settings) -> Result<Option<Game>, ReadError> {
    let is_scored = settings.maximize.is_some() || settings.minimize.is_some();
    let is_changed = is_scored || !settings.filters.is_empty() || !settings.define.is_empty() || settings.variational;
    is_changed.then(|| parametric(game, settings, &[])).transpose()
}

/// As `posed`, with a variable in this range in place of each of these definitions. A last player owns those.
pub(crate) fn parametric(game: &Game, settings: &Settings, parameters: &[(&str, Interval)]) -> Result<Game, ReadError> {
    let score = [("maximize", &settings.maximize), ("minimize", &settings.minimize)];
    let score = score.into_iter().find_map(|(name, text)| Some((name.to_owned(), text.clone()?)));
    let mut new = Restatement { statement: Statement::new(), origins: Vec::new() };
    new.declare(game, &settings.define, parameters)?;
    new.state(game)?;
    if let Some(source) = score {
        let score = new.read(source, |it, text| expression::polynomial(text, &mut it.draft, &mut it.budget))?;
        new.statement.draft.set_score(score);
    }
    for filter in &settings.filters {
        let rows = new.read(("where".to_owned(), filter.clone()), |it, text| {
            expression::rows(text, &mut it.draft, &mut it.budget)
        })?;
        rows.into_iter().for_each(|(difference, relation)| new.statement.draft.add_filter(difference, relation));
    }
    let whole = ("the game as the settings change it".to_owned(), String::new());
    if settings.variational {
        new.statement.draft.price_shared_rows().map_err(|error| located(error.into(), &whole))?;
    }
    new.statement.draft.finish().map_err(|error| match origin_of(&error, &new.origins) {
        Some(source) => located(Fault::from(error).hint(REMEDY), source),
        None => located(error.into(), &whole),
    })
}

impl Restatement {
    fn read<T>(
        &mut self,
        source: Source,
        read: impl FnOnce(&mut Statement, &str) -> Result<T, Fault>,
    ) -> Result<T, ReadError> {
        let before = self.statement.draft.term_count();
        let value = read(&mut self.statement, &source.1).map_err(|fault| located(fault, &source))?;
        self.origins.extend((self.statement.draft.term_count() > before).then_some((before, source)));
        Ok(value)
    }

    fn declare(&mut self, game: &Game, changes: &[String], parameters: &[(&str, Interval)]) -> Result<(), ReadError> {
        let stand_in = |name: &str| format!("the parameter {name}");
        let replaced: Vec<String> =
            parameters.iter().map(|(name, _)| format!("{name}={}", quote(&stand_in(name)))).collect();
        let mut texts: Vec<&str> = game.definitions().iter().map(|definition| definition.text.as_str()).collect();
        let names = || game.definitions().iter().map(|definition| definition.name.as_str());
        for change in changes.iter().chain(&replaced) {
            let mistake = |fault: Fault| located(fault, &("define".to_owned(), change.clone()));
            let (name, text) = change.split_once('=').ok_or_else(|| mistake(Fault::new("expected NAME=EXPRESSION")))?;
            let unknown = || Fault::new(format!("the game has no definition `{}`", name.trim())).at(0..name.len());
            let place = names().position(|known| known == name.trim());
            texts[place.ok_or_else(|| mistake(unknown().suggest(name.trim(), names())))?] = text.trim();
        }
        self.read(Default::default(), |Statement { draft, .. }, _| {
            for (id, player) in game.player_ids().zip(game.players()) {
                draft.add(&player.name, game.role(id))?;
            }
            for it in game.variables() {
                let stated = it.stated_bounds();
                draft.add_variable(it.owner, it.name.clone(), it.integer, (stated.lower, stated.upper))?;
            }
            let owner = (!parameters.is_empty()).then(|| draft.add_player("the parameters")).transpose()?;
            for (owner, &(name, (lower, upper))) in owner.into_iter().cycle().zip(parameters) {
                draft.add_variable(
                    owner,
                    stand_in(name),
                    false,
                    (Number::from_float(lower), Number::from_float(upper)),
                )?;
            }
            Ok(names().zip(&texts).try_for_each(|(name, text)| draft.add_definition(name, text, true).map(drop))?)
        })?;
        let source =
            |place: usize| (format!("the definition of `{}`", game.definitions()[place].name), texts[place].to_owned());
        let order = self.statement.order().map_err(|(place, fault)| located(fault, &source(place)))?;
        order.into_iter().try_for_each(|place| self.read(source(place), |statement, _| statement.define(place)))
    }

    fn state(&mut self, game: &Game) -> Result<(), ReadError> {
        let (printer, mut welfare) = (Printer::new(game), Polynomial::default());
        let parties = || game.player_ids().zip(game.players()).filter(|it| game.role(it.0) != Role::Auctioneer);
        for (id, player) in parties() {
            match printer.written_objective(id) {
                Some(text) => {
                    let source = (format!("the objective of player \"{}\"", player.name), text);
                    self.read(source, |statement, text| statement.objective(id, player.sense, text))?;
                }
                None => self.statement.draft.set_objective(id, player.sense, player.objective.clone()),
            }
        }
        for (index, row) in game.stated_rows().iter().enumerate() {
            match printer.written_row(index) {
                Some(text) if text.is_empty() => {}
                Some(text) => {
                    _ = self.read(("a constraint".to_owned(), text), |it, text| it.constraint(row.stated_by, text))?
                }
                None => {
                    let difference = Polynomial { constant: -&row.rhs, ..row.body.clone() };
                    self.statement.draft.add_row(row.stated_by, difference, row.relation);
                }
            }
        }
        // A name that the game has declared wins.
        let draft = &mut self.statement.draft;
        for (id, player) in parties() {
            let objective = draft.objective(id).clone();
            if Some(id) != game.leader_id() {
                welfare.add_scaled(&objective, &(&player.sense.cost_factor() * &Number::from(-1)));
            }
            if let Ok(place) = draft.add_definition(&format!("objective({})", player.name), "", false) {
                draft.define(place, objective);
            }
        }
        welfare.normalize();
        draft.add_definition("welfare", "", false).into_iter().for_each(|place| draft.define(place, welfare.clone()));
        Ok(())
    }
}
