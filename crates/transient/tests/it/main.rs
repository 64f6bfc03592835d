//! Tests of the solvers against closed forms and independent references.

mod chains;
mod closed_forms;
mod derivatives;
mod mixed;
mod references;
