//! The derivative of a weighted sum of values by every rate at once.
//!
//! With π the distribution that starts from the weights, the derivative by the rate of u → w is
//! ∫ π_u(τ) · (y_w(t − τ) − y_u(t − τ)) dτ. One backward and one forward pass stop at the nodes of
//! a Gauss–Legendre rule. It guides searches, and carries no bound.

use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;

use crate::error::check_time;
use crate::kernel::Matrix;
use crate::methods::{Flow, Values};
use crate::rows::{Rows, Shape, Source};
use crate::system::start_vector;
use crate::{Error, System};

/// Beyond this many bytes of values at the nodes, only checkpoints are kept.
const NODE_BYTES: usize = 128 << 20;

/// How Σ weight(s) · y_s(t) depends on the problem.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The derivative by the rate of each kind. Lumping credits it to the kind's representative.
    pub by_kind: Vec<f64>,
    /// The derivative by the rate of each transition from a moving state to another state, in
    /// their order. It means nothing after lumping.
    pub by_transition: Vec<f64>,
    /// The derivative by each moving state's start value. Lumping credits it to one state of a block.
    pub by_start: Vec<f64>,
    /// The derivative by each moving state's reward, which is the time spent there. Likewise.
    pub by_reward: Vec<f64>,
}

impl System {
    /// Differentiates Σ `weights[s]` · y_s(`time`), whose size is about `size`, to about
    /// `precision` times that.
    ///
    /// It costs a few solutions, however many kinds there are. Panics unless the system was
    /// made [`with_transitions`](Self::with_transitions).
    pub fn sensitivity(
        &mut self,
        table: &[f64],
        time: f64,
        weights: &[f64],
        size: f64,
        precision: f64,
    ) -> Result<Sensitivity, Error> {
        let _span = tracing::debug_span!("sensitivity").entered();
        check_time(time)?;
        let term_rates = self.term_rates(table)?;
        let Self { matrix, shape, rows, arch, driver, forward, .. } = self;
        let rows = rows.as_ref().expect("the system was made with its transitions");
        let (transposed, forward_driver) =
            forward.get_or_insert_with(|| (Matrix::new(&rows.transposed()), driver.clone()));
        let backward = Flow::new(matrix, Some(rows), shape, &term_rates, time, *arch);
        let forward = backward.forward(transposed);

        let mut distribution = Values::exact(forward.zeros());
        distribution.vector.edit(|start| {
            let moving = shape
                .column_of
                .iter()
                .zip(weights)
                .filter(|&(&column, _)| (column as usize) < shape.rows);
            moving.for_each(|(&column, weight)| start[column as usize] += weight);
        });
        let tolerance = size * precision;
        let forward_tolerance = tolerance * distribution.vector.norm();

        // Node i lies `gaps[..=i]` after the start, and by symmetry node n − 1 − i as far before the end.
        let (gaps, node_weights) =
            quadrature(time, backward.rate, depth(rows, distribution.vector.values()), precision);
        let nodes = node_weights.len();
        let stride =
            if nodes * shape.rows * size_of::<f64>() > NODE_BYTES { nodes.isqrt() } else { 1 };
        let mut checkpoints = Vec::new();
        let mut values = Values::exact(start_vector(&backward, shape));
        for (node, &gap) in gaps[..=(nodes - 1) / stride * stride].iter().enumerate() {
            values = driver.advance(&backward, &values, gap, tolerance)?;
            if node % stride == 0 {
                checkpoints.push((node, values.clone()));
            }
        }

        let (mut by_entry, mut spent) = (vec![0.0; rows.entries.len()], vec![0.0; shape.rows]);
        while let Some((first, checkpoint)) = checkpoints.pop() {
            let mut segment = vec![checkpoint];
            for &gap in &gaps[first + 1..nodes.min(first + stride)] {
                segment.push(driver.advance(
                    &backward,
                    &segment[segment.len() - 1],
                    gap,
                    tolerance,
                )?);
            }
            for (offset, values) in segment.iter().enumerate().rev() {
                let node = nodes - 1 - (first + offset);
                distribution = forward_driver.advance(
                    &forward,
                    &distribution,
                    gaps[node],
                    forward_tolerance,
                )?;
                add_node(
                    rows,
                    shape,
                    node_weights[node],
                    distribution.vector.values(),
                    values.vector.values(),
                    &mut by_entry,
                );
                let masses = spent.iter_mut().zip(distribution.vector.values());
                masses.for_each(|(spent, mass)| *spent += node_weights[node] * mass);
            }
        }
        distribution =
            forward_driver.advance(&forward, &distribution, gaps[nodes], forward_tolerance)?;
        tracing::debug!(
            nodes,
            backward = backward.operator.products(),
            forward = forward.operator.products(),
            "differentiated"
        );

        let mut by_term = vec![0.0; term_rates.len()];
        rows.entries
            .iter()
            .zip(&by_entry)
            .for_each(|(entry, slope)| by_term[entry.term as usize] += slope);
        let by_multiple = by_term.split_off(shape.kinds);
        for (&(kind, count), slope) in shape.multiples.iter().zip(by_multiple) {
            by_term[kind as usize] += f64::from(count) * slope;
        }
        let by_state = |mut unclaimed: Vec<f64>| {
            let claim = |&row: &u32| unclaimed.get_mut(row as usize).map_or(0.0, std::mem::take);
            shape.column_of.iter().map(claim).collect()
        };
        Ok(Sensitivity {
            by_kind: by_term,
            by_transition: by_entry,
            by_start: by_state(distribution.vector.values().to_vec()),
            by_reward: by_state(spent),
        })
    }
}

fn add_node(
    rows: &Rows,
    shape: &Shape,
    weight: f64,
    distribution: &[f64],
    values: &[f64],
    by_entry: &mut [f64],
) {
    for (row, &mass) in distribution.iter().enumerate().filter(|&(_, &mass)| mass != 0.0) {
        for (entry, slope) in rows.row(row).iter().zip(&mut by_entry[rows.range(row)]) {
            *slope += weight * mass * (shape.value(values, entry.column) - values[row]);
        }
    }
}

/// The most transitions that it takes to get from the rows with mass to any other.
fn depth(rows: &Rows, mass: &[f64]) -> usize {
    let mut seen: Vec<bool> = mass.iter().map(|&mass| mass != 0.0).collect();
    let mut front: Vec<usize> = (0..rows.len()).filter(|&row| seen[row]).collect();
    let mut depth = 0;
    while !front.is_empty() {
        let targets =
            front.iter().flat_map(|&row| rows.row(row)).map(|entry| entry.column as usize);
        front = targets
            .filter(|&target| {
                seen.get_mut(target).is_some_and(|seen| !std::mem::replace(seen, true))
            })
            .collect();
        depth += 1;
    }
    depth
}

/// The gaps before, between and after the nodes, and the nodes' weights.
///
/// Values change on every scale from 1/`rate` to `time`, at both ends. So the rule is applied to
/// u = ln((1 + qτ) / (1 + q(t − τ))), which spaces nodes geometrically towards the ends. A path
/// of n steps arrives within a share 1/√n of its time, so deep chains get more nodes.
fn quadrature(time: f64, rate: f64, depth: usize, precision: f64) -> (Vec<f64>, Vec<f64>) {
    let steps = rate * time;
    let reach = steps.ln_1p();
    let digits = -precision.clamp(1e-12, 0.1).log10();
    let count = (digits * (2.0 + 0.7 * reach + 0.5 * (depth as f64).min(steps).sqrt())) as usize;
    let rule = GaussLegendre::new(NonZeroUsize::MIN.saturating_add(count));
    let mut nodes = rule.as_node_weight_pairs().to_vec();
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));

    // τ = t/2 + half · tanh(u/2).
    let half = (steps / 2.0 + 1.0) / rate;
    let points: Vec<f64> = [-1.0]
        .into_iter()
        .chain(nodes.iter().map(|node| node.0))
        .chain([1.0])
        .map(|x| x * reach / 2.0)
        .collect();
    let gaps = points
        .windows(2)
        .map(|pair| half * (pair[1] - pair[0]).sinh() / (pair[0].cosh() * pair[1].cosh()));
    let weights = nodes
        .iter()
        .zip(&points[1..])
        .map(|(node, point)| node.1 * reach / 2.0 * half / point.cosh().powi(2));
    (gaps.collect(), weights.collect())
}
