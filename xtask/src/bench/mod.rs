//! `cargo xtask bench`: runs the `smc` program as a user does, one process for each figure.

mod demand;
mod machine;
mod measure;
mod questions;
mod storm;
mod tables;
mod workload;

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use self::demand::Explored;
use self::machine::Machine;
use self::measure::{Row, Runner};
use self::questions::File;
use self::workload::Group;
use crate::{release_build, root};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only the small models, once each
    #[arg(long)]
    quick: bool,
    /// Add the workloads of this folder: PRISM models and a workloads.json with the right answers
    #[arg(long, value_name = "FOLDER")]
    corpus: Option<PathBuf>,
    /// Time Storm on the same work, and fail if it answers otherwise. Needs `pip install stormpy==2.0.0`
    #[arg(long)]
    storm: bool,
    /// Only the workloads whose name or group holds one of these words
    #[arg(long, value_name = "WORD", value_delimiter = ',')]
    only: Vec<String>,
    /// Time this program instead of a fresh release build
    #[arg(long, value_name = "FILE")]
    smc: Option<PathBuf>,
    /// Where to write the figures [default: target/bench.json]
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
struct Report {
    machine: Machine,
    rows: Vec<Row>,
    on_demand: Vec<Explored>,
    files: Vec<File>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let mut workloads = workload::load(args.corpus.as_deref())?;
    workloads.retain(|workload| (workload.quick || !args.quick) && workload.matches(&args.only));
    let runner = Runner {
        smc: args.smc.clone().map_or_else(release_build, Ok)?,
        repeats: if args.quick { 1 } else { 5 },
        with_storm: args.storm,
    };

    let mut report = Report {
        machine: Machine::measure(args.quick),
        rows: Vec::new(),
        on_demand: Vec::new(),
        files: Vec::new(),
    };
    for (done, workload) in workloads.iter().enumerate() {
        eprintln!("[{}/{}] {}", done + 1, workloads.len(), workload.id);
        let measured = match workload.group {
            Group::Unbounded => runner.explore(workload).map(|row| report.on_demand.push(row)),
            Group::Questions => runner.ask(workload).map(|file| report.files.push(file)),
            _ => runner.measure(workload).map(|row| report.rows.push(row)),
        };
        measured.with_context(|| format!("in the workload {}", workload.id))?;
    }
    print!("{}", tables::render(&report.machine, &report.rows));
    print!("{}", tables::on_demand(&report.on_demand));
    print!("{}", tables::questions(&report.files));

    let path = args.json.clone().unwrap_or_else(|| root().join("target/bench.json"));
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    std::fs::write(&path, serde_json::to_string_pretty(&report)?)
        .with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("wrote {}", path.display());
    Ok(())
}
