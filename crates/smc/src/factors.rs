//! Factors that a user sets: on the paper's i, j and k, or on actions and constants.

use csl::Property;
use repair::Space;
use smc_core::Factor;

use crate::built::{Built, Recorded};
use crate::control::{self, Control};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::partition;

/// Controls, each with its factor.
#[derive(Debug, Clone, Default)]
pub(crate) struct Factors(pub(crate) Vec<(Control, f64)>);

/// A chain with a factor for each of some controls.
pub(crate) struct Scaled {
    pub(crate) space: Space,
    pub(crate) factors: Vec<Factor>,
    /// The position among those of each control that was given.
    pub(crate) positions: Vec<usize>,
}

impl Factors {
    pub(crate) fn are_classes(&self) -> bool {
        self.0.iter().all(|(control, _)| control.class_factor().is_some())
    }

    /// What the builder must record: each control at its factor, or over the range that it brings.
    pub(crate) fn recorded(&self, inputs: &Inputs<'_>) -> Result<Recorded> {
        let controls: Vec<_> = self.ranges().collect();
        if self.are_classes() { Ok(Recorded::None) } else { control::recorded(&controls, inputs) }
    }

    fn ranges(&self) -> impl Iterator<Item = Control> {
        self.0.iter().map(|(control, factor)| {
            control.clone().min(*factor).max(control.max.unwrap_or(*factor).max(*factor))
        })
    }

    /// i, j and k are those of the first of `properties` that has an until. A factor of 0 becomes 1.
    pub(crate) fn on(
        &self,
        inputs: &mut Inputs<'_>,
        built: &Built,
        properties: &[Property],
    ) -> Result<Scaled> {
        // Below 1, a curve just leaves out the points that have no chain.
        if self.ranges().any(|control| control.max > Some(1.0)) {
            built.check_signs().map_err(Error::Request)?;
        }
        let (space, positions): (_, Vec<usize>) = if self.are_classes() {
            let (_, partition) = partition::of_first_until(inputs, &built.chain, properties)?;
            let positions = self.0.iter().filter_map(|(control, _)| control.class_factor());
            (
                Space::of_classes(&built.chain, &partition),
                positions.map(|class| class as usize).collect(),
            )
        } else {
            let controls =
                self.0.iter().map(|(control, _)| control.resolve(inputs, built, properties));
            (
                Space::new(&built.chain, &controls.collect::<Result<Vec<_>>>()?)?,
                (0..self.0.len()).collect(),
            )
        };
        let mut factors = vec![Factor::ONE; space.controls().len()];
        for (index, (&position, (_, factor))) in positions.iter().zip(&self.0).enumerate() {
            if positions[..index].contains(&position) {
                return Err(Error::request(format!(
                    "the factor `{}` is given twice",
                    space.controls()[position].name()
                )));
            }
            factors[position] = Factor::positive(*factor).unwrap_or(Factor::ONE);
        }
        Ok(Scaled { space, factors, positions })
    }

    /// Fails on a factor that is not finite and above 0.
    pub(crate) fn check(&self) -> Result<()> {
        let faulty = self.0.iter().find_map(|(_, factor)| Factor::positive(*factor).err());
        faulty.map_or(Ok(()), |fault| Err(Error::request(fault.to_string())))
    }

    /// The chain at these factors.
    pub(crate) fn apply(
        &self,
        inputs: &mut Inputs<'_>,
        built: &Built,
        properties: &[Property],
    ) -> Result<smc_core::Chain> {
        if self.0.is_empty() {
            return Ok(built.chain.clone());
        }
        let scaled = self.on(inputs, built, properties)?;
        Ok(scaled.space.at(&scaled.factors)?)
    }
}
