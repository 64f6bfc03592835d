//! The `smc` command. It parses and prints: the crate `smc` does the work.

mod args;
mod cli;
mod commands;
mod constants;
mod exit;
mod habits;
mod interrupt;
mod limits;
mod next;
mod terminal;
mod values;

use std::io::{BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::cli::Cli;
use crate::exit::{Result, Status};
use crate::limits::Limits;

/// Formulas nest deeply, and some systems give the main thread only 1 MB.
const STACK_BYTES: usize = 8 << 20;

fn main() -> ExitCode {
    if let Some(refusal) = habits::foreign_flag(std::env::args_os().skip(1)) {
        return exit::code(Err(refusal.into()));
    }
    let cli = Cli::parse();
    let limits = Limits::read();
    if limits.bound_memory() {
        interrupt::exit_when_out_of_memory(Status::BadInput as i32);
    }
    terminal::start(cli.verbose, cli.quiet);
    // Another thread, with the heap that it gets, would slow a small check by a tenth.
    if limits.stack() >= Some(STACK_BYTES) {
        return exit::code(run(&cli));
    }
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || run(&cli));
    let result = match worker {
        Ok(worker) => worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Err(smc::Diagnostic::new(format!("cannot start a thread: {error}")).into()),
    };
    exit::code(result)
}

fn run(cli: &Cli) -> Result<Status> {
    let mut out = BufWriter::new(terminal::Stdout::default());
    let status = smc::observe(terminal::show_progress, || Ok(cli.run(&mut out)))??;
    out.flush()?;
    Ok(status)
}
