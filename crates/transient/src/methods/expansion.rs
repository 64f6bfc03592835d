//! The Chebyshev expansion over one slice of time.
//!
//! With w = y′(0), α = (1 + s)/2 and β = (1 − s)/2, let t₀ = w, α·t₁ = P·t₀ and
//! α·tₙ₊₁ = P·tₙ − β·tₙ₋₁, with 2β for n = 1. Then y(z) = y(0) + Σ bₙ(z)·tₙ, with the bₙ of [`Skellam`].
//!
//! The bound assumes nothing about eigenvalues. Cut after term N, the sum solves the equation up
//! to the residual β·b_{N+1}·t_N − α·b_N·t_{N+1}, and an error δₙ in step n adds bₙ·δₙ to that.
//! No row of exp(Qt) sums to more than 1, so the error is at most the residual's integral.
//!
//! Once the chain has mixed, each term is nearly μ times the last. Taking all later ones to be
//! just that is one more error in each step, which three terms in a row bound.

use smc_core::ROUNDOFF;

use super::flow::Flow;
use super::skellam::Skellam;
use crate::kernel::{FLUSHED, Step, Vector};

/// The first term at which to look for a common ratio. After a look in vain, the next is an eighth further on.
const FIRST_LOOK: usize = 16;

/// The errors of about this many steps linger in a term, and keep it from one ratio.
const BLUR: f64 = 4.0;

/// A stretch of time for one expansion, and the errors that it may add.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slice {
    pub(super) length: f64,
    pub(super) width: f64,
    pub(super) truncation: f64,
    pub(super) rounding: f64,
    /// What is left of the tolerance for extrapolating terms that are blurred by rounding.
    pub(super) spare: f64,
    /// How many of all `steps` lie before it.
    pub(super) done: f64,
    pub(super) steps: f64,
}

pub(super) struct Terms<'a> {
    flow: &'a Flow<'a>,
    pub(super) current: Vector,
    previous: Vector,
    pub(super) sum: Vector,
}

impl<'a> Terms<'a> {
    pub(super) fn new(flow: &'a Flow<'a>) -> Self {
        Self { flow, current: flow.zeros(), previous: flow.zeros(), sum: flow.zeros() }
    }

    /// The ratio of the last two terms' sizes.
    pub(super) fn ratio(&self) -> f64 {
        self.current.norm() / self.previous.norm()
    }

    /// A bound on how far the last term is from `ratio` times the one before.
    pub(super) fn departure(&self, ratio: f64) -> f64 {
        let pairs = self.current.values().iter().zip(self.previous.values());
        let gap = pairs.map(|(new, old)| (new - ratio * old).abs()).fold(0.0, f64::max);
        gap + 2.0 * ROUNDOFF * (gap + ratio * self.previous.norm())
    }

    /// Sums the expansion from t₀ = `current`, and gives its error. If the terms grow too fast,
    /// gives the logarithm of their growth in one step.
    pub(super) fn expand(&mut self, slice: Slice) -> Result<f64, f64> {
        let (up, down) = ((1.0 + slice.width) / 2.0, (1.0 - slice.width) / 2.0);
        let skellam = Skellam::new(slice.length, up, down);
        let Skellam { once, twice, rounding: weight_rounding } = &skellam;
        let step_rounding = self.flow.operator.rounding();
        self.previous.clear();
        self.sum.clear();
        let mut norms = vec![self.current.norm()];
        let (mut rounding, mut later) = (0.0, twice.iter().sum::<f64>());
        let (mut look, mut next_look) = (None, FIRST_LOOK);
        for n in 0..once.len() - 2 {
            let of_previous = if n == 1 { 2.0 * down } else { down };
            // Every third step has three new terms at hand, and adds them in one pass.
            let weights = (n % 3 == 1).then(|| [once[n - 1], once[n], once[n + 1]]);
            let step = Step {
                of_product: 1.0 / up,
                of_previous: -of_previous / up,
                weights,
                negligible: 0.0,
            };
            self.flow.operator.step(step, &self.current, &mut self.previous, &mut self.sum);
            std::mem::swap(&mut self.current, &mut self.previous);
            norms.push(self.current.norm());
            let before = if n > 0 { norms[n - 1] } else { 0.0 };
            let step_error = step_rounding * norms[n] + 3.0 * ROUNDOFF * before;
            rounding += twice[n] * step_error + once[n] * weight_rounding * norms[n];
            later -= twice[n];
            self.flow.report_progress(
                slice.done + slice.length * n as f64 / once.len() as f64,
                slice.steps,
            );

            let allowed = |exposure: f64| {
                slice.truncation + (BLUR * step_error * exposure).min(slice.spare).max(0.0)
            };
            // The sizes alone rule most looks out.
            if n % 3 == 1
                && n >= next_look
                && let ratio = self.ratio()
                && (norms[n] - ratio * before).abs() * later <= allowed(later)
            {
                (look, next_look) = (Some((ratio, self.departure(ratio))), n + n / 8);
            }
            // The sum now holds exactly the terms up to n.
            if n % 3 == 2 {
                let truncation = down * twice[n + 1] * norms[n] + up * twice[n] * norms[n + 1];
                if truncation <= slice.truncation {
                    return Ok(truncation + rounding);
                }
                if let Some((ratio, earlier)) = look.take() {
                    let departure = up * self.departure(ratio) + down * earlier / ratio;
                    let tail = Tail::new(&skellam, n, ratio);
                    let added = tail.exposure * departure + tail.truncation * norms[n];
                    if added <= allowed(tail.exposure) {
                        self.sum.add(tail.multiple, &self.previous);
                        let step_error = step_error + 3.0 * ROUNDOFF * norms[n] * ratio.max(1.0);
                        let weights_error = tail.multiple * weight_rounding * norms[n];
                        return Ok(added + rounding + tail.exposure * step_error + weights_error);
                    }
                }
                if rounding
                    > 4.0 * slice.rounding.max(step_rounding * norms[0] * slice.length.powi(2))
                {
                    break;
                }
            }
        }
        Err(growth(&norms).max(0.5 / slice.length.sqrt()))
    }
}

/// What the terms after some term add, if each is a ratio times the last. All is in units of that term.
struct Tail {
    multiple: f64,
    /// What an error of 1 in that step, and of the ratio's powers in the later ones, can add.
    exposure: f64,
    truncation: f64,
}

impl Tail {
    fn new(Skellam { once, twice, .. }: &Skellam, n: usize, ratio: f64) -> Self {
        let (mut multiple, mut exposure, mut power) = (0.0, twice[n], 1.0);
        let last = once.len() - 2;
        for m in n + 1..=last {
            power = if power > FLUSHED { power * ratio } else { 0.0 };
            multiple += once[m] * power;
            exposure += twice[m] * power;
        }
        let truncation = power * (twice[last + 1] + twice[last] * ratio) + 2.0 * FLUSHED * twice[n];
        Self { multiple, exposure, truncation }
    }
}

/// The logarithm of the growth in one step, over the last third of the terms.
fn growth(norms: &[f64]) -> f64 {
    let near = |end: usize| {
        norms[end.saturating_sub(3)..end].iter().copied().fold(f64::MIN_POSITIVE, f64::max)
    };
    let span = (norms.len() / 3).max(1);
    (near(norms.len()) / near(norms.len() - span)).ln() / span as f64
}
