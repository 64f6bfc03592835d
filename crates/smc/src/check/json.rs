//! The answers of a check, for a program.

use csl::Values;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use smc_report::words::one_line;

use super::result::{Check, Checked};
use crate::advice::Advice;
use crate::json::{self, Number};

#[derive(Serialize)]
struct Body<'a> {
    results: Vec<Entry<'a>>,
    advice: &'a [Advice],
}

/// The values of all states are many, so they are written straight from the answer.
#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    summary: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<EachState<'a>>,
}

struct EachState<'a>(&'a Values);

impl Serialize for EachState<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Values::Truth(set) => {
                serializer.collect_seq((0..set.universe()).map(|state| set.contains(state)))
            }
            Values::Numbers(numbers) => {
                serializer.collect_seq(numbers.values().iter().map(|&value| Number(value)))
            }
        }
    }
}

impl Serialize for Check {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let results = self.results.iter().map(|result| Entry {
            summary: summary(result),
            values: result.answer.iter().find_map(|answer| answer.values.as_ref()).map(EachState),
        });
        self.run.around(Body { results: results.collect(), advice: &self.advice }, serializer)
    }
}

fn summary(Checked { property, constants, states, answer, .. }: &Checked) -> Map<String, Value> {
    let mut fields = vec![
        ("name", json!(property.name())),
        ("property", json!(one_line(property.span().text()))),
    ];
    match answer {
        Err(error) => fields.extend([
            ("value", Value::Null),
            ("error", Value::Null),
            ("failure", json!(error.to_string())),
        ]),
        Ok(answer) => {
            let work = &answer.effort;
            fields.extend([
                ("value", json::outcome(answer.outcome)),
                ("error", json!(Number(answer.error))),
                ("warnings", answer.warnings.iter().map(ToString::to_string).collect()),
                (
                    "work",
                    json!({
                        "method": work.methods.join(", "),
                        "products": work.products,
                        "bytes": work.bytes,
                        "states": work.states,
                    }),
                ),
            ]);
            fields.extend(answer.is_from_below.then_some(("from_below", Value::Bool(true))));
            fields.extend(
                (!answer.printed.is_empty())
                    .then(|| ("printed", answer.printed.iter().map(printed).collect())),
            );
        }
    }
    if !constants.is_empty() {
        let constants =
            constants.iter().map(|(name, &value)| (name.clone(), json::constant(value)));
        fields.extend([("constants", constants.collect()), ("states", json!(states))]);
    }
    fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

fn printed(printed: &csl::Printed) -> Value {
    let entry = |state| match &printed.values {
        Values::Truth(set) => json!({ "state": state, "value": set.contains(state) }),
        Values::Numbers(numbers) => {
            json!({ "state": state, "value": Number(numbers.values()[state]) })
        }
    };
    printed.states.iter().map(entry).collect()
}
