//! A bound on the values over all rates within given ranges.
//!
//! A controller that may pick every rate anew at any time reaches W, where
//! W_u′ = Σ_w max R(u, w) · (W_w − W_u). Tell it also how many uniformised steps remain, and it
//! reaches Σ P(N = n) · Uₙ, with Uₙ₊₁ = max P·Uₙ. Knowing more cannot hurt, so this sum bounds W,
//! and with it every fixed choice of rates, with no integration error to estimate. It falls to W
//! as the uniformisation rate grows.

use rayon::prelude::*;
use smc_core::progress::{self, Task};
use smc_core::{Enclosure, Estimate, ROUNDOFF};

use crate::error::{check_time, check_values};
use crate::kernel::{FLUSHED, PARALLEL_ENTRIES};
use crate::methods::Poisson;
use crate::rows::Source;
use crate::{Error, System};

/// The weight at which the sum is cut.
const REST: f64 = 1e-24;

/// Which way the rates are pushed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extreme {
    /// Bound the values from below.
    Least,
    /// Bound the values from above.
    Greatest,
}

/// How finely an envelope is worked out.
#[derive(Debug, Clone, Copy)]
pub struct Resolution {
    /// The least number of steps to cut the time into. The gap to W is about inversely proportional.
    pub steps: f64,
    /// The most multiplications to spend.
    pub work: f64,
}

impl System {
    /// Bounds y(`time`) for all rates within the `ranges` of the kinds, even if they change with time.
    ///
    /// The estimate's error is to be counted towards the extreme. Gives the number of steps too.
    /// Fails on a negative value, reward or rate. Panics unless the system was made
    /// [`with_transitions`](Self::with_transitions).
    pub fn envelope_over(
        &self,
        ranges: &[Enclosure],
        extreme: Extreme,
        time: f64,
        resolution: Resolution,
    ) -> Result<(Estimate, f64), Error> {
        let _span = tracing::debug_span!("envelope").entered();
        check_time(time)?;
        self.check_lumping(ranges)?;
        let (rows, shape) =
            (self.rows.as_ref().expect("the system was made with its transitions"), &self.shape);
        let [low, high] = [Enclosure::low, Enclosure::high]
            .map(|end| shape.term_rates(&ranges.iter().copied().map(end).collect::<Vec<_>>()));
        check_values(&high)?;
        let mut data = shape.fixed.iter().chain(&shape.start).chain(&shape.reward).chain(&low);
        if let Some(&negative) = data.find(|&&value| value < 0.0) {
            return Err(Error::Value(negative));
        }

        // With twice the fastest rate, each step keeps half of a value, so rounding stays relative.
        let fastest = (0..rows.len())
            .map(|row| rows.row(row).iter().map(|entry| high[entry.term as usize]).sum())
            .fold(0.0, f64::max);
        let steps = (2.0 * fastest * time).max(resolution.steps).max(1.0);
        if steps * (rows.entries.len() + rows.len()) as f64 > resolution.work {
            return Err(Error::TooMuchWork { steps, states: rows.len() });
        }
        // The chance of taking a transition that loses, and one that gains.
        let chances = |(low, high): (&f64, &f64)| match extreme {
            Extreme::Greatest => [low * time / steps, high * time / steps],
            Extreme::Least => [high * time / steps, low * time / steps],
        };
        let chances: Vec<[f64; 2]> = low.iter().zip(&high).map(chances).collect();

        let mut values = shape.start.clone();
        values.resize(rows.len(), 0.0);
        values.extend(&shape.fixed);
        let ceiling = values.iter().copied().fold(0.0, f64::max);
        let (mut next, mut sum) = (values.clone(), vec![0.0; rows.len()]);
        let poisson = Poisson::new(steps, f64::INFINITY);
        for n in 0.. {
            let [weight, rest, _] = poisson.at(n);
            let step = |(row, (next, sum)): (usize, (&mut f64, &mut f64))| {
                let own = values[row];
                let gains = rows
                    .row(row)
                    .iter()
                    .map(|entry| (entry.term, values[entry.column as usize] - own));
                let earned = shape.reward.get(row).map_or(0.0, |reward| reward * time / steps);
                let new = own
                    + earned
                    + gains
                        .map(|(term, gain)| chances[term as usize][usize::from(gain > 0.0)] * gain)
                        .sum::<f64>();
                *next = if new < FLUSHED { 0.0 } else { new };
                *sum += weight * own;
            };
            if rows.entries.len() >= PARALLEL_ENTRIES {
                next.par_iter_mut().zip(&mut sum).enumerate().with_min_len(1024).for_each(step);
            } else {
                next.iter_mut().zip(&mut sum).enumerate().for_each(step);
            }
            if n % (1 + 1_000_000 / (rows.entries.len() as u64 + 10)) == 0 {
                progress::report(Task::Bound, n.min(steps as u64), Some(steps as u64));
            }
            std::mem::swap(&mut values, &mut next);
            if rest <= REST {
                let ceiling = ceiling
                    + shape.reward.iter().copied().fold(0.0, f64::max) * time * (2 * n + 2) as f64
                        / steps;
                let relative = ((n + 1) as f64 * (4 * self.matrix.width + 24) as f64 * ROUNDOFF
                    + poisson.rounding())
                .exp_m1();
                return Ok((
                    Estimate::new(
                        shape.spread(&sum),
                        2.0 * REST * ceiling.max(FLUSHED.sqrt()),
                        relative,
                    ),
                    steps,
                ));
            }
        }
        unreachable!("the Poisson weights run out")
    }
}
