//! What presolve has done.

#[derive(Clone, Copy)]
pub(super) enum Reduction {
    NamedTotal,
    RedundantRow,
    DuplicateRow,
    Bound,
    BigM,
    FixedVariable,
    DefinedVariable,
    Follower,
    Product,
    Shift,
    Narrowing,
    Symmetry,
}

const NAMES: [&str; 12] = [
    "totals given a variable",
    "constraints dropped that always hold",
    "constraints dropped that repeat another",
    "constraints turned into bounds",
    "constraints with a big-M shrunk",
    "fixed variables removed",
    "variables substituted that an equality defines",
    "variables substituted that follow two binaries",
    "variables substituted that linearize a product",
    "variables shifted towards zero",
    "variables narrowed to where equilibria can be",
    "symmetries by which profiles are put in order",
];

#[derive(Default)]
pub(super) struct Tally([usize; NAMES.len()]);

impl Tally {
    pub(super) fn note(&mut self, reduction: Reduction) {
        self.0[reduction as usize] += 1;
    }

    pub(super) fn total(&self) -> usize {
        self.0.iter().sum()
    }

    pub(super) fn in_words(&self) -> Vec<String> {
        NAMES
            .iter()
            .zip(self.0)
            .filter(|(_, count)| *count > 0)
            .map(|(name, count)| format!("{name}: {count}"))
            .collect()
    }
}
