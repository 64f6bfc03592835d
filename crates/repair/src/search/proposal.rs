//! What a search hands on.

use smc_core::StateSet;

use crate::goal::Goal;
use crate::result::{Approach, Outcome, Proved};

/// Factors, and what is claimed for them.
#[derive(Debug, Clone)]
pub(crate) struct Proposal {
    pub(crate) approach: Approach,
    pub(crate) outcome: Outcome,
    /// One for each control, or for each transition.
    pub(crate) factors: Vec<f64>,
    /// One for each goal.
    pub(crate) claims: Vec<Claim>,
    /// The goals that could not be met together.
    pub(crate) conflict: Vec<usize>,
    pub(crate) hints: Hints,
    pub(crate) proved: Proved,
}

/// What a person may like to know about a repair. [`Repair`](crate::Repair) describes each.
#[derive(Debug, Clone, Default)]
pub(crate) struct Hints {
    pub(crate) rounded: Vec<f64>,
    pub(crate) for_initial: Option<[f64; 3]>,
}

/// What a search that failed found out about one goal.
#[derive(Debug, Clone)]
pub(crate) struct Claim {
    /// The states that meet the bound at the proposed factors.
    pub(crate) mended: StateSet,
    /// A proved bound on what the worst state can reach.
    pub(crate) limit: Option<f64>,
    /// What the worst state reached in the best attempt, if that is not the proposal.
    pub(crate) closest: Option<f64>,
}

impl Proposal {
    /// Factors with which every movable state meets its bound if `is_met`, and else with no claim.
    pub(crate) fn new(approach: Approach, factors: Vec<f64>, is_met: bool, goals: &[Goal]) -> Self {
        let claim = |goal: &Goal| Claim {
            mended: StateSet::empty(goal.scope.universe()),
            limit: None,
            closest: None,
        };
        let outcome = if is_met { Outcome::Repaired } else { Outcome::NotFound };
        Self {
            approach,
            outcome,
            factors,
            claims: goals.iter().map(claim).collect(),
            conflict: Vec::new(),
            hints: Hints::default(),
            proved: Proved::default(),
        }
    }

    pub(crate) fn not_found(approach: Approach, factors: Vec<f64>, goals: &[Goal]) -> Self {
        Self::new(approach, factors, false, goals)
    }
}
