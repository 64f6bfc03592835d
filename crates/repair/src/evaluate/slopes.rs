//! Derivatives by every rate at once, from one adjoint solution.

use std::borrow::Cow;

use csl::{Accumulation, Earnings, Question};
use smc_core::{Chain, Rates, Rewards, StateSet};
use transient::{Options, Problem, Sensitivity, System};

use crate::error::Result;

/// Where derivatives by rates are added up.
pub(super) enum Slopes<'a> {
    ByKind(&'a mut [f64]),
    ByTransition(&'a mut [f64]),
}

/// Σ weight · value, which is to be differentiated.
#[derive(Clone, Copy)]
pub(super) struct Sum<'a> {
    pub(super) weights: &'a [f64],
    pub(super) values: &'a [f64],
    /// About how large a value is.
    pub(super) size: f64,
    /// Relative to that.
    pub(super) precision: f64,
}

impl Slopes<'_> {
    fn add(&mut self, rates: Rates<'_>, transition: usize, slope: f64) {
        match self {
            Self::ByKind(sums) => sums[rates.kinds()[transition] as usize] += slope,
            Self::ByTransition(sums) => sums[transition] += slope,
        }
    }

    pub(super) fn add_timed(&mut self, rates: Rates<'_>, moving: &StateSet, found: &Sensitivity) {
        let graph = rates.graph();
        match self {
            Self::ByKind(sums) => {
                sums.iter_mut().zip(&found.by_kind).for_each(|(sum, slope)| *sum += slope)
            }
            Self::ByTransition(sums) => {
                let leaving = moving.iter().flat_map(|state| {
                    graph.row(state).filter(move |&transition| graph.target(transition) != state)
                });
                leaving
                    .zip(&found.by_transition)
                    .for_each(|(transition, slope)| sums[transition] += slope);
            }
        }
    }

    /// For `values` that are settled once the chain leaves `moving`. Gives the time spent in each state.
    pub(super) fn add_untimed(
        &mut self,
        rates: Rates<'_>,
        moving: &StateSet,
        weights: &[f64],
        values: &[f64],
    ) -> Result<Vec<f64>> {
        let (graph, time) = (rates.graph(), smc_linear::occupancy(rates, moving, weights)?);
        for state in moving.iter().filter(|&state| time[state].is_finite()) {
            for at in graph.row(state) {
                self.add(rates, at, time[state] * (values[graph.target(at)] - values[state]));
            }
        }
        Ok(time)
    }

    /// For any `question` but an until, of which only the `undecided` states depend on the rates.
    ///
    /// Gives false if there is no adjoint, or it does not come cheaply.
    pub(super) fn add_question(
        &mut self,
        (chain, rates): (&Chain, Rates<'_>),
        (question, undecided): (&Question, &StateSet),
        sum: Sum<'_>,
        options: &Options,
    ) -> Result<bool> {
        if let Question::Next(target) = question {
            self.add_next(rates, target, sum);
            return Ok(true);
        }
        let Some((rewards, how)) = earnings(chain, question) else { return Ok(false) };
        let (earned, problem) = (rewards.per_time(rates), Problem::new(rates, undecided));
        let mut timed = |problem: Problem<'_>, time: f64| {
            let mut system = System::with_transitions(&problem, None, time, options)?;
            let found =
                system.sensitivity(rates.table(), time, sum.weights, sum.size, sum.precision)?;
            self.add_timed(rates, undecided, &found);
            Ok::<_, transient::Error>(found.by_reward)
        };
        let by_reward = match *how {
            _ if undecided.is_empty() => return Ok(true),
            Accumulation::At(0.0) | Accumulation::UpTo(0.0) => return Ok(true),
            Accumulation::At(time) => timed(problem.start(&earned), time)?,
            Accumulation::UpTo(time) => timed(problem.reward(&earned), time)?,
            Accumulation::Before(_) | Accumulation::Total => {
                self.add_untimed(rates, undecided, sum.weights, sum.values)?
            }
            Accumulation::LongRun => {
                let Sum { weights, values, precision, .. } = sum;
                let Some(found) =
                    smc_linear::long_run_slopes(rates, &earned, values, weights, precision)
                else {
                    return Ok(false);
                };
                (0..).zip(found.by_transition).for_each(|(at, slope)| self.add(rates, at, slope));
                found.by_reward
            }
            _ => return Ok(false),
        };
        // A faster transition also earns its own reward more often.
        if let Some(per_firing) = &rewards.transition {
            for (state, slope) in by_reward.iter().enumerate() {
                rates.graph().row(state).for_each(|at| self.add(rates, at, slope * per_firing[at]));
            }
        }
        Ok(true)
    }

    fn add_next(
        &mut self,
        rates: Rates<'_>,
        target: &StateSet,
        Sum { weights, values, .. }: Sum<'_>,
    ) {
        let graph = rates.graph();
        for (state, weight) in weights.iter().enumerate() {
            let scale = weight / rates.exit_rate(state);
            for at in graph.row(state) {
                let gain = f64::from(target.contains(graph.target(at))) - values[state];
                self.add(rates, at, scale * gain);
            }
        }
    }
}

/// A long-run probability or a reward, as the rewards that count and the way that they are counted.
fn earnings<'a>(
    chain: &'a Chain,
    question: &'a Question,
) -> Option<(Cow<'a, Rewards>, &'a Accumulation)> {
    let of_states = |earned| Cow::Owned(Rewards::new(None, earned, None));
    Some(match question {
        Question::LongRun(states) => (of_states(Some(states.indicator())), &Accumulation::LongRun),
        Question::Reward(Earnings::Time, how) => (of_states(Some(vec![1.0; chain.states()])), how),
        Question::Reward(Earnings::Structure(index), how @ Accumulation::At(_)) => {
            (of_states(chain.rewards()[*index].state.clone()), how)
        }
        Question::Reward(Earnings::Structure(index), how) => {
            (Cow::Borrowed(&chain.rewards()[*index]), how)
        }
        _ => return None,
    })
}
