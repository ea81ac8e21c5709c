//! A fixed number of vectors, each with a constant, of which the cheapest at given slopes is found quickly.

const LANES: usize = 32;

/// `CAPACITY` is a multiple of `LANES`.
pub(super) struct Repertoire<const CAPACITY: usize> {
    /// The vectors, one after another.
    vectors: Vec<f32>,
    /// The same, by coordinate.
    pub(super) columns: Vec<[f32; CAPACITY]>,
    /// Infinite at a place that is still empty.
    pub(super) constants: [f32; CAPACITY],
    /// When each vector was last of use.
    used: Vec<u64>,
}

impl<const CAPACITY: usize> Repertoire<CAPACITY> {
    pub(super) fn new(width: usize) -> Self {
        let (columns, constants) = (vec![[0.0; CAPACITY]; width], [f32::INFINITY; CAPACITY]);
        Repertoire { vectors: Vec::new(), columns, constants, used: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.used.len()
    }

    pub(super) fn vector(&self, place: usize) -> &[f32] {
        &self.vectors[place * self.columns.len()..][..self.columns.len()]
    }

    pub(super) fn touch(&mut self, place: usize, now: u64) {
        self.used[place] = self.used[place].max(now);
    }

    /// The first so many vectors that it now has are never forgotten.
    pub(super) fn keep_first(&mut self, count: usize) {
        self.used.iter_mut().take(count).for_each(|used| *used = u64::MAX);
    }

    /// Adds a new vector, if need be for the one that has gone unused longest, and returns its place.
    pub(super) fn learn(&mut self, vector: &[f32], constant: f32, now: u64) -> Option<usize> {
        if self.vectors.chunks_exact(vector.len()).any(|known| known == vector) {
            return None;
        }
        let place = if self.len() < CAPACITY {
            self.vectors.extend(vector);
            self.used.push(now);
            self.len() - 1
        } else {
            (0..CAPACITY).min_by_key(|&place| self.used[place])?
        };
        self.vectors[place * vector.len()..][..vector.len()].copy_from_slice(vector);
        self.columns.iter_mut().zip(vector).for_each(|(column, &value)| column[place] = value);
        (self.constants[place], self.used[place]) = (constant, now);
        Some(place)
    }

    /// The least `constant + slopes·vector` and its place, if that is below the limit.
    pub(super) fn cheapest(&self, constants: &[f32; CAPACITY], slopes: &[f32], limit: f32) -> Option<(f32, usize)> {
        let mut costs = *constants;
        for (block, costs) in costs.as_chunks_mut::<LANES>().0.iter_mut().enumerate().take(self.len().div_ceil(LANES)) {
            let mut sums = *costs;
            for (column, slope) in self.columns.iter().zip(slopes) {
                sums.iter_mut()
                    .zip(&column.as_chunks::<LANES>().0[block])
                    .for_each(|(sum, value)| *sum += slope * value);
            }
            *costs = sums;
        }
        let lesser = |a: f32, b: f32| if a < b { a } else { b };
        let lanes = costs
            .as_chunks::<8>()
            .0
            .iter()
            .fold([limit; 8], |least, costs| std::array::from_fn(|lane| lesser(costs[lane], least[lane])));
        let least = Some(lanes.into_iter().fold(limit, lesser)).filter(|&least| least < limit)?;
        let lane = lanes.iter().position(|&cost| cost == least)?;
        Some((least, (lane..self.len()).step_by(8).find(|&place| costs[place] == least)?))
    }
}
