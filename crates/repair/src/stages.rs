//! The stages of an until formula, which proofs over boxes use too.

pub(crate) use smc_regions::Stages;
