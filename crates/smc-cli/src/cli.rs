//! The command line as a whole.

use clap::{ArgAction, CommandFactory, Parser};

use crate::commands::{Command, Output};
use crate::exit::{Result, Status};

const EXAMPLES: &str = "\
Examples:
  smc example machine.sm
  smc check machine.sm 'P=? [ \"up\" U<=5 \"repair\" ]'
  smc repair machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]'

Exit status:
  0  answered, repaired, or nothing needed repair
  1  a requirement stays unmet
  2  bad input, or a limit was passed";

/// Check continuous-time Markov chains against CSL requirements, and repair them by changing their rates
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

impl Cli {
    pub(crate) fn run(&self, out: Output<'_>) -> Result<Status> {
        self.command.run(Self::command, out)
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_do_not_clash() {
        super::Cli::command().debug_assert();
    }
}
