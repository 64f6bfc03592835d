//! An until formula as two stages: waiting for the lower time bound, and then arriving.

use csl::Until;
use smc_core::{Class, Estimate, Graph, Partition, StateSet};

/// What the graph says about an until formula. No factor changes it.
#[derive(Debug, Clone)]
pub(crate) struct Stages {
    pub(crate) until: Until,
    pub(crate) partition: Partition,
    /// The states whose chance of arriving depends on the rates.
    pub(crate) arriving: StateSet,
    /// The states that have the value 1 when no time is left to arrive.
    pub(crate) ones: StateSet,
}

impl Stages {
    pub(crate) fn new(graph: &Graph, until: &Until) -> Self {
        let partition = Partition::new(graph, &until.left, &until.right);
        let (arriving, arrived): (&[Class], &[Class]) =
            match until.time.upper() - until.time.lower() {
                f64::INFINITY => (&[Class::GoBothWays], &[Class::Target, Class::GoToTarget]),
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

    pub(crate) fn wait(&self) -> f64 {
        self.until.time.lower()
    }

    pub(crate) fn span(&self) -> f64 {
        self.until.time.upper() - self.until.time.lower()
    }

    /// The values when the waiting ends: a path that has left the allowed states has failed.
    pub(crate) fn after_waiting(&self, arrival: &Estimate) -> Vec<f64> {
        let value = |(state, &value)| {
            if self.until.left.contains(state) { value } else { f64::from(self.until.complemented) }
        };
        arrival.values.iter().enumerate().map(value).collect()
    }
}
