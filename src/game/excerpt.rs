//! A game of one player, put together from copies of another game's expressions in which some variables are fixed.

use rustc_hash::FxHashMap;

use super::{Draft, DraftError, Function, Game, Number, PlayerId, Polynomial, Sense, Term, Trouble, VarId, graph};

/// Its polynomials are in quantities of its own.
pub(crate) struct Excerpt<'a> {
    game: &'a Game,
    draft: Draft,
    /// The one player, and the variable of its own for each of the game's that it decides.
    player: PlayerId,
    variables: FxHashMap<VarId, VarId>,
    regret_tolerance: f64,
}

impl<'a> Excerpt<'a> {
    /// The player decides the variables of these players, in the game's order, and has their rows. No row may have a
    /// variable of anyone else.
    pub(crate) fn of(game: &'a Game, players: &[PlayerId]) -> Result<Excerpt<'a>, Trouble> {
        let mut draft = Draft::default();
        let player = draft.add_player(&game.player(players[0]).name)?;
        let mut decided: Vec<VarId> = players.iter().flat_map(|&id| &game.player(id).variables).copied().collect();
        decided.sort_unstable();
        let mut variables = FxHashMap::default();
        for (id, variable) in decided.into_iter().map(|id| (id, game.variable(id))) {
            let bounds = (Some(variable.lower.clone()), Some(variable.upper.clone()));
            variables.insert(id, draft.add_variable(player, variable.name.clone(), variable.integer, bounds)?);
        }
        let regret_tolerance = players.iter().map(|&id| game.player(id).regret_tolerance).fold(f64::INFINITY, f64::min);
        let mut excerpt = Excerpt { game, draft, player, variables, regret_tolerance };
        for row in players.iter().flat_map(|&id| &game.player(id).rows).map(|&row| game.row(row).revisable()) {
            let difference = excerpt.copy(&row.difference, |_| None);
            excerpt.draft.add_row(Some(player), difference, row.relation);
        }
        Ok(excerpt)
    }

    /// The game's polynomial with a value in place of each variable for which `fixed` has one. It must have one for all
    /// that the player does not decide.
    pub(crate) fn copy(&mut self, polynomial: &Polynomial, fixed: impl Fn(VarId) -> Option<f64>) -> Polynomial {
        let (game, mut images) = (self.game, FxHashMap::default());
        for id in game.closure(polynomial.variables()) {
            let image = match game.term(id) {
                Some(term) => self.applied(id, term, term.argument.substituted(|inner| images.get(&inner))),
                None => fixed(id).map_or_else(|| Polynomial::of(self.variables[&id]), |it| Number::printed(it).into()),
            };
            images.insert(id, image);
        }
        polynomial.substituted(|id| images.get(&id))
    }

    fn applied(&mut self, id: VarId, term: &Term, argument: Polynomial) -> Polynomial {
        if argument.variables().next().is_none() {
            let exact = term.function.exact(&argument.constant).filter(|it| it.bits() <= graph::EXACT_BITS);
            return exact.unwrap_or_else(|| Number::printed(term.value_at(argument.constant.float()))).into();
        }
        let copy = self.draft.add_term(term.function.clone(), argument, &self.game.variable(id).name);
        self.draft.confine(copy, term.domain);
        Polynomial::of(copy)
    }

    /// What equals the excerpt's polynomial where the integer player `id` plays the strategy, and is zero elsewhere.
    pub(crate) fn if_played(&mut self, id: PlayerId, strategy: &[f64], mut value: Polynomial) -> Polynomial {
        let (game, mut nearness) = (self.game, Polynomial::from(Number::ONE));
        for (variable, &played) in game.player(id).variables.iter().zip(strategy) {
            let (bounds, played) = (game.variable(*variable), Number::printed(played));
            let step = Polynomial { constant: -&played, ..Polynomial::of(self.variables[variable]) };
            let distance = if played == bounds.lower {
                step
            } else if played == bounds.upper {
                step.scaled(&Number::from(-1))
            } else {
                Polynomial::of(self.draft.add_term(Function::through(&[(-1, 1), (0, 0), (1, 1)]), step, "a distance"))
            };
            nearness.add_scaled(&distance, &Number::from(-1));
        }
        nearness.normalize();
        value.normalize();
        let is_played = self.draft.add_term(Function::clamped(&Number::ZERO, true), nearness, "whether it is played");
        let mut product = Polynomial::of(is_played).scaled(&std::mem::take(&mut value.constant));
        if value.variables().next().is_some() {
            product
                .products
                .push(((is_played, self.draft.add_term(Function::Identity, value, "a factor")), Number::ONE));
        }
        product
    }

    /// A game that has all the terms of these polynomials, and the polynomials in its quantities.
    pub(crate) fn holding(self, polynomials: Vec<Polynomial>) -> Result<(Game, Vec<Polynomial>), Trouble> {
        let count = self.variables.len();
        Ok((self.draft.finish()?, polynomials.into_iter().map(|it| graph::numbered(it, count)).collect()))
    }

    /// The game in which the player minimizes this cost, to the least tolerance of those whom it stands for.
    pub(crate) fn minimizing(mut self, cost: Polynomial) -> Result<Game, Trouble> {
        self.draft.set_objective(self.player, Sense::Minimize, cost);
        let mut game = self.draft.finish()?;
        game.players[self.player.index()].regret_tolerance = self.regret_tolerance;
        Ok(game)
    }
}

/// For a game that the search states for itself.
impl From<DraftError> for Trouble {
    fn from(error: DraftError) -> Trouble {
        Trouble::Numerical(error.to_string())
    }
}
