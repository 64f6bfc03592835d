//! Algorithm 1 of Tati and Siegle (2016): rate reduction for `P<=b [ Φ U<=t Ψ ]`.
//!
//! Its two opening tests, for no movable state and for no need, are `without_search`.

use smc_core::{Class, Reduction};

use super::proposal::Proposal;
use super::reduced::Reduced;
use crate::error::Result;
use crate::result::Approach;

/// `chain` is the reduced chain of Definition 2.5, with i = 1 and k = 1.
pub(super) fn run(mut chain: Reduced<'_, '_>) -> Result<Proposal> {
    // The paper has this loop twice: i for gototarget, and then k for gobothways.
    for (factor, class) in [(Reduction::I, Class::GoToTarget), (Reduction::K, Class::GoBothWays)] {
        let states = chain.focus_on(class);
        // For the current factor, check all states of the class, and take s_h, the highest.
        while let Some(highest) = chain.worst_violator(&states)? {
            // Apply BSM to s_h. With the factor at 0, no state of the class reaches the target.
            let at_zero = chain.score_of_probability(0.0);
            if !chain.reduce(factor, highest, &states, at_zero)? {
                // There always is a solution, but it lies below the precision.
                return Ok(chain.proposal(Approach::Algorithm1, false));
            }
        }
    }
    Ok(chain.proposal(Approach::Algorithm1, true))
}
