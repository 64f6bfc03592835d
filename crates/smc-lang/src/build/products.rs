//! The general way to a state's transitions, for synchronisations with too many moves to compile:
//! find the enabled commands, and combine just those.

use std::ops::Range;

use smc_expr::{Diagnostic, Result};

use super::effect::{self, Effect};
use super::guard::Guard;
use super::index::GuardIndex;
use super::moves::next_choice;
use super::rates::Rates;
use super::state::State;
use super::successors::{Rows, Scratch};
use crate::Instance;

/// How many transitions one synchronisation may give in one state.
const MAX_COMBINATIONS: usize = 1 << 20;

pub(super) struct Products<'a> {
    instance: &'a Instance,
    /// Each synchronisation, and whether two of its groups set the same variable somewhere.
    syncs: Vec<(usize, bool)>,
    /// By command and by update, of which those in other synchronisations are blank.
    guards: GuardIndex,
    effects: Vec<Effect>,
}

/// Memory that is reused from state to state.
#[derive(Default)]
pub(super) struct Offers {
    enabled: Vec<u32>,
    /// The updates that the groups of a synchronisation offer, and the part that each offers.
    updates: Vec<usize>,
    parts: Vec<Range<usize>>,
    /// One of each part: its position, and the update there.
    picks: Vec<usize>,
    picked: Vec<usize>,
}

impl<'a> Products<'a> {
    pub(super) fn new(instance: &'a Instance, syncs: Vec<(usize, bool)>) -> Self {
        let (program, layout) = (&*instance.program, &instance.layout);
        let mut groups: Vec<usize> = syncs
            .iter()
            .flat_map(|&(sync, _)| program.syncs[sync].groups.iter().copied())
            .collect();
        groups.sort_unstable();
        groups.dedup();
        let mut guards: Vec<Option<Guard>> = program.commands.iter().map(|_| None).collect();
        let mut effects: Vec<Effect> = program.updates.iter().map(|_| Effect::default()).collect();
        for command in groups.into_iter().flat_map(|group| program.groups[group].clone()) {
            guards[command] = Guard::new([&instance.guards[command]], layout);
            let Some(guard) = &guards[command] else {
                continue;
            };
            for update in program.commands[command].updates.clone() {
                effects[update] = Effect::new(&instance.updates[update].assignments, guard, layout);
            }
        }
        Self { instance, syncs, guards: GuardIndex::new(&guards, layout), effects }
    }

    /// Appends the transitions out of `state`.
    #[inline(never)]
    pub(super) fn fire(
        &self,
        state: State<'_>,
        rates: &Rates<'_>,
        scratch: &mut Scratch,
        rows: &mut Rows,
    ) -> Result<()> {
        self.guards.find(state, &mut scratch.offers.enabled)?;
        for &(sync, may_clash) in &self.syncs {
            let combinations = self.collect_offers(sync, state, rates, scratch)?;
            // A target and a key for each.
            let each = 2 * state.words.len() + 2 + scratch.offers.parts.len();
            let load = rows.load(scratch) + combinations * each;
            if combinations > 0 && load > rows.room {
                rows.lacking = Some(load);
                break;
            }
            let mut has_more = combinations > 0;
            let Scratch { offers: Offers { updates, parts, picks, picked, .. }, kinds, .. } =
                scratch;
            picks.clear();
            picks.extend(parts.iter().map(|part| part.start));
            while has_more {
                picked.clear();
                picked.extend(picks.iter().map(|&pick| updates[pick]));
                if may_clash {
                    self.check_clashes(picked)?;
                }
                rows.kinds.extend(rates.kind(sync, picked, state, kinds)?);
                let start = rows.targets.len();
                rows.targets.extend_from_slice(state.words);
                if !picked
                    .iter()
                    .all(|&update| self.effects[update].apply(state, &mut rows.targets[start..]))
                {
                    effect::explain(self.instance, picked, state)?;
                }
                has_more = next_choice(parts, picks);
            }
        }
        Ok(())
    }

    /// Lists the enabled updates with a rate above 0. Returns the ways to take one from each group.
    fn collect_offers(
        &self,
        sync: usize,
        state: State<'_>,
        rates: &Rates<'_>,
        scratch: &mut Scratch,
    ) -> Result<usize> {
        let Scratch { offers: Offers { enabled, updates, parts, .. }, kinds, .. } = scratch;
        let program = &*self.instance.program;
        let enabled_in = |&group: &usize| {
            let position =
                |command: usize| enabled.partition_point(|&other| (other as usize) < command);
            &enabled[position(program.groups[group].start)..position(program.groups[group].end)]
        };
        updates.clear();
        parts.clear();
        let groups = program.syncs[sync].groups.iter().map(enabled_in);
        if groups.clone().any(<[u32]>::is_empty) {
            return Ok(0);
        }
        for commands in groups {
            let first = updates.len();
            for update in commands
                .iter()
                .flat_map(|&command| program.commands[command as usize].updates.clone())
            {
                if rates.rate(update, state, kinds)? > 0.0 {
                    updates.push(update);
                }
            }
            parts.push(first..updates.len());
        }
        match parts.iter().map(Range::len).fold(1, usize::saturating_mul) {
            combinations @ 0..=MAX_COMBINATIONS => Ok(combinations),
            _ => {
                let message = format!(
                    "this command and its partners give over {MAX_COMBINATIONS} transitions out of one state"
                );
                Err(Diagnostic::at(&program.command_of(updates[0]).span, message))
            }
        }
    }

    fn check_clashes(&self, updates: &[usize]) -> Result<()> {
        let mut written = Vec::new();
        for &update in updates {
            let names = &self.instance.program.updates[update].assignments;
            for ((variable, _), (name, _)) in
                self.instance.updates[update].assignments.iter().zip(names)
            {
                if written.contains(variable) {
                    return Err(Diagnostic::at(
                        name.span(),
                        format!("two updates that fire together both set `{name}`"),
                    ));
                }
                written.push(*variable);
            }
        }
        Ok(())
    }
}
