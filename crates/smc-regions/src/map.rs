//! Tiles a range into boxes where a bound holds, fails or is undecided.

use std::collections::BTreeMap;
use std::sync::Arc;

use csl::Comparison;
use rayon::prelude::*;
use smc_core::progress::{self, Task};

use crate::boxes::{Boxes, Need, Stop, until_cancelled};
use crate::cell::{Cell, Patch};
use crate::error::Result;
use crate::tiles::{Tile, Verdict, join};

/// The most patches that are solved anew in one batch.
const BATCH: usize = 256;

/// The most cells that are cut between two reports of progress.
const SWEEP: usize = 1 << 15;

/// Boxes that tile a range.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Map {
    /// They meet only in their faces.
    pub tiles: Vec<Tile>,
    /// The share of the range that has each of [`Verdict::ALL`].
    pub shares: [f64; 3],
    /// Why more is undecided than was asked, if it is.
    pub stop: Option<Stop>,
}

/// A map in the making.
struct Draft {
    comparison: Comparison,
    limit: f64,
    open: Vec<Cell>,
    /// The decided tiles of each patch.
    decided: BTreeMap<usize, Vec<Tile>>,
}

impl Boxes<'_> {
    /// Where the first quantity meets `limit`, with at most the share `undecided` left open.
    ///
    /// If the observer stops it, it gives the map so far.
    pub fn map(&mut self, comparison: Comparison, limit: f64, undecided: f64) -> Result<Map> {
        let _span = tracing::info_span!("regions").entered();
        self.focus(0);
        let mut draft = Draft { comparison, limit, open: Vec::new(), decided: BTreeMap::new() };
        let stop = until_cancelled(|| draft.refine(self, undecided))?;

        let open = draft
            .open
            .iter()
            .map(|cell| Tile { ranges: cell.ranges().to_vec(), verdict: draft.verdict(cell) });
        let mut tiles: Vec<Tile> = open.collect();
        tiles.extend(draft.decided.into_values().flatten());
        if tiles.is_empty() {
            tiles.push(Tile { ranges: self.whole.clone(), verdict: Verdict::Undecided });
        }
        join(&mut tiles);
        let mut shares = [0.0; 3];
        tiles.iter().for_each(|tile| shares[tile.verdict as usize] += self.volume(&tile.ranges));
        let total: f64 = shares.iter().sum();
        Ok(Map { tiles, shares: shares.map(|share| share / total), stop })
    }
}

impl Draft {
    fn verdict(&self, cell: &Cell) -> Verdict {
        match self.comparison.decide(cell.value(0), self.limit) {
            Some(true) => Verdict::Holds,
            Some(false) => Verdict::Fails,
            None => Verdict::Undecided,
        }
    }

    /// Cuts cells on their series, which is cheap, while that can decide most of what is open.
    /// Otherwise it solves the patches anew that have most of the rest.
    fn refine(&mut self, boxes: &mut Boxes<'_>, undecided: f64) -> Result<Option<Stop>> {
        let needs =
            [Need { threshold: self.limit, negligible: 1e-9 * self.limit, sides: [true; 2] }];
        self.open = boxes.solve(vec![(boxes.whole.clone(), None)], &needs, true)?;
        loop {
            for cell in std::mem::take(&mut self.open) {
                match self.verdict(&cell) {
                    Verdict::Undecided => self.open.push(cell),
                    verdict => {
                        let tile = Tile { ranges: cell.ranges().to_vec(), verdict };
                        self.decided.entry(cell.patch.id).or_default().push(tile);
                    }
                }
            }
            let (mut open, mut cuttable, mut largest) = (0.0, 0.0, 0.0_f64);
            let mut blunt = BTreeMap::<usize, (f64, &Arc<Patch>)>::new();
            for cell in &self.open {
                let volume = boxes.volume(cell.ranges());
                open += volume;
                if cell.axis(0).is_some() {
                    (cuttable, largest) = (cuttable + volume, largest.max(volume));
                } else if cell.can_refit(0) {
                    blunt.entry(cell.patch.id).or_insert((0.0, &cell.patch)).0 += volume;
                }
            }
            // The margin is for the rounding of another sum of the same volumes.
            if open <= undecided * (1.0 - 1e-9) {
                return Ok(None);
            }
            let mut blunt: Vec<_> = blunt.into_values().collect();
            blunt.sort_by(|a, b| b.0.total_cmp(&a.0));
            let refittable: f64 = blunt.iter().map(|patch| patch.0).sum();
            let count = self.open.len() + self.decided.values().map(Vec::len).sum::<usize>();
            progress::report(Task::Search, boxes.effort().jobs as u64, None);

            if count >= boxes.limits.boxes {
                return Ok(Some(Stop::Boxes));
            } else if refittable > cuttable.max(open / 100.0) && !boxes.is_spent() {
                let worth =
                    blunt.iter().take_while(|patch| 4.0 * patch.0 >= blunt[0].0).take(BATCH);
                let patches: Vec<_> = worth.map(|patch| (Arc::clone(patch.1), 0)).collect();
                let hulls = boxes.refit(&mut self.open, &patches, &needs)?;
                for ((patch, _), hull) in patches.iter().zip(hulls) {
                    let tiles = self.decided.entry(patch.id).or_default();
                    *tiles = tiles.drain(..).flat_map(|tile| tile.outside(&hull)).collect();
                }
            } else if cuttable > open / 100.0 || cuttable > open - undecided {
                self.cut(
                    |cell| 2.0 * boxes.volume(cell.ranges()) > largest,
                    boxes.limits.boxes - count,
                );
            } else {
                return Ok(Some(if boxes.is_spent() { Stop::Work } else { Stop::Precision }));
            }
        }
    }

    /// Halves up to `most` of the cells that are `chosen`.
    fn cut(&mut self, chosen: impl Fn(&Cell) -> bool, most: usize) {
        let is_cut = |cell: &mut Cell| cell.axis(0).is_some() && chosen(cell);
        let cut: Vec<_> = self.open.extract_if(.., is_cut).take(most.min(SWEEP)).collect();
        self.open.par_extend(
            cut.par_iter().filter_map(|cell| Some(cell.halves(cell.axis(0)?))).flatten_iter(),
        );
    }
}
