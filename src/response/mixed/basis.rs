//! The inverse of a path's linear system, kept up to date in quadratic time for each turn.
//!
//! Unknown 0 is the path's parameter, and the others are weights. Equation 0 drives the path, and equation `k` holds
//! the regret of the strategy with weight `k` at zero. Column `k` of the inverse says how the unknowns move when the
//! side of equation `k` rises by one and the others stay, so column 0 is the path's direction.

pub(super) struct Basis {
    columns: Vec<Vec<f64>>,
}

impl Basis {
    /// The basis whose equations each fix their own unknown.
    pub(super) fn identity(size: usize) -> Basis {
        Basis { columns: (0..size).map(|k| (0..size).map(|j| f64::from(j == k)).collect()).collect() }
    }

    /// The basis of these regret equations, driven in about the given direction; `None` if they are dependent.
    pub(super) fn of(regrets: impl Iterator<Item = Vec<f64>>, direction: &[f64]) -> Option<Basis> {
        let mut basis = Basis::identity(direction.len());
        for (place, row) in regrets.map(Some).chain([None]).enumerate() {
            let row = row.as_deref().unwrap_or(direction);
            let free = basis.columns.iter().enumerate().skip(place).map(|(k, column)| (dot(row, column).abs(), k));
            let (_, best) = free.filter(|(height, _)| height.is_normal()).max_by(|a, b| a.0.total_cmp(&b.0))?;
            basis.columns.swap(place, best);
            basis.replace(place, |column| dot(row, column));
        }
        basis.columns.rotate_right(1);
        Some(basis)
    }

    pub(super) fn direction(&self) -> &[f64] {
        &self.columns[0]
    }

    /// Moves the unknowns so that the regrets, which are given for the equations from 1, become zero.
    pub(super) fn correct(&self, regrets: impl Iterator<Item = f64>, unknowns: &mut [f64]) {
        self.columns[1..].iter().zip(regrets).for_each(|(column, regret)| add(unknowns, -regret, column));
    }

    /// Adds a strategy, whose weight drives the path from now on. `row` is its regret in the present unknowns, and
    /// `effects` is what its weight adds to each present equation from 1.
    pub(super) fn enter(&mut self, row: &[f64], effects: &[f64]) {
        self.replace(0, |column| dot(row, column));
        let mut direction = vec![0.0; self.columns.len()];
        self.correct(effects.iter().copied(), &mut direction);
        self.columns.iter_mut().for_each(|column| column.push(0.0));
        direction.push(1.0);
        let regret = std::mem::replace(&mut self.columns[0], direction);
        self.columns.push(regret);
    }

    /// Removes a weight, and lets that strategy's regret drive the path. The last weight takes its place.
    pub(super) fn leave(&mut self, place: usize) {
        self.replace(0, |column| column[place]);
        self.columns[0] = self.columns.swap_remove(place);
        for column in &mut self.columns {
            column.swap_remove(place);
        }
    }

    /// Lets the strategy at `place` change roles with its leader. `fellows` are the places of all the player's weights,
    /// and the leader's weight is a constant less those and `share` times the parameter.
    pub(super) fn change_leader(&mut self, place: usize, fellows: &[usize], share: f64) {
        for column in &mut self.columns {
            column[place] = -share * column[0] - fellows.iter().map(|&k| column[k]).sum::<f64>();
        }
        let mut regret = vec![0.0; self.columns.len()];
        fellows.iter().for_each(|&k| add(&mut regret, -1.0, &self.columns[k]));
        self.columns[place] = regret;
    }

    /// Takes the parameter out of every regret equation, and lets it fall.
    pub(super) fn detach_parameter(&mut self) {
        self.replace(0, |column| column[0]);
        self.columns[0].fill(0.0);
        self.columns[0][0] = -1.0;
    }

    /// Replaces an equation by the given linear function of the unknowns.
    fn replace(&mut self, place: usize, equation: impl Fn(&[f64]) -> f64) {
        let mut pivot = std::mem::take(&mut self.columns[place]);
        let scale = equation(&pivot).recip();
        pivot.iter_mut().for_each(|entry| *entry *= scale);
        for column in self.columns.iter_mut().filter(|column| !column.is_empty()) {
            let factor = equation(column);
            add(column, -factor, &pivot);
        }
        self.columns[place] = pivot;
    }
}

pub(super) fn add(sum: &mut [f64], factor: f64, terms: &[f64]) {
    if factor != 0.0 {
        sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    }
}

/// Summed in lanes, so that the compiler may use vector instructions.
fn dot(first: &[f64], second: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((firsts, first_rest), (seconds, second_rest)) = (first.as_chunks::<LANES>(), second.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (first, second) in firsts.iter().zip(seconds) {
        (0..LANES).for_each(|lane| sums[lane] += first[lane] * second[lane]);
    }
    sums.iter().sum::<f64>() + first_rest.iter().zip(second_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::Basis;

    #[test]
    fn a_renewed_basis_keeps_its_equations_and_its_direction() {
        // 2x − y = 0 and y − 2z = 0 hold along (1, 2, 1).
        let regrets = || [vec![2.0, -1.0, 0.0], vec![0.0, 1.0, -2.0]].into_iter();
        for sign in [1.0, -1.0] {
            let basis = Basis::of(regrets(), &[sign, 0.0, 0.0]).unwrap();
            assert_eq!(basis.direction(), [sign, 2.0 * sign, sign]);
            let mut unknowns = [1.0, 1.0, 2.0];
            basis.correct([2.0 - 1.0, 1.0 - 4.0].into_iter(), &mut unknowns);
            assert_eq!(unknowns, [1.0, 2.0, 1.0]);
        }
        assert!(Basis::of([vec![2.0, -1.0, 0.0], vec![4.0, -2.0, 0.0]].into_iter(), &[1.0; 3]).is_none());
    }
}
