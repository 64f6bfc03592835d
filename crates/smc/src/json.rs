//! What all results share, and how numbers go into JSON.

use std::fmt;
use std::time::Duration;

use csl::Outcome;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use smc_report::words::count;

/// The chain behind a result, and what the result took.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Run {
    /// The model's name.
    pub name: String,
    /// The states of the last chain that was built.
    pub states: usize,
    /// Its transitions. Parallel ones count as one, as in PRISM and Storm.
    pub transitions: usize,
    /// Whether those are all the reachable states. If not, they are the most that were held at once.
    pub complete: bool,
    /// The time for reading and building.
    pub build: Duration,
    /// The time for all the rest.
    pub solve: Duration,
    /// The most bytes that the process has had resident. Only Linux tells.
    pub peak_memory: Option<usize>,
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}, {}{}",
            self.name,
            count(self.states, "state"),
            count(self.transitions, "transition"),
            if self.complete { "" } else { ", built on demand" }
        )
    }
}

impl Run {
    /// Serialises one object: the fields of `body`, with those that every result has.
    pub(crate) fn around<S: Serializer>(
        &self,
        body: impl Serialize,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Whole<T> {
            model: Value,
            #[serde(flatten)]
            body: T,
            seconds: Value,
            #[serde(skip_serializing_if = "Option::is_none")]
            peak_memory: Option<usize>,
        }
        let model = json!({ "states": self.states, "transitions": self.transitions, "complete": self.complete });
        let seconds =
            json!({ "build": self.build.as_secs_f64(), "solve": self.solve.as_secs_f64() });
        Whole { model, body, seconds, peak_memory: self.peak_memory }.serialize(serializer)
    }
}

/// A double. JSON has no infinity and no NaN, so those are strings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number(pub(crate) f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            f64::INFINITY => serializer.serialize_str("Infinity"),
            f64::NEG_INFINITY => serializer.serialize_str("-Infinity"),
            number if number.is_nan() => serializer.serialize_str("NaN"),
            number => serializer.serialize_f64(number),
        }
    }
}

pub(crate) fn outcome(outcome: Outcome) -> Value {
    match outcome {
        Outcome::Truth(holds) => json!(holds),
        Outcome::Number(value) => json!(Number(value)),
        Outcome::Range { min, max } => json!({ "min": Number(min), "max": Number(max) }),
    }
}

pub(crate) fn constant(value: smc_expr::Value) -> Value {
    match value {
        smc_expr::Value::Bool(value) => value.into(),
        smc_expr::Value::Int(value) => value.into(),
        smc_expr::Value::Double(value) => value.into(),
    }
}

pub(crate) fn files(files: &[std::path::PathBuf]) -> Value {
    files.iter().map(|file| file.display().to_string()).collect()
}
