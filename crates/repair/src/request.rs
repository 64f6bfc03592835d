//! The one way through a repair.

use csl::{Checker, Formula, Requirement};
use smc_core::{Chain, StateSet};

use crate::budget::Tally;
use crate::confirm::{Checks, Verdicts};
use crate::control::Uncertain;
use crate::error::Result;
use crate::goal::Goal;
use crate::objective::CustomSearch;
use crate::plan::Plan;
use crate::problem::{Context, Problem};
use crate::result::Repair;
use crate::settings::{Method, Settings};
use crate::{report, search};

/// A chain, what it must meet, and what may be changed for that.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The original chain.
    pub chain: &'a Chain,
    /// The bounds that are to hold.
    pub requirements: &'a [Requirement],
    /// Where a requirement must hold if it has no scope of its own.
    pub scope: &'a StateSet,
    /// Further conditions. A repair fails if it breaks one in a state of the scope where it held.
    pub invariants: &'a [Formula],
    /// Which transitions may be changed.
    pub method: &'a Method,
    /// Takes the place of smc's own search over [controls](Method::Controls).
    pub search: Option<CustomSearch<'a>>,
    /// With controls and smc's own search: a repair is proved for every value of these constants.
    pub uncertain: &'a [Uncertain],
    /// Likewise: its cost is proved to pass the least possible by at most this share.
    pub gap: Option<f64>,
}

impl<'a> Request<'a> {
    /// A request with no invariants, for smc's own searches.
    pub fn new(
        chain: &'a Chain,
        requirements: &'a [Requirement],
        scope: &'a StateSet,
        method: &'a Method,
    ) -> Self {
        Self {
            chain,
            requirements,
            scope,
            invariants: &[],
            method,
            search: None,
            uncertain: &[],
            gap: None,
        }
    }

    /// Looks for factors with which the chain meets all requirements.
    ///
    /// Fails on a bound of 0 or 1, on a long-run or reward bound without controls, and where a
    /// value cannot be computed.
    pub fn run(&self, settings: &Settings) -> Result<Repair> {
        let Self { chain, requirements, scope, invariants, method, search, uncertain, gap } = *self;
        let context =
            Context { chain, settings: &settings.within_limits(), tally: &Tally::default() };

        let mut checker = Checker::new(chain, &settings.checking(settings.epsilon));
        let goals =
            requirements.iter().map(|requirement| Goal::new(&mut checker, requirement, scope));
        let plan =
            Plan::new(chain, goals.collect::<Result<_>>()?, method)?.proving(uncertain, gap)?;

        let problem =
            Problem::new(context, &plan.space, &plan.goals, search::needs(plan.approach))?;
        let checks = Checks { context, requirements, invariants, scope, goals: &plan.goals };
        let before = Verdicts::before(&checks, checker, &problem.before)?;

        let proposal = search::propose(&plan, problem, &before.violating(), search)?;
        let confirmation = checks.confirm(&plan, &before, proposal)?;
        report::assemble(context, &plan, before, confirmation)
    }
}

/// [`Request::run`] with no invariants.
pub fn repair(
    chain: &Chain,
    requirements: &[Requirement],
    scope: &StateSet,
    method: &Method,
    settings: &Settings,
) -> Result<Repair> {
    Request::new(chain, requirements, scope, method).run(settings)
}

/// Whether all `states` meet `requirement` on `chain`, error bound included.
///
/// Fails where a value cannot be computed.
pub fn holds(
    chain: &Chain,
    requirement: &Requirement,
    states: &StateSet,
    settings: &Settings,
) -> Result<bool> {
    let mut checker = Checker::new(chain, &settings.checking(settings.epsilon));
    Ok(checker.judge(requirement, states)?.met == *states)
}
