//! The transitions out of one state.

use smc_expr::{Diagnostic, Result, Term};

use super::kinds::{DEADLOCK, Kinds};
use super::moves::{Memo, Moves};
use super::products::{Offers, Products};
use super::rates::Rates;
use super::state::{State, mark, width};
use crate::Instance;

/// A synchronisation is compiled ahead if it has at most this many moves for each of its updates.
const MOVES_PER_UPDATE: usize = 4;
/// The size of all compiled synchronisations, beyond that of the commands themselves.
const MAX_EXTRA_SIZE: usize = 100_000;

/// The load that a row may have when it is built alone.
const LONE_LOAD: usize = 1 << 22;

/// A model's commands, compiled.
pub(super) struct Machine<'a> {
    instance: &'a Instance,
    rates: Rates<'a>,
    moves: Moves<'a>,
    products: Option<Products<'a>>,
}

/// Transitions in the order that they were made.
#[derive(Default)]
pub(super) struct Rows {
    /// How many transitions there are up to the end of each row.
    pub(super) ends: Vec<u32>,
    /// Packed states.
    pub(super) targets: Vec<u64>,
    /// As the [`Scratch`] that made them numbers them.
    pub(super) kinds: Vec<u32>,
    /// The load that a row of products may lead to, and the load of the one that did not fit.
    pub(super) room: usize,
    pub(super) lacking: Option<usize>,
}

impl Rows {
    pub(super) fn clear(&mut self, room: usize) {
        self.ends.clear();
        self.targets.clear();
        self.kinds.clear();
        (self.room, self.lacking) = (room, None);
    }

    /// The words of a worker's targets and keys, with which its memory grows.
    #[inline]
    pub(super) fn load(&self, scratch: &Scratch) -> usize {
        self.targets.len() + scratch.kinds.size(0).words
    }
}

/// What one worker keeps from state to state.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) kinds: Kinds,
    pub(super) memo: Memo,
    pub(super) offers: Offers,
}

impl<'a> Machine<'a> {
    /// `controlled` is as for [`super::explore()`].
    pub(super) fn new(instance: &'a Instance, controlled: &[Option<Term>]) -> Self {
        let (program, layout) = (&*instance.program, &instance.layout);
        // For each group, how many updates it has and the bits that they set.
        let summarise = |commands: &std::ops::Range<usize>| {
            let updates = program.commands[commands.clone()]
                .iter()
                .flat_map(|command| &instance.updates[command.updates.clone()]);
            let mut written = vec![0; layout.words()];
            updates
                .clone()
                .flat_map(|update| &update.assignments)
                .for_each(|&(variable, _)| mark(layout, variable, &mut written));
            (updates.count(), written)
        };
        let groups: Vec<(usize, Vec<u64>)> = program.groups.iter().map(summarise).collect();
        let (mut compiled, mut others) = (Vec::new(), Vec::new());
        let mut allowance = MAX_EXTRA_SIZE + program.updates.len();
        for (id, sync) in program.syncs.iter().enumerate() {
            let parts = || sync.groups.iter().map(|&group| &groups[group]);
            let may_clash = (0..layout.words()).any(|word| {
                parts()
                    .map(|(_, written)| written[word])
                    .try_fold(0, |seen, next| (seen & next == 0).then_some(seen | next))
                    .is_none()
            });
            let moves = parts().map(|part| part.0).fold(1, usize::saturating_mul);
            let is_small = moves <= MOVES_PER_UPDATE * parts().map(|part| part.0).sum::<usize>();
            match allowance.checked_sub(moves.saturating_mul(sync.groups.len())) {
                Some(left) if is_small && !may_clash => {
                    allowance = left;
                    compiled.push(id);
                }
                _ => others.push((id, may_clash)),
            }
        }
        let rates = Rates::new(instance, controlled);
        let moves = Moves::new(instance, &compiled, &rates);
        Self {
            instance,
            rates,
            moves,
            products: (!others.is_empty()).then(|| Products::new(instance, others)),
        }
    }

    /// Appends the row of `source`. A failure appends nothing, nor does a row that lacks room.
    #[inline(always)]
    pub(super) fn expand<const W: usize>(
        &self,
        source: &[u64],
        scratch: &mut Scratch,
        rows: &mut Rows,
    ) -> Result<()> {
        let source = &source[..width::<W>(source.len())];
        let (state, start) = (State::new(&self.instance.layout, source), rows.kinds.len());
        let mut outcome = self.moves.fire::<W>(state, &self.rates, scratch, rows);
        if let (Ok(()), Some(products)) = (&outcome, &self.products) {
            outcome = products.fire(state, &self.rates, scratch, rows);
        }
        if outcome.is_err() || rows.lacking.is_some() {
            rows.kinds.truncate(start);
            rows.targets.truncate(start * source.len());
            return outcome.map_err(|error| state.blame(error));
        }
        if rows.kinds.len() == start {
            rows.targets.extend_from_slice(source);
            rows.kinds.push(scratch.kinds.deadlock());
        }
        rows.ends.push(rows.kinds.len() as u32);
        Ok(())
    }

    /// Makes the row of `source` the only one.
    #[inline]
    pub(super) fn only_row(
        &self,
        source: &[u64],
        scratch: &mut Scratch,
        rows: &mut Rows,
    ) -> Result<()> {
        if scratch.kinds.size(0).words > LONE_LOAD / 2 {
            *scratch = Scratch::default();
        }
        rows.clear(LONE_LOAD);
        self.expand::<0>(source, scratch, rows)?;
        let refusal = || {
            let file = self.instance.program.source.name();
            let error =
                Diagnostic::in_file(file, "a state has too many transitions to explore on demand");
            State::new(&self.instance.layout, source).blame(error)
        };
        rows.lacking.map_or(Ok(()), |_| Err(refusal()))
    }

    /// Whether no transition leaves `source`.
    pub(super) fn is_deadlock(
        &self,
        source: &[u64],
        scratch: &mut Scratch,
        rows: &mut Rows,
    ) -> Result<bool> {
        self.only_row(source, scratch, rows)?;
        Ok(scratch.kinds.key(rows.kinds[0])[1] == DEADLOCK)
    }
}
