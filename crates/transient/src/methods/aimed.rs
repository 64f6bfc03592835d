//! Every method and shortcut, forced on, against 32 digits, on the families that are aimed at them.

use std::collections::BTreeMap;

use smc_core::testing::{Case, Family, Random, precise_flow, trials};
use smc_core::{DoubleDouble, Enclosure, ErrorBound, Estimate, StateSet};

use super::request::Request;
use super::uniformisation::{self, Shortcuts};
use super::{Flow, chebyshev};
use crate::system::start_vector;
use crate::{Accuracy, Error, Extreme, Measure, Options, Problem, Resolution, Strategy, System};

/// The multiplications that one forced method may take.
const WORK: f64 = 2e7;

/// The relative error of the reference, far below any that doubles can claim.
const REFERENCE: f64 = 1e-19;

/// What the trials must reach.
const ROUTES: [&str; 12] = [
    "chebyshev",
    "distribution",
    "early stop",
    "envelope",
    "expansion",
    "geometric tail",
    "lumping",
    "occupancy",
    "resumed expansion",
    "skipped panels",
    "squaring",
    "uniformisation",
];

struct Trial {
    name: String,
    case: Case,
    moving: StateSet,
    start: Vec<f64>,
    reward: Option<Vec<f64>>,
    tolerance: f64,
    truth: Vec<DoubleDouble>,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let (mut random, family) = (Random::new(seed), Family::ALL[seed as usize % 8]);
        let case = family.case(&mut random);
        let (states, moving) = (case.chain.states(), !&case.goal);
        let noise =
            |random: &mut Random, shift| (0..states).map(|_| random.unit() - shift).collect();
        let (start, reward): (Vec<f64>, Option<Vec<f64>>) = match random.below(7) {
            0 | 1 => (case.goal.indicator(), None),
            2 | 3 => (moving.indicator(), None),
            4 => (vec![0.0; states], Some(moving.indicator())),
            5 => (noise(&mut random, 0.0), None),
            _ => (noise(&mut random, 0.5), Some(noise(&mut random, 0.5))),
        };
        let truth = precise_flow(case.chain.rates(), &moving, &start, reward.as_deref(), case.time);
        let tolerance = [1e-2, 1e-5, 1e-9, 1e-9, 1e-13, 1e-37][random.below(6)];
        Self {
            name: format!("seed {seed}, {family:?}"),
            case,
            moving,
            start,
            reward,
            tolerance,
            truth,
        }
    }

    fn problem(&self) -> Problem<'_> {
        let problem = Problem::new(self.case.chain.rates(), &self.moving).start(&self.start);
        self.reward.as_ref().map_or(problem, |reward| problem.reward(reward))
    }

    #[track_caller]
    fn assert_enclosed(&self, route: &str, estimate: &Estimate) {
        for (state, &truth) in self.truth.iter().enumerate() {
            let (value, error) = (estimate.values[state], estimate.error(state));
            assert!(
                (truth - value.into()).round().abs() <= error + REFERENCE * value.abs(),
                "{}, {route}, state {state}: {value:e} ± {error:e} for {:e}",
                self.name,
                truth.round()
            );
        }
    }

    /// Runs the two methods that have shortcuts, with no check or fallback after them.
    fn force_shortcuts(&self, ran: &mut impl FnMut(&'static str)) {
        let (time, table) = (self.case.time, self.case.chain.rates().table());
        let mut system = System::new(&self.problem(), None, time, &Options::default()).unwrap();
        let System { matrix, shape, arch, .. } = &mut system;
        let flow = Flow::new(matrix, None, shape, table, time, *arch);
        let (start, steps) = (start_vector(&flow, shape), flow.rate * time);
        let budget = WORK / flow.product_cost();
        let request = Request { start: &start, time, steps, tolerance: self.tolerance, budget };
        let enclosed = |route, values: super::Values| {
            let estimate = Estimate::within(shape.spread(values.vector.values()), values.bound);
            self.assert_enclosed(route, &estimate);
            estimate.values[0]
        };
        if let Some(values) = uniformisation::advance(&flow, request, Shortcuts::All) {
            let value = enclosed("shortcuts", values);
            match flow.operator.products() as f64 {
                products if products >= steps / 2.0 => {}
                _ if (0.01..0.99).contains(&value) => ran("geometric tail"),
                _ => ran("early stop"),
            }
            // A product that skips nothing moves over 32 bytes for each row of a front.
            let is_skipping =
                flow.operator.bytes() < flow.operator.products() * 24 * shape.rows as u64;
            is_skipping.then(|| ran("skipped panels"));
        }
        let (mut ellipse, mut paused) = Default::default();
        for share in [1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1.0] {
            let route = if Option::is_some(&paused) { "resumed expansion" } else { "expansion" };
            let request = request.within(share * budget);
            if let Some(values) = chebyshev::advance(&flow, request, &mut ellipse, &mut paused) {
                enclosed(route, values);
                return ran(route);
            }
        }
    }

    /// Runs each strategy, at several times in one pass. Lumping gets every round that it wants.
    fn force_strategies(&self, ran: &mut impl FnMut(&'static str)) {
        let (time, table) = (self.case.time, self.case.chain.rates().table());
        let same: Vec<u32> = (0..table.len() as u32).collect();
        for strategy in
            [Strategy::Auto, Strategy::Uniformisation, Strategy::Chebyshev, Strategy::Squaring]
        {
            let max_work = if strategy == Strategy::Auto { 50.0 * WORK } else { WORK } as u64;
            let options = Options { strategy, max_work, simd: self.start.len().is_multiple_of(2) };
            let mut system =
                System::new(&self.problem(), Some(&same), 1e9 * time, &options).unwrap();
            let times = &[time, time / 2.0][..1 + self.start.len() / 2 % 2];
            match system.solve_at(table, times, &Accuracy::new(self.tolerance)) {
                Ok(solutions) => {
                    self.assert_enclosed(&format!("{strategy:?}"), &solutions[0].estimate);
                    assert_eq!(system.driver.options, options, "{}: it fell back", self.name);
                    ran(solutions[0].work.method.name());
                    (solutions[0].work.states < self.moving.count()).then(|| ran("lumping"));
                }
                Err(Error::TooMuchWork { .. }) if strategy != Strategy::Auto => {}
                Err(error) => panic!("{}, {strategy:?}: {error}", self.name),
            }
        }
    }

    /// The rates lie at one end of their ranges, where the envelope has no room to spare.
    fn force_envelope(&self, ran: &mut impl FnMut(&'static str)) {
        let (time, table) = (self.case.time, self.case.chain.rates().table());
        let system = System::with_transitions(&self.problem(), None, time, &Options::default());
        let width = if self.start.len().is_multiple_of(2) { 1.0 } else { 0.7 };
        let ranges: Vec<_> =
            table.iter().map(|&rate| Enclosure::between(width * rate, rate)).collect();
        let resolution = Resolution { steps: 10.0, work: WORK / 50.0 };
        let [Ok((least, _)), Ok((greatest, _))] =
            [Extreme::Least, Extreme::Greatest].map(|extreme| {
                system.as_ref().unwrap().envelope_over(&ranges, extreme, time, resolution)
            })
        else {
            return;
        };
        for (state, &truth) in self.truth.iter().enumerate() {
            let (low, high) = (least.enclosure(state).low(), greatest.enclosure(state).high());
            let is_inside =
                (truth - low.into()).round() >= 0.0 && (truth - high.into()).round() <= 0.0;
            assert!(is_inside, "{}, envelope, state {state}", self.name);
        }
        ran("envelope");
    }

    /// The distribution from the first state gives that state's value too.
    fn force_distribution(&self, ran: &mut impl FnMut(&'static str)) {
        let Case { chain, goal, time, .. } = &self.case;
        if goal.iter().any(|last| chain.graph().row(last).len() > 1) {
            return;
        }
        let (initial, options) = (chain.initial().indicator(), Options::default());
        if let Some(reward) = &self.reward {
            let is_pure = self.start.iter().all(|&start| start == 0.0);
            let check = |_, spent: &[f64], bound: ErrorBound| {
                let earned = spent
                    .iter()
                    .zip(reward)
                    .fold(0.0.into(), |sum: DoubleDouble, (&time, &rate)| {
                        sum + DoubleDouble::from(time) * rate
                    });
                let allowed = bound.at(earned.round()) + REFERENCE * earned.round();
                assert!(
                    (earned - self.truth[0]).round().abs() <= allowed,
                    "{}, occupancy",
                    self.name
                );
                ran("occupancy");
                Ok(())
            };
            let run = || {
                crate::forward(
                    chain.rates(),
                    &initial,
                    (Measure::UpTo, &[*time]),
                    self.tolerance,
                    &options,
                    check,
                )
            };
            return is_pure.then(run).unwrap_or(Ok(())).unwrap();
        }
        let check = |_, probabilities: &[f64], error: f64| {
            let terms = probabilities.iter().zip(&self.start);
            let miss = terms.fold(-self.truth[0], |sum, (&p, &y)| sum + DoubleDouble::from(p) * y);
            assert!(miss.round().abs() <= error + REFERENCE, "{}, distribution", self.name);
            ran("distribution");
        };
        crate::distribution(chain.rates(), &initial, &[*time], self.tolerance, &options, check)
            .unwrap();
    }
}

#[test]
fn aimed_families_never_leave_their_bounds() {
    let (count, mut runs) = (trials(240), BTreeMap::new());
    let mut ran = |route| *runs.entry(route).or_insert(0) += 1;
    for trial in (0..count).map(Trial::new) {
        trial.force_shortcuts(&mut ran);
        trial.force_strategies(&mut ran);
        trial.force_envelope(&mut ran);
        trial.force_distribution(&mut ran);
    }
    assert!(ROUTES.iter().all(|route| runs.get(route) > Some(&(count / 500))), "{runs:?}");
}
