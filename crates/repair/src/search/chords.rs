//! Encloses the worst value at a factor, from the evaluations on either side of it.
//!
//! Let X be the integral, along a path, of the rates that a factor x scales. The path takes none of
//! those transitions with the probability exp(−xX). If taking one settles the formula the wrong way,
//! the chance U of that outcome is a sum of constants and of terms 1 − exp(−xX). So in each state U is
//! concave, and U/x is convex: U lies above its chord, and U/x below its own.

use smc_core::{Enclosure, Estimate, StateSet};

use crate::bound::{Bound, Score};

/// The last evaluation that met the bound, and the last that did not.
pub(super) struct Chords {
    bound: Bound,
    /// The worst state where the bound was missed.
    watched: usize,
    missed: End,
    met: Option<End>,
}

#[derive(Clone, Copy)]
struct End {
    factor: f64,
    /// From the least U of the watched state to the greatest of any.
    chance: Enclosure,
}

impl Chords {
    /// Starts from `values` at the factor 1, where `worst` misses the bound.
    pub(super) fn new(bound: Bound, values: &Estimate, worst: usize) -> Self {
        let missed = End { factor: 1.0, chance: badness(bound, values.enclosure(worst)) };
        Self { bound, watched: worst, missed, met: None }
    }

    /// Takes in the `values` at `factor`, and gives the score of `states`.
    pub(super) fn add(&mut self, factor: f64, values: &Estimate, states: &StateSet) -> Score {
        let Some(worst) = self.bound.worst(values, states) else { return Score::best() };
        let (score, bound) = (self.bound.score_of(values, worst), self.bound);
        let chance = |state| badness(bound, values.enclosure(state));
        if score.is_met() {
            self.met = Some(End { factor, chance: chance(worst).hull(chance(self.watched)) });
        } else {
            self.met.take_if(|_| worst != self.watched);
            (self.watched, self.missed) = (worst, End { factor, chance: chance(worst) });
        }
        score
    }

    /// The score at `factor`, if the chords decide it and leave a range of at most `width`.
    pub(super) fn score(&self, factor: f64, width: f64) -> Option<Score> {
        let ends = [self.met.filter(|met| met.factor < factor)?, self.missed];
        let (x, [from, to]) =
            (Enclosure::point(factor), ends.map(|end| Enclosure::point(end.factor)));
        let chord =
            |[first, last]: [Enclosure; 2]| (first * (to - x) + last * (x - from)) / (to - from);
        let least = chord(ends.map(|end| end.chance)).low();
        let most = (x * chord([ends[0].chance / from, ends[1].chance / to])).high();
        let score =
            Score::within(self.bound.excesses(badness(self.bound, Enclosure::new(least, most)?)));
        let is_sharp = !score.is_open() && score.high() - score.low() <= width;
        (factor < self.missed.factor && is_sharp).then_some(score)
    }
}

/// Turns values into the chances of the outcome that the bound limits, or back.
fn badness(bound: Bound, values: Enclosure) -> Enclosure {
    if bound.is_upper() { values } else { Enclosure::ONE - values }
}
