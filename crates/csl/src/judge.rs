//! Verdicts for a repair: those of a check, less every guess.

use smc_core::{Estimate, StateSet};
use smc_expr::{Diagnostic, Result};

use crate::need::Need;
use crate::{Checker, Formula, Requirement, Values};

/// Where a requirement holds, and where it fails. States in neither are too close to call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Judgement {
    /// The states that meet it, error included. A tie counts as equal.
    pub met: StateSet,
    /// The states that miss it.
    pub missed: StateSet,
    /// The value of every state, unless the graph decided.
    pub estimate: Option<Estimate>,
}

impl Checker<'_> {
    /// Which of `states` meet `requirement`. Fails as [`check`](Self::check) does.
    pub fn judge(&mut self, requirement: &Requirement, states: &StateSet) -> Result<Judgement> {
        self.start_property();
        let (query, bound) = (requirement.query(), (requirement.comparison(), requirement.bound()));
        self.question(query)?;
        // A guess in an operand spreads to the states that reach it. One of its own does not.
        let doubtful = self.doubtful();
        let need = Need { is_retry: true, keeps_all: true, ..self.need(states.clone()) };
        let (holds, compared) = self.bounded(query, bound, &need)?;
        let sure = states - &(&doubtful | &self.guessed);
        let estimate = compared.map(|compared| compared.estimate());
        Ok(Judgement { met: &sure & &holds, missed: &sure - &holds, estimate })
    }

    /// Which of `states` meet `condition`. Fails as [`states`](Self::states) does.
    pub fn judge_condition(&mut self, condition: &Formula, states: &StateSet) -> Result<Judgement> {
        self.start_property();
        let Values::Truth(holds) = self.evaluate(condition, &self.need(states.clone()))? else {
            return Err(Diagnostic::at(condition.span(), "expected a condition, found a number"));
        };
        let sure = states - &self.doubtful();
        Ok(Judgement { met: &sure & &holds, missed: &sure - &holds, estimate: None })
    }
}
