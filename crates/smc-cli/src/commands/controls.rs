//! `smc controls`: what could be slowed, ranked by its effect.

use super::print::{Output, print};
use crate::args::{self, ModelArgs, SolverArgs};
use crate::exit::{Result, Status};

/// List the actions and constants that a repair could slow, ranked by their effect
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  smc controls machine.sm 'P<=0.35 [ \"up\" U<=5 \"repair\" ]'")]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// One P, S or R, or a file with one. With a bound, each control also gets the factor that meets it
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// The states that should meet the bound
    #[arg(long, value_name = "all|init|EXPR", default_value = "init")]
    states: String,
    #[command(flatten)]
    solver: SolverArgs,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.solver.apply(args.model.open()?);
    let request = model.controls(args.solver.properties(args.properties.as_deref())?);
    let controls = request.states(args::states(&args.states)).run()?;
    print(out, args.model.json, &controls, &controls.warnings)
}
