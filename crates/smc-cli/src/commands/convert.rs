//! `smc convert`: the chain in another format.

use std::path::PathBuf;

use super::print::{Output, print};
use crate::args::ModelArgs;
use crate::exit::{Result, Status};
use crate::interrupt;
use crate::values::DialectArg;

const EXAMPLES: &str = "\
Examples:
  smc convert machine.sm machine.drn
  smc convert machine.sm machine.tra --dialect storm
  smc convert machine.sm machine.dot --classes 'P=? [ \"up\" U \"repair\" ]'";

/// Write the chain in another format
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A .tra, .drn, .umb, .sm, .prism, .pm, .csv, .tsv or .dot file
    output: PathBuf,
    /// Whose .tra or .umb to write [default: prism for .tra, storm for .umb]
    #[arg(long, value_enum)]
    dialect: Option<DialectArg>,
    /// Colour a .dot by the five classes of this property
    #[arg(long, value_name = "PROPERTY|FILE")]
    classes: Option<String>,
}

pub(super) fn run(args: &Args, out: Output<'_>) -> Result<Status> {
    let model = args.model.open()?;
    let mut request = model.convert(&args.output);
    if let Some(dialect) = args.dialect {
        request = request.dialect(dialect.into());
    }
    if let Some(property) = &args.classes {
        request = request.classes(smc::Properties::file_or_text(property)?);
    }
    interrupt::tidy([&args.output]);
    let saved = request.run()?;
    print(out, args.model.json, &saved, &saved.warnings)
}
