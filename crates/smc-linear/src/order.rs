//! In which order to eliminate states, and whether that is affordable.

use crate::system::System;

/// Multiplications for each edge up to which elimination beats iteration.
const CHEAP_WORK_PER_EDGE: f64 = 300.0;
/// Work that takes some ten milliseconds, and so is always worth elimination's robustness.
const TRIFLING_WORK: f64 = 5e6;
/// Above this many edges, finding a minimum-degree order may take longer than iterating.
const CHEAP_TO_ORDER: usize = 40_000;
/// The most multiplications that an elimination may take: a few minutes.
const MOST_WORK: f64 = 1e11;
/// The most entries that each triangular factor may have: 2 GB.
const MOST_FILL: f64 = 1.25e8;

/// An order of elimination with upper estimates of its cost.
#[derive(Clone, Debug)]
pub(crate) struct Order {
    pub(crate) states: Vec<u32>,
    work: f64,
    fill: f64,
}

impl Order {
    /// An order in which elimination is no slower than iteration.
    pub(crate) fn cheap(system: &System) -> Option<Self> {
        let budget = CHEAP_WORK_PER_EDGE * system.edge_count() as f64;
        let given = Self::given(system);
        if given.work <= budget {
            return Some(given);
        }
        if system.edge_count() > CHEAP_TO_ORDER {
            return None;
        }
        Self::minimum_degree(system).filter(|order| order.work <= budget.max(TRIFLING_WORK))
    }

    /// An order in which elimination stays within the limits on time and memory.
    pub(crate) fn affordable(system: &System) -> Option<Self> {
        Self::minimum_degree(system)
            .filter(|order| order.work <= MOST_WORK && order.fill <= MOST_FILL)
    }

    /// The states as they are numbered. Fill stays inside the envelope of `A + Aᵀ`.
    fn given(system: &System) -> Self {
        let mut first: Vec<usize> = (0..system.len()).collect();
        for i in 0..system.len() {
            for edge in system.edges(i) {
                let j = edge.to as usize;
                first[i.max(j)] = first[i.max(j)].min(i.min(j));
            }
        }
        let widths = || first.iter().enumerate().map(|(i, first)| (i - first) as f64);
        Self {
            states: (0..system.len() as u32).collect(),
            work: widths().map(|width| width * width).sum(),
            fill: widths().sum(),
        }
    }

    fn minimum_degree(system: &System) -> Option<Self> {
        let mut starts = vec![0];
        let mut targets = Vec::with_capacity(system.edge_count());
        for i in 0..system.len() {
            // The ordering's own checks assume a diagonal, and no parallel transitions.
            let mut row: Vec<_> = system.edges(i).iter().map(|edge| i64::from(edge.to)).collect();
            row.insert(row.partition_point(|&to| to < i as i64), i as i64);
            row.dedup();
            targets.append(&mut row);
            starts.push(targets.len() as i64);
        }
        let (states, _, info) =
            amd::order(system.len() as i64, &starts, &targets, &amd::Control::default()).ok()?;
        Some(Self {
            states: states.into_iter().map(|state| state as u32).collect(),
            work: info.n_mult_subs_lu as f64,
            fill: info.lnz as f64,
        })
    }
}
