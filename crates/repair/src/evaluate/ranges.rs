//! Bounds over ranges of rates, where only the order of the jumps counts and not their times.

use smc_core::progress::{self, Task};
use smc_core::{Enclosure, Estimate, Rates, StateSet};
use transient::{Extreme, Resolution};

use crate::error::Result;

/// The most sweeps over the states for one bound. Every sweep leaves a sound one.
const SWEEPS: f64 = 4000.0;

/// Turns too much work into no result.
pub(super) fn within_work<T>(result: Result<T, transient::Error>) -> Result<Option<T>> {
    match result {
        Err(transient::Error::TooMuchWork { .. }) => Ok(None),
        result => Ok(Some(result?)),
    }
}

/// A chain whose rates may lie anywhere in their ranges, pushed one way.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ranges<'a> {
    pub(super) structure: Rates<'a>,
    /// The range of each kind.
    pub(super) rates: &'a [Enclosure],
    pub(super) extreme: Extreme,
    pub(super) resolution: Resolution,
}

impl Ranges<'_> {
    pub(super) fn of(self, transition: usize) -> Enclosure {
        self.rates[self.structure.kinds()[transition] as usize]
    }

    /// 1 if values are pushed up, and −1 if down.
    pub(super) fn sign(self) -> f64 {
        if self.extreme == Extreme::Greatest { 1.0 } else { -1.0 }
    }

    /// Bounds the probability that the next state is in `target`.
    pub(super) fn next(self, target: &StateSet) -> Estimate {
        let (values, mut scratch) = (target.indicator(), Vec::new());
        let mean = |state| self.best_mean(state, &values, |_| true, &mut scratch);
        let bounds =
            (0..values.len()).map(mean).map(|mean| mean.unwrap_or(self.sign().max(0.0)).min(1.0));
        Estimate::exact(bounds.collect())
    }

    /// The numbers of as many sweeps as the work allows, if an entry costs `cost` multiplications.
    pub(super) fn sweeps(self, cost: f64) -> impl Iterator<Item = u64> {
        let transitions = self.structure.graph().transitions() as f64;
        let count = (self.resolution.work / cost / transitions).clamp(1.0, SWEEPS) as u64;
        (0..count).inspect(move |&sweep| {
            if sweep % (1 + 100_000 / transitions as u64) == 0 {
                progress::report(Task::Bound, sweep, Some(count));
            }
        })
    }

    /// Bounds the expected value, among `values`, of the state in which a path leaves `moving`.
    ///
    /// Value iteration starts from the extreme of those values, so it approaches from the safe side.
    pub(super) fn absorption(self, moving: &StateSet, mut values: Vec<f64>) -> Estimate {
        let (most, mut scratch) =
            ((!moving).iter().map(|state| values[state]).fold(0.0, f64::max), Vec::new());
        let start = if self.extreme == Extreme::Greatest { most } else { 0.0 };
        moving.iter().for_each(|state| values[state] = start);
        // Sorting makes an entry cost about thirty multiplications.
        for _ in self.sweeps(30.0) {
            let mut has_changed = false;
            for state in moving.iter() {
                let new = self.best_mean(state, &values, |target| target != state, &mut scratch);
                let new = new.unwrap_or(start).min(most);
                has_changed |= (new - values[state]).abs() > 1e-11 * new;
                values[state] = new;
            }
            if !has_changed {
                break;
            }
        }
        Estimate::exact(values)
    }

    /// The extreme of the rate-weighted mean of the targets' values, which are not negative,
    /// rounded outwards. There is none if all rates are 0.
    ///
    /// It is reached with the best few targets at full rate, and the others at their least.
    fn best_mean(
        self,
        state: usize,
        values: &[f64],
        counts: impl Fn(usize) -> bool,
        targets: &mut Vec<(f64, Enclosure)>,
    ) -> Option<f64> {
        let (graph, sign) = (self.structure.graph(), self.sign());
        let transitions = graph.row(state).filter(|&transition| counts(graph.target(transition)));
        targets.clear();
        targets.extend(
            transitions
                .map(|transition| (sign * values[graph.target(transition)], self.of(transition))),
        );
        targets.sort_by(|a, b| b.0.total_cmp(&a.0));

        let (mut total, mut weighted) = targets.iter().fold((0.0, 0.0), |sums, (value, rate)| {
            (sums.0 + rate.low(), sums.1 + rate.low() * value)
        });
        let mut best = f64::NAN;
        for (value, rate) in targets.iter() {
            total += rate.high() - rate.low();
            weighted += (rate.high() - rate.low()) * value;
            best = best.max(weighted / total);
        }
        let outwards = 1.0 + sign * (4 * targets.len() + 4) as f64 * f64::EPSILON;
        (!best.is_nan()).then_some((sign * best * outwards).abs())
    }
}
