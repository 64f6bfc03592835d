//! Algorithm 2 of Tati and Siegle (2016): rate reduction for `P>=b [ Φ U<=t Ψ ]`.
//!
//! Its two opening tests, for no movable state and for no need, are `without_search`. Where the
//! paper returns *fail*, this also says why, and gives the j that mends all that can be mended.

use smc_core::{Class, Reduction};

use super::proposal::Proposal;
use super::reduced::Reduced;
use crate::error::Result;
use crate::result::{Approach, Outcome};

/// `chain` is the reduced chain of Definition 2.5, with j = 1.
pub(super) fn run(mut chain: Reduced<'_, '_>) -> Result<Proposal> {
    let (all, bound) = (chain.focus_on(Class::GoBothWays), chain.bound());
    // Every value falls with j, so those at j = 0 tell for which states BSM will find a solution.
    let limits = chain.limits(Reduction::J, &all)?;
    let states = &bound.surely_met(&limits, &all) | &chain.met_before(&all);

    // For the current j, check all states of gobothways, and take s_l, the lowest.
    while let Some(lowest) = chain.worst_violator(&states)? {
        // Apply BSM to s_l.
        if !chain.reduce(Reduction::J, lowest, &states, bound.score(&limits, &states))? {
            break;
        }
    }
    // If a solution was found for all, return j.
    let is_found = chain.worst_violator(&states)?.is_none();
    if is_found && states == all {
        return Ok(chain.proposal(Approach::Algorithm2, true));
    }

    // Fail.
    let mut failure = chain.proposal(Approach::Algorithm2, false);
    if !bound.surely_missed(&limits, &all).is_empty() {
        failure.outcome = Outcome::Infeasible;
    }
    failure.claims[0].limit =
        bound.worst(&limits, &all).map(|state| bound.optimistic(&limits, state));
    if is_found {
        failure.claims[0].mended = states;
    }
    Ok(failure)
}
