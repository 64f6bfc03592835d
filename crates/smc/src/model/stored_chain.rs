//! A chain as plain data, with nothing left out or reordered, as a file format would.

use serde::{Deserialize, Serialize};
use smc_core::{
    Chain, ChainError, Graph, Kind, Layout, Origin, OriginId, Rewards, StateSet, Transitions,
    Valuations,
};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredChain {
    offsets: Vec<u32>,
    targets: Vec<u32>,
    kinds: Vec<u32>,
    /// The rate and the origin of each kind.
    table: Vec<(f64, u32)>,
    /// The action and the lines of each origin.
    origins: Vec<(Option<String>, Vec<u32>)>,
    initial: Vec<usize>,
    deadlocks: Vec<usize>,
    labels: Vec<(String, Vec<usize>)>,
    rewards: Vec<StoredRewards>,
    /// The range of each variable, or none for a bool.
    variables: Vec<(String, Option<(i32, i32)>)>,
    /// The values of the variables in each state in turn.
    values: Option<Vec<i32>>,
    names: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
struct StoredRewards {
    name: Option<String>,
    state: Option<Vec<f64>>,
    transition: Option<Vec<f64>>,
}

pub(super) fn members(set: &StateSet) -> Vec<usize> {
    set.iter().collect()
}

/// Fails on a state that does not exist.
pub(super) fn set(states: usize, members: Vec<usize>) -> Result<StateSet, ChainError> {
    match members.iter().find(|&&state| state >= states) {
        Some(&state) => Err(ChainError::State { state, states }),
        None => Ok(StateSet::from_states(states, members)),
    }
}

impl From<&Chain> for StoredChain {
    fn from(chain: &Chain) -> Self {
        let (graph, rates, states) = (chain.graph(), chain.rates(), 0..chain.states());
        let mut table: Vec<_> = rates.table().iter().map(|&rate| (rate, 0)).collect();
        for (transition, &kind) in rates.kinds().iter().enumerate() {
            table[kind as usize].1 = chain.origin_id(transition).0;
        }
        let variables = chain
            .valuations()
            .iter()
            .flat_map(|all| all.layout().variables())
            .map(|variable| {
                (
                    variable.name().to_owned(),
                    (!variable.is_bool()).then(|| variable.range().into_inner()),
                )
            })
            .collect();
        let rewards = chain.rewards().iter().cloned();
        Self {
            offsets: [0]
                .into_iter()
                .chain(states.clone().map(|state| graph.row(state).end as u32))
                .collect(),
            targets: states.clone().flat_map(|state| graph.successors(state)).copied().collect(),
            kinds: rates.kinds().to_vec(),
            table,
            origins: chain
                .origins()
                .iter()
                .map(|one| (one.action.clone(), one.lines.clone()))
                .collect(),
            initial: members(chain.initial()),
            deadlocks: members(chain.deadlocks()),
            labels: chain.labels().map(|(name, set)| (name.to_owned(), members(set))).collect(),
            rewards: rewards
                .map(|Rewards { name, state, transition, .. }| StoredRewards {
                    name,
                    state,
                    transition,
                })
                .collect(),
            variables,
            values: chain
                .valuations()
                .map(|all| states.flat_map(|state| all.values(state)).collect()),
            names: chain.state_names().map(<[String]>::to_vec),
        }
    }
}

impl StoredChain {
    pub(super) fn restore(self) -> Result<Chain, ChainError> {
        let graph = Graph::new(self.offsets, self.targets)?;
        let table: Vec<_> = self
            .table
            .into_iter()
            .map(|(rate, origin)| Kind { rate, origin: OriginId(origin) })
            .collect();
        let origins = self.origins.into_iter().map(|(action, lines)| Origin::new(action, lines));
        let states = graph.states();
        let transitions = Transitions::new(graph, self.kinds, &table, origins.collect())?;
        let mut chain =
            Chain::new(transitions, set(states, self.initial)?, set(states, self.deadlocks)?)?;
        for (name, members) in self.labels {
            chain.set_label(&name, set(states, members)?)?;
        }
        for StoredRewards { name, state, transition } in self.rewards {
            chain.add_rewards(Rewards::new(name, state, transition))?;
        }
        if let Some(values) = self.values {
            let mut layout = Layout::default();
            for (name, range) in self.variables {
                match range {
                    Some((low, high)) => layout.push_int(name, low..=high),
                    None => layout.push_bool(name),
                }
            }
            let (mut packed, mut values) = (vec![0; states * layout.words()], values.into_iter());
            for state in packed.chunks_mut(layout.words().max(1)) {
                layout
                    .variables()
                    .iter()
                    .zip(&mut values)
                    .for_each(|(variable, value)| variable.write(state, value));
            }
            chain.set_valuations(Valuations::new(layout, packed)?)?;
        }
        self.names.map_or(Ok(()), |names| chain.set_state_names(names))?;
        Ok(chain)
    }
}
