//! Answers a [`Question`] in the states that are needed: the graph first, then `transient` or `smc-linear`.

use std::borrow::Cow;

use smc_core::{Chain, ErrorBound, Estimate, Rates, SIX_DIGITS, StateSet};
use smc_linear::Tolerance;

use crate::need::Need;
use crate::qualitative::Qualitative;
use crate::question::{Accumulation, Earnings, Question};
use crate::{Effort, Settings};

/// The least value that is given six right digits.
pub(crate) const SMALLEST: f64 = 1e-30;

/// Why a question has no answer, for a message that points at its operator.
pub(crate) type Failure = String;

/// An estimate, and states whose value in it is known to be exact.
#[derive(Debug)]
pub(crate) struct Solved {
    pub(crate) estimate: Estimate,
    pub(crate) exact: StateSet,
}

impl Solved {
    pub(crate) fn error(&self, state: usize) -> f64 {
        if self.exact.contains(state) { 0.0 } else { self.estimate.error(state) }
    }

    pub(crate) fn after(self, earlier: ErrorBound) -> Self {
        Self { estimate: self.estimate.after(earlier), ..self }
    }

    /// The value and the error of each of `states` that lacks six digits.
    pub(crate) fn lacking_digits(&self, states: &StateSet) -> impl Iterator<Item = (f64, f64)> {
        let pairs = states.iter().map(|state| (self.estimate.values[state], self.error(state)));
        pairs.filter(|&(value, error)| lacks_digits(value, error))
    }

    /// The absolute error that would give six digits to those of `states` that lack them.
    pub(crate) fn error_for_digits(&self, states: &StateSet) -> Option<f64> {
        self.lacking_digits(states)
            .map(|(value, error)| (value - error).max(SMALLEST) * SIX_DIGITS / 4.0)
            .reduce(f64::min)
    }
}

pub(crate) fn lacks_digits(value: f64, error: f64) -> bool {
    error > SIX_DIGITS * value.abs() && value.abs() + error >= SMALLEST
}

/// Solves questions about one chain.
#[derive(Debug)]
pub(crate) struct Solver<'a> {
    pub(crate) chain: &'a Chain,
    pub(crate) settings: Settings,
    pub(crate) effort: Effort,
}

impl<'a> Solver<'a> {
    pub(crate) fn solve(&mut self, question: &Question, need: &Need) -> Result<Solved, Failure> {
        if let Some(time) = question.duration() {
            return Ok(self.solve_at(question, &[time], need)?.remove(0));
        }
        let &Need { epsilon, ref digits, .. } = need;
        let question = &*question.seen_from(self.chain.graph(), &need.states);
        let estimate = self.untimed(question, Tolerance::new(epsilon, 0.0))?;
        let may_be_exact = digits.iter().any(|state| matches!(estimate.values[state], 0.0 | 1.0));
        let exact = if may_be_exact {
            self.qualitative(question)?.states()
        } else {
            StateSet::empty(self.chain.states())
        };
        let mut solved = Solved { estimate, exact };
        if let Some(absolute) = solved.error_for_digits(digits) {
            let largest = solved
                .estimate
                .values
                .iter()
                .copied()
                .filter(|value| value.is_finite())
                .fold(1.0, f64::max);
            let tolerance = Tolerance::new(
                absolute.min(epsilon / 2.0),
                (epsilon / 2.0 / largest).min(SIX_DIGITS / 4.0),
            );
            // The first answer stands, with its bound, if the finer one is out of reach.
            solved.estimate = self.untimed(question, tolerance).unwrap_or(solved.estimate);
        }
        Ok(solved)
    }

    pub(crate) fn untimed(
        &mut self,
        question: &Question,
        tolerance: Tolerance,
    ) -> Result<Estimate, Failure> {
        let rates = self.chain.rates();
        let estimate = match question {
            Question::Next(target) => return Ok(next(rates, target)),
            Question::Until(until) if until.complemented => {
                smc_linear::not_until(rates, &until.left, &until.right, tolerance)
            }
            Question::Until(until) => {
                smc_linear::until(rates, &until.left, &until.right, tolerance)
            }
            Question::LongRun(states) => {
                smc_linear::long_run(rates, &states.indicator(), tolerance)
            }
            Question::Reward(earnings, how) => {
                let reward = self.earned(*earnings, how)?;
                match how {
                    Accumulation::Before(goal) => {
                        smc_linear::reward_until(rates, &reward, goal, tolerance)
                    }
                    Accumulation::LongRun => smc_linear::long_run(rates, &reward, tolerance),
                    _ => smc_linear::total_reward(rates, &reward, tolerance),
                }
            }
        };
        self.effort.record_method("linear");
        Ok(estimate.map_err(|error| error.to_string())?.after(self.rounding(question)))
    }

    /// The error of what states earn. Only a sum of rates times rewards has one.
    pub(crate) fn rounding(&self, question: &Question) -> ErrorBound {
        match question {
            Question::Reward(Earnings::Structure(position), _)
                if self.chain.rewards()[*position].transition.is_some() =>
            {
                ErrorBound::new(0.0, f64::EPSILON)
            }
            _ => ErrorBound::EXACT,
        }
    }

    pub(crate) fn qualitative(&self, question: &Question) -> Result<Qualitative, Failure> {
        let graph = self.chain.graph();
        Ok(match question {
            Question::Next(target) => Qualitative::of_next(graph, target),
            Question::Until(until) => Qualitative::of_until(graph, until),
            Question::LongRun(states) => Qualitative::of_long_run(graph, states),
            Question::Reward(earnings, how) => {
                let earned = self.earned(*earnings, how)?;
                Qualitative::of_reward(
                    graph,
                    &StateSet::from_fn(earned.len(), |state| earned[state] > 0.0),
                    how,
                )
            }
        })
    }

    /// What each state earns per unit of time. At an instant, only state rewards count.
    pub(crate) fn earned(
        &self,
        earnings: Earnings,
        how: &Accumulation,
    ) -> Result<Cow<'a, [f64]>, Failure> {
        let states = self.chain.states();
        let Earnings::Structure(position) = earnings else {
            return Ok(vec![1.0; states].into());
        };
        let rewards = self
            .chain
            .rewards()
            .get(position)
            .ok_or("the chain was built without this reward structure")?;
        let earned: Cow<[f64]> = match (how, &rewards.state) {
            (Accumulation::At(_), Some(reward)) => reward.into(),
            (Accumulation::At(_), None) => vec![0.0; states].into(),
            _ => rewards.per_time(self.chain.rates()).into(),
        };
        match earned.iter().position(|&value| !(value >= 0.0 && value.is_finite())) {
            Some(state) => Err(format!(
                "the state {} earns {}, but rewards must be finite and not negative",
                self.chain.describe(state),
                earned[state]
            )),
            None => Ok(earned),
        }
    }
}

fn next(rates: Rates<'_>, target: &StateSet) -> Estimate {
    let share = |state| {
        let into: f64 =
            rates.row(state).filter(|&(next, _)| target.contains(next)).map(|(_, rate)| rate).sum();
        if into > 0.0 { into / rates.exit_rate(state) } else { 0.0 }
    };
    let longest_sum = (0..rates.states()).map(|state| rates.row(state).len()).max().unwrap_or(0);
    // The absolute part is for a share that underflows.
    let shares = (0..rates.states()).map(share).collect();
    Estimate::new(shares, f64::MIN_POSITIVE, longest_sum as f64 * f64::EPSILON)
}
