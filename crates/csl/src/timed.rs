//! Questions that have a duration: what flows through time, and on which states.

use smc_core::{Enclosure, ErrorBound, Estimate, SIX_DIGITS, StateSet};
use smc_linear::Tolerance;
use transient::{Accuracy, Problem, Strategy};

use crate::need::Need;
use crate::prune::Pruning;
use crate::qualitative::Qualitative;
use crate::question::{Accumulation, Question, TimeInterval, Until};
use crate::solve::{Failure, SMALLEST, Solved, Solver};

/// The share of the error that pruning may take.
const PRUNED_SHARE: f64 = 1.0 / 16.0;

/// The data of y′ = Qy + r, and the times at which y is wanted.
#[derive(Clone, Copy)]
struct Flow<'a> {
    /// The states whose value stays at its start.
    exact: &'a StateSet,
    start: &'a [f64],
    reward: Option<&'a [f64]>,
    times: &'a [f64],
}

impl Flow<'_> {
    fn horizon(self) -> f64 {
        self.times.iter().copied().fold(0.0, f64::max)
    }

    /// The most by which stopping a path early can change its value. No datum is negative.
    fn stake(self) -> Enclosure {
        let most = |values: &[f64]| Enclosure::point(values.iter().copied().fold(0.0, f64::max));
        most(self.start) + most(self.reward.unwrap_or_default()) * Enclosure::point(self.horizon())
    }
}

impl Solver<'_> {
    /// Solves a question that has a duration for each of `times`, in one pass.
    /// The times and its own duration must all be 0, or all be above 0.
    pub(crate) fn solve_at(
        &mut self,
        question: &Question,
        times: &[f64],
        need: &Need,
    ) -> Result<Vec<Solved>, Failure> {
        let question = &*question.seen_from(self.chain.graph(), &need.states);
        let known = self.qualitative(question)?;
        let flow = Flow { exact: &known.states(), start: &[], reward: None, times };
        match question {
            _ if need.states.is_subset(flow.exact) => Ok(decided(&known, times)),
            Question::Until(until) if until.time.lower > 0.0 => {
                let half = &Need { epsilon: need.epsilon / 2.0, ..need.clone() };
                let solved = self.wait_then_reach(until, flow, half, half.epsilon)?;
                let errors =
                    solved.iter().filter_map(|solved| solved.error_for_digits(&need.digits));
                match errors.reduce(f64::min) {
                    Some(finer) => self.wait_then_reach(until, flow, half, finer).or(Ok(solved)),
                    None => Ok(solved),
                }
            }
            Question::Until(until) => {
                self.flow(Flow { start: &until.reached().indicator(), ..flow }, need)
            }
            Question::Reward(earnings, how @ Accumulation::At(_)) => {
                self.flow(Flow { start: &self.earned(*earnings, how)?, ..flow }, need)
            }
            Question::Reward(earnings, how) => {
                let (start, reward) =
                    (vec![0.0; self.chain.states()], self.earned(*earnings, how)?);
                let solved =
                    self.flow(Flow { start: &start, reward: Some(&reward), ..flow }, need)?;
                Ok(solved.into_iter().map(|solved| solved.after(self.rounding(question))).collect())
            }
            Question::Next(_) | Question::LongRun(_) => unreachable!("these have no duration"),
        }
    }

    /// `U[t1,t2]`: the chain stays in `left` for each of the times, and then satisfies `U<=t2-t1`.
    fn wait_then_reach(
        &mut self,
        until: &Until,
        flow: Flow<'_>,
        need: &Need,
        epsilon_after: f64,
    ) -> Result<Vec<Solved>, Failure> {
        let time = TimeInterval { lower: 0.0, upper: until.time.upper - until.time.lower };
        let after = Question::Until(Until { time, ..until.clone() });
        let arrival = match after.duration() {
            Some(_) => {
                let everywhere = Need::new(epsilon_after, StateSet::full(self.chain.states()));
                self.solve(&after, &everywhere)?.estimate
            }
            None => self.untimed(
                &after,
                Tolerance::new(epsilon_after / 2.0, (need.epsilon / 2.0).min(SIX_DIGITS / 4.0)),
            )?,
        };
        let (inherited, mut start) = (arrival.bound(), arrival.values);
        (!&until.left).iter().for_each(|state| start[state] = f64::from(until.complemented));
        let solved = self.flow(Flow { start: &start, ..flow }, need)?;
        Ok(solved.into_iter().map(|solved| solved.after(inherited)).collect())
    }

    fn flow(&mut self, flow: Flow<'_>, need: &Need) -> Result<Vec<Solved>, Failure> {
        let Flow { exact, start, times, .. } = flow;
        if flow.horizon() == 0.0 {
            let unmoved =
                |_| Solved { estimate: Estimate::exact(start.to_vec()), exact: exact.clone() };
            return Ok(times.iter().map(unmoved).collect());
        }
        let (moving, asked, digits) = (!exact, &need.states - exact, &need.digits - exact);
        if let Some(solved) = self.pruned(flow, &moving, &asked, need) {
            return Ok(solved);
        }
        self.pass(flow, &moving, Accuracy::new(need.epsilon).only_at(&asked).relative_at(&digits))
    }

    /// The answer in the states `asked`, if few of the `moving` ones bear on it.
    fn pruned(
        &mut self,
        flow: Flow<'_>,
        moving: &StateSet,
        asked: &StateSet,
        need: &Need,
    ) -> Option<Vec<Solved>> {
        if self.settings.transient.strategy != Strategy::Auto {
            return None;
        }
        let mut pruning = Pruning::new(self.chain.rates(), moving, asked, flow.horizon())?;
        let (stake, mut epsilon) = (flow.stake(), need.epsilon);
        loop {
            let (kept, escape) = pruning.keep(PRUNED_SHARE * epsilon / stake.high())?;
            let accuracy = Accuracy::new((1.0 - PRUNED_SHARE) * epsilon).only_at(asked);
            let lost = ErrorBound::new((escape * stake).high(), 0.0);
            let solved = self.pass(flow, &kept, accuracy).ok()?;
            let solved: Vec<_> = solved.into_iter().map(|solved| solved.after(lost)).collect();

            let lacking = solved.iter().flat_map(|solved| solved.lacking_digits(&need.digits));
            // Where no kept state leads to the goal, the value may well be too small to need digits.
            let error =
                |value: f64| if value > 0.0 { value.max(SMALLEST) * SIX_DIGITS } else { SMALLEST };
            match lacking.map(|(value, _)| error(value) / 4.0).reduce(f64::min) {
                Some(finer) if finer < epsilon / 2.0 => epsilon = finer,
                _ => return Some(solved),
            }
        }
    }

    fn pass(
        &mut self,
        Flow { exact, start, reward, times }: Flow<'_>,
        moving: &StateSet,
        accuracy: Accuracy<'_>,
    ) -> Result<Vec<Solved>, Failure> {
        let problem = Problem::new(self.chain.rates(), moving).start(start);
        let problem = reward.into_iter().fold(problem, Problem::reward);
        let solutions = transient::solve_at(&problem, times, &accuracy, &self.settings.transient)
            .map_err(|error| error.to_string())?;
        self.effort.record(solutions.iter().map(|solution| &solution.work));
        let finish = |solution: transient::Solution| Solved {
            estimate: solution.estimate,
            exact: exact.clone(),
        };
        Ok(solutions.into_iter().map(finish).collect())
    }
}

/// The answer at each of `times`, in the states that the graph decides.
fn decided(known: &Qualitative, times: &[f64]) -> Vec<Solved> {
    let solved =
        |_| Solved { estimate: Estimate::exact(known.one.indicator()), exact: known.states() };
    times.iter().map(solved).collect()
}
