//! Which states a truncation gains: the most likely ones beyond its frontier.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smc_core::{Outgoing, StateTable};
use smc_expr::Result;

use super::context::Context;
use super::part::Part;

#[derive(Clone, Copy)]
pub(super) struct Extension {
    /// The most states to add.
    pub(super) count: usize,
    /// The probability that may end in a state with a fault.
    pub(super) tolerance: f64,
    /// If above 0: only transitions of this rate are followed, from the states that have some chance.
    pub(super) least_rate: f64,
}

impl Context<'_> {
    /// Adds states to `region`, given how likely a path ends in each state of `part`.
    pub(super) fn extend(
        &mut self,
        part: &Part<'_>,
        endings: &[f64],
        Extension { count, tolerance, least_rate }: Extension,
        region: &mut Vec<u64>,
    ) -> Result<()> {
        let (chain, words) = (&part.chain, self.model.layout().words());
        let values = chain.valuations().expect("a truncation has variables");
        let mut table = StateTable::new(words, chain.states() + count);
        (0..chain.states()).for_each(|state| _ = table.push(values.packed(state)));
        // How likely each open state is reached. The bits of such numbers order as they do.
        let open = |state: usize| part.unknown.contains(state).then(|| endings[state].max(0.0));
        let mut chances: Vec<Option<f64>> = (0..chain.states()).map(open).collect();
        let entry = |state: usize, chance: f64| (chance.to_bits(), Reverse(state));
        let first = part.unknown.iter().filter(|&state| least_rate == 0.0 || endings[state] > 0.0);
        let mut queue: BinaryHeap<_> =
            first.filter_map(|state| Some(entry(state, chances[state]?))).collect();

        let (mut expander, mut outgoing) =
            (self.model.expander(part.sought.earning())?, Outgoing::default());
        let (last, waits) = (region.len() + count * words, part.sought.time().lower > 0.0);
        while let Some((_, Reverse(state))) = queue.pop().filter(|_| region.len() < last) {
            let Some(chance) = chances[state].take() else { continue };
            outgoing.targets.clear();
            outgoing.rates.clear();
            let ends = expander(table.state(state), &mut outgoing).and_then(|_| {
                let targets = outgoing.targets.chunks_exact(words);
                targets.map(|target| part.sought.ending(target, waits)).collect::<Result<Vec<_>>>()
            });
            let ends = match ends {
                Ok(ends) if table.count() + ends.len() > self.limits.states => break,
                Ok(ends) => ends,
                Err(fault) if endings.get(state) > Some(&(tolerance / 2.0)) => return Err(fault),
                Err(fault) => {
                    self.account.fault.get_or_insert(fault);
                    continue;
                }
            };
            region.extend(table.state(state));
            let (targets, exit_rate) =
                (outgoing.targets.chunks_exact(words), outgoing.rates.iter().sum::<f64>());
            for ((target, &rate), end) in targets.zip(&outgoing.rates).zip(&ends) {
                let target = table.number(target);
                if target == chances.len() {
                    chances.push(end.is_none().then_some(0.0));
                }
                if let Some(known) = chances[target].as_mut().filter(|_| rate >= least_rate) {
                    // A path comes back many times, so even a rare transition has a fair chance.
                    *known += chance * (rate / exit_rate + 1.0 / ends.len() as f64) / 2.0;
                    queue.push(entry(target, *known));
                }
            }
        }
        Ok(())
    }
}
