//! `smc partition`: the five classes, and the transitions that i, j and k act on.

use super::print::{Output, print};
use crate::args::{ModelArgs, SolverArgs};
use crate::exit::{Result, Status};
use crate::terminal;

/// Show the five classes of states for an until, and the transitions that i, j and k act on
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  smc partition machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]'")]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A property over U, F, G, W or R, or a file with one
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// List every state and transition, not only the first ten of each kind
    #[arg(long)]
    all_states: bool,
    #[command(flatten)]
    solver: SolverArgs,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.solver.apply(args.model.open()?);
    let classes = model.partition(args.solver.properties(args.properties.as_deref())?).run()?;
    if args.all_states && !args.model.json {
        terminal::warnings(&classes.warnings);
        write!(out, "{classes:#}")?;
        return Ok(Status::Done);
    }
    print(out, args.model.json, &classes, &classes.warnings)
}
