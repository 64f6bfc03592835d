//! Released items that have been replaced.
#![expect(deprecated)]

use crate::{Enclosure, Estimate, ParametricChain};

/// The numbers from `low` to `high`, which may be infinite.
#[deprecated = "use `Enclosure`, which rounds outwards and cannot be inverted"]
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// The least.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

impl Interval {
    /// Just `value`.
    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }
}

impl From<Interval> for Enclosure {
    fn from(Interval { low, high }: Interval) -> Self {
        Self::between(low, high)
    }
}

impl From<Enclosure> for Interval {
    fn from(range: Enclosure) -> Self {
        Self { low: range.low(), high: range.high() }
    }
}

impl Estimate {
    /// Where the true value of `state` lies.
    #[deprecated = "use `enclosure`"]
    pub fn interval(&self, state: usize) -> Interval {
        self.enclosure(state).into()
    }
}

impl ParametricChain {
    /// For each kind, an interval that holds its rate wherever the factors lie in theirs.
    #[deprecated = "use `rate_ranges`"]
    pub fn enclose(&self, factors: &[Interval]) -> Vec<Interval> {
        let factors: Vec<_> = factors.iter().map(|&range| range.into()).collect();
        self.rate_ranges(&factors).into_iter().map(Interval::from).collect()
    }
}
