//! Regions of random nonlinear models, against a dense reference that reads no model text.

use std::fmt::Write;
use std::ops::ControlFlow;

use smc::layers::core::testing::{Random, dense_flow, trials};
use smc::layers::core::{Chain, Enclosure, StateSet};
use smc::ndarray::{Array1, Array2, Axis};
use smc::{
    Control, Job, JobOutcome, Limits, Model, Outcome, Progress, Regions, RegionsRequest, Stop,
    Task, Verdict,
};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// The reference is good to this share.
const SLACK: f64 = 1e-10;

/// Rates in two constants: smooth ones, ones with kinks and jumps, and ones that reach 0.
type Shape = (&'static str, fn(f64, f64) -> f64);
const SHAPES: [Shape; 14] = [
    ("1", |_, _| 1.0),
    ("X", |x, _| x),
    ("X*Y", |x, y| x * y),
    ("X*X+Y", |x, y| x * x + y),
    ("X/(0.3+Y)", |x, y| x / (0.3 + y)),
    ("X*X/(1+X*X)", |x, _| x * x / (1.0 + x * x)),
    ("pow(X,0.5)", |x, _| x.sqrt()),
    ("pow(0.5+X,Y)", |x, y| (0.5 + x).powf(y)),
    ("log(1.5+X,2)", |x, _| (1.5 + x).log2()),
    ("pow(X-1,2)", |x, _| (x - 1.0).powi(2)),
    ("min(X,Y)", f64::min),
    ("max(0,X-1)", |x, _| (x - 1.0).max(0.0)),
    ("(X>1 ? 0 : Y)", |x, y| if x > 1.0 { 0.0 } else { y }),
    ("0.5+floor(2*X)", |x, _| 0.5 + (2.0 * x).floor()),
];

const PATHS: [&str; 11] = [
    "P? [ s!=2 U<=T s=1 ]",
    "P? [ G<=T s!=1 ]",
    "P? [ s!=2 U[T,2*T] s=1 ]",
    "P? [ s!=2 U s=1 ]",
    "P? [ s!=2 U>=T s=1 ]",
    "P? [ X s=1 ]",
    "S? [ s=1 ]",
    "R? [ C<=T ]",
    "R? [ I=T ]",
    "R? [ S ]",
    "R? [ F s=1 ]",
];

/// A state earns its number, and a transition with the action `paid` earns 2.
#[derive(Debug)]
struct Case {
    states: usize,
    /// Source, target, scale, shape and its two constants.
    moves: Vec<(usize, usize, f64, usize, [usize; 2])>,
    ranges: Vec<Enclosure>,
    path: usize,
    time: f64,
    scope: Vec<usize>,
}

impl Case {
    fn new(random: &mut Random) -> Self {
        let (states, axes) = (3 + random.below(4), [1, 1, 2, 2, 2, 2, 3, 4][random.below(8)]);
        let shapes = [10, SHAPES.len()][random.below(2)];
        let mut moves = Vec::new();
        for index in 0..states + axes + random.below(5) {
            // The first are a path through all states, and the next use each constant.
            let (source, target, shape, x) = match index.checked_sub(states - 1) {
                None => (index, index + 1, random.below(9), random.below(axes)),
                Some(x) if x < axes => {
                    (random.below(states), random.below(states), 1 + random.below(shapes - 1), x)
                }
                _ => (
                    random.below(states),
                    random.below(states),
                    random.below(shapes),
                    random.below(axes),
                ),
            };
            moves.push((
                source,
                target,
                random.log_uniform(0.2, 5.0),
                shape,
                [x, random.below(axes)],
            ));
        }
        let mut range = |_| {
            let low = [0.0, 0.05, 0.5, 0.9][random.below(4)];
            Enclosure::between(low, low + random.log_uniform(0.2, 3.0))
        };
        let ranges = (0..axes).map(&mut range).collect();
        let scope = if random.below(3) == 0 { vec![0, states - 1] } else { vec![0] };
        Self {
            states,
            moves,
            ranges,
            path: random.below(PATHS.len()),
            time: random.log_uniform(0.2, 3.0),
            scope,
        }
    }

    fn model(&self) -> Model {
        let mut text = String::from("ctmc\n");
        NAMES[..self.ranges.len()]
            .iter()
            .for_each(|name| writeln!(text, "const double {name} = 1;").unwrap());
        writeln!(text, "module m s : [0..{}];", self.states - 1).unwrap();
        for (index, &(source, target, scale, shape, [x, y])) in self.moves.iter().enumerate() {
            let rate = SHAPES[shape].0.replace('X', NAMES[x]).replace('Y', NAMES[y]);
            let action = if index % 3 == 0 { "paid" } else { "" };
            writeln!(text, "[{action}] s={source} -> {scale:?}*({rate}) : (s'={target});").unwrap();
        }
        Model::parse(&(text + "endmodule rewards true : s; [paid] true : 2; endrewards")).unwrap()
    }

    fn request<'a>(&self, model: &'a Model, bound: &str) -> RegionsRequest<'a> {
        let property =
            PATHS[self.path].replace('?', bound).replace('T', &format!("{:?}", self.time));
        let scope = Vec::from_iter(self.scope.iter().map(|state| format!("s={state}"))).join("|");
        let mut limits = Limits::default();
        (limits.jobs, limits.boxes, limits.work) = (24, 2000, 1e9);
        let request = model.regions(property.as_str()).states(scope.as_str()).limits(limits);
        self.ranges
            .iter()
            .zip(NAMES)
            .fold(request, |request, (range, name)| request.vary(name, range.low(), range.high()))
    }

    /// The value of each state in scope.
    fn values(&self, point: &[f64]) -> Vec<f64> {
        let n = self.states;
        let (mut triples, mut earned) =
            (Vec::new(), Vec::from_iter((0..n).map(|state| state as f64)));
        for (index, &(source, target, scale, shape, [x, y])) in self.moves.iter().enumerate() {
            let rate = scale * SHAPES[shape].1(point[x], point[y]);
            triples.extend((rate > 0.0).then_some((source, target, rate)));
            earned[source] += if index % 3 == 0 { 2.0 * rate } else { 0.0 };
        }
        let chain = Chain::from_triples(n, &triples).unwrap();
        let but = |states: &[usize]| !&StateSet::from_states(n, states.iter().copied());
        let (rates, goal) = (chain.rates(), (!&but(&[1])).indicator());
        let flow =
            |fixed: &[usize], start: &[f64]| dense_flow(rates, &but(fixed), start, None, self.time);
        let ever = || for_ever(&chain, &but(&[1, 2]), &goal).0;
        let values = match self.path {
            0 => flow(&[1, 2], &goal),
            1 => flow(&[1], &but(&[1]).indicator()),
            2 => flow(&[2], &flow(&[1, 2], &goal)),
            3 => ever(),
            4 => flow(&[2], &ever()),
            5 => (0..n)
                .map(|state| {
                    rates.row(state).map(|(to, rate)| rate * goal[to]).sum::<f64>()
                        / rates.exit_rate(state)
                })
                .collect(),
            6 => for_ever(&chain, &but(&[]), &goal).0,
            7 => dense_flow(rates, &but(&[]), &vec![0.0; n], Some(&earned), self.time),
            8 => flow(&[], &Vec::from_iter((0..n).map(|state| state as f64))),
            9 => for_ever(&chain, &but(&[]), &earned).0,
            _ => {
                earned[1] = 0.0;
                let (missing, total) = (
                    for_ever(&chain, &but(&[1]), &but(&[1]).indicator()).0,
                    for_ever(&chain, &but(&[1]), &earned).1,
                );
                missing
                    .iter()
                    .zip(total)
                    .map(|(&miss, total)| if miss > 0.0 { f64::INFINITY } else { total })
                    .collect()
            }
        };
        self.scope.iter().map(|&state| values[state]).collect()
    }
}

/// The mean of `values` after an all but endless time, and their integral up to then.
fn for_ever(chain: &Chain, moving: &StateSet, values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (rates, n) = (chain.rates(), chain.states());
    let fastest = 2.0 * (0..n).map(|state| rates.exit_rate(state)).fold(0.0, f64::max);
    let mut step = Array2::<f64>::eye(n);
    for state in moving.iter() {
        for (target, rate) in rates.row(state) {
            step[[state, target]] += rate / fastest;
            step[[state, state]] -= rate / fastest;
        }
    }
    let values = Array1::from(values.to_vec());
    let mut integral = &values / fastest;
    for _ in 0..200 {
        integral = &integral + &step.dot(&integral);
        step = step.dot(&step);
        step /= &step.sum_axis(Axis(1)).insert_axis(Axis(1));
    }
    (step.dot(&values).to_vec(), integral.to_vec())
}

/// A corner of a box, a point on a face, or an inner one.
fn sample(random: &mut Random, ranges: &[Enclosure]) -> Vec<f64> {
    let cornered = [0.0, 0.5, 1.0][random.below(3)];
    let along = |range: &Enclosure| match random.unit() < cornered {
        true => [range.low(), range.high()][random.below(2)],
        false => range.low() + random.unit() * (range.high() - range.low()),
    };
    ranges.iter().map(along).collect()
}

fn near(value: f64) -> Enclosure {
    if value.is_finite() {
        Enclosure::around(value, SLACK * value + 1e-13)
    } else {
        Enclosure::point(value)
    }
}

#[test]
fn no_sample_contradicts_a_verdict() {
    let (mut maps, mut decided, mut sampled) = (0.0, 0.0, 0);
    for seed in 0..trials(120) {
        let random = &mut Random::new(seed);
        let case = Case::new(random);
        let bound = case.values(&sample(random, &case.ranges))[0] * (1.0 + 0.01 * random.unit());
        if !(bound > 1e-6 && bound.is_finite()) || bound >= 1.0 && case.path < 7 {
            continue;
        }
        let (is_upper, model) = (random.below(2) == 0, case.model());
        let request =
            case.request(&model, &format!("{}{bound:?}", if is_upper { "<=" } else { ">" }));
        let map = request
            .undecided(0.003)
            .run()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"))
            .map
            .unwrap();
        let volume = |ranges: &[Enclosure]| {
            ranges.iter().map(|range| range.high() - range.low()).product::<f64>()
        };
        let tiled: f64 = map.tiles.iter().map(|tile| volume(&tile.ranges)).sum();
        assert!((tiled / volume(&case.ranges) - 1.0).abs() < 1e-9, "seed {seed}");
        (maps, decided) = (maps + 1.0, decided + 1.0 - map.shares[2]);

        let tiles =
            Vec::from_iter(map.tiles.iter().filter(|tile| tile.verdict != Verdict::Undecided));
        for tile in
            (0..60).filter_map(|_| tiles.get(random.below(tiles.len().max(1)))).collect::<Vec<_>>()
        {
            let point = sample(random, &tile.ranges);
            let values = case.values(&point);
            let may_be = |above: bool, &value: &f64| {
                if above { near(value).high() >= bound } else { near(value).low() <= bound }
            };
            let is_right = match tile.verdict {
                Verdict::Holds => values.iter().all(|value| may_be(!is_upper, value)),
                _ => values.iter().any(|value| may_be(is_upper, value)),
            };
            assert!(
                is_right,
                "seed {seed}: {values:?} at {point:?} against {bound} in {tile:?} of {case:?}"
            );
            sampled += 1;
        }
    }
    assert!(
        decided > 0.85 * maps && sampled as f64 > 30.0 * maps,
        "{decided} of {maps}, {sampled}"
    );
}

#[test]
fn no_sample_passes_an_extreme_and_its_point_reaches_it() {
    let (mut sharp, count) = (0, trials(60));
    for seed in 0..count {
        let random = &mut Random::new(1_000_000 + seed);
        let (case, of) =
            (Case::new(random), |values: Vec<f64>, pick| values.into_iter().reduce(pick).unwrap());
        let regions = case
            .request(&case.model(), "=?")
            .run()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (min, max) = (regions.min.unwrap(), regions.max.unwrap());
        for (extremum, pick) in [(&min, f64::min as fn(f64, f64) -> f64), (&max, f64::max)] {
            let there = of(case.values(&extremum.at), pick);
            assert!(
                near(there).intersection(extremum.value).is_some(),
                "seed {seed}: {there}, {extremum:?}, {case:?}"
            );
            let width = extremum.value.high() - extremum.value.low();
            assert!(
                extremum.stop.is_some() || extremum.value.is_point() || width <= 1e-3,
                "seed {seed}"
            );
            sharp += u64::from(extremum.stop.is_none());
        }
        for value in (0..60).flat_map(|_| case.values(&sample(random, &case.ranges))) {
            let all = min.value.hull(max.value);
            assert!(
                near(value).intersection(all).is_some(),
                "seed {seed}: {value} outside {all:?} of {case:?}"
            );
        }
    }
    assert!(2 * sharp > 3 * count, "{sharp} of twice {count}");
}

const PULSE: &str = "ctmc const double u = 1; const double v = 1; module m s : [0..3];
    [] s=0 -> u : (s'=1); [leak] s=1 -> 1 : (s'=3); [on] s=1 -> u*u/v : (s'=2); endmodule";

fn pulse(model: &Model) -> RegionsRequest<'_> {
    model.regions("P<=0.2 [ F<=2 s=3 ]").vary("u", 0.0, 8.0).vary("v", 0.01, 9.0).undecided(0.002)
}

#[test]
fn the_result_depends_on_neither_threads_nor_runner() {
    let (model, elsewhere) = (Model::parse(PULSE).unwrap(), Model::parse(PULSE).unwrap());
    let (here, worker) = (pulse(&model).run().unwrap(), pulse(&elsewhere).worker().unwrap());
    let remote = |jobs: &[Job]| {
        let solve = |job: &Job| {
            let job = serde_json::from_str(&serde_json::to_string(job).unwrap()).unwrap();
            Ok(serde_json::from_str(&serde_json::to_string(&worker.solve(&job)?).unwrap()).unwrap())
        };
        jobs.iter().map(solve).collect::<smc::Result<Vec<JobOutcome>>>()
    };
    assert!(here.effort.jobs > 4);
    assert_eq!(pulse(&model).runner(&remote).run().unwrap().map, here.map);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| pulse(&model).run()).unwrap().map, here.map);
    }
    let reversed = |jobs: &[Job]| jobs.iter().rev().map(|job| worker.solve(job)).collect();
    assert!(pulse(&model).runner(&reversed).run().is_err());
}

#[test]
fn a_stop_at_any_moment_leaves_a_true_map() {
    let model = Model::parse(PULSE).unwrap();
    let (whole, mut partial) = (pulse(&model).run().unwrap(), 0);
    for jobs in [0, 1, whole.effort.jobs as u64 / 2, whole.effort.jobs as u64 - 1] {
        let observer = move |progress: Progress| match progress.task != Task::Search
            || progress.done <= jobs
        {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let stopped: Regions = smc::observe(observer, || pulse(&model).run()).unwrap();
        let map = stopped.map.as_ref().unwrap();
        assert!(map.stop == Some(Stop::Cancelled) && stopped.warnings.len() == 1);
        for tile in map.tiles.iter().filter(|tile| tile.verdict != Verdict::Undecided).step_by(7) {
            let middle =
                Vec::from_iter(tile.ranges.iter().map(|range| range.low().midpoint(range.high())));
            assert!(
                [Verdict::Undecided, tile.verdict].contains(&whole.verdict_at(&middle).unwrap())
            );
        }
        partial += usize::from(map.shares[2] < 1.0);
    }
    assert!(partial >= 2, "{partial}");
}

/// P(F<=2 s=3) in [`PULSE`], with the factors `leak` and `on`.
fn leaked(u: f64, leak: f64, on: f64) -> f64 {
    let exit = leak + on * u * u;
    leak / exit * (1.0 - (exit * (-2.0 * u).exp() - u * (-2.0 * exit).exp()) / (exit - u))
}

#[test]
fn a_robust_repair_holds_throughout_and_costs_no_more_than_it_says() {
    let model = Model::parse(PULSE).unwrap();
    let request = || model.repair("P<=0.2 [ F<=2 s=3 ]").vary("u", 0.1, 4.0);
    let repair = request()
        .control("leak")
        .control(Control::from("on").max(3.0).cost(0.3))
        .gap(0.02)
        .run()
        .unwrap();
    let worst = |leak, on| {
        (0..=2000)
            .map(|step| leaked(0.1 + 3.9 * f64::from(step) / 2000.0, leak, on))
            .fold(0.0, f64::max)
    };
    assert_eq!(repair.outcome, Outcome::Repaired);
    assert!((0.1999..=0.2).contains(&worst(repair.factors["leak"], repair.factors["on"])));

    let least = repair.least_cost.unwrap();
    assert!(least <= repair.cost && repair.cost <= 1.02 * least, "{least} and {}", repair.cost);
    for step in 0..=100 {
        let on = 1.0 + f64::from(step) / 100.0 * (least / 0.3).sqrt();
        let leak = 1.0 - (least - 0.3 * (on - 1.0).powi(2)).max(0.0).sqrt();
        assert!(worst(leak, on) > 0.2, "{leak} and {on} cost just {least}");
    }
    // The present value of u needs less than its worst one.
    let floor =
        0.999 * model.repair("P<=0.2 [ F<=2 s=3 ]").control("leak").run().unwrap().factors["leak"];
    assert_eq!(
        request().control(Control::from("leak").min(floor)).run().unwrap().outcome,
        Outcome::Infeasible
    );
}
