//! Each writer, on seeded random chains with all that its format can hold.

use fastrand::Rng;
use smc_core::{Chain, Layout, Origin, Rewards, StateSet, TransitionsBuilder, Valuations};
use smc_io::{Dialect, WriteOptions};

use crate::{Folder, contents, load};

/// What transitions share a reward.
#[derive(Clone, Copy, PartialEq)]
enum Shared {
    Nothing,
    Action,
    Source,
}

#[derive(Clone, Copy)]
struct Holds {
    actions: bool,
    parallel: bool,
    labels: bool,
    rewards: Option<Shared>,
    reward_names: bool,
    /// Whether every state must be reachable and the only variable must ascend.
    is_built: bool,
}

const ALL: Holds = Holds {
    actions: true,
    parallel: true,
    labels: true,
    rewards: Some(Shared::Nothing),
    reward_names: true,
    is_built: false,
};

fn number(rng: &mut Rng) -> f64 {
    match rng.u8(..4) {
        0 => f64::from(rng.u32(1..)),
        1 => f64::from(rng.u32(1..100_000)) / 1000.0,
        _ => (rng.f64() + 0.1) * 10_f64.powi(rng.i32(-100..100)),
    }
}

fn random_chain(rng: &mut Rng, holds: Holds) -> Chain {
    let states = rng.usize(1..80);
    let mut pairs: Vec<_> =
        (0..rng.usize(..3 * states)).map(|_| (rng.usize(..states), rng.usize(..states))).collect();
    pairs.extend((1..states).filter(|_| holds.is_built).map(|state| (rng.usize(..state), state)));
    if !holds.parallel {
        pairs.sort_unstable();
        pairs.dedup();
    }
    let mut builder = TransitionsBuilder::default();
    for (source, target) in pairs {
        let action = [None, Some("go"), Some("Stop_2")][rng.usize(..3)].filter(|_| holds.actions);
        let origin = builder.origin(Origin::new(action.map(str::to_owned), Vec::new()));
        builder.push(source, target, number(rng), origin).unwrap();
    }
    let (transitions, deadlocks) = builder.finish(states).unwrap();
    let mut initial = StateSet::from_fn(states, |_| holds.labels && rng.u8(..30) == 0);
    initial.insert(if holds.is_built { 0 } else { rng.usize(..states) });
    let mut chain = Chain::new(transitions, initial, deadlocks).unwrap();
    if holds.labels {
        for name in ["up", "Down"] {
            chain
                .set_label(name, StateSet::from_fn(states, |state| rng.bool() || state == 0))
                .unwrap();
        }
        chain.set_valuations(valuations(rng, states, holds.is_built)).unwrap();
    }
    for (position, shared) in
        std::iter::repeat_n(holds.rewards, rng.usize(..4)).flatten().enumerate()
    {
        let by_state = rng.bool().then(|| {
            (0..states)
                .map(|_| number(rng) * f64::from(rng.i8(-1..=1)))
                .map(|reward| reward + 0.0)
                .collect()
        });
        let by_transition = rng.bool().then(|| transition_rewards(&chain, shared, rng.u64(..1000)));
        let name = holds.reward_names.then(|| format!("{}{position}", ["z", "Cost"][position % 2]));
        chain.add_rewards(Rewards::new(name, by_state, by_transition)).unwrap();
    }
    chain
}

fn valuations(rng: &mut Rng, states: usize, ascends: bool) -> Valuations {
    let mut layout = Layout::default();
    layout.push_int("n", -100..=200);
    if !ascends {
        layout.push_bool("b");
        layout.push_int("wide", i32::MIN..=i32::MAX);
    }
    let mut packed = vec![0; states];
    for (state, word) in packed.chunks_mut(1).enumerate() {
        for variable in layout.variables() {
            variable.write(
                word,
                if ascends { 3 * state as i32 - 100 } else { rng.i32(variable.range()) },
            );
        }
    }
    Valuations::new(layout, packed).unwrap()
}

fn transition_rewards(chain: &Chain, shared: Shared, seed: u64) -> Vec<f64> {
    let row = |state: usize| {
        chain.graph().row(state).map(move |transition| {
            let group = match shared {
                Shared::Nothing => transition,
                Shared::Action => chain.origin_id(transition).0 as usize,
                Shared::Source => 0,
            };
            let reward = number(&mut Rng::with_seed(seed + 1000 * (state + 1000 * group) as u64));
            if chain.deadlocks().contains(state) { 0.0 } else { reward }
        })
    };
    (0..chain.states()).flat_map(row).collect()
}

/// One folder serves all seeds, so files left from the last chain would show.
fn survives(name: &str, dialect: Dialect, holds: Holds) {
    let folder = Folder::new();
    for seed in 0..60 {
        let chain = random_chain(&mut Rng::with_seed(seed), holds);
        let written =
            smc_io::write(&chain, &folder.path(name), &WriteOptions::default().dialect(dialect))
                .unwrap();
        let is_no_loss =
            |text: &str| text.ends_with("is removed") || text.starts_with("Storm drops");
        assert!(
            written.warnings.iter().all(|warning| is_no_loss(warning.message())),
            "{:?}",
            written.warnings
        );
        assert_eq!(contents(&load(&folder.path(name)).unwrap()), contents(&chain), "seed {seed}");
    }
}

#[test]
fn prism_explicit() {
    survives("m.tra", Dialect::Prism, Holds { parallel: false, ..ALL });
    survives("m.tra", Dialect::Prism, Holds { rewards: None, ..ALL });
}

#[test]
fn storm_explicit() {
    survives(
        "m.TRA",
        Dialect::Storm,
        Holds { actions: false, parallel: false, reward_names: false, ..ALL },
    );
}

#[test]
fn mrmc_explicit() {
    survives(
        "m.tra",
        Dialect::Mrmc,
        Holds { actions: false, parallel: false, rewards: None, ..ALL },
    );
}

#[test]
fn drn() {
    survives(
        "m.drn",
        Dialect::Prism,
        Holds { actions: false, rewards: Some(Shared::Source), ..ALL },
    );
}

#[test]
fn umb() {
    survives("m.umb", Dialect::Prism, Holds { parallel: false, ..ALL });
    survives("m.umb", Dialect::Storm, ALL);
    survives("m.umb", Dialect::Storm, Holds { reward_names: false, actions: false, ..ALL });
}

#[test]
fn flat_module() {
    survives(
        "m.sm",
        Dialect::Prism,
        Holds { rewards: Some(Shared::Action), is_built: true, ..ALL },
    );
}

#[test]
fn edge_lists() {
    for name in ["m.csv", "m.tsv"] {
        survives(name, Dialect::Prism, Holds { labels: false, rewards: None, ..ALL });
    }
}
