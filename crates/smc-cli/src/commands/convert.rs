//! `smc convert`: the chain in another format.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::args::ModelArgs;
use crate::exit::{Result, Status};
use crate::files::{self, DialectArg};
use crate::knobs;
use crate::session::{Needs, Session};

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

pub(crate) fn run(args: &Args, out: &mut dyn Write) -> Result<Status> {
    let mut session = Session::open(&args.model, args.classes.as_deref())?;
    files::check_model_output(&args.output, args.dialect, session.inputs())?;
    let built = session
        .build(&session.given().single()?, &Needs { all_rewards: true, ..Needs::default() })?;
    let mut partition = None;
    if args.classes.is_some() {
        let properties =
            session.properties(&built, &built.constants, &session.select_some(&[])?)?;
        partition = Some(knobs::partition(&built.chain, &properties, &csl::Settings::default())?.1);
    }
    let written = files::write_chain(
        &built.chain,
        &args.output,
        args.dialect,
        partition.as_ref(),
        session.inputs(),
    )?;
    match args.model.json {
        true => crate::json::write(
            out,
            &session,
            json!({ "files": Value::from_iter(written.iter().map(|file| file.display().to_string())) }),
        )?,
        false => writeln!(out, "{}\n{}", session.heading(), files::wrote(&written))?,
    }
    Ok(Status::Done)
}
