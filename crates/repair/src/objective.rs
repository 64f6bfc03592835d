//! The seam for a search of one's own.

use crate::control::Control;
use crate::error::{Error, Result};
use crate::problem::Problem;

/// The tolerance of each excess.
const TOLERANCE: f64 = 1e-8;

/// Gives one factor for each control of the objective.
///
/// Whatever it gives is confirmed like any other repair, and is reported as not found if it fails.
pub type CustomSearch<'a> = &'a dyn Fn(&mut Objective<'_, '_>) -> Result<Vec<f64>>;

/// A repair as a problem of optimisation: the least cost at which the excess is at most 0.
pub struct Objective<'a, 'p>(pub(crate) &'a mut Problem<'p>);

impl Objective<'_, '_> {
    /// The controls. Each one's factor lies above 0, from its [`lowest`](Control::lowest) to its
    /// [`highest`](Control::highest).
    pub fn controls(&self) -> &[Control] {
        self.0.space.controls()
    }

    /// Σ weight · (1 − factor)².
    pub fn cost(&self, factors: &[f64]) -> f64 {
        self.0.space.cost(factors)
    }

    /// How far the worst state of any requirement lies beyond its bound, with its error counted
    /// against it. The scale is logarithmic, and all requirements hold where this is at most 0.
    ///
    /// It costs one check of each. Fails on a factor outside its range, or if a check does.
    pub fn excess(&mut self, factors: &[f64]) -> Result<f64> {
        let controls = self.controls();
        if let Some(index) = (0..controls.len().max(factors.len())).find(|&index| {
            let pair = controls.get(index).zip(factors.get(index));
            !pair
                .is_some_and(|(control, &factor)| factor > 0.0 && control.confine(factor) == factor)
        }) {
            let name = controls
                .get(index)
                .map_or_else(|| index.to_string(), |control| control.name().to_owned());
            return Err(Error::Control { name, reason: "needs one factor within its range" });
        }
        Ok(self.0.score(factors, TOLERANCE)?.high())
    }
}
