//! Writes a `.umb` archive, uncompressed.

use std::io::{self, Write};

use serde_json::{Value, json};
use smc_core::{Chain, Rewards, StateSet};
use smc_expr::Setting;

use super::{
    ACTION_NAMES, ACTION_OFFSETS, ACTIONS, EXACT_RATES, EXIT_RATES, INDEX, INITIAL, OFFSETS,
    PROBABILITIES, TARGETS, VALUATIONS,
};
use crate::export::{Export, Label, mean_reward};
use crate::format::Dialect;
use crate::joined::Join;
use crate::names::unreserved;
use crate::output::Sink;

pub(crate) fn write(
    export: &mut Export<'_>,
    dialect: Option<Dialect>,
    out: &mut Sink,
) -> io::Result<()> {
    let chain = export.chain;
    let is_for_prism = dialect == Some(Dialect::Prism);
    let mut per_firing =
        chain.rewards().iter().flat_map(|rewards| rewards.transition.iter().flatten());
    if dialect.is_none() && per_firing.clone().any(|&reward| reward != 0.0) {
        let message = "PRISM reads the transition rewards in this file as 0, and Storm rightly";
        export.advise(message, Setting::PrismDialect, "write a file for PRISM");
    }
    if is_for_prism && per_firing.clone().any(|&reward| reward < 0.0) {
        export.warn("PRISM reads negative transition rewards as 0");
    }
    let is_joined = is_for_prism && per_firing.next().is_some();
    let join = if is_joined { Join::EarningOrRepeated } else { Join::None };
    // No form of transition rewards suits both tools.
    let earners = if is_for_prism { "branches" } else { "choices" };
    let spell = if is_for_prism { unreserved } else { str::to_owned };

    let labels = export.labels(spell).split_off(1);
    let label_ids = ids(labels.iter().map(|(name, _)| Some(name.as_str())));
    let reward_names = export.reward_names(spell);
    let reward_ids = ids(reward_names.iter().map(Option::as_deref));
    let (actions, action_of) = actions(export, join, spell);
    let (description, records) =
        export.valuations().map(|values| super::variables::write(export, values, spell)).unzip();

    let mut index = index(chain, join.all(chain).count(), actions.len());
    index["annotations"] = json!({"aps": describe_labels(&labels, &label_ids)});
    if !reward_ids.is_empty() {
        let structures = chain.rewards().iter().zip(reward_names);
        let entries = structures.map(|(rewards, name)| describe_rewards(rewards, name, earners));
        index["annotations"]["rewards"] = reward_ids.iter().cloned().zip(entries).collect();
    }
    if let Some(description) = description {
        index["valuations"] = description;
    }
    let archive = &mut Archive(tar::Builder::new(out));
    archive.bytes(INDEX, &serde_json::to_vec_pretty(&index)?)?;
    archive.states(INITIAL, chain.initial())?;
    transitions(chain, join, archive)?;
    if !actions.is_empty() {
        archive.array(ACTIONS, action_of.into_iter().map(u32::to_le_bytes))?;
        let ends = running_sums(actions.iter().map(String::len));
        archive.array(ACTION_OFFSETS, ends)?;
        archive.bytes(ACTION_NAMES, actions.concat().as_bytes())?;
    }
    for ((_, states), id) in labels.iter().zip(&label_ids) {
        archive.states(&super::annotation("aps", id, "states"), states)?;
    }
    for (rewards, id) in chain.rewards().iter().zip(&reward_ids) {
        let by_state = (0..chain.states())
            .map(|state| rewards.state.as_ref().map_or(0.0, |earned| earned[state]));
        archive.numbers(&super::annotation("rewards", id, "states"), by_state)?;
        let Some(earned) = &rewards.transition else { continue };
        let member = super::annotation("rewards", id, earners);
        if is_for_prism {
            let shared =
                join.all(chain).map(|entry| export.shared_reward(earned, entry.transitions));
            archive.numbers(&member, shared)?;
            continue;
        }
        let means =
            (0..chain.states()).map(|state| mean_reward(chain, earned, chain.graph().row(state)));
        archive.numbers(&member, means.clone().map(|(mean, _)| mean))?;
        if means.clone().any(|(_, differ)| differ) {
            archive.numbers(&super::exact_rewards(id), earned.iter().copied())?;
        }
    }
    records.iter().try_for_each(|records| archive.bytes(VALUATIONS, records))?;
    archive.0.finish()
}

/// The actions' names, of which the empty one is none, and the number of each branch's.
fn actions(
    export: &mut Export<'_>,
    join: Join,
    spell: fn(&str) -> String,
) -> (Vec<String>, Vec<u32>) {
    if !export.has_actions() {
        return Default::default();
    }
    let by_origin = export.actions(spell);
    let mut names = by_origin.clone();
    names.extend((join != Join::None).then(String::new));
    names.sort_unstable();
    names.dedup();
    let number = |own| names.partition_point(|name| name < own) as u32;
    let numbers: Vec<u32> = by_origin.iter().map(number).collect();
    let branches = join.all(export.chain);
    let of_branches =
        branches.map(|entry| entry.origin(export).map_or(0, |origin| numbers[origin]));
    let of_branches = of_branches.collect();
    (names, of_branches)
}

/// 0, and then where each of some parts ends.
fn running_sums(lengths: impl Iterator<Item = usize>) -> impl Iterator<Item = [u8; 8]> {
    [0].into_iter().chain(lengths).scan(0, |end, length| {
        *end += length as u64;
        Some(end.to_le_bytes())
    })
}

/// Distinct ids: a name serves if it can, and `default` stands for none.
fn ids<'a>(names: impl Iterator<Item = Option<&'a str>>) -> Vec<String> {
    let is_plain = |name: &str| {
        let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        (1..=48).contains(&name.len()) && name.chars().all(is_allowed) && name != "default"
    };
    let mut taken = rustc_hash::FxHashSet::default();
    let id = |(position, name): (usize, Option<&str>)| {
        let wanted = name
            .map_or(Some("default"), |name| is_plain(name).then_some(name))
            .filter(|id| taken.insert((*id).to_owned()));
        wanted.map_or_else(
            || format!("{}-{position}", if name.is_some() { "named" } else { "default" }),
            str::to_owned,
        )
    };
    names.enumerate().map(id).collect()
}

fn double() -> Value {
    json!({"type": "double", "size": 64})
}

fn index(chain: &Chain, branches: usize, actions: usize) -> Value {
    json!({
        "format-version": 1,
        "format-revision": 0,
        "file-data": {"tool": "smc"},
        "transition-system": {
            "time": "stochastic",
            "#players": 0,
            "#states": chain.states(),
            "#initial-states": chain.initial().count(),
            "#choices": chain.states(),
            "#choice-actions": 0,
            "#branches": branches,
            "#branch-actions": actions,
            "#observations": 0,
            "branch-probability-type": double(),
            "exit-rate-type": double(),
        },
    })
}

fn describe_labels(labels: &[Label<'_>], ids: &[String]) -> Value {
    let label = |(name, _): &Label<'_>| json!({"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}});
    ids.iter().cloned().zip(labels.iter().map(label)).collect()
}

fn describe_rewards(rewards: &Rewards, name: Option<String>, earners: &str) -> Value {
    let entities = &["states", earners][..1 + usize::from(rewards.transition.is_some())];
    let mut entry = json!({"applies-to": entities, "type": double()});
    if let Some(name) = name {
        entry["alias"] = json!(name);
    }
    entry
}

fn transitions(chain: &Chain, join: Join, archive: &mut Archive<impl Write>) -> io::Result<()> {
    let states = 0..chain.states();
    let exit_rates: Vec<f64> = states.clone().map(|state| chain.rates().exit_rate(state)).collect();
    let branches = || join.all(chain).map(|entry| (entry.rate, exit_rates[entry.source]));
    archive.numbers(EXIT_RATES, exit_rates.iter().copied())?;
    archive.array(OFFSETS, running_sums(states.map(|state| join.row(chain, state).count())))?;
    archive.array(TARGETS, join.all(chain).map(|entry| (entry.target as u64).to_le_bytes()))?;
    archive.numbers(PROBABILITIES, branches().map(|(rate, exit_rate)| rate / exit_rate))?;
    if branches().any(|(rate, exit_rate)| rate / exit_rate * exit_rate != rate) {
        archive.numbers(EXACT_RATES, branches().map(|(rate, _)| rate))?;
    }
    Ok(())
}

struct Archive<W: Write>(tar::Builder<W>);

impl<W: Write> Archive<W> {
    fn bytes(&mut self, member: &str, bytes: &[u8]) -> io::Result<()> {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        header.set_mtime(0);
        self.0.append_data(&mut header, member, bytes)
    }

    fn array<const SIZE: usize>(
        &mut self,
        member: &str,
        items: impl Iterator<Item = [u8; SIZE]>,
    ) -> io::Result<()> {
        self.bytes(member, items.collect::<Vec<_>>().as_flattened())
    }

    fn numbers(&mut self, member: &str, numbers: impl Iterator<Item = f64>) -> io::Result<()> {
        self.array(member, numbers.map(f64::to_le_bytes))
    }

    fn states(&mut self, member: &str, states: &StateSet) -> io::Result<()> {
        let mut bytes = vec![0; states.universe().div_ceil(64) * 8];
        states.iter().for_each(|state| bytes[state / 8] |= 1 << (state % 8));
        self.bytes(member, &bytes)
    }
}
