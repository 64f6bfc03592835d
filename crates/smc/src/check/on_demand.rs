//! A check that builds only the states that each property needs.

use csl::{Explorer, Property};
use smc_expr::{Constants, Diagnostic};

use super::{CheckRequest, Checked};
use crate::demand::{self, Cover, Needs};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;

impl CheckRequest<'_> {
    pub(super) fn needs(&self, properties: &[Property]) -> Needs {
        if self.all_states {
            return Needs::All(Diagnostic::new("the value in every state needs all states"));
        }
        let formulas = || properties.iter().filter_map(|property| property.formula().ok());
        match formulas().find_map(|formula| Explorer::accepts(formula).err()) {
            None => Needs::Nothing,
            Some(_) if formulas().any(|formula| Explorer::accepts(formula).is_ok()) => {
                Needs::AllForSome
            }
            Some(reason) => Needs::All(reason),
        }
    }

    /// The results for `properties`, after the whole build has ended in `failure` if it was tried.
    pub(super) fn on_demand(
        &self,
        inputs: &mut Inputs<'_>,
        constants: &Constants,
        properties: Vec<Property>,
        failure: Option<&Diagnostic>,
    ) -> Result<Vec<Checked>> {
        inputs.explored = None;
        let mut answer = |property: &Property| {
            let formula = property.formula().map_err(Error::Property)?;
            Explorer::accepts(formula).map_err(|reason| {
                Error::Solve(failure.into_iter().fold(reason, Diagnostic::because))
            })?;
            // Factors are looked up among the transitions that matter at the model's own rates.
            for query in formula.queries().into_iter().filter(|_| !self.factors.0.is_empty()) {
                let cover = Cover::new(query, self.model.settings.epsilon);
                // The check itself says what is wrong at the new rates.
                _ = cover.grow(inputs, constants, (&Factors::default(), &[]));
            }
            let answer =
                demand::exploring(inputs, constants, (&self.factors, &properties), |explorer| {
                    explorer.check(formula)
                });
            inputs.region = None;
            answer?.map_err(Error::Solve)
        };
        let answers: Vec<_> = properties.iter().map(&mut answer).collect();
        if answers.iter().all(Result::is_ok) {
            inputs.warnings.extend(demand::needless(failure.cloned()));
        }
        let states = inputs.explored.unwrap_or_default().0;
        let checked = |(property, answer)| Checked {
            property,
            constants: self.swept_values(constants),
            states,
            answer,
            chain: None,
        };
        Ok(properties.into_iter().zip(answers).map(checked).collect())
    }
}
