//! CTL's path quantifiers. Unlike `P>0` and `P>=1`, they count paths whose probability is 0.

use smc_core::{Graph, StateSet};

use crate::qualitative::Qualitative;
use crate::question::{Question, Until};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    /// `A`
    All,
    /// `E`
    Some,
}

impl Quantifier {
    /// The states from which all or some paths satisfy `question`, which is an untimed path.
    pub(crate) fn states(self, graph: &Graph, question: &Question) -> StateSet {
        match question {
            Question::Next(target) if self == Self::All => Qualitative::of_next(graph, target).one,
            Question::Next(target) => !&Qualitative::of_next(graph, target).zero,
            Question::Until(Until { left, right, complemented, .. }) => {
                // All paths satisfy a complement if no path satisfies the until, and the other way round.
                let until = match (self == Self::All) != *complemented {
                    true => on_all_paths(graph, left, right),
                    false => graph.reaching(right, left),
                };
                if *complemented { !&until } else { until }
            }
            Question::LongRun(_) | Question::Reward(..) => {
                unreachable!("the parser gives a quantifier a path")
            }
        }
    }
}

/// A path fails `left U right` if it gets to a state with neither, or to a cycle of `left` without `right`.
fn on_all_paths(graph: &Graph, left: &StateSet, right: &StateSet) -> StateSet {
    let transit = left - right;
    let mut failing = !&(left | right);
    for members in graph.components(&transit) {
        if members.len() > 1 || graph.successors(members[0] as usize).contains(&members[0]) {
            failing.insert(members[0] as usize);
        }
    }
    !&graph.reaching(&failing, &transit)
}
