//! Building a game in code.

use std::ops::{Bound, RangeBounds};
use std::sync::atomic::{AtomicU64, Ordering};

use super::expression::{Origin, Stated};
use super::{Constraint, Error, Expression, Variable};
use crate::formats::{self, Statement};
use crate::game::{Game, Number, PlayerId, Role, Sense, VarId};

/// A player of the game that a [`GameBuilder`] is building.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Player {
    origin: Origin,
    id: PlayerId,
    index: usize,
}

impl Player {
    /// The player's place in per-player lists, such as [`Equilibrium::objectives`](super::Equilibrium::objectives).
    /// Those lists leave a leader out, so its place is past the end of any.
    pub fn index(self) -> usize {
        self.index
    }
}

/// Builds a [`Game`]. No method fails or panics: [`build`](GameBuilder::build) reports the first mistake.
///
/// ```
/// use nashcut::{Expression, GameBuilder};
///
/// let mut builder = GameBuilder::new();
/// let hiker = builder.player("hiker");
/// let (weights, values) = ([3, 4, 5], [4, 5, 7]);
/// let packed: Vec<_> = (0..3).map(|item| builder.binary(hiker, format!("packed{item}"))).collect();
/// let total = |factors: [i32; 3]| packed.iter().zip(factors).map(|(item, factor)| factor * item).sum::<Expression>();
/// builder.maximize(hiker, total(values));
/// builder.constrain(hiker, total(weights).at_most(8));
///
/// let solution = builder.build()?.solve(&Default::default())?;
/// assert_eq!(solution.equilibria()[0].values(), [1.0, 0.0, 1.0]);
/// # Ok::<(), nashcut::Error>(())
/// ```
#[derive(Debug)]
pub struct GameBuilder {
    origin: Origin,
    statement: Statement,
    /// What has made terms, after the number of those before it.
    origins: Vec<(usize, String)>,
    /// Each player's name, and whether it has an objective.
    players: Vec<(String, bool)>,
    /// How many of them are neither the leader nor the owner of the prices.
    followers: usize,
    constraints: usize,
    mistake: Option<String>,
}

impl Default for GameBuilder {
    fn default() -> GameBuilder {
        GameBuilder::new()
    }
}

impl GameBuilder {
    /// A game with no players yet.
    pub fn new() -> GameBuilder {
        static BUILDERS: AtomicU64 = AtomicU64::new(0);
        let origin = Origin(BUILDERS.fetch_add(1, Ordering::Relaxed));
        GameBuilder {
            origin,
            statement: Statement::new(),
            origins: Vec::new(),
            players: Vec::new(),
            followers: 0,
            constraints: 0,
            mistake: None,
        }
    }

    /// Adds a player, who needs an objective and at least one variable.
    pub fn player(&mut self, name: impl Into<String>) -> Player {
        self.followers += 1;
        Player { origin: self.origin, id: self.party(name.into(), Role::Player), index: self.followers - 1 }
    }

    /// Adds the game's one leader, who is stated as a player is and chooses before the players do. Its constraints may
    /// have the players' variables, and then select outcomes.
    pub fn leader(&mut self, name: impl Into<String>) -> Player {
        Player { origin: self.origin, id: self.party(name.into(), Role::Leader), index: usize::MAX }
    }

    /// Adds a market, and returns its price, which every player takes as given. In an equilibrium the constraint holds,
    /// but it binds nobody. The price of an inequality is at least 0, and is 0 if there is slack. Prices are sought within
    /// the range, whose ends may be open.
    pub fn market(&mut self, price: impl Into<String>, clears: Constraint, range: impl RangeBounds<f64>) -> Variable {
        let id = self.statement.draft.auctioneer();
        if id.index() == self.players.len() {
            self.players.push((String::new(), true));
        }
        let auctioneer = Player { origin: self.origin, id, index: usize::MAX };
        self.row(Some(auctioneer), clears);
        self.continuous(auctioneer, price, range)
    }

    fn party(&mut self, name: String, role: Role) -> PlayerId {
        let id = self.attempt(|builder| builder.statement.draft.add(&name, role).map_err(|error| error.to_string()));
        self.players.push((name, false));
        id.unwrap_or(PlayerId::new(0))
    }

    /// Adds a variable that is 0 or 1.
    pub fn binary(&mut self, owner: Player, name: impl Into<String>) -> Variable {
        self.integer(owner, name, 0..=1)
    }

    /// Adds an integer variable. An open end, as in `0..`, is derived from the constraints that bind the owner.
    pub fn integer(&mut self, owner: Player, name: impl Into<String>, range: impl RangeBounds<i64>) -> Variable {
        let end = |bound: Bound<&i64>, inwards: i64| match bound {
            Bound::Included(&value) => Some(value.into()),
            Bound::Excluded(&value) => Some(value.saturating_add(inwards).into()),
            Bound::Unbounded => None,
        };
        self.variable(owner, name.into(), true, Some((end(range.start_bound(), 1), end(range.end_bound(), -1))))
    }

    /// Adds a continuous variable. Both ends belong to its range; an open or infinite one is derived from the
    /// constraints that bind the owner.
    pub fn continuous(&mut self, owner: Player, name: impl Into<String>, range: impl RangeBounds<f64>) -> Variable {
        let end = |bound: Bound<&f64>, open: f64| match bound {
            Bound::Included(&value) | Bound::Excluded(&value) if value != open => Number::from_float(value).map(Some),
            _ => Some(None),
        };
        let bounds = end(range.start_bound(), f64::NEG_INFINITY).zip(end(range.end_bound(), f64::INFINITY));
        self.variable(owner, name.into(), false, bounds)
    }

    /// Names an expression, and returns what stands for it. A definition is no one's variable: it follows every
    /// deviation. Each equilibrium reports its value, and the setting `define` can replace it.
    pub fn define(&mut self, name: impl Into<String>, value: impl Into<Expression>) -> Expression {
        let name = name.into();
        self.attempt(|builder| {
            let what = format!("the definition of `{name}`");
            let text = match builder.state(value.into(), &what)? {
                Stated::Text(text) => text,
                Stated::Polynomial(mut polynomial) => {
                    polynomial.normalize();
                    formats::polynomial_text(&polynomial, |id| {
                        formats::quote(builder.statement.draft.variable_name(id))
                    })
                }
            };
            let place =
                builder.statement.draft.add_definition(&name, &text, true).map_err(|error| error.to_string())?;
            builder.read(what, |statement| statement.define(place))
        });
        Expression::named(&name, self.origin)
    }

    /// Sets the payoff that the player wants high. It may use anyone's variables.
    pub fn maximize(&mut self, player: Player, payoff: impl Into<Expression>) {
        self.objective(player, Sense::Maximize, payoff.into());
    }

    /// Sets the cost that the player wants low. It may use anyone's variables.
    pub fn minimize(&mut self, player: Player, cost: impl Into<Expression>) {
        self.objective(player, Sense::Minimize, cost.into());
    }

    /// Adds a constraint that binds this player only, even if it has rivals' variables.
    pub fn constrain(&mut self, player: Player, constraint: Constraint) {
        self.row(Some(player), constraint);
    }

    /// Adds a constraint that binds every player who has a variable in it.
    pub fn share(&mut self, constraint: Constraint) {
        self.row(None, constraint);
    }

    /// Checks the game and derives the missing bounds. The only error is [`Error::Model`].
    pub fn build(self) -> Result<Game, Error> {
        let aimless = self.players.iter().find(|(_, has_objective)| !has_objective);
        match self.mistake.or(aimless.map(|(name, _)| format!("player \"{name}\" has no objective"))) {
            Some(mistake) => Err(Error::Model(mistake)),
            None => self.statement.draft.finish().map_err(|error| match formats::origin_of(&error, &self.origins) {
                Some(what) => Error::Model(format!("in {what}, {error}; {}", formats::REMEDY)),
                None => Error::Model(error.to_string()),
            }),
        }
    }

    /// `bounds` is `None` if one of them is no number.
    fn variable(
        &mut self,
        owner: Player,
        name: String,
        integer: bool,
        bounds: Option<(Option<Number>, Option<Number>)>,
    ) -> Variable {
        let id = self.attempt(|builder| {
            let bounds = bounds.ok_or_else(|| format!("a bound of variable `{name}` is NaN or the wrong infinity"))?;
            let owner = builder.own(owner)?;
            builder.statement.draft.add_variable(owner, name, integer, bounds).map_err(|error| error.to_string())
        });
        Variable { origin: self.origin, id: id.unwrap_or(VarId::new(0)) }
    }

    fn objective(&mut self, player: Player, sense: Sense, objective: Expression) {
        self.attempt(|builder| {
            let id = builder.own(player)?;
            let (name, has_objective) = &mut builder.players[id.index()];
            if std::mem::replace(has_objective, true) {
                return Err(format!("player \"{name}\" has two objectives"));
            }
            let what = format!("the objective of player \"{name}\"");
            match builder.state(objective, &what)? {
                Stated::Polynomial(objective) => builder.statement.draft.set_objective(id, sense, objective),
                Stated::Text(text) => builder.read(what, |statement| statement.objective(id, sense, &text))?,
            }
            Ok(())
        });
    }

    fn row(&mut self, player: Option<Player>, Constraint { difference, relation }: Constraint) {
        self.constraints += 1;
        self.attempt(|builder| {
            let stated_by = player.map(|player| builder.own(player)).transpose()?;
            let what = format!("constraint {}, counting all in the order added,", builder.constraints);
            match builder.state(difference, &what)? {
                Stated::Polynomial(difference) => _ = builder.statement.draft.add_row(stated_by, difference, relation),
                Stated::Text(text) => {
                    let text = format!("{text} {} 0", formats::relation_text(relation));
                    builder.read(what.trim_end_matches(',').to_owned(), |statement| {
                        statement.constraint(stated_by, &text)
                    })?;
                }
            }
            Ok(())
        });
    }

    fn state(&self, expression: Expression, what: &str) -> Result<Stated, String> {
        expression.state(self.origin, &self.statement.draft).map_err(|flaw| format!("{what} {flaw}"))
    }

    fn read<T>(
        &mut self,
        what: String,
        read: impl FnOnce(&mut Statement) -> Result<T, formats::Fault>,
    ) -> Result<T, String> {
        let before = self.statement.draft.term_count();
        let value = read(&mut self.statement).map_err(|fault| format!("in {what}: {}", fault.in_words()))?;
        self.origins.extend((self.statement.draft.term_count() > before).then_some((before, what)));
        Ok(value)
    }

    fn own(&self, player: Player) -> Result<PlayerId, String> {
        if player.origin == self.origin { Ok(player.id) } else { Err("a player is of another builder".to_owned()) }
    }

    /// After a mistake the handles are placeholders, so nothing more is done.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut GameBuilder) -> Result<T, String>) -> Option<T> {
        if self.mistake.is_some() {
            return None;
        }
        step(self).map_err(|mistake| self.mistake = Some(mistake)).ok()
    }
}
