//! The choice of method for one strongly connected component.

use smc_core::{DoubleDouble, Estimate};

use crate::eliminate::Factors;
use crate::krylov::Krylov;
use crate::order::Order;
use crate::system::System;
use crate::two_level::Split;
use crate::{Error, Tolerance, certify};

/// An answer that misses its tolerance is still given, with its bound, if that is this narrow.
const USABLE: Tolerance = Tolerance { absolute: 1e-6, relative: 1e-6 };

/// What is asked of a component.
#[derive(Clone, Copy)]
pub(crate) enum Problem<'a> {
    /// The solution of `A x = b`, where `b` is not negative and some state leaks.
    Leaking(&'a [DoubleDouble]),
    /// The long-run average of a reward, as an estimate of one value, where no state leaks.
    Closed(&'a [f64]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    CheapElimination,
    Iteration,
    TwoLevels,
    Elimination,
}

/// Tries the methods in turn, until one meets the tolerance.
pub(crate) fn solve(
    system: &System,
    problem: Problem<'_>,
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    use Method::*;
    let (mut best, mut was_cheap) = (None::<Estimate>, false);
    for method in [CheapElimination, Iteration, TwoLevels, Elimination] {
        let is_worth_trying = match (method, &best) {
            (_, Some(best)) if tolerance.excess(best) <= 1.0 => break,
            // Stiffness cannot harm it, and on a small or thin component it is also the fastest.
            (CheapElimination, _) => true,
            // Elimination refines its own solutions, but not its averages.
            (Iteration, _) => !was_cheap || matches!(problem, Problem::Closed(_)),
            // Iteration cannot cross between parts that only slow transitions join.
            (TwoLevels, _) => !was_cheap,
            // It may take minutes, and the 16th digit of 1e15 is not worth that.
            (Elimination, Some(best)) if is_usable(best) && tolerance.is_met_to_scale(best) => {
                false
            }
            (Elimination, _) => !was_cheap,
        };
        if is_worth_trying && let Some(answer) = method.solve(system, problem, tolerance) {
            was_cheap |= method == CheapElimination;
            best = better(best, Some(answer), tolerance);
        }
    }
    match best {
        Some(best) if best.values.iter().any(|value| value.is_infinite()) => Err(Error::Overflow),
        Some(best) if is_usable(&best) || tolerance.excess(&best) <= 1.0 => Ok(best),
        _ => Err(Error::Unsolved { states: system.len() }),
    }
}

impl Method {
    /// `None` if it does not apply, or proves no bound.
    pub(crate) fn solve(
        self,
        system: &System,
        problem: Problem<'_>,
        tolerance: Tolerance,
    ) -> Option<Estimate> {
        match self {
            Self::CheapElimination => eliminate(system, Order::cheap(system)?, problem, tolerance),
            Self::Elimination => eliminate(system, Order::affordable(system)?, problem, tolerance),
            Self::Iteration => iterate(system, problem, tolerance, |scale, coupling| {
                Krylov::new(system, scale, coupling)
            }),
            Self::TwoLevels => {
                let split = Split::new(system)?;
                iterate(system, problem, tolerance, |scale, coupling| {
                    split.corrector(scale, coupling)
                })
            }
        }
    }
}

fn eliminate(
    system: &System,
    order: Order,
    problem: Problem<'_>,
    tolerance: Tolerance,
) -> Option<Estimate> {
    let factors = Factors::new(system, order);
    let bounded = |values| Estimate::within(values, factors.error());
    match problem {
        Problem::Closed(reward) => Some(bounded(vec![factors.average(reward)])),
        Problem::Leaking(b) => {
            let direct = bounded(factors.solve(&b.iter().map(|b| b.round()).collect::<Vec<_>>()));
            if tolerance.excess(&direct) <= 1.0 {
                return Some(direct);
            }
            let refined = certify::solve(system, b, Some(&direct), tolerance, |_| &factors);
            better(Some(direct), refined, tolerance)
        }
    }
}

fn iterate<C: certify::Corrector>(
    system: &System,
    problem: Problem<'_>,
    tolerance: Tolerance,
    corrector_for: impl Fn(&[f64], f64) -> C,
) -> Option<Estimate> {
    match problem {
        Problem::Closed(reward) => Some(certify::average(system, reward, tolerance, corrector_for)),
        Problem::Leaking(b) => {
            certify::solve(system, b, None, tolerance, |scale| corrector_for(scale, 0.0))
        }
    }
}

fn is_usable(estimate: &Estimate) -> bool {
    USABLE.excess(estimate) <= 1.0
}

fn better(a: Option<Estimate>, b: Option<Estimate>, tolerance: Tolerance) -> Option<Estimate> {
    // A bound too wide to use must not win by coming closer to a tolerance that neither meets.
    let rank = |estimate: &Estimate| (!is_usable(estimate), tolerance.excess(estimate).to_bits());
    a.into_iter().chain(b).min_by_key(rank)
}
