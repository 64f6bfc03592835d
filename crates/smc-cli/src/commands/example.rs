//! `smc example`: a model to start from.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use smc::Diagnostic;

use crate::exit::{Result, Status};

const MODEL: &str = include_str!("../../../../fixtures/machine.sm");

/// Write a sample model to start from
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  smc example machine.sm")]
pub(crate) struct Args {
    /// A new file for it [default: standard output]
    file: Option<PathBuf>,
}

pub(crate) fn run(args: &Args, out: &mut dyn Write) -> Result<Status> {
    let Some(path) = &args.file else {
        out.write_all(MODEL.as_bytes())?;
        return Ok(Status::Done);
    };
    let name = path.display().to_string();
    File::create_new(path).and_then(|mut file| file.write_all(MODEL.as_bytes())).map_err(
        |error| match error.kind() {
            ErrorKind::AlreadyExists => Diagnostic::in_file(&name, "this file exists already")
                .with_help("choose another name"),
            _ => Diagnostic::in_file(&name, format!("cannot create this file: {error}")),
        },
    )?;
    writeln!(out, "Wrote {name}. Try:")?;
    let name = shlex::try_quote(&name).unwrap_or_default();
    writeln!(out, "  smc check {name} 'P=? [ \"up\" U<=5 \"repair\" ]'")?;
    writeln!(out, "  smc repair {name} 'P<=0.2 [ \"up\" U<=5 \"repair\" ]'")?;
    Ok(Status::Done)
}
