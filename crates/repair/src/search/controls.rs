//! The search over a few controls: a repair, or else a proof that there is none.

use smc_regions::Limits;

use super::least_cost::{least_cost, polished};
use super::proof::{Verdict, cheapest, refute};
use super::proposal::Proposal;
use crate::error::Result;
use crate::problem::Problem;
use crate::result::{Approach, Outcome};

/// The cheapest factors that meet all goals, or else those that came closest.
pub(super) fn search(problem: &mut Problem<'_>, approach: Approach) -> Result<Proposal> {
    let best = least_cost(problem)?;
    Ok(Proposal::new(approach, best.factors, best.is_met, problem.goals))
}

/// As [`search`], but a failure is followed by an attempt to show that no factors are enough.
///
/// With a `gap`, that attempt goes on much longer, and a repair is proved to be nearly the cheapest.
pub(super) fn search_and_prove(problem: &mut Problem<'_>, gap: Option<f64>) -> Result<Proposal> {
    let mut proposal = search(problem, Approach::Controls)?;
    if proposal.outcome != Outcome::Repaired {
        let limits = if gap.is_some() { Limits::default() } else { problem.budget.proof_limits() };
        match refute(problem, proposal.factors, limits)? {
            // The proof came upon factors that the search had missed.
            Verdict::Met(factors) => {
                (proposal.outcome, proposal.factors) =
                    (Outcome::Repaired, polished(problem, factors)?);
            }
            Verdict::Unmet { closest, is_proved, limit, conflict } => {
                (proposal.factors, proposal.conflict) = (closest, conflict);
                if is_proved {
                    proposal.outcome = Outcome::Infeasible;
                }
                if let Some((goal, limit)) = limit {
                    proposal.claims[goal].limit = Some(limit);
                }
            }
        }
    }
    if let Some(gap) = gap.filter(|_| proposal.outcome == Outcome::Repaired) {
        let (least, stop) = cheapest(problem, &mut proposal.factors, gap)?;
        (proposal.proved.least_cost, proposal.proved.stop) = (Some(least), stop);
    }
    Ok(proposal)
}
