//! Comparing a value that has an error with a bound.

use std::fmt;

use smc_core::Enclosure;

/// A value within this share of its bound, and within its error of it, is taken to be equal to it.
pub(crate) const TIE: f64 = 1e-12;

/// Above this bound, a probability keeps more digits as one minus its complement.
pub const NEARLY_SURE: f64 = 0.99;

/// How a value is compared with a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `>`
    Greater,
}

impl Comparison {
    /// Whether `value` meets `bound`.
    pub fn holds(self, value: f64, bound: f64) -> bool {
        match self {
            Self::Less => value < bound,
            Self::AtMost => value <= bound,
            Self::AtLeast => value >= bound,
            Self::Greater => value > bound,
        }
    }

    /// Whether all of `range` meets `bound`, or none of it. Gives `None` if only a part does.
    pub fn decide(self, range: Enclosure, bound: f64) -> Option<bool> {
        let holds = self.holds(range.low(), bound);
        (holds == self.holds(range.high(), bound)).then_some(holds)
    }

    /// As [`decide`](Self::decide) for a value with an error, but a tie counts as equal: no error
    /// bound can show that 1/4 is at least 0.25.
    pub fn verdict(self, value: f64, error: f64, bound: f64) -> Option<bool> {
        let is_tie = (value - bound).abs() <= TIE * bound;
        self.decide(Enclosure::around(value, error), bound)
            .or(is_tie.then(|| self.holds(bound, bound)))
    }

    /// Whether small values meet it.
    pub fn is_upper(self) -> bool {
        matches!(self, Self::Less | Self::AtMost)
    }

    /// The same comparison with its sides exchanged.
    #[must_use]
    pub fn mirrored(self) -> Self {
        [Self::Greater, Self::AtLeast, Self::AtMost, Self::Less][self as usize]
    }

    /// The comparison that holds exactly where this one fails.
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["<", "<=", ">=", ">"][*self as usize])
    }
}
