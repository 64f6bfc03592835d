//! What slowing or speeding up single transitions could reach at best.

use smc_core::{Enclosure, Estimate, ParametricChain, StateSet};
use transient::Resolution;

use crate::budget::OPTIONAL_WORK;
use crate::error::Result;
use crate::goal::Goal;
use crate::problem::Context;
use crate::result::Prospect;

/// The steps that a first bound cuts time into.
const FIRST_STEPS: f64 = 200.0;

/// The multiplications for tightening a bound, or for a hint.
const TIGHTENING_WORK: f64 = OPTIONAL_WORK / 2.0;

/// The bound W on each state's value when every transition may take any of the `factors`.
///
/// It is tightened until it settles for `states`. Gives `None` if even a first one exceeds `work`.
pub(super) fn best_possible(
    context: Context<'_>,
    goal: &Goal,
    states: &StateSet,
    factors: Enclosure,
    work: f64,
) -> Result<Option<Estimate>> {
    let _span = tracing::info_span!("prove").entered();
    let fixed = ParametricChain::new(context.chain, 0, |_, _| None);
    let range = |&rate: &f64| Enclosure::between(factors.low() * rate, factors.high() * rate);
    let rates: Vec<_> = context.chain.rates().table().iter().map(range).collect();
    let envelope = |steps, work| -> Result<_> {
        let (best, resolution) = (goal.bound.best(), Resolution { steps, work });
        let found = smc_regions::envelope(&fixed, &goal.question, &rates, best, resolution)?;
        Ok(found.map(|found| (found.estimate, found.steps)))
    };
    if !goal.is_provable() {
        return Ok(None);
    }
    let Some((mut best, mut steps)) = envelope(FIRST_STEPS, work)? else {
        return Ok(None);
    };
    while steps > 0.0
        && let Some((finer, more)) = envelope(4.0 * steps, TIGHTENING_WORK)?
    {
        let change = states
            .iter()
            .map(|state| (finer.values[state] - best.values[state]).abs())
            .fold(0.0, f64::max);
        (best, steps) = (finer, more);
        if change <= goal.bound.tolerance(1e-4) {
            break;
        }
    }
    Ok(Some(best))
}

/// Whether slowing single transitions could help the `violators`, if that is quick to tell.
pub(crate) fn prospect(
    context: Context<'_>,
    goal: &Goal,
    violators: &StateSet,
) -> Result<Prospect> {
    let states = violators & &goal.undecided;
    if states.is_empty() {
        return Ok(Prospect::CannotHelp);
    }
    let Some(best) = best_possible(context, goal, &states, Enclosure::UNIT, TIGHTENING_WORK)?
    else {
        return Ok(Prospect::Unknown);
    };
    Ok(match goal.bound.surely_missed(&best, &states).count() {
        0 => Prospect::MayHelp,
        hopeless if hopeless == states.count() => Prospect::CannotHelp,
        _ => Prospect::MayHelpSome,
    })
}
