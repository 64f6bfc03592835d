//! An upper bound on the memory that a build takes, which is checked before it is taken.
//!
//! It counts what arrays reserve, not just what they fill, since address space may be the limit.

use smc_expr::{Diagnostic, Result};

use super::kinds::Size;
use super::{BuildOptions, RewardSelection};
use crate::Instance;
use crate::program::Earned;

/// Up to this length an array doubles. Then it grows by a quarter, which costs no copy at such sizes.
const DOUBLING: usize = 1 << 15;
/// One worker's memo, and the lists of a few items.
const SMALL_PARTS: usize = 1 << 18;
/// For each word of a worker's targets and keys: it and what goes with it, in arrays that double.
pub(super) const BYTES_PER_LOAD: usize = 32;
/// For each distinct choice of updates: its origin, and the tables that find and sort those.
const BYTES_PER_CAUSE: usize = 600;

/// Makes room for `more` items.
#[inline]
pub(super) fn reserve<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve_exact(more.max(items.len().min(DOUBLING)).max(items.len() / 4));
    }
}

/// How large a chain is, or is about to be.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub(super) states: usize,
    pub(super) transitions: usize,
    pub(super) kinds: Size,
}

/// What each part of one model's chain costs.
pub(crate) struct Memory<'a> {
    file: &'a str,
    options: &'a BuildOptions,
    state_bytes: usize,
    /// Of labels and rewards.
    notes_per_state: usize,
    notes_per_transition: usize,
    most_causes: usize,
}

impl<'a> Memory<'a> {
    pub(super) fn new(instance: &'a Instance, options: &'a BuildOptions) -> Self {
        let program = &*instance.program;
        let is_wanted = |position: usize| match &options.rewards {
            RewardSelection::None => false,
            RewardSelection::All => true,
            RewardSelection::Only(wanted) => wanted.contains(&position),
        };
        let rewards = |over_time: bool| {
            let wanted = program.rewards.iter().enumerate().filter(|entry| is_wanted(entry.0));
            let has_such = wanted.filter(|(_, rewards)| {
                rewards.items.iter().any(|i| matches!(i.earned, Earned::OverTime) == over_time)
            });
            8 * has_such.count()
        };
        let updates = |&group: &usize| {
            program.commands[program.groups[group].clone()].iter().map(|c| c.updates.len()).sum()
        };
        let choices = program
            .syncs
            .iter()
            .map(|sync| sync.groups.iter().map(updates).fold(1, usize::saturating_mul));
        Self {
            file: program.source.name(),
            options,
            state_bytes: 8 * instance.layout.words(),
            notes_per_state: rewards(true) + 2 + program.labels.len() / 8,
            notes_per_transition: rewards(false),
            most_causes: choices.fold(1, usize::saturating_add),
        }
    }

    /// The peak while exploring, apart from the table of states and the workers' loads.
    pub(super) fn exploring(&self, Extent { states, transitions, kinds }: Extent) -> usize {
        let arrays = (self.state_bytes + 4) * states + 8 * transitions;
        let unused = arrays / 4 + arrays.min(20 * DOUBLING);
        SMALL_PARTS + arrays + unused + 16 * kinds.words + 34 * kinds.count
    }

    /// The peak afterwards, while the states are sorted or the rewards worked out.
    pub(super) fn finishing(&self, Extent { states, transitions, kinds }: Extent) -> usize {
        let sorting = (2 * self.state_bytes + 16) * states + 12 * transitions;
        let annotating = (self.state_bytes + 4 + self.notes_per_state) * states
            + (8 + self.notes_per_transition) * transitions;
        let causes = BYTES_PER_CAUSE * kinds.count.min(self.most_causes);
        SMALL_PARTS + sorting.max(annotating) + 8 * kinds.words + 40 * kinds.count + causes
    }

    /// Fails if `bytes` are too many. `found` is the part of the chain that needs them.
    #[inline]
    pub(super) fn allow(&self, bytes: usize, found: Extent) -> Result<()> {
        if bytes <= self.options.byte_limit() { Ok(()) } else { Err(self.refusal(bytes, found)) }
    }

    #[cold]
    fn refusal(&self, bytes: usize, Extent { states, transitions, .. }: Extent) -> Diagnostic {
        self.options.too_many_bytes(self.file).with_note(format!(
            "it has at least {states} states and {transitions} transitions, and going on from there takes {} MB",
            bytes.div_ceil(1_000_000)
        ))
    }
}
