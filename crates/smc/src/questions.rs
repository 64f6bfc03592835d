//! The questions that a model can be asked.

use std::path::Path;

use crate::check::CheckRequest;
use crate::controls::ControlsRequest;
use crate::convert::{ConvertRequest, Saved};
use crate::curve::CurveRequest;
use crate::distribution::DistributionRequest;
use crate::error::Result;
use crate::model::Model;
use crate::partition::PartitionRequest;
use crate::properties::Properties;
use crate::regions::RegionsRequest;
use crate::repair::RepairRequest;

impl Model {
    /// Probabilities, rewards and truth values, each with a bound on its error.
    pub fn check(&self, properties: impl Into<Properties>) -> CheckRequest<'_> {
        CheckRequest::new(self, properties.into())
    }

    /// Factors that make the bounds among `properties` hold. The others are shown before and after.
    pub fn repair(&self, properties: impl Into<Properties>) -> RepairRequest<'_> {
        RepairRequest::new(self, properties.into())
    }

    /// The actions and constants that a repair could change, ranked by their effect on one property.
    pub fn controls(&self, property: impl Into<Properties>) -> ControlsRequest<'_> {
        ControlsRequest::new(self, property.into())
    }

    /// The five classes of states for an until, and the transitions that i, j and k act on.
    pub fn partition(&self, property: impl Into<Properties>) -> PartitionRequest<'_> {
        PartitionRequest::new(self, property.into())
    }

    /// One property's value against its time bound, or against a factor.
    pub fn curve(&self, property: impl Into<Properties>) -> CurveRequest<'_> {
        CurveRequest::new(self, property.into())
    }

    /// Where one property's bound holds, or how far its value can go, over whole ranges of rates.
    pub fn regions(&self, property: impl Into<Properties>) -> RegionsRequest<'_> {
        RegionsRequest::new(self, property.into())
    }

    /// The probability of each state at each of `times`, from the initial one. Infinity is the long run.
    pub fn distribution(&self, times: impl IntoIterator<Item = f64>) -> DistributionRequest<'_> {
        DistributionRequest::new(self, times.into_iter().collect())
    }

    /// The chain in the format of the extension of `path`.
    pub fn convert(&self, path: impl AsRef<Path>) -> ConvertRequest<'_> {
        ConvertRequest::new(self, path.as_ref())
    }

    /// [`convert`](Self::convert) with no options.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Saved> {
        self.convert(path).run()
    }
}
