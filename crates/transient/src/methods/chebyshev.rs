//! A Chebyshev expansion on an ellipse, in about s·z + 7√z products where uniformisation takes z.
//!
//! Time is cut into slices, each with one [expansion](super::expansion). Its terms stay bounded for
//! eigenvalues in the ellipse with half-axes 1 and s: s = 0 gives Chebyshev's polynomials, and s = 1
//! uniformisation. The method starts narrow, and widens the ellipse when it sees the terms grow.

use smc_core::{ErrorBound, ROUNDOFF};

use super::expansion::{Slice, Terms};
use super::flow::Flow;
use super::request::{FEW_STEPS, HARMLESS_ROUNDING, Request, Values};
use crate::Method;
use crate::kernel::Vector;

/// The share of the tolerance for cutting all sums. Further digits cost few products.
const TRUNCATION_SHARE: f64 = 1.0 / 40.0;

/// The share of the tolerance for the rounding errors of one slice of time.
const ROUNDING_SHARE: f64 = 1.0 / 10.0;

/// Where extrapolating would err by less than this many tolerances, it will soon end the move. A
/// narrower ellipse would only keep the terms from settling.
const NEARLY_MIXED: f64 = 1e4;

/// A tolerance below this share of the values is lost to cancellation.
const FINEST: f64 = 1e-13;

/// On a wider ellipse, uniformisation with its shortcuts is as fast.
const WIDEST: f64 = 0.8;

/// Early growth understates the later, and a second fresh start costs more than a wider ellipse.
const OVERSHOOT: f64 = 1.25;

/// The most terms in one slice of time, which bounds the memory for coefficients.
const MOST_TERMS: f64 = 1e6;

/// What is known about the ellipse that holds the eigenvalues.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Ellipse {
    /// The half-axis s that the last move began with.
    opening: f64,
}

impl Ellipse {
    /// About how many products `steps` steps take, by what is known so far.
    pub(super) fn products(self, steps: f64) -> f64 {
        products(if self.opening > WIDEST { 1.0 } else { self.opening }, steps)
    }
}

fn products(width: f64, steps: f64) -> f64 {
    width * steps + 7.0 * steps.sqrt()
}

/// How far a move had come when its budget ended.
pub(super) struct Paused {
    y: Vector,
    left: f64,
    error: f64,
    too_narrow: f64,
}

/// Goes on from `paused`, which must be of the same move, and leaves it there if the budget ends.
pub(super) fn advance(
    flow: &Flow<'_>,
    request: Request<'_>,
    ellipse: &mut Ellipse,
    paused: &mut Option<Paused>,
) -> Option<Values> {
    let steps = request.steps;
    let (most, mut scale) =
        (flow.scale(request.start, steps), flow.likely_scale(request.start, steps));
    // Uniformisation loses this share of each value, so large values need be no better here.
    let plain_rounding = steps * flow.operator.rounding();
    let allowed = |size: f64| request.allowed(size, plain_rounding.min(HARMLESS_ROUNDING));
    if ellipse.opening > WIDEST
        || allowed(most) < FINEST * scale && plain_rounding <= HARMLESS_ROUNDING
    {
        return None;
    }
    let last_product = flow.operator.products() as f64 + request.budget;
    let start = || Paused { y: flow.copy(request.start), left: steps, error: 0.0, too_narrow: 0.0 };
    let Paused { mut y, mut left, mut error, mut too_narrow } = paused.take().unwrap_or_else(start);
    let (mut terms, mut width, mut is_mixing) = (Terms::new(flow), ellipse.opening, false);
    while left > 0.0 {
        let slope_error = flow.slope(&y, &mut terms.current);
        let slope = terms.current.norm();
        scale = scale.max(y.norm());
        let expected = |row: usize| {
            let (now, slope) = (y.values()[row], terms.current.values()[row]);
            (now + left * slope).min(now * steps / (steps - left).max(1.0)).abs()
        };
        let size = if allowed(most) > request.tolerance { flow.least_asked(expected) } else { 0.0 };
        let tolerance = allowed(size).max(FINEST * scale);
        // The slope never grows, so it may show that nothing more will happen.
        if (slope + slope_error) * left <= tolerance * TRUNCATION_SHARE {
            error += (slope + slope_error) * left;
            break;
        }
        let rounding = tolerance * ROUNDING_SHARE;
        let by_memory = (MOST_TERMS / width).min(MOST_TERMS.powi(2) / 400.0);
        let longest = |slope: f64| {
            (rounding / (flow.operator.rounding() * slope)).sqrt().max(FEW_STEPS).min(by_memory)
        };
        // A steep slope cannot last, or the values would outgrow their scale.
        let slices = (left / longest(slope.min(scale / (steps - left).max(left)))).max(1.0);
        if flow.operator.products() as f64 + slices * products(width, left / slices) > last_product
        {
            ellipse.opening = width;
            *paused = (left < steps).then_some(Paused { y, left, error, too_narrow });
            return None;
        }
        // While a narrower ellipse may do for smoother values, slices stay short enough to try it.
        let until_next_trial = if width > 1.5 * too_narrow && !is_mixing {
            (12.0 / width).powi(2)
        } else {
            f64::INFINITY
        };
        let length = left / (left / longest(slope).min(until_next_trial)).floor().max(1.0);
        let slice = Slice {
            length,
            width,
            rounding,
            truncation: tolerance * TRUNCATION_SHARE * length / steps,
            spare: (tolerance - error - slope_error * left) / 2.0 * length / left,
            done: steps - left,
            steps,
        };
        match flow.operator.in_pool(|| terms.expand(slice)) {
            Ok(added) => {
                y.add(1.0, &terms.sum);
                // The last part covers the rounding of the slice's length.
                error += added + slope_error * length + ROUNDOFF * (y.norm() + 2.0 * left * slope);
                if left == steps {
                    ellipse.opening = width;
                }
                left -= length;
                is_mixing = left > 0.0
                    && terms.departure(terms.ratio()) * left * left <= NEARLY_MIXED * tolerance;
                if width > 1.5 * too_narrow && !is_mixing {
                    width = on_grid((width * 0.6).max(too_narrow * 1.25));
                }
            }
            Err(growth) => {
                too_narrow = if left == steps { 0.0 } else { width.max(growth / 2.0) };
                width = on_grid((width.atanh() + OVERSHOOT * growth).tanh().max(width * 1.15));
                if width > WIDEST {
                    ellipse.opening = width;
                    return None;
                }
            }
        }
        tracing::trace!(
            length,
            width,
            left,
            slope,
            error,
            products = flow.operator.products(),
            "slice"
        );
    }
    Some(Values { vector: y, bound: ErrorBound::new(error, 0.0), method: Method::Chebyshev })
}

/// Rounds up to where α and β are exact.
fn on_grid(width: f64) -> f64 {
    let grid = f64::from(1 << 30);
    (width * grid).ceil() / grid
}
