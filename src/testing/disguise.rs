//! Restates a small integer game in ways that keep its equilibria but tempt a tolerance.

use std::path::Path;

use crate::formats::{self, Format};
use crate::game::{Game, Number, PlayerId, Polynomial, Relation, Row, Sense, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Disguise {
    /// All rows speak of a continuous variable that an equality ties to an integer one.
    ContinuousCopy,
    /// Rivals' rows speak of a continuous variable that only its cost keeps at an integer one's value.
    CostlyShadow,
    /// Each inequality gains almost a whole step, and a continuous variable that is zero.
    SideJustShort,
    /// Each inequality gains almost a whole step, and stands under a function.
    RowUnderTerm,
    /// Each row is multiplied by a third in floats, so that its coefficients have noise in their last digits.
    NoisyRows,
    /// Each objective has its units inside a term.
    SmallUnitsInside,
    /// Each objective gains a ratio that is always ten billion.
    LargeConstantRatio,
}

impl Disguise {
    pub(crate) const ALL: [Disguise; 7] = [
        Disguise::ContinuousCopy,
        Disguise::CostlyShadow,
        Disguise::SideJustShort,
        Disguise::RowUnderTerm,
        Disguise::NoisyRows,
        Disguise::SmallUnitsInside,
        Disguise::LargeConstantRatio,
    ];

    /// The name of the first variable in a row that binds this player.
    fn alias(self, game: &Game, player: PlayerId) -> &str {
        let first = game.variable(VarId::new(0));
        match self {
            Disguise::ContinuousCopy => "extra",
            Disguise::CostlyShadow if player != first.owner => "extra",
            _ => &first.name,
        }
    }

    fn row(self, game: &Game, row: &Row, player: PlayerId) -> String {
        let sign = Number::from(if row.relation == Relation::AtLeast { -1 } else { 1 });
        let factor = &row.body.step().reciprocal().unwrap_or(Number::ONE) * &sign;
        let (mut body, side) = (row.body.scaled(&factor), &row.rhs * &factor);
        let relation = if row.relation == Relation::Equal { "=" } else { "<=" };
        if self == Disguise::NoisyRows {
            let noisy = |value: &Number| Number::printed(value.float() * (1000.0 / 3.0));
            body.linear.iter_mut().for_each(|term| term.1 = noisy(&term.1));
            body.products.iter_mut().for_each(|term| term.1 = noisy(&term.1));
            return format!("{} {relation} {}", text(game, &body, self.alias(game, player)), noisy(&side));
        }
        let body = text(game, &body, self.alias(game, player));
        match self {
            Disguise::SideJustShort if relation == "<=" => format!("extra + {body} <= {} + 0.9999995", side.floor()),
            Disguise::RowUnderTerm if relation == "<=" => format!("exp(({body} - ({}))/50) <= 1.0202013", side.floor()),
            _ => format!("{body} {relation} {side}"),
        }
    }

    fn cost(self, game: &Game, player: PlayerId) -> String {
        let (stated, first) = (game.player(player), game.variable(VarId::new(0)));
        let sign = Number::from(if stated.sense == Sense::Maximize { -1 } else { 1 });
        let (cost, name) = (text(game, &stated.objective.scaled(&sign), &first.name), &first.name);
        match self {
            Disguise::CostlyShadow if player == first.owner => format!("{cost} + (extra - {name})^2"),
            Disguise::SmallUnitsInside => format!("max(1e-10*({cost}), -1e-10*({cost})^2 - 1e-10)"),
            Disguise::LargeConstantRatio => format!("{cost} + 1e10*(1 + {name}^2)/(1 + {name}^2)"),
            _ => cost,
        }
    }

    /// The continuous variable's bounds, if there is one.
    fn extra_bounds(self, game: &Game) -> Option<(Number, Number)> {
        let first = game.variable(VarId::new(0));
        match self {
            Disguise::ContinuousCopy | Disguise::CostlyShadow => Some((first.lower.clone(), first.upper.clone())),
            Disguise::SideJustShort => Some((Number::ZERO, Number::ZERO)),
            _ => None,
        }
    }

    /// The disguised game. Shared rows become a row of each player whom they bind.
    pub(crate) fn of(self, game: &Game) -> Disguised {
        let (first, mut toml) = (game.variable(VarId::new(0)), "version = 1\n".to_owned());
        for (id, player) in game.player_ids().zip(game.players()) {
            let declare = |name: &str, kind: &str, lower: &Number, upper: &Number| {
                format!("{{ name = '{name}', type = '{kind}', lower = {lower}, upper = {upper} }}")
            };
            let own = player.variables.iter().map(|&it| game.variable(it));
            let mut variables: Vec<String> = own.map(|it| declare(&it.name, "integer", &it.lower, &it.upper)).collect();
            let mut rows: Vec<String> = player.rows.iter().map(|&row| self.row(game, game.row(row), id)).collect();
            if let Some((lower, upper)) = self.extra_bounds(game).filter(|_| id == first.owner) {
                variables.push(declare("extra", "continuous", &lower, &upper));
                rows.extend((self == Disguise::ContinuousCopy).then(|| format!("extra = {}", first.name)));
            }
            let (variables, cost) = (variables.join(", "), self.cost(game, id));
            toml += &format!("[[players]]\nname = '{}'\nvariables = [{variables}]\n", player.name);
            toml += &format!("minimize = '{cost}'\nconstraints = {rows:?}\n");
        }
        let disguised = formats::read_from(&mut toml.as_bytes(), Path::new("disguised.toml"), Format::Native).unwrap();
        let place = |name: &str| game.variables().iter().position(|variable| variable.name == name);
        let extra = if self == Disguise::SideJustShort { None } else { Some(0) };
        let sources = disguised.variables().iter().map(|variable| place(&variable.name).or(extra)).collect();
        Disguised { game: disguised, sources }
    }
}

pub(crate) struct Disguised {
    pub(crate) game: Game,
    /// For each of its variables, the plain game's variable that it equals at an equilibrium; `None` if it is zero.
    sources: Vec<Option<usize>>,
}

impl Disguised {
    /// The equilibrium that stands for one of the plain game.
    pub(crate) fn profile(&self, plain: &[f64]) -> Vec<f64> {
        self.sources.iter().map(|source| source.map_or(0.0, |place| plain[place])).collect()
    }
}

/// The polynomial as an expression, with another name for the game's first variable.
fn text(game: &Game, polynomial: &Polynomial, alias: &str) -> String {
    let name = |id: VarId| if id.index() == 0 { alias } else { &game.variable(id).name };
    let linear = polynomial.linear.iter().map(|(id, value)| format!(" + ({value})*{}", name(*id)));
    let products = polynomial.products.iter().map(|((a, b), value)| format!(" + ({value})*{}*{}", name(*a), name(*b)));
    format!("({}){}", polynomial.constant, linear.chain(products).collect::<String>())
}
