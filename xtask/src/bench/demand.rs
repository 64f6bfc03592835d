//! Exploring on demand, against the smallest cut by hand that gives the same accuracy.

use anyhow::{Result, ensure};
use serde::Serialize;

use super::measure::{Runner, count, number};
use super::workload::Workload;

/// What each cut is raised to, so that it is never reached.
const UNCUT: u32 = 1_000_000_000;

/// Times are those of the whole process, in seconds.
#[derive(Debug, Serialize)]
pub(super) struct Explored {
    pub(super) id: String,
    pub(super) states: u64,
    pub(super) seconds: f64,
    pub(super) peak_memory: Option<f64>,
    /// The states and the time of the cut.
    pub(super) cut: Option<(u64, f64)>,
}

impl Runner {
    pub(super) fn explore(&self, workload: &Workload) -> Result<Explored> {
        let check = |explore: &str, limit: &dyn Fn(u32) -> u32| {
            let cuts =
                workload.cut.iter().map(|(name, &cut)| format!("--const={name}={}", limit(cut)));
            let flags: Vec<String> = cuts.chain([format!("--explore={explore}")]).collect();
            self.time(
                "check",
                workload,
                &workload.check,
                &Vec::from_iter(flags.iter().map(String::as_str)),
                self.repeats,
            )
        };
        let explored =
            check(if workload.cut.is_empty() { "auto" } else { "on-demand" }, &|_| UNCUT)?;
        let cut = (!workload.cut.is_empty()).then(|| check("all", &|cut| cut)).transpose()?;
        let results = explored.answer["results"].as_array().into_iter().flatten();
        for (position, result) in results.enumerate() {
            ensure!(
                result["warnings"] == serde_json::json!([]),
                "it warns: {}",
                result["warnings"]
            );
            let by_cut = cut.as_ref().map(|cut| number(&cut.answer["results"][position]["value"]));
            for right in by_cut.transpose()?.into_iter().chain(workload.value) {
                let value = number(&result["value"])?;
                ensure!((value - right).abs() <= 2e-9, "the value is {value}, and not {right}");
            }
        }
        Ok(Explored {
            id: workload.id.clone(),
            states: count(&explored.answer["model"]["states"])?,
            seconds: explored.whole_process,
            peak_memory: explored.answer["peak_memory"].as_f64(),
            cut: cut
                .map(|cut| anyhow::Ok((count(&cut.answer["model"]["states"])?, cut.whole_process)))
                .transpose()?,
        })
    }
}
