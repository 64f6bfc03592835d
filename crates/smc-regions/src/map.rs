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
        // The share that stays open is about the error over the limit.
        boxes.leeway = 1e8 * undecided;
        let parts = boxes.first_parts(0).into_iter().map(|part| (part, None));
        self.open = boxes.solve(parts.collect(), &needs, true)?;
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

#[cfg(test)]
mod tests {
    use csl::{Accumulation, Earnings, Question};
    use smc_core::testing::{Random, dense_flow, trials};
    use smc_core::{Chain, Enclosure, ParametricChain, Rewards, StateSet};
    use transient::Extreme;

    use super::*;
    use crate::{Limits, Quantity, Solver};

    #[test]
    fn only_wide_ranges_start_in_parts_and_those_tile_them() {
        let (up, mut chain) =
            ([1.0, 0.0], Chain::from_triples(2, &[(0, 1, 1.0), (1, 0, 1.0)]).unwrap());
        chain.add_rewards(Rewards::new(None, Some(up.to_vec()), None)).unwrap();
        let rates = ParametricChain::new(&chain, 2, |source, _| Some(source));
        let question = Question::Reward(Earnings::Structure(0), Accumulation::At(1.0));
        let quantity = Quantity::new(question, chain.initial().clone(), Extreme::Least);
        let solver = Solver::new(rates.clone(), vec![0, 1], vec![quantity]);
        for seed in 0..trials(12) {
            let random = &mut Random::new(seed);
            let ends = [(); 2].map(|()| {
                [[0.0, 300.0], [5.0, 400.0], [100.0, 300.0], [0.1, 50.0]][random.below(4)]
            });
            let whole = ends.map(|[low, high]| Enclosure::between(low, high));
            let mut boxes = Boxes::new(&solver, &whole, Limits::default());
            let wide = ends.iter().filter(|[low, high]| *low < 10.0 && *high > 100.0).count();
            assert_eq!(boxes.first_parts(0).len(), 1 << wide, "seed {seed}");

            let limit = 0.1 + 0.8 * random.unit();
            let map = boxes.map(Comparison::AtLeast, limit, 0.1).unwrap();
            let tiled: f64 = map.tiles.iter().map(|tile| boxes.volume(&tile.ranges)).sum();
            assert!((tiled - 1.0).abs() < 1e-9 && map.stop.is_none(), "seed {seed}");
            for tile in map.tiles.iter().filter(|tile| tile.verdict != Verdict::Undecided) {
                let corner = tile.ranges.iter().map(|x| [x.low(), x.high()][random.below(2)]);
                let table = rates.table(&Vec::from_iter(corner));
                let value = dense_flow(rates.rates(&table), &StateSet::full(2), &up, None, 1.0)[0];
                assert_eq!(value >= limit, tile.verdict == Verdict::Holds, "seed {seed}");
            }
        }
    }
}
