//! One question on one truncation: where its paths leave, and the range of its value.

use smc_core::{Chain, Enclosure, Origin, StateSet, TransitionsBuilder};
use smc_expr::Result;
use transient::{Problem, Strategy};

use super::aim::{Aim, Found};
use super::sought::{Form, Sought};
use crate::escape::{self, Escape};
use crate::need::Need;
use crate::solve::{Failure, Solver};
use crate::{Accumulation, Question, Until};

/// What an ending may be off by in each state: this share of the expected loss, but no less than the
/// Chebyshev expansion can give.
const GUIDE_ERROR: (f64, f64) = (1e-6, 2e-13);

/// The errors of the endings in a frontier seldom add up to more than so many of them.
const NOISY_STATES: f64 = 1000.0;

pub(super) struct Part<'a> {
    pub(super) sought: &'a Sought<'a>,
    pub(super) chain: Chain,
    left: StateSet,
    right: StateSet,
    /// The states of the frontier in which the question is still open.
    pub(super) unknown: StateSet,
}

impl<'a> Part<'a> {
    pub(super) fn new(sought: &'a Sought<'a>, chain: Chain) -> Result<Self> {
        let (left, right) = sought.sets(&chain)?;
        let unknown = match chain.frontier().filter(|_| !sought.is_local()) {
            Some(frontier) if sought.time().lower > 0.0 => frontier & &left,
            Some(frontier) => &(frontier & &left) - &right,
            None => StateSet::empty(chain.states()),
        };
        Ok(Self { sought, chain, left, right, unknown })
    }

    /// About how likely a path ends in each state, and by how much the loss may be off, if it is
    /// `expected` to be at most this. These only guide.
    pub(super) fn endings(
        &self,
        expected: f64,
        options: &transient::Options,
    ) -> Result<(Vec<f64>, f64), Failure> {
        let (time, initial) = (self.sought.time(), self.chain.initial());
        let share = 1.0 / initial.count() as f64;
        let mut now = Vec::from_iter(initial.indicator().iter().map(|x| x * share));
        let each = (GUIDE_ERROR.0 * expected).max(GUIDE_ERROR.1);
        let (epsilon, mut error) = ((each * self.chain.states() as f64).min(0.1), 0.0);
        for (moving, length) in
            [(self.left.clone(), time.lower), (&self.left - &self.right, time.upper - time.lower)]
        {
            let (next, bound) = match length {
                0.0 => continue,
                f64::INFINITY => {
                    smc_linear::stationary(self.stopped(&moving).rates(), &now, epsilon)
                        .map_err(|error| error.to_string())?
                }
                _ => {
                    let mut next = Default::default();
                    let keep = |_, values: &[f64], bound| next = (values.to_vec(), bound);
                    transient::distribution(
                        self.stopped(&moving).rates(),
                        &now,
                        &[length],
                        epsilon,
                        options,
                        keep,
                    )
                    .map_err(|error| error.to_string())?;
                    next
                }
            };
            // A goal is left only while the path waits.
            let goals =
                (&self.right - &moving).iter().map(|state| (state, now[state])).collect::<Vec<_>>();
            (now, error) = (next, error + bound);
            goals.into_iter().for_each(|(state, before)| now[state] = before);
        }
        Ok((now, error.min(NOISY_STATES * each)))
    }

    /// The part of the `endings` that lies in the frontier.
    pub(super) fn lost(&self, endings: &[f64]) -> f64 {
        self.unknown.iter().map(|state| endings[state]).sum()
    }

    /// The chain in which only the `moving` states have their transitions.
    fn stopped(&self, moving: &StateSet) -> Chain {
        let stays = |state: usize| self.chain.graph().successors(state) == [state as u32];
        if (!moving).iter().all(stays) {
            return self.chain.clone();
        }
        let mut builder = TransitionsBuilder::default();
        let origin = builder.origin(Origin::default());
        let mut rows = moving
            .iter()
            .flat_map(|state| self.chain.rates().row(state).map(move |entry| (state, entry)));
        let copied =
            rows.try_for_each(|(state, (target, rate))| builder.push(state, target, rate, origin));
        let parts = copied.and_then(|()| builder.finish(self.chain.states()));
        parts
            .and_then(|(transitions, deadlocks)| {
                Chain::new(transitions, self.chain.initial().clone(), deadlocks)
            })
            .expect("a part of a chain is a chain")
    }

    /// The questions whose answers lie below the true one, and above it unless it is a reward.
    fn questions(&self) -> (Question, Option<Question>) {
        let Self { sought, left, right, unknown, .. } = self;
        let never = || sought.question(left - unknown, right.clone());
        let surely = || sought.question(left.clone(), right | unknown);
        match sought.form {
            _ if unknown.is_empty() => (never(), None),
            Form::Until { complemented: false, .. } => (never(), Some(surely())),
            Form::Until { complemented: true, .. } => (surely(), Some(never())),
            _ => (surely(), None),
        }
    }

    /// For each initial state, what the graph shows: enough for a bound of 0 or 1.
    pub(super) fn by_graph(&self, solver: &Solver<'_>) -> Result<Vec<Found>, Failure> {
        let (low, high) = self.questions();
        let (below, is_reward) = (solver.qualitative(&low)?, matches!(low, Question::Reward(..)));
        let above = high.map(|high| solver.qualitative(&high)).transpose()?;
        let above = above.as_ref().or(self.unknown.is_empty().then_some(&below));
        let found = |state| {
            let between = if is_reward { f64::INFINITY } else { 1.0_f64.next_down() };
            let high = above.and_then(|above| above.value(state)).unwrap_or(between);
            let value = below.value(state).unwrap_or(f64::MIN_POSITIVE);
            let doubt = f64::from(!self.unknown.is_empty());
            Found { value, range: Enclosure::between(value, high), doubt, lost: doubt }
        };
        Ok(self.chain.initial().iter().map(found).collect())
    }

    /// The probability of coming to the frontier, if a bound that is far cheaper than a pass through
    /// time shows it to be within what is `allowed`.
    fn escape(&self, solver: &Solver<'_>, allowed: f64) -> Option<Enclosure> {
        let (rates, time) = (self.chain.rates(), self.sought.time());
        let inside = &(&(&self.left - &self.right) - &self.unknown);
        let is_worth_trying = !self.unknown.is_empty()
            && solver.settings.transient.strategy == Strategy::Auto
            && time.lower == 0.0
            && time.upper.is_finite()
            && Problem::new(rates, inside).expected_products(time.upper) > 5.0 * escape::PRODUCTS;
        let escape = Escape { rates, inside, open: &self.unknown, time: time.upper, rings: 1.0 };
        let bound = is_worth_trying.then(|| escape.bound(self.chain.initial(), allowed))??;
        (bound <= allowed).then(|| Enclosure::between(0.0, bound))
    }

    /// As [`solve`](Self::solve), and again while the solver's own error keeps a verdict open.
    pub(super) fn solve_finely(
        &self,
        solver: &mut Solver<'_>,
        (aim, mut doubt): (Aim, f64),
        stake: f64,
    ) -> Result<Vec<Found>, Failure> {
        let mut found = self.solve(solver, (aim, doubt), stake)?;
        while let Some(finer) =
            found.iter().filter_map(|&found| aim.finer(found, doubt)).reduce(f64::min)
        {
            // The coarse answer stands if the finer one is out of reach.
            let Ok(next) = self.solve(solver, (aim, finer), stake) else { break };
            (found, doubt) = (next, finer);
        }
        Ok(found)
    }

    /// The value in each initial state. No path adds more than `stake` to a reward.
    fn solve(
        &self,
        solver: &mut Solver<'_>,
        (aim, doubt): (Aim, f64),
        stake: f64,
    ) -> Result<Vec<Found>, Failure> {
        let (initial, none) = (self.chain.initial(), StateSet::empty(self.chain.states()));
        let ((low, high), is_number) = (self.questions(), matches!(aim, Aim::Number(_)));
        let low = solver
            .solve(&low, &Need::everywhere(doubt / 4.0, if is_number { initial } else { &none }))?;
        let values = &low.estimate.values;
        let finest =
            initial.iter().map(|state| aim.allowed(values[state]) / 2.0).fold(doubt, f64::min);
        let epsilon = if is_number { finest } else { doubt } / 4.0;

        let largest = values.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max);
        let weight = match self.sought.form {
            Form::Reward(..) if stake.is_finite() => stake,
            Form::Reward(..) => 2.0 * largest,
            _ => 1.0,
        };
        let leaving = Question::Until(Until {
            left: &self.left - &self.right,
            right: self.unknown.clone(),
            time: self.sought.time(),
            complemented: false,
        });
        let escape = self.escape(solver, 2.0 * epsilon / weight.max(1.0));
        let high = high.filter(|_| escape.is_none());
        let second = (!self.unknown.is_empty() && escape.is_none())
            .then(|| {
                let need = Need::everywhere(epsilon / weight.max(1.0), &none);
                solver.solve(high.as_ref().unwrap_or(&leaving), &need)
            })
            .transpose()?;
        let found = |state: usize| {
            let value = values[state];
            let own = Enclosure::around(value, low.error(state)).max(Enclosure::ZERO);
            let second = second.as_ref().map(|second| {
                Enclosure::around(second.estimate.values[state], second.error(state))
            });
            let (range, lost) = match second.or(escape).filter(|_| value.is_finite()) {
                None => (own, 0.0),
                Some(above) if high.is_some() => {
                    (own.hull(above).min(Enclosure::ONE), above.low() - own.high())
                }
                Some(leaves) if matches!(self.sought.form, Form::Until { .. }) => {
                    ((own + leaves).min(Enclosure::ONE), leaves.low())
                }
                Some(leaves) if leaves == Enclosure::ZERO => (own, 0.0),
                Some(leaves) => {
                    // The goal may be missed from out there, and then the reward is infinite.
                    let may_miss =
                        matches!(self.sought.form, Form::Reward(_, Accumulation::Before(())));
                    let stake = if may_miss { f64::INFINITY } else { stake };
                    let missed =
                        Enclosure::between(0.0, leaves.high()) * Enclosure::between(0.0, stake);
                    (own + missed, leaves.low())
                }
            };
            let lost = escape.map_or(lost, Enclosure::high);
            // Where nothing is earned so far, a path that leaves may still earn.
            let weight = if weight > 0.0 || stake == 0.0 { weight } else { 1.0 };
            Found { value, range, doubt: lost.max(0.0) * weight, lost: lost.max(0.0) }
        };
        Ok(initial.iter().map(found).collect())
    }
}
