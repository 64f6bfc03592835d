//! `smc regions`: where a requirement holds, over whole ranges of rates.

use std::ops::ControlFlow;
use std::path::PathBuf;

use smc::Limits;

use super::print::{Output, print};
use crate::args::{self, ModelArgs, PickArgs};
use crate::exit::{Result, Status};
use crate::values::{fraction, named_range, named_values, whole_number};
use crate::{interrupt, terminal};

const EXAMPLES: &str = "\
Examples:
  smc regions machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]' --vary break=0:1 --vary age=0:2 -o map.svg
  smc regions machine.sm 'P=? [ \"up\" U<=5 \"repair\" ]' --vary crash=0.5:2 --tolerance 1e-6

Ctrl-C ends the work and gives what is proved so far.";

/// Prove where a bound holds, or how far a value can go, over whole ranges of rates
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// One P, S or R, or a file with one. A bound gives a map, and =? the extremes
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// The range of a constant's value, or of the factor on an action or on i, j or k. Up to four
    #[arg(long, value_name = "NAME=LOW:HIGH", required = true, value_delimiter = ',', value_parser = named_range)]
    vary: Vec<(String, f64, f64)>,
    /// The states that must all meet the bound, or whose values count
    #[arg(long, value_name = "all|init|EXPR", default_value = "init")]
    states: String,
    /// With a bound: the share of the range that may stay undecided
    #[arg(long, value_name = "SHARE", default_value_t = 0.01, value_parser = fraction)]
    undecided: f64,
    /// With =?: how closely the least and the greatest value are enclosed
    #[arg(long, value_name = "E", default_value = "1e-3", allow_hyphen_values = true)]
    tolerance: f64,
    /// Mark this point in the picture, as for a repair. Repeatable
    #[arg(long, value_name = "NAME=VALUE,..", value_parser = named_values)]
    mark: Vec<::std::vec::Vec<(String, f64)>>,
    /// Write a picture (.svg), a page (.html) or the boxes (.csv, .json)
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Give up after so many multiplications
    #[arg(long, value_name = "N", default_value = "2e12", value_parser = whole_number)]
    max_work: usize,
    /// Give up at so many boxes
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = whole_number)]
    max_boxes: usize,
    /// Use no series, to measure what they gain
    #[arg(long, hide = true)]
    envelopes_alone: bool,
    #[command(flatten)]
    pick: PickArgs,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let (model, mut limits) = (args.model.open()?, Limits::default());
    (limits.work, limits.boxes) = (args.max_work as f64, args.max_boxes);
    limits.envelopes_alone = args.envelopes_alone;
    let mut request =
        model.regions(args.pick.properties(args.properties.as_deref())?).limits(limits);
    request = request
        .states(args::states(&args.states))
        .undecided(args.undecided)
        .tolerance(args.tolerance);
    request = args
        .vary
        .iter()
        .cloned()
        .fold(request, |request, (name, low, high)| request.vary(name.as_str(), low, high));
    request =
        args.mark.iter().cloned().fold(request, |request, point| request.mark("marked", point));
    request = args.output.iter().fold(request, |request, path| request.output(path));

    let is_interrupted = interrupt::wind_down(&args.output);
    let observer = move |progress| match is_interrupted() {
        true => ControlFlow::Break(()),
        false => terminal::show_progress(progress),
    };
    let regions = match smc::observe(observer, || request.run()) {
        Err(smc::Error::Cancelled) => return Ok(Status::Interrupted),
        result => result?,
    };
    let status = print(out, args.model.json, &regions, &regions.warnings)?;
    Ok(if regions.was_cancelled() { Status::Interrupted } else { status })
}
