//! Chains that are aimed at the premises of shortcuts. Random chains hardly ever strain those.

use super::Random;
use crate::{Chain, StateSet};

/// A kind of chain that some shortcut could get wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Phases in a row at nearly one rate: terms keep their shape for long, and then vanish.
    Erlang,
    /// A timer beside a part that fails and is mended.
    Timer,
    /// A long walk with drift: a narrow front travels over many panels.
    Front,
    /// A cycle with a slow way out: its eigenvalues lie near a circle.
    Cycle,
    /// Fast mixing and rare failure, over a very long time.
    TwoScales,
    /// Two groups that mix quickly, and that only slow transitions join.
    NearlySplit,
    /// Values far below the tolerance, down to where doubles end.
    Underflow,
    /// Equal machines, of which one may differ in its last digits or by much.
    Symmetric,
}

/// A chain, the states to reach in it, and a time that strains its family.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Case {
    /// The chain.
    pub chain: Chain,
    /// Its last state.
    pub goal: StateSet,
    /// The time.
    pub time: f64,
}

type Triples = Vec<(usize, usize, f64)>;

impl Family {
    /// All of them.
    pub const ALL: [Self; 8] = [
        Self::Erlang,
        Self::Timer,
        Self::Front,
        Self::Cycle,
        Self::TwoScales,
        Self::NearlySplit,
        Self::Underflow,
        Self::Symmetric,
    ];

    /// A member, in a random unit of time.
    pub fn case(self, random: &mut Random) -> Case {
        let (mut triples, time) = match self {
            Self::Erlang => erlang(random),
            Self::Timer => timer(random),
            Self::Front => front(random),
            Self::Cycle => cycle(random),
            Self::TwoScales => groups(random, 1),
            Self::NearlySplit => groups(random, 2),
            Self::Underflow => underflow(random),
            Self::Symmetric => machines(random),
        };
        let unit = if random.below(2) == 0 { 1.0 } else { random.log_uniform(1e-6, 1e6) };
        triples.iter_mut().for_each(|(_, _, rate)| *rate *= unit);
        let last = triples.iter().map(|&(_, target, _)| target).max().unwrap_or(0);
        let chain = Chain::from_triples(last + 1, &triples).expect("the rates are positive");
        Case { chain, goal: StateSet::from_states(last + 1, [last]), time: time / unit }
    }
}

fn size(random: &mut Random, least: f64, most: f64) -> usize {
    random.log_uniform(least, most) as usize
}

fn erlang(random: &mut Random) -> (Triples, f64) {
    let phases = size(random, 30.0, 600.0);
    let mut triples: Triples = (0..phases).map(|phase| (phase, phase + 1, 1.0)).collect();
    triples[random.below(phases)].2 += random.log_uniform(1e-9, 3.0);
    (triples, phases as f64 * random.log_uniform(0.7, 3.0))
}

fn timer(random: &mut Random) -> (Triples, f64) {
    let phases = size(random, 10.0, 300.0);
    let (fail, mend) = (random.log_uniform(1e-5, 1e-2), random.log_uniform(1e-3, 1.0));
    let moves = |phase: usize| {
        let (up, down, end) = (2 * phase, 2 * phase + 1, 2 * phases);
        [(up, down, fail), (down, up, mend), (up, up + 2, 1.0), (down, end.min(down + 2), 1.0)]
    };
    ((0..phases).flat_map(moves).collect(), phases as f64 * random.log_uniform(0.8, 2.5))
}

fn front(random: &mut Random) -> (Triples, f64) {
    let length =
        if random.below(4) == 0 { size(random, 1100.0, 1600.0) } else { size(random, 20.0, 200.0) };
    let back = random.log_uniform(1e-3, 0.5);
    let moves = |place: usize| [(place, place + 1, 1.0), (place, place.saturating_sub(1), back)];
    ((0..length).flat_map(moves).collect(), length.min(200) as f64 * random.log_uniform(0.2, 2.0))
}

fn cycle(random: &mut Random) -> (Triples, f64) {
    let (length, wobble) = (size(random, 2.0, 60.0), random.log_uniform(1e-12, 0.1));
    let step = |state: usize| (state, (state + 1) % length, 1.0 + wobble * random.unit());
    let mut triples: Triples = (0..length).map(step).collect();
    triples.push((0, length, random.log_uniform(1e-7, 0.1)));
    (triples, random.log_uniform(50.0, if length <= 10 { 1e7 } else { 4e3 }))
}

/// `count` groups in a row, each of which mixes quickly and is left slowly.
fn groups(random: &mut Random, count: usize) -> (Triples, f64) {
    let (members, slow) = (2 + random.below(4), random.log_uniform(1e-11, 1e-2));
    let mut triples = Triples::new();
    for first in (0..count).map(|group| group * members) {
        for member in 0..members {
            for next in [(member + 1) % members, random.below(members)] {
                triples.push((first + member, first + next, random.log_uniform(0.02, 1.0)));
            }
        }
        triples.push((
            first + random.below(members),
            first + members,
            slow * (0.5 + random.unit()),
        ));
        triples.push((first, first.saturating_sub(1), slow));
    }
    (triples, random.log_uniform(0.01, 30.0) / slow)
}

fn underflow(random: &mut Random) -> (Triples, f64) {
    let (length, up) = (size(random, 1.0, 11.0), random.log_uniform(1e-60, 1e3));
    let moves = |level: usize| [(level, level + 1, up), (level, level.saturating_sub(1), 1.0)];
    ((0..length).flat_map(moves).collect(), random.log_uniform(1e-3, 1e4))
}

fn machines(random: &mut Random) -> (Triples, f64) {
    let (count, fail) = (2 + random.below(5), random.log_uniform(0.01, 1.0));
    let odd = [1.0, 1.0, 1.0 + f64::EPSILON, 1.5][random.below(4)];
    let flips = |state: usize| {
        (0..count).map(move |bit| {
            let rate = if state >> bit & 1 == 1 { 1.0 } else { fail };
            (state, state ^ 1 << bit, if bit == 0 { odd * rate } else { rate })
        })
    };
    ((0..1 << count).flat_map(flips).collect(), random.log_uniform(1.0, 200.0))
}
