//! Breadth-first search of the reachable states.
//!
//! One thread numbers the targets of a round while the others work out the next round's. Rows are
//! always taken in the order of their states' numbers, so that neither the result nor the first
//! error depends on the threads. While few states are waiting, no other thread is involved.

use rayon::prelude::*;
use smc_core::progress;
use smc_expr::{Diagnostic, Result};

use super::kinds::{Kinds, Size};
use super::memory::{BYTES_PER_LOAD, Extent, Memory, reserve};
use super::state::width;
use super::store::Store;
use super::successors::{Machine, Rows, Scratch};
use super::{BuildOptions, growth};
use crate::Instance;

/// The states in one thread's piece of work.
const BATCH_STATES: usize = 2048;
/// The states that a lone thread takes at once.
const STEP_STATES: usize = 256;
/// The batches in one round.
const ROUND_BATCHES: usize = 6;
/// With fewer states waiting than this, threads cost more than they save.
const MIN_ROUND_STATES: usize = 1024;
/// A batch pauses at this load, however few states gave it. Under a tight limit on memory it does so
/// sooner, and below the least load no other thread is involved.
const BATCH_LOAD: usize = 1 << 18;
const LEAST_PARALLEL_LOAD: usize = 1 << 14;
/// The memory of all batches, for each word of the load of one. Rows and keys each keep their peak,
/// and a batch also has its memo and its sources.
const BATCHES_BYTES: usize = (2 * ROUND_BATCHES + 1) * 3 * BYTES_PER_LOAD;
/// Transitions between two reports of progress.
const REPORT_EVERY: usize = 1 << 16;
/// The states at which a proof that there are too many is first tried. Then they double each time.
const FIRST_PROOF: usize = 1 << 8;

/// The reachable states and their transitions, in order of discovery.
pub(crate) struct Explored {
    pub(super) states: Vec<u64>,
    /// The first this many states are the initial ones.
    pub(super) initial: usize,
    /// The states whose transitions are not built. Each has a deadlock's loop.
    pub(super) frontier: Vec<u32>,
    pub(super) offsets: Vec<u32>,
    pub(super) targets: Vec<u32>,
    pub(crate) kinds: Vec<u32>,
}

impl Explored {
    /// A check that so many bytes are free besides those that the chain will need. It reports progress.
    pub(crate) fn room<'a>(
        &self,
        kinds: &Kinds,
        instance: &'a Instance,
        options: &'a BuildOptions,
    ) -> impl Fn(usize) -> Result<()> + use<'a> {
        let (states, transitions) = (self.offsets.len() - 1, self.targets.len());
        let found = Extent { states, transitions, kinds: kinds.size(0) };
        let (memory, calls) = (Memory::new(instance, options), std::cell::Cell::new(0));
        move |bytes| {
            super::report_now_and_then(calls.replace(calls.get() + 1), states);
            memory.allow(memory.finishing(found) + bytes, found)
        }
    }
}

/// Some states in a row, and the transitions out of the first `done` of them.
#[derive(Default)]
struct Batch {
    sources: Vec<u64>,
    done: usize,
    rows: Rows,
    scratch: Scratch,
    /// The search's number for each kind of `scratch` that it has seen.
    kind_numbers: Vec<u32>,
    error: Option<Diagnostic>,
}

struct Search<'a, const W: usize> {
    instance: &'a Instance,
    machine: &'a Machine<'a>,
    options: &'a BuildOptions,
    memory: &'a Memory<'a>,
    /// The load at which a batch pauses.
    load: usize,
    store: Store,
    /// How many of the states are expanded, at most.
    last: usize,
    found: Explored,
    kinds: Kinds,
    next_report: usize,
    next_proof: usize,
}

pub(super) fn explore<const W: usize>(
    instance: &Instance,
    machine: &Machine<'_>,
    options: &BuildOptions,
    memory: &Memory<'_>,
    mut store: Store,
) -> Result<(Explored, Kinds)> {
    let found = Explored {
        states: Vec::new(),
        initial: store.len(),
        frontier: Vec::new(),
        offsets: vec![0],
        targets: Vec::new(),
        kinds: Vec::new(),
    };
    let last = options.within.as_ref().map_or(usize::MAX, |states| {
        store.insert::<W>(states, &mut Vec::new());
        store.len()
    });
    let mut search = Search::<W> {
        instance,
        machine,
        options,
        memory,
        load: BATCH_LOAD.min(options.byte_limit() / 8 / BATCHES_BYTES),
        store,
        last,
        found,
        kinds: Kinds::default(),
        next_report: REPORT_EVERY,
        next_proof: if last == usize::MAX { FIRST_PROOF } else { usize::MAX },
    };
    let mut alone = Batch::default();
    let mut rounds = [Vec::new(), Vec::new()];
    while search.waiting() > 0 {
        if search.waiting() >= 2 * MIN_ROUND_STATES
            && search.load >= LEAST_PARALLEL_LOAD
            && rayon::current_num_threads() > 1
        {
            let work = progress::carried(|| search.run_rounds(&mut rounds));
            rayon::scope(|_| work())?;
        } else {
            search.step_alone(&mut alone)?;
        }
    }
    search.close_frontier();
    memory.allow(memory.finishing(search.extent()), search.extent())?;
    let mut found = Explored { states: search.store.into_states(), ..search.found };
    found.states.shrink_to_fit();
    for items in [&mut found.offsets, &mut found.targets, &mut found.kinds] {
        items.shrink_to_fit();
    }
    Ok((found, search.kinds.shrunk()))
}

impl<const W: usize> Search<'_, W> {
    fn words(&self) -> usize {
        width::<W>(self.instance.layout.words())
    }

    fn expanded(&self) -> usize {
        self.found.offsets.len() - 1
    }

    fn waiting(&self) -> usize {
        self.store.len().min(self.last) - self.expanded()
    }

    /// Gives a loop to each state that is not expanded. A true deadlock is no part of the frontier.
    fn close_frontier(&mut self) {
        let (mut scratch, mut rows) = (Scratch::default(), Rows::default());
        for state in self.expanded()..self.store.len() {
            super::report_now_and_then(state, self.store.len());
            let source = &self.store.states()[state * self.words()..][..self.words()];
            if !self.machine.is_deadlock(source, &mut scratch, &mut rows).unwrap_or(false) {
                self.found.frontier.push(state as u32);
            }
            self.found.targets.push(state as u32);
            self.found.kinds.push(self.kinds.deadlock());
            self.found.offsets.push(self.found.targets.len() as u32);
        }
    }

    fn extent(&self) -> Extent {
        let (states, transitions) = (self.store.len(), self.found.targets.len());
        Extent { states, transitions, kinds: self.kinds.size(0) }
    }

    #[inline]
    fn step_alone(&mut self, batch: &mut Batch) -> Result<()> {
        let waiting =
            self.store.states()[self.expanded() * self.words()..].chunks_exact(self.words());
        let Batch { scratch, rows, .. } = batch;
        let outcome = fill::<W>(
            self.machine,
            waiting.take(self.waiting().min(STEP_STATES)),
            self.load,
            scratch,
            rows,
        );
        self.add_rows(batch)?;
        outcome?;
        batch.rows.lacking.map_or(Ok(()), |load| self.add_long_row(load))
    }

    /// Adds the next row, which needs a `load` or more that no batch has room for.
    #[cold]
    fn add_long_row(&mut self, mut load: usize) -> Result<()> {
        let source = self.store.states()[self.expanded() * self.words()..][..self.words()].to_vec();
        let used = self.exploring(self.extent(), 0);
        let mut batch = Batch::default();
        while batch.rows.ends.is_empty() {
            self.memory.allow(used + BYTES_PER_LOAD * load, self.extent())?;
            batch.rows.clear((self.options.byte_limit() - used) / BYTES_PER_LOAD);
            self.machine.expand::<W>(&source, &mut batch.scratch, &mut batch.rows)?;
            load = batch.rows.lacking.unwrap_or(load);
        }
        self.add_rows(&mut batch)
    }

    /// Works in parallel for as long as enough states are waiting.
    fn run_rounds(&mut self, [ready, next]: &mut [Vec<Batch>; 2]) -> Result<()> {
        let (machine, words, load) = (self.machine, self.words(), self.load);
        // The first round takes half, so that the second has work before the first is numbered.
        let (mut start, mut count) = (self.expanded(), self.waiting() / 2);
        let mut ready_count = 0;
        while count > 0 || ready_count > 0 {
            count = count.min(ROUND_BATCHES * BATCH_STATES.min(load.div_ceil(words)));
            let states = &self.store.states()[start * words..][..count * words];
            let pieces = states
                .chunks(count.div_ceil(4).clamp(1, BATCH_STATES.min(load.div_ceil(words))) * words);
            let next_count = pieces.len();
            next.resize_with(next.len().max(next_count), Batch::default);
            for (batch, piece) in next.iter_mut().zip(pieces) {
                batch.sources.clear();
                batch.sources.extend(piece);
                batch.done = 0;
            }
            let (outcome, ()) = rayon::join(
                || ready[..ready_count].iter_mut().try_for_each(|batch| self.absorb(batch)),
                || {
                    next[..next_count]
                        .par_iter_mut()
                        .with_max_len(1)
                        .for_each(|batch| batch.advance::<W>(machine, words, load))
                },
            );
            outcome?;
            std::mem::swap(ready, next);
            ready_count = next_count;
            start += count;
            count = Some(self.store.len().min(self.last) - start)
                .filter(|&count| count >= MIN_ROUND_STATES)
                .unwrap_or(0);
        }
        Ok(())
    }

    fn absorb(&mut self, batch: &mut Batch) -> Result<()> {
        loop {
            self.add_rows(batch)?;
            if let Some(error) = batch.error.take() {
                return Err(error);
            }
            if let Some(load) = batch.rows.lacking {
                self.add_long_row(load)?;
                batch.done += 1;
            }
            if batch.done * self.words() == batch.sources.len() {
                return Ok(());
            }
            batch.advance::<W>(self.machine, self.words(), self.load);
        }
    }

    #[inline]
    fn add_rows(&mut self, Batch { rows, scratch, kind_numbers, .. }: &mut Batch) -> Result<()> {
        self.make_room(rows, scratch.kinds.size(kind_numbers.len()), rows.load(scratch))?;
        for key in scratch.kinds.keys(kind_numbers.len()) {
            kind_numbers.push(self.kinds.number(|words| words.extend(key)));
        }
        self.found.kinds.extend(rows.kinds.iter().map(|&kind| kind_numbers[kind as usize]));
        // A batch forgets its kinds in time, so that they are not all held many times.
        if scratch.kinds.size(0).words > self.load / 2 {
            (*scratch, *kind_numbers) = Default::default();
        }
        let before = self.found.targets.len();
        self.store.insert::<W>(&rows.targets, &mut self.found.targets);
        self.found.offsets.extend(rows.ends.iter().map(|end| before as u32 + end));
        if self.found.targets.len() >= self.next_report {
            self.next_report = self.found.targets.len() + REPORT_EVERY;
            super::report(self.expanded());
        }
        if self.store.len() >= self.next_proof.min(self.options.max_states + 1) {
            self.check_states()?;
        }
        Ok(())
    }

    /// The peak while exploring a chain of this extent, with a row of this `load` at hand.
    #[inline]
    fn exploring(&self, extent: Extent, load: usize) -> usize {
        let batches = BATCHES_BYTES * self.load + BYTES_PER_LOAD * load;
        self.memory.exploring(extent) + self.store.table_bytes(extent.states) + batches
    }

    /// Reserves the memory for `rows`, as if all their targets and `kinds` were new.
    #[inline]
    fn make_room(&mut self, rows: &Rows, kinds: Size, load: usize) -> Result<()> {
        let (now, added) = (self.extent(), rows.kinds.len());
        let next = Extent {
            states: now.states + added,
            transitions: now.transitions + added,
            kinds: Size {
                count: now.kinds.count + kinds.count,
                words: now.kinds.words + kinds.words,
            },
        };
        if next.transitions >= u32::MAX as usize {
            let message = format!("the model has more than {} transitions", u32::MAX - 1);
            let error = Diagnostic::in_file(self.instance.program.source.name(), message);
            return Err(self.blame_growth(error.with_help("make the model smaller").into_limit()));
        }
        let bytes = self.exploring(next, load).max(self.memory.finishing(now));
        self.memory.allow(bytes, now).map_err(|error| {
            let note = format!("{} of those states are not explored yet", self.waiting());
            self.blame_growth(error.with_note(note))
        })?;
        reserve(&mut self.found.targets, added);
        reserve(&mut self.found.kinds, added);
        reserve(&mut self.found.offsets, rows.ends.len());
        Ok(())
    }

    /// Fails if there are too many states, or provably will be.
    #[cold]
    fn check_states(&mut self) -> Result<()> {
        let limit = self.options.max_states;
        let error = || self.options.too_many_states(self.instance.program.source.name());
        while self.next_proof <= self.store.len().min(limit) {
            let state =
                &self.store.states()[(self.next_proof - 1) * self.words()..][..self.words()];
            let last = (state, self.next_proof);
            if let Some(note) = growth::outgrowing(self.instance, self.machine, last, limit) {
                return Err(error().with_note(note));
            }
            self.next_proof *= 2;
        }
        if self.store.len() > limit { Err(self.blame_growth(error())) } else { Ok(()) }
    }

    #[cold]
    fn blame_growth(&self, error: Diagnostic) -> Diagnostic {
        let count = self.store.len().min(self.options.max_states + 1);
        let states = &self.store.states()[..count * self.words()];
        growth::still_growing(&self.instance.layout, states)
            .into_iter()
            .fold(error, Diagnostic::with_note)
    }
}

impl Batch {
    /// Replaces the rows by those of the next sources.
    fn advance<const W: usize>(&mut self, machine: &Machine<'_>, words: usize, load: usize) {
        let sources = self.sources[self.done * words..].chunks_exact(words);
        self.error = fill::<W>(machine, sources, load, &mut self.scratch, &mut self.rows).err();
        self.done += self.rows.ends.len();
    }
}

/// Sets `rows` to those of `sources`, up to the first that fails or until they reach `load`.
fn fill<'a, const W: usize>(
    machine: &Machine<'_>,
    sources: impl Iterator<Item = &'a [u64]>,
    load: usize,
    scratch: &mut Scratch,
    rows: &mut Rows,
) -> Result<()> {
    rows.clear(load);
    for source in sources {
        machine.expand::<W>(source, scratch, rows)?;
        if rows.lacking.is_some() || rows.load(scratch) >= load {
            // The next batch has room again for a row that lacked it only behind others.
            rows.lacking.take_if(|_| !rows.ends.is_empty());
            break;
        }
    }
    Ok(())
}
