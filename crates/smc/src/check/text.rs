//! The answers of a check, for a person.

use std::fmt;

use csl::Values;
use smc_core::{Chain, StateSet};
use smc_report::Table;
use smc_report::words::{self, one_line, outcome, title};

use super::result::{Check, Checked};
use crate::advice;

impl fmt::Display for Check {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_sweep = self.results.iter().any(|result| !result.constants.is_empty());
        let sizes_differ = self.results.iter().any(|result| result.states != self.run.states);
        if !sizes_differ {
            writeln!(out, "{}{}", self.run, if is_sweep { "\n" } else { "" })?;
        }
        if is_sweep {
            write!(out, "{}", self.table(sizes_differ))?;
        }
        for result in self.results.iter().filter(|result| !is_sweep || result.chain.is_some()) {
            let setting: String =
                result.constants.iter().map(|(name, value)| format!(", {name}={value}")).collect();
            writeln!(out, "\n{}{setting}", title(&result.property))?;
            let Ok(answer) = &result.answer else {
                writeln!(out, "  no answer")?;
                continue;
            };
            let (value, bound) = outcome(answer, self.epsilon);
            writeln!(
                out,
                "  {value}{}",
                bound.map_or_else(String::new, |bound| format!(" ± {bound}"))
            )?;
            let Some(chain) = &result.chain else { continue };
            for printed in &answer.printed {
                states(out, chain, &printed.states, &printed.values, self.epsilon)?;
            }
            if let Some(values) = &answer.values {
                states(out, chain, &StateSet::full(chain.states()), values, self.epsilon)?;
            }
        }
        advice::write(out, &self.advice)
    }
}

impl Check {
    /// One line for each combination of constants, and one column for each property.
    fn table(&self, with_states: bool) -> Table {
        let first = &self.results[..self.per_combination];
        let name = |Checked { property, .. }: &Checked| {
            property.name().map_or_else(|| one_line(property.span().text()), str::to_owned)
        };
        let names =
            first[0].constants.keys().cloned().chain(with_states.then(|| "states".to_owned()));
        let header: Vec<_> = names.chain(first.iter().map(name)).collect();
        let line = |row: &[Checked]| {
            let constants = row[0].constants.values().map(|value| words::number(value.number()));
            let values = row.iter().map(|result| {
                result.answer.as_ref().map_or_else(
                    |_| "no answer".to_owned(),
                    |answer| outcome(answer, self.epsilon).0,
                )
            });
            constants
                .chain(with_states.then(|| words::grouped(row[0].states)))
                .chain(values)
                .collect()
        };
        Table::new(&header, self.results.chunks(self.per_combination).map(line))
    }
}

fn states(
    out: &mut fmt::Formatter<'_>,
    chain: &Chain,
    states: &StateSet,
    values: &Values,
    epsilon: f64,
) -> fmt::Result {
    let line = |state: usize| {
        let value = match values {
            Values::Truth(set) => set.contains(state).to_string(),
            Values::Numbers(numbers) => {
                words::bounded(numbers.values()[state], numbers.errors()[state], epsilon).0
            }
        };
        vec![chain.describe(state), value]
    };
    write!(out, "\n{}", Table::new(&["state", "value"], states.iter().map(line)))
}
