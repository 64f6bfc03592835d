//! Which transitions exist, in compressed sparse rows.

use std::ops::Range;

use crate::error::{ChainError, require};

/// The transitions of a chain without their rates. Each state's targets ascend, and may repeat.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Graph {
    pub(crate) offsets: Vec<u32>,
    pub(crate) targets: Vec<u32>,
}

impl Graph {
    /// State `s` has the targets `targets[offsets[s]..offsets[s + 1]]`.
    ///
    /// Fails unless the offsets cut all of `targets` into rows of ascending, existing states.
    pub fn new(offsets: Vec<u32>, targets: Vec<u32>) -> Result<Self, ChainError> {
        if offsets.len().max(targets.len()) >= u32::MAX as usize {
            return Err(ChainError::TooLarge);
        }
        let cuts_all =
            offsets.first() == Some(&0) && offsets.last() == Some(&(targets.len() as u32));
        require(cuts_all && offsets.is_sorted(), "the rows do not cover the transitions")?;
        let graph = Self { offsets, targets };
        require(graph.neighbours(|a, b| a > b) == 0, "a state's targets do not ascend")?;
        let (state, states) =
            (graph.targets.iter().copied().fold(0, u32::max) as usize, graph.states());
        if state >= states && graph.transitions() > 0 {
            return Err(ChainError::State { state, states });
        }
        Ok(graph)
    }

    /// How many states there are.
    #[inline]
    pub fn states(&self) -> usize {
        self.offsets.len() - 1
    }

    /// How many transitions there are, parallel ones counted apart.
    pub fn transitions(&self) -> usize {
        self.targets.len()
    }

    /// How many pairs of states a transition joins. This is what PRISM and Storm count.
    pub fn pairs(&self) -> usize {
        self.transitions() - self.neighbours(|a, b| a == b)
    }

    /// How many targets are so related to the next in their row. Rows are too short to loop over,
    /// so it counts across their ends and then takes those out.
    fn neighbours(&self, are_related: impl Fn(u32, u32) -> bool) -> usize {
        let pairs = self.targets.iter().zip(self.targets.get(1..).unwrap_or_default());
        let all: u32 = pairs.map(|(&a, &b)| u32::from(are_related(a, b))).sum();
        let starts = self.offsets.windows(2).filter(|row| 0 < row[0] && row[0] < row[1]);
        let is_across = |start: usize| are_related(self.targets[start - 1], self.targets[start]);
        all as usize - starts.map(|row| usize::from(is_across(row[0] as usize))).sum::<usize>()
    }

    /// The numbers of the transitions out of `state`.
    #[inline]
    pub fn row(&self, state: usize) -> Range<usize> {
        self.offsets[state] as usize..self.offsets[state + 1] as usize
    }

    /// The targets of the transitions out of `state`.
    #[inline]
    pub fn successors(&self, state: usize) -> &[u32] {
        &self.targets[self.row(state)]
    }

    /// Where a transition leads.
    #[inline]
    pub fn target(&self, transition: usize) -> usize {
        self.targets[transition] as usize
    }

    /// The numbers of the transitions from `source` to `target`.
    pub fn between(&self, source: usize, target: usize) -> Range<usize> {
        let (first, row) = (self.offsets[source] as usize, self.successors(source));
        let below = |limit: usize| first + row.partition_point(|&next| (next as usize) < limit);
        below(target)..below(target + 1)
    }
}
