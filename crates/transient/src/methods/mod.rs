//! The methods that move values through time.
//!
//! Each is a function from a [`Request`] and a [`Flow`] to the [`Values`] at the later time,
//! or to `None` if it would exceed the request's budget. `choice` decides among them.

#[cfg(test)]
mod aimed;
mod chebyshev;
mod choice;
mod expansion;
mod flow;
mod geometric_tail;
mod poisson;
mod request;
mod skellam;
mod squaring;
mod uniformisation;

pub(crate) use choice::Driver;
pub(crate) use flow::Flow;
pub use poisson::Poisson;
pub(crate) use request::Values;
pub(crate) use squaring::DENSE_ROWS;
