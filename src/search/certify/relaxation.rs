//! An LP that finds weights for a leaf of many facts: the rows, the score, and best responses that no rival can block.
//!
//! Products have columns of their own, with McCormick rows. The multipliers of those are dropped, since the rule
//! bounds products by itself. The LP is only a source of guesses, so its failures are ignored.

use std::rc::Rc;

use super::proof::Proof;
use super::replies::Reply;
use super::sketch::{Dense, Sketch, Sparse};
use crate::certificate::{Bounds, Fact, Subject, Whole};
use crate::game::tolerance::search::LEAST_VIOLATION;
use crate::game::{Counters, Trouble, tolerance};
use crate::lp::{Lp, RowView, Solver, Status};

/// Weights are rounded so finely that the error in each column is about one part in this many, over its whole range.
const PRECISION: f64 = 1e5;

/// When there are this many best responses in the LP, those without a multiplier leave.
const MOST_CUTS: usize = 32;

/// A leaf that holds the score, kept for the boxes below the one for which it was found.
pub(super) struct Guide {
    pub(super) leaf: Vec<(Whole, Fact)>,
    /// The leaf's sum without the cutoff, divided by the score's weight.
    pub(super) sum: Dense,
}

impl Guide {
    /// The score alone.
    pub(super) fn plain(sketch: &Sketch, subject: Subject) -> Guide {
        let mut sum = Dense::default();
        sum.reset(sketch);
        sum.add(sketch.score(subject), 1.0);
        Guide { leaf: vec![(Whole::ONE, Fact::Score)], sum }
    }
}

/// A fact, and the number by which it is divided in the LP.
struct Source {
    fact: Fact,
    polynomial: Sparse,
    scale: f64,
}

pub(super) struct Relaxation {
    sketch: Rc<Sketch>,
    lp: Box<dyn Lp>,
    /// The widest box, whose fixed variables are substituted.
    root: Vec<(i64, i64)>,
    /// The LP's column for each of the sketch's, where it has one, and the way back.
    places: Vec<Option<u32>>,
    columns: Vec<usize>,
    ranges: Vec<(f64, f64)>,
    /// One for each row; `None` for a McCormick row. The best responses come last.
    sources: Vec<Option<Source>>,
    fixed_rows: usize,
    score: Source,
    score_constant: f64,
}

impl Relaxation {
    /// `None` if a number is beyond the range of floats.
    pub(super) fn new(
        sketch: Rc<Sketch>,
        solver: &Solver,
        root: &Bounds,
        proof: &Proof,
    ) -> Result<Option<Relaxation>, Trouble> {
        let is_free = |variable: usize| root[variable].0 < root[variable].1;
        let columns = 0..sketch.variables + sketch.pairs.len();
        let mut places = vec![None; columns.len()];
        let columns: Vec<usize> = columns
            .filter(|&column| sketch.pair(column).map_or_else(|| is_free(column), |(a, b)| is_free(a) && is_free(b)))
            .collect();
        columns.iter().zip(0..).for_each(|(&column, place)| places[column] = Some(place));
        let score = if proof.subject() == Subject::Feasibility {
            Sparse::default()
        } else {
            sketch.score(proof.subject()).clone()
        };
        let rows: Vec<usize> = (0..sketch.rows.len()).filter(|&row| proof.has_row(row)).collect();
        let is_tame = |sparse: &Sparse| sparse.constant.abs() + sparse.largest_coefficient() < f64::MAX.sqrt();
        if columns.is_empty() || !sketch.rows.iter().chain(&sketch.costs).chain([&score]).all(is_tame) {
            return Ok(None);
        }
        let ranges: Vec<_> = columns.iter().map(|&column| range(&sketch, column, root)).collect();
        let (lp, root, sources) = (solver.lp(&ranges)?, root.to_vec(), Vec::new());
        let score = Source { fact: Fact::Score, polynomial: score, scale: 1.0 };
        let mut relaxation = Relaxation {
            sketch,
            lp,
            root,
            places,
            columns,
            ranges,
            sources,
            fixed_rows: 0,
            score,
            score_constant: 0.0,
        };
        relaxation.fill(&rows, proof.subject());
        Ok(Some(relaxation))
    }

    fn fill(&mut self, rows: &[usize], subject: Subject) {
        let sketch = self.sketch.clone();
        let (terms, constant, scale) = self.normalized(&self.score.polynomial);
        let mut costs = vec![0.0; self.columns.len()];
        terms.iter().for_each(|&(place, value)| costs[place as usize] = value);
        self.lp.set_costs(&costs);
        (self.score_constant, self.score.scale) = (constant, scale);
        // A product needs rows from below only if it has a positive coefficient somewhere, and likewise from above.
        let mut signs = vec![[false; 2]; self.places.len()];
        let cuts = sketch.costs.iter().filter(|_| subject == Subject::Equilibrium);
        for sparse in rows.iter().map(|&row| &sketch.rows[row]).chain(cuts).chain([&self.score.polynomial]) {
            sparse.terms.iter().for_each(|&(column, value)| signs[column][usize::from(value < 0.0)] = true);
        }
        for &row in rows {
            self.add_row(sketch.rows[row].clone(), Some(Fact::Row(row)));
        }
        for column in self.columns.clone() {
            for envelope in envelope(&sketch, column, signs[column], &self.root) {
                self.add_row(envelope, None);
            }
        }
        self.fixed_rows = self.sources.len();
    }

    /// The polynomial on the LP's columns, as terms, constant, and the number by which both were divided.
    fn normalized(&self, polynomial: &Sparse) -> (Vec<(u32, f64)>, f64, f64) {
        let fixed = |variable: usize| Some(self.root[variable].0).filter(|&lower| lower == self.root[variable].1);
        let sparse = self.sketch.substitute(polynomial, fixed);
        let scale = sparse.largest_coefficient().max(1.0);
        let terms = sparse.terms.iter().filter_map(|&(column, value)| Some((self.places[column]?, value / scale)));
        (terms.collect(), sparse.constant / scale, scale)
    }

    fn add_row(&mut self, polynomial: Sparse, fact: Option<Fact>) {
        let (terms, constant, scale) = self.normalized(&polynomial);
        if !terms.is_empty() {
            self.lp.add_row(RowView { terms: &terms, lower: f64::NEG_INFINITY, upper: -constant });
            self.sources.push(fact.map(|fact| Source { fact, polynomial, scale }));
        }
    }

    /// Solves the LP on the box, and closes the box if it can. Returns whether there is an optimal point.
    pub(super) fn solve(&mut self, proof: &mut Proof, counters: &mut Counters) -> Result<bool, Trouble> {
        for (place, (&column, known)) in self.columns.iter().zip(&mut self.ranges).enumerate() {
            let range = range(&self.sketch, column, proof.bounds());
            if std::mem::replace(known, range) != range {
                self.lp.set_bounds(place, range.0, range.1);
            }
        }
        let cutoff = proof
            .cutoff()
            .map_or(f64::INFINITY, |cutoff| (cutoff.float() - 0.5) / self.score.scale - self.score_constant);
        counters.lp_solves += 1;
        match self.lp.solve(cutoff) {
            Ok(Status::Optimal) => return Ok(true),
            Ok(status) => drop(proof.refute(&self.leaf(status == Status::CutOff))),
            Err(Trouble::Numerical(_)) => {}
            Err(trouble) => return Err(trouble),
        }
        Ok(false)
    }

    /// The optimal point, as a profile.
    pub(super) fn point(&self) -> Vec<f64> {
        let value = |(place, range): (&Option<u32>, &(i64, i64))| {
            place.map_or(range.0 as f64, |place| self.lp.values()[place as usize])
        };
        self.places.iter().zip(&self.root).map(value).collect()
    }

    /// The replies' rows that cut the optimal point off and are valid everywhere enter the LP. Returns how many.
    pub(super) fn cut(&mut self, replies: Vec<(usize, Reply)>, proof: &mut Proof) -> u64 {
        let mut cuts = Vec::new();
        for (player, reply) in replies {
            let excess = reply.excess(&self.sketch, player);
            let (terms, constant, _) = self.normalized(&excess);
            let violation =
                constant + terms.iter().map(|&(place, value)| value * self.lp.values()[place as usize]).sum::<f64>();
            let [(_, fact)] = reply.leaf;
            if violation > LEAST_VIOLATION && matches!(&fact, Fact::Move(changes) if proof.always_admits(changes)) {
                cuts.push((excess, fact));
            }
        }
        if !cuts.is_empty() && self.sources.len() >= self.fixed_rows + MOST_CUTS {
            let multipliers = self.lp.multipliers().iter().enumerate();
            let keep: Vec<bool> =
                multipliers.map(|(row, &multiplier)| row < self.fixed_rows || multiplier != 0.0).collect();
            self.lp.retain_rows(&keep);
            let mut keep = keep.into_iter();
            self.sources.retain(|_| keep.next() == Some(true));
        }
        let count = cuts.len() as u64;
        cuts.into_iter().for_each(|(excess, fact)| self.add_row(excess, Some(fact)));
        count
    }

    /// The leaf of the optimal multipliers.
    pub(super) fn guide(&self) -> Guide {
        let (mut sum, weighted) = (Dense::default(), self.weighted(true));
        sum.reset(&self.sketch);
        for (weight, source) in &weighted {
            sum.add(&source.polynomial, weight.float() / weighted[0].0.float());
        }
        Guide { leaf: weighted.into_iter().map(|(weight, source)| (weight, source.fact.clone())).collect(), sum }
    }

    fn leaf(&self, with_score: bool) -> Vec<(Whole, Fact)> {
        self.weighted(with_score).into_iter().map(|(weight, source)| (weight, source.fact.clone())).collect()
    }

    /// The facts with a multiplier, the score first, and integer weights in proportion.
    fn weighted(&self, with_score: bool) -> Vec<(Whole, &Source)> {
        let rows = self
            .lp
            .multipliers()
            .iter()
            .zip(&self.sources)
            .filter_map(|(multiplier, source)| Some((-multiplier, source.as_ref()?)));
        let mut shares: Vec<(f64, &Source)> =
            with_score.then_some((1.0, &self.score)).into_iter().chain(rows).collect();
        let largest = shares.iter().fold(0.0, |largest, share| share.0.max(largest));
        shares.retain(|share| share.0 > tolerance::rounding(largest));
        let coarsest = shares.iter().fold(1.0, |coarsest, share| share.1.scale.max(coarsest));
        let widest = self.root.iter().map(|range| range.1 - range.0).max().unwrap_or(1) as f64;
        let factor = if shares.len() == 1 { 1.0 } else { PRECISION * widest } * coarsest / largest;
        let weight = |(share, source): (f64, _)| {
            let source: &Source = source;
            Whole::nearest(factor * share / source.scale).filter(Whole::is_positive).map(|weight| (weight, source))
        };
        shares.into_iter().filter_map(weight).collect()
    }
}

fn range(sketch: &Sketch, column: usize, bounds: &Bounds) -> (f64, f64) {
    let ends = |variable: usize| [bounds[variable].0 as f64, bounds[variable].1 as f64];
    let Some((a, b)) = sketch.pair(column) else { return ends(column).into() };
    let corners = ends(a).map(|first| ends(b).map(|second| first * second));
    let (lower, upper) =
        corners.as_flattened().iter().fold((f64::MAX, f64::MIN), |(lower, upper), &at| (at.min(lower), at.max(upper)));
    (if a == b { lower.max(0.0) } else { lower }, upper)
}

/// The McCormick rows of a product, from below and from above as asked, but for those that only bound its column.
fn envelope(sketch: &Sketch, column: usize, [below, above]: [bool; 2], root: &Bounds) -> Vec<Sparse> {
    let Some((a, b)) = sketch.pair(column) else { return Vec::new() };
    let ((low_a, high_a), (low_b, high_b)) = (root[a], root[b]);
    let corners = [
        (below, -1.0, low_a, low_b),
        (below, -1.0, high_a, high_b),
        (above, 1.0, low_a, high_b),
        (above && a != b, 1.0, high_a, low_b),
    ];
    // Each is `sign · (a − first) · (b − second) ≤ 0`.
    let row = |(_, sign, first, second): (bool, f64, i64, i64)| {
        let (first, second) = (first as f64, second as f64);
        Sparse { constant: sign * first * second, terms: vec![(column, sign), (a, -sign * second), (b, -sign * first)] }
    };
    corners.into_iter().filter(|&(wanted, _, first, second)| wanted && (first, second) != (0, 0)).map(row).collect()
}
