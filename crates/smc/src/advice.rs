//! The most useful next step after an answer.

use std::fmt;

use csl::Property;
use serde::{Serialize, Serializer};
use serde_json::json;
use smc_report::words::one_line;

use crate::control::Control;
use crate::properties::States;

/// How much faster a control is first allowed to be. A search goes only as far as it needs to.
pub(crate) const FASTER: f64 = 10.0;

/// A next step, and why to take it. It displays as one line.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Advice {
    /// Why, as a sentence without its end.
    pub reason: String,
    /// What to ask next, of the same model and properties.
    pub step: Step,
    /// The name or number of the one property to pick for that, if there are several.
    pub property: Option<String>,
    /// The states to name for that, if not those that were named before.
    pub states: Option<States>,
    /// How to ask it. A shell fills this in, in its own words.
    pub command: Option<String>,
}

/// A question to ask next.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Rank the controls, with factors up to this.
    Rank(Option<f64>),
    /// Repair through these controls.
    Controls(Vec<Control>),
    /// Repair single transitions, with factors up to this.
    Transitions(f64),
    /// Repair by i, j and k.
    Classes,
}

impl Advice {
    pub(crate) fn new(reason: impl Into<String>, step: Step) -> Self {
        Self { reason: reason.into(), step, property: None, states: None, command: None }
    }

    /// A repair by i, j and k for the initial states only.
    pub(crate) fn for_initial_states(reason: impl Into<String>) -> Self {
        Self { states: Some(States::Initial), ..Self::new(reason, Step::Classes) }
    }

    /// The same, for the property at `position` among `all`.
    pub(crate) fn about(self, all: &[Property], position: usize) -> Self {
        let name =
            || all[position].name().map_or_else(|| (position + 1).to_string(), str::to_owned);
        Self { property: (all.len() > 1).then(name), ..self }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Names come from users' files, and must not steer a terminal.
        match &self.command {
            Some(command) if !command.contains(char::is_control) => {
                write!(f, "{}: {command}", one_line(&self.reason))
            }
            _ => write!(f, "{}.", one_line(&self.reason)),
        }
    }
}

impl Serialize for Advice {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json!({ "reason": self.reason, "command": self.command }).serialize(serializer)
    }
}

/// Ends a result's text with its `advice`.
pub(crate) fn write(out: &mut fmt::Formatter<'_>, advice: &[Advice]) -> fmt::Result {
    advice.iter().take(1).try_for_each(|_| writeln!(out))?;
    advice.iter().try_for_each(|advice| writeln!(out, "{advice}"))
}
