//! The file's other properties, before and after a repair.

use csl::{Answer, Checker, Property};
use smc_core::Chain;

use super::roles::Roles;
use super::write_back::Edited;
use crate::inputs::Inputs;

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
