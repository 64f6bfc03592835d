//! Runs smc and Storm on one workload, and checks what they answer.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::Value;

use super::storm::{self, Storm};
use super::workload::{Group, Workload};

/// A run is repeated only while its repeats have taken less than this many seconds.
const REPEAT_SECONDS: f64 = 3.0;

/// Larger models are spared the paper's bisection and Storm, which take many minutes on them.
const SLOW_PEER_STATES: u64 = 1_100_000;

/// Storm is stopped after this many seconds, and its row is left out.
const STORM_SECONDS: u64 = 90;

/// The figures of one workload. Times are in seconds.
#[derive(Debug, Serialize)]
pub(super) struct Row {
    pub(super) id: String,
    pub(super) group: Group,
    pub(super) states: u64,
    pub(super) transitions: u64,
    pub(super) build: f64,
    /// A check for all states.
    pub(super) check: f64,
    pub(super) value: f64,
    pub(super) method: String,
    pub(super) products: u64,
    /// What the check's products read and wrote.
    pub(super) bytes: f64,
    pub(super) variants: Option<Variants>,
    pub(super) repair: Option<Repair>,
    pub(super) ranking: Option<Ranking>,
    pub(super) map: Option<Map>,
    pub(super) storm: Option<Storm>,
}

/// Both times are on one thread.
#[derive(Debug, Serialize)]
pub(super) struct Map {
    /// After the build.
    pub(super) seconds: f64,
    /// A check for the initial state, at the model's own constants.
    pub(super) check: f64,
    pub(super) undecided: f64,
    pub(super) jobs: u64,
    pub(super) boxes: usize,
}

#[derive(Debug, Serialize)]
pub(super) struct Ranking {
    /// After the build.
    pub(super) seconds: f64,
    /// A check for the initial state.
    pub(super) check: f64,
    pub(super) controls: usize,
    /// How many of them are enough alone.
    pub(super) enough: usize,
    pub(super) evaluations: u64,
}

/// The check's time with one thing taken away.
#[derive(Debug, Serialize)]
pub(super) struct Variants {
    pub(super) one_thread: f64,
    pub(super) scalar: f64,
}

#[derive(Debug, Serialize)]
pub(super) struct Repair {
    pub(super) outcome: String,
    /// After the build.
    pub(super) seconds: f64,
    /// From starting the process to its end.
    pub(super) whole_process: f64,
    pub(super) evaluations: u64,
    pub(super) gradients: u64,
    pub(super) bisection_evaluations: Option<u64>,
    pub(super) peak_memory: Option<f64>,
}

pub(super) struct Runner {
    pub(super) smc: PathBuf,
    pub(super) repeats: usize,
    pub(super) with_storm: bool,
}

/// The first answer of some equal runs, and their median times.
pub(super) struct Timed {
    pub(super) answer: Value,
    build: f64,
    pub(super) solve: f64,
    pub(super) whole_process: f64,
}

impl Runner {
    pub(super) fn measure(&self, workload: &Workload) -> Result<Row> {
        let check =
            |flags: &[&str]| self.time("check", workload, &workload.check, flags, self.repeats);
        let Timed { answer, build, solve, .. } = check(&["--all-states"])?;
        let (result, states) = (&answer["results"][0], count(&answer["model"]["states"])?);
        let value = number(&result["value"])?;
        ensure!(workload.states.is_none_or(|right| right == states), "{states} states is wrong");
        ensure!(
            workload.value.is_none_or(|right| (right - value).abs() <= 1e-8),
            "the value {value} is wrong"
        );

        let variant = |flags: &[&str]| {
            let timed = check(&[flags, &["--all-states"]].concat())?;
            ensure!(
                (number(&timed.answer["results"][0]["value"])? - value).abs() <= 2e-9,
                "{flags:?} changes the value"
            );
            Ok(timed.solve)
        };
        let variants = match workload.group {
            Group::Scaled | Group::Corpus => Some(Variants {
                one_thread: variant(&["--threads", "1"])?,
                scalar: variant(&["--scalar"])?,
            }),
            _ => None,
        };
        let repair = workload
            .repair
            .as_ref()
            .map(|requirement| self.repair(workload, requirement, states))
            .transpose()?;
        let ranking = workload.rank.as_ref().map(|bound| self.rank(workload, bound)).transpose()?;
        let wants_storm = self.with_storm
            && states <= SLOW_PEER_STATES
            && !matches!(workload.group, Group::Search | Group::Ranking | Group::Regions);

        Ok(Row {
            id: workload.id.clone(),
            group: workload.group,
            states,
            transitions: count(&answer["model"]["transitions"])?,
            build,
            check: solve,
            value,
            method: result["work"]["method"].as_str().context("no method")?.to_owned(),
            products: count(&result["work"]["products"])?,
            bytes: number(&result["work"]["bytes"])?,
            variants,
            repair,
            ranking,
            map: workload.map.as_ref().map(|bound| self.map(workload, bound)).transpose()?,
            storm: if wants_storm { against_storm(workload, result)? } else { None },
        })
    }

    fn repair(&self, workload: &Workload, requirement: &str, states: u64) -> Result<Repair> {
        let flags: Vec<&str> = workload.flags.iter().map(String::as_str).collect();
        let Timed { answer, solve, whole_process, .. } =
            self.time("repair", workload, requirement, &flags, self.repeats)?;
        let outcome = answer["outcome"].as_str().context("no outcome")?.to_owned();
        ensure!(
            outcome == "repaired" || workload.group == Group::Paper,
            "the outcome is {outcome}"
        );
        for (class, &right) in &workload.classes {
            ensure!(count(&answer["classes"][class])? == right, "the size of {class} is wrong");
        }
        for (name, right) in &workload.factors {
            let factor = number(&answer["factors"][name])?;
            ensure!((factor / right - 1.0).abs() <= 1e-5, "{name} = {factor} is wrong");
        }
        let bisect = || {
            count(
                &self.time("repair", workload, requirement, &["--search", "bisection"], 1)?.answer
                    ["evaluations"],
            )
        };
        Ok(Repair {
            outcome,
            seconds: solve,
            whole_process,
            evaluations: count(&answer["evaluations"])?,
            gradients: count(&answer["gradients"])?,
            bisection_evaluations: (flags.is_empty() && states <= SLOW_PEER_STATES)
                .then(bisect)
                .transpose()?,
            peak_memory: answer["peak_memory"].as_f64(),
        })
    }

    fn rank(&self, workload: &Workload, requirement: &str) -> Result<Ranking> {
        let Timed { answer, solve, .. } =
            self.time("controls", workload, requirement, &[], self.repeats)?;
        let controls = answer["controls"].as_array().context("no controls")?;
        Ok(Ranking {
            seconds: solve,
            check: self.time("check", workload, &workload.check, &[], self.repeats)?.solve,
            controls: controls.len(),
            enough: controls.iter().filter(|control| control["factor"].is_number()).count(),
            evaluations: count(&answer["evaluations"])?,
        })
    }

    fn map(&self, workload: &Workload, requirement: &str) -> Result<Map> {
        let alone = ["--threads", "1"];
        let flags: Vec<&str> = workload.flags.iter().map(String::as_str).chain(alone).collect();
        let Timed { answer, solve, .. } =
            self.time("regions", workload, requirement, &flags, self.repeats)?;
        let (holds, undecided) =
            (number(&answer["volume"]["holds"])?, number(&answer["volume"]["undecided"])?);
        let is_right = |right| (holds - 5e-4..=holds + undecided + 5e-4).contains(&right);
        ensure!(workload.holds.is_none_or(is_right), "the share {holds} is wrong");
        Ok(Map {
            seconds: solve,
            check: self.time("check", workload, &workload.check, &alone, self.repeats)?.solve,
            undecided,
            jobs: count(&answer["work"]["jobs"])?,
            boxes: answer["boxes"].as_array().context("no boxes")?.len(),
        })
    }

    pub(super) fn time(
        &self,
        verb: &str,
        workload: &Workload,
        property: &str,
        flags: &[&str],
        repeats: usize,
    ) -> Result<Timed> {
        self.time_with(verb, workload, &[&[property], flags].concat(), repeats)
    }

    pub(super) fn time_with(
        &self,
        verb: &str,
        workload: &Workload,
        arguments: &[&str],
        repeats: usize,
    ) -> Result<Timed> {
        let mut command = Command::new(&self.smc);
        command.arg(verb).arg(&workload.model).args(arguments).arg("--json");
        if !workload.constants.is_empty() {
            command.args(["--const", &workload.constants]);
        }
        let (mut first, mut times) = (None, Vec::<[f64; 3]>::new());
        while times.len() < repeats
            && times.iter().map(|time| time[2]).sum::<f64>() < REPEAT_SECONDS
        {
            let start = Instant::now();
            let done = command.output().with_context(|| format!("cannot run {command:?}"))?;
            let elapsed = start.elapsed().as_secs_f64();
            // Status 1 is an answer too: there is no repair.
            ensure!(
                matches!(done.status.code(), Some(0 | 1)),
                "{command:?} failed: {}",
                String::from_utf8_lossy(&done.stderr)
            );
            let answer: Value = serde_json::from_slice(&done.stdout)?;
            times.push([
                number(&answer["seconds"]["build"])?,
                number(&answer["seconds"]["solve"])?,
                elapsed,
            ]);
            first.get_or_insert(answer);
        }
        let [build, solve, whole_process] = [0, 1, 2].map(|which| {
            times.sort_by(|a, b| a[which].total_cmp(&b[which]));
            times[times.len() / 2][which]
        });
        Ok(Timed { answer: first.context("nothing ran")?, build, solve, whole_process })
    }
}

/// Runs Storm, and compares its answer with our `result` for all states.
fn against_storm(workload: &Workload, result: &Value) -> Result<Option<Storm>> {
    let Some(storm) = storm::run(workload, &[&workload.check], STORM_SECONDS)? else {
        return Ok(None);
    };
    let values = result["values"].as_array().context("no values")?;
    ensure!(storm.states == values.len() as u64, "Storm has {} states", storm.states);
    // Storm aims at 1e-6, and its untimed solvers stop on a small step and not on a bound.
    let tolerance = if workload.group == Group::Untimed { 1e-4 } else { 2e-6 };
    let mean = values.iter().map(number).sum::<Result<f64>>()? / values.len() as f64;
    for (ours, theirs) in [(number(&result["value"])?, storm.value), (mean, storm.mean)] {
        let theirs = theirs.context("Storm's answer is infinite")?;
        ensure!((ours - theirs).abs() <= tolerance, "Storm answers {theirs}, and smc {ours}");
    }
    Ok(Some(storm))
}

pub(super) fn number(value: &Value) -> Result<f64> {
    value.as_f64().with_context(|| format!("expected a number, found {value}"))
}

pub(super) fn count(value: &Value) -> Result<u64> {
    value.as_u64().with_context(|| format!("expected a count, found {value}"))
}
