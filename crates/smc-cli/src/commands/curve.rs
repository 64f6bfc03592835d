//! `smc curve`: a value against time, or against a factor.

use std::path::PathBuf;

use clap::ValueEnum;
use smc::PlotFormat;

use super::print::{Output, print};
use crate::args::{self, FactorArgs, ModelArgs, SolverArgs};
use crate::exit::{Result, Status};
use crate::{interrupt, terminal};

const EXAMPLES: &str = "\
Examples:
  smc curve machine.sm 'P=? [ \"up\" U<=5 \"repair\" ]' --states '\"up\"' --output time.svg
  smc curve machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]' --over k --factors i=0.089 --output k.svg
  smc curve machine.sm 'P>=0.6 [ \"up\" U<=5 \"repair\" ]' --over crash --format csv";

/// Plot or tabulate a value against time, against i, j or k, or against a control
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// One P, S or R, or a file with one. A bound is drawn across the plot
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// What to vary: the time bound, a common factor, or the factor on an action or a constant
    #[arg(long, value_name = "time|i|j|k|CONTROL", default_value = "time", aliases = ["factor", "control"])]
    over: String,
    /// The states to follow [default: those that i, j or k acts from, or else init]
    #[arg(long, value_name = "all|init|EXPR")]
    states: Option<String>,
    /// Follow only the worst value among those states: the lowest under a lower bound, else the highest
    #[arg(long)]
    worst: bool,
    /// Where the axis starts [default: 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    from: Option<f64>,
    /// Where it ends [default: the time bound, or the factor 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    to: Option<f64>,
    /// How many points it has
    #[arg(long, value_name = "N", default_value_t = 51)]
    points: usize,
    /// Space the points on a logarithmic scale
    #[arg(long)]
    log: bool,
    #[command(flatten)]
    factors: FactorArgs,
    /// Write the curve to a .svg, .csv or .json file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print it in this format, and not as a table
    #[arg(long, value_enum, conflicts_with_all = ["output", "json"])]
    format: Option<Format>,
    #[command(flatten)]
    solver: SolverArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Format {
    Svg,
    Csv,
    Json,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.solver.apply(args.model.open()?);
    let mut request =
        model.curve(args.solver.properties(args.properties.as_deref())?).points(args.points);
    request = args
        .factors
        .factors
        .iter()
        .cloned()
        .fold(request, |request, (control, factor)| request.factor(control, factor));
    request =
        args.states.iter().fold(request, |request, states| request.states(args::states(states)));
    request = args.from.into_iter().fold(request, |request, first| request.from(first));
    request = args.to.into_iter().fold(request, |request, last| request.to(last));
    request = args.output.iter().fold(request, |request, path| request.output(path));
    if args.over != "time" {
        request = request.over(&args.over);
    }
    if args.worst {
        request = request.worst();
    }
    if args.log {
        request = request.logarithmic();
    }
    interrupt::tidy(&args.output);

    let curve = request.run()?;
    let format = match args.format {
        None => return print(out, args.model.json, &curve, &curve.warnings),
        Some(Format::Svg) => PlotFormat::Svg,
        Some(Format::Csv) => PlotFormat::Csv,
        Some(Format::Json) => PlotFormat::Json,
    };
    terminal::warnings(&curve.warnings);
    out.write_all(curve.render(format).as_bytes())?;
    Ok(Status::Done)
}
