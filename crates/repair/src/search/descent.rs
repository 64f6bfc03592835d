//! A descent over one factor for each transition.
//!
//! Most best factors are at an end of their range, and derivatives differ by many orders of magnitude. So
//! the descent uses their signs only, with a step of its own for each transition that grows
//! while the sign holds (Rprop: Riedmiller and Braun, 1993). Parallel transitions share a factor,
//! which is kept with the first of them.

use csl::Checker;
use rustc_hash::FxHashMap;
use smc_core::{Chain, Enclosure, Estimate, ParametricChain};

use super::crossing::COARSE;
use crate::bound::Score;
use crate::budget::Budget;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::factors::{short_decimal, typed};
use crate::goal::{Goal, score};
use crate::problem::Context;

/// The relative precision of each factor: more digits would only lengthen the list.
pub(super) const PRECISION: f64 = 1e-3;

/// The logarithm of the first step, and of the largest.
const FIRST_STEP: f32 = 1.4;
const LARGEST_STEP: f32 = 3.5;

/// A descent ends after this many rounds without a better point.
const PATIENCE: usize = 15;

/// Transitions that together promise less than this share of the gain are left alone.
const NEGLIGIBLE: f64 = 1e-3;

/// The chain with `factors` on its transitions, and the factors that the result takes.
pub(crate) fn scaled(chain: &Chain, factors: &[f64]) -> (ParametricChain, Vec<f64>) {
    // Equal factors form one group, which lets the kernel share their rates.
    let mut groups = FxHashMap::default();
    let mut levels = Vec::new();
    for &factor in factors.iter().filter(|&&factor| factor != 1.0) {
        groups.entry(factor.to_bits()).or_insert_with(|| {
            levels.push(factor);
            levels.len() - 1
        });
    }
    let (graph, mut first) = (chain.graph(), 0);
    let parametric = ParametricChain::new(chain, levels.len(), |source, transition| {
        if transition == graph.row(source).start || graph.target(transition) != graph.target(first)
        {
            first = transition;
        }
        (factors[first] != 1.0).then(|| groups[&factors[first].to_bits()])
    });
    let constants = std::iter::repeat_n(1.0, parametric.factors() - levels.len());
    (parametric, constants.chain(levels).collect())
}

/// Factors, and each goal's values with them.
#[derive(Debug, Clone)]
pub(super) struct Attempt {
    pub(super) factors: Vec<f64>,
    pub(super) estimates: Vec<Estimate>,
}

/// A chain whose transitions are being changed.
pub(super) struct Descent<'a> {
    pub(super) context: Context<'a>,
    /// Their movable states are those that are still being worked for.
    pub(super) goals: Vec<Goal>,
    /// The factors that a transition may take. All are above 0.
    pub(super) range: Enclosure,
    pub(super) budget: Budget,
}

impl Descent<'_> {
    pub(super) fn score(&self, attempt: &Attempt) -> Score {
        score(&self.goals, &attempt.estimates)
    }

    /// Evaluates `factors` to `tolerance`, and more finely if that leaves the bound open.
    pub(super) fn attempt(&self, factors: Vec<f64>, tolerance: f64) -> Result<Attempt> {
        let (parametric, levels) = scaled(self.context.chain, &factors);
        let mut evaluator = self.context.evaluator(&parametric, &self.goals, Needs::OneValue);
        let mut estimates = evaluator.estimates(&levels, tolerance)?;
        if score(&self.goals, &estimates).is_open() {
            estimates = evaluator.estimates(&levels, tolerance * 1e-4)?;
        }
        Ok(Attempt { factors, estimates })
    }

    /// The factors that slow every transition out of a movable state as far as is allowed.
    pub(super) fn first_steps(&self) -> Vec<f64> {
        let graph = self.context.chain.graph();
        let mut factors = vec![1.0; graph.transitions()];
        for source in self.goals.iter().flat_map(|goal| goal.movable.iter()) {
            let targets = graph.successors(source).iter().map(|&target| target as usize);
            targets
                .for_each(|target| factors[graph.between(source, target).start] = self.range.low());
        }
        factors
    }

    /// The derivative of a soft maximum of the excesses by each factor.
    pub(super) fn slopes(&self, attempt: &Attempt) -> Result<Vec<f64>> {
        let (parametric, levels) = scaled(self.context.chain, &attempt.factors);
        // Between the jumps of a nested operator, its states stay as they are here.
        let (chain, settings) = (parametric.at(&typed(&levels)?)?, self.context.settings);
        let mut checker = Checker::new(&chain, &settings.checking(settings.epsilon));
        let held =
            self.goals.iter().map(|goal| goal.held(&mut checker)).collect::<Result<Vec<_>>>()?;
        let mut evaluator = self.context.evaluator(&parametric, &held, Needs::TransitionGradients);
        // The nearer the bound, the more only the very worst states count.
        let worst = self.score(attempt).excess;
        let sharpness = 4.0 / worst.abs().clamp(1e-4, 1.0);
        let mut slopes = vec![0.0; attempt.factors.len()];
        for (index, (goal, estimate)) in held.iter().zip(&attempt.estimates).enumerate() {
            let mut weights = vec![0.0; self.context.chain.states()];
            for state in goal.movable.iter() {
                let value = estimate.values[state].max(estimate.absolute);
                weights[state] = (sharpness * (goal.bound.excess(estimate.values[state]) - worst))
                    .exp()
                    * goal.bound.slope(value);
            }
            let precision = self.budget.gradient_precision;
            evaluator.add_transition_slopes(
                (index, &weights),
                &levels,
                estimate,
                precision,
                &mut slopes,
            )?;
        }
        let (graph, rates) = (self.context.chain.graph(), self.context.chain.rates());
        for source in 0..graph.states() {
            let mut first = graph.row(source).start;
            for parallel in graph.successors(source).chunk_by(|a, b| a == b) {
                let all = first..first + parallel.len();
                slopes[first] = all
                    .map(|transition| {
                        std::mem::take(&mut slopes[transition]) * rates.rate(transition)
                    })
                    .sum();
                first += parallel.len();
            }
        }
        Ok(slopes)
    }

    /// The best attempt on a way down from `start`. On a large chain it ends once the goals hold.
    pub(super) fn descend(&self, start: Attempt) -> Result<Attempt> {
        let mut steps = vec![0.0_f32; start.factors.len()];
        let (mut best, mut now, mut idle) = (start.clone(), start, 0);
        for round in 0.. {
            let is_thorough = round > 0 && self.budget.is_ample;
            let reached = self.score(&best);
            // A wide margin lets the list of changes shrink, but is not worth waiting for.
            let is_enough = reached.is_met() && (!is_thorough || reached.excess < -3.0);
            if is_enough
                || idle >= PATIENCE
                || round >= self.budget.descent_rounds
                || !adapt(&mut steps, &self.slopes(&now)?, &now.factors, self.range)
            {
                break;
            }
            idle += 1;
            let tolerance = if is_thorough { COARSE / 100.0 } else { COARSE };
            now = self.attempt(self.stepped(&now.factors, &steps), tolerance)?;
            let excess = self.score(&now).excess;
            tracing::debug!(round, excess, "stepped");
            if excess < reached.excess {
                idle *= usize::from(excess > reached.excess - 1e-6);
                best = now.clone();
            }
        }
        Ok(best)
    }

    fn stepped(&self, factors: &[f64], steps: &[f32]) -> Vec<f64> {
        let mut known = FxHashMap::default();
        let step = |(&factor, &step): (&f64, &f32)| match step {
            0.0 => factor,
            _ => *known.entry((factor.to_bits(), step.to_bits())).or_insert_with(|| {
                short_decimal(factor * f64::from(step).exp(), PRECISION)
                    .clamp(self.range.low(), self.range.high())
            }),
        };
        factors.iter().zip(steps).map(step).collect()
    }

    /// The end of a descent from `start`, unless `best` is better.
    pub(super) fn better_from(&self, start: Vec<f64>, best: Attempt) -> Result<Attempt> {
        let other = self.descend(self.attempt(start, COARSE)?)?;
        Ok(if self.score(&other).excess < self.score(&best).excess { other } else { best })
    }
}

/// Sets each step against its slope: longer if it keeps its sign, shorter if it turns. A step
/// that rests is 0. Gives whether anything moves.
fn adapt(steps: &mut [f32], slopes: &[f64], factors: &[f64], range: Enclosure) -> bool {
    let gain = |(&slope, &factor): (&f64, &f64)| {
        slope * (factor - if slope > 0.0 { range.low() } else { range.high() })
    };
    let gains = || slopes.iter().zip(factors).map(gain);
    let least =
        NEGLIGIBLE * gains().sum::<f64>() / gains().filter(|&gain| gain > 0.0).count() as f64;
    for ((step, slope), gain) in steps.iter_mut().zip(slopes).zip(gains()) {
        let direction = -slope.signum() as f32;
        *step = match *step * direction {
            _ if gain <= 0.0 || gain < least || gain.is_nan() => 0.0,
            0.0 => direction * FIRST_STEP,
            same if same > 0.0 => direction * (same * 1.3).min(LARGEST_STEP),
            _ => *step * -0.5,
        };
    }
    steps.iter().any(|step| f64::from(step.abs()) > PRECISION / 4.0)
}
