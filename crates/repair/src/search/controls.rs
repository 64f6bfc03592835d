//! The search over a few controls: a repair, or else a proof that there is none.

use super::least_cost::least_cost;
use super::proof::{Verdict, refute};
use super::proposal::Proposal;
use super::ray::back_from;
use crate::error::Result;
use crate::problem::Problem;
use crate::result::{Approach, Outcome};

/// The cheapest factors that meet all goals, or else those that came closest.
pub(super) fn search(problem: &mut Problem<'_>, approach: Approach) -> Result<Proposal> {
    let best = least_cost(problem, None)?;
    Ok(Proposal::new(approach, best.factors, best.is_met, problem.goals))
}

/// As [`search`], but a failure is followed by an attempt to show that no factors are enough.
pub(super) fn search_and_prove(problem: &mut Problem<'_>) -> Result<Proposal> {
    let mut proposal = search(problem, Approach::Controls)?;
    if proposal.outcome == Outcome::Repaired {
        return Ok(proposal);
    }
    match refute(problem, proposal.factors)? {
        // The proof came upon factors that the search had missed.
        Verdict::Met(factors) => {
            proposal.outcome = Outcome::Repaired;
            proposal.factors = match factors[..] {
                [factor] => back_from(problem, factor)?,
                _ => least_cost(problem, Some(factors))?.factors,
            };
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
    Ok(proposal)
}
