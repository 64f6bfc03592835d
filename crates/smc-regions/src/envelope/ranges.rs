//! A chain whose rates may lie anywhere in their ranges, pushed one way.

use std::cell::Cell;

use smc_core::progress::{self, Task};
use smc_core::{Enclosure, Rates};
use transient::Extreme;

/// The most sweeps over the states for one bound. Every sweep leaves a sound one.
const SWEEPS: f64 = 4000.0;

/// A transition of a sweep takes as long as this many multiplications of a check.
const ENTRY_COST: f64 = 10.0;

#[derive(Debug)]
pub(super) struct Ranges<'a> {
    pub(super) structure: Rates<'a>,
    /// The range of each kind.
    rates: &'a [Enclosure],
    pub(super) extreme: Extreme,
    allowed: f64,
    sweeps: Cell<f64>,
}

impl<'a> Ranges<'a> {
    /// Each iteration may take the `allowed` multiplications.
    pub(super) fn new(
        structure: Rates<'a>,
        rates: &'a [Enclosure],
        extreme: Extreme,
        allowed: f64,
    ) -> Self {
        Self { structure, rates, extreme, allowed, sweeps: Cell::new(1.0) }
    }

    pub(super) fn of(&self, transition: usize) -> Enclosure {
        self.rates[self.structure.kinds()[transition] as usize]
    }

    /// 1 if values are pushed up, and −1 if down.
    pub(super) fn sign(&self) -> f64 {
        if self.extreme == Extreme::Greatest { 1.0 } else { -1.0 }
    }

    /// The end of `range` that they are pushed to.
    pub(super) fn end(&self, range: Enclosure) -> f64 {
        if self.extreme == Extreme::Greatest { range.high() } else { range.low() }
    }

    /// The numbers of as many sweeps as the work allows, if an entry costs `cost` multiplications.
    pub(super) fn sweeps(&self, cost: f64) -> impl Iterator<Item = u64> {
        let transitions = self.structure.graph().transitions() as f64;
        let count = (self.allowed / cost / transitions).clamp(1.0, SWEEPS) as u64;
        (0..count).inspect(move |&sweep| {
            self.count(1.0);
            if sweep % (1 + 100_000 / transitions as u64) == 0 {
                progress::report(Task::Bound, sweep, Some(count));
            }
        })
    }

    pub(super) fn count(&self, sweeps: f64) {
        self.sweeps.update(|count| count + sweeps);
    }

    /// About how many multiplications all sweeps took.
    pub(super) fn work(&self) -> f64 {
        ENTRY_COST * self.sweeps.get() * self.structure.graph().transitions() as f64
    }
}
