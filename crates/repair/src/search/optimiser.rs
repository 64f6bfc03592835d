//! A local minimum of the cost or the excess over several controls, by sequential quadratic programming.
//!
//! The unknowns are the factors' logarithms, in which excesses are nearly linear, scaled so that
//! the cost starts with the curvature that the optimiser assumes. Each watched state is one smooth
//! constraint. A state that turns out to violate is watched too, and the optimiser runs again.

use std::cell::RefCell;

use slsqp::{Func, StopTols};
use smc_core::Estimate;

use crate::bound::Score;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::factors::short_decimal;
use crate::goal::score;
use crate::problem::Problem;
use crate::space::Space;

/// Without a floor, the optimiser tries no smaller factor.
pub(super) const SMALLEST_FACTOR: f64 = 1e-15;

/// The optimiser aims this far inside each bound, so that where it stops the bound holds.
const MARGIN: f64 = 2e-6;

/// The tolerance of each excess, well within the margin.
const TOLERANCE: f64 = MARGIN / 4.0;

/// How often a run is repeated with more watched states.
const ROUNDS: usize = 12;

/// The most evaluations in one run.
const EVALUATIONS: usize = 60;

/// A run ends when no factor is to move by more than this many times the gradients' precision.
const CONVERGED: f64 = 3.0;

/// The most Newton steps from where a run ends to where the bounds hold.
const CORRECTIONS: usize = 6;

/// What the optimiser minimises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// The cost, with every excess below 0.
    Cost,
    /// The largest excess, which is one more unknown.
    Excess,
}

/// A state whose excess is a constraint.
struct Watched {
    goal: usize,
    state: usize,
    /// Where its gradient by the factors' logarithms was last computed, and that gradient.
    gradient: Option<(Vec<f64>, Vec<f64>)>,
}

/// The best factors so far.
#[derive(Debug, Clone)]
pub(super) struct Best {
    pub(super) factors: Vec<f64>,
    pub(super) is_met: bool,
    /// Their cost if they meet all goals, and else their excess.
    pub(super) measure: f64,
}

impl Best {
    pub(super) fn new(space: &Space, factors: Vec<f64>, score: Score) -> Self {
        match score.is_met() {
            true => Self::met(space, factors),
            false => Self { factors, is_met: false, measure: score.excess },
        }
    }

    /// The mildest factors.
    pub(super) fn untouched(problem: &Problem<'_>) -> Self {
        Self::new(problem.space, problem.space.mildest(), problem.score_at_start())
    }

    pub(super) fn met(space: &Space, factors: Vec<f64>) -> Self {
        Self { measure: space.cost(&factors), factors, is_met: true }
    }

    /// `other` if it is cheaper, or nearer by more than the tolerance.
    pub(super) fn or_better(self, other: Self) -> Self {
        let margin = if self.is_met { 0.0 } else { TOLERANCE };
        let is_better = if self.is_met == other.is_met {
            other.measure < self.measure - margin
        } else {
            other.is_met
        };
        if is_better { other } else { self }
    }
}

pub(super) struct Optimiser<'a, 'p> {
    problem: &'a mut Problem<'p>,
    /// The controls that may move.
    members: &'a [usize],
    /// An unknown is its member's scale times the logarithm of its factor.
    scales: Vec<f64>,
    watched: Vec<Watched>,
    /// The last factors that were evaluated, and the values there.
    factors: Vec<f64>,
    estimates: Vec<Estimate>,
    pub(super) best: Best,
    /// The factors from which the optimiser last chose a direction.
    anchor: Option<Vec<f64>>,
    /// The optimiser cannot be told to stop, so once this is set its calls cost nothing.
    has_converged: bool,
    /// The optimiser's callbacks cannot fail, so a failure waits here.
    failure: Option<Error>,
}

impl<'a, 'p> Optimiser<'a, 'p> {
    pub(super) fn new(problem: &'a mut Problem<'p>, members: &'a [usize], best: Best) -> Self {
        let weights = || members.iter().map(|&member| problem.space.controls[member].weight());
        let dearest = weights().fold(f64::MIN_POSITIVE, f64::max);
        let mut optimiser = Self {
            members,
            scales: weights().map(|weight| (2.0 * (weight / dearest).max(1e-6)).sqrt()).collect(),
            watched: Vec::new(),
            factors: problem.space.mildest(),
            estimates: problem.start().to_vec(),
            best,
            anchor: None,
            has_converged: false,
            failure: None,
            problem,
        };
        optimiser.watch_worst(f64::NEG_INFINITY);
        optimiser
    }

    /// Runs the optimiser until it ends where all goals hold, or nothing is left to try.
    pub(super) fn descend(&mut self, aim: Aim, start: &[f64]) -> Result<()> {
        let mut start = start.to_vec();
        for _ in 0..ROUNDS {
            self.run(aim, &start)?;
            self.correct()?;
            let watched =
                self.watched.iter().map(|watched| self.excess(watched)).fold(0.0, f64::max);
            if score(self.problem.goals, &self.estimates).is_met() || !self.watch_worst(watched) {
                break;
            }
            start.clone_from(&self.factors);
        }
        Ok(())
    }

    /// Moves the shortest way to just inside the watched bounds, by the last gradients.
    ///
    /// The optimiser's line search stalls on rough gradients, but Newton's method does not mind them.
    fn correct(&mut self) -> Result<()> {
        let mut last_miss = 0.1;
        for _ in 0..CORRECTIONS {
            let gaps: Vec<f64> =
                self.watched.iter().map(|watched| self.excess(watched) + MARGIN).collect();
            let miss = gaps.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if miss.abs() < MARGIN / 2.0 || miss.abs() > last_miss {
                break;
            }
            last_miss = miss.abs();
            let start = self.unknowns(&self.factors);
            let (mut unknowns, ranges) = (start.clone(), self.ranges());
            // Projects onto each linearised bound in turn. With room to spare, the nearest is approached.
            for (watched, &gap) in self.watched.iter().zip(&gaps).cycle().take(200 * gaps.len()) {
                let Some((_, slopes)) = &watched.gradient else {
                    continue;
                };
                let slopes = || slopes.iter().zip(&self.scales).map(|(slope, scale)| slope / scale);
                let over = gap
                    + slopes()
                        .zip(unknowns.iter().zip(&start))
                        .map(|(slope, (now, start))| slope * (now - start))
                        .sum::<f64>();
                let length: f64 = slopes().map(|slope| slope * slope).sum();
                if (over > 0.0 || gap == miss) && length > 0.0 {
                    for ((unknown, slope), range) in unknowns.iter_mut().zip(slopes()).zip(&ranges)
                    {
                        *unknown = (*unknown - over * slope / length).clamp(range.0, range.1);
                    }
                }
            }
            self.visit(&unknowns)?;
        }
        Ok(())
    }

    fn unknowns(&self, factors: &[f64]) -> Vec<f64> {
        let parts = self.members.iter().zip(&self.scales);
        parts.map(|(&member, scale)| scale * factors[member].max(SMALLEST_FACTOR).ln()).collect()
    }

    fn ranges(&self) -> Vec<(f64, f64)> {
        let ends =
            |end| self.unknowns(&Vec::from_iter(self.problem.space.controls.iter().map(end)));
        ends(Control::lowest as fn(&Control) -> f64)
            .into_iter()
            .zip(ends(Control::highest))
            .collect()
    }

    /// Watches each goal's worst state, if its excess is at least `least`. Gives whether one is new.
    fn watch_worst(&mut self, least: f64) -> bool {
        let count = self.watched.len();
        for (index, (goal, estimate)) in self.problem.goals.iter().zip(&self.estimates).enumerate()
        {
            let worst = goal
                .bound
                .worst(estimate, &goal.movable)
                .filter(|&state| goal.bound.score_of(estimate, state).high() >= least);
            if let Some(state) = worst.filter(|&state| {
                !self.watched.iter().any(|old| (old.goal, old.state) == (index, state))
            }) {
                self.watched.push(Watched { goal: index, state, gradient: None });
            }
        }
        self.watched.len() > count
    }

    fn run(&mut self, aim: Aim, start: &[f64]) -> Result<()> {
        let (count, scales) = (self.scales.len(), self.scales.clone());
        let (mut unknowns, mut ranges) = (self.unknowns(start), self.ranges());
        (self.anchor, self.has_converged) = (None, false);
        if aim == Aim::Excess {
            self.visit(&unknowns)?;
            unknowns.push(score(self.problem.goals, &self.estimates).excess.max(0.0));
            ranges.push((-1e-3, f64::INFINITY));
        }

        let objective = |unknowns: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
            let parts = unknowns
                .iter()
                .zip(&scales)
                .map(|(unknown, scale)| (scale, (unknown / scale).exp()));
            if let Some(gradient) = gradient {
                gradient.fill(f64::from(aim == Aim::Excess));
                for (slope, (scale, factor)) in gradient.iter_mut().zip(parts.clone()) {
                    *slope = if aim == Aim::Cost { scale * (factor - 1.0) * factor } else { 0.0 };
                }
            }
            if aim == Aim::Cost {
                parts.map(|(scale, factor)| (scale * (1.0 - factor)).powi(2) / 2.0).sum()
            } else {
                unknowns[count]
            }
        };
        let watched = self.watched.len();
        let this = RefCell::new(self);
        let constraint = |index: usize| {
            let this = &this;
            move |unknowns: &[f64], mut gradient: Option<&mut [f64]>, (): &mut ()| {
                gradient.iter_mut().for_each(|gradient| gradient.fill(-1.0));
                let mut this = this.borrow_mut();
                let excess = match this.failure {
                    None => this
                        .constraint(index, &unknowns[..count], gradient)
                        .map_err(|failure| this.failure = Some(failure))
                        .ok(),
                    Some(_) => None,
                };
                excess.unwrap_or(0.0) + unknowns.get(count).map_or(MARGIN, |allowed| -allowed)
            }
        };
        let constraints: Vec<_> = (0..watched).map(constraint).collect();
        let constraints: Vec<&dyn Func<()>> =
            constraints.iter().map(|constraint| constraint as _).collect();
        let stop = StopTols {
            ftol_rel: 1e-6,
            xtol_abs: vec![1e-7; unknowns.len()],
            ..StopTols::default()
        };
        // Every point that it tries is recorded, so how it ended does not matter.
        let _ = slsqp::minimize(
            objective,
            &unknowns,
            &ranges,
            &constraints,
            (),
            EVALUATIONS,
            Some(stop),
        );
        this.borrow_mut().failure.take().map_or(Ok(()), Err)
    }

    fn constraint(
        &mut self,
        index: usize,
        unknowns: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        if !self.has_converged && self.visit(unknowns)? {
            let reach = CONVERGED * self.problem.budget.gradient_precision;
            let is_near = |anchor: &Vec<f64>| {
                anchor.iter().zip(&self.factors).all(|(a, b)| (a / b).ln().abs() <= reach)
            };
            self.has_converged = self.anchor.as_ref().is_some_and(is_near)
                && self.watched.iter().all(|watched| self.excess(watched) < 0.05);
        }
        if let Some(gradient) = gradient {
            self.anchor = Some(self.factors.clone());
            let Watched { goal, state, gradient: known } = &mut self.watched[index];
            let (_, slopes) = match known
                .take()
                .filter(|(there, _)| self.has_converged || *there == self.factors)
            {
                Some(near) => known.insert(near),
                None => {
                    let values = &self.estimates[*goal];
                    let slopes = self.problem.slopes(
                        (*goal, *state),
                        &self.factors,
                        values,
                        self.members,
                    )?;
                    known.insert((self.factors.clone(), slopes))
                }
            };
            gradient
                .iter_mut()
                .zip(slopes.iter().zip(&self.scales))
                .for_each(|(entry, (slope, scale))| *entry = slope / scale);
        }
        Ok(self.excess(&self.watched[index]))
    }

    fn excess(&self, watched: &Watched) -> f64 {
        self.problem.goals[watched.goal]
            .bound
            .excess(self.estimates[watched.goal].values[watched.state])
    }

    /// Evaluates at `unknowns`, and keeps the factors if they are the best so far. Gives whether they are new.
    fn visit(&mut self, unknowns: &[f64]) -> Result<bool> {
        let (space, mut factors) = (self.problem.space, self.problem.space.mildest());
        for ((&member, unknown), scale) in self.members.iter().zip(unknowns).zip(&self.scales) {
            let factor = short_decimal((unknown / scale).exp(), 1e-6);
            factors[member] = space.controls[member].confine(factor.max(SMALLEST_FACTOR));
        }
        if factors == self.factors {
            return Ok(false);
        }
        self.estimates = self.problem.evaluator.estimates(&space.place(&factors), TOLERANCE)?;
        let reached = score(self.problem.goals, &self.estimates);
        tracing::debug!(?factors, excess = reached.excess, "tried");
        self.factors.clone_from(&factors);
        self.best = self.best.clone().or_better(Best::new(space, factors, reached));
        Ok(true)
    }
}
