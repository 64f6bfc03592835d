//! Remembers recent answers, and lets questions that will be asked share their passes.

use std::collections::VecDeque;
use std::sync::Arc;

use smc_core::{Enclosure, Estimate, StateSet};
use transient::Strategy;

use crate::need::{Need, allowed};
use crate::question::Question;
use crate::solve::{Failure, Solved, Solver, lacks_digits};
use crate::weighted::{self, Timeline};

/// How many values may be kept, over all states and answers: 256 MB.
const MOST_VALUES: usize = 1 << 25;
/// How many answers may be kept. They are searched one by one.
const MOST_ANSWERS: usize = 2048;

#[derive(Debug, Default)]
pub(crate) struct Memo {
    /// Oldest first.
    answers: VecDeque<Entry>,
    expected: Vec<Expected>,
}

/// A question that will be asked.
#[derive(Debug)]
struct Expected {
    question: Question,
    /// The times that no pass backwards has served yet.
    times: VecDeque<f64>,
    /// A state, and what a pass forwards from there has given.
    known: Option<(usize, Timeline)>,
}

#[derive(Debug)]
struct Entry {
    question: Arc<Question>,
    time: Option<f64>,
    need: Need,
    solved: Arc<Solved>,
}

impl Memo {
    /// Notes that `question` will be asked.
    pub(crate) fn expect(&mut self, question: Question) {
        let Some(time) = question.duration().filter(|&time| time > 0.0) else {
            return;
        };
        match self
            .expected
            .iter_mut()
            .rev()
            .take(MOST_ANSWERS)
            .find(|known| known.question.differs_in_time_only(&question))
        {
            Some(known) => known.times.push_back(time),
            None => self.expected.push(Expected { question, times: [time].into(), known: None }),
        }
    }

    pub(crate) fn solve(
        &mut self,
        solver: &mut Solver<'_>,
        question: &Question,
        need: &Need,
    ) -> Result<Arc<Solved>, Failure> {
        let time = question.duration();
        let answers = |entry: &&Entry| {
            let is_same = entry.time == time
                && (*entry.question == *question || entry.question.differs_in_time_only(question));
            is_same && entry.need.covers(need)
        };
        if let Some(entry) = self.answers.iter().find(answers) {
            return Ok(Arc::clone(&entry.solved));
        }
        if let Some(solved) = self.known(solver, question, need) {
            return Ok(Arc::new(solved));
        }
        let earlier = solver.effort.multiplications;
        let capacity = (MOST_VALUES / solver.chain.states()).clamp(1, MOST_ANSWERS);
        let times = self.take_times(question, capacity.div_ceil(self.expected.len() + 1));
        // One time that is out of reach must not fail the others.
        let shared =
            (times.len() > 1).then(|| solver.solve_at(question, &times, need).ok()).flatten();
        let solved: Vec<_> = match shared {
            Some(solved) => times.into_iter().map(Some).zip(solved).collect(),
            None => vec![(time, solver.solve(question, need)?)],
        };
        self.go_forward(solver, question, need, (solver.effort.multiplications - earlier) as f64);
        let question = Arc::new(question.clone());
        let mut wanted = None;
        for (at, solved) in solved {
            let solved = Arc::new(solved);
            if at == time {
                wanted = Some(Arc::clone(&solved));
            }
            self.answers.push_back(Entry {
                question: Arc::clone(&question),
                time: at,
                need: need.clone(),
                solved,
            });
        }
        self.answers.drain(..self.answers.len().saturating_sub(capacity));
        Ok(wanted.expect("the question's own time is among those solved"))
    }

    /// The answer of a pass forwards, if it is good enough.
    fn known(&self, solver: &Solver<'_>, question: &Question, need: &Need) -> Option<Solved> {
        let mut known = self.expected.iter().filter_map(|each| Some((each, each.known.as_ref()?)));
        let (_, (state, timeline)) =
            known.find(|(each, _)| each.question.differs_in_time_only(question))?;
        let &(value, error) = timeline.get(&question.duration()?.to_bits())?;
        let is_enough = need.sole_state() == Some(*state)
            && error <= allowed(value, need.epsilon)
            && (need.digits.is_empty() || !lacks_digits(value, error))
            && solver.qualitative(question).ok()?.value(*state).is_none();
        let mut values = is_enough.then(|| vec![0.0; solver.chain.states()])?;
        values[*state] = value;
        let range = if matches!(question, Question::Reward(..)) {
            Enclosure::NON_NEGATIVE
        } else {
            Enclosure::UNIT
        };
        let estimate = Estimate::new(values, error, 0.0).confined_to(range).ok()?;
        Some(Solved { estimate, exact: StateSet::empty(solver.chain.states()) })
    }

    /// Answers all that weight the same distribution as `solved`, if that is cheaper than as many
    /// `multiplications` for each as it took.
    fn go_forward(
        &mut self,
        solver: &mut Solver<'_>,
        solved: &Question,
        need: &Need,
        multiplications: f64,
    ) {
        let (Some(measure), Some(state)) = (weighted::measure(solved), need.sole_state()) else {
            return;
        };
        let is_alike = |each: &&mut Expected| {
            each.known.is_none()
                && !each.times.is_empty()
                && weighted::measure(&each.question) == Some(measure)
        };
        let alike: Vec<_> = self.expected.iter_mut().filter(is_alike).collect();
        if alike.len() < 2 || solver.settings.transient.strategy != Strategy::Auto {
            return;
        }
        let mut times: Vec<f64> = alike.iter().flat_map(|each| each.times.clone()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let questions: Vec<_> = alike.iter().map(|each| &each.question).collect();
        let limits = (need.epsilon, multiplications * alike.len() as f64);
        let timelines = solver.forward(&questions, state, (measure, &times), limits);
        for (each, timeline) in alike.into_iter().zip(timelines.unwrap_or_default()) {
            each.known = Some((state, timeline));
        }
    }

    /// The time of `question` and the next few at which it is expected, ascending.
    fn take_times(&mut self, question: &Question, most: usize) -> Vec<f64> {
        let Some(Expected { times: expected, .. }) =
            self.expected.iter_mut().find(|known| known.question.differs_in_time_only(question))
        else {
            return Vec::new();
        };
        let mut times: Vec<_> =
            expected.drain(..most.min(expected.len())).chain(question.duration()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }
}
