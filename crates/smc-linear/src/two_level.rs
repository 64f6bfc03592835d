//! Corrections for chains that nearly fall apart, where plain iteration cannot cross between the parts.
//!
//! With one anchor in each block held fixed, the rest is an easy system: the chain soon meets an
//! anchor. Solving it leaves a residual at the anchors only, and the small chain between the blocks
//! says how far to shift each block to remove that. A few such steps are combined as in the
//! generalised conjugate residual method. As in `krylov`, nothing here is trusted.

use smc_core::{DoubleDouble, StateSet};

use crate::blocks::{Blocks, balance_flows};
use crate::certify::{Corrector, Equations};
use crate::eliminate::Factors;
use crate::krylov::Krylov;
use crate::order::Order;
use crate::system::System;
use crate::time_spent;
use crate::tolerance::worst;

/// The gaps between fast and slow rates to try, until the blocks are few enough to eliminate.
const GAPS: [f64; 3] = [3e-2, 1e-3, 1e-5];
/// How often one correction starts afresh, which clears what its steps have piled up between anchors.
const RESTARTS: usize = 3;
/// The most steps between two fresh starts. Each keeps two vectors.
const MOST_STEPS: usize = 25;
/// How much finer than the whole the easy system is solved.
const MARGIN: f64 = 1e-2;

/// A system split into blocks.
#[derive(Debug)]
pub(crate) struct Split<'a> {
    system: &'a System,
    blocks: Blocks,
    /// The system with the anchors held.
    easy: System,
    between: Between,
}

/// The chain between the blocks, factorised.
#[derive(Debug)]
enum Between {
    Leaking(Factors),
    /// It is closed, so it is factorised with its likeliest block held.
    Closed {
        system: System,
        held: usize,
        factors: Factors,
        /// The time spent in each block for each unit spent at its anchor.
        time: Vec<f64>,
    },
}

impl<'a> Split<'a> {
    /// `None` if `system` has no blocks, or too many.
    pub(crate) fn new(system: &'a System) -> Option<Self> {
        let _span = tracing::info_span!("split").entered();
        let (n, transposed) = (system.len(), system.transposed());
        let attempt = |gap| {
            let blocks = Some(Blocks::new(system, &transposed, gap))
                .filter(|blocks| !blocks.anchors.is_empty())?;
            Order::affordable(&blocks.lump(system, &vec![1.0; n])).map(|order| (blocks, order))
        };
        let (blocks, order) = GAPS.into_iter().find_map(attempt)?;
        let anchors = StateSet::from_states(n, blocks.anchors.iter().copied());
        let easy = system.holding(&anchors);

        // The time in each state between two visits to anchors, for each unit of time at an anchor.
        let mut inflow = vec![0.0; n];
        anchors
            .iter()
            .flat_map(|anchor| system.edges(anchor))
            .for_each(|edge| inflow[edge.to as usize] += edge.rate);
        let mut time = time_spent::iterate(&easy, &inflow)?;
        (0..n).for_each(|i| time[i] = if anchors.contains(i) { 1.0 } else { time[i].max(0.0) });
        // Rare states are lost in the error of that solve, but may be the only way out of a block.
        balance_flows(&transposed, &mut time, &anchors);

        let lumped = blocks.lump(system, &time);
        let factors = Factors::new(&lumped, order.clone());
        let between = if system.is_closed() {
            let held = factors.likeliest();
            let factors =
                Factors::new(&lumped.holding(&StateSet::from_states(lumped.len(), [held])), order);
            let mut total = vec![0.0; lumped.len()];
            blocks.of.iter().zip(time).for_each(|(block, time)| {
                block.iter().for_each(|&block| total[block as usize] += time)
            });
            Between::Closed { system: lumped, held, factors, time: total }
        } else {
            Between::Leaking(factors)
        };
        Some(Self { system, blocks, easy, between })
    }

    /// A corrector for `A x + coupling · x_last = b`, for unknowns of about the size `scale`.
    pub(crate) fn corrector(&self, scale: &[f64], coupling: f64) -> TwoLevel<'_> {
        let weights =
            scale.iter().zip(self.system.exit_rates()).map(|(scale, rate)| scale * rate).collect();
        TwoLevel { split: self, krylov: Krylov::new(&self.easy, scale, 0.0), weights, coupling }
    }
}

impl Between {
    /// The shift of each block that removes the anchors' `residual`, and the change in the long-run average.
    fn solve(&self, residual: &[f64]) -> (Vec<f64>, f64) {
        match self {
            Self::Leaking(factors) => (factors.solve(residual), 0.0),
            Self::Closed { system, held, factors, time } => {
                let until_held =
                    |b: &[f64]| factors.solve(&[&b[..*held], &[0.0], &b[held + 1..]].concat());
                let per_cycle = |b: &[f64], x: &[f64]| {
                    let ways = system.edges(*held).iter();
                    ways.fold(b[*held], |sum, edge| sum + edge.rate * x[edge.to as usize])
                };
                let (earned, spent) = (until_held(residual), until_held(time));
                let average = per_cycle(residual, &earned) / per_cycle(time, &spent);
                let bias = earned.iter().zip(spent).map(|(earned, spent)| earned - average * spent);
                (bias.collect(), average)
            }
        }
    }
}

pub(crate) struct TwoLevel<'a> {
    split: &'a Split<'a>,
    krylov: Krylov,
    weights: Vec<f64>,
    coupling: f64,
}

impl TwoLevel<'_> {
    /// Shifts the blocks, if `shifts_blocks`, and then solves the easy system for what is left of `residual`.
    fn step(&self, residual: &[f64], shifts_blocks: bool, tolerance: f64) -> Vec<DoubleDouble> {
        let Split { system, blocks, easy, between } = self.split;
        let at_anchors: Vec<_> = blocks
            .anchors
            .iter()
            .map(|&anchor| if shifts_blocks { residual[anchor] } else { 0.0 })
            .collect();
        let (shifts, average) = between.solve(&at_anchors);
        let mut x: Vec<_> = blocks
            .of
            .iter()
            .map(|block| DoubleDouble::from(block.map_or(0.0, |block| shifts[block as usize])))
            .collect();
        let mut b: Vec<_> = residual
            .iter()
            .map(|&residual| DoubleDouble::from(residual) - average.into())
            .collect();
        blocks.anchors.iter().for_each(|&anchor| b[anchor] = x[anchor] * easy.leak(anchor));
        Equations { system: easy, coupling: 0.0, b: &b, weights: &self.weights }.refine(
            &mut x,
            &self.krylov,
            MARGIN * tolerance,
        );
        if self.coupling > 0.0 {
            // A closed system does not see a constant, so one can carry the average.
            let constant = DoubleDouble::from(average / self.coupling) - x[system.len() - 1];
            x.iter_mut().for_each(|x| *x += constant);
        }
        x
    }

    /// `b − A x − coupling · x_last`.
    fn residual(&self, b: &[DoubleDouble], x: &[DoubleDouble]) -> Vec<f64> {
        self.split.system.residual(b, x[x.len() - 1] * self.coupling, x, &self.weights).0
    }

    fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.weights).map(|((a, b), weight)| (a / weight) * (b / weight)).sum()
    }

    /// Shifts blocks until the anchors' residual is within `tolerance`, or is no longer the larger part.
    fn shift(&self, b: &[DoubleDouble], x: &mut Vec<DoubleDouble>, tolerance: f64) {
        let zero = vec![DoubleDouble::default(); b.len()];
        // Directions, each with minus its image under A. The images are orthogonal.
        let mut earlier: Vec<(Vec<DoubleDouble>, Vec<f64>)> = Vec::new();
        let mut residual = self.residual(b, x);
        let mut next = residual.clone();
        while earlier.len() < MOST_STEPS {
            let size = |i: usize| residual[i].abs() / self.weights[i];
            let at_anchors = worst(self.split.blocks.anchors.iter().copied().map(size));
            if at_anchors <= tolerance || at_anchors < worst((0..b.len()).map(size)) / 2.0 {
                break;
            }
            let mut direction = self.step(&next, true, tolerance);
            let mut image = self.residual(&zero, &direction);
            for (old_direction, old_image) in &earlier {
                let share = self.inner(&image, old_image) / self.inner(old_image, old_image);
                direction
                    .iter_mut()
                    .zip(old_direction)
                    .for_each(|(new, &old)| *new += old * -share);
                image.iter_mut().zip(old_image).for_each(|(new, old)| *new -= share * old);
            }
            let (before, square) = (self.inner(&residual, &residual), self.inner(&image, &image));
            let length = -self.inner(&residual, &image) / square;
            let moved: Vec<_> =
                x.iter().zip(&direction).map(|(&x, &direction)| x + direction * length).collect();
            residual = self.residual(b, &moved);
            let gain = self.inner(&residual, &residual) / before;
            // In exact arithmetic a step never loses, so rounding has taken over.
            if gain.is_nan() || gain > 1.0 + 1e-3 {
                break;
            }
            *x = moved;
            // A residual that hardly moved would give the same direction again.
            next = if gain < 0.5 {
                residual.clone()
            } else {
                image.iter().map(|image| image * (before / square).sqrt()).collect()
            };
            earlier.push((direction, image));
        }
    }
}

impl Corrector for TwoLevel<'_> {
    fn correct(&self, residual: &[f64], tolerance: f64) -> Vec<DoubleDouble> {
        let b: Vec<_> = residual.iter().map(|&residual| DoubleDouble::from(residual)).collect();
        let mut x = vec![DoubleDouble::default(); b.len()];
        let mut residual = residual.to_vec();
        for _ in 0..RESTARTS {
            x.iter_mut()
                .zip(self.step(&residual, false, tolerance))
                .for_each(|(x, step)| *x += step);
            self.shift(&b, &mut x, tolerance / 2.0);
            residual = self.residual(&b, &x);
            let sizes = residual.iter().zip(&self.weights).map(|(r, weight)| r.abs() / weight);
            if worst(sizes) <= tolerance {
                break;
            }
        }
        x
    }
}
