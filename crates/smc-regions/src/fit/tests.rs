//! Time-bounded series against a dense reference, on chains whose mass drifts.

use smc_core::testing::{Random, dense_flow, trials};
use smc_core::{Axes, Chain, Enclosure, ParametricChain, Rewards, Series, StateSet};

use super::{Allowance, Over, fit};
use crate::plan::{Plan, Stage};

const STATES: usize = 48;

/// A factor's series over the box, given that of its parameter.
type Shape = fn(Series, Axes) -> Series;
const AFFINE: Shape = |x, _| x;
const SQUARE: Shape = |x, sizes| x.times(&x, sizes);

/// It is 0 at both ends of the range from 1 to 2, so no corner sees it.
const HUMP: Shape = |x, sizes| {
    let from = |end: f64| x.plus(&Series::within(Enclosure::point(-end)));
    from(1.0).times(&from(2.0), sizes).times(&Series::within(Enclosure::point(-4.0)), sizes)
};

struct Case {
    chain: ParametricChain,
    sizes: Axes,
    factors: Vec<(Series, Enclosure)>,
    plan: Plan<'static>,
    scope: StateSet,
}

impl Case {
    /// A line that is walked mostly upwards, with jumps, loops, and rates that rise or fall along it.
    fn new(random: &mut Random) -> Self {
        let (axes, growth) = ([1, 2, 2, 2, 3][random.below(5)], random.log_uniform(0.03, 30.0));
        let sizes = [0, 1, 2, 3].map(|axis| if axis < axes { [16, 8, 3][axes - 1] } else { 1 });
        let mut triples = Vec::new();
        for state in 0..STATES - 1 {
            let speed = growth.powf(state as f64 / STATES as f64);
            triples.push((state, state + 1, speed * random.log_uniform(1.0, 3.0)));
            triples.push((state, state.saturating_sub(random.below(3)), speed * random.unit()));
            if random.below(8) == 0 {
                triples.push((state, random.below(STATES), random.log_uniform(1e-6, 1.0)));
            }
        }
        let chain = Chain::from_triples(STATES, &triples).unwrap();
        let chain =
            ParametricChain::new(&chain, axes, |_, _| random.below(axes + 1).checked_sub(1));
        let factor = |axis| {
            let range = Enclosure::between(1.0, 1.0 + random.log_uniform(0.01, 1.0));
            let series =
                [AFFINE, AFFINE, SQUARE][random.below(3)](Series::variable(axis, range), sizes);
            (series.clone(), series.range().max(Enclosure::point(0.999)))
        };
        let factors = (0..axes).map(factor).collect();

        let flow = |random: &mut Random| {
            Stage::Flow(random.set(STATES, 0.97), random.log_uniform(0.5, 15.0))
        };
        let mut plan = plan(vec![flow(random)], random.set(STATES, 0.3).indicator());
        match random.below(3) {
            0 => plan.stages.extend([Stage::Reset(random.set(STATES, 0.1), 1.0), flow(random)]),
            1 => {
                let earned = Vec::from_iter((0..STATES).map(|_| random.unit()));
                plan.rewards =
                    Some(std::borrow::Cow::Owned(Rewards::new(None, Some(earned), None)));
                plan.ceiling = f64::INFINITY;
            }
            _ => {}
        }
        let scope = StateSet::from_states(STATES, [random.below(4), random.below(16)]);
        Self { chain, sizes, factors, plan, scope }
    }

    /// The series of the scope and their work. A `spare` of 0 leaves no state out.
    fn solve(&self, spare: f64) -> (Vec<Series>, f64) {
        let rates = self.chain.rate_series(&self.factors, self.sizes);
        let table = Vec::from_iter(rates.iter().map(|rate| rate.1.high()));
        let allowed = Allowance { negligible: 1e-11, spare, cheap: 0.0, work: 1e10 };
        let over = Over::new(&self.chain, (&rates, self.chain.rates(&table)), self.sizes, allowed);
        (fit(&over, &self.plan, &self.scope).unwrap().collect(), over.work.get())
    }

    /// Panics unless `all` the series hold the values at the point `x` of [−1, 1]⁴.
    fn check(&self, all: &[Series], x: [f64; 4], seed: u64) {
        let factors = Vec::from_iter(self.factors.iter().map(|factor| at(&factor.0, x)));
        let (table, mut values) = (self.chain.table(&factors), self.plan.start.clone());
        let earned = self.plan.rewards.as_ref().and_then(|rewards| rewards.state.as_deref());
        for stage in &self.plan.stages {
            match stage {
                Stage::Flow(moving, time) => {
                    values = dense_flow(self.chain.rates(&table), moving, &values, earned, *time);
                }
                Stage::Reset(states, value) => states.iter().for_each(|at| values[at] = *value),
                _ => unreachable!(),
            }
        }
        for (series, state) in all.iter().zip(self.scope.iter()) {
            let miss = (at(series, x) - values[state]).abs();
            assert!(miss <= series.error() + 1e-11, "seed {seed}: {miss} > {}", series.error());
        }
    }
}

fn plan(stages: Vec<Stage>, start: Vec<f64>) -> Plan<'static> {
    let unbounded = (StateSet::empty(STATES), Enclosure::UNIT);
    Plan { start, ceiling: 1.0, rewards: None, stages, unbounded }
}

fn at(series: &Series, x: [f64; 4]) -> f64 {
    let basis = |degrees: Axes| (0..4).map(move |i| (degrees[i] as f64 * x[i].acos()).cos());
    series.terms().map(|(degrees, c)| c * basis(degrees).product::<f64>()).sum()
}

fn worst(all: &[Series]) -> f64 {
    all.iter().map(Series::error).fold(0.0, f64::max)
}

#[test]
fn series_hold_the_values_whatever_is_left_out() {
    let (count, mut sharp, mut saving) = (trials(40), 0, 0);
    for seed in 0..count {
        let random = &mut Random::new(seed);
        let (case, spare) = (Case::new(random), random.log_uniform(1e-8, 1.0));
        let [(plain, full), (likely, work)] = [0.0, spare].map(|spare| case.solve(spare));
        let corner = [(); 4].map(|()| [-1.0, 1.0][random.below(2)]);
        for x in [corner, [(); 4].map(|()| 2.0 * random.unit() - 1.0)] {
            case.check(&plain, x, seed);
            case.check(&likely, x, seed);
        }
        sharp += u64::from(worst(&plain) < 1e-6 && worst(&likely) < 1e-6 + 10.0 * spare);
        saving += u64::from(work < 0.8 * full);
    }
    assert!(2 * sharp > count && 2 * saving > count, "{sharp} and {saving} of {count}");
}

#[test]
fn a_route_that_the_corners_misjudge_is_given_up() {
    let line = Vec::from_iter((1..STATES).map(|state| (state - 1, state, 1.0)));
    let chain = Chain::from_triples(STATES, &line).unwrap();
    let sizes = [32, 1, 1, 1];
    let hump = HUMP(Series::variable(0, Enclosure::between(1.0, 2.0)), sizes);
    let start = Vec::from_iter((0..STATES).map(|state| state as f64 / STATES as f64));
    let case = Case {
        chain: ParametricChain::new(&chain, 1, |_, _| Some(0)),
        sizes,
        factors: vec![(hump, Enclosure::between(0.0, 1.001))],
        plan: plan(vec![Stage::Flow(StateSet::full(STATES), 5.0)], start),
        scope: StateSet::from_states(STATES, [0]),
    };
    let [(_, full), (found, work)] = [0.0, 1e-6].map(|spare| case.solve(spare));
    case.check(&found, [0.0; 4], 0);
    assert!(worst(&found) < 1e-9 && work > full, "{} and {work}", worst(&found));
}
