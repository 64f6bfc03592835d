//! The number N of steps that fit in a time, when each step has a rate of its own.
//!
//! A Poisson count of ticks runs at the fastest rate, and a tick ends a step with the chance that
//! is that step's pace. Nothing is subtracted, so rounding is relative.

use transient::Poisson;

pub(super) struct Clock {
    ticks: Poisson,
    /// From the tick `first` on, the chance that the next step starts at each.
    starts: Vec<f64>,
    first: u64,
    /// Chances below this are left out.
    cut: f64,
    /// A bound on the absolute error that this leaves in each result.
    pub(super) lost: f64,
    /// The latest tick so far.
    last: u64,
}

impl Clock {
    /// A clock that ticks `mean` times on average.
    pub(super) fn new(mean: f64, cut: f64) -> Self {
        let ticks = Poisson::new(mean, f64::INFINITY);
        Self { ticks, starts: vec![1.0], first: 0, cut, lost: Poisson::NEGLECTED, last: 0 }
    }

    /// P(N = n) and P(N > n) for the next step n. Its `pace` is above 0 and at most 1.
    pub(super) fn step(&mut self, pace: f64) -> [f64; 2] {
        let (mut running, mut weight, mut rest) = (0.0, 0.0, 0.0);
        for at in 0.. {
            let tick = self.first + at as u64;
            let [now, later, _] = self.ticks.at(tick);
            running *= 1.0 - pace;
            if at == self.starts.len() {
                // What still runs counts only if this tick comes in time.
                let doubt = running * (now + later);
                if doubt <= self.cut {
                    (self.lost, self.last) = (self.lost + doubt, self.last.max(tick));
                    break;
                }
                self.starts.push(0.0);
            }
            running += self.starts[at];
            self.starts[at] = running * pace;
            (weight, rest) = (weight + now * running, rest + later * self.starts[at]);
        }
        let early = self.starts.iter().take_while(|&&chance| chance <= self.cut).count();
        self.lost += self.starts.drain(..early).sum::<f64>();
        self.first += 1 + early as u64;
        [weight, rest]
    }

    /// A step takes about as long as this many multiplications of a series.
    pub(super) fn cost(&self) -> f64 {
        30.0 * self.starts.len() as f64
    }

    /// A bound on the relative error of each result: three roundings a tick, then the sums.
    pub(super) fn rounding(&self) -> f64 {
        self.ticks.rounding() + (3 * self.last + 4) as f64 * f64::EPSILON
    }
}

#[cfg(test)]
mod tests {
    use smc_core::testing::{Random, dense_flow, trials};
    use smc_core::{Chain, StateSet};

    use super::*;

    #[test]
    fn chances_are_those_of_a_birth_process() {
        for seed in 0..trials(30) {
            let random = &mut Random::new(seed);
            let (mean, cut) = (random.log_uniform(1.0, 500.0), random.log_uniform(1e-20, 1e-3));
            let paces = Vec::from_iter((0..30).map(|_| random.log_uniform(0.01, 2.0).min(1.0)));
            let births = Vec::from_iter(paces.iter().enumerate().map(|(n, &x)| (n, n + 1, x)));
            let chain = Chain::from_triples(31, &births).unwrap();
            let (mut clock, n) = (Clock::new(mean, cut), random.below(30));
            let found = paces[..=n].iter().map(|&pace| clock.step(pace)).last().unwrap();
            for (found, counts) in found.into_iter().zip([n..n + 1, n + 1..31]) {
                let goal = StateSet::from_states(31, counts).indicator();
                let exact = dense_flow(chain.rates(), &StateSet::full(31), &goal, None, mean)[0];
                assert!(
                    (found - exact).abs() <= clock.lost + 1e-12,
                    "seed {seed}: {found}, {exact}"
                );
            }
        }
    }
}
