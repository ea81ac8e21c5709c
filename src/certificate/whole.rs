//! Integers of any size: checked `i128`, and big numbers where that overflows.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{AddAssign, Mul, Neg};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, ToPrimitive};

/// Well above what the numbers of any game that can be read scale to. Parsing takes quadratic time.
const MOST_DIGITS: usize = 10_000;

/// `Big` holds only what `Small` cannot, so equal numbers have equal representations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Whole {
    Small(i128),
    Big(Box<BigInt>),
}

impl Whole {
    pub(crate) const ZERO: Whole = Whole::Small(0);
    pub(crate) const ONE: Whole = Whole::Small(1);

    /// Reads `[+-]digits`.
    pub(super) fn parse(text: &str) -> Option<Whole> {
        if let Ok(small) = text.parse::<i64>() {
            return Some(small.into());
        }
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        let is_number = digits.len() <= MOST_DIGITS && digits.bytes().all(|digit| digit.is_ascii_digit());
        is_number.then(|| text.parse::<BigInt>().ok()).flatten().map(Whole::from)
    }

    /// The nearest integer, if the value is finite.
    pub(crate) fn nearest(value: f64) -> Option<Whole> {
        let value = value.round();
        value.to_i128().map(Whole::Small).or_else(|| BigInt::from_f64(value).map(Whole::from))
    }

    #[inline]
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self, Whole::Small(0))
    }

    #[inline]
    pub(crate) fn is_positive(&self) -> bool {
        *self > Whole::ZERO
    }

    #[inline]
    pub(super) fn is_negative(&self) -> bool {
        *self < Whole::ZERO
    }

    #[inline]
    pub(super) fn times(&self, factor: i64) -> Whole {
        self * &Whole::from(factor)
    }

    /// The quotient by a positive divisor, rounded down and then clamped to the range.
    pub(super) fn quotient_within(&self, divisor: &Whole, (lower, upper): (i64, i64)) -> i64 {
        let quotient = match (self, divisor) {
            (Whole::Small(dividend), Whole::Small(divisor)) => Whole::Small(dividend.div_euclid(*divisor)),
            _ => self.big().div_floor(&divisor.big()).into(),
        };
        match quotient {
            Whole::Small(small) => small.clamp(lower.into(), upper.into()) as i64,
            big if big.is_negative() => lower,
            _ => upper,
        }
    }

    fn big(&self) -> BigInt {
        match self {
            Whole::Small(small) => BigInt::from(*small),
            Whole::Big(big) => BigInt::clone(big),
        }
    }

    #[cold]
    fn wide_sum(&self, other: &Whole) -> Whole {
        (self.big() + other.big()).into()
    }

    #[inline(never)]
    fn wide_product(&self, other: &Whole) -> Whole {
        if let (Whole::Small(a), Whole::Small(b)) = (self, other)
            && let Some(product) = i128::checked_mul(*a, *b)
        {
            return Whole::Small(product);
        }
        (self.big() * other.big()).into()
    }

    #[cold]
    fn wide_order(&self, other: &Whole) -> Ordering {
        self.big().cmp(&other.big())
    }
}

impl Default for Whole {
    #[inline]
    fn default() -> Whole {
        Whole::ZERO
    }
}

impl From<i64> for Whole {
    #[inline]
    fn from(value: i64) -> Whole {
        Whole::Small(value.into())
    }
}

impl From<BigInt> for Whole {
    fn from(value: BigInt) -> Whole {
        value.to_i128().map_or_else(|| Whole::Big(Box::new(value)), Whole::Small)
    }
}

impl AddAssign<&Whole> for Whole {
    #[inline]
    fn add_assign(&mut self, other: &Whole) {
        if let (Whole::Small(a), Whole::Small(b)) = (&mut *self, other)
            && let Some(sum) = i128::checked_add(*a, *b)
        {
            *a = sum;
        } else {
            *self = self.wide_sum(other);
        }
    }
}

impl Mul for &Whole {
    type Output = Whole;

    #[inline]
    fn mul(self, other: &Whole) -> Whole {
        if let (Whole::Small(a), Whole::Small(b)) = (self, other)
            && let (Ok(a), Ok(b)) = (i64::try_from(*a), i64::try_from(*b))
        {
            return Whole::Small(i128::from(a) * i128::from(b));
        }
        self.wide_product(other)
    }
}

impl Neg for &Whole {
    type Output = Whole;

    #[inline]
    fn neg(self) -> Whole {
        self.times(-1)
    }
}

impl Ord for Whole {
    #[inline]
    fn cmp(&self, other: &Whole) -> Ordering {
        match (self, other) {
            (Whole::Small(a), Whole::Small(b)) => a.cmp(b),
            _ => self.wide_order(other),
        }
    }
}

impl PartialOrd for Whole {
    #[inline]
    fn partial_cmp(&self, other: &Whole) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Whole::Small(small) => small.fmt(out),
            Whole::Big(big) => big.fmt(out),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_big_numbers_around_every_overflow() {
        let near = |power: u32| (-1..=1).map(move |offset| BigInt::from(2).pow(power) + offset);
        let sizes = [0, 63, 64, 127, 130].into_iter().flat_map(near);
        let values: Vec<BigInt> = sizes.flat_map(|size: BigInt| [-&size, size]).collect();
        for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
            let (first, second) = (Whole::from(a.clone()), Whole::from(b.clone()));
            let mut sum = first.clone();
            sum += &second;
            assert_eq!((sum, &first * &second, -&first), ((a + b).into(), (a * b).into(), (-a).into()));
            assert_eq!(first.cmp(&second), a.cmp(b));
            assert_eq!(Whole::parse(&first.to_string()).as_ref(), Some(&first));
            if second.is_positive() {
                let quotient = a.div_floor(b).clamp(BigInt::from(-9), BigInt::from(9));
                assert_eq!(BigInt::from(first.quotient_within(&second, (-9, 9))), quotient);
            }
        }
    }
}
