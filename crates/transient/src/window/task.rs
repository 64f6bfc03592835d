//! What a window is asked, and what it has counted.

use smc_core::{Earning, Successors};

/// What one answer may take when states are built on demand.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The most states that are held at once.
    pub states: usize,
    /// The most memory for them.
    pub bytes: usize,
    /// The most multiplications. Other work counts as those that would take as long.
    pub work: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { states: 50_000_000, bytes: 8_000_000_000, work: 1e11 }
    }
}

/// The one of the [`Limits`] that cost accuracy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "they are the fields of `Limits`")]
pub enum Limit {
    States,
    Bytes,
    Work,
}

/// Whether a path ends in a packed state, and if so whether well.
pub type Ending<'a, E> = &'a (dyn Fn(&[u64]) -> Result<Option<bool>, E> + Sync);

/// Which probability to follow, and how closely.
#[non_exhaustive]
pub struct Task<'a, E> {
    /// The chain.
    pub model: &'a dyn Successors<Error = E>,
    /// The last time that will be asked for.
    pub horizon: f64,
    /// How much probability may be lost until then.
    pub tolerance: f64,
    /// Where paths end. Those states are not built.
    pub ending: Ending<'a, E>,
    /// What is summed along the way.
    pub earning: Option<Earning>,
    /// Whether states stay after the probability has left them.
    pub keeps_all: bool,
    /// What it may take.
    pub limits: Limits,
    /// As in [`Options`](crate::Options).
    pub simd: bool,
}

impl<'a, E> Task<'a, E> {
    /// A task in which no path ends, and nothing is earned.
    pub fn new(model: &'a dyn Successors<Error = E>, horizon: f64, tolerance: f64) -> Self {
        let (ending, limits): (Ending<'a, E>, _) = (&|_| Ok(None), Limits::default());
        Self {
            model,
            horizon,
            tolerance,
            ending,
            earning: None,
            keeps_all: false,
            limits,
            simd: true,
        }
    }
}

/// Where the probability went that is no longer in the window.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Tally {
    /// The probability of the paths that ended badly, and of those that ended well.
    pub ended: [f64; 2],
    /// The expected reward so far, counted on each path until it is lost.
    pub earned: f64,
    /// The probability of the paths that were given up.
    pub lost: f64,
    /// The part of that which was lost in states with a fault.
    pub faulty: f64,
    /// The sum of the relative roundings of all steps.
    pub(super) rounding: f64,
}

/// What a window took.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Usage {
    /// The most states that it held at once, and the transitions out of those.
    pub peak: (usize, usize),
    /// Its steps, abandoned ones included.
    pub steps: u64,
    /// As [`Limits::work`] counts it.
    pub work: f64,
    /// The last limit that it met.
    pub limit: Option<Limit>,
}
