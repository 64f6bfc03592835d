//! `smc controls`: what could be changed, ranked by its effect.

use super::print::{Output, print};
use crate::args::{self, ModelArgs, SolverArgs};
use crate::exit::{Result, Status};
use crate::next::Asked;
use crate::values;

/// List the actions and constants that a repair could change, ranked by their effect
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
    /// Allow faster rates too, by factors up to this
    #[arg(long, value_name = "FACTOR", value_parser = values::number)]
    max: Option<f64>,
    #[command(flatten)]
    solver: SolverArgs,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.solver.apply(args.model.open()?);
    let request = model.controls(args.solver.properties(args.properties.as_deref())?);
    let request = args.max.into_iter().fold(request, |request, max| request.max(max));
    let mut controls = request.states(args::states(&args.states)).run()?;
    let (model, properties, solver) = (&args.model, args.properties.as_deref(), &args.solver);
    let states = Some(args.states.as_str()).filter(|&states| states != "init");
    Asked { model, properties, solver, states, min_factor: None }.spell(&mut controls.advice);
    print(out, args.model.json, &controls, &controls.warnings)
}
