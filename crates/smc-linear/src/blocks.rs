//! The parts into which a chain nearly falls: sets of states that only slow transitions leave.

use smc_core::progress::{self, Task};
use smc_core::{Graph, StateSet};

use crate::system::{Edge, System};

/// Sweeps that estimate where the chain spends its time. A rough answer serves.
const SWEEPS: usize = 20;
/// A fast way out counts as slow if it starts in a state that is visited this rarely.
const RARE: f64 = 1e-4;

/// Each state's block, and in each block one state that the chain visits often.
#[derive(Debug)]
pub(crate) struct Blocks {
    /// `None` for a state from which fast transitions lead out of the system.
    pub(crate) of: Vec<Option<u32>>,
    pub(crate) anchors: Vec<usize>,
}

impl Blocks {
    /// A transition is slow if its rate is below `gap` times that of the fastest from the same state.
    ///
    /// Each component of the fast transitions that they seldom or never leave is a block.
    /// Any other state joins the block that its fastest way on leads to.
    pub(crate) fn new(system: &System, transposed: &System, gap: f64) -> Self {
        let n = system.len();
        let least_fast: Vec<_> = (0..n)
            .map(|i| {
                gap * system.edges(i).iter().fold(system.leak(i), |most, edge| most.max(edge.rate))
            })
            .collect();
        let (mut offsets, mut targets) = (vec![0], Vec::new());
        for (i, &least) in least_fast.iter().enumerate() {
            targets.extend(
                system.edges(i).iter().filter(|edge| edge.rate >= least).map(|edge| edge.to),
            );
            offsets.push(targets.len() as u32);
        }
        let fast = Graph::new(offsets, targets).expect("part of a graph is a graph");
        let mut time = vec![1.0; n];
        balance_flows(transposed, &mut time, &StateSet::empty(n));

        let (mut blocks, mut is_placed) =
            (Self { of: vec![None; n], anchors: Vec::new() }, StateSet::empty(n));
        for members in fast.components(&StateSet::full(n)) {
            let members = || members.iter().map(|&state| state as usize);
            let ways_on = members().flat_map(|i| {
                let edges =
                    system.edges(i).iter().filter(|edge| is_placed.contains(edge.to as usize));
                let ways = edges
                    .map(|edge| (edge.rate, blocks.of[edge.to as usize]))
                    .chain([(system.leak(i), None)]);
                let (least, time) = (least_fast[i], time[i]);
                ways.filter(move |&(rate, _)| rate >= least)
                    .map(move |(rate, block)| (rate * time, block))
            });
            let visits = |i: usize| time[i] * system.exit_rates()[i];
            let anchor = members()
                .max_by(|&a, &b| visits(a).total_cmp(&visits(b)))
                .expect("a component has a state");
            let block = match ways_on.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((flow, block)) if flow >= RARE * gap * visits(anchor) => block,
                _ => {
                    blocks.anchors.push(anchor);
                    Some(blocks.anchors.len() as u32 - 1)
                }
            };
            for i in members() {
                blocks.of[i] = block;
                is_placed.insert(i);
            }
        }
        blocks
    }

    /// The chain between the blocks, with each state's rates weighted by the `time` spent in it.
    pub(crate) fn lump(&self, system: &System, time: &[f64]) -> System {
        let mut rows = vec![(Vec::new(), 0.0); self.anchors.len()];
        for (i, block) in self.of.iter().enumerate() {
            let Some(block) = *block else { continue };
            let (edges, leak) = &mut rows[block as usize];
            *leak += time[i] * system.leak(i);
            for edge in system.edges(i) {
                match self.of[edge.to as usize] {
                    None => *leak += time[i] * edge.rate,
                    Some(to) if to != block => edges.push(Edge { to, rate: time[i] * edge.rate }),
                    Some(_) => {}
                }
            }
        }
        System::from_rows(rows.into_iter().map(|(mut edges, leak)| {
            edges.sort_by_key(|edge| edge.to);
            let merged = edges
                .chunk_by(|a, b| a.to == b.to)
                .map(|run| Edge { to: run[0].to, rate: run.iter().map(|edge| edge.rate).sum() });
            (merged.collect(), leak.into())
        }))
    }
}

/// Moves the `time` of each state that is not `fixed` towards balancing its inflow and outflow.
pub(crate) fn balance_flows(transposed: &System, time: &mut [f64], fixed: &StateSet) {
    /// Keeps every state in sight, and its flows clear of underflow.
    const LEAST: f64 = 1e-150;
    for sweep in 0..SWEEPS {
        progress::report(Task::Iterate, sweep as u64, Some(SWEEPS as u64));
        for i in (0..time.len()).chain((0..time.len()).rev()).filter(|&i| !fixed.contains(i)) {
            let inflow: f64 =
                transposed.edges(i).iter().map(|edge| edge.rate * time[edge.to as usize]).sum();
            time[i] = (inflow / transposed.exit_rates()[i]).clamp(LEAST, 1.0 / LEAST);
        }
    }
}
