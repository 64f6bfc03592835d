//! Seeded chains and independent references, for tests. Needs the feature `testing`.

mod families;
mod precise;

use ndarray::{Array1, Array2};

pub use self::families::{Case, Family};
pub use self::precise::precise_flow;
use crate::{Chain, Rates, StateSet};

/// How many trials a seeded test runs: `quick`, unless the variable `SMC_TRIALS` says otherwise.
pub fn trials(quick: u64) -> u64 {
    std::env::var("SMC_TRIALS").map_or(quick, |count| count.parse().expect("SMC_TRIALS is a count"))
}

/// A seeded source of chains and sets that gives the same ones on every machine.
#[derive(Debug, Clone)]
pub struct Random(fastrand::Rng);

impl Random {
    /// Starts from `seed`.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// A number in [0, 1).
    pub fn unit(&mut self) -> f64 {
        self.0.f64()
    }

    /// An integer below `limit`.
    pub fn below(&mut self, limit: usize) -> usize {
        self.0.u64(..limit as u64) as usize
    }

    /// A number from `low` to `high`, uniform on a log scale.
    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.unit())
    }

    /// A set that holds each of `states` states with probability `share`.
    pub fn set(&mut self, states: usize, share: f64) -> StateSet {
        StateSet::from_fn(states, |_| self.unit() < share)
    }

    /// A chain with rates from 0.1 to 10, and some deadlocks, self-loops and parallel transitions.
    pub fn chain(&mut self, states: usize) -> Chain {
        self.chain_with_rates(states, 0.1, 10.0)
    }

    /// As [`chain`](Self::chain), with rates from `slowest` to `fastest`.
    pub fn chain_with_rates(&mut self, states: usize, slowest: f64, fastest: f64) -> Chain {
        let mut triples = Vec::new();
        for source in 0..states {
            let degree = if self.unit() < 0.08 { 0 } else { 1 + self.below(4) };
            for _ in 0..degree {
                triples.push((source, self.below(states), self.log_uniform(slowest, fastest)));
            }
        }
        Chain::from_triples(states, &triples).expect("the rates are positive and the states exist")
    }
}

/// A walk on `side` × `side` states, fast along one axis and slow along the other.
pub fn walk_on_a_square(side: usize) -> Chain {
    let mut triples = Vec::new();
    for (x, y) in (0..side).flat_map(|x| (0..side).map(move |y| (x, y))) {
        let moves = [
            (x + 1, y, 0.9),
            (x.wrapping_sub(1), y, 0.7),
            (x, y + 1, 8.0),
            (x, y.wrapping_sub(1), 7.5),
        ];
        let inside = moves.into_iter().filter(|&(x, y, _)| x < side && y < side);
        triples.extend(inside.map(|(to_x, to_y, rate)| (x * side + y, to_x * side + to_y, rate)));
    }
    Chain::from_triples(side * side, &triples).expect("the rates are positive and the states exist")
}

/// Solves y' = Qy + `reward` from y = `start` up to `time`, where only `moving` states change.
///
/// It shares nothing with the real solvers: D = exp(Ah) − I comes from Taylor's series, and
/// D ← 2D + D² doubles h. Good to about 1e-13 where rates times `time` stay below 1,000.
pub fn dense_flow(
    rates: Rates<'_>,
    moving: &StateSet,
    start: &[f64],
    reward: Option<&[f64]>,
    time: f64,
) -> Vec<f64> {
    // One more state, fixed at 1, carries the reward.
    let states = rates.states();
    let mut a = Array2::<f64>::zeros((states + 1, states + 1));
    for source in moving.iter() {
        for (target, rate) in rates.row(source).filter(|&(target, _)| target != source) {
            a[[source, target]] += rate * time;
            a[[source, source]] -= rate * time;
        }
        a[[source, states]] = reward.map_or(0.0, |reward| reward[source] * time);
    }
    let doublings = a.fold(1.0, |largest: f64, entry| largest.max(entry.abs())).log2().ceil() + 3.0;
    a /= doublings.exp2();

    let (mut d, mut term) = (a.clone(), a.clone());
    for order in 2..16 {
        term = term.dot(&a) / f64::from(order);
        d += &term;
    }
    for _ in 0..doublings as usize {
        d = d.dot(&d) + 2.0 * &d;
    }
    let change = d.dot(&Array1::from_iter(start.iter().copied().chain([1.0])));
    start.iter().zip(change).map(|(y, change)| y + change).collect()
}
