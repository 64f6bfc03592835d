//! Released items that have been replaced.
#![expect(deprecated)]

use smc_core::{Estimate, Interval};

use crate::{Error, Extreme, Resolution, System};

/// What to bound, and how hard to try.
#[deprecated = "use `System::envelope_over`"]
#[derive(Debug, Clone, Copy)]
pub struct Envelope<'a> {
    /// The range of each kind's rate.
    pub ranges: &'a [Interval],
    /// Which way.
    pub extreme: Extreme,
    /// The least number of steps to cut the time into.
    pub steps: f64,
    /// The most multiplications to spend.
    pub work: f64,
}

impl System {
    /// Bounds y(`time`) for all rates within the ranges.
    #[deprecated = "use `envelope_over`"]
    pub fn envelope(&self, envelope: Envelope<'_>, time: f64) -> Result<(Estimate, f64), Error> {
        let Envelope { ranges, extreme, steps, work } = envelope;
        let ranges: Vec<_> = ranges.iter().map(|&range| range.into()).collect();
        self.envelope_over(&ranges, extreme, time, Resolution { steps, work })
    }
}
