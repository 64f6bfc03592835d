//! What each row keeps in one step, with equal slices stored once.

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::PARALLEL_ENTRIES;
use super::vector::{Lanes, Vector};

/// One panel's part of the diagonal.
#[derive(Debug, Clone)]
pub(super) struct PanelDiagonal {
    /// For each slice, its place among the distinct ones.
    pub(super) places: Vec<u16>,
    pub(super) distinct: Vec<Lanes>,
}

impl PanelDiagonal {
    /// What one product reads of it.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.places) + size_of_val(&*self.distinct)
    }
}

/// The diagonal of P. As a plain vector it would be a fifth of a product's memory traffic.
#[derive(Debug, Clone)]
pub(crate) struct Diagonal {
    pub(super) panels: Vec<PanelDiagonal>,
}

impl Diagonal {
    /// The diagonal for these exit rates and the uniformisation `rate`.
    pub(crate) fn new(exit_rates: &Vector, rate: f64) -> Self {
        let panel = |slices: &[Lanes]| {
            let mut known = FxHashMap::with_capacity_and_hasher(slices.len(), FxBuildHasher);
            let mut distinct = Vec::new();
            let place = |slice: &Lanes| {
                *known.entry(slice.0.map(f64::to_bits)).or_insert_with(|| {
                    distinct.push(Lanes(slice.0.map(|exit_rate| 1.0 - exit_rate / rate)));
                    u16::try_from(distinct.len() - 1).expect("a panel has few slices")
                })
            };
            PanelDiagonal { places: slices.iter().map(place).collect(), distinct }
        };
        let panels: Vec<_> = exit_rates.panels().collect();
        match exit_rates.values().len() >= PARALLEL_ENTRIES {
            true => Self { panels: panels.into_par_iter().map(panel).collect() },
            false => Self { panels: panels.into_iter().map(panel).collect() },
        }
    }

    /// The entry of each row, and of the padding after them.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + '_ {
        self.panels.iter().flat_map(|panel| {
            panel.places.iter().flat_map(|&place| panel.distinct[usize::from(place)].0)
        })
    }
}
