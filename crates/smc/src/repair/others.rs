//! The file's other properties, before and after a repair.

use csl::{Answer, Checker, Outcome, Property};
use smc_core::Chain;

use super::on_demand::factors_of;
use super::roles::Roles;
use super::write_back::Edited;
use crate::demand;
use crate::error::Result;
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::properties::Properties;

#[derive(Debug, Clone)]
pub(super) struct Other {
    pub(super) property: Property,
    pub(super) before: Option<Answer>,
    pub(super) after: Option<Answer>,
}

/// One that cannot be checked gets a warning, since the repair stands without it.
pub(super) fn compare(
    inputs: &mut Inputs<'_>,
    roles: &Roles,
    properties: &[Property],
    (original, found): (&Chain, &repair::Repair),
    edited: Option<&Edited>,
) -> Vec<Other> {
    let positions = if found.is_success() { &roles.others[..] } else { &[] };
    let mut answers = |(chain, properties): (&Chain, &[Property])| -> Vec<_> {
        let mut checker = Checker::new(chain, &inputs.model.settings);
        let answer = |&position: &usize| {
            let answer = properties[position].formula().and_then(|formula| checker.check(formula));
            inputs.warnings.extend(
                answer
                    .as_ref()
                    .map_or_else(|error| vec![error.clone()], |answer| answer.warnings.clone()),
            );
            answer.ok()
        };
        positions.iter().map(answer).collect()
    };
    // A chain that is built from the edited source has the new constants in its rewards too.
    let repaired =
        edited.map_or((&found.chain, properties), |edited| (&edited.chain, &edited.properties));
    let pairs = answers((original, properties)).into_iter().zip(answers(repaired));
    let other = |(&position, (before, after)): (&usize, _)| Other {
        property: properties[position].clone(),
        before,
        after,
    };
    positions.iter().zip(pairs).map(other).collect()
}

/// As [`compare`], with each answer explored on demand. Only controls say what the rates are
/// afterwards in states that the repair did not build.
pub(super) fn on_demand(
    inputs: &mut Inputs<'_>,
    roles: &Roles,
    (texts, properties): (&Properties, &[Property]),
    found: &repair::Repair,
    edited: Option<&Edited>,
) -> Result<Vec<Other>> {
    let (unchanged, mut others, mut warnings) = (Factors::default(), Vec::new(), Vec::new());
    let mut answer = |inputs: &mut Inputs<'_>, factors: &Factors, property: &Property| {
        let check = |explorer: &mut csl::Explorer<'_>| explorer.check(property.formula()?);
        let answer = demand::exploring(inputs, &inputs.model.constants, (factors, &[]), check);
        let answer = answer.map_err(|error| error.diagnostic()).flatten();
        warnings.extend(
            answer
                .as_ref()
                .map_or_else(|error| vec![error.clone()], |answer| answer.warnings.clone()),
        );
        answer.ok()
    };
    for &position in roles.others.iter().filter(|_| found.is_success()) {
        let property = properties[position].clone();
        let before = answer(inputs, &unchanged, &property);
        let after = match edited {
            Some(edited) => answer(
                &mut Inputs::new(&edited.model, texts, None, &[])?,
                &unchanged,
                &edited.properties[position],
            ),
            None if found.approach == repair::Approach::Controls => {
                answer(inputs, &factors_of(found), &property)
            }
            None => None,
        };
        others.push(Other { property, before, after });
    }
    inputs.warnings.extend(warnings);
    Ok(others)
}

/// Takes the repair back, and says so, if an invariant held and is not shown to hold afterwards.
pub(super) fn take_back_if_broken(
    others: &[Other],
    roles: &Roles,
    found: &mut repair::Repair,
) -> bool {
    let holds = |answer: &Option<Answer>| {
        answer.iter().any(|answer| answer.outcome == Outcome::Truth(true))
    };
    for (position, other) in roles.others.iter().zip(others) {
        if let Some(index) = roles.invariants.iter().position(|invariant| invariant == position) {
            found.initial_satisfied &= holds(&other.after);
            found.broken.extend((holds(&other.before) && !holds(&other.after)).then_some(index));
        }
    }
    let is_broken = !others.is_empty() && !found.broken.is_empty();
    if is_broken {
        found.outcome = repair::Outcome::NotFound;
    }
    is_broken
}
