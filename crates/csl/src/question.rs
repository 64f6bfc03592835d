//! A query with its operands worked out.

use std::borrow::Cow;
use std::mem::discriminant;

use smc_core::{Graph, StateSet};

/// The times from `lower` to `upper`, which is infinite if there is no upper bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeInterval {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl TimeInterval {
    /// The earliest time: finite, and 0 if there is no lower bound.
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The latest time.
    pub fn upper(self) -> f64 {
        self.upper
    }
}

/// `left U right` within a time, or its complement. `F`, `G`, `W` and `R` all take this form.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Until {
    /// The states that the path may pass.
    pub left: StateSet,
    /// The states that it must reach.
    pub right: StateSet,
    /// When it must be there.
    pub time: TimeInterval,
    /// Whether the value is the probability that this does not happen.
    pub complemented: bool,
}

impl Until {
    /// The states where it has the value 1 when no time is left.
    pub(crate) fn reached(&self) -> StateSet {
        if self.complemented { !&self.right } else { self.right.clone() }
    }
}

/// What is earned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earnings {
    /// The chain's reward structure at this position.
    Structure(usize),
    /// 1 for each unit of time.
    Time,
}

/// Over which time rewards are counted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accumulation<Goal = StateSet> {
    /// `C<=t`: all that is earned up to a time.
    UpTo(f64),
    /// `C`: all that is ever earned.
    Total,
    /// `I=t`: the state reward at a time.
    At(f64),
    /// `F goal`: all that is earned before the goal is reached.
    Before(Goal),
    /// `S`: the long-run average.
    LongRun,
}

/// A numerical question about a chain, with no formula left in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Question {
    /// The probability that the next transition leads into these states.
    Next(StateSet),
    /// The probability of a path.
    Until(Until),
    /// The long-run probability of these states.
    LongRun(StateSet),
    /// An expected reward.
    Reward(Earnings, Accumulation),
}

impl Question {
    /// The question whose answer is one minus this one's, unless this asks for a reward.
    pub fn complement(&self) -> Option<Self> {
        match self {
            Self::Until(until) => {
                Some(Self::Until(Until { complemented: !until.complemented, ..until.clone() }))
            }
            Self::Next(states) => Some(Self::Next(!states)),
            Self::LongRun(states) => Some(Self::LongRun(!states)),
            Self::Reward(..) => None,
        }
    }

    /// A question with the same answer in `states`, whose paths end at once wherever those from
    /// `states` never come.
    pub(crate) fn seen_from(&self, graph: &Graph, states: &StateSet) -> Cow<'_, Self> {
        Cow::Owned(match self {
            _ if states.count() == states.universe() => return Cow::Borrowed(self),
            Self::Until(until @ Until { left, right, time, .. }) => {
                let passed = if time.lower > 0.0 { left.clone() } else { left - right };
                Self::Until(Until {
                    left: left & &graph.reachable(states, &passed),
                    ..until.clone()
                })
            }
            Self::Reward(earnings, Accumulation::Before(goal)) => {
                let unseen = !&graph.reachable(states, &!goal);
                Self::Reward(*earnings, Accumulation::Before(goal | &unseen))
            }
            _ => return Cow::Borrowed(self),
        })
    }

    /// The same question with `time` for its duration, if it has one. An interval keeps its length.
    pub(crate) fn at_time(&self, time: f64) -> Option<Self> {
        self.duration().filter(|_| time >= 0.0 && time.is_finite())?;
        let mut moved = self.clone();
        match &mut moved {
            Self::Until(Until { time: old, .. }) if old.lower == 0.0 => old.upper = time,
            Self::Until(Until { time: old, .. }) => {
                *old = TimeInterval { lower: time, upper: time + (old.upper - old.lower) }
            }
            Self::Reward(_, Accumulation::UpTo(old) | Accumulation::At(old)) => *old = time,
            _ => {}
        }
        Some(moved)
    }

    /// The time that it runs to: the `t` of `U<=t`, `U>=t`, `U=t`, `C<=t` and `I=t`, or the start of `U[t,t2]`.
    pub fn duration(&self) -> Option<f64> {
        match self {
            Self::Until(Until { time, .. }) if time.lower > 0.0 => Some(time.lower),
            Self::Until(Until { time, .. }) => time.upper.is_finite().then_some(time.upper),
            Self::Reward(_, Accumulation::UpTo(time) | Accumulation::At(time)) => Some(*time),
            _ => None,
        }
    }

    /// Whether both have a duration above 0, and one pass can answer both.
    pub(crate) fn differs_in_time_only(&self, other: &Self) -> bool {
        let after_waiting =
            |time: TimeInterval| (time.lower > 0.0).then_some(time.upper - time.lower);
        let is_same_flow = || match (self, other) {
            (Self::Until(a), Self::Until(b)) => {
                (after_waiting(a.time), a.complemented, &a.left, &a.right)
                    == (after_waiting(b.time), b.complemented, &b.left, &b.right)
            }
            (Self::Reward(a, a_how), Self::Reward(b, b_how)) => {
                a == b && discriminant(a_how) == discriminant(b_how)
            }
            _ => false,
        };
        self.duration() > Some(0.0) && other.duration() > Some(0.0) && is_same_flow()
    }
}
