//! Boxes with verdicts.

use smc_core::Enclosure;

use crate::cell::divided;

/// What is proved of a bound in a box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It holds at every point.
    Holds,
    /// It fails at every point.
    Fails,
    /// Neither is proved.
    Undecided,
}

impl Verdict {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Holds, Self::Fails, Self::Undecided];

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["holds", "fails", "undecided"][self as usize]
    }
}

/// A box, its faces included, with a verdict.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tile {
    /// The range of each parameter.
    pub ranges: Vec<Enclosure>,
    /// What is proved there.
    pub verdict: Verdict,
}

impl Tile {
    /// Its parts that lie outside `hole`.
    pub(crate) fn outside(self, hole: &[Enclosure]) -> Vec<Self> {
        let is_apart = |(own, hole): (&Enclosure, &Enclosure)| {
            !own.is_point() && (own.high() <= hole.low() || hole.high() <= own.low())
        };
        if self.ranges.iter().zip(hole).any(is_apart) {
            return vec![self];
        }
        let (mut rest, mut parts) = (self.ranges, Vec::new());
        for (axis, hole) in hole.iter().enumerate() {
            if rest[axis].low() < hole.low() {
                let [below, above] = divided(&rest, axis, hole.low());
                parts.push(below);
                rest = above;
            }
            if hole.high() < rest[axis].high() {
                let [below, above] = divided(&rest, axis, hole.high());
                parts.push(above);
                rest = below;
            }
        }
        parts.into_iter().map(|ranges| Self { ranges, verdict: self.verdict }).collect()
    }
}

/// Joins the neighbours that have one verdict and a whole face in common. The rest ascend.
pub(crate) fn join(tiles: &mut Vec<Tile>) {
    let axes = tiles.first().map_or(0, |tile| tile.ranges.len());
    let order = |a: &Tile, b: &Tile, axis: usize| {
        let (a, b) = (a.ranges[axis], b.ranges[axis]);
        a.low().total_cmp(&b.low()).then(a.high().total_cmp(&b.high()))
    };
    for axis in 0..axes {
        let others = || (0..axes).filter(|&other| other != axis);
        tiles.sort_unstable_by(|a, b| {
            let mut orders = others().chain([axis]).map(|axis| order(a, b, axis));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        tiles.dedup_by(|next, last| {
            let joins = next.verdict == last.verdict
                && next.ranges[axis].low() == last.ranges[axis].high()
                && others().all(|other| next.ranges[other] == last.ranges[other]);
            if joins {
                last.ranges[axis] = last.ranges[axis].hull(next.ranges[axis]);
            }
            joins
        });
    }
}
