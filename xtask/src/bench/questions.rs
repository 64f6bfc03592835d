//! Every property of a file as a user asks it: alone, from the initial state, with the build included.

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::Value;

use super::measure::Runner;
use super::storm;
use super::workload::Workload;

/// Storm is stopped after this many seconds, and counts as taking them.
const STORM_SECONDS: u64 = 60;

/// Storm's untimed solvers stop on a small step, and miss by up to this share.
const STORM_TOLERANCE: f64 = 2e-3;

/// Times are in seconds.
#[derive(Debug, Serialize)]
pub(super) struct Asked {
    pub(super) model: String,
    pub(super) property: String,
    /// After the build.
    pub(super) solve: f64,
    pub(super) whole_process: f64,
    /// Reading, building and checking.
    pub(super) storm: Option<f64>,
    pub(super) is_storm_stopped: bool,
}

/// The properties of one file, each alone and all in one process.
#[derive(Debug, Serialize)]
pub(super) struct File {
    pub(super) id: String,
    pub(super) questions: Vec<Asked>,
    pub(super) together: f64,
}

impl Runner {
    pub(super) fn ask(&self, workload: &Workload) -> Result<File> {
        let file = workload.model.with_file_name(&workload.check);
        let file = (file != workload.model).then(|| file.to_string_lossy().into_owned());
        let check = |flags: &[&str]| {
            let arguments =
                Vec::from_iter(file.as_deref().into_iter().chain(flags.iter().copied()));
            self.time_with("check", workload, &arguments, self.repeats)
        };
        // Only models that are not ours count against Storm.
        let (all, with_storm) = (check(&[])?, self.with_storm && !workload.quick);
        let mut questions = Vec::new();
        for shared in all.answer["results"].as_array().context("no results")? {
            let name = shared["name"].as_str().context("a property has no name")?;
            let alone = check(&["--property", name])?;
            let result = &alone.answer["results"][0];
            ensure!(result["warnings"] == serde_json::json!([]), "{name} warns: {result}");
            let (value, error) = bounded(result);
            let (other, other_error) = bounded(shared);
            ensure!(
                value == other || (value - other).abs() <= error + other_error,
                "{name} is {value} alone, and {other} with the others"
            );

            let question = [file.as_deref().unwrap_or_default(), name];
            let storm =
                with_storm.then(|| storm::run(workload, &question, STORM_SECONDS)).transpose()?;
            for theirs in storm.iter().flatten().map(|storm| storm.value.unwrap_or(f64::INFINITY)) {
                ensure!(
                    value == theirs || (value - theirs).abs() <= 2e-6 + STORM_TOLERANCE * value,
                    "Storm answers {name} with {theirs}, and smc with {value}"
                );
            }
            questions.push(Asked {
                model: workload.id.clone(),
                property: name.to_owned(),
                solve: alone.solve,
                whole_process: alone.whole_process,
                is_storm_stopped: matches!(storm, Some(None)),
                storm: storm.map(|storm| {
                    storm.map_or(STORM_SECONDS as f64, |storm| storm.build + storm.check)
                }),
            });
        }
        Ok(File { id: workload.id.clone(), questions, together: all.whole_process })
    }
}

/// A result's value and its error. JSON has no number for an infinite value.
fn bounded(result: &Value) -> (f64, f64) {
    (result["value"].as_f64().unwrap_or(f64::INFINITY), result["error"].as_f64().unwrap_or(0.0))
}
