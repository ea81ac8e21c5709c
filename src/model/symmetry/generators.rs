//! Finds symmetries by individualization and refinement, as nauty and saucy do, but with no backtracking.
//!
//! The first integer variable that looks like another is a *base*. To find a symmetry that takes it to that other, each of
//! the two gets a colour of its own in a copy of the colours, and the refined copies are matched. The base then keeps its
//! colour, and the next base follows. For interchangeable players or bins this gives the exchanges of neighbours, whose rows
//! together sort them. Each candidate is verified exactly, so giving up at any point only loses symmetries.

use rustc_hash::FxHashMap;

use super::graph::{Colours, Graph, count_distinct, mix};
use super::{Symmetry, is_free_integer};
use crate::game::{Game, VarId};

/// The most passes over the graph.
const MOST_PASSES: usize = 512;

/// Finding one symmetry takes about this many passes, so a game that cannot afford them is not looked at.
const FEWEST_PASSES: usize = 16;

/// One base, with the colours before and after it has got its own.
struct Level {
    /// The base, and then the variables of its colour.
    cell: Vec<usize>,
    before: Colours,
    after: Colours,
    /// The symmetry that takes the base to the next of these, if one was found.
    first: Option<Symmetry>,
}

struct Finder<'a> {
    game: &'a Game,
    graph: Graph<'a>,
    /// The integer variables that are not fixed.
    candidates: Vec<usize>,
    passes_left: usize,
}

/// `most_work` bounds the vertices and edges that all passes together visit.
pub(super) fn find(game: &Game, most_work: usize) -> Vec<Symmetry> {
    let candidates: Vec<usize> =
        game.variable_ids().filter(|&id| is_free_integer(game, id)).map(VarId::index).collect();
    if candidates.len() < 2 || game.quantities() + game.terms() > most_work / FEWEST_PASSES {
        return Vec::new();
    }
    let graph = Graph::of(game);
    let mut finder = Finder { game, candidates, passes_left: MOST_PASSES.min(most_work / graph.size()), graph };
    let levels = finder.descend();
    finder.ascend(levels)
}

impl Finder<'_> {
    /// Fixes one base after the other, and tries to take each to the next variable of its colour.
    fn descend(&mut self) -> Vec<Level> {
        let (mut levels, colours) = (Vec::new(), self.graph.refined(&self.graph.colours()));
        if count_distinct(self.candidates.iter().map(|&it| colours[it])) == self.candidates.len() {
            return levels;
        }
        let mut next = self.settled(colours);
        while let Some(before) = next.take()
            && let Some(cell) = first_cell(&before, self.candidates.iter().copied())
            && let Some(after) = self.individualized(&before, cell[0])
        {
            let first = self.symmetry(&before, &after, cell[1]);
            next = Some(after.clone());
            levels.push(Level { cell, before, after, first });
        }
        levels
    }

    /// From the last base back, tries the variables of its colour to which the symmetries so far do not take it.
    fn ascend(&mut self, levels: Vec<Level>) -> Vec<Symmetry> {
        let (mut found, mut orbits) = (Vec::new(), Orbits((0..self.game.variables().len()).collect()));
        for Level { cell, before, after, first } in levels.into_iter().rev() {
            found.extend(first.inspect(|symmetry| orbits.join(symmetry)));
            for &target in &cell[2..] {
                if self.passes_left > 0 && orbits.root(target) != orbits.root(cell[0]) {
                    found.extend(self.symmetry(&before, &after, target).inspect(|symmetry| orbits.join(symmetry)));
                }
            }
        }
        found.reverse();
        found
    }

    fn spend_pass(&mut self) -> Option<()> {
        self.passes_left = self.passes_left.checked_sub(1)?;
        Some(())
    }

    /// Refines until no more vertices are told apart. Like the functions below, it returns `None` if the work is spent.
    fn settled(&mut self, mut colours: Colours) -> Option<Colours> {
        let mut count = count_distinct(colours.iter().copied());
        loop {
            self.spend_pass()?;
            colours = self.graph.refined(&colours);
            let before = std::mem::replace(&mut count, count_distinct(colours.iter().copied()));
            if count <= before {
                return Some(colours);
            }
        }
    }

    fn individualized(&mut self, colours: &[u64], vertex: usize) -> Option<Colours> {
        let mut colours = colours.to_vec();
        colours[vertex] = mix(colours[vertex], 0);
        self.settled(colours)
    }

    /// A symmetry that takes the base, which has its own colour in `after`, to the target.
    fn symmetry(&mut self, before: &[u64], after: &[u64], target: usize) -> Option<Symmetry> {
        let (mut from, mut to) = (after.to_vec(), self.individualized(before, target)?);
        loop {
            self.spend_pass()?;
            let images = matched(&from, &to)?;
            if self.graph.is_symmetry(&images) {
                let moved = self.game.variable_ids().zip(images.into_iter().map(VarId::new));
                return Some(Symmetry(moved.filter(|(from, to)| from != to).collect()));
            }
            // The match has guessed among vertices of one colour. One guess is kept, and refinement follows it up.
            let moved = (0..images.len()).filter(|&vertex| images[vertex] != vertex);
            let vertex = first_cell(&from, moved).or_else(|| first_cell(&from, 0..images.len()))?[0];
            (from, to) = (self.individualized(&from, vertex)?, self.individualized(&to, images[vertex])?);
        }
    }
}

/// The first of these vertices whose colour another of them has, followed by all those others.
fn first_cell(colours: &[u64], vertices: impl Iterator<Item = usize> + Clone) -> Option<Vec<usize>> {
    let mut counts: FxHashMap<u64, usize> = FxHashMap::default();
    vertices.clone().for_each(|vertex| *counts.entry(colours[vertex]).or_default() += 1);
    let colour = vertices.clone().map(|vertex| colours[vertex]).find(|colour| counts[colour] > 1)?;
    Some(vertices.filter(|&vertex| colours[vertex] == colour).collect())
}

/// A permutation that takes each vertex to one that has its colour in `to`: to itself if it can, and else in their order.
fn matched(from: &[u64], to: &[u64]) -> Option<Vec<usize>> {
    let mut images: Vec<usize> = (0..from.len()).collect();
    let mut sources: Vec<usize> = images.iter().copied().filter(|&vertex| from[vertex] != to[vertex]).collect();
    let mut targets = sources.clone();
    sources.sort_by_key(|&vertex| from[vertex]);
    targets.sort_by_key(|&vertex| to[vertex]);
    for (source, target) in sources.into_iter().zip(targets) {
        images[source] = (from[source] == to[target]).then_some(target)?;
    }
    Some(images)
}

/// A union-find structure of the variables that the symmetries so far take to one another.
struct Orbits(Vec<usize>);

impl Orbits {
    fn root(&mut self, mut variable: usize) -> usize {
        while self.0[variable] != variable {
            self.0[variable] = self.0[self.0[variable]];
            variable = self.0[variable];
        }
        variable
    }

    fn join(&mut self, symmetry: &Symmetry) {
        for &(from, to) in &symmetry.0 {
            let (from, to) = (self.root(from.index()), self.root(to.index()));
            self.0[from] = to;
        }
    }
}
