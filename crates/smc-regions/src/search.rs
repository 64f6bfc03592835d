//! Branch and bound: the least of something over a range.

use std::sync::Arc;

use rayon::prelude::*;
use smc_core::progress::{self, Task};

use crate::boxes::{Boxes, Effort, Need, Stop};
use crate::cell::Cell;
use crate::error::Error;

/// The most patches that are solved anew in one batch.
const BATCH: usize = 16;

/// The fewest cells that are cut at once, if there are that many.
const SWEEP: usize = 64;

/// Something whose least value over a range is sought.
pub trait Objective {
    /// Why a search fails.
    type Error: From<Error>;

    /// No point of `cell` has a lower value than this. It comes with the quantity that would have to
    /// be sharper to raise it.
    fn floor(&self, cell: &Cell) -> (f64, usize);

    /// Looks for a low value in the cell that has the lowest floor. `effort` is what jobs have taken.
    fn visit(&mut self, cell: &Cell, effort: Effort) -> Result<(), Self::Error>;

    /// A cell with this floor needs no more work. It must never rise.
    fn enough(&self) -> f64;

    /// What is wanted of each quantity.
    fn needs(&self) -> Vec<Need>;
}

impl Boxes<'_> {
    /// Refines `cells` until each has a floor that is enough, or says why not. They cover the range
    /// throughout, and start as the whole of it if there are none.
    pub fn minimise<O: Objective>(
        &mut self,
        objective: &mut O,
        cells: &mut Vec<Cell>,
    ) -> Result<Option<Stop>, O::Error> {
        if cells.is_empty() {
            // A first envelope often settles all, at a fraction of the memory.
            *cells = self.solve(vec![(self.whole.clone(), None)], &objective.needs(), false)?;
        }
        // Only the first `open` cells may still need work.
        let mut open = cells.len();
        loop {
            progress::report(Task::Search, self.effort().jobs as u64, None);
            cells[..open].sort_by_cached_key(|cell| ordered(objective.floor(cell).0));
            if open > 0 {
                objective.visit(&cells[0], self.effort())?;
            }
            open =
                cells[..open].partition_point(|cell| objective.floor(cell).0 < objective.enough());
            let first = cells[..open].iter().take(SWEEP.max(open / 4));
            let first: Vec<_> = first.map(|cell| (cell, objective.floor(cell).1)).collect();
            let Some(&(lowest, quantity)) = first.first() else { return Ok(None) };

            if cells.len() >= self.limits.boxes {
                return Ok(Some(Stop::Boxes));
            } else if lowest.axis(quantity).is_some() {
                let cut =
                    |(cell, quantity): &(&Cell, usize)| Some(cell.halves(cell.axis(*quantity)?));
                let halves: Vec<_> = first.par_iter().map(cut).collect();
                let mut added = Vec::new();
                for (cell, [lower, upper]) in
                    cells.iter_mut().zip(halves).filter_map(|(cell, halves)| Some((cell, halves?)))
                {
                    *cell = lower;
                    added.push(upper);
                }
                open += added.len();
                cells.splice(0..0, added);
            } else if !lowest.can_refit(quantity) {
                return Ok(Some(Stop::Precision));
            } else if self.is_spent() {
                return Ok(Some(Stop::Work));
            } else {
                let mut patches: Vec<(Arc<_>, usize)> = Vec::new();
                for &(cell, quantity) in first.iter().take(1 + open / 2) {
                    let is_new = patches.iter().all(|known| !Arc::ptr_eq(&known.0, &cell.patch));
                    if cell.axis(quantity).is_none()
                        && cell.can_refit(quantity)
                        && is_new
                        && patches.len() < BATCH
                    {
                        patches.push((Arc::clone(&cell.patch), quantity));
                    }
                }
                let mut sharper = cells[..open].to_vec();
                self.refit(&mut sharper, &patches, &objective.needs())?;
                let before = std::mem::replace(&mut open, sharper.len());
                cells.splice(..before, sharper);
            }
        }
    }
}

/// A whole number in the same order as the doubles.
fn ordered(number: f64) -> i64 {
    let bits = number.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
