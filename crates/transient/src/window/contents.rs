//! The steps of one slice, and which states are expanded and forgotten on the way.

use smc_core::{Earning, ROUNDOFF, progress};

use super::held::{ENDINGS, Held, Refusal, Worker};
use super::spread::{Outside, Spread, Status, Stride};
use super::task::{Limit, Limits, Tally, Task, Usage};
use crate::kernel::{Matrix, Operator, PARALLEL_ENTRIES};
use crate::methods::Poisson;

/// The n-th state that is met may lose what is left of the tolerance divided by this and by n, or by
/// [`FEW_STATES`] while n is less.
const THRIFT: f64 = 4.0;
const FEW_STATES: f64 = 1e4;

/// The work for each transition of packing the window, and of expanding a state.
const PACKING_COST: f64 = 100.0;
const EXPANDING_COST: f64 = 200.0;

/// The share of its room to which a full window is cut.
const CUT_TO: f64 = 0.8;

/// The work between two reports of progress.
const REPORT_EVERY: f64 = 2e7;

/// With more steps left, a window that cannot afford them steps aside, and does not shrink.
const TOO_MANY_STEPS: f64 = 1e6;

/// All that a step changes.
pub(super) struct Contents<'a, E> {
    pub(super) task: Task<'a, E>,
    workers: Vec<Worker<'a, E>>,
    pub(super) held: Held,
    pub(super) spread: Spread,
    pub(super) time: f64,
    pub(super) tally: Tally,
    pub(super) usage: Usage,
    pub(super) fault: Option<E>,
    /// How many states were ever met.
    pub(super) met: usize,
    /// The highest exit rate that was too fast in this slice.
    pub(super) too_fast: f64,
    /// The least threshold, since the window was last full.
    pub(super) floor: f64,
    /// The work that the rim has cost beyond the core's pace since the last packing.
    wasted: f64,
    /// The most transitions that have led to one ending.
    pub(super) most_ending: u32,
}

/// One move through time, and how far it has come.
pub(super) struct Slice {
    pub(super) rate: f64,
    pub(super) length: f64,
    pub(super) poisson: Poisson,
    pub(super) step: u64,
    /// The probability lost in states that are too fast.
    pub(super) outrun: f64,
}

/// Why a run of steps ends.
pub(super) enum Break {
    Done,
    TooFast,
    /// The window is to be packed, into this room if it is full.
    Pack(Option<usize>),
    Stiff,
}

impl<'a, E: Send> Contents<'a, E> {
    /// Empty contents, and the matrix of their core.
    pub(super) fn new(task: Task<'a, E>) -> Result<(Self, Matrix), E> {
        let workers = (0..rayon::current_num_threads()).map(|_| Worker::new(&task));
        let held = Held::new(task.model.layout().words(), 0, 0);
        let (spread, matrix) = Spread::new(&held, &[], Vec::new());
        let contents = Self {
            workers: workers.collect::<Result<_, E>>()?,
            task,
            held,
            spread,
            time: 0.0,
            tally: Tally::default(),
            usage: Usage::default(),
            fault: None,
            met: 0,
            too_fast: 0.0,
            floor: 0.0,
            wasted: 0.0,
            most_ending: 0,
        };
        Ok((contents, matrix))
    }

    /// Once much is lost, it is no use to spare far less.
    pub(super) fn tolerance(&self) -> f64 {
        self.task.tolerance.max(self.tally.lost / 8.0)
    }

    fn threshold(&self) -> f64 {
        let left = (self.tolerance() - self.tally.lost).max(self.tolerance() / 16.0);
        (left / THRIFT / (self.met as f64).max(FEW_STATES)).max(self.floor)
    }

    pub(super) fn fastest(&self) -> f64 {
        self.held.exit_rates.iter().copied().fold(self.too_fast, f64::max)
    }

    /// Adds probability to `states`, which are expanded if need be.
    pub(super) fn seed(&mut self, states: &[u64], probabilities: &[f64]) -> Result<(), E> {
        let mut wanted = Vec::new();
        for (state, &probability) in states.chunks_exact(self.held.words).zip(probabilities) {
            match self.held.slot(state, self.task.ending)? {
                ending @ ..ENDINGS => {
                    self.tally.ended[ending] += probability;
                    self.most_ending += 1;
                }
                slot => match self.held.row_of(slot - ENDINGS) {
                    Some(row) => self.spread.raise(row, probability),
                    None if probability > 0.0 => {
                        wanted.push(((slot - ENDINGS) as u32, probability))
                    }
                    None => {}
                },
            }
        }
        self.spread.catch_up(&self.held, &[]);
        wanted.sort_by_key(|&(state, _)| state);
        let is_wanted = |state| wanted.binary_search_by_key(&state, |&(state, _)| state).is_ok();
        self.spread.frontier.retain(|outside| !is_wanted(outside.state));
        if self.expand(&wanted, f64::INFINITY, self.task.limits.states, 1.0) {
            self.usage.limit = Some(Limit::States);
        }
        Ok(())
    }

    /// Gives the `wanted` states rows, or else loses their probability times `weight`. Says whether
    /// one lacked room.
    fn expand(&mut self, wanted: &[(u32, f64)], rate: f64, room: usize, weight: f64) -> bool {
        let Self { task, workers, held, spread, tally, usage, fault, too_fast, .. } = self;
        let (states, entries) = (held.table.count(), held.rows.entries.len());
        let (mut added, mut is_full) = (Vec::with_capacity(wanted.len()), false);
        held.expand(wanted, workers, (task.ending, rate, room), |(state, probability), outcome| {
            let status = match outcome {
                Ok(()) => return added.push(probability),
                Err(Refusal::Fault(error)) => {
                    fault.get_or_insert(error);
                    tally.faulty += weight * probability;
                    Status::Faulty
                }
                Err(Refusal::TooFast(rate)) => {
                    *too_fast = too_fast.max(rate);
                    Status::TooFast
                }
                Err(Refusal::NoRoom) => {
                    is_full = true;
                    Status::Open
                }
            };
            tally.lost += weight * probability;
            spread.frontier.push(Outside { state, status, spilt: weight * probability });
        });
        spread.catch_up(held, &added);
        self.met += held.table.count() - states;
        self.most_ending = self.most_ending.max(held.entering[0]).max(held.entering[1]);
        usage.work += EXPANDING_COST * (held.rows.entries.len() - entries + wanted.len()) as f64;
        usage.peak = usage.peak.max((held.table.count(), held.rows.entries.len()));
        is_full
    }

    /// How many states the window may hold with so many steps left, and which limit says so.
    fn room(&self, steps_left: f64) -> (usize, Limit) {
        let (Limits { states, bytes, work }, held) = (self.task.limits, self.held.table.count());
        let scaled = |share: f64| (held as f64 * share) as usize;
        let to_come = self.spread.cost(&self.held).0 * (steps_left + 2.0 * PACKING_COST);
        let limits = [
            (states, Limit::States),
            (scaled(bytes as f64 / self.held.bytes() as f64), Limit::Bytes),
            (scaled((work - self.usage.work) / to_come), Limit::Work),
        ];
        limits.into_iter().min_by_key(|&(room, _)| room).expect("there are limits")
    }

    pub(super) fn take_steps(&mut self, operator: &Operator<'_>, slice: &mut Slice) -> Break {
        let Slice { rate, length, .. } = *slice;
        let (steps, share) = (rate * length, length / self.task.horizon);
        let steps_after = rate * (self.task.horizon - self.time - length).max(0.0);
        let earns = matches!(self.task.earning, Some(Earning::PerTime(_)));
        let (mut wanted, mut next_report) = (Vec::new(), 0.0);
        loop {
            let [weight, beyond, steps_in_slice] = slice.poisson.at(slice.step);
            let (room, limit) = self.room(steps_after + steps_in_slice);
            let is_full = room < self.held.table.count();
            if limit == Limit::Work && is_full && steps_after > TOO_MANY_STEPS {
                return Break::Stiff;
            }
            let stride =
                Stride { rate, weights: [weight, beyond], threshold: self.threshold(), earns };
            wanted.clear();
            let lost = self.tally.lost;
            slice.outrun +=
                self.spread.step((&self.held, operator), stride, &mut self.tally, &mut wanted);
            let (before, too_fast) = (self.tally.lost, self.too_fast);
            let is_full = !wanted.is_empty() && self.expand(&wanted, rate, room, beyond) || is_full;
            if self.too_fast > 0.0 && (!is_full || self.too_fast > too_fast) {
                slice.outrun += self.tally.lost - before;
            }
            let (cost, avoidable) = self.spread.cost(&self.held);
            self.usage.work += cost;
            self.usage.steps += 1;
            self.wasted += avoidable;
            slice.step += 1;
            // Each sum is as long as the transitions into a state, or out of it for the diagonal.
            let per_step = f64::from(self.held.widths.0 + self.held.widths.1 + 10) * ROUNDOFF;
            self.tally.rounding += per_step;

            let tolerance = self.task.tolerance.max((lost - slice.outrun) / 8.0);
            if slice.outrun > tolerance * (share / 4.0 + 1.0 / 64.0) {
                return Break::TooFast;
            } else if beyond <= tolerance * share / 32.0 || self.held.owners.is_empty() {
                let unsummed = if self.held.owners.is_empty() { 0.0 } else { beyond };
                // The neglected tail also covers all that was flushed to 0.
                self.tally.lost += unsummed + 2.0 * Poisson::NEGLECTED;
                self.tally.rounding +=
                    slice.poisson.rounding() + per_step * (steps - slice.step as f64).max(0.0);
                return Break::Done;
            } else if is_full {
                self.usage.limit = Some(limit);
                return Break::Pack(Some(room));
            } else if self.wasted > self.packing_cost()
                && steps_after + steps_in_slice > PACKING_COST
            {
                return Break::Pack(None);
            }
            if self.usage.work >= next_report {
                next_report = self.usage.work + REPORT_EVERY;
                let done =
                    (self.time + length * (1.0 - steps_in_slice / steps)) / self.task.horizon;
                let (states, lost) = (self.held.table.count(), self.tally.lost);
                progress::report_held((1e4 * done) as u64, Some(10_000), states, lost);
            }
        }
    }

    fn packing_cost(&self) -> f64 {
        PACKING_COST * (self.held.rows.entries.len() + self.held.table.count() + 100) as f64
    }

    /// The rows that are worth keeping, and that fit the `room`.
    pub(super) fn kept(&mut self, room: Option<usize>) -> Vec<u32> {
        // At less than this, a state would not have been expanded in all the steps so far.
        let faded = self.threshold() / (self.usage.steps as f64).max(PACKING_COST);
        let mut least = if self.task.keeps_all { -1.0 } else { faded };
        let mut sizes: Vec<f64> = self.spread.values().map(|[now, sum]| now + sum).collect();
        let share = room.map_or(f64::INFINITY, |room| room as f64 / self.held.table.count() as f64);
        let most = (CUT_TO * share * sizes.len() as f64) as usize;
        if most < sizes.len() {
            least = least.max(*sizes.select_nth_unstable_by(most, |a, b| b.total_cmp(a)).1);
            // What is dropped must not come back before the next packing is affordable.
            self.floor = self.floor.max(least * PACKING_COST);
        }
        let rows = (0..).zip(self.spread.values());
        rows.filter(|(_, [now, sum])| now + sum > least).map(|(row, _)| row).collect()
    }

    /// Forgets the states that have faded, and makes the others the core. The slice goes on to the
    /// next step with the probability `reached`.
    pub(super) fn pack(&mut self, room: Option<usize>, reached: f64) -> Matrix {
        self.usage.work += self.packing_cost();
        self.wasted = 0.0;
        let mut kept = self.kept(room);
        self.held.sort(&mut kept);
        let mut old: Vec<_> = self.spread.values().collect();
        let values: Vec<_> =
            kept.iter().map(|&row| std::mem::take(&mut old[row as usize])).collect();
        self.tally.lost += old.into_iter().map(|[now, sum]| reached * now + sum).sum::<f64>();

        let (mut held, states) = self.held.keeping(&kept);
        let mut known = vec![(Status::Open, 0.0); self.held.table.count()];
        for outside in &self.spread.frontier {
            known[outside.state as usize] = (outside.status, outside.spilt);
        }
        let frontier = (0..).zip(&states).skip(kept.len()).map(|(state, &old)| {
            let (status, spilt) = known[old as usize];
            Outside { state, status, spilt }
        });
        let (old, frontier) = (&self.held, frontier.collect());
        let (number, spread) = (|| old.table_of(&states), || Spread::new(&held, &values, frontier));
        let (table, (spread, matrix)) = match held.rows.entries.len() >= PARALLEL_ENTRIES {
            true => rayon::join(number, spread),
            false => (number(), spread()),
        };
        held.table = table;
        (self.held, self.spread) = (held, spread);
        matrix
    }
}
