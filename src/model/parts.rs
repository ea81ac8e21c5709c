//! Finds the groups of players that have nothing to do with one another.
//!
//! If no objective, row, filter or term has variables of two groups, no player's costs or deviations depend on another
//! group. A profile is then feasible, or an equilibrium, exactly if each group's values are so in that group's own game.
//! Welfare is the sum over the groups, and so is a score of which no monomial spans two of them.

use crate::game::{Function, Game, Method, Number, Piece, Polynomial, Settings, VarId};

/// A search among this many variables and monomials takes about as long as it does to set one up.
const SMALL: usize = 256;

/// Up to this many groups, the time to set up a search for each does not count.
const FEW: usize = 8;

/// The groups of a game, numbered by rising size.
#[derive(Clone)]
pub(crate) struct Partition {
    /// By quantity, its group; `None` for a term that nothing uses.
    group_of: Vec<Option<usize>>,
    /// By group, its variables, terms and monomials.
    sizes: Vec<usize>,
    /// The score, with the sums that it only adds up written out.
    score: Option<Polynomial>,
}

impl Partition {
    /// `None` if there is one group, or if the game must stay whole: a certificate and a checkpoint speak of one tree, a
    /// leader and an auctioneer have roles in the whole game, and only pure equilibria are combined.
    pub(crate) fn of(game: &Game, settings: &Settings) -> Option<Partition> {
        let has_files = settings.certificate.is_some() || settings.checkpoint.is_some() || settings.resume.is_some();
        let has_roles = game.leader().is_some() || game.auctioneer().is_some();
        let is_wanted = settings.independent_parts && settings.method == Method::Auto && settings.drawing().is_none();
        (is_wanted && !has_files && !has_roles).then(|| Partition::find(game)).flatten()
    }

    fn find(game: &Game) -> Option<Partition> {
        let mut links = Links::new(game);
        for player in game.players() {
            links.join(player.variables.iter().copied().chain(player.objective.variables()))?;
        }
        for row in game.rows().iter().chain(&game.selection().filters) {
            let stater = row.stated_by.and_then(|id| game.players().get(id.index())).map(|it| it.variables[0]);
            links.join(stater.into_iter().chain(row.body.variables()))?;
        }
        let score = game.selection().score.as_ref().map(|score| written_out(game, score));
        if let Some(score) = &score {
            score.linear.iter().try_for_each(|&(id, _)| links.join([id]))?;
            score.products.iter().try_for_each(|&((first, second), _)| links.join([first, second]))?;
        }
        // A term's argument has only earlier terms, so this order reaches all that are used.
        for (id, term) in game.term_ids().rev().zip(game.graph().iter().rev()) {
            if links.sizes[links.node(id)] > 0 {
                links.join(term.argument.variables().chain([id]))?;
            }
        }
        Some(links.into_partition(score))
    }

    pub(crate) fn count(&self) -> usize {
        self.sizes.len()
    }

    /// Whether a search of the group takes about as long as it does to set one up.
    pub(crate) fn is_small(&self, group: usize) -> bool {
        self.sizes[group] <= SMALL
    }

    /// If there are many groups, the small ones are put together into groups that are still small.
    pub(crate) fn lumped(&self) -> Partition {
        let (mut sizes, mut lump_of) = (Vec::<usize>::new(), Vec::with_capacity(self.count()));
        for &size in &self.sizes {
            match sizes.last_mut().filter(|last| self.count() > FEW && **last + size <= SMALL) {
                Some(last) => *last += size,
                None => sizes.push(size),
            }
            lump_of.push(sizes.len() - 1);
        }
        let group_of = self.group_of.iter().map(|group| group.map(|group| lump_of[group])).collect();
        Partition { group_of, sizes, score: self.score.clone() }
    }

    /// The game of each group.
    pub(crate) fn pieces(&self, game: &Game) -> Vec<Piece> {
        game.split(&self.group_of, self.score.as_ref())
    }
}

/// The polynomial with each named sum that it has outside a product replaced by that sum, as `welfare` may be.
fn written_out(game: &Game, polynomial: &Polynomial) -> Polynomial {
    let mut result = Polynomial { linear: Vec::new(), ..polynomial.clone() };
    let mut weights = vec![Number::ZERO; game.quantities()];
    polynomial.linear.iter().for_each(|(id, weight)| weights[id.index()] = &weights[id.index()] + weight);
    while let Some(weight) = weights.pop() {
        let id = VarId::new(weights.len());
        match game.term(id).filter(|term| term.function == Function::Identity) {
            _ if weight.is_zero() => {}
            Some(term) => {
                let mut sum = term.argument.scaled(&weight);
                sum.linear.drain(..).for_each(|(id, weight)| weights[id.index()] = &weights[id.index()] + &weight);
                result.add_scaled(&sum, &Number::ONE);
            }
            None => result.linear.push((id, weight)),
        }
    }
    result.normalize();
    result
}

/// A union-find structure whose nodes are the players and then the terms. The root of a set is its first node, so it is a
/// player if the set has one.
struct Links<'a> {
    game: &'a Game,
    parents: Vec<usize>,
    /// By node, how often it has been mentioned.
    sizes: Vec<usize>,
    /// The number of sets that have a player.
    groups: usize,
}

impl<'a> Links<'a> {
    fn new(game: &'a Game) -> Links<'a> {
        let nodes = game.players().len() + game.graph().len();
        Links { game, parents: (0..nodes).collect(), sizes: vec![0; nodes], groups: game.players().len() }
    }

    fn node(&self, id: VarId) -> usize {
        let term = id.index().checked_sub(self.game.variables().len());
        term.map_or_else(|| self.game.owner(id).index(), |term| self.game.players().len() + term)
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// Puts the quantities into one set. Returns `None` as soon as all players are in one.
    fn join(&mut self, quantities: impl IntoIterator<Item = VarId>) -> Option<()> {
        let mut joined = None;
        for id in quantities {
            let node = self.node(id);
            self.sizes[node] += 1;
            let root = self.root(node);
            let (first, second) = joined.map_or((root, root), |other: usize| (other.min(root), other.max(root)));
            self.groups -= usize::from(first != second && second < self.game.players().len());
            (self.parents[second], joined) = (first, Some(first));
            (self.groups > 1).then_some(())?;
        }
        Some(())
    }

    fn into_partition(mut self, score: Option<Polynomial>) -> Partition {
        let players = self.game.players().len();
        // A term of constants alone, in a row or a monomial with no variable, has no player. It goes to the first group.
        let roots: Vec<usize> = (0..self.parents.len()).map(|node| self.root(node)).collect();
        let mut sizes = vec![0; roots.len()];
        roots.iter().zip(&self.sizes).for_each(|(&root, size)| sizes[root] += size);
        let mut order: Vec<usize> = (0..players).filter(|&player| roots[player] == player).collect();
        order.sort_by_key(|&root| sizes[root]);
        let mut numbers = vec![0; roots.len()];
        order.iter().enumerate().for_each(|(number, &root)| numbers[root] = number);
        let nodes = (0..self.game.quantities()).map(|index| self.node(VarId::new(index)));
        Partition {
            group_of: nodes.map(|node| (self.sizes[node] > 0).then(|| numbers[roots[node]])).collect(),
            sizes: order.into_iter().map(|root| sizes[root]).collect(),
            score,
        }
    }
}
