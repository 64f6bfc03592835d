//! `smc distribution`: the probability of each state.

use std::path::PathBuf;

use super::print::{Output, print};
use crate::args::{AccuracyArgs, ModelArgs};
use crate::exit::{Result, Status};
use crate::{constants, interrupt};

const EXAMPLES: &str = "\
Examples:
  smc distribution machine.sm --time 5
  smc distribution machine.sm --time steady --of s
  smc distribution machine.sm --time 0:0.1:5 --output distribution.svg";

/// Give the probability of each state at some times, or in the long run
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A time, a range as FIRST:STEP:LAST, or `steady` for the long run
    #[arg(long, value_name = "T|steady", required = true, value_delimiter = ',')]
    #[arg(value_parser = times, allow_hyphen_values = true)]
    time: Vec<Times>,
    /// Sum over all other variables
    #[arg(long, value_name = "VARIABLE,..", value_delimiter = ',')]
    of: Vec<String>,
    /// Write the distribution to a .svg, .csv or .json file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    accuracy: AccuracyArgs,
}

#[derive(Clone, Debug)]
struct Times(Vec<f64>);

fn times(text: &str) -> Result<Times, String> {
    if text.trim() == "steady" {
        return Ok(Times(vec![f64::INFINITY]));
    }
    let values =
        constants::values(text).ok().filter(|values| !matches!(values[0], smc::Value::Bool(_)));
    let values = values.ok_or(
        "expected a number, a range as FIRST:STEP:LAST of up to 100,000 times, or `steady`",
    )?;
    Ok(Times(values.into_iter().map(smc::Value::number).collect()))
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.accuracy.apply(args.model.open()?);
    let mut request =
        model.distribution(args.time.iter().flat_map(|times| times.0.iter().copied()));
    request = args.of.iter().fold(request, |request, variable| request.of(variable.trim()));
    request = args.output.iter().fold(request, |request, path| request.output(path));
    interrupt::tidy(&args.output);
    let distribution = request.run()?;
    print(out, args.model.json, &distribution, &distribution.warnings)
}
