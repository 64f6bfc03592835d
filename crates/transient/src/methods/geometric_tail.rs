//! The rest of a uniformisation sum in closed form, once its terms shrink at one rate.
//!
//! If λ₁·x ≤ P·x ≤ λ₂·x holds in every row, it holds for all later terms, since P has no negative
//! entry (Collatz and Wielandt). Both sides are then geometric series. A chain that mixes in
//! hours and fails in years gets there long before its time is up.
//!
//! The series after term m is E\[λ^(N − m); N > m\]. Its closed form takes in the counts N ≤ m too,
//! where the powers are negative and may be huge. Weighted by λᴺ, N is Poisson with mean λz, so
//! the form holds only if that count, and not merely N, is almost surely above m.

use smc_core::{Enclosure, ROUNDOFF};

use super::poisson::Poisson;

/// Bounds on the share 1 − λ of a term that one step takes away.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decay {
    share: Enclosure,
    /// The largest entry that was too small to be looked at.
    pub(super) ignored: f64,
    /// Whether only rounding keeps the bounds apart.
    pub(super) is_final: bool,
}

impl Decay {
    /// Compares two terms with no negative entry, of which `next` has a relative error of
    /// `rounding`. Gives `None` if all their entries are negligible.
    pub(super) fn between(x: &[f64], next: &[f64], negligible: f64, rounding: f64) -> Option<Self> {
        let (mut least, mut most, mut ignored) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
        for (&x, &next) in x.iter().zip(next) {
            if x.max(next) <= negligible {
                ignored = ignored.max(x).max(next);
            } else {
                least = least.min((x - next) / x);
                most = most.max((x - next) / x);
            }
        }
        let share = Enclosure::new(least, most)? + Enclosure::around(0.0, rounding);
        Some(Self { share, ignored, is_final: most - least <= rounding })
    }

    /// The sum of all terms after number `n`, as a multiple of that term, if the premises hold.
    ///
    /// The number of steps has the mean `steps`. Each term is weighted by P(N > m) if
    /// `is_cumulative`, and else by P(N = m).
    pub(super) fn rest(self, n: f64, steps: f64, is_cumulative: bool) -> Option<Enclosure> {
        // Terms that seem to grow would magnify the ignored entries.
        let may_grow = self.share.low() * steps < -0.5;
        if may_grow || !Poisson::is_surely_above(steps * (1.0 - self.share.high().max(0.0)), n) {
            return None;
        }
        let (one, steps) = (Enclosure::ONE, Enclosure::around(steps, 2.0 * ROUNDOFF * steps));
        let sum = |share: f64| {
            let decay = Enclosure::point(share);
            // ln E λ^(N − m).
            let exponent = |m: f64| -steps * decay - Enclosure::point(m) * (-decay).ln_1p();
            match is_cumulative {
                true if share == 0.0 => steps - Enclosure::point(n + 1.0),
                true => (one - decay) * -exponent(n + 1.0).exp_m1() / decay,
                false => exponent(n).exp(),
            }
        };
        // The true series falls as the share rises. The last factor takes out the counts up to `n`.
        let rest = sum(self.share.low()).hull(sum(self.share.high()));
        Some(rest * Enclosure::around(1.0, ROUNDOFF)).filter(|rest| rest.high().is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_form_encloses_the_series_or_steps_aside() {
        let mut used = 0;
        for (steps, n) in [(550.0, 129), (3000.0, 499), (3000.0, 129), (20_000.0, 1001)] {
            let poisson = Poisson::new(steps, f64::INFINITY);
            for (ratio, cumulative) in [0.001, 0.2, 0.9, 0.99, 0.9999, 1.0]
                .into_iter()
                .flat_map(|ratio: f64| [(ratio, false), (ratio, true)])
            {
                let term =
                    |m: u64| poisson.at(m)[usize::from(cumulative)] * ratio.powi((m - n) as i32);
                let series: f64 = (n + 1..2 * steps as u64).map(term).sum();
                let decay = Decay::between(&[1.0], &[ratio], 0.0, 1e-15).unwrap();
                if let Some(rest) = decay.rest(n as f64, steps, cumulative) {
                    let slack = 1e-10 * series + Poisson::NEGLECTED;
                    let truth = Enclosure::around(series, slack);
                    assert!(rest.intersection(truth).is_some(), "{steps}, {n}, {ratio}: {rest:?}");
                    used += 1;
                }
            }
        }
        assert!(used >= 20, "{used}");
    }
}
