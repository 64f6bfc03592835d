//! A distribution, and what its columns stand for.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use indexmap::IndexMap;
use ndarray::{Array1, Array2};
use serde::{Serialize, Serializer};
use serde_json::json;
use smc_core::{Chain, Variable};
use smc_expr::{Diagnostic, Value};
use smc_report::{Histogram, Table, words};

use crate::convert::wrote;
use crate::curve::PlotFormat;
use crate::error::{Error, Result};
use crate::json::{self, Number, Run};

/// The probability of each state, or of each combination of some variables, at some times.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Distribution {
    /// The time of each row, ascending. The long run is infinity.
    pub times: Array1<f64>,
    /// One row for each time, and one column for each state.
    pub probabilities: Array2<f64>,
    /// A bound on the sum of the errors in any row.
    pub error: f64,
    /// The file that it was written to.
    pub file: Option<PathBuf>,
    /// Accuracy that was out of reach, and the like.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    pub(super) columns: Columns,
    pub(super) epsilon: f64,
}

/// What the columns stand for.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    pub(super) chain: Chain,
    pub(super) variables: Vec<Variable>,
    /// A state of each column.
    pub(super) states: Vec<usize>,
}

impl Columns {
    /// One column for each combination of the variables called `names`, or else for each state.
    /// Gives the column of each state too.
    pub(super) fn new(chain: &Chain, names: &[String]) -> Result<(Self, Vec<u32>)> {
        let all = chain.valuations().map_or(&[][..], |values| values.layout().variables());
        let find = |name: &String| {
            let refusal = || {
                Diagnostic::new(format!("there is no variable `{name}`"))
                    .suggesting(name, all.iter().map(Variable::name))
            };
            all.iter()
                .find(|variable| variable.name() == name)
                .cloned()
                .ok_or_else(|| Error::Request(refusal()))
        };
        let variables = if names.is_empty() {
            all.to_vec()
        } else {
            names.iter().map(find).collect::<Result<_>>()?
        };
        let mut columns =
            Self { chain: chain.clone(), variables, states: (0..chain.states()).collect() };
        let Some(values) = chain.valuations().filter(|_| !names.is_empty()) else {
            return Ok((columns, (0..chain.states() as u32).collect()));
        };
        let key = |state: usize| {
            Vec::from_iter(
                columns.variables.iter().map(|variable| variable.read(values.packed(state))),
            )
        };
        let mut found = BTreeMap::new();
        let firsts: Vec<usize> =
            (0..chain.states()).map(|state| *found.entry(key(state)).or_insert(state)).collect();
        columns.states = found.into_values().collect();
        let mut position = vec![0; chain.states()];
        (0..).zip(&columns.states).for_each(|(column, &state)| position[state] = column);
        Ok((columns, firsts.into_iter().map(|first| position[first]).collect()))
    }
}

impl Distribution {
    /// The values of the variables in one column. A chain with none has just the number `state`.
    pub fn state(&self, column: usize) -> IndexMap<&str, Value> {
        let Columns { chain, variables, states } = &self.columns;
        let Some(values) = chain.valuations().filter(|_| !variables.is_empty()) else {
            return [("state", Value::Int(states[column] as i32))].into();
        };
        let value = |variable: &Variable| match variable.read(values.packed(states[column])) {
            value if variable.is_bool() => Value::Bool(value != 0),
            value => Value::Int(value),
        };
        variables.iter().map(|variable| (variable.name(), value(variable))).collect()
    }

    /// The name of each column: its state's own, or the values of its variables.
    pub fn names(&self) -> Vec<String> {
        let Columns { chain, variables, states } = &self.columns;
        let name = |column: usize| match variables.is_empty() {
            true => words::state_name(chain, states[column]),
            false => Vec::from_iter(
                self.state(column).iter().map(|(name, value)| format!("{name}={value}")),
            )
            .join(", "),
        };
        (0..states.len()).map(name).collect()
    }

    /// The text of a file in this format.
    pub fn render(&self, format: PlotFormat) -> String {
        if format == PlotFormat::Json {
            return serde_json::to_string(self).expect("all keys are text") + "\n";
        }
        let (names, times) = (self.names(), self.times.to_vec());
        let histogram =
            Histogram { names: &names, times: &times, probabilities: self.probabilities.view() };
        if format == PlotFormat::Svg { histogram.to_svg() } else { histogram.to_csv() }
    }
}

/// A table with one line for each state, unless the distribution went to a file.
impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.file.is_some() {
            return writeln!(f, "{}", wrote(self.file.as_slice()));
        }
        let when = |&time: &f64| {
            if time.is_finite() {
                format!("time {}", words::number(time))
            } else {
                "long run".to_owned()
            }
        };
        let header: Vec<_> =
            ["state".to_owned()].into_iter().chain(self.times.iter().map(when)).collect();
        // Digits below the epsilon would only be noise, since the bound is on a whole row.
        let (error, floor) = (self.error, self.error.max(self.epsilon / 10.0));
        let rows =
            self.names().into_iter().zip(self.probabilities.columns()).map(|(name, values)| {
                [name]
                    .into_iter()
                    .chain(values.iter().map(|&value| words::bounded(value, floor, self.epsilon).0))
                    .collect()
            });
        write!(f, "{}\n\n{}", self.run, Table::new(&header, rows))?;
        writeln!(
            f,
            "\n  Before rounding, the errors of one time sum to at most {}.",
            words::digits(1.05 * error, 2)
        )
    }
}

impl Serialize for Distribution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        /// The states are many, so each is made only as it is written.
        struct Each<'a>(&'a Distribution);
        impl Serialize for Each<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let Columns { chain, states, .. } = &self.0.columns;
                serializer.collect_seq(states.iter().enumerate().map(|(column, &state)| {
                    let values = self
                        .0
                        .state(column)
                        .into_iter()
                        .map(|(name, value)| (name, json::constant(value)));
                    serde_json::Value::from_iter(
                        values
                            .chain(chain.state_names().map(|names| ("name", json!(names[state])))),
                    )
                }))
            }
        }
        #[derive(Serialize)]
        struct Body<'a> {
            times: Vec<Number>,
            states: Each<'a>,
            probabilities: Vec<Vec<f64>>,
            error: Number,
        }
        let times = self.times.iter().copied().map(Number).collect();
        let probabilities = self.probabilities.rows().into_iter().map(|row| row.to_vec()).collect();
        self.run.around(
            Body { times, states: Each(self), probabilities, error: Number(self.error) },
            serializer,
        )
    }
}
