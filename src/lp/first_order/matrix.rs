//! A sparse matrix that is laid out for quick products with a vector.

/// So many lines are multiplied side by side.
pub(super) const LANES: usize = 4;

/// Its lines are the rows or the columns of a program. Each run of `LANES` lines is padded to one length and stored
/// interleaved (sliced ELLPACK), so lines should come in the order of their lengths.
pub(super) struct Matrix {
    indices: Vec<[u32; LANES]>,
    values: Vec<[f32; LANES]>,
    /// By run, the length of its lines.
    lengths: Vec<u32>,
}

impl Matrix {
    /// `entries` gives a line, an index and a value, and `lengths` the number of entries of each line.
    pub(super) fn new(lengths: &[u32], entries: impl Iterator<Item = (u32, u32, f32)>) -> Matrix {
        let lengths: Vec<u32> = lengths.chunks(LANES).map(|run| run.iter().copied().max().unwrap_or(0)).collect();
        let (mut next, mut end) = (Vec::with_capacity(LANES * lengths.len()), 0);
        for &length in &lengths {
            next.extend([end; LANES]);
            end += length as usize;
        }
        let (mut indices, mut values) = (vec![[0; LANES]; end], vec![[0.0; LANES]; end]);
        for (line, index, value) in entries {
            let (place, lane) = (&mut next[line as usize], line as usize % LANES);
            (indices[*place][lane], values[*place][lane]) = (index, value);
            *place += 1;
        }
        Matrix { indices, values, lengths }
    }

    pub(super) fn entries(&self) -> usize {
        LANES * self.values.len()
    }

    /// `product` has room for whole runs.
    pub(super) fn multiply(&self, vector: &[f32], product: &mut [f32]) {
        let (mut indices, mut values) = (&self.indices[..], &self.values[..]);
        for (&length, sums) in self.lengths.iter().zip(product.as_chunks_mut::<LANES>().0) {
            let (run_indices, run_values);
            (run_indices, indices) = indices.split_at(length as usize);
            (run_values, values) = values.split_at(length as usize);
            let mut total = [0.0; LANES];
            for (index, value) in run_indices.iter().zip(run_values) {
                let gathered = index.map(|index| vector[index as usize]);
                (0..LANES).for_each(|lane| total[lane] += value[lane] * gathered[lane]);
            }
            *sums = total;
        }
    }
}
