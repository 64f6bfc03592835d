//! `smc check`: probabilities, rewards and truth values.

use super::print::{Output, print};
use crate::args::{FactorArgs, ModelArgs, SolverArgs};
use crate::exit::{Result, Status};
use crate::next::Asked;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  smc check machine.sm 'P=? [ \"up\" U<=5 \"repair\" ]'
  smc check machine.sm 'S=? [ \"up\" ]' --all-states
  smc check machine.sm 'const double T; P=? [ F<=T \"repair\" ]' --const T=0:2:10";

/// Work out probabilities, rewards and truth values
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A property, or a file of them. A JANI model brings its own
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// Give the value in every state too
    #[arg(long)]
    all_states: bool,
    #[command(flatten)]
    factors: FactorArgs,
    #[command(flatten)]
    solver: SolverArgs,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let (model, ranged) = args.model.open_ranged()?;
    let model = args.solver.apply(model);
    let mut request = model.check(args.solver.properties(args.properties.as_deref())?);
    request =
        ranged.into_iter().fold(request, |request, (name, values)| request.sweep(name, values));
    request = args
        .factors
        .factors
        .iter()
        .cloned()
        .fold(request, |request, (control, factor)| request.factor(control, factor));
    if args.all_states {
        request = request.all_states();
    }

    // A slip in one property shows before the build, which the others still need.
    request.faults()?.iter().for_each(|fault| terminal::error(&fault.diagnostic()));
    let mut check = request.run()?;
    let (model, properties, solver) = (&args.model, args.properties.as_deref(), &args.solver);
    Asked { model, properties, solver, states: None, min_factor: None }.spell(&mut check.advice);
    check.failures().for_each(|fault| terminal::error(&fault.diagnostic()));
    if check.results.is_empty() || check.results.iter().any(|result| result.answer.is_ok()) {
        print(out, args.model.json, &check, &check.warnings)?;
    }
    Ok(if check.failures().next().is_none() { Status::Done } else { Status::BadInput })
}
