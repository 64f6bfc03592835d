//! A guess at the greatest chance of each state, step by step, anywhere in a box.
//!
//! Each step gives a state the most that it gets at any corner. No proof rests on this.

use smc_core::{Axes, Enclosure, Series, StateSet};

use super::over::Over;

pub(super) struct Scout<'a, const CORNERS: usize> {
    over: &'a Over<'a>,
    moving: &'a StateSet,
    /// Each transition's rate at each corner, and each state's exit rate.
    rates: Vec<[f64; CORNERS]>,
    exits: Vec<[f64; CORNERS]>,
    pub(super) mass: &'a mut [f64],
    inflows: Vec<[f64; CORNERS]>,
    /// The states that it follows. The others collect their mass until it passes `floor`.
    held: Vec<bool>,
    floor: f64,
}

impl<'a, const CORNERS: usize> Scout<'a, CORNERS> {
    pub(super) fn new(
        over: &'a Over<'a>,
        moving: &'a StateSet,
        mass: &'a mut [f64],
        floor: f64,
    ) -> Self {
        let of_kind = Vec::from_iter(over.rates.iter().map(|rate| at_corners(rate, over.sizes)));
        let rates = Vec::from_iter(over.fastest.kinds().iter().map(|&at| of_kind[at as usize]));
        let exit = |state| {
            let row: &[[f64; CORNERS]] = &rates[over.fastest.graph().row(state)];
            std::array::from_fn(|corner| row.iter().map(|rate| rate[corner]).sum())
        };
        let exits = (0..mass.len()).map(exit).collect();
        let (inflows, held) = (vec![[0.0; CORNERS]; mass.len()], vec![false; mass.len()]);
        Self { over, moving, rates, exits, mass, inflows, held, floor }
    }

    /// Forgets the states that have become unlikely, and appends all likely ones to `states`.
    pub(super) fn renew(&mut self, states: &mut Vec<u32>) {
        for state in self.moving.iter() {
            let is_likely = self.mass[state] > self.floor;
            if is_likely {
                states.push(state as u32);
            } else if self.held[state] {
                self.mass[state] = 0.0;
            }
            self.held[state] = is_likely;
        }
    }

    /// Takes a step of length `time` from `states[first..]`, and appends those that become likely.
    pub(super) fn step(&mut self, states: &mut Vec<u32>, first: usize, time: f64) {
        let (graph, rates, mass) = (self.over.fastest.graph(), &self.rates[..], &mut *self.mass);
        let (held, inflows) = (&mut self.held[..mass.len()], &mut self.inflows[..mass.len()]);
        let known = states.len();
        for at in first..known {
            let state = states[at] as usize;
            let share = time * mass[state];
            for (&target, rate) in graph.successors(state).iter().zip(&rates[graph.row(state)]) {
                let target = target as usize;
                if held[target] {
                    (0..CORNERS).for_each(|at| inflows[target][at] += share * rate[at]);
                    continue;
                }
                mass[target] = (mass[target] + share * greatest(*rate)).min(1.0);
                if mass[target] > self.floor && self.moving.contains(target) {
                    held[target] = true;
                    states.push(target as u32);
                }
            }
        }
        for (at, &state) in states.iter().enumerate().skip(first) {
            let state = state as usize;
            let inflow = std::mem::replace(&mut inflows[state], [0.0; CORNERS]);
            let (share, exit) =
                (if at < known { time * mass[state] } else { 0.0 }, &self.exits[state]);
            let change: [f64; CORNERS] = std::array::from_fn(|at| inflow[at] - share * exit[at]);
            mass[state] = (mass[state] + greatest(change)).min(1.0);
        }
    }
}

/// Unlike `f64::max`, this takes one instruction a number.
fn greatest<const N: usize>(numbers: [f64; N]) -> f64 {
    numbers[1..].iter().fold(numbers[0], |most, &x| if x > most { x } else { most })
}

/// About what a rate is at each corner of the box.
fn at_corners<const CORNERS: usize>(
    (series, range): &(Series, Enclosure),
    sizes: Axes,
) -> [f64; CORNERS] {
    std::array::from_fn(|corner| {
        let term = |(degrees, coefficient): (Axes, f64)| {
            let open = (0..4).filter(|&axis| sizes[axis] > 1).enumerate();
            let flips: usize = open.map(|(bit, axis)| (corner >> bit & 1) * degrees[axis]).sum();
            if flips.is_multiple_of(2) { coefficient } else { -coefficient }
        };
        series.terms().map(term).sum::<f64>().max(range.low()).min(range.high())
    })
}
