//! What the passes for one answer share: the model, the limits, and what they have met.

use smc_core::{Chain, Enclosure, Layout};
use smc_expr::{Diagnostic, Result, Setting};
use transient::window::{Limit, Limits, Usage};

use super::Model;
use crate::{Effort, Settings};

/// An answer that has lost more says nothing, and is refused in these words.
pub(super) const MOST_LOST: f64 = 0.99;
pub(super) const ALL_LOST: &str = "nearly all of the probability leaves the states that were built";

/// Builds a truncation, as [`Successors::truncation`](smc_core::Successors::truncation) does.
pub(super) type Builder<'a> = Box<dyn FnMut(&[u64]) -> Result<Chain> + 'a>;

pub(super) struct Context<'a> {
    pub(super) model: Model<'a>,
    /// In place of the model's own, where the rates differ from those that it gives.
    pub(super) builder: Option<Builder<'a>>,
    /// The states that every truncation of the builder has.
    pub(super) base: Vec<u64>,
    pub(super) settings: Settings,
    pub(super) limits: Limits,
    /// The most states that were held at once, and their transitions.
    pub(super) peak: (usize, usize),
    pub(super) account: Account,
}

/// What one answer has taken and met.
#[derive(Default)]
pub(super) struct Account {
    pub(super) effort: Effort,
    pub(super) work: f64,
    /// Why it may fall short of its aim.
    pub(super) obstacle: Option<Obstacle>,
    /// A fault in a state that was left out.
    pub(super) fault: Option<Diagnostic>,
    /// Where a value that fell short of its aim lies.
    pub(super) range: Option<Enclosure>,
    /// Which variable has gone furthest, as a note.
    pub(super) furthest: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    Limit(Limit),
    /// More states hardly lessen the probability of leaving them.
    Runaway,
}

impl Context<'_> {
    pub(super) fn truncation(&mut self, states: &[u64]) -> Result<Chain> {
        let chain = match &mut self.builder {
            Some(build) => build(states)?,
            None => self.model.truncation(states)?,
        };
        self.peak = self.peak.max((chain.states(), chain.graph().transitions()));
        Ok(chain)
    }

    /// The limits, less the work that is done.
    pub(super) fn remaining(&self) -> Limits {
        let mut limits = self.limits;
        limits.work = (limits.work - self.account.work).max(0.0);
        limits
    }

    pub(super) fn charge(&mut self, usage: Usage) {
        let Account { effort, work, obstacle, .. } = &mut self.account;
        effort.record_method("adaptive uniformisation");
        effort.products += usage.steps;
        effort.multiplications += usage.work as u64;
        effort.states = effort.states.max(usage.peak.0);
        *work += usage.work;
        *obstacle = usage.limit.map(Obstacle::Limit).or(*obstacle);
        self.peak = self.peak.max(usage.peak);
    }

    pub(super) fn needless_fault(&mut self) -> Option<Diagnostic> {
        Some(self.account.fault.take()?.with_note("the answer does not need this state"))
    }

    /// Notes the variable that lies furthest from its start among the packed `states`.
    pub(super) fn note_furthest(&mut self, states: &[u64]) {
        self.account.furthest = furthest(self.model.layout(), self.model.initial(), states);
    }

    /// Adds to `message` why the answer is no better, and the way out.
    pub(super) fn explain(&self, message: Diagnostic) -> Diagnostic {
        let Limits { states, bytes, work, .. } = self.limits;
        let notes = self.account.range.map(known).into_iter().chain(self.account.furthest.clone());
        let message = notes.fold(message, Diagnostic::with_note);
        match self.account.obstacle {
            None => message,
            Some(Obstacle::Runaway) => message
                .with_note("the probability runs away: more states hardly lessen what leaves them")
                .with_help("bound the time, or the variable that grows"),
            Some(Obstacle::Limit(Limit::States)) => message
                .with_note(format!("at most {states} states may be held at once"))
                .with_setting(Setting::MaxStates, "raise the limit"),
            Some(Obstacle::Limit(Limit::Bytes)) => message
                .with_note(format!(
                    "more states would need over {} MB of memory",
                    bytes / 1_000_000
                ))
                .with_help("shorten the time, or allow the program more memory"),
            Some(Obstacle::Limit(Limit::Work)) => message
                .with_note(format!("more states would take over {work:e} multiplications"))
                .with_setting(Setting::MaxWork, "shorten the time, or allow more work"),
        }
    }
}

fn known(range: Enclosure) -> String {
    let show = |end: f64| match end {
        0.0 | 1.0 => end.to_string(),
        1e-3..1e6 => format!("{end:.6}"),
        _ => format!("{end:.5e}"),
    };
    match range.high() {
        f64::INFINITY => format!("the value is at least about {}", show(range.low())),
        high => format!("the value lies between about {} and {}", show(range.low()), show(high)),
    }
}

fn furthest(layout: &Layout, start: &[u64], states: &[u64]) -> Option<String> {
    let reach = layout.variables().iter().filter_map(|variable| {
        let values = states.chunks_exact(layout.words()).map(|state| variable.read(state));
        let first = variable.read(start);
        values.map(|value| (value.abs_diff(first), value, variable.name())).max()
    });
    let (_, value, name) = reach.max().filter(|&(distance, ..)| distance > 1)?;
    Some(format!("`{name}` has reached {value} in the states that were built"))
}
