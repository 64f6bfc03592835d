//! The few states that paths from some start are likely to visit within a time.
//!
//! States are kept in the order of their likeliest path. That is only a guess at what matters: the
//! proof is a bound on their [`Escape`].

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smc_core::{Enclosure, Rates, StateSet};
use transient::Problem;

use crate::escape::{self, Escape};

/// As in [`Escape`]. It serves both rare events and far states fairly.
const RINGS: f64 = 6.0;

/// The first guess at how many times likelier the kept states are left than by any one path.
const PATHS: f64 = 1e6;

/// The first proof mostly shows how good that guess is, and gets this share of the budget at most.
const FIRST_SHARE: usize = 8;

/// The share of a pass over all states that the proofs may take.
const PROOFS_SHARE: f64 = 1.0 / 3.0;

/// The largest share of the states that is worth keeping.
const MOST_KEPT: f64 = 0.25;

/// Whatever its size, a pruning takes as long as proofs on this many states.
const OVERHEAD: f64 = 3000.0;

pub(crate) struct Pruning<'a> {
    rates: Rates<'a>,
    moving: &'a StateSet,
    from: &'a StateSet,
    time: f64,
    kept: StateSet,
    /// The probability of the likeliest path that is known to each state.
    chances: Vec<f64>,
    /// The states next to the kept ones. The bits of a chance order as it does.
    queue: BinaryHeap<(u64, Reverse<u32>)>,
    /// The logarithms of the least chance that was kept and of the escape, in the last two proofs.
    proofs: [(f64, f64); 2],
    /// How many states one proof may cover, and all further ones together.
    room: usize,
    budget: usize,
    /// What each accuracy adds to the budget, since each would take a pass over all states.
    allowance: usize,
}

impl<'a> Pruning<'a> {
    /// For paths through `moving` that start in `from`, a part of it. `None` where that cannot pay.
    pub(crate) fn new(
        rates: Rates<'a>,
        moving: &'a StateSet,
        from: &'a StateSet,
        time: f64,
    ) -> Option<Self> {
        let (states, products) =
            (moving.count() as f64, Problem::new(rates, moving).expected_products(time));
        let budget =
            (PROOFS_SHARE * states * products / escape::PRODUCTS - OVERHEAD).min(states) as usize;
        let room = (MOST_KEPT * states) as usize;
        (from.count() < room.min(budget)).then(|| Self {
            rates,
            moving,
            from,
            time,
            kept: StateSet::empty(rates.states()),
            chances: vec![0.0; rates.states()],
            queue: from.iter().map(|state| (1.0_f64.to_bits(), Reverse(state as u32))).collect(),
            proofs: [(0.0, RINGS); 2],
            room,
            budget: 0,
            allowance: budget,
        })
    }

    /// States that a path leaves for another moving one with a probability of at most `allowed`, and
    /// a bound on that. `None` if they are too many.
    pub(crate) fn keep(&mut self, allowed: f64) -> Option<(StateSet, Enclosure)> {
        let _span = tracing::debug_span!("prune").entered();
        self.budget += self.allowance;
        loop {
            let least = if self.kept.is_empty() {
                let most = self.room.min(self.budget) / FIRST_SHARE;
                self.grow(allowed / PATHS, most.max(self.from.count()))?
            } else {
                self.grow(self.least_for(allowed / 10.0)?, usize::MAX)?
            };
            self.budget = self.budget.checked_sub(self.kept.count())?;
            let Self { rates, moving: open, time, .. } = *self;
            let escape = Escape { rates, inside: &self.kept, open, time, rings: RINGS }
                .bound(self.from, allowed)?;
            tracing::debug!(kept = self.kept.count(), escape, allowed, "pruned");
            self.proofs = [self.proofs[1], (least.ln(), escape.ln())];
            if escape <= allowed {
                return Some((self.kept.clone(), Enclosure::between(0.0, escape)));
            }
        }
    }

    /// The least chance to keep for this `escape`, which is taken to fall with some power of it.
    fn least_for(&self, escape: f64) -> Option<f64> {
        let [before, last] = self.proofs;
        let power = ((last.1 - before.1) / (last.0 - before.0)).min(1.0);
        (power > 0.0).then(|| (last.0 + (escape.ln() - last.1).min(0.0) / power).exp())
    }

    /// Keeps every state that a path of the `least` probability leads to (Dijkstra, 1959), or the
    /// first of them up to about `most`. Gives the probability that it got to.
    fn grow(&mut self, least: f64, most: usize) -> Option<f64> {
        let mut count = least.is_normal().then(|| self.kept.count())?;
        while let Some(&(chance, Reverse(state))) =
            self.queue.peek().filter(|next| next.0 >= least.min(1.0).to_bits())
        {
            let state = state as usize;
            if count >= most {
                return Some(f64::from_bits(chance));
            }
            self.queue.pop();
            if self.kept.contains(state) {
                continue;
            }
            self.kept.insert(state);
            count += 1;
            if count > self.room.min(self.budget) {
                return None;
            }
            let moves = self.rates.row(state).filter(|&(target, _)| target != state);
            let exit_rate = moves.clone().map(|(_, rate)| rate).sum::<f64>() + RINGS / self.time;
            for (target, rate) in moves.filter(|&(target, _)| self.moving.contains(target)) {
                let onward = f64::from_bits(chance) * (rate / exit_rate);
                if onward > self.chances[target] {
                    self.chances[target] = onward;
                    self.queue.push((onward.to_bits(), Reverse(target as u32)));
                }
            }
        }
        Some(least)
    }
}
