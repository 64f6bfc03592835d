//! One module for each command: its flags, and the request that they make.

mod check;
mod controls;
mod convert;
mod curve;
mod distribution;
mod example;
mod manual;
mod partition;
mod print;
mod regions;
mod repair;

pub(crate) use self::print::Output;
use crate::exit::{Result, Status};

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Check(check::Args),
    Repair(repair::Args),
    Regions(regions::Args),
    Controls(controls::Args),
    Partition(partition::Args),
    Curve(curve::Args),
    Distribution(distribution::Args),
    Convert(convert::Args),
    Example(example::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    /// `definition` gives that of the whole command line.
    pub(crate) fn run(&self, definition: fn() -> clap::Command, out: Output<'_>) -> Result<Status> {
        match self {
            Self::Check(args) => check::run(args, out),
            Self::Repair(args) => repair::run(args, out),
            Self::Regions(args) => regions::run(args, out),
            Self::Controls(args) => controls::run(args, out),
            Self::Partition(args) => partition::run(args, out),
            Self::Curve(args) => curve::run(args, out),
            Self::Distribution(args) => distribution::run(args, out),
            Self::Convert(args) => convert::run(args, out),
            Self::Example(args) => example::run(args, out),
            Self::Completions(args) => manual::completions(args, definition(), out),
            Self::Man(_) => manual::man(definition(), out),
        }
    }
}
