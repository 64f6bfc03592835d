//! The front as a program uses it, and the laws that every repair obeys.

mod aimed;
mod front;
mod laws;
mod problems;
mod regions;
