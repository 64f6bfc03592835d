//! Which method takes each move through time.
//!
//! What the expansion costs, and whether uniformisation can stop early, shows only once they run.
//! So the methods race: each gets a budget in turn, and the budgets grow until one ends.

use smc_core::{ErrorBound, ROUNDOFF};

use super::chebyshev::{self, Ellipse};
use super::flow::Flow;
use super::request::{FEW_STEPS, HARMLESS_ROUNDING, Request, Values};
use super::squaring;
use super::uniformisation::{self, Shortcuts};
use crate::kernel::FLUSHED;
use crate::{Error, Method, Options, Strategy};

/// Beyond this many expected steps, even 32 digits do not give a useful bound.
const MOST_STEPS: f64 = 1e20;

/// About a second's multiplications.
const SECOND: f64 = 2e9;

/// By how much the budget grows in each round of the race.
const GROWTH: f64 = 4.0;

/// The share of each round's budget for an early stop, which seldom comes but then saves nearly all.
const EARLY_STOP_SHARE: f64 = 1.0 / 16.0;

/// The bounds are summed in doubles too. This share covers that many times over.
const ROUNDING_OF_BOUNDS: f64 = 1e-4;

/// Chooses a method for each move, and remembers what it learns about the chain.
#[derive(Debug, Clone)]
pub(crate) struct Driver {
    pub(crate) options: Options,
    ellipse: Ellipse,
}

impl Driver {
    pub(crate) fn new(options: Options) -> Self {
        Self { options, ellipse: Ellipse::default() }
    }

    /// Moves `from` on by `time`, adding at most `tolerance` to its error where doubles allow.
    pub(crate) fn advance(
        &mut self,
        flow: &Flow<'_>,
        from: &Values,
        time: f64,
        tolerance: f64,
    ) -> Result<Values, Error> {
        if time == 0.0 {
            return Ok(Values { vector: flow.copy(&from.vector), ..*from });
        }
        let (steps, budget) =
            (flow.rate * time, self.options.max_work as f64 / flow.product_cost());
        let request = Request { start: &from.vector, time, steps, tolerance, budget };
        let found = (steps <= MOST_STEPS).then(|| self.choose(flow, request)).flatten();
        let Values { vector, bound, method } =
            found.ok_or(Error::TooMuchWork { steps, states: flow.unscaled.shape.rows })?;
        if vector.norm().is_infinite() {
            return Err(Error::Value(f64::INFINITY));
        }
        let margin = 1.0 + ROUNDING_OF_BOUNDS;
        // A rate or a reward may have underflowed when it was scaled.
        let bound = ErrorBound::new(margin * bound.absolute() + FLUSHED, margin * bound.relative());
        // The flow is monotone and no row sum exceeds 1, so neither kind of error grows.
        let inherited = match flow.keeps_sign(&from.vector) {
            true => from.bound,
            false => ErrorBound::new(from.largest_error(), 0.0),
        };
        Ok(Values { vector, bound: bound.after(inherited), method })
    }

    fn choose(&mut self, flow: &Flow<'_>, request: Request<'_>) -> Option<Values> {
        match self.options.strategy {
            Strategy::Uniformisation => uniformisation::advance(flow, request, Shortcuts::None),
            Strategy::Chebyshev => chebyshev::advance(flow, request, &mut self.ellipse, &mut None),
            Strategy::Squaring => squaring::advance(flow, request),
            Strategy::Auto if request.steps <= FEW_STEPS => {
                uniformisation::advance(flow, request, Shortcuts::All)
            }
            Strategy::Auto => {
                let first = self.race(flow, request)?;
                Some(sharpen(flow, request, &first).unwrap_or(first))
            }
        }
    }

    /// The answer of the method that takes the fewest products, to within a small multiple.
    fn race(&mut self, flow: &Flow<'_>, request: Request<'_>) -> Option<Values> {
        let (steps, dense) = (request.steps, squaring::products(flow, request.steps));
        // These two always end, and no other method is worth more than they take.
        let sure = dense.min(uniformisation::products(steps));
        let (mut budget, mut paused) = (Ellipse::default().products(steps), None);
        loop {
            budget *= GROWTH;
            let expanded = chebyshev::advance(
                flow,
                request.within(budget.min(sure)),
                &mut self.ellipse,
                &mut paused,
            );
            let cheapest = dense.min(self.ellipse.products(steps));
            if expanded.is_some() {
                return expanded;
            } else if cheapest.min(sure) > request.budget {
                // Nothing will end within the limit, but an early stop gets a second to show.
                let second = request.within(SECOND / flow.product_cost());
                return uniformisation::advance(flow, second, Shortcuts::All);
            } else if dense <= budget.min(sure).min(request.budget) {
                return squaring::advance(flow, request);
            } else if budget >= sure.min(request.budget)
                || cheapest >= uniformisation::products(steps)
            {
                return uniformisation::advance(flow, request, Shortcuts::All);
            }
            let early = request.within(EARLY_STOP_SHARE * budget);
            if let Some(stopped) = uniformisation::advance(flow, early, Shortcuts::All) {
                return Some(stopped);
            }
        }
    }
}

/// A better answer than `first`, if that misses the tolerance and another method can mend why.
fn sharpen(flow: &Flow<'_>, request: Request<'_>, first: &Values) -> Option<Values> {
    let Request { steps, tolerance, .. } = request;
    let rounds_too_much = steps * flow.operator.rounding() > HARMLESS_ROUNDING;
    let least = || flow.least_asked(|row| first.vector.values()[row].abs());
    if first.largest_error() <= tolerance
        || first.method == Method::Squaring
        || first.largest_error() <= request.allowed(least(), HARMLESS_ROUNDING)
    {
        return None;
    }
    // Only 32 digits stand up to very many steps.
    let dense = request.within(5.0 * SECOND / flow.product_cost());
    let sharper = rounds_too_much.then(|| squaring::advance(flow, dense)).flatten();
    // The expansion subtracts, so only uniformisation keeps the digits of tiny values.
    let lacks_digits = first.method == Method::Chebyshev
        && (!rounds_too_much || tolerance <= ROUNDOFF * first.vector.norm());
    let hope = if steps > request.budget { SECOND / flow.product_cost() } else { request.budget };
    let plain = || uniformisation::advance(flow, request.within(hope), Shortcuts::All);
    sharper.or_else(|| lacks_digits.then(plain).flatten())
}
