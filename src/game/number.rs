//! Exact rational numbers that carry their nearest float.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::{BigRational, Rational64};
use num_traits::{CheckedAdd, CheckedMul, Signed, ToPrimitive, Zero};
use serde::{Deserialize, Serialize};

/// Decimal exponents beyond this are far outside the range of a float, and costly to hold exactly.
const LARGEST_EXPONENT: i64 = 1_000;

/// Many numbers of this length add up without an allocation.
const SHORT_BITS: u64 = 32;

/// A rational number. Small values, the usual case, need no allocation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Number {
    float: f64,
    exact: Exact,
}

/// `Big` holds only what `Small` cannot, so equal numbers have equal representations.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Exact {
    Small(Rational64),
    Big(Arc<BigRational>),
}

impl Number {
    pub(crate) const ZERO: Number = Number { float: 0.0, exact: Exact::Small(Rational64::new_raw(0, 1)) };
    pub(crate) const ONE: Number = Number { float: 1.0, exact: Exact::Small(Rational64::new_raw(1, 1)) };

    /// Reads `[+-]digits[.digits][e[+-]digits]` exactly. Anything else, NaN and infinity included, is `None`.
    pub(crate) fn parse(text: &str) -> Option<Number> {
        if let Ok(whole) = text.parse::<i64>() {
            return Some(whole.into());
        }
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, i64::from(exponent.parse::<i32>().ok()?)),
            None => (text, 0),
        };
        let negative = mantissa.starts_with('-');
        let mantissa = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        let exponent = exponent - fraction.len() as i64;
        let too_long = count as i64 > LARGEST_EXPONENT || exponent.abs() > LARGEST_EXPONENT;
        if count == 0 || too_long || !digits().all(|digit| digit.is_ascii_digit()) {
            return None;
        }
        let size = if count <= 18 && (-18..=0).contains(&exponent) {
            let numerator = digits().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
            Number::small(Rational64::new(numerator, 10_i64.pow(-exponent as u32)))
        } else {
            let numerator = BigInt::parse_bytes(&digits().collect::<Vec<u8>>(), 10)?;
            Number::from(BigRational::from(numerator) * BigRational::from(BigInt::from(10)).pow(exponent as i32))
        };
        size.float.is_finite().then(|| if negative { -&size } else { size })
    }

    /// The shortest decimal that reads back as `value`, so that `0.1` is one tenth.
    pub(crate) fn from_float(value: f64) -> Option<Number> {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            return Some((value as i64).into());
        }
        Number::parse(&format!("{value:e}"))
    }

    /// The decimal that is printed for a profile's value; zero for one that is not finite, which breaks a bound anyway.
    pub(crate) fn printed(value: f64) -> Number {
        Number::from_float(value).unwrap_or_default()
    }

    fn small(ratio: Rational64) -> Number {
        let (numerator, denominator) = (*ratio.numer(), *ratio.denom());
        if numerator == i64::MIN {
            return BigRational::new(numerator.into(), denominator.into()).into();
        }
        let float = if denominator == 1 { numerator as f64 } else { ratio.to_f64().unwrap_or(f64::NAN) };
        Number { float, exact: Exact::Small(ratio) }
    }

    /// The nearest float; infinite if the number is too large for one.
    pub(crate) fn float(&self) -> f64 {
        self.float
    }

    pub(crate) fn exact(&self) -> BigRational {
        match &self.exact {
            Exact::Small(ratio) => BigRational::new_raw((*ratio.numer()).into(), (*ratio.denom()).into()),
            Exact::Big(ratio) => BigRational::clone(ratio),
        }
    }

    /// The least power of ten that is not below the size, within 1e-25 and 1e25; or 1 for a size of zero.
    pub(crate) fn power_of_ten_above(size: f64) -> Number {
        let exponent = if size > 0.0 { size.log10().ceil().clamp(-25.0, 25.0) } else { 0.0 };
        Number::parse(&format!("1e{exponent}")).unwrap_or(Number::ONE)
    }

    pub(crate) fn half() -> Number {
        Number::small(Rational64::new_raw(1, 2))
    }

    /// The length of the numerator or of the denominator, whichever is longer.
    pub(crate) fn bits(&self) -> u64 {
        match &self.exact {
            Exact::Small(ratio) => (i64::BITS - (ratio.numer().abs() | ratio.denom()).leading_zeros()).into(),
            Exact::Big(ratio) => ratio.numer().bits().max(ratio.denom().bits()),
        }
    }

    pub(super) fn is_short(&self) -> bool {
        self.bits() <= SHORT_BITS
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(&self.exact, Exact::Small(ratio) if ratio.is_zero())
    }

    pub(crate) fn is_negative(&self) -> bool {
        match &self.exact {
            Exact::Small(ratio) => ratio.is_negative(),
            Exact::Big(ratio) => ratio.is_negative(),
        }
    }

    pub(crate) fn reciprocal(&self) -> Option<Number> {
        match &self.exact {
            _ if self.is_zero() => None,
            Exact::Small(ratio) => Some(Number::small(ratio.recip())),
            Exact::Big(ratio) => Some(ratio.recip().into()),
        }
    }

    pub(crate) fn floor(&self) -> Number {
        match &self.exact {
            Exact::Small(ratio) => Integer::div_floor(ratio.numer(), ratio.denom()).into(),
            Exact::Big(ratio) => ratio.floor().into(),
        }
    }

    pub(crate) fn ceil(&self) -> Number {
        -&(-self).floor()
    }

    /// The largest number of which both are whole multiples.
    pub(crate) fn gcd(&self, other: &Number) -> Number {
        if let (Exact::Small(a), Exact::Small(b)) = (&self.exact, &other.exact)
            && let Some(denominator) = i64::checked_mul(a.denom() / a.denom().gcd(b.denom()), *b.denom())
        {
            return Number::small(Rational64::new_raw(a.numer().gcd(b.numer()), denominator));
        }
        let (a, b) = (self.exact(), other.exact());
        BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom())).into()
    }
}

impl Default for Number {
    fn default() -> Number {
        Number::ZERO
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Number {
        Number::small(Rational64::new_raw(whole, 1))
    }
}

impl From<BigRational> for Number {
    fn from(ratio: BigRational) -> Number {
        match (ratio.numer().to_i64(), ratio.denom().to_i64()) {
            (Some(numerator), Some(denominator)) if numerator != i64::MIN => {
                Number::small(Rational64::new_raw(numerator, denominator))
            }
            _ => Number { float: ratio.to_f64().unwrap_or(f64::NAN), exact: Exact::Big(Arc::new(ratio)) },
        }
    }
}

macro_rules! arithmetic {
    ($name:ident, $method:ident, $checked:ident, $with_zero:expr) => {
        impl $name for &Number {
            type Output = Number;

            fn $method(self, other: &Number) -> Number {
                if let (Exact::Small(a), Exact::Small(b)) = (&self.exact, &other.exact) {
                    let result = if a.is_integer() && b.is_integer() {
                        i64::$checked(*a.numer(), *b.numer()).map(Rational64::from_integer)
                    } else {
                        a.$checked(b)
                    };
                    if let Some(result) = result {
                        return Number::small(result);
                    }
                }
                if self.is_zero() || other.is_zero() {
                    return $with_zero(if self.is_zero() { other } else { self });
                }
                self.exact().$method(other.exact()).into()
            }
        }
    };
}
arithmetic!(Add, add, checked_add, Number::clone);
arithmetic!(Mul, mul, checked_mul, |_| Number::ZERO);

impl Sum for Number {
    fn sum<Terms: Iterator<Item = Number>>(terms: Terms) -> Number {
        terms.fold(Number::ZERO, |sum, term| &sum + &term)
    }
}

impl Sub for &Number {
    type Output = Number;

    fn sub(self, other: &Number) -> Number {
        self.add(&other.neg())
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        match &self.exact {
            Exact::Small(ratio) => Number { float: 0.0 - self.float, exact: Exact::Small(-ratio) },
            Exact::Big(ratio) => (-&**ratio).into(),
        }
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.exact == other.exact
    }
}

impl Eq for Number {}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        match (&self.exact, &other.exact) {
            (Exact::Small(a), Exact::Small(b)) => a.cmp(b),
            _ => self.exact().cmp(&other.exact()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Exact: a decimal where the float's shortest form is the number itself, else `numerator/denominator`.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.exact {
            Exact::Small(ratio) if ratio.is_integer() => write!(out, "{ratio}"),
            _ if Number::from_float(self.float).as_ref() == Some(self) => write!(out, "{:?}", self.float),
            _ => write!(out, "{}", self.exact()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn decimals_add_exactly() {
        assert_eq!(&number("0.1") + &number("0.2"), number("3e-1"));
        assert_eq!(Number::from_float(0.1), Some(number(".10")));
    }

    #[test]
    fn overflow_moves_to_big_numbers_and_back() {
        let square = &number("1e18") * &number("-1e18");
        assert_eq!(square, number("-1e36"));
        assert_eq!(&square * &number("1e-35"), Number::from(-10));
        assert_eq!((-&Number::from(i64::MIN)).float(), 2.0_f64.powi(63));
    }

    #[test]
    fn what_is_no_finite_decimal_is_refused() {
        for text in ["", ".", "nan", "inf", "1e400", "1e", "--1", "1,5", "1e99999999999"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }

    #[test]
    fn the_common_step_of_fractions_divides_both() {
        assert_eq!(number("1.5").gcd(&number("-0.25")), number("0.25"));
        assert_eq!(Number::ZERO.gcd(&number("-6")), number("6"));
    }

    #[test]
    fn printing_loses_nothing() {
        assert_eq!(number("3").reciprocal().unwrap().to_string(), "1/3");
        assert_eq!(number("-2.50").to_string(), "-2.5");
    }
}
