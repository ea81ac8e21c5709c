//! The native format: one schema, written as TOML or JSON.

mod calls;
mod document;
mod expression;
mod json;
mod markets;
mod product;
mod question;
mod results;
mod serial;
mod serial_v1;
mod statement;
mod token;
mod toml;
mod tree;
mod write;

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashSet;

pub(crate) use question::{parametric, posed};
pub(crate) use statement::{REMEDY, Statement, origin_of};
pub(crate) use token::quote;
pub(crate) use write::{polynomial_text, relation_text, write_native, write_row};

use super::Fault;
use super::limits;
use super::model::{ModelFile, Owned, Pattern};
use crate::game::{Draft, DraftError, Game, Number, PlayerId, Role, Sense};
use document::{Entry, Node, Value};
use results::{Stated, Undeclared};

const VERSION: i64 = 1;

pub(super) const GAME_KEYS: [&str; 7] =
    ["version", "players", "leader", "markets", "shared_constraints", "definitions", "$schema"];
pub(super) const PLAYER_KEYS: [&str; 7] = ["name", "variables", "minimize", "maximize", "constraints", "model", "owns"];
pub(super) const MARKET_KEYS: [&str; 4] = ["price", "clears", "lower", "upper"];
pub(super) const VARIABLE_KEYS: [&str; 4] = ["name", "type", "lower", "upper"];
pub(super) const TYPES: [&str; 3] = ["binary", "integer", "continuous"];

pub(super) fn read(text: &str, name: &Path) -> Result<Game, Fault> {
    let is_json =
        text.trim_start().starts_with('{') || name.extension().is_some_and(|e| e.eq_ignore_ascii_case("json"));
    let tree = if is_json { json::parse(text)? } else { toml::parse(text)? };
    let root = Node::root(&tree);
    let has_version = check_version(root)?;
    let [_, players, leader, markets, shared, definitions, _] = root.fields("the game", GAME_KEYS)?;
    let players = players.map(|players| players.list("`players`")).transpose()?.into_iter().flatten();
    let folder = name.parent().unwrap_or(Path::new(""));
    let mut reader =
        Reader { text, folder, statement: Statement::new(), places: Places::default(), undeclared: Vec::new() };
    // Every variable is declared before any expression is read, because players mention their rivals' variables.
    let mut problems = players.map(|player| reader.declare(player, Role::Player)).collect::<Result<Vec<_>, _>>()?;
    if let Some(leader) = leader.filter(|leader| !matches!(leader.value(), Value::Null)) {
        if matches!(leader.value(), Value::List) {
            return Err(leader
                .mismatch("`leader`", "one table")
                .hint("a game has one leader: write `[leader]`, not `[[leader]]`"));
        }
        problems.push(reader.declare(leader, Role::Leader)?);
    }
    let clearing = reader.declare_prices(markets)?;
    if !has_version {
        let example = if is_json { format!("\"version\": {VERSION}") } else { format!("version = {VERSION}") };
        return Err(Fault::new("the game has no `version`").hint(format!("add `{example}` at the top")));
    }
    reader.declare_results(&mut problems, (shared, &clearing), definitions)?;
    reader.define(definitions)?;
    for (player, problem) in problems {
        reader.state(player, problem)?;
    }
    reader.add_rows(shared, None, "a shared constraint")?;
    reader.clear_markets(&clearing)?;
    let Reader { statement: Statement { draft, .. }, places, .. } = reader;
    drop(tree);
    draft.finish().map_err(|error| places.explain(error))
}

/// Comes first, since another version may have other keys. Returns whether the version is stated.
fn check_version(root: Node) -> Result<bool, Fault> {
    let entry = root.entries("the game")?.find(|entry| entry.key.eq_ignore_ascii_case("version"));
    let Some(node) = entry.map(|entry| entry.node) else { return Ok(false) };
    match node.value() {
        Value::Number(text) | Value::Text(text) if Number::parse(text) == Some(VERSION.into()) => Ok(true),
        Value::Number(text) | Value::Text(text) => {
            Err(node.fault(format!("the file has version {text}, and this nashcut reads version {VERSION}")))
        }
        _ => Err(node.mismatch("`version`", "a number")),
    }
}

/// Where each part of the draft was stated, by its id.
#[derive(Default)]
struct Places {
    objectives: Vec<Range<usize>>,
    variables: Vec<Range<usize>>,
    rows: Vec<Range<usize>>,
    /// Each text that has made terms, after the number of those before it.
    terms: Vec<(usize, (Range<usize>, String))>,
}

impl Places {
    fn explain(&self, error: DraftError) -> Fault {
        if let Some((place, what)) = origin_of(&error, &self.terms) {
            return Fault::new(format!("in {what}, {error}")).at(place.clone()).hint(REMEDY);
        }
        let place = match &error {
            DraftError::HugeObjective { player, .. } => &self.objectives[player.index()],
            DraftError::HugeBound { variable, .. }
            | DraftError::CurvedPrice { variable, .. }
            | DraftError::EmptyDomain { variable, .. } => &self.variables[variable.index()],
            DraftError::HugeRow { row } | DraftError::EmptySharedRow { row } => &self.rows[row.index()],
            DraftError::Unbounded { variable, side, .. } | DraftError::Runaway { variable, side, .. } => {
                let (place, hint) =
                    (self.variables[variable.index()].clone(), format!("give it a finite {side} bound"));
                return Fault::from(error).at(place).hint(hint);
            }
            _ => return error.into(),
        };
        Fault::from(error).at(place.clone())
    }
}

/// What is left to read of a player once its variables are declared.
enum Problem<'a> {
    Stated { name: &'a str, sense: Sense, objective: Node<'a>, constraints: Option<Node<'a>> },
    Model { file: Box<ModelFile>, place: Range<usize> },
}

struct Reader<'a> {
    text: &'a str,
    /// Where model files are looked for.
    folder: &'a Path,
    statement: Statement,
    places: Places,
    undeclared: Vec<Undeclared>,
}

impl<'a> Reader<'a> {
    fn declare(&mut self, node: Node<'a>, role: Role) -> Result<(PlayerId, Problem<'a>), Fault> {
        let (what, draft) = (if role == Role::Leader { "the leader" } else { "a player" }, &mut self.statement.draft);
        let [name, variables, minimize, maximize, constraints, model, owns] = node.fields(what, PLAYER_KEYS)?;
        let (name, name_node) = read_name(node, name, what)?;
        let player = draft.add(name, role).map_err(|error| name_node.fault(error.to_string()))?;
        let mistake = |node: Node, what: &str| node.fault(format!("player \"{name}\" has {what}"));
        if variables.xor(owns).is_some_and(Node::is_empty_list) {
            return Err(Fault::from(DraftError::NoVariables { player, name: name.to_owned() }).at(name_node.place()));
        }
        match (model, owns, variables.or(minimize).or(maximize).or(constraints)) {
            (None, None, _) => {}
            (Some(model), Some(owns), None) => return Ok((player, self.declare_model(player, model, owns)?)),
            (Some(_), _, Some(stated)) => {
                let fault = mistake(stated, "both a `model` and a problem of its own");
                return Err(fault.hint("the model gives the variables, the objective and the constraints"));
            }
            (Some(model), None, _) => {
                return Err(mistake(model, "no `owns`").hint("list the model's variables that this player decides"));
            }
            (None, Some(owns), _) => return Err(mistake(owns, "`owns` but no `model`")),
        }
        for variable in variables.ok_or_else(|| mistake(name_node, "no `variables`"))?.list("`variables`")? {
            self.declare_variable(player, variable)?;
        }
        let (sense, objective) = match (minimize, maximize) {
            (Some(objective), None) => (Sense::Minimize, objective),
            (None, Some(objective)) => (Sense::Maximize, objective),
            (Some(_), Some(second)) => return Err(mistake(second, "both `minimize` and `maximize`")),
            (None, None) => return Err(mistake(name_node, "no objective").hint("add `minimize` or `maximize`")),
        };
        self.places.objectives.push(objective.place());
        Ok((player, Problem::Stated { name, sense, objective, constraints }))
    }

    fn declare_model(&mut self, player: PlayerId, model: Node, owns: Node) -> Result<Problem<'a>, Fault> {
        let patterns = owns
            .list("`owns`")?
            .map(|entry| entry.text("an entry of `owns`").map(|text| Pattern { text, place: entry.place() }));
        let patterns = patterns.collect::<Result<Vec<_>, _>>()?;
        let path = self.folder.join(model.text("`model`")?.replace('\\', "/"));
        if !path.is_file() {
            let fault = model.fault(format!("there is no model file {}", path.display()));
            return Err(fault.hint("the path counts from the folder of the game's file"));
        }
        let file = ModelFile::read(path, &mut self.statement.budget)?;
        let definable: FxHashSet<&str> = file.definable_names().collect();
        for Owned { name, integer, bounds, place } in file.owned(&patterns)? {
            if definable.contains(name) {
                self.undeclared.push(Undeclared { owner: player, name: name.to_owned(), integer, bounds, place });
            } else {
                self.add_variable(player, name, integer, bounds, place)?;
            }
        }
        self.places.objectives.push(model.place());
        Ok(Problem::Model { file: Box::new(file), place: model.place() })
    }

    /// Declares the results of general constraints that stay variables. What is misshapen is left to be refused later.
    fn declare_results(
        &mut self,
        problems: &mut [(PlayerId, Problem<'a>)],
        (shared, clearing): (Option<Node<'a>>, &[Node<'a>]),
        definitions: Option<Node<'a>>,
    ) -> Result<(), Fault> {
        let (mut files, mut nodes, mut lists) = (Vec::new(), clearing.to_vec(), vec![shared]);
        for (_, problem) in problems {
            match problem {
                Problem::Model { file, .. } => files.push(&mut **file),
                Problem::Stated { objective, constraints, .. } => {
                    nodes.push(*objective);
                    lists.push(*constraints);
                }
            }
        }
        if files.iter().all(|file| file.definable_names().next().is_none()) {
            return Ok(());
        }
        let entries: Vec<Entry> = definitions.and_then(|table| table.entries("").ok()).into_iter().flatten().collect();
        nodes.extend(lists.into_iter().flatten().filter_map(|list| list.list("").ok()).flatten());
        let texts = nodes.into_iter().chain(entries.iter().map(|it| it.node)).filter_map(|node| text_of(node, "").ok());
        let stated = Stated { definitions: entries.iter().map(|entry| entry.key).collect(), texts: texts.collect() };
        let models: Vec<&ModelFile> = files.iter().map(|file| &**file).collect();
        let kept = results::kept(&models, &self.undeclared, &stated, &self.statement.draft);
        files.into_iter().for_each(|file| file.keep_variables(|name| kept.contains(name)));
        for Undeclared { owner, name, integer, bounds, place } in std::mem::take(&mut self.undeclared) {
            if kept.contains(&name) || self.statement.draft.find(&name).is_some() {
                self.add_variable(owner, &name, integer, bounds, place)?;
            }
        }
        Ok(())
    }

    fn declare_variable(&mut self, owner: PlayerId, node: Node) -> Result<(), Fault> {
        let [name, kind, lower, upper] = node.fields("a variable", VARIABLE_KEYS)?;
        let (name, name_node) = read_name(node, name, "a variable")?;
        let types = "the types are `binary`, `integer` and `continuous`";
        let kind = kind.ok_or_else(|| name_node.fault(format!("variable `{name}` has no `type`")).hint(types))?;
        let written = kind.text("`type`")?;
        let Some(kind) = TYPES.into_iter().find(|known| known.eq_ignore_ascii_case(written.trim())) else {
            return Err(kind.fault(format!("unknown type `{written}`")).hint(types).suggest(written, TYPES));
        };
        let mut bounds = (Some(Number::ZERO), (kind == "binary").then_some(Number::ONE));
        if let Some(lower) = lower {
            bounds.0 = self.bound(lower, "`lower`", f64::NEG_INFINITY)?;
        }
        if let Some(upper) = upper.filter(|upper| !matches!(upper.value(), Value::Null)) {
            bounds.1 = self.bound(upper, "`upper`", f64::INFINITY)?;
        }
        let is_unit = |bound: &Option<Number>| bound.as_ref().is_some_and(|bound| (0.0..=1.0).contains(&bound.float()));
        if kind == "binary" && !(is_unit(&bounds.0) && is_unit(&bounds.1)) {
            let fault = name_node.fault(format!("binary variable `{name}` has a bound outside 0 to 1"));
            return Err(fault.hint("did you mean the type `integer`?"));
        }
        let needs_lower = lower.is_none() && bounds.1.as_ref().is_some_and(Number::is_negative);
        self.add_variable(owner, name, kind != "continuous", bounds, name_node.place())
            .map_err(|fault| if needs_lower { fault.hint("`lower` is 0 unless it is given") } else { fault })
    }

    fn add_variable(
        &mut self,
        owner: PlayerId,
        name: &str,
        integer: bool,
        bounds: (Option<Number>, Option<Number>),
        place: Range<usize>,
    ) -> Result<(), Fault> {
        self.places.variables.push(place.clone());
        limits::check_count(self.places.variables.len(), "variables", limits::VARIABLES)
            .and_then(|()| Ok(self.statement.draft.add_variable(owner, name.to_owned(), integer, bounds).map(drop)?))
            .map_err(|fault| fault.at(place))
    }

    /// A number, a constant expression such as "1/3", or `None` for the infinity on the bound's own side.
    fn bound(&mut self, node: Node, what: &str, infinity: f64) -> Result<Option<Number>, Fault> {
        match node.value() {
            Value::Number(text) | Value::Text(text)
                if text.ends_with(char::is_alphabetic) && text.replace('−', "-").parse() == Ok(infinity) =>
            {
                Ok(None)
            }
            Value::Number(text) => limits::decimal(text, node.place()).map(Some),
            Value::Text(_) => {
                let constant = |it: &mut Statement, text: &str| {
                    expression::polynomial(text, &mut Draft::default(), &mut it.budget)
                };
                Ok(Some(self.expression(node, what, constant)?.constant))
            }
            _ => Err(node.mismatch(what, "a number").hint(format!("for no bound, write \"{infinity}\""))),
        }
    }

    fn define(&mut self, table: Option<Node<'a>>) -> Result<(), Fault> {
        let mut entries = Vec::new();
        let table = table.filter(|table| !matches!(table.value(), Value::Null));
        for Entry { key, place, node } in
            table.map(|table| table.entries("`definitions`")).transpose()?.into_iter().flatten()
        {
            let what = format!("the definition of `{key}`");
            self.statement
                .draft
                .add_definition(key, text_of(node, &what)?, true)
                .map_err(|it| Fault::from(it).at(place))?;
            entries.push((node, what));
        }
        for place in self.statement.order().map_err(|(place, fault)| fault.at(entries[place].0.place()))? {
            self.expression(entries[place].0, &entries[place].1, |statement, _| statement.define(place))?;
        }
        Ok(())
    }

    fn state(&mut self, player: PlayerId, problem: Problem) -> Result<(), Fault> {
        match problem {
            Problem::Stated { name, sense, objective, constraints } => {
                let what = format!("the objective of player \"{name}\"");
                self.expression(objective, &what, |statement, text| statement.objective(player, sense, text))?;
                self.add_rows(constraints, Some(player), &format!("a constraint of player \"{name}\""))
            }
            Problem::Model { mut file, place } => {
                self.places
                    .terms
                    .push((self.statement.draft.term_count(), (place.clone(), "a player's model".to_owned())));
                let rows = self.places.rows.len() + file.state(player, &mut self.statement)?;
                self.places.rows.resize(rows, place.clone());
                limits::check_count(rows, "constraints", limits::ROWS).map_err(|fault| fault.at(place))
            }
        }
    }

    fn add_rows(&mut self, list: Option<Node>, stated_by: Option<PlayerId>, what: &str) -> Result<(), Fault> {
        let key = if stated_by.is_some() { "`constraints`" } else { "`shared_constraints`" };
        for node in list.map(|list| list.list(key)).transpose()?.into_iter().flatten() {
            let count = self.expression(node, what, |statement, text| statement.constraint(stated_by, text))?;
            self.places.rows.extend(std::iter::repeat_n(node.place(), count));
            limits::check_count(self.places.rows.len(), "constraints", limits::ROWS)
                .map_err(|fault| fault.at(node.place()))?;
        }
        Ok(())
    }

    fn expression<T>(
        &mut self,
        node: Node,
        what: &str,
        read: impl FnOnce(&mut Statement, &str) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let before = self.statement.draft.term_count();
        let value = read(&mut self.statement, text_of(node, what)?).map_err(|fault| {
            fault.map_place(|offset| node.source_offset(self.text, offset)).at(node.place()).within(what)
        })?;
        if self.statement.draft.term_count() > before {
            self.places.terms.push((before, (node.place(), what.to_owned())));
        }
        Ok(value)
    }
}

fn text_of<'a>(node: Node<'a>, what: &str) -> Result<&'a str, Fault> {
    let (Value::Text(text) | Value::Number(text)) = node.value() else { return Err(node.mismatch(what, "a string")) };
    Ok(text)
}

fn read_name<'a>(table: Node, name: Option<Node<'a>>, what: &str) -> Result<(&'a str, Node<'a>), Fault> {
    let node = name.ok_or_else(|| table.fault(format!("{what} has no `name`")))?;
    let name = node.text("`name`")?;
    if name.trim().is_empty() { Err(node.fault(format!("{what} has an empty name"))) } else { Ok((name, node)) }
}
