//! Transitions with their rates and origins, and a builder that takes them in any order.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::error::{ChainError, require};
use crate::{Graph, Rates, StateSet, written_zeros};

/// What in the user's model gave rise to a transition.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Origin {
    /// Its action, if it has one.
    pub action: Option<String>,
    /// The source lines, counted from 1, of the commands that fire together. Empty if unknown.
    pub lines: Vec<u32>,
}

impl Origin {
    /// An origin with this action and these source lines.
    pub fn new(action: Option<String>, lines: Vec<u32>) -> Self {
        Self { action, lines }
    }
}

/// The position of an [`Origin`] in its chain's list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OriginId(pub u32);

/// What the transitions of one kind share.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kind {
    /// Their rate.
    pub rate: f64,
    /// Where they come from.
    pub origin: OriginId,
}

/// All transitions of a chain: 8 bytes each, with finite rates above 0.
#[derive(Debug, Clone)]
pub struct Transitions {
    pub(crate) graph: Arc<Graph>,
    pub(crate) kinds: Arc<Vec<u32>>,
    pub(crate) table: Vec<f64>,
    pub(crate) origin_of_kind: Vec<OriginId>,
    pub(crate) origins: Arc<Vec<Origin>>,
}

impl Transitions {
    /// Transition `t` of `graph` has the rate and origin `table[kinds[t]]`.
    ///
    /// Fails on an index out of range, or a rate or sum of rates that is not finite and above 0.
    pub fn new(
        graph: Graph,
        kinds: Vec<u32>,
        table: &[Kind],
        origins: Vec<Origin>,
    ) -> Result<Self, ChainError> {
        require(kinds.len() == graph.transitions(), "each transition needs one kind")?;
        require(
            kinds.is_empty() || (kinds.iter().copied().fold(0, u32::max) as usize) < table.len(),
            "a kind is missing from the table",
        )?;
        require(
            table.iter().all(|kind| (kind.origin.0 as usize) < origins.len()),
            "an origin is missing from the list",
        )?;
        let transitions = Self {
            graph: Arc::new(graph),
            kinds: Arc::new(kinds),
            table: table.iter().map(|kind| kind.rate).collect(),
            origin_of_kind: table.iter().map(|kind| kind.origin).collect(),
            origins: Arc::new(origins),
        };
        transitions.check_rates()?;
        Ok(transitions)
    }

    /// Which transitions exist.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The rate matrix.
    pub fn rates(&self) -> Rates<'_> {
        Rates::new(&self.graph, &self.kinds, &self.table)
    }

    pub(crate) fn check_rates(&self) -> Result<(), ChainError> {
        self.table.iter().try_for_each(|&rate| check_rate(rate))?;
        let fastest = self.table.iter().copied().fold(0.0, f64::max);
        if (fastest * self.kinds.len() as f64).is_finite() {
            return Ok(());
        }
        let overflowing =
            (0..self.graph.states()).find(|&state| self.rates().exit_rate(state).is_infinite());
        overflowing.map_or(Ok(()), |state| Err(ChainError::ExitRate(state)))
    }
}

fn check_rate(rate: f64) -> Result<(), ChainError> {
    if rate > 0.0 && rate.is_finite() { Ok(()) } else { Err(ChainError::Rate(rate)) }
}

/// Beyond this many distinct kinds, looking for repeats costs more than it saves.
const SHARED_KINDS: usize = 1 << 16;

/// Collects transitions in any order.
#[derive(Debug, Default)]
pub struct TransitionsBuilder {
    sources: Vec<u32>,
    targets: Vec<u32>,
    kinds: Vec<u32>,
    table: Vec<Kind>,
    known_kinds: FxHashMap<(u64, OriginId), u32>,
    origins: Vec<Origin>,
    known_origins: FxHashMap<Origin, OriginId>,
}

impl TransitionsBuilder {
    /// The id of `origin`, which is added if it is new.
    pub fn origin(&mut self, origin: Origin) -> OriginId {
        *self.known_origins.entry(origin).or_insert_with_key(|origin| {
            self.origins.push(origin.clone());
            OriginId(self.origins.len() as u32 - 1)
        })
    }

    /// Adds a transition. Fails unless `rate` is finite and above 0, and the states fit 32 bits.
    pub fn push(
        &mut self,
        source: usize,
        target: usize,
        rate: f64,
        origin: OriginId,
    ) -> Result<(), ChainError> {
        check_rate(rate)?;
        if source.max(target).max(self.kinds.len()) >= u32::MAX as usize - 1 {
            return Err(ChainError::TooLarge);
        }
        let key = (rate.to_bits(), origin);
        let kind = self.known_kinds.get(&key).copied().unwrap_or_else(|| {
            let kind = self.table.len() as u32;
            self.table.push(Kind { rate, origin });
            if self.known_kinds.len() < SHARED_KINDS {
                self.known_kinds.insert(key, kind);
            }
            kind
        });
        self.sources.push(source as u32);
        self.targets.push(target as u32);
        self.kinds.push(kind);
        Ok(())
    }

    /// Sorts the transitions; parallel ones keep their order. As in PRISM and Storm, a state
    /// with no transition gets a self-loop of rate 1. Those deadlocks are returned too.
    pub fn finish(mut self, states: usize) -> Result<(Transitions, StateSet), ChainError> {
        if states >= u32::MAX as usize {
            return Err(ChainError::TooLarge);
        }
        if let Some(&state) = self.sources.iter().find(|&&source| source as usize >= states) {
            return Err(ChainError::State { state: state as usize, states });
        }
        let deadlocks =
            !&StateSet::from_states(states, self.sources.iter().map(|&source| source as usize));
        if !deadlocks.is_empty() {
            let unknown = self.origin(Origin::default());
            deadlocks.iter().try_for_each(|state| self.push(state, state, 1.0, unknown))?;
        }

        let entries = || self.sources.iter().zip(&self.targets).zip(&self.kinds);
        let (offsets, mut rows) = into_rows(states, || {
            entries().map(|((&source, &target), &kind)| (source, (target, kind)))
        });
        drop((self.sources, self.targets, self.kinds));
        for row in offsets.windows(2) {
            rows[row[0] as usize..row[1] as usize].sort_by_key(|&(target, _)| target);
        }
        let (targets, kinds) = rows.into_iter().unzip();
        let transitions =
            Transitions::new(Graph::new(offsets, targets)?, kinds, &self.table, self.origins)?;
        Ok((transitions, deadlocks))
    }
}

/// A stable counting sort of `(row, item)` pairs into offsets and items.
pub(crate) fn into_rows<T: Copy + Default, I: Iterator<Item = (u32, T)>>(
    rows: usize,
    entries: impl Fn() -> I,
) -> (Vec<u32>, Vec<T>) {
    // Shifted by one, so that filling the rows leaves the offsets behind.
    let mut offsets = written_zeros::<u32>(rows + 2);
    entries().for_each(|(row, _)| offsets[row as usize + 2] += 1);
    (2..offsets.len()).for_each(|row| offsets[row] += offsets[row - 1]);
    let mut items = vec![T::default(); offsets[rows + 1] as usize];
    entries().for_each(|(row, item)| {
        let next = &mut offsets[row as usize + 1];
        items[*next as usize] = item;
        *next += 1;
    });
    offsets.pop();
    (offsets, items)
}

#[cfg(test)]
mod tests {
    use crate::{Chain, ChainError};

    #[test]
    fn transitions_are_sorted_and_deadlocks_closed() {
        let chain =
            Chain::from_triples(3, &[(1, 2, 5.0), (0, 2, 1.0), (0, 1, 2.0), (0, 2, 3.0)]).unwrap();
        assert_eq!(chain.rates().row(0).collect::<Vec<_>>(), [(1, 2.0), (2, 1.0), (2, 3.0)]);
        assert_eq!(chain.rates().row(2).collect::<Vec<_>>(), [(2, 1.0)]);
        assert_eq!(chain.label("deadlock").unwrap().iter().collect::<Vec<_>>(), [2]);
        assert_eq!((chain.graph().transitions(), chain.graph().pairs()), (5, 4));
        assert_eq!(chain.graph().between(0, 2), 1..3);
    }

    #[test]
    fn unsound_data_is_refused() {
        let fault = |triples: &[_]| Chain::from_triples(2, triples).unwrap_err();
        assert_eq!(fault(&[(0, 1, -1.0)]), ChainError::Rate(-1.0));
        assert_eq!(fault(&[(0, 2, 1.0)]), ChainError::State { state: 2, states: 2 });
        assert_eq!(fault(&[(2, 0, 1.0)]), ChainError::State { state: 2, states: 2 });
        assert_eq!(fault(&[(0, 1, 1e308), (0, 0, 1e308)]), ChainError::ExitRate(0));
    }
}
