//! Runs Storm, through `xtask/storm.py`.

use std::process::Command;
use std::time::Instant;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::workload::Workload;
use crate::{output, root};

/// Times are in seconds. An infinite value is absent.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Storm {
    pub(super) states: u64,
    pub(super) build: f64,
    pub(super) check: f64,
    pub(super) value: Option<f64>,
    /// Over the states that were asked about, whose order differs from ours.
    pub(super) mean: Option<f64>,
}

/// Storm's answer to `question`, unless it takes over so many `seconds`.
pub(super) fn run(workload: &Workload, question: &[&str], seconds: u64) -> Result<Option<Storm>> {
    let (mut command, start) = (Command::new("python3"), Instant::now());
    command.arg(root().join("xtask/storm.py")).arg(seconds.to_string());
    command.arg(&workload.model).arg(&workload.constants).args(question);
    match output(&mut command) {
        Err(_) if start.elapsed().as_secs() >= seconds => {
            eprintln!("Storm gave no answer in {seconds} s");
            Ok(None)
        }
        printed => Ok(Some(serde_json::from_str(printed?.lines().last().unwrap_or_default())?)),
    }
}
