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
    let (n, transposed) = (system.len(), system.transposed());
    let flow: f64 = inflow.iter().map(|inflow| inflow.abs()).sum();
    let corrector =
        Krylov::new(&transposed, &vec![flow / worst(system.exit_rates().iter().copied()); n], 0.0);
    let b: Vec<_> = inflow.iter().copied().map(DoubleDouble::from).collect();
    let equations =
        Equations { system: &transposed, coupling: 0.0, b: &b, weights: &vec![flow; n] };
    let mut x = vec![DoubleDouble::default(); n];
    let residual = equations.refine(&mut x, &corrector, AIM);
    (residual <= ACCEPTED).then(|| x.iter().map(|x| x.round()).collect())
}
