//! From a checked program to its chain: compile, explore, sort, annotate.

mod annotate;
mod causes;
mod effect;
mod estimate;
mod explore;
mod growth;
mod guard;
mod index;
mod initial;
mod kinds;
mod memory;
mod moves;
mod on_demand;
mod options;
mod order;
mod products;
mod rates;
mod state;
mod store;
mod successors;
mod tabled;

use rayon::prelude::*;
use smc_core::progress::{self, Task};
use smc_core::{Chain, ChainError, Graph, Rewards, StateSet, Transitions, Valuations};
use smc_expr::{Diagnostic, Result, Term};
use tracing::info_span;

use self::causes::Causes;
pub(crate) use self::causes::{Key, keys};
use self::explore::Explored;
use self::kinds::Kinds;
use self::memory::Memory;
pub(crate) use self::on_demand::OnDemand;
pub use self::options::{BuildOptions, RewardSelection};
pub(crate) use self::state::State;
use self::successors::Machine;
use crate::Instance;

/// The states in one thread's piece of a pass over the whole chain.
const CHUNK: usize = 1 << 14;

pub(crate) fn build(instance: &Instance, options: &BuildOptions) -> Result<Chain> {
    let _phase = info_span!("build").entered();
    let (found, kinds) = explore(instance, options, &[])?;
    assemble(instance, options, found, keys(&kinds, &instance.program))
}

/// `controlled` is empty, or has for each update its rate in the factors if it depends on any.
pub(crate) fn explore(
    instance: &Instance,
    options: &BuildOptions,
    controlled: &[Option<Term>],
) -> Result<(Explored, Kinds)> {
    let _phase = info_span!("explore").entered();
    let machine = Machine::new(instance, controlled);
    let memory = &Memory::new(instance, options);
    let initial = initial::initial_states(instance, options, memory)?;
    match instance.layout.words() {
        1 => explore::explore::<1>(instance, &machine, options, memory, initial),
        2 => explore::explore::<2>(instance, &machine, options, memory, initial),
        _ => explore::explore::<0>(instance, &machine, options, memory, initial),
    }
}

/// `keys` describes the kinds that `found` numbers.
pub(crate) fn assemble<'a>(
    instance: &Instance,
    options: &BuildOptions,
    mut found: Explored,
    keys: impl Iterator<Item = Key<'a>>,
) -> Result<Chain> {
    let program = &*instance.program;
    let causes = Causes::new(keys, program, found.offsets.len() - 1);
    let initial = info_span!("sort").in_scope(|| order::sort(&mut found, instance.layout.words()));

    let _phase = info_span!("annotate").entered();
    let first_kind = |state: usize| found.kinds[found.offsets[state] as usize];
    let deadlocks =
        StateSet::from_fn(initial.universe(), |state| causes.of_kind(first_kind(state)).is_none());
    let frontier = found.frontier.iter().map(|&state| state as usize);
    let frontier = StateSet::from_states(initial.universe(), frontier);
    let labels: Vec<StateSet> = instance
        .labels
        .iter()
        .map(|label| annotate::label(instance, &found, label))
        .collect::<Result<_>>()?;
    let mut rewards = Vec::new();
    for (position, structure) in program.rewards.iter().enumerate() {
        rewards.push(match &options.rewards {
            RewardSelection::None => break,
            RewardSelection::Only(wanted) if !wanted.contains(&position) => {
                Rewards::new(structure.name.as_ref().map(ToString::to_string), None, None)
            }
            _ => annotate::rewards(instance, &found, &causes, structure)?,
        });
    }

    for earned in rewards.iter_mut().filter_map(|rewards| rewards.state.as_mut()) {
        frontier.iter().for_each(|state| earned[state] = 0.0);
    }

    let finish = || -> Result<Chain, ChainError> {
        let graph = Graph::new(found.offsets, found.targets)?;
        let transitions = Transitions::new(graph, found.kinds, &causes.table, causes.origins)?;
        let mut chain = Chain::new(transitions, initial, &deadlocks - &frontier)?;
        chain.set_frontier(frontier)?;
        chain.set_valuations(Valuations::new(instance.layout.clone(), found.states)?)?;
        for ((name, _), states) in program.labels.iter().zip(labels) {
            chain.set_label(name.as_str(), states)?;
        }
        rewards.into_iter().try_for_each(|rewards| chain.add_rewards(rewards))?;
        Ok(chain)
    };
    finish().map_err(|error| Diagnostic::in_file(program.source.name(), error.to_string()))
}

/// Says that the build has so many `states`, and lets an observer stop it.
fn report(states: usize) {
    progress::report(Task::Build, states as u64, None);
}

/// As [`report`], for a loop of short steps.
#[inline]
fn report_now_and_then(step: usize, states: usize) {
    if step > 0 && step.is_multiple_of(CHUNK) {
        report(states);
    }
}

/// Works on each piece of a chain of `states` states, in parallel if there are several: a small
/// chain starts no thread.
fn map_pieces<P: Send, R: Send>(
    states: usize,
    pieces: Vec<P>,
    work: impl Fn(P) -> R + Sync + Send,
) -> Vec<R> {
    if pieces.len() <= 1 {
        return pieces.into_iter().map(work).collect();
    }
    let work = &work;
    let job = |piece| {
        progress::carried(move || {
            report(states);
            work(piece)
        })
    };
    let jobs: Vec<_> = pieces.into_iter().map(job).collect();
    jobs.into_par_iter().map(|job| job()).collect()
}
