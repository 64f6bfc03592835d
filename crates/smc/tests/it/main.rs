//! The front as a program uses it, and the laws that every repair obeys.

mod aimed;
mod front;
mod laws;
mod on_demand;
mod problems;
mod regions;
