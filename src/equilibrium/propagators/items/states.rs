//! A set of an item's states. A state has one bit for each of the item's variables, and a set one bit for each state.

use std::ops::{BitAnd, BitOr, Not};

/// In one word, the states in which each of the first variables is 1.
const TAKING: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct States<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> States<WORDS> {
    pub(crate) const NONE: Self = States([0; WORDS]);

    pub(super) fn of(states: impl Iterator<Item = usize>) -> Self {
        let mut set = Self::NONE;
        states.for_each(|state| set.put(state, true));
        set
    }

    #[inline]
    pub(super) fn put(&mut self, state: usize, is_in: bool) {
        self.0[state / 64 % WORDS] |= u64::from(is_in) << (state % 64);
    }

    pub(crate) fn has(&self, state: usize) -> bool {
        self.0[state / 64 % WORDS] >> (state % 64) & 1 == 1
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.0.iter().filter(|&&word| WORDS == 1 || word != 0).map(|word| word.count_ones()).sum()
    }

    #[inline]
    pub(crate) fn is_single(&self) -> bool {
        let mut words = self.0.iter().filter(|&&word| word != 0);
        words.next().is_some_and(|word| word.is_power_of_two()) && words.next().is_none()
    }

    /// Those in which the variable has the value.
    #[inline]
    pub(super) fn with(&self, bit: u8, is_taken: bool) -> Self {
        let (bit, flip) = (usize::from(bit), if is_taken { 0 } else { u64::MAX });
        match bit.checked_sub(TAKING.len()).filter(|_| WORDS > 1) {
            None => States(self.0.map(|word| word & (TAKING[bit] ^ flip))),
            Some(high) => {
                States(std::array::from_fn(|at| self.0[at] & (((at >> high & 1) as u64).wrapping_neg() ^ flip)))
            }
        }
    }

    /// The variables that are 1 in all of the states, and those that are in any.
    #[inline]
    pub(crate) fn corners(&self) -> (usize, usize) {
        let (mut always, mut ever, mut merged) = (WORDS - 1, 0, 0);
        for (place, word) in self.0.iter().enumerate().filter(|(_, word)| **word != 0) {
            (always, ever, merged) = (always & place, ever | place, merged | word);
        }
        TAKING.iter().rev().fold((always, ever), |(always, ever), taking| {
            (always << 1 | usize::from(merged & !taking == 0), ever << 1 | usize::from(merged & taking != 0))
        })
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> {
        let (mut place, mut word) = (0, self.0[0]);
        std::iter::from_fn(move || {
            while word == 0 {
                place += 1;
                word = *self.0.get(place)?;
            }
            let state = 64 * place + word.trailing_zeros() as usize;
            word &= word - 1;
            Some(state)
        })
    }

    /// Those that pass the test.
    #[inline]
    pub(super) fn such_that(&self, test: impl Fn(usize) -> bool) -> Self {
        let mut set = Self::NONE;
        self.iter().for_each(|state| set.put(state, test(state)));
        set
    }
}

impl<const WORDS: usize> BitAnd for States<WORDS> {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        States(std::array::from_fn(|place| self.0[place] & other.0[place]))
    }
}

impl<const WORDS: usize> BitOr for States<WORDS> {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        States(std::array::from_fn(|place| self.0[place] | other.0[place]))
    }
}

impl<const WORDS: usize> Not for States<WORDS> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        States(self.0.map(|word| !word))
    }
}
