//! The ways to confirm a repair, the most independent of its search first.

use csl::Effort;
use smc_core::{Chain, Enclosure, ParametricChain, StateSet};
use transient::{Method, Options, Resolution, Strategy};

use crate::budget::LINEAR;
use crate::error::Result;
use crate::goal::Goal;
use crate::problem::Context;

/// An independent check may always take this many multiplications, and else half those of the search.
const AFFORDABLE: f64 = 1e9;

/// An entry of value iteration takes as long as this many multiplications.
const ITERATION_COST: f64 = 10.0;

/// The options of each route. All but the last share no shortcut with the search.
pub(crate) fn routes(Context { settings, tally, .. }: Context<'_>) -> Vec<Options> {
    let own = settings.transient;
    let independent = |(strategy, method): (Strategy, Method)| {
        let mut options = own;
        options.strategy = strategy;
        options.max_work =
            own.max_work.min(AFFORDABLE.max(tally.multiplications.get() / 2.0) as u64);
        let was_used = tally.methods.borrow().contains(&method.name());
        // The plain sum has no shortcut to share.
        (strategy == Strategy::Uniformisation || !was_used).then_some(options)
    };
    let candidates = [
        (Strategy::Uniformisation, Method::Uniformisation),
        (Strategy::Squaring, Method::Squaring),
        (Strategy::Chebyshev, Method::Chebyshev),
    ];
    let candidates = candidates.into_iter().filter(|_| own.strategy != Strategy::Uniformisation);
    candidates.filter_map(independent).chain([own]).collect()
}

/// The methods behind one goal's last check, and whether they are independent of the search.
pub(crate) fn methods(
    context: Context<'_>,
    route: Options,
    effort: &Effort,
) -> (Vec<&'static str>, bool) {
    let is_own = route == context.settings.transient && route.strategy != Strategy::Uniformisation;
    let name = |&method: &&'static str| match method == Method::Uniformisation.name() && is_own {
        true => "uniformisation with shortcuts",
        false => method,
    };
    let is_independent = effort.methods.iter().all(|&method| method != LINEAR && !is_own);
    (effort.methods.iter().map(name).collect(), is_independent)
}

/// Whether `states` meet an untimed goal on `chain`, if value iteration can tell at little cost.
///
/// It shares nothing with the linear solvers, and each sweep leaves a sound bound.
pub(crate) fn by_value_iteration(
    chain: &Chain,
    goal: &Goal,
    states: &StateSet,
) -> Result<Option<bool>> {
    let fixed = ParametricChain::new(chain, 0, |_, _| None);
    let rates: Vec<_> = chain.rates().table().iter().copied().map(Enclosure::point).collect();
    let resolution = Resolution { steps: 0.0, work: AFFORDABLE / ITERATION_COST };
    let (bound, states) = (goal.bound, states & &goal.undecided);
    let envelope = |extreme| match goal.is_provable() {
        true => smc_regions::envelope(&fixed, &goal.question, &rates, extreme, resolution),
        false => Ok(None),
    };
    if envelope(bound.worst_way())?
        .is_some_and(|found| bound.surely_met(&found.estimate, &states) == states)
    {
        return Ok(Some(true));
    }
    // A tie counts as equal, which no bound can refute.
    let is_refuted = envelope(bound.best())?
        .is_some_and(|found| bound.score(&found.estimate, &states).low() > 1e-9);
    Ok(is_refuted.then_some(false))
}
