//! Time-bounded values from one initial state, by a window that follows the probability.

use smc_core::{DoubleDouble, Enclosure};
use smc_expr::{Diagnostic, Result};
use transient::window::{Stiff, Task, Window};

use super::aim::{Aim, Found};
use super::context::Context;
use super::sought::{Form, Sought};
use crate::Accumulation;

/// Where a reward has no bound, a lost path is guessed to earn this multiple of the most that was seen.
const GUESSED_EXCESS: f64 = 2.0;

/// The first guess at how many times the value such a path earns.
const GUESSED_STAKE: f64 = 30.0;

/// The finest tolerance that the window's own neglected tails allow.
const FINEST: f64 = 1e-60;

/// A pass that ended, or the states that it had when it stepped aside.
pub(super) type Followed<T> = std::result::Result<T, Vec<u64>>;

impl<'a> Context<'a> {
    /// Whether a window can answer: it knows the model's own rates only, and has shortcuts.
    pub(super) fn can_follow(&self) -> bool {
        self.builder.is_none() && self.settings.transient.strategy == transient::Strategy::Auto
    }

    pub(super) fn task(&self, horizon: f64, tolerance: f64) -> Task<'a, Diagnostic> {
        let mut task = Task::new(self.model, horizon, tolerance.max(FINEST));
        (task.limits, task.simd) = (self.remaining(), self.settings.transient.simd);
        task
    }

    /// Passes with ever less loss, until `aim` or a limit is met. `region` gets all states of the last.
    pub(super) fn follow(
        &mut self,
        sought: &Sought<'_>,
        aim: Aim,
        mut region: Option<&mut Vec<u64>>,
    ) -> Result<Followed<Found>> {
        let stake =
            sought.stake(sought.earning().map_or(1.0, |earning| self.model.most_earned(earning)));
        let first = if stake.is_finite() { stake.max(1.0) } else { GUESSED_STAKE };
        let (mut tolerance, mut best) = (aim.first().min(0.1) / first, None::<Found>);
        loop {
            let found = match self.pass(sought, (aim, stake), tolerance, region.as_deref_mut())? {
                Ok(found) => found,
                Err(states) => return Ok(Err(states)),
            };
            // A pass that meets a limit may end worse than the one before.
            let best = *best.insert(best.filter(|best| best.doubt < found.doubt).unwrap_or(found));
            match aim.next(best) {
                Some(doubt) if self.account.obstacle.is_none() && tolerance > FINEST => {
                    tolerance = (doubt * best.lost / best.doubt).min(tolerance / 4.0);
                }
                _ => return Ok(Ok(best)),
            }
        }
    }

    /// Books a window that has ended. Fails if it lost too much to a fault.
    pub(super) fn close(&mut self, window: &Window<'_, Diagnostic>, tolerance: f64) -> Result<()> {
        self.charge(window.usage());
        if window.usage().limit.is_some() {
            self.note_furthest(&window.distribution().0);
        }
        match window.fault().cloned() {
            Some(fault) if window.tally().faulty > tolerance / 2.0 => return Err(fault),
            fault => self.account.fault = self.account.fault.take().or(fault),
        }
        Ok(())
    }

    fn pass(
        &mut self,
        sought: &Sought<'_>,
        (aim, stake): (Aim, f64),
        tolerance: f64,
        mut region: Option<&mut Vec<u64>>,
    ) -> Result<Followed<Found>> {
        let (time, mut sums) = (sought.time(), Sums::default());
        let (mut states, mut probabilities) = (self.model.initial().to_vec(), vec![1.0]);
        region.iter_mut().for_each(|region| region.clear());
        let length = (time.upper - time.lower, time.lower);
        let stages =
            [(true, length.1), (false, length.0)].into_iter().filter(|stage| stage.1 > 0.0);
        let stages: Vec<_> = stages
            .chain(sought.earning().filter(|_| time.upper == 0.0).map(|_| (false, 0.0)))
            .collect();
        for &(waits, horizon) in &stages {
            let ending = |state: &[u64]| sought.ending(state, waits);
            let mut task: Task<'_, _> = self.task(horizon, tolerance / stages.len() as f64);
            (task.ending, task.earning, task.keeps_all) =
                (&ending, sought.earning(), region.is_some());
            task.limits.work *= if waits { horizon / time.upper } else { 1.0 };
            let mut window = Window::new(task, &states, &probabilities)?;
            let (mut outcome, mut decided) = (Ok(()), None);
            while window.time() < horizon && outcome.is_ok() && decided.is_none() {
                outcome = window.advance(horizon);
                // Whatever is still in the window may go either way.
                let so_far = sums.with(&window, window.total()).found(&sought.form, f64::INFINITY);
                let grows = !matches!(sought.form, Form::Reward(_, Accumulation::At(_)));
                decided = Some(so_far).filter(|found| grows && aim.verdict(found.range).is_some());
            }
            self.close(&window, tolerance)?;
            (states, probabilities) = window.distribution();
            region.iter_mut().for_each(|region| region.extend(&states));
            if outcome == Err(Stiff) {
                return Ok(Err(states));
            } else if let Some(found) = decided.filter(|_| window.time() < horizon) {
                return Ok(Ok(found));
            }
            sums = sums.with(&window, 0.0);
            let (instant, most) = window.earning();
            sums.guessed_stake = GUESSED_EXCESS * sought.stake(most);
            if let Form::Reward(_, Accumulation::At(_)) = sought.form {
                sums.earned = instant;
            }
        }
        // The time is up: only the goals at the very end of a wait have not been counted.
        let mut left = [DoubleDouble::default(); 2];
        for (state, &probability) in
            states.chunks_exact(self.model.layout().words()).zip(&probabilities)
        {
            let is_goal = length.0 == 0.0 && sought.ending(state, false)? == Some(true);
            left[usize::from(is_goal)] += DoubleDouble::from(probability);
        }
        sums.ended = [0, 1].map(|end| sums.ended[end] + left[end].round());
        Ok(Ok(sums.found(&sought.form, stake)))
    }
}

/// The tallies of the stages of a pass.
#[derive(Clone, Copy, Default)]
struct Sums {
    ended: [f64; 2],
    earned: f64,
    lost: f64,
    /// Relative to each of the above.
    rounding: f64,
    guessed_stake: f64,
}

impl Sums {
    /// With those of `window`, and so much more lost.
    fn with(self, window: &Window<'_, Diagnostic>, lost: f64) -> Self {
        let tally = window.tally();
        Self {
            ended: [0, 1].map(|end| self.ended[end] + tally.ended[end]),
            earned: self.earned + tally.earned,
            lost: self.lost + tally.lost + lost,
            rounding: self.rounding
                + (1.0 + self.rounding) * window.rounding()
                + 4.0 * f64::EPSILON,
            ..self
        }
    }

    /// The value, if no lost path adds more than `stake` to a reward.
    fn found(self, form: &Form, stake: f64) -> Found {
        let Self { ended, earned, lost, rounding, guessed_stake } = self;
        let rounded = |sum: f64| Enclosure::point(sum) / Enclosure::around(1.0, rounding);
        let from = |sum: f64, stake: f64| {
            let missed = rounded(lost) * Enclosure::between(0.0, stake);
            (rounded(sum) + missed).max(Enclosure::ZERO)
        };
        let Form::Until { complemented, .. } = *form else {
            let doubt = lost * if stake.is_finite() { stake } else { guessed_stake };
            return Found { value: earned, range: from(earned, stake), doubt, lost };
        };
        let (value, rest) = (ended[usize::from(!complemented)], ended[usize::from(complemented)]);
        // The smaller of the two has the smaller rounding.
        let range = from(value, 1.0).intersection(Enclosure::ONE - from(rest, 1.0));
        // If they do not meet, the bounds are at fault, and nothing is claimed.
        let range =
            range.and_then(|range| range.intersection(Enclosure::UNIT)).unwrap_or(Enclosure::UNIT);
        Found { value: value.clamp(range.low(), range.high()), range, doubt: lost, lost }
    }
}
