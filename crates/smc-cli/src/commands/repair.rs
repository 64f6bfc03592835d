//! `smc repair`: factors that make requirements hold.

use std::path::PathBuf;

use clap::ValueEnum;
use smc::{Control, Diagnostic, Search};

use super::print::{Output, print};
use crate::args::{self, ModelArgs, SolverArgs};
use crate::exit::{Result, Status};
use crate::interrupt;
use crate::next::{Asked, command_line};
use crate::values::{self, DialectArg, fraction};

const EXAMPLES: &str = "\
Examples:
  smc repair machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]' --report repair.html
  smc repair machine.sm 'P>=0.6 [ \"up\" U<=5 \"repair\" ]' --control crash --output fixed.sm
  smc repair machine.sm 'P<=0.3 [ \"up\" U<=5 \"repair\" ]' --control warm:min=0.2 --control break
  smc repair machine.sm 'P>=0.6 [ \"up\" U<=5 \"repair\" ]' --control break:max=10
  smc repair machine.sm 'P>=0.885 [ \"up\" U<=5 \"repair\" ]' --method transitions";

/// Find which rates to change, and by how much, so that requirements hold
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A bound such as P<=0.2 [ .. ], or a file. Its other properties are shown before and after
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// The states that should meet the bound [default: all, or init with --control]
    #[arg(long, value_name = "all|init|EXPR")]
    states: Option<String>,
    /// Change only this action or constant, by a factor from min to max and at a cost. Repeatable
    #[arg(long, value_name = "NAME[:min=0.1,max=10,cost=4]", conflicts_with_all = ["method", "search", "min_factor", "max_factor"])]
    #[arg(value_parser = str::parse::<Control>)]
    control: Vec<Control>,
    /// This constant is uncertain: prove the repair for every value in its range. Repeatable
    #[arg(long, value_name = "NAME=LOW:HIGH", requires = "control", value_delimiter = ',', value_parser = values::named_range)]
    vary: Vec<(String, f64, f64)>,
    /// Prove that the cost is within this share of the least possible, or that there is no repair
    #[arg(long, value_name = "SHARE", requires = "control", value_parser = values::number, allow_hyphen_values = true)]
    gap: Option<f64>,
    /// Which transitions share a factor
    #[arg(long, value_enum, default_value_t = MethodArg::Classes)]
    method: MethodArg,
    /// The least factor of any transition, with --method transitions
    #[arg(long, value_name = "FACTOR", value_parser = values::number)]
    min_factor: Option<f64>,
    /// The greatest factor of any transition, with --method transitions [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = values::number)]
    max_factor: Option<f64>,
    /// How i, j and k are found
    #[arg(long, value_enum, default_value_t = SearchArg::Interpolation)]
    search: SearchArg,
    /// How close each factor is to the mildest that works: relative, but absolute in a bisection
    #[arg(long, value_name = "P", default_value = "1e-6", value_parser = fraction, allow_hyphen_values = true)]
    precision: f64,
    /// Write the repaired model, in the format of the extension
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Whose .tra or .umb to write [default: prism for .tra, storm for .umb]
    #[arg(long, value_enum, requires = "output")]
    dialect: Option<DialectArg>,
    /// Write one page that explains the result
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum MethodArg {
    /// The common factors i, j and k of Tati and Siegle
    Classes,
    /// One factor for each transition
    Transitions,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum SearchArg {
    /// Few evaluations, however small the factor
    Interpolation,
    /// The search of Tati and Siegle, step for step
    Bisection,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.solver.apply(args.model.open()?);
    let request = model.repair(args.solver.properties(args.properties.as_deref())?);
    let mut request =
        args.control.iter().cloned().fold(request, |request, control| request.control(control));
    request = match (args.method, args.min_factor, args.max_factor) {
        (MethodArg::Transitions, min, max) => {
            request.transitions(min.unwrap_or(0.0), max.unwrap_or(1.0))
        }
        (MethodArg::Classes, None, None) => request,
        (MethodArg::Classes, min, _) => {
            let end = if min.is_some() { "min" } else { "max" };
            return Err(
                Diagnostic::new(format!("--{end}-factor is for --method transitions")).into()
            );
        }
    };
    request = args
        .vary
        .iter()
        .fold(request, |request, (name, low, high)| request.vary(name, *low, *high));
    request = args.gap.into_iter().fold(request, |request, gap| request.gap(gap));
    if args.search == SearchArg::Bisection {
        request = request.search(Search::Bisection);
    }
    if let Some(states) = &args.states {
        request = request.states(args::states(states));
    }
    if let Some(path) = &args.output {
        request = request.output(path, args.dialect.map(Into::into));
    }
    if let Some(path) = &args.report {
        let words: Vec<_> =
            std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
        request = request.report(path, command_line(words.iter().skip(1).map(String::as_str)));
    }
    interrupt::tidy(args.output.iter().chain(&args.report));

    let mut repair = request.precision(args.precision).without_model().run()?;
    let (model, properties, solver) = (&args.model, args.properties.as_deref(), &args.solver);
    let states = args.states.as_deref();
    Asked { model, properties, solver, states, min_factor: args.min_factor }
        .spell(&mut repair.advice);
    print(out, args.model.json, &repair, &repair.warnings)?;
    Ok(if repair.is_success() { Status::Done } else { Status::Unmet })
}
