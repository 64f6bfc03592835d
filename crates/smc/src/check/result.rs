//! The answers of a check.

use csl::{Answer, Outcome, Property, Values};
use indexmap::IndexMap;
use ndarray::{Array1, ArrayView1};
use smc_core::Chain;
use smc_expr::{Diagnostic, Value};

use crate::advice::Advice;
use crate::error::{Error, Result};
use crate::json::Run;

/// The answers of a check.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Check {
    /// One for each property, and in a sweep for each property in each combination in turn.
    pub results: Vec<Checked>,
    /// Why some of a JANI model's own properties are not among them.
    pub unsupported: Vec<Error>,
    /// What to try next, if a bound fails.
    pub advice: Vec<Advice>,
    /// Accuracy that was out of reach, comparisons that were too close to call, and the like.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    pub(super) per_combination: usize,
    pub(super) epsilon: f64,
}

/// The answer for one property.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Checked {
    /// The property.
    pub property: Property,
    /// The values of the constants that are swept.
    pub constants: IndexMap<String, Value>,
    /// How many states the chain has at those values.
    pub states: usize,
    /// Its value in the initial states with the error bound, or why it has none.
    pub answer: Result<Answer>,
    pub(super) chain: Option<Chain>,
}

impl Check {
    /// Why some properties have no answer.
    pub fn failures(&self) -> impl Iterator<Item = &Error> {
        self.results
            .iter()
            .filter_map(|result| result.answer.as_ref().err())
            .chain(&self.unsupported)
    }

    /// [`Checked::number`] of the only result.
    pub fn number(&self) -> Result<f64> {
        self.only()?.number()
    }

    /// [`Checked::holds`] of the only result.
    pub fn holds(&self) -> Result<bool> {
        self.only()?.holds()
    }

    /// [`Checked::number`] of each result.
    pub fn numbers(&self) -> Result<Array1<f64>> {
        self.results.iter().map(Checked::number).collect()
    }

    fn only(&self) -> Result<&Checked> {
        match &self.results[..] {
            [only] => Ok(only),
            all => Err(Error::request(format!("there are {} results, and not one", all.len()))),
        }
    }
}

impl Checked {
    /// Its number. Fails if it has no answer, or a truth value, or a range over several initial states.
    pub fn number(&self) -> Result<f64> {
        match self.answer.as_ref().map_err(Clone::clone)?.outcome {
            Outcome::Number(value) => Ok(value),
            _ => {
                Err(Error::Property(Diagnostic::at(self.property.span(), "this is not one number")))
            }
        }
    }

    /// Whether it holds in all initial states. Fails if it has no answer, or is a number.
    pub fn holds(&self) -> Result<bool> {
        match self.answer.as_ref().map_err(Clone::clone)?.outcome {
            Outcome::Truth(holds) => Ok(holds),
            _ => Err(Error::Property(Diagnostic::at(
                self.property.span(),
                "this is not a condition",
            ))),
        }
    }

    /// The number of each state and the bound on its error, if all states were asked for.
    pub fn values(&self) -> Option<(ArrayView1<'_, f64>, ArrayView1<'_, f64>)> {
        match self.answer.as_ref().ok()?.values.as_ref()? {
            Values::Numbers(numbers) => Some((numbers.values().into(), numbers.errors().into())),
            Values::Truth(_) => None,
        }
    }

    /// Whether the condition holds in each state, if all states were asked for.
    pub fn truth_values(&self) -> Option<Array1<bool>> {
        match self.answer.as_ref().ok()?.values.as_ref()? {
            Values::Truth(set) => {
                Some(Array1::from_shape_fn(set.universe(), |state| set.contains(state)))
            }
            Values::Numbers(_) => None,
        }
    }
}
