//! What a repair found.

use std::collections::BTreeMap;

use smc_core::{Chain, Class, Enclosure, Estimate, Factor, OriginId, Partition, StateSet};
use smc_expr::Diagnostic;
use smc_regions::Stop;

use crate::control::ControlId;

/// Why the search stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Every movable state now meets its bound, error bound included.
    Repaired,
    /// Every movable state met it before.
    AlreadySatisfied,
    /// The method can affect no state in scope, or none of a requirement that is violated.
    NothingToReduce,
    /// It is proved that no factors of this method are enough.
    Infeasible,
    /// The search ended with neither a repair nor a proof.
    NotFound,
}

impl Outcome {
    /// Its name, in lower case with hyphens.
    pub fn name(self) -> &'static str {
        match self {
            Self::Repaired => "repaired",
            Self::AlreadySatisfied => "already-satisfied",
            Self::NothingToReduce => "nothing-to-reduce",
            Self::Infeasible => "infeasible",
            Self::NotFound => "not-found",
        }
    }
}

/// The search that had the last word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Approach {
    /// The paper's Algorithm 1: i, then k.
    Algorithm1,
    /// The paper's Algorithm 2: j.
    Algorithm2,
    /// The cheapest i, j and k, where the paper's algorithms do not apply.
    Classes,
    /// The cheapest factors on named controls.
    Controls,
    /// One factor for each transition.
    Transitions,
}

impl Approach {
    /// Its name, in lower case with hyphens.
    pub fn name(self) -> &'static str {
        ["algorithm-1", "algorithm-2", "classes", "controls", "transitions"][self as usize]
    }
}

/// Whether slowing single transitions could succeed where the paper's factors do not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prospect {
    /// The bound on all slow-downs rules out none of the violators.
    MayHelp,
    /// It rules out some of them.
    MayHelpSome,
    /// It rules out all of them.
    CannotHelp,
    /// The bound would take too long to compute for a hint.
    Unknown,
}

impl Prospect {
    /// Its name, in lower case with hyphens.
    pub fn name(self) -> &'static str {
        ["may-help", "may-help-some", "cannot-help", "unknown"][self as usize]
    }
}

/// Why the method cannot help a state that violates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The state is in this class. That fixes its probability at 0 or 1, except for gototarget
    /// within a time, which none of the paper's factors can speed up.
    Class(Class),
    /// The graph alone fixes its value.
    Settled,
    /// No control acts on a transition that it can still take.
    OutOfReach,
}

impl Reason {
    /// Its name, in lower case with hyphens.
    pub fn name(self) -> &'static str {
        match self {
            Self::Class(class) => class.name(),
            Self::Settled => "settled",
            Self::OutOfReach => "out-of-reach",
        }
    }
}

/// One requirement's values on one chain.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Snapshot {
    /// The value of every state.
    pub estimate: Estimate,
    /// The movable state with the worst value.
    pub worst: Option<usize>,
    /// The states in scope that are not shown to meet the bound.
    pub violating: StateSet,
}

impl Snapshot {
    /// The worst value among the movable states.
    pub fn worst_value(&self) -> Option<f64> {
        self.worst.map(|state| self.estimate.values[state])
    }
}

/// What became of one requirement.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// The states that should meet it.
    pub scope: StateSet,
    /// Those of them that the method can affect.
    pub movable: StateSet,
    /// On the original chain.
    pub before: Snapshot,
    /// On [`Repair::chain`].
    pub after: Snapshot,
    /// The violators that cannot move, by reason.
    pub stuck: Vec<(Reason, StateSet)>,
    /// Without a repair: the best that the worst state could reach, as far as it is proved.
    pub limit: Option<f64>,
    /// Without a repair: the best that the worst state reached in any attempt. The paper's
    /// algorithms give none, since theirs is the limit.
    pub closest: Option<f64>,
}

/// A changed transition. Parallel transitions count as one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The state that it leaves.
    pub source: usize,
    /// The state that it enters.
    pub target: usize,
    /// Its old rate.
    pub rate: f64,
    /// What that is multiplied by.
    pub factor: Factor,
}

/// The changed transitions that have one origin, and one of the paper's factors if those were used.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Slowed {
    /// Their action and source lines.
    pub origin: OriginId,
    /// The position of their factor in [`Repair::factors`], if that is i, j or k.
    pub factor: Option<usize>,
    /// How many there are.
    pub count: usize,
    /// The source and target of the first.
    pub example: (usize, usize),
    /// The least ratio of new rate to old.
    pub least: f64,
    /// The greatest.
    pub greatest: f64,
}

/// How bad one requirement's worst state can get, over the ranges of the uncertain constants.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct WorstCase {
    /// The position of the requirement.
    pub requirement: usize,
    /// Holds the worst value.
    pub value: Enclosure,
    /// A factor for each uncertain constant, at which the value lies in that range too.
    pub at: Vec<f64>,
}

/// What is proved beyond one point, if that was asked for.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Proved {
    /// With a gap: no repair costs less.
    pub least_cost: Option<f64>,
    /// With uncertain constants: the worst cases at the factors that were found.
    pub worst_cases: Vec<WorstCase>,
    /// Why less is proved than was asked, if it is.
    pub stop: Option<Stop>,
}

/// The answer to a request for a repair.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Repair {
    /// Why the search stopped.
    pub outcome: Outcome,
    /// Which search that was.
    pub approach: Approach,
    /// i, j and k, or each control's factor, or nothing for single transitions.
    ///
    /// Without a repair, they mend what can be mended, or else come closest. Each was checked as
    /// the short decimal that it prints as. An action with a constant's name stands in brackets.
    pub factors: Vec<(String, Factor)>,
    /// After a repair, `factors` in as few digits as still meet all requirements, and three at least.
    pub rounded: Vec<f64>,
    /// After a drastic repair by i, j and k, much milder ones that are enough for the initial states.
    pub for_initial: Option<[f64; 3]>,
    /// What each of the `factors` acts on.
    pub controls: Vec<ControlId>,
    /// The changed transitions, if they have a factor each.
    pub changes: Vec<Change>,
    /// Σ weight · (1 − factor)².
    pub cost: f64,
    /// What is proved of other factors, and of other values of the constants.
    pub proved: Proved,
    /// The whole chain with the new rates.
    pub chain: Chain,
    /// The five classes of the original chain, if all requirements are on one until formula.
    pub partition: Option<Partition>,
    /// One for each requirement.
    pub findings: Vec<Finding>,
    /// Without a repair, the positions of the requirements that could not be met together.
    pub conflict: Vec<usize>,
    /// The positions of the invariants that the factors would break. Then there is no repair.
    pub broken: Vec<usize>,
    /// Whether every initial state of `chain` meets every requirement and invariant.
    pub initial_satisfied: bool,
    /// The numerical methods of the last check.
    pub confirmed_by: Vec<&'static str>,
    /// Whether that check shared no shortcut with the search. On a large chain, none may be affordable.
    pub is_confirmed_independently: bool,
    /// Comparisons that were too close to call.
    pub warnings: Vec<Diagnostic>,
    /// Where the paper's algorithms leave the requirement unmet, what single transitions could do.
    pub prospect: Option<Prospect>,
    /// How often the values of a requirement were computed.
    pub evaluations: u64,
    /// How many gradients were computed.
    pub gradients: u64,
    /// About how many multiplications the evaluations took.
    pub multiplications: f64,
}

impl Repair {
    /// Whether nothing is left to wish for from this method.
    pub fn is_success(&self) -> bool {
        match self.outcome {
            Outcome::Repaired | Outcome::AlreadySatisfied => true,
            Outcome::NothingToReduce => self.conflict.is_empty(),
            Outcome::Infeasible | Outcome::NotFound => false,
        }
    }

    /// The transitions whose rates differ from those of `original`, grouped for a person to read.
    pub fn slowed(&self, original: &Chain) -> Vec<Slowed> {
        let (graph, old, new) = (original.graph(), original.rates(), self.chain.rates());
        let by_class = self
            .partition
            .as_ref()
            .filter(|_| !matches!(self.approach, Approach::Controls | Approach::Transitions));
        let mut groups = BTreeMap::new();
        for source in 0..graph.states() {
            for transition in
                graph.row(source).filter(|&transition| new.rate(transition) != old.rate(transition))
            {
                let (target, origin) = (graph.target(transition), original.origin_id(transition));
                let factor = by_class
                    .and_then(|partition| partition.reduction(source, target))
                    .map(|reduction| reduction as usize);
                let ratio = new.rate(transition) / old.rate(transition);
                let first = Slowed {
                    origin,
                    factor,
                    count: 0,
                    example: (source, target),
                    least: ratio,
                    greatest: ratio,
                };
                let group = groups.entry((factor, origin)).or_insert(first);
                (group.count, group.least, group.greatest) =
                    (group.count + 1, group.least.min(ratio), group.greatest.max(ratio));
            }
        }
        groups.into_values().collect()
    }
}
