//! One box to solve, and what comes of it. Both can travel to another machine.

use serde::{Deserialize, Serialize};
use smc_core::{Axes, Enclosure, Series};

use crate::error::Error;

/// A double as its bits, so that any format keeps it exactly, infinite or not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "u64", into = "u64")]
pub(crate) struct Exact(pub(crate) f64);

impl From<u64> for Exact {
    fn from(bits: u64) -> Self {
        Self(f64::from_bits(bits))
    }
}

impl From<Exact> for u64 {
    fn from(exact: Exact) -> Self {
        exact.0.to_bits()
    }
}

pub(crate) fn ends(range: Enclosure) -> [Exact; 2] {
    [Exact(range.low()), Exact(range.high())]
}

pub(crate) fn range([low, high]: [Exact; 2]) -> Enclosure {
    Enclosure::between(low.0, high.0)
}

/// One box to solve. It serialises with whole numbers only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub(crate) quantity: usize,
    pub(crate) ranges: Vec<[Exact; 2]>,
    /// Whether to try a series, or envelopes alone.
    pub(crate) fits: bool,
    /// Whether a bound from below is of use, and one from above.
    pub(crate) sides: [bool; 2],
    /// Bounds that exclude this value are good enough.
    pub(crate) threshold: Exact,
    pub(crate) negligible: Exact,
    /// A larger error that is small enough for now.
    #[serde(default)]
    pub(crate) spare: Exact,
    /// The most multiplications for a series, and for an envelope.
    pub(crate) allowed: [Exact; 2],
}

/// What a [`Job`] found. It serialises with whole numbers only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub(crate) job: Job,
    /// Holds the quantity throughout the box.
    pub(crate) value: [Exact; 2],
    /// Sizes, coefficients and error. At each point, the quantity is the worst of these series.
    pub(crate) series: Vec<(Axes, Vec<Exact>, Exact)>,
    /// How much halving each axis promises, from 0 to 1.
    pub(crate) gains: Vec<Exact>,
    pub(crate) work: Exact,
}

impl Outcome {
    pub(crate) fn pack(series: &Series) -> (Axes, Vec<Exact>, Exact) {
        let coefficients = series.coefficients().iter().copied().map(Exact).collect();
        (series.sizes(), coefficients, Exact(series.error()))
    }

    pub(crate) fn series(&self) -> Result<Vec<Series>, Error> {
        let unpack = |(sizes, coefficients, error): &(Axes, Vec<Exact>, Exact)| {
            let count = sizes.iter().try_fold(1_usize, |count, &size| count.checked_mul(size));
            (count == Some(coefficients.len()) && !coefficients.is_empty())
                .then(|| Series::new(*sizes, coefficients.iter().map(|c| c.0).collect(), error.0))
        };
        self.series.iter().map(unpack).collect::<Option<_>>().ok_or(Error::Mismatch)
    }
}

/// Solves a batch of jobs, anywhere, and gives their outcomes in the same order.
pub type Runner<'a> = &'a (dyn Fn(&[Job]) -> Result<Vec<Outcome>, Error> + Sync);
