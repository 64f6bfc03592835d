//! Puts the factors of controls into the user's own source, then builds and checks that again.

use csl::Property;
use repair::{ControlId, Outcome};
use smc_core::{Chain, StateSet};
use smc_expr::{Constants, Diagnostic, Source};

use super::roles::Roles;
use crate::built::{Built, Recorded};
use crate::demand;
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::model::{Model, Origin};
use crate::properties::Properties;

/// The significant digits to try for new numbers: short ones first, then exact ones.
const DIGITS: [usize; 2] = [6, 17];

/// The edited source, and all that was built from it.
#[derive(Debug, Clone)]
pub(super) struct Edited {
    pub(super) original: Source,
    pub(super) text: Source,
    /// The values that it needs, if they differ from those given.
    pub(super) constants: Option<Constants>,
    pub(super) model: Model,
    pub(super) chain: Chain,
    pub(super) properties: Vec<Property>,
}

/// What a search ran on.
pub(super) struct Search<'a> {
    pub(super) built: &'a Built,
    pub(super) roles: &'a Roles,
    pub(super) scope: &'a StateSet,
    pub(super) settings: &'a repair::Settings,
    /// Whether a proof rests on the very factors, so that no number may be shortened.
    pub(super) is_exact: bool,
}

/// The factor that `found` has for the constant called `name`.
pub(super) fn factor_of_constant(found: &repair::Repair, name: &str) -> f64 {
    let position = found.controls.iter().position(|id| *id == ControlId::Constant(name.to_owned()));
    position.map_or(1.0, |position| found.factors[position].1.get())
}

impl Search<'_> {
    /// The source with the factors that were `found`, if those are on controls of a PRISM model.
    ///
    /// An invariant may read a constant that has changed. If that breaks it, the repair is taken back.
    pub(super) fn edit(
        &self,
        inputs: &mut Inputs<'_>,
        texts: &Properties,
        found: &mut repair::Repair,
        all_rewards: bool,
    ) -> Result<Option<Edited>> {
        let Some((instance, controlled)) =
            self.built.controlled.as_ref().filter(|_| found.approach == repair::Approach::Controls)
        else {
            return Ok(None);
        };
        let Some(original) = inputs.source.clone().filter(smc_lang::Model::is_prism) else {
            for constant in controlled
                .constants()
                .iter()
                .filter(|constant| !constant.rewards_using_it().is_empty())
            {
                let message = format!(
                    "the rewards keep the old value of `{}`, since only PRISM source can be edited",
                    constant.name()
                );
                inputs.warnings.push(Diagnostic::new(message));
            }
            return Ok(None);
        };
        let _span = tracing::info_span!("write back").entered();
        let controls = found.controls.clone();
        let actions = controls
            .iter()
            .zip(&found.factors)
            .filter(|(id, _)| matches!(id, ControlId::Action(_)));
        let actions: Vec<_> = actions.map(|(id, (_, factor))| (id.name(), factor.get())).collect();
        let factors: Vec<_> = controlled
            .constants()
            .iter()
            .map(|constant| factor_of_constant(found, constant.name()))
            .collect();
        for digits in DIGITS.into_iter().skip(self.is_exact.into()) {
            let rewritten =
                instance.rewrite(controlled, &factors, &actions, digits).map_err(Error::Model)?;
            let mut model = inputs.model.successor(Origin::Source(rewritten.model().clone()));
            (model.constants, model.edited) =
                (rewritten.constants().clone(), Some(rewritten.bytes().into()));
            let mut again = Inputs::new(&model, texts, None, &[])?;
            again.region.clone_from(&inputs.region);
            let properties = again.resolve(&model.constants)?;
            // Rounding may take a rate such as `c - 1` to 0, which exact numbers do not.
            let Ok(Built { chain, .. }) =
                again.build(&model.constants, Recorded::None, all_rewards)
            else {
                continue;
            };
            if chain.graph() != self.built.chain.graph()
                || !self.is_met(&chain, &properties, found)?
            {
                continue;
            }
            let broken = match inputs.region {
                None => self.broken(inputs, &chain, &properties)?,
                Some(_) if self.holds_afresh(&mut again, &properties, found)? => Vec::new(),
                Some(_) => continue,
            };
            if broken.is_empty() {
                let constants =
                    Some(model.constants.clone()).filter(|new| *new != inputs.model.constants);
                // The properties' own constants are no concern of the repaired model.
                model.constants.retain(|name, _| {
                    original.constants().any(|constant| constant.name().as_str() == name)
                });
                let (original, text) =
                    (original.source().clone(), rewritten.model().source().clone());
                return Ok(Some(Edited { original, text, constants, model, chain, properties }));
            } else if Some(&digits) == DIGITS.last() {
                (found.outcome, found.broken, found.initial_satisfied) =
                    (Outcome::NotFound, broken, false);
                return Ok(None);
            }
        }
        let message = "the edited model does not meet the requirements when it is built again";
        Err(Error::Solve(Diagnostic::new(message).with_note("nothing is written")))
    }

    /// Whether every state that the repair left in order is so in `chain` too, error bound included.
    fn is_met(
        &self,
        chain: &Chain,
        properties: &[Property],
        found: &repair::Repair,
    ) -> Result<bool> {
        for (requirement, finding) in
            self.roles.requirements(properties)?.iter().zip(&found.findings)
        {
            if !repair::holds(
                chain,
                requirement,
                &(&finding.scope - &finding.after.violating),
                self.settings,
            )? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the requirements hold when the edited model is explored from nothing.
    fn holds_afresh(
        &self,
        edited: &mut Inputs<'_>,
        properties: &[Property],
        found: &mut repair::Repair,
    ) -> Result<bool> {
        // An initial state that cannot move fails the whole property, and the others have their proof.
        let required = if found.initial_satisfied { &self.roles.required[..] } else { &[] };
        for &position in required {
            let check =
                |explorer: &mut csl::Explorer<'_>| explorer.check(properties[position].formula()?);
            match demand::exploring(
                edited,
                &edited.model.constants,
                (&Factors::default(), &[]),
                check,
            )? {
                Ok(answer) if answer.outcome == csl::Outcome::Truth(true) => {
                    let methods = answer.effort.methods.into_iter();
                    let new: Vec<_> =
                        methods.filter(|method| !found.confirmed_by.contains(method)).collect();
                    found.confirmed_by.extend(new);
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// The invariants that fail on `chain` in a state where they held.
    fn broken(
        &self,
        inputs: &mut Inputs<'_>,
        chain: &Chain,
        properties: &[Property],
    ) -> Result<Vec<usize>> {
        let old = self.roles.invariants(&inputs.resolve(&inputs.model.constants)?)?;
        let mut broken = Vec::new();
        for (index, (old, new)) in old.iter().zip(self.roles.invariants(properties)?).enumerate() {
            let held = inputs
                .checking(&self.built.chain, |checker| checker.judge_condition(old, self.scope))?
                .met;
            let holds = inputs.checking(chain, |checker| checker.judge_condition(&new, &held))?.met;
            broken.extend((holds != held).then_some(index));
        }
        Ok(broken)
    }
}
