//! Small random repair problems as PRISM text, and a reference that shares no code with the solvers.

use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use smc::layers::core::Chain;
use smc::layers::core::testing::trials;
use smc::ndarray::{Array1, Array2, Axis};
use smc::{Control, Model, Outcome, Repair, RepairRequest};

pub(crate) const ACTIONS: [&str; 3] = ["a", "b", "c"];

/// The reference is good to this.
pub(crate) const SLACK: f64 = 1e-11;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Within,
    Throughout,
    Between,
    Ever,
    LongRun,
    Earned,
}

#[derive(Debug, Clone)]
pub(crate) struct Problem {
    /// The name of each state. The first is initial, the second the goal, and the third is lost.
    pub(crate) names: Vec<usize>,
    /// Source, target, rate and action.
    pub(crate) moves: Vec<(usize, usize, f64, usize)>,
    pub(crate) kind: Kind,
    pub(crate) time: f64,
    pub(crate) is_upper: bool,
    pub(crate) bound: f64,
    pub(crate) floors: [f64; 3],
    pub(crate) ceilings: [f64; 3],
    pub(crate) weights: [f64; 3],
}

fn log_uniform(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..high.ln()).prop_map(f64::exp)
}

/// Problems that the original violates. The bound lies near a value that some factors give.
pub(crate) fn problems() -> impl Strategy<Value = Problem> {
    use Kind::*;
    let moves = prop::collection::vec(
        (0..60_usize, 0..60_usize, log_uniform(0.1, 20.0), 0..3_usize),
        2..10,
    );
    let kind =
        prop::sample::select(&[Within, Within, Within, Throughout, Between, Ever, LongRun, Earned]);
    let floors = prop::array::uniform3(prop::sample::select(&[0.0, 0.0, 0.01, 0.3]));
    let weights = prop::array::uniform3(prop::sample::select(&[1.0, 1.0, 0.2, 5.0]));
    let ceilings = prop::array::uniform3(prop::sample::select(&[1.0, 1.0, 3.0, 20.0]));
    let aim = (prop::array::uniform3((0.0..1.0_f64, any::<bool>())), 0.9..1.1);
    let parts = (3..6_usize, moves, kind, log_uniform(0.2, 5.0), (floors, ceilings), weights, aim);
    parts.prop_filter_map(
        "the bound must matter",
        |(states, moves, kind, time, (floors, ceilings), weights, (aim, jitter))| {
            let aim = [0, 1, 2].map(|action| match (aim[action], ceilings[action]) {
                ((share, true), ceiling @ 2.0..) => f64::powf(ceiling, share),
                ((share, _), _) => f64::powf(0.01, share),
            });
            // Each state is entered from an earlier one, so that all are built.
            let entering = (1..states)
                .zip(moves.iter().cycle())
                .map(|(to, &(from, _, rate, action))| (from % to, to, 1.7 * rate, action));
            let others = moves.iter().map(|&(from, to, rate, action)| {
                (to % states, from / 7 % states, rate, (action + from) % 3)
            });
            let moves = entering.chain(others).collect();
            let mut problem = Problem {
                names: (0..states).collect(),
                moves,
                kind,
                time,
                is_upper: true,
                bound: 0.0,
                floors,
                ceilings,
                weights,
            };
            let (before, bound) = (problem.value([1.0; 3]), jitter * problem.value(aim));
            (problem.is_upper, problem.bound) = (bound < before, bound);
            let is_clear = (1e-6..0.999).contains(&bound) && (bound / before).ln().abs() > 1e-3;
            (is_clear && (before - problem.value(aim)).abs() > 1e-6).then_some(problem)
        },
    )
}

/// Runs `law` on a seventh of the trials, since there are seven laws.
pub(crate) fn holds_for<S: Strategy>(
    inputs: S,
    law: impl Fn(S::Value) -> Result<(), TestCaseError>,
) {
    let cases = trials(280).div_ceil(7) as u32;
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_local_rejects: u32::MAX,
        max_shrink_iters: 200,
        ..Config::default()
    };
    TestRunner::new(config).run(&inputs, law).unwrap();
}

impl Problem {
    pub(crate) fn model(&self) -> Model {
        let name = |state: usize| self.names[state];
        let mut text = format!("ctmc module m s : [0..9] init {};\n", name(0));
        for &(from, to, rate, action) in &self.moves {
            writeln!(
                text,
                "[{}] s={} -> {rate:e} : (s'={});",
                ACTIONS[action],
                name(from),
                name(to)
            )
            .unwrap();
        }
        let (goal, lost, per_time) = (name(1), name(2), 1.0 / self.time);
        writeln!(text, r#"endmodule label "goal" = s={goal}; label "ok" = s!={lost}; rewards s={goal} : {per_time:e}; endrewards"#).unwrap();
        Model::parse(&text).unwrap()
    }

    pub(crate) fn property(&self) -> String {
        let (bound, time) =
            (format!("{}{:e}", if self.is_upper { "<=" } else { ">=" }, self.bound), self.time);
        match self.kind {
            Kind::Within => format!(r#"P{bound} [ "ok" U<={time:e} "goal" ]"#),
            Kind::Throughout => format!(r#"P{bound} [ G<={time:e} !"goal" ]"#),
            Kind::Between => format!(r#"P{bound} [ "ok" U[{time:e},{:e}] "goal" ]"#, 2.0 * time),
            Kind::Ever => format!(r#"P{bound} [ "ok" U "goal" ]"#),
            Kind::LongRun => format!(r#"S{bound} [ "goal" ]"#),
            Kind::Earned => format!("R{bound} [ C<={time:e} ]"),
        }
    }

    pub(crate) fn is_path_formula(&self) -> bool {
        !matches!(self.kind, Kind::LongRun | Kind::Earned)
    }

    /// The actions that some transition has.
    pub(crate) fn actions(&self) -> Vec<usize> {
        (0..3).filter(|&action| self.moves.iter().any(|each| each.3 == action)).collect()
    }

    pub(crate) fn request<'a>(&self, model: &'a Model, actions: &[usize]) -> RepairRequest<'a> {
        let control = |&action: &usize| {
            Control::action(ACTIONS[action])
                .min(self.floors[action])
                .max(self.ceilings[action])
                .cost(self.weights[action])
        };
        actions
            .iter()
            .map(control)
            .fold(model.repair(self.property()).states("init"), RepairRequest::control)
    }

    /// The repair through `actions`, or by the default method if there are none. It must be true.
    pub(crate) fn repair(&self, actions: &[usize]) -> Repair {
        let repair = self.request(&self.model(), actions).without_model().run().unwrap();
        let after = self.value_on(&repair.details().chain);
        assert!(
            !repair.is_success() || self.miss(after) <= SLACK,
            "a false repair: {after}\n{repair}"
        );
        // The few digits of the text must hold too.
        if repair.outcome == Outcome::Repaired && !actions.is_empty() {
            let mut factors = [1.0; 3];
            let rounded = actions.iter().zip(&repair.details().rounded);
            rounded.for_each(|(&action, &factor)| factors[action] = factor);
            assert!(self.miss(self.value(factors)) <= SLACK, "{factors:?}\n{repair}");
        }
        repair
    }

    /// How far `value` lies beyond the bound.
    pub(crate) fn miss(&self, value: f64) -> f64 {
        if self.is_upper { value - self.bound } else { self.bound - value }
    }

    /// The initial state's value with these factors on the actions.
    pub(crate) fn value(&self, factors: [f64; 3]) -> f64 {
        self.value_with(|index| factors[self.moves[index].3])
    }

    /// The initial state's value with a factor on each move.
    pub(crate) fn value_with(&self, factor: impl Fn(usize) -> f64) -> f64 {
        let mut rates = Array2::zeros([self.names.len(); 2]);
        self.moves
            .iter()
            .enumerate()
            .for_each(|(index, &(from, to, rate, _))| rates[[from, to]] += rate * factor(index));
        self.reference(rates)
    }

    /// The initial state's value on a chain whose states ascend by their names.
    pub(crate) fn value_on(&self, chain: &Chain) -> f64 {
        let mut states: Vec<usize> = (0..self.names.len()).collect();
        states.sort_by_key(|&state| self.names[state]);
        let mut rates = Array2::zeros([states.len(); 2]);
        for from in 0..states.len() {
            chain
                .rates()
                .row(from)
                .for_each(|(to, rate)| rates[[states[from], states[to]]] += rate);
        }
        self.reference(rates)
    }

    fn reference(&self, rates: Array2<f64>) -> f64 {
        let flow = |absorbing: &[usize], time: f64| {
            let mut rates = rates.clone();
            absorbing.iter().for_each(|&state| rates.row_mut(state).fill(0.0));
            transition_matrix(rates, time)
        };
        match self.kind {
            Kind::Within => flow(&[1, 2], self.time).0[[0, 1]],
            Kind::Throughout => 1.0 - flow(&[1], self.time).0[[0, 1]],
            Kind::Between => flow(&[2], self.time).0.dot(&flow(&[1, 2], self.time).0)[[0, 1]],
            Kind::Ever => flow(&[1, 2], 1e200).0[[0, 1]],
            Kind::LongRun => flow(&[], 1e200).0[[0, 1]],
            Kind::Earned => flow(&[], self.time).1[[0, 1]],
        }
    }
}

/// exp(Q · `time`) and its mean over that time, by doubling a very short time. Rows are kept at a
/// sum of 1 and nothing cancels, so even the long run is accurate.
fn transition_matrix(mut rates: Array2<f64>, time: f64) -> (Array2<f64>, Array2<f64>) {
    rates.diag_mut().fill(0.0);
    let exits: Array1<f64> = rates.sum_axis(Axis(1));
    let doublings =
        (time * exits.fold(1.0, |most: f64, &exit| most.max(exit))).log2().ceil().max(0.0) + 45.0;
    let generator = (rates - Array2::from_diag(&exits)) * (time / doublings.exp2());
    let identity = Array2::eye(exits.len());
    let (mut matrix, mut mean) = (&identity + &generator, &identity + &generator / 2.0);
    for _ in 0..doublings as usize {
        mean = (&mean + matrix.dot(&mean)) / 2.0;
        matrix = matrix.dot(&matrix);
        matrix = &matrix / &matrix.sum_axis(Axis(1)).insert_axis(Axis(1));
    }
    (matrix, mean)
}
