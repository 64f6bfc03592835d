//! Which properties of a file are requirements, which must not break, and which are only shown.

use csl::{Formula, Property, Requirement};
use smc_core::{Chain, StateSet};
use smc_expr::Type;

use crate::error::{Error, Result};
use crate::inputs::{Inputs, empty_scope, is_quantitative};

/// Positions in the file.
pub(super) struct Roles {
    /// The properties that must hold.
    pub(super) required: Vec<usize>,
    /// The conditions that no search aims at, but that must go on holding where they did.
    pub(super) invariants: Vec<usize>,
    /// All but the required, which are shown before and after.
    pub(super) others: Vec<usize>,
}

impl Roles {
    /// Properties that were picked by name must be requirements. Otherwise, those that are bounds
    /// are, and any other condition is an invariant. So is a bound of 0 or 1 beside a real one.
    pub(super) fn new(inputs: &mut Inputs<'_>, properties: &[Property]) -> Result<Self> {
        let (selected, is_picked) = (inputs.selected_some()?, inputs.are_picked());
        let may_watch = !is_picked && properties.iter().any(is_quantitative);
        let (mut required, mut invariants, mut refusals) = (Vec::new(), Vec::new(), Vec::new());
        for position in selected {
            let formula = match properties[position].formula() {
                Err(_) if may_watch && asks_for_a_number(properties[position].span().text()) => {
                    continue;
                }
                // Any other with a fault may be meant as a requirement, so it cannot be passed over.
                formula => formula.map_err(Error::Property)?,
            };
            match formula.requirements() {
                Ok(bounds) if may_watch && bounds.iter().all(Requirement::is_qualitative) => {
                    invariants.push(position)
                }
                Ok(_) => required.push(position),
                Err(refusal) if is_picked => return Err(Error::Property(refusal)),
                Err(refusal) => {
                    if formula.ty() == Type::Bool {
                        inputs.warnings.push(
                            refusal
                                .clone()
                                .with_note("it is not repaired, but a repair may not break it"),
                        );
                        invariants.push(position);
                    }
                    refusals.push(refusal);
                }
            }
        }
        if required.is_empty() {
            return Err(Error::Property(refusals.swap_remove(0)));
        }
        let others =
            (0..properties.len()).filter(|position| !required.contains(position)).collect();
        Ok(Self { required, invariants, others })
    }

    /// A bound of 0 or 1 that fails in `scope` is a requirement after all, and one that no search can meet.
    pub(super) fn require_unmet_certainties(
        &mut self,
        inputs: &mut Inputs<'_>,
        properties: &[Property],
        chain: &Chain,
        scope: &StateSet,
    ) -> Result<()> {
        for (&position, formula) in self.invariants.iter().zip(self.invariants(properties)?) {
            if formula.requirements().is_ok()
                && !inputs
                    .checking(chain, |checker| checker.judge_condition(&formula, scope))?
                    .missed
                    .is_empty()
            {
                self.required.push(position);
            }
        }
        Ok(())
    }

    /// The bounds that the required ones among `properties` consist of.
    pub(super) fn requirements(&self, properties: &[Property]) -> Result<Vec<Requirement>> {
        let lists =
            self.required.iter().map(|&position| properties[position].formula()?.requirements());
        Ok(lists.collect::<Result<Vec<_>, _>>().map_err(Error::Property)?.concat())
    }

    pub(super) fn invariants(&self, properties: &[Property]) -> Result<Vec<Formula>> {
        self.invariants
            .iter()
            .map(|&position| properties[position].formula().cloned().map_err(Error::Property))
            .collect()
    }
}

/// A requirement on no state holds, but is most likely a slip.
pub(super) fn check_scopes(
    inputs: &mut Inputs<'_>,
    requirements: &[Requirement],
    found: &repair::Repair,
) -> Result<()> {
    let empty =
        requirements.iter().zip(&found.findings).filter(|(_, finding)| finding.scope.is_empty());
    let mut faults: Vec<_> = empty.map(|(requirement, _)| empty_scope(requirement)).collect();
    if faults.len() == requirements.len() {
        return Err(Error::Property(faults.swap_remove(0)));
    }
    inputs.warnings.extend(faults);
    Ok(())
}

/// Whether a property that could not be read is plainly a query: it has `=?`, and outside its brackets
/// it neither compares anything nor names another property.
fn asks_for_a_number(text: &str) -> bool {
    let (mut depth, mut asks) = (0_isize, false);
    for character in text.chars() {
        match character {
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            '<' | '>' | '"' if depth <= 0 => return false,
            '?' if depth == 0 => asks = true,
            _ => {}
        }
    }
    asks && depth == 0
}
