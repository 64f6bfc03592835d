//! The time spent in each state of a component, given what flows in: `Aᵀ x = inflow`, with no bound.

use smc_core::DoubleDouble;

use crate::certify::Equations;
use crate::eliminate::Factors;
use crate::krylov::Krylov;
use crate::order::Order;
use crate::system::System;
use crate::tolerance::worst;

/// The residual flow that iteration aims for, and the most that it accepts, as shares of the inflow.
const AIM: f64 = 1e-12;
const ACCEPTED: f64 = 1e-8;

/// By the first method that succeeds, in the order of their cost.
pub(crate) fn solve(system: &System, inflow: &[f64]) -> Option<Vec<f64>> {
    let eliminate = |order| Factors::new(system, order).solve_transposed(inflow);
    let cheaply = Order::cheap(system).map(eliminate).or_else(|| iterate(system, inflow));
    cheaply.or_else(|| Order::affordable(system).map(eliminate))
}

pub(crate) fn iterate(system: &System, inflow: &[f64]) -> Option<Vec<f64>> {
    let (times, residual) = refined(&system.transposed(), inflow, AIM);
    (residual <= ACCEPTED).then_some(times)
}

/// Iterates on `A x = b` until the residual is the share `aim` of all `b`. Gives the share reached too.
pub(crate) fn refined(system: &System, b: &[f64], aim: f64) -> (Vec<f64>, f64) {
    let (n, flow) = (system.len(), b.iter().map(|b| b.abs()).sum::<f64>());
    if flow == 0.0 {
        return (vec![0.0; n], 0.0);
    }
    let scale = vec![flow / worst(system.exit_rates().iter().copied()); n];
    let b: Vec<_> = b.iter().copied().map(DoubleDouble::from).collect();
    let equations = Equations { system, coupling: 0.0, b: &b, weights: &vec![flow; n] };
    let mut x = vec![DoubleDouble::default(); n];
    let residual = equations.refine(&mut x, &Krylov::new(system, &scale, 0.0), aim);
    (x.iter().map(|x| x.round()).collect(), residual)
}
