//! Uniformisation: y = Σ P(N = n) Pⁿ y₀ + Σ P(N > n) Pⁿ c, with N Poisson distributed.
//!
//! With data of one sign nothing is subtracted, so rounding errors are relative and tiny values
//! keep their digits. No row of P sums to more than 1, which gives two sound shortcuts: all later
//! terms together are at most ‖Pⁿx‖ times their weights, and the same holds for any part of Pⁿx
//! that is set to 0. Pⁿc is the chance of arriving at exactly step n, so it often is a narrow
//! front, and soon dies out. A third shortcut is the [`geometric_tail`](super::geometric_tail).

use smc_core::{ErrorBound, ROUNDOFF};

use super::flow::Flow;
use super::geometric_tail::Decay;
use super::poisson::Poisson;
use super::request::{Request, Values};
use crate::Method;
use crate::kernel::{Step, Vector};

/// Whether to use the shortcuts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortcuts {
    None,
    All,
}

/// Which of the two sums, as the position of its weights in [`Poisson::at`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sum {
    Start = 0,
    Source = 1,
}

/// Cutting the sums may take this share of the tolerance. Further digits cost few steps.
const TRUNCATION_SHARE: f64 = 1.0 / 100.0;

/// The first step at which to look at the terms' decay. Each later look is a quarter further on.
const FIRST_LOOK: u64 = 128;

/// About how many products a sum takes without shortcuts.
pub(super) fn products(steps: f64) -> f64 {
    steps + 7.0 * steps.sqrt()
}

pub(super) fn advance(
    flow: &Flow<'_>,
    request: Request<'_>,
    shortcuts: Shortcuts,
) -> Option<Values> {
    let sums = f64::from(request.start.norm() > 0.0) + f64::from(flow.gross_gain() > 0.0);
    let request = match shortcuts {
        Shortcuts::All => request,
        Shortcuts::None if sums * products(request.steps) > request.budget => return None,
        Shortcuts::None => Request { budget: f64::INFINITY, ..request },
    };
    let (poisson, keeps_sign) =
        (Poisson::new(request.steps, request.budget), flow.keeps_sign(request.start));
    let mut series = Series {
        flow,
        request,
        shortcuts,
        poisson,
        keeps_sign,
        sum: flow.zeros(),
        absolute: 0.0,
        tail_error: 0.0,
        longest: 0.0,
    };
    if request.start.norm() > 0.0 {
        series.add(request.start.clone(), Sum::Start)?;
    }
    if let Some(source) = flow.source() {
        series.add(source, Sum::Source)?;
    }
    let Series { mut sum, mut absolute, tail_error, longest, poisson, .. } = series;
    sum.edit(|_| {});
    let mut relative =
        ((longest + 2.0) * (flow.operator.rounding() + ROUNDOFF) + poisson.rounding() + tail_error)
            .exp_m1();
    absolute *= 1.0 + relative;
    if !keeps_sign {
        absolute += std::mem::take(&mut relative)
            * (request.start.norm() + longest.min(request.steps) * flow.gross_gain());
    }
    let bound = ErrorBound::new(absolute, relative);
    Some(Values { vector: sum, bound, method: Method::Uniformisation })
}

struct Series<'a> {
    flow: &'a Flow<'a>,
    request: Request<'a>,
    shortcuts: Shortcuts,
    poisson: Poisson,
    keeps_sign: bool,
    sum: Vector,
    absolute: f64,
    /// The relative error of a geometric tail.
    tail_error: f64,
    /// The most steps that a sum took.
    longest: f64,
}

impl Series<'_> {
    fn add(&mut self, x: Vector, which: Sum) -> Option<()> {
        let (operator, next) = (&self.flow.operator, self.flow.zeros());
        operator.in_pool(|| self.add_terms(x, next, which))
    }

    fn add_terms(&mut self, mut x: Vector, mut next: Vector, which: Sum) -> Option<()> {
        let Request { steps, budget, tolerance, .. } = self.request;
        let (first_norm, allowed) = (x.norm(), tolerance * TRUNCATION_SHARE);
        // What an error of 1 in every step could add to the sum.
        let exposure =
            (steps + 20.0 * steps.sqrt() + 60.0) * if which == Sum::Source { steps } else { 1.0 };
        let negligible = if self.shortcuts == Shortcuts::None { 0.0 } else { allowed / exposure };

        let mut next_look = FIRST_LOOK;
        // Two steps at a time, since the sum can then take both terms in one pass.
        for n in (0..=budget as u64).step_by(2) {
            let [[weight, beyond], [next_weight, next_beyond]] = [n, n + 1]
                .map(|n| self.poisson.at(n))
                .map(|at| [at[which as usize], at[which as usize + 1]]);
            let (weights, weight_varies) =
                ([0.0, weight, next_weight], !self.poisson.is_above(n + 1));
            let step = Step {
                of_product: 1.0,
                of_previous: 0.0,
                weights: (weights != [0.0; 3]).then_some(weights),
                negligible,
            };
            let dropped = self.flow.operator.step(step, &x, &mut next, &mut self.sum);
            self.absolute += dropped * beyond;
            // The diagonal is rounded after a subtraction. Once weights vary, that counts for all steps.
            self.longest =
                self.longest.max(n as f64 + 2.0).max(if weight_varies { steps } else { 0.0 });

            let neglected = Poisson::NEGLECTED * (1.0 + steps) * first_norm;
            let rest = next_beyond
                * if self.shortcuts == Shortcuts::None { first_norm } else { next.norm() };
            if rest <= allowed {
                self.absolute += rest + neglected;
                return Some(());
            }
            if n >= next_look
                && self.shortcuts == Shortcuts::All
                && self.keeps_sign
                && !weight_varies
            {
                next_look += next_look / 4;
                let rounding = self.flow.operator.rounding();
                if let Some(decay) = Decay::between(x.values(), next.values(), negligible, rounding)
                    && let Some(rest) = decay.rest(n as f64 + 1.0, steps, which == Sum::Source)
                    && let multiple = rest.low().midpoint(rest.high())
                    && let error = rest.radius(multiple)
                    && multiple.is_normal()
                    && (error <= (allowed / next.norm()).min(1e-8 * multiple) || decay.is_final)
                {
                    self.sum.add(multiple, &next);
                    self.absolute += 2.0 * (decay.ignored + dropped) * exposure + neglected;
                    self.tail_error = self.tail_error.max(error / multiple);
                    return Some(());
                }
            }
            self.flow.report_progress(n as f64, steps);
            self.absolute += self.flow.operator.step(
                Step { weights: None, ..step },
                &next,
                &mut x,
                &mut self.sum,
            ) * next_beyond;
            self.flow.report_progress(n as f64, steps);
        }
        None
    }
}
