//! A program as the first-order method sees it: without its fixed columns, in single precision, and scaled so that the matrix has
//! a norm of at most 1. Rounding here can only weaken a bound, since that is computed again from the program itself.

use super::matrix::Matrix;
use crate::lp::program::Program;

/// The ticks of the set-up, for each term, row and column.
const SET_UP_TICKS: usize = 20;

/// The columns or the rows, in the order of their lengths.
#[derive(Default)]
pub(super) struct Lines {
    /// Their numbers in the program.
    pub(super) indices: Vec<u32>,
    /// A column's value, or a row's multiplier, is the scaled one times this.
    pub(super) scales: Vec<f32>,
    /// The columns' bounds, or the rows' sides.
    pub(super) lower: Vec<f32>,
    pub(super) upper: Vec<f32>,
}

pub(super) struct Scaled {
    pub(super) columns: Lines,
    pub(super) rows: Lines,
    pub(super) by_rows: Matrix,
    pub(super) by_columns: Matrix,
    pub(super) costs: Vec<f32>,
    /// The fixed columns with their values, and what those cost.
    pub(super) fixed: Vec<(u32, f32)>,
    pub(super) offset: f64,
}

/// A row, a column and the value there.
type Entry = (u32, u32, f32);

impl Scaled {
    pub(super) fn new(program: &Program) -> Scaled {
        let (bounds, width, height) = (program.bounds(), program.width(), program.height());
        let is_free = |column: u32| bounds[column as usize].0 < bounds[column as usize].1;
        let (mut entries, mut sides) = (Vec::with_capacity(program.terms()), Vec::with_capacity(height));
        let (mut row_lengths, mut column_lengths) = (vec![0; height], vec![0; width]);
        for (index, row) in (0..).zip(program.rows()) {
            let mut fixed = 0.0;
            for &(column, value) in row.terms {
                if is_free(column) {
                    entries.push((index, column, value as f32));
                    row_lengths[index as usize] += 1;
                    column_lengths[column as usize] += 1;
                } else {
                    fixed += value * bounds[column as usize].0;
                }
            }
            sides.push((row.lower - fixed, row.upper - fixed));
        }
        let (mut row_scales, mut column_scales) = (vec![1.0; height], vec![1.0; width]);
        // One step of Ruiz's equilibration, and then the scaling of Pock and Chambolle, which bounds the norm.
        equilibrate(&mut entries, &mut row_scales, &mut column_scales, f32::max);
        equilibrate(&mut entries, &mut row_scales, &mut column_scales, |sum, size| sum + size);
        let (free, fixed): (Vec<u32>, Vec<u32>) = (0..width as u32).partition(|&column| is_free(column));
        let columns =
            Lines::new(free, &column_lengths, &column_scales, |it, scale| (bounds[it].0 / scale, bounds[it].1 / scale));
        let rows = Lines::new((0..height as u32).collect(), &row_lengths, &row_scales, |it, scale| {
            (sides[it].0 * scale, sides[it].1 * scale)
        });
        let (row_places, column_places) = (rows.places(height), columns.places(width));
        for (row, column, _) in &mut entries {
            (*row, *column) = (row_places[*row as usize], column_places[*column as usize]);
        }
        let transposed = entries.iter().map(|&(row, column, value)| (column, row, value));
        Scaled {
            by_rows: Matrix::new(&rows.in_order(&row_lengths), entries.iter().copied()),
            by_columns: Matrix::new(&columns.in_order(&column_lengths), transposed),
            costs: columns
                .in_order(program.costs())
                .iter()
                .zip(&columns.scales)
                .map(|(&cost, scale)| cost as f32 * scale)
                .collect(),
            offset: fixed.iter().map(|&it| program.costs()[it as usize] * bounds[it as usize].0).sum(),
            fixed: fixed.into_iter().map(|it| (it, bounds[it as usize].0 as f32)).collect(),
            columns,
            rows,
        }
    }

    pub(super) fn set_up_ticks(&self) -> u64 {
        (SET_UP_TICKS * (self.by_rows.entries() + self.rows.indices.len() + self.costs.len() + self.fixed.len())) as u64
    }
}

impl Lines {
    /// `range` gives the scaled range of the program's line with this number and scale.
    fn new(mut indices: Vec<u32>, lengths: &[u32], scales: &[f32], range: impl Fn(usize, f64) -> (f64, f64)) -> Lines {
        indices.sort_by_key(|&index| lengths[index as usize]);
        let ranges = indices.iter().map(|&index| range(index as usize, scales[index as usize].into()));
        let (lower, upper) = ranges.map(|(lower, upper)| (lower as f32, upper as f32)).unzip();
        Lines { scales: indices.iter().map(|&index| scales[index as usize]).collect(), indices, lower, upper }
    }

    /// Their entries of a list that is in the program's order.
    pub(super) fn in_order<Item: Copy>(&self, items: &[Item]) -> Vec<Item> {
        self.indices.iter().map(|&index| items[index as usize]).collect()
    }

    /// The place here of each of the program's lines, of which there are so many.
    fn places(&self, count: usize) -> Vec<u32> {
        let mut places = vec![0; count];
        self.indices.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
        places
    }
}

/// Divides each row and each column by the root of its size, which `join` gathers from the absolute entries.
fn equilibrate(
    entries: &mut [Entry],
    row_scales: &mut [f32],
    column_scales: &mut [f32],
    join: impl Fn(f32, f32) -> f32,
) {
    let (mut of_rows, mut of_columns) = (vec![0.0; row_scales.len()], vec![0.0; column_scales.len()]);
    for &(row, column, value) in &*entries {
        of_rows[row as usize] = join(of_rows[row as usize], value.abs());
        of_columns[column as usize] = join(of_columns[column as usize], value.abs());
    }
    for (scale, size) in row_scales.iter_mut().zip(&mut of_rows).chain(column_scales.iter_mut().zip(&mut of_columns)) {
        *size = if *size > 0.0 { size.sqrt().recip() } else { 1.0 };
        *scale *= *size;
    }
    entries.iter_mut().for_each(|(row, column, value)| *value *= of_rows[*row as usize] * of_columns[*column as usize]);
}
