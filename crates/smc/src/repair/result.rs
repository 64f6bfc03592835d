//! What a repair found.

use std::path::PathBuf;

use csl::{Property, Requirement};
use indexmap::IndexMap;
use repair::{ControlId, Method, Outcome};
use smc_expr::Diagnostic;

use super::others::Other;
use super::uncertain::Uncertainty;
use super::write_back::{Edited, factor_of_constant};
use crate::advice::Advice;
use crate::built::Built;
use crate::json::Run;
use crate::model::Model;

/// What a repair found. Without a repair, its factors mend what can be mended, or else come closest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Repair {
    /// Why the search stopped.
    pub outcome: Outcome,
    /// i, j and k, or each control's factor. An action with a constant's name stands in brackets.
    pub factors: IndexMap<String, f64>,
    /// The new value of each controlled constant.
    pub constants: IndexMap<String, f64>,
    /// Σ weight · (1 − factor)².
    pub cost: f64,
    /// With a gap: no repair costs less.
    pub least_cost: Option<f64>,
    /// Whether every initial state meets every requirement afterwards.
    pub initial_satisfied: bool,
    /// The properties that held, and that the factors would break. Then there is no repair.
    pub broken: Vec<Property>,
    /// What to try next.
    pub advice: Vec<Advice>,
    /// The files that were written.
    pub files: Vec<PathBuf>,
    /// Comparisons that were too close to call, what a format cannot hold, and the like.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    model: Model,
    pub(super) parts: Parts,
}

/// All that the text, the page and the JSON draw on.
#[derive(Debug, Clone)]
pub(super) struct Parts {
    pub(super) built: Built,
    pub(super) requirements: Vec<Requirement>,
    pub(super) method: Method,
    pub(super) found: repair::Repair,
    pub(super) edited: Option<Edited>,
    pub(super) others: Vec<Other>,
    pub(super) uncertainty: Uncertainty,
    pub(super) settings: csl::Settings,
}

impl Repair {
    pub(super) fn new(
        parts: Parts,
        model: Model,
        broken: Vec<Property>,
        files: Vec<PathBuf>,
        (run, warnings): (Run, Vec<Diagnostic>),
    ) -> Self {
        let Parts { built, found, .. } = &parts;
        let names = built
            .constants()
            .iter()
            .filter(|constant| {
                found.controls.contains(&ControlId::Constant(constant.name().to_owned()))
            })
            .map(|constant| constant.name().to_owned());
        Self {
            outcome: found.outcome,
            factors: found
                .factors
                .iter()
                .map(|(name, factor)| (name.clone(), factor.get()))
                .collect(),
            constants: names.zip(built.values_at(|name| factor_of_constant(found, name))).collect(),
            cost: found.cost,
            least_cost: found.proved.least_cost,
            initial_satisfied: found.initial_satisfied,
            broken,
            advice: Vec::new(),
            files,
            warnings,
            run,
            model,
            parts,
        }
    }

    /// Whether nothing is left to wish for from this method.
    pub fn is_success(&self) -> bool {
        self.parts.found.is_success()
    }

    /// The repaired model. After controls on PRISM source it is that source, edited and checked again.
    ///
    /// If there is no repair, every request on it fails and says so.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The values of every state before and after, the single changes, the limits and the rest.
    pub fn details(&self) -> &repair::Repair {
        &self.parts.found
    }

    /// The values of constants that the edited source needs, as `a=1,b=2`, if they differ from those given.
    pub(super) fn new_constants(&self) -> Option<String> {
        let constants = self.parts.edited.as_ref()?.constants.as_ref()?;
        Some(
            Vec::from_iter(constants.iter().map(|(name, value)| format!("{name}={value}")))
                .join(","),
        )
    }
}
