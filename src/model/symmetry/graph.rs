//! A game as a graph with coloured vertices, in which a symmetry takes each vertex to one of the same colour.
//!
//! The vertices are the quantities, the players, the rows and filters, and the score. A colour is a hash, and *refining*
//! mixes those of a vertex's neighbours into its own. Colours only guide the search: `is_symmetry` decides exactly.

use rustc_hash::FxHashSet;

use crate::game::{Game, Number, PlayerId, Polynomial, Row, VarId};

/// One for each vertex.
pub(super) type Colours = Vec<u64>;

/// The labels of the edges that stand for no monomial, and what tells a linear monomial from a square.
const OWNS: u64 = 1;
const BINDS: u64 = 2;
const LINEAR: u64 = 3;

/// A monomial of the holder's polynomial, or the holder's tie to one other vertex, which is then both ends.
struct Edge {
    holder: u32,
    ends: [u32; 2],
    label: u64,
}

pub(super) struct Graph<'a> {
    game: &'a Game,
    /// Normalized, and zero if the question has none.
    score: Polynomial,
    edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
enum Vertex<'a> {
    Quantity(VarId),
    Player(PlayerId),
    Row(&'a Row),
    Score,
}

impl<'a> Graph<'a> {
    pub(super) fn of(game: &'a Game) -> Graph<'a> {
        let mut score = game.selection().score.clone().unwrap_or_default();
        score.normalize();
        let (mut graph, mut edges) = (Graph { game, score, edges: Vec::new() }, Vec::new());
        for holder in 0..graph.vertices() {
            let mut add = |ends: [usize; 2], label| {
                edges.push(Edge { holder: holder as u32, ends: ends.map(|end| end as u32), label })
            };
            let vertex = graph.vertex(holder);
            if let Some(polynomial) = graph.polynomial(vertex) {
                polynomial.linear.iter().for_each(|(id, it)| add([id.index(); 2], mix(LINEAR, bits(it))));
                polynomial.products.iter().for_each(|((a, b), it)| add([a.index(), b.index()], bits(it)));
            }
            if let Some(player) = graph.player_of(vertex) {
                add([player; 2], if matches!(vertex, Vertex::Row(_)) { BINDS } else { OWNS });
            }
        }
        graph.edges = edges;
        graph
    }

    fn vertices(&self) -> usize {
        let game = self.game;
        game.quantities() + game.players().len() + game.rows().len() + game.selection().filters.len() + 1
    }

    /// The work of one pass over the graph.
    pub(super) fn size(&self) -> usize {
        self.vertices() + self.edges.len()
    }

    fn vertex(&self, index: usize) -> Vertex<'a> {
        let game = self.game;
        let Some(player) = index.checked_sub(game.quantities()) else { return Vertex::Quantity(VarId::new(index)) };
        let Some(row) = player.checked_sub(game.players().len()) else { return Vertex::Player(PlayerId::new(player)) };
        let filter = || game.selection().filters.get(row - game.rows().len());
        game.rows().get(row).or_else(filter).map_or(Vertex::Score, Vertex::Row)
    }

    fn polynomial(&self, vertex: Vertex<'a>) -> Option<&Polynomial> {
        match vertex {
            Vertex::Quantity(id) => self.game.term(id).map(|term| &term.argument),
            Vertex::Player(id) => Some(&self.game.player(id).objective),
            Vertex::Row(row) => Some(&row.body),
            Vertex::Score => Some(&self.score),
        }
    }

    /// The vertex of a variable's owner, or of the only player whom a row binds.
    fn player_of(&self, vertex: Vertex<'_>) -> Option<usize> {
        let player = match vertex {
            Vertex::Quantity(id) => Some(self.game.owner(id)),
            Vertex::Row(row) => row.stated_by,
            Vertex::Player(_) | Vertex::Score => None,
        };
        player.filter(|&id| id != PlayerId::NOBODY).map(|id| self.game.quantities() + id.index())
    }

    /// The auctioneer, its prices and its rows belong together by their places, so no symmetry moves them.
    fn is_pinned(&self, index: usize) -> bool {
        let auctioneer = self.game.auctioneer().map(|id| self.game.quantities() + id.index());
        auctioneer.is_some() && (Some(index) == auctioneer || self.player_of(self.vertex(index)) == auctioneer)
    }

    fn origin(&self, id: VarId) -> f64 {
        self.game.origin().get(id.index()).copied().unwrap_or(0.0)
    }

    /// The colours that the vertices have by themselves.
    pub(super) fn colours(&self) -> Colours {
        let colour = |index: usize| {
            let vertex = self.vertex(index);
            let traits = match vertex {
                _ if self.is_pinned(index) => [0, index as u64, 0, 0],
                Vertex::Quantity(id) if let Some(term) = self.game.term(id) => {
                    [1, term.value_at(term.domain.0).to_bits(), term.value_at(term.domain.1).to_bits(), 0]
                }
                Vertex::Quantity(id) => {
                    let it = self.game.variable(id);
                    [2 + u64::from(it.integer), bits(&it.lower), bits(&it.upper), (self.origin(id) + 0.0).to_bits()]
                }
                Vertex::Player(id) => [4, self.game.player(id).sense as u64, 0, 0],
                Vertex::Row(row) => [5, row.relation as u64, bits(&row.rhs), u64::from(row.stated_by.is_some())],
                Vertex::Score => [6, 0, 0, 0],
            };
            traits.into_iter().fold(self.polynomial(vertex).map_or(0, |it| bits(&it.constant)), mix)
        };
        (0..self.vertices()).map(colour).collect()
    }

    /// One round of refinement. Sums make it independent of the order of the edges.
    pub(super) fn refined(&self, colours: &[u64]) -> Colours {
        let mut sums = vec![0_u64; colours.len()];
        for &Edge { holder, ends, label } in &self.edges {
            let [holder, first, second] = [holder, ends[0], ends[1]].map(|vertex| vertex as usize);
            let held = mix(label, colours[holder]);
            sums[holder] = sums[holder].wrapping_add(mix(!label, colours[first].wrapping_add(colours[second])));
            sums[first] = sums[first].wrapping_add(mix(held, colours[second]));
            sums[second] = sums[second].wrapping_add(mix(held, colours[first]));
        }
        sums.iter_mut().zip(colours).for_each(|(sum, &colour)| *sum = mix(colour, *sum));
        sums
    }

    /// Whether the permutation of the vertices leaves the game exactly as it is.
    pub(super) fn is_symmetry(&self, images: &[usize]) -> bool {
        images.iter().enumerate().all(|(index, &image)| {
            let (from, to) = (self.vertex(index), self.vertex(image));
            (index == image || (!self.is_pinned(index) && self.are_alike(from, to)))
                && self.player_of(from).map(|player| images[player]) == self.player_of(to)
                && self.polynomial(from).zip(self.polynomial(to)).is_none_or(|(from, to)| is_image(from, to, images))
        })
    }

    /// Whether two vertices agree in all but their polynomials and their players.
    fn are_alike(&self, first: Vertex<'_>, second: Vertex<'_>) -> bool {
        let game = self.game;
        match (first, second) {
            (Vertex::Quantity(a), Vertex::Quantity(b)) => {
                let traits = |id: VarId| {
                    let (it, term) = (game.variable(id), game.term(id).map(|term| (&term.function, term.domain)));
                    (it.integer, &it.lower, &it.upper, self.origin(id), term)
                };
                traits(a) == traits(b)
            }
            (Vertex::Player(a), Vertex::Player(b)) => {
                let (a, b) = (game.player(a), game.player(b));
                (a.sense, a.regret_tolerance) == (b.sense, b.regret_tolerance)
            }
            (Vertex::Row(a), Vertex::Row(b)) => {
                let traits = |it: &Row| (it.relation, it.lower, it.upper, it.whole, it.is_discrete, it.tolerance);
                (&a.rhs, a.binds_someone(), traits(a)) == (&b.rhs, b.binds_someone(), traits(b))
            }
            _ => false,
        }
    }
}

/// Whether the permutation turns one normalized polynomial into the other.
fn is_image(from: &Polynomial, to: &Polynomial, images: &[usize]) -> bool {
    fn has<Key: Ord + Copy>(terms: &[(Key, Number)], key: Key, value: &Number) -> bool {
        terms.binary_search_by_key(&key, |term| term.0).is_ok_and(|place| terms[place].1 == *value)
    }
    let image = |id: VarId| VarId::new(images[id.index()]);
    let pair = |(a, b): (VarId, VarId)| (image(a).min(image(b)), image(a).max(image(b)));
    (&from.constant, from.linear.len(), from.products.len()) == (&to.constant, to.linear.len(), to.products.len())
        && from.linear.iter().all(|(id, value)| has(&to.linear, image(*id), value))
        && from.products.iter().all(|(factors, value)| has(&to.products, pair(*factors), value))
}

pub(super) fn count_distinct(colours: impl Iterator<Item = u64>) -> usize {
    colours.collect::<FxHashSet<u64>>().len()
}

fn bits(number: &Number) -> u64 {
    (number.float() + 0.0).to_bits()
}

/// One step of a 64-bit hash, with the finalizer of SplitMix64.
pub(super) fn mix(hash: u64, value: u64) -> u64 {
    let mut bits = hash.rotate_left(23).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(value).wrapping_add(1);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
