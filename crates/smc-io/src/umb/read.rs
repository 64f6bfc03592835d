//! Reads a `.umb` archive.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};
use smc_core::{Chain, OriginId, Rewards, StateSet};
use smc_expr::Result;

use super::archive::Archive;
use super::index::{Annotation, Index, System};
use super::{
    ACTION_NAMES, ACTION_OFFSETS, ACTIONS, EXACT_RATES, EXIT_RATES, INDEX, INITIAL, OFFSETS,
    PROBABILITIES, TARGETS,
};
use crate::draft::{self, Edges};
use crate::export::mean_reward;
use crate::reading::Reading;

/// How far a state's probabilities may be from adding up to 1.
const SUM_TOLERANCE: f64 = 1e-6;
/// How far, relatively, an exact value may be from the one that other tools read.
const ROUNDING: f64 = 1e-12;
/// Stands for the branch of a loop that closes a deadlock.
const NO_BRANCH: u32 = u32::MAX;

pub(crate) fn read(path: &Path, reading: &mut Reading<'_>) -> Result<Chain> {
    let archive = &mut Archive::read(path, reading.open(path)?)?;
    let text = smc_expr::Source::decode(INDEX, &archive.bytes(INDEX)?);
    let index: Index = serde_json::from_str(text.text())
        .map_err(|error| archive.error(INDEX, format!("is not valid: {error}")))?;
    let system = &index.transition_system;
    if index.format_version != 1 {
        return Err(archive.error(
            INDEX,
            format!("has format version {}, but only 1 is known", index.format_version),
        ));
    }
    if system.time != "stochastic" || system.players != 0 {
        return Err(reading.error(format!(
            "this is no CTMC: its time is `{}` and it has {} players",
            system.time, system.players
        )));
    }
    reading.check_states(system.states)?;
    if !archive.is_closed {
        reading.warn(reading.error("the archive lacks its closing blocks, so it may be cut short"));
    }

    let branches = Branches::read(system, archive)?;
    let (mut chain, branch_of) = branches.chain(system, archive, reading)?;
    let initial =
        archive.has(INITIAL).then(|| archive.states(INITIAL, system.states)).transpose()?;
    match initial.filter(|initial| !initial.is_empty()) {
        Some(initial) => draft::attach_label(&mut chain, "init", initial, reading)?,
        None => draft::warn_of_no_initial(&chain, reading),
    }
    for (id, label) in annotations(&index.annotations.aps, archive)? {
        if label.applies_to.iter().any(|entity| entity == "states") {
            let member = super::annotation("aps", id, "states");
            let states = match is_left_out(&member, archive, reading) {
                true => StateSet::from_states(system.states, []),
                false => archive.states(&member, system.states)?,
            };
            draft::attach_label(&mut chain, label.alias.as_deref().unwrap_or(id), states, reading)?;
        }
    }
    for (id, structure) in annotations(&index.annotations.rewards, archive)? {
        let rewards = branches.rewards(id, structure, &chain, &branch_of, archive, reading)?;
        reading.sound(chain.add_rewards(rewards))?;
    }
    super::variables::read(&index.valuations, archive, &mut chain, reading)?;
    if system.choice_actions > 1 && system.branch_actions == 0 {
        reading.warn(reading.error("the file does not say which of a state's transitions has which action, so actions are ignored"));
    }
    Ok(chain)
}

/// The format lets a writer leave out values that are all 0.
fn is_left_out(member: &str, archive: &Archive<'_>, reading: &mut Reading<'_>) -> bool {
    let is_left_out = archive.is_closed && !archive.has(member);
    if is_left_out {
        reading.warn(archive.error(member, "is not in the archive, so its values are taken as 0"));
    }
    is_left_out
}

fn annotations<'a>(
    group: &'a Option<Map<String, Value>>,
    archive: &Archive<'_>,
) -> Result<Vec<(&'a str, Annotation)>> {
    let parse = |(id, value): (&'a String, &Value)| match Annotation::deserialize(value) {
        Ok(annotation) => Ok((id.as_str(), annotation)),
        Err(error) => {
            Err(archive.error(INDEX, format!("does not describe `{id}` properly: {error}")))
        }
    };
    group.iter().flatten().map(parse).collect()
}

/// Which branches there are. A state has at most one choice.
struct Branches {
    /// Where each state's choices start, and where each choice's branches do.
    choices: Vec<u32>,
    offsets: Vec<u32>,
    targets: Vec<u32>,
    rates: Vec<f64>,
}

impl Branches {
    fn read(system: &System, archive: &mut Archive<'_>) -> Result<Self> {
        // These two come first: their lengths vouch for the counts in the index.
        let exit_rates =
            archive.numbers(EXIT_RATES, system.states, system.exit_rate_type.as_ref())?;
        let targets = archive.indices::<8>(TARGETS, system.branches, system.states - 1)?;
        let mut offsets =
            |member, count: usize, total: usize| match archive.has(member) || count != total {
                true => archive.offsets(member, count, total),
                false => Ok((0..=count as u32).collect()),
            };
        let choices = offsets("state-to-choices.bin", system.states, system.choices)?;
        let offsets = offsets(OFFSETS, system.choices, system.branches)?;
        if choices.windows(2).any(|pair| pair[1] - pair[0] > 1) {
            return Err(archive.error(
                "state-to-choices.bin",
                "gives a state several choices, which no CTMC has",
            ));
        }
        let rates = match archive.has(PROBABILITIES) {
            true => archive.numbers(
                PROBABILITIES,
                system.branches,
                system.branch_probability_type.as_ref(),
            )?,
            false => vec![1.0; system.branches],
        };
        let mut branches = Self { choices, offsets, targets, rates };
        let exact = archive.numbers(EXACT_RATES, system.branches, None).unwrap_or_default();
        for (state, exit_rate) in exit_rates.into_iter().enumerate() {
            let row = branches.of(state);
            let (exact, row) =
                (exact.get(row.clone()).unwrap_or_default(), &mut branches.rates[row]);
            let sum: f64 = row.iter().sum();
            if exit_rate < 0.0 || row.iter().any(|&probability| probability < 0.0) {
                return Err(archive.error(
                    EXIT_RATES,
                    format!("and `{PROBABILITIES}` give state {state} a negative rate"),
                ));
            }
            if exit_rate > 0.0 && (sum - 1.0).abs() > SUM_TOLERANCE {
                return Err(archive.error(
                    PROBABILITIES,
                    format!("adds up to {sum} for state {state}, not to 1"),
                ));
            }
            for (branch, value) in row.iter_mut().enumerate() {
                // The probabilities are compared, since that of a very slow rate has few digits or none.
                let exact = exact.get(branch).filter(|&exact| agree(*value, exact / exit_rate));
                *value = exact.copied().unwrap_or(*value * exit_rate);
            }
        }
        Ok(branches)
    }

    fn of(&self, state: usize) -> std::ops::Range<usize> {
        let start = |state: usize| self.offsets[self.choices[state] as usize] as usize;
        start(state)..start(state + 1)
    }

    /// The chain, and the branch of each of its transitions.
    fn chain(
        &self,
        system: &System,
        archive: &mut Archive<'_>,
        reading: &Reading<'_>,
    ) -> Result<(Chain, Vec<u32>)> {
        let mut edges = Edges::new();
        let (origins, silent) = (origins(system, archive, &mut edges)?, edges.action(""));
        let mut branch_of: Vec<u32> = Vec::with_capacity(system.branches);
        for state in 0..system.states {
            let start = branch_of.len();
            branch_of.extend(
                self.of(state)
                    .filter(|&branch| self.rates[branch] > 0.0)
                    .map(|branch| branch as u32),
            );
            branch_of[start..].sort_by_key(|&branch| self.targets[branch as usize]);
            for branch in branch_of[start..].iter().map(|&branch| branch as usize) {
                let origin = origins.get(branch).copied().unwrap_or(silent);
                reading.sound(edges.push(
                    state,
                    self.targets[branch] as usize,
                    self.rates[branch],
                    origin,
                ))?;
            }
            if branch_of.len() == start {
                branch_of.push(NO_BRANCH);
            }
        }
        Ok((edges.finish(system.states, system.states, reading)?, branch_of))
    }

    fn rewards(
        &self,
        id: &str,
        structure: Annotation,
        chain: &Chain,
        branch_of: &[u32],
        archive: &mut Archive<'_>,
        reading: &mut Reading<'_>,
    ) -> Result<Rewards> {
        let mut part = |entity: &str, count: usize| {
            let applies = structure.applies_to.iter().any(|applies_to| applies_to == entity);
            let member = super::annotation("rewards", id, entity);
            (applies && !is_left_out(&member, archive, reading))
                .then(|| archive.numbers(&member, count, structure.ty.as_ref()))
                .transpose()
        };
        let by_state = part("states", chain.states())?;
        let (by_choice, by_branch) =
            (part("choices", self.offsets.len() - 1)?, part("branches", self.targets.len())?);
        let per_firing = (by_choice.is_some() || by_branch.is_some()).then(|| {
            let sources =
                (0..chain.states()).flat_map(|state| chain.graph().row(state).map(move |_| state));
            let at = |values: &Option<Vec<f64>>, position: u32| {
                values.as_ref().map_or(0.0, |values| values[position as usize])
            };
            let earned = sources.zip(branch_of).map(|(state, &branch)| match branch {
                NO_BRANCH => 0.0,
                _ => at(&by_choice, self.choices[state]) + at(&by_branch, branch),
            });
            earned.collect::<Vec<f64>>()
        });
        let exact = archive.numbers(&super::exact_rewards(id), branch_of.len(), None).ok().filter(
            |exact| {
                let mean = |earned, state| mean_reward(chain, earned, chain.graph().row(state)).0;
                per_firing.as_ref().is_some_and(|shared| {
                    (0..chain.states()).all(|state| agree(mean(shared, state), mean(exact, state)))
                })
            },
        );
        // A structure without a name has no alias. Storm calls it `default`, and PRISM by a number.
        let is_made_up = matches!(
            id.trim_end_matches(|c: char| c.is_ascii_digit()),
            "" | "default" | "default-"
        );
        let name = structure.alias.or_else(|| (!is_made_up).then(|| id.to_owned()));
        Ok(Rewards::new(name.filter(|name| !name.is_empty()), by_state, exact.or(per_firing)))
    }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs()
}

/// The origin of each branch, or none if branches have no actions.
fn origins(system: &System, archive: &mut Archive<'_>, edges: &mut Edges) -> Result<Vec<OriginId>> {
    let Some(highest) = system.branch_actions.checked_sub(1) else { return Ok(Vec::new()) };
    let actions = match archive.has(ACTIONS) {
        true => archive.indices::<4>(ACTIONS, system.branches, highest)?,
        false => vec![0; system.branches],
    };
    if !archive.has(ACTION_NAMES) {
        // These are the names that PRISM makes up.
        let numbered = |action: u32| edges.action(&format!("_{}", u64::from(action) + 1));
        return Ok(actions.into_iter().map(numbered).collect());
    }
    let names = archive.bytes(ACTION_NAMES)?;
    let ends = archive.offsets(ACTION_OFFSETS, system.branch_actions, names.len())?;
    let name = |ends: &[u32]| String::from_utf8_lossy(&names[ends[0] as usize..ends[1] as usize]);
    let origins: Vec<OriginId> = ends.windows(2).map(|ends| edges.action(&name(ends))).collect();
    Ok(actions.into_iter().map(|action| origins[action as usize]).collect())
}
