//! Checks continuous-time Markov chains against CSL requirements, and repairs them.
//!
//! Start from a [`Model`]. Each of its questions gives a request, which takes options and then
//! runs. A result owns its data, displays as the text that the `smc` command prints, and
//! serialises to its JSON. Finding no repair is an [`Outcome`], not an [`Error`].
//!
//! ```
//! use smc::{Control, Model, Outcome};
//!
//! let model = Model::parse(
//!     "ctmc
//!      const double wear;
//!      module part
//!        down : bool;
//!        [] !down -> wear : (down'=true);
//!      endmodule",
//! )?
//! .constant("wear", 1.0);
//!
//! let chance = model.check("P=? [ F<=1 down ]").run()?.number()?;
//! assert!((chance - 0.632_120_558_8).abs() < 1e-9);
//!
//! let repair = model.repair("P<=0.5 [ F<=1 down ]").control(Control::constant("wear").min(0.1)).run()?;
//! assert_eq!(repair.outcome, Outcome::Repaired);
//! assert!((repair.factors["wear"] - std::f64::consts::LN_2).abs() < 1e-6);
//! assert!(repair.model().check("P=? [ F<=1 down ]").run()?.number()? <= 0.5);
//! # Ok::<(), smc::Error>(())
//! ```
//!
//! [`observe`] hears of long work and can stop it. Large chains use the current rayon pool. The
//! crates that do the work are in [`layers`].

mod advice;
mod built;
mod check;
mod control;
mod controls;
mod convert;
mod curve;
mod demand;
mod distribution;
mod error;
mod factors;
mod inputs;
mod json;
mod memory;
mod model;
mod partition;
mod properties;
mod questions;
mod ranking;
mod regions;
mod repair;

pub use ::repair::{Objective, Outcome, Search};
pub use ndarray;
pub use smc_core::progress::{Progress, Task};
pub use smc_expr::{Diagnostic, Setting, Value};
pub use smc_io::Dialect;
pub use smc_regions::{Extremum, Job, Limits, Map, Outcome as JobOutcome, Stop, Tile, Verdict};

pub use crate::advice::{Advice, Step};
pub use crate::check::{Check, CheckRequest, Checked};
pub use crate::control::Control;
pub use crate::controls::{Controls, ControlsRequest};
pub use crate::convert::{ConvertRequest, Saved};
pub use crate::curve::{Curve, CurveRequest, PlotFormat};
pub use crate::distribution::{Distribution, DistributionRequest};
pub use crate::error::{Error, Result, observe};
pub use crate::json::Run;
pub use crate::model::{Explore, Model, OpenOptions};
pub use crate::partition::{Classes, PartitionRequest};
pub use crate::properties::{Properties, States};
pub use crate::ranking::Ranked;
pub use crate::regions::{Parameter, Regions, RegionsFormat, RegionsRequest, RegionsWorker};
pub use crate::repair::{Repair, RepairRequest};

/// The crates below this one, for what a request does not offer.
pub mod layers {
    pub use {::repair, csl, transient};
    pub use {smc_core as core, smc_expr as expr, smc_io as io, smc_lang as lang};
    pub use {smc_linear as linear, smc_regions as regions, smc_report as report};
}

#[doc = include_str!("../../../README.md")]
#[cfg(doctest)]
struct Readme;
