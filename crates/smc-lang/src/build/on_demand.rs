//! A model's states one at a time, for a search that does not need them all.

use std::sync::{Mutex, PoisonError};

use smc_core::{
    Chain, Condition, DoubleDouble, Earning, Enclosure, Expander, Layout, Outgoing, Successors,
};
use smc_expr::{Diagnostic, Result, Term};

use super::annotate::Items;
use super::causes::Key;
use super::estimate::Estimate;
use super::guard::{Bounds, Guard};
use super::memory::Memory;
use super::state::State;
use super::store::Store;
use super::successors::{Machine, Rows, Scratch};
use super::{BuildOptions, initial};
use crate::Instance;

pub(crate) struct OnDemand<'a> {
    instance: &'a Instance,
    options: BuildOptions,
    machine: Machine<'a>,
    initial: Store,
}

impl<'a> OnDemand<'a> {
    pub(crate) fn new(instance: &'a Instance, options: &BuildOptions) -> Result<Self> {
        let initial = initial::initial_states(instance, options, &Memory::new(instance, options))?;
        Ok(Self {
            instance,
            options: options.clone(),
            machine: Machine::new(instance, &[]),
            initial,
        })
    }

    /// The items that are earned over time, and by transitions.
    fn items(&self, earning: Option<Earning>) -> Result<[Option<Items<'a>>; 2]> {
        let Some(Earning::AtAnInstant(position) | Earning::PerTime(position)) = earning else {
            return Ok([None, None]);
        };
        let [timed, fired] = Items::of(self.instance, &self.instance.program.rewards[position])?;
        Ok([timed, fired.filter(|_| matches!(earning, Some(Earning::PerTime(_))))])
    }

    /// From 0 to the greatest value of `term` where `guard` holds, which is infinite if it grows with
    /// an unbounded variable.
    fn up_to(&self, term: &Term, guard: &Term) -> Enclosure {
        let layout = &self.instance.layout;
        let Some(guard) = Guard::new([guard], layout) else { return Enclosure::ZERO };
        let [whole, half] = [1, 2].map(|part| {
            let shrunk = |end: i64| match end as i32 {
                end @ (i32::MIN | i32::MAX) => end / part,
                end => end,
            };
            let all = (0..layout.variables().len()).map(|variable| Bounds::whole(variable, layout));
            let narrowed =
                all.clone().map(|whole| guard.bounds_of(whole.variable).unwrap_or(whole));
            // A reward may read the target of a step too.
            let ranges = narrowed.chain(all).map(|bounds| shrunk(bounds.low)..=shrunk(bounds.high));
            Estimate::new(&ranges.collect()).of(term).1
        });
        Enclosure::between(0.0, if whole == half { whole.max(0.0) } else { f64::INFINITY })
    }

    /// A range for the total rate of the transitions of one state that earn an `item`.
    fn rate_of(&self, items: &Items<'_>, item: usize) -> Enclosure {
        let program = &*self.instance.program;
        let all: Vec<u64> = (0..program.updates.len() as u64).collect();
        let of_group = |&group: &usize| {
            let rates = program.groups[group].clone().flat_map(|command| {
                let updates = &self.instance.updates[program.commands[command].updates.clone()];
                let up_to = move |rate| self.up_to(rate, &self.instance.guards[command]);
                updates.iter().map(move |update| update.rate.as_ref().map_or(Enclosure::ONE, up_to))
            });
            rates.fold(Enclosure::ZERO, |sum, rate| sum + rate)
        };
        let syncs =
            program.syncs.iter().enumerate().filter(|&(sync, _)| items.matches(item, (sync, &all)));
        let rates = syncs
            .map(|(_, sync)| sync.groups.iter().map(of_group).fold(Enclosure::ONE, |a, b| a * b));
        rates.fold(Enclosure::ZERO, |sum, rate| sum + rate)
    }
}

impl Successors for OnDemand<'_> {
    type Error = Diagnostic;

    fn layout(&self) -> &Layout {
        &self.instance.layout
    }

    fn initial(&self) -> &[u64] {
        self.initial.states()
    }

    fn expander(&self, earning: Option<Earning>) -> Result<Expander<'_, Diagnostic>> {
        let ([timed, fired], Instance { layout, program, .. }) =
            (self.items(earning)?, self.instance);
        let (mut scratch, mut rows, mut holding) =
            (Scratch::default(), Rows::default(), Vec::new());
        Ok(Box::new(move |source: &[u64], outgoing: &mut Outgoing| {
            self.machine.only_row(source, &mut scratch, &mut rows)?;
            let keys = rows.kinds.iter().map(|&kind| Key::new(scratch.kinds.key(kind), program));
            let transitions = keys.zip(rows.targets.chunks_exact(source.len()));
            let (state, mut earned) = (State::new(layout, source), DoubleDouble::default());
            if let Some(items) = &timed {
                items.find(state, &mut holding)?;
                earned = items.of_state(state, &holding)?.into();
            }
            if let Some(items) = &fired {
                items.find(state, &mut holding)?;
                for (key, target) in transitions.clone() {
                    let Some(sync) = key.sync else { continue };
                    let step = (state, State::new(layout, target));
                    let reward = items.of_transition(step, (sync, key.updates), &holding)?;
                    earned += DoubleDouble::from(key.rate) * reward;
                }
            }
            let earned = earned.round();
            if !(0.0..f64::INFINITY).contains(&earned) {
                let message =
                    format!("a state earns {earned}, but rewards must be finite and not negative");
                return Err(state.blame(Diagnostic::in_file(program.source.name(), message)));
            }
            for (key, target) in transitions.filter(|(_, target)| !target.iter().eq(source)) {
                outgoing.targets.extend_from_slice(target);
                outgoing.rates.push(key.rate);
            }
            Ok(earned)
        }))
    }

    fn label(&self, name: &str) -> Option<Condition<'_, Diagnostic>> {
        let Instance { layout, program, labels, .. } = self.instance;
        if let Some(position) = program.labels.iter().position(|(known, _)| known.as_str() == name)
        {
            return Some(Box::new(move |state| {
                let state = State::new(layout, state);
                labels[position].holds(&state).map_err(|error| state.blame(error))
            }));
        }
        match name {
            "init" => {
                let mut initial: Vec<_> = self.initial().chunks_exact(layout.words()).collect();
                initial.sort_unstable();
                Some(Box::new(move |state| Ok(initial.binary_search(&state).is_ok())))
            }
            "deadlock" => {
                let buffers = Mutex::new((Scratch::default(), Rows::default()));
                Some(Box::new(move |state| {
                    let (scratch, rows) =
                        &mut *buffers.lock().unwrap_or_else(PoisonError::into_inner);
                    self.machine.is_deadlock(state, scratch, rows)
                }))
            }
            _ => None,
        }
    }

    fn most_earned(&self, earning: Earning) -> f64 {
        let Ok([timed, fired]) = self.items(Some(earning)) else {
            return f64::INFINITY;
        };
        let values = |items: &Items<'_>| {
            let pairs = items.values.iter().zip(&items.conditions);
            Vec::from_iter(pairs.map(|(value, guard)| self.up_to(value, guard)))
        };
        let timed = timed.iter().flat_map(values);
        let fired = fired.iter().flat_map(|items| {
            values(items)
                .into_iter()
                .enumerate()
                .map(|(item, value)| value * self.rate_of(items, item))
        });
        // The margin is for the rounding of a state's own sums and products.
        timed.chain(fired).fold(Enclosure::ZERO, |sum, part| sum + part).high() * (1.0 + 1e-9)
    }

    fn truncation(&self, states: &[u64]) -> Result<Chain> {
        super::build(self.instance, &self.options.clone().within(states.into()))
    }
}
