//! An until formula as two stages: waiting for the lower time bound, and then arriving.

use csl::Until;
use smc_core::{Class, Estimate, Graph, Partition, StateSet};

/// What the graph says about an until formula. No factor above 0 changes it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Stages {
    /// The formula.
    pub until: Until,
    /// The class of each state.
    pub partition: Partition,
    /// The states whose chance of arriving depends on the rates.
    pub arriving: StateSet,
    /// The states that have the value 1 when no time is left to arrive.
    pub ones: StateSet,
}

impl Stages {
    /// The stages of `until` while every transition of `graph` exists.
    pub fn new(graph: &Graph, until: &Until) -> Self {
        Self::of(graph, until, true)
    }

    /// Unless the graph `is_firm`, transitions may vanish, so that no state is sure to arrive.
    pub(crate) fn of(graph: &Graph, until: &Until, is_firm: bool) -> Self {
        let partition = Partition::new(graph, &until.left, &until.right);
        let (arriving, arrived): (&[Class], &[Class]) = match until.time.upper()
            - until.time.lower()
        {
            f64::INFINITY if is_firm => (&[Class::GoBothWays], &[Class::Target, Class::GoToTarget]),
            0.0 => (&[], &[Class::Target]),
            _ => (&[Class::GoBothWays, Class::GoToTarget], &[Class::Target]),
        };
        let arrived = partition.states(arrived);
        Self {
            until: until.clone(),
            arriving: partition.states(arriving),
            ones: if until.complemented { !&arrived } else { arrived },
            partition,
        }
    }

    /// How long the waiting takes.
    pub fn wait(&self) -> f64 {
        self.until.time.lower()
    }

    /// The time that is then left to arrive.
    pub fn span(&self) -> f64 {
        self.until.time.upper() - self.until.time.lower()
    }

    /// The values when the waiting ends: a path that has left the allowed states has failed.
    pub fn after_waiting(&self, arrival: &Estimate) -> Vec<f64> {
        let value = |(state, &value)| {
            if self.until.left.contains(state) { value } else { f64::from(self.until.complemented) }
        };
        arrival.values.iter().enumerate().map(value).collect()
    }
}
