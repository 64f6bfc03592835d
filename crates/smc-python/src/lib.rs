//! The native part of the Python package `smc-ctmc`. It converts values, and `smc` does the work.
//!
//! Each request gives an [`Answer`](answer::Answer) with the command's JSON, from which the
//! package makes its typed result. `python/smc_ctmc/_native.pyi` describes every item.
#![cfg(feature = "python")]

mod answer;
mod arrays;
mod error;
mod inputs;
mod model;
mod regions;
mod requests;
mod run;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::answer::Answer;
    #[pymodule_export]
    use crate::inputs::{Properties, write};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::regions::{Worker, regions};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
