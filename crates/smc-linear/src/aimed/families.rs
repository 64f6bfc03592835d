//! Chains that are hard for one method or another.

use smc_core::testing::Random;

pub(super) type Triples = Vec<(usize, usize, f64)>;

fn walk(states: usize, mut rates: impl FnMut(usize) -> (f64, f64)) -> Triples {
    let step = |s: usize| {
        let (up, down) = rates(s);
        [(s, s + 1, up), (s + 1, s, down)]
    };
    (0..states - 1).flat_map(step).collect()
}

/// A ring through `states` with a random chord from each.
fn ring(random: &mut Random, states: std::ops::Range<usize>, spread: f64) -> Triples {
    let (first, count) = (states.start, states.len());
    let ways = |s: usize| {
        let targets = [(s + 1 - first) % count, random.below(count)];
        targets.map(|to| (s, first + to, random.log_uniform(1.0 / spread, spread)))
    };
    states.flat_map(ways).collect()
}

/// A queue, long now and then, whose far end may be 1e-1000 times as likely as the near one.
pub(super) fn queue(random: &mut Random) -> Triples {
    let (up, down) = (random.log_uniform(1e-2, 1e2), random.log_uniform(0.5, 2.0));
    walk(random.log_uniform(2.0, 400.0) as usize, |_| (up, down))
}

/// Phases in a row, each of which may be cut short. The last may start the first again.
pub(super) fn erlang(random: &mut Random) -> Triples {
    let phases = random.log_uniform(2.0, 300.0) as usize;
    let (rate, loss) = (random.log_uniform(1e-3, 1e3), random.log_uniform(1e-9, 1e2));
    let lost = [0, phases + 1][random.below(2)];
    let ways = (0..phases).flat_map(|s| [(s, s + 1, rate), (s, lost, loss)]);
    ways.chain((random.below(2) == 0).then_some((phases, 0, rate))).collect()
}

/// A narrow strip along which the chain drifts, with the drift turning at one place.
pub(super) fn front(random: &mut Random) -> Triples {
    let (length, width, drift) =
        (3 + random.below(14), 2 + random.below(2), random.log_uniform(1.0, 1e3));
    let turn = random.below(2 * length);
    let along = walk(length, |x| if x < turn { (1.0, drift) } else { (drift, 1.0) });
    let lanes = (0..width)
        .flat_map(|y| along.iter().map(move |&(a, b, r)| (a * width + y, b * width + y, r)));
    let across = (0..length * width).map(|s| (s, s / width * width + (s + 1) % width, 0.7));
    lanes.chain(across).collect()
}

/// A cycle at one rate, with a few faint shortcuts: its eigenvalues lie near a circle.
pub(super) fn cycle(random: &mut Random) -> Triples {
    let states = 2 + random.below(60);
    let mut triples: Triples = (0..states).map(|s| (s, (s + 1) % states, 3.0)).collect();
    for _ in 0..random.below(4) {
        triples.push((random.below(states), random.below(states), random.log_uniform(1e-14, 1e-2)));
    }
    triples
}

/// Two independent walks, one of them up to 1e15 times slower.
pub(super) fn two_time_scales(random: &mut Random) -> Triples {
    let (side, slow) = (2 + random.below(5), random.log_uniform(1e-15, 1e-2));
    let [first, second] = [1.0, slow].map(|scale| {
        walk(side, |_| {
            (scale * random.log_uniform(0.1, 10.0), scale * random.log_uniform(0.1, 10.0))
        })
    });
    let at = |k: usize| {
        let fast = first.iter().map(move |&(a, b, rate)| (k * side + a, k * side + b, rate));
        fast.chain(second.iter().map(move |&(a, b, rate)| (a * side + k, b * side + k, rate)))
    };
    (0..side).flat_map(at).collect()
}

/// Rings joined by slow transitions, some through one more state that quickly goes either way.
pub(super) fn nearly_split(random: &mut Random) -> Triples {
    let (rings, size) = (2 + random.below(4), 3 + random.below(6));
    let mut triples = Vec::new();
    for first in (0..rings).map(|ring| ring * size) {
        let gate = first + size - 1;
        triples.extend(ring(random, first..gate, 3.0));
        for to in [gate, random.below(rings * size)] {
            triples.push((first + random.below(size - 1), to, random.log_uniform(1e-12, 1e-3)));
        }
        triples.extend([(gate, first, 2.0), (gate, (gate + 1) % (rings * size), 1.0)]);
    }
    triples
}

/// Rings and lone states, of which some lead to later ones and the others are never left.
pub(super) fn several_bottoms(random: &mut Random) -> Triples {
    let (parts, size) = (3 + random.below(6), 1 + random.below(5));
    let mut triples = Vec::new();
    for first in (0..parts).map(|part| part * size) {
        triples.extend(ring(random, first..first + size, 1e3));
        for _ in 0..[0, 1, 3][random.below(3)] {
            let to = first + random.below(parts * size - first);
            triples.push((first + random.below(size), to, random.log_uniform(1e-9, 1e3)));
        }
    }
    triples
}

/// Another family in a unit of time so extreme that products of rates and values underflow, and
/// with some rates far below the rest.
pub(super) fn underflowing(random: &mut Random) -> Triples {
    let mut triples = [several_bottoms, nearly_split, front][random.below(3)](random);
    let unit = 10_f64.powf([-290.0, -150.0, 0.0, 250.0][random.below(4)] * random.unit().sqrt());
    let faint = random.unit() / 3.0;
    for (_, _, rate) in &mut triples {
        let scale = if random.unit() < faint { random.log_uniform(1e-200, 1e-20) } else { 1.0 };
        *rate = (*rate * unit * scale).max(1e-310);
    }
    triples
}
