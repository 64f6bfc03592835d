//! The command line as a whole, and the flags that several commands share.

use std::num::NonZero;
use std::path::PathBuf;

use clap::{ArgAction, Parser};
use csl::Settings;
use smc_lang::BuildOptions;
use transient::Strategy;

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  smc example machine.sm
  smc check machine.sm 'P=? [ \"up\" U<=5 \"repair\" ]'
  smc repair machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]'

Exit status:
  0  answered, repaired, or nothing needed repair
  1  a requirement stays unmet
  2  bad input, or a limit was passed";

/// Check continuous-time Markov chains against CSL requirements, and repair them by slowing transitions
#[derive(Debug, Parser)]
#[command(name = "smc", version, after_help = EXAMPLES, max_term_width = 110)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Show each phase with its time; twice for the solvers' details
    #[arg(short, long, global = true, action = ArgAction::Count, display_order = 100)]
    pub(crate) verbose: u8,
    /// Show no warnings and no progress
    #[arg(short, long, global = true, display_order = 100)]
    pub(crate) quiet: bool,
}

/// What every command that reads a model takes.
#[derive(Debug, clap::Args)]
pub(crate) struct ModelArgs {
    /// A PRISM or JANI model, or a chain as .tra, .pexp, .drn, .umb, .csv or .tsv; it may be in a .gz or .xz
    pub(crate) model: PathBuf,
    /// Values for the open constants of the model and the properties. `check` takes FIRST:STEP:LAST too
    #[arg(short = 'c', long = "const", value_name = "NAME=VALUE,..", display_order = 50)]
    pub(crate) constants: Vec<String>,
    /// Where an explicit chain starts: a state's name or number, or a label
    #[arg(long, value_name = "STATE", display_order = 50)]
    pub(crate) init: Option<String>,
    /// Refuse a model with more states than this
    #[arg(long, value_name = "N", default_value_t = BuildOptions::DEFAULT_MAX_STATES)]
    #[arg(value_parser = whole_number, display_order = 50)]
    pub(crate) max_states: usize,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads, display_order = 50)]
    pub(crate) threads: Option<NonZero<usize>>,
    /// Print the result as one JSON object
    #[arg(long, display_order = 50)]
    pub(crate) json: bool,
}

/// What every command that checks properties takes.
#[derive(Debug, clap::Args)]
pub(crate) struct SolverArgs {
    /// Use only this property of the file, by its name or its number from 1. Repeatable
    #[arg(short, long, value_name = "NAME", value_delimiter = ',', display_order = 40)]
    pub(crate) property: Vec<String>,
    /// The absolute error to aim for
    #[arg(long, value_name = "E", default_value = "1e-9")]
    #[arg(value_parser = fraction, allow_hyphen_values = true, display_order = 40)]
    pub(crate) epsilon: f64,
    /// Solve time bounds by plain uniformisation, with no shortcuts
    #[arg(long, alias = "uniformization", display_order = 40)]
    uniformisation: bool,
    /// Use no vector instructions, to measure what they gain
    #[arg(long, hide = true)]
    scalar: bool,
}

impl SolverArgs {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.epsilon = self.epsilon;
        settings.transient.simd = !self.scalar;
        if self.uniformisation {
            settings.transient.strategy = Strategy::Uniformisation;
        }
        settings
    }

    pub(crate) fn repair_settings(&self) -> repair::Settings {
        let mut settings = repair::Settings::default();
        (settings.epsilon, settings.transient) = (self.epsilon, self.settings().transient);
        settings
    }
}

/// A number strictly between 0 and 1.
pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&number| number > 0.0 && number < 1.0)
        .ok_or_else(|| "expected a number above 0 and below 1".to_owned())
}

/// A count, which may be written as `1e6`.
fn whole_number(text: &str) -> Result<usize, String> {
    let number = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|&number| number >= 1.0 && number.fract() == 0.0);
    number
        .map(|number| number as usize)
        .ok_or_else(|| "expected a whole number, 1 or more".to_owned())
}

fn threads(text: &str) -> Result<NonZero<usize>, String> {
    /// More would only be a slip, and would exhaust the system's threads.
    const MOST: usize = 1024;
    text.parse()
        .ok()
        .filter(|count: &NonZero<usize>| count.get() <= MOST)
        .ok_or_else(|| format!("expected a whole number from 1 to {MOST}"))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_do_not_clash() {
        super::Cli::command().debug_assert();
    }
}
