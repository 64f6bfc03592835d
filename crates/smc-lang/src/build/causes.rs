//! From the keys of kinds back to the commands that caused them.

use rustc_hash::FxHashMap;
use smc_core::{Kind, Origin, OriginId};

use super::kinds::{DEADLOCK, Kinds, VANISHED};
use crate::program::Program;

/// What a key of [`Kinds`] says.
pub(crate) struct Key<'a> {
    pub(crate) rate: f64,
    /// `None` for a deadlock's loop, and for an update whose rate is 0.
    pub(crate) sync: Option<usize>,
    pub(crate) updates: &'a [u64],
    /// Empty unless the rate depends on a control.
    pub(crate) state: &'a [u64],
}

pub(crate) fn keys<'a>(kinds: &'a Kinds, program: &'a Program) -> impl Iterator<Item = Key<'a>> {
    kinds.keys(0).map(|key| Key::new(key, program))
}

impl<'a> Key<'a> {
    pub(super) fn new(key: &'a [u64], program: &Program) -> Self {
        let (sync, updates) = match key[1] {
            DEADLOCK => (None, 0),
            VANISHED => (None, 1),
            sync => (Some(sync as usize), program.syncs[sync as usize].groups.len()),
        };
        let (updates, state) = key[2..].split_at(updates);
        Key { rate: f64::from_bits(key[0]), sync, updates, state }
    }
}

/// The chain's table of kinds, and for each the synchronisation and updates behind it.
pub(super) struct Causes<'a> {
    pub(super) table: Vec<Kind>,
    pub(super) origins: Vec<Origin>,
    cause_of_kind: Vec<u32>,
    causes: Vec<(Option<usize>, &'a [u64])>,
}

impl<'a> Causes<'a> {
    pub(super) fn new(
        keys: impl Iterator<Item = Key<'a>>,
        program: &Program,
        states: usize,
    ) -> Self {
        let count = keys.size_hint().0;
        let (mut table, mut cause_of_kind) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut causes, mut unsorted) = (Vec::new(), Vec::new());
        let mut numbers = FxHashMap::default();
        for key in keys {
            super::report_now_and_then(table.len(), states);
            cause_of_kind.push(*numbers.entry((key.sync, key.updates)).or_insert_with(|| {
                unsorted.push((origin(&key, program), causes.len()));
                causes.push((key.sync, key.updates));
                causes.len() as u32 - 1
            }));
            table.push(Kind { rate: key.rate, origin: OriginId(0) });
        }
        // In the order of the source, which is how a reader wants them listed.
        unsorted.sort_by(|(a, _), (b, _)| (&a.lines, &a.action).cmp(&(&b.lines, &b.action)));
        let (mut origins, mut ids) = (Vec::new(), vec![OriginId(0); causes.len()]);
        for (origin, cause) in unsorted {
            if origins.last() != Some(&origin) {
                origins.push(origin);
            }
            ids[cause] = OriginId(origins.len() as u32 - 1);
        }
        table
            .iter_mut()
            .zip(&cause_of_kind)
            .for_each(|(kind, &cause)| kind.origin = ids[cause as usize]);
        Self { table, origins, cause_of_kind, causes }
    }

    /// The synchronisation and updates behind a kind, or `None` for a deadlock's loop.
    #[inline]
    pub(super) fn of_kind(&self, kind: u32) -> Option<(usize, &'a [u64])> {
        let (sync, updates) = self.causes[self.cause_of_kind[kind as usize] as usize];
        Some((sync?, updates))
    }
}

fn origin(key: &Key<'_>, program: &Program) -> Origin {
    let mut lines: Vec<u32> = key
        .updates
        .iter()
        .map(|&update| program.command_of(update as usize).span.line() as u32)
        .collect();
    lines.sort_unstable();
    lines.dedup();
    Origin::new(key.sync.and_then(|sync| program.syncs[sync].action.clone()), lines)
}
