//! The equations of one strongly connected component.

use pulp::Arch;
use rayon::prelude::*;
use smc_core::{DoubleDouble, Rates, StateSet};

use crate::tolerance::worse;

/// Rows that one task of a parallel loop takes; smaller systems never touch the thread pool.
const PARALLEL_ROWS: usize = 1 << 14;

/// The transitions that can take the chain out of `state`.
pub(crate) fn moves(rates: Rates<'_>, state: usize) -> impl Iterator<Item = (usize, f64)> {
    rates.row(state).filter(move |&(target, rate)| target != state && rate > 0.0)
}

/// A sparse matrix, built and read row by row.
#[derive(Debug)]
pub(crate) struct Rows<T> {
    starts: Vec<usize>,
    entries: Vec<T>,
}

impl<T> Rows<T> {
    pub(crate) fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    /// Adds an entry to the row being built.
    pub(crate) fn push(&mut self, entry: T) {
        self.entries.push(entry);
    }

    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.entries.len());
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> &[T] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.entries.len()
    }
}

/// A transition between two different states of a component.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
pub(crate) struct Edge {
    pub(crate) to: u32,
    pub(crate) rate: f64,
}

/// The matrix A with `(A x)ᵢ = leakᵢ xᵢ + Σⱼ Rᵢⱼ (xᵢ − xⱼ)`.
///
/// The leak is the rate at which a state leaves the component. The diagonal is never formed where
/// accuracy counts, because a slow leak beside fast rates would be rounded away in it.
#[derive(Debug)]
pub(crate) struct System {
    edges: Rows<Edge>,
    leaks: Vec<DoubleDouble>,
    exit_rates: Vec<f64>,
}

impl System {
    /// The equations of `members`, which ascend. `place` is scratch with an entry for each state.
    pub(crate) fn of_component(rates: Rates<'_>, members: &[u32], place: &mut [u32]) -> Self {
        for (i, &state) in (0..).zip(members) {
            place[state as usize] = i;
        }
        let (mut system, mut edges) = (Self::new(), Vec::new());
        let rows = members.iter().map(|&state| rates.graph().row(state as usize).len());
        system.edges.entries.reserve(rows.sum());
        for &state in members {
            let mut leak = DoubleDouble::default();
            for (target, rate) in moves(rates, state as usize) {
                let to = place[target];
                if members.get(to as usize) == Some(&(target as u32)) {
                    edges.push(Edge { to, rate });
                } else {
                    leak += rate.into();
                }
            }
            system.push_state(&mut edges, leak);
        }
        system
    }

    /// The system with these edges and leaks. Each row's edges ascend.
    pub(crate) fn from_rows(rows: impl Iterator<Item = (Vec<Edge>, DoubleDouble)>) -> Self {
        let mut system = Self::new();
        rows.for_each(|(mut edges, leak)| system.push_state(&mut edges, leak));
        system
    }

    /// The same system, but for the `held` states: all their rates leak, so their values are given.
    pub(crate) fn holding(&self, held: &StateSet) -> Self {
        Self::from_rows((0..self.len()).map(|i| match held.contains(i) {
            // A lone block has no rates at all.
            true => (Vec::new(), self.exit_rates[i].max(f64::MIN_POSITIVE).into()),
            false => (self.edges(i).to_vec(), self.leaks[i]),
        }))
    }

    /// Whether no state leaks.
    pub(crate) fn is_closed(&self) -> bool {
        self.leaks.iter().all(|leak| leak.round() == 0.0)
    }

    fn new() -> Self {
        Self { edges: Rows::new(), leaks: Vec::new(), exit_rates: Vec::new() }
    }

    /// Adds the next state, and empties `edges`. They ascend and may repeat a target.
    fn push_state(&mut self, edges: &mut Vec<Edge>, leak: DoubleDouble) {
        self.exit_rates.push(leak.round() + edges.iter().map(|edge| edge.rate).sum::<f64>());
        self.edges.entries.append(edges);
        self.edges.end_row();
        self.leaks.push(leak);
    }

    pub(crate) fn len(&self) -> usize {
        self.leaks.len()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.entry_count()
    }

    /// The edges of state `i`, by ascending target.
    pub(crate) fn edges(&self, i: usize) -> &[Edge] {
        self.edges.row(i)
    }

    pub(crate) fn leak(&self, i: usize) -> f64 {
        self.leaks[i].round()
    }

    pub(crate) fn exit_rates(&self) -> &[f64] {
        &self.exit_rates
    }

    /// The total rate from `from` to `to`.
    pub(crate) fn rate(&self, from: usize, to: usize) -> f64 {
        let edges = self.edges(from);
        let first = edges.partition_point(|edge| (edge.to as usize) < to);
        edges[first..].iter().take_while(|edge| edge.to as usize == to).map(|edge| edge.rate).sum()
    }

    /// `Aᵀ` in the same form. Its leaks may be negative, so it suits iteration only.
    pub(crate) fn transposed(&self) -> Self {
        let (mut starts, mut leaks) = (vec![0; self.len() + 1], self.leaks.clone());
        self.edges.entries.iter().for_each(|edge| starts[edge.to as usize + 1] += 1);
        (0..self.len()).for_each(|i| starts[i + 1] += starts[i]);
        let (mut next, mut entries) = (starts.clone(), self.edges.entries.clone());
        for from in 0..self.len() {
            for &Edge { to, rate } in self.edges(from) {
                entries[next[to as usize]] = Edge { to: from as u32, rate };
                next[to as usize] += 1;
                leaks[from] += rate.into();
                leaks[to as usize] += (-rate).into();
            }
        }
        Self { edges: Rows { starts, entries }, leaks, exit_rates: self.exit_rates.clone() }
    }

    /// `b − shift − A x` for each state, and a bound on its size in units of `weights` that covers
    /// rounding and underflow.
    pub(crate) fn residual(
        &self,
        b: &[DoubleDouble],
        shift: DoubleDouble,
        x: &[DoubleDouble],
        weights: &[f64],
    ) -> (Vec<f64>, f64) {
        let mut sums = vec![0.0; self.len()];
        let (arch, is_zero) = (Arch::new(), x.iter().all(|x| x.round() == 0.0));
        // Without the processor's own fused multiplication, each product would be a call.
        let piece = |(piece, sums): (usize, &mut [f64])| {
            arch.dispatch(
                #[inline(always)]
                || {
                    let mut size = 0.0;
                    for (i, sum) in (piece * PARALLEL_ROWS..).zip(sums) {
                        let edges = if is_zero { &[] } else { self.edges(i) };
                        let (value, bound) =
                            residual_of_row((b[i], shift), (x[i], self.leaks[i]), edges, x);
                        *sum = value;
                        size = worse(size, bound / weights[i]);
                    }
                    size
                },
            )
        };
        let size = match self.len() <= PARALLEL_ROWS {
            true => piece((0, &mut sums)),
            false => {
                sums.par_chunks_mut(PARALLEL_ROWS).enumerate().map(piece).reduce(|| 0.0, worse)
            }
        };
        (sums, size)
    }
}

#[inline(always)]
fn residual_of_row(
    (b, shift): (DoubleDouble, DoubleDouble),
    (here, leak): (DoubleDouble, DoubleDouble),
    edges: &[Edge],
    x: &[DoubleDouble],
) -> (f64, f64) {
    let lost = here * leak.parts().0 + here * leak.parts().1;
    let mut sum = b - shift - lost;
    let mut size = b.round().abs() + shift.round().abs() + lost.round().abs();
    for edge in edges {
        let there = x[edge.to as usize];
        sum += (there - here) * edge.rate;
        size += (there.round().abs() + here.round().abs()) * edge.rate;
    }
    let operations = (edges.len() + 8) as f64;
    let rounding = DoubleDouble::ROUNDOFF * size + f64::MIN_POSITIVE;
    (sum.round(), sum.round().abs() + operations * rounding)
}
