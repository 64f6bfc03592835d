//! Questions that weight one distribution, so that a pass forwards from one state answers them all.
//!
//! That pass can neither lump nor prune, so it runs only once a pass backwards has shown that the
//! others would take longer.

use std::borrow::Cow;
use std::collections::BTreeMap;

use smc_core::{DoubleDouble, Enclosure, ErrorBound, ROUNDOFF, StateSet};
use transient::Measure;

use crate::question::{Accumulation, Question};
use crate::solve::Solver;

/// The pass takes some 30 bytes for each transition, which a larger chain may not have to spare.
const MOST_TRANSITIONS: usize = 50_000_000;

/// Preparing it takes as long as this many products.
const PREPARATION: f64 = 200.0;

/// The share of epsilon that it aims at. Further digits cost few steps, and small values need them.
const TOLERANCE_SHARE: f64 = 1e-4;

/// A question's value and error in one state, by the bits of each time.
pub(crate) type Timeline = BTreeMap<u64, (f64, f64)>;

/// What `question` weights, if no path ends before its time.
pub(crate) fn measure(question: &Question) -> Option<Measure> {
    match question {
        Question::Reward(_, Accumulation::UpTo(_)) => Some(Measure::UpTo),
        Question::Reward(_, Accumulation::At(_)) => Some(Measure::At),
        Question::Until(until) if until.time.lower == until.time.upper => {
            (until.left.count() == until.left.universe()).then_some(Measure::At)
        }
        _ => None,
    }
}

impl<'a> Solver<'a> {
    /// The answers to `questions` of one `measure` in `state`, at all `times`, if that takes under so
    /// many `multiplications`.
    pub(crate) fn forward(
        &mut self,
        questions: &[&Question],
        state: usize,
        (measure, times): (Measure, &[f64]),
        (epsilon, multiplications): (f64, f64),
    ) -> Option<Vec<Timeline>> {
        let (rates, graph) = (self.chain.rates(), self.chain.graph());
        let fastest = (0..graph.states()).map(|state| rates.exit_rate(state)).fold(0.0, f64::max);
        let steps = times
            .iter()
            .scan(0.0, |now, &time| Some(fastest * (time - std::mem::replace(now, time))));
        let products: f64 = steps.map(|steps| steps + 9.0 * steps.sqrt()).sum();
        let work = (PREPARATION + products) * (graph.transitions() + graph.states()) as f64;
        if work > multiplications || graph.transitions() > MOST_TRANSITIONS {
            return None;
        }
        let weights: Vec<_> =
            questions.iter().map(|question| self.weights(question)).collect::<Option<_>>()?;
        let most: Vec<_> =
            weights.iter().map(|weights| weights.iter().copied().fold(0.0, f64::max)).collect();
        let tolerance = TOLERANCE_SHARE * epsilon / most.iter().copied().fold(1.0, f64::max);

        let mut timelines = vec![Timeline::new(); questions.len()];
        let initial = StateSet::from_states(graph.states(), [state]).indicator();
        let options = &self.settings.transient;
        let weigh = |index: usize, masses: &[f64], bound: ErrorBound| {
            // The last part is for the weights, the products and their sum.
            let share = Enclosure::point(bound.relative()) + Enclosure::point(8.0 * ROUNDOFF);
            for ((timeline, weights), &most) in timelines.iter_mut().zip(&weights).zip(&most) {
                let (value, size) = dot(masses, weights);
                let error = Enclosure::point(bound.absolute()) * Enclosure::point(most)
                    + share * Enclosure::point(size) * Enclosure::around(1.0, 1e-6);
                timeline.insert(times[index].to_bits(), (value, error.high() + f64::MIN_POSITIVE));
            }
            Ok(())
        };
        transient::forward(rates, &initial, (measure, times), tolerance, options, weigh).ok()?;
        self.effort.record_method("forward pass");
        self.effort.multiplications += work as u64;
        Some(timelines)
    }

    fn weights(&self, question: &Question) -> Option<Cow<'a, [f64]>> {
        match question {
            Question::Reward(earnings, how) => self.earned(*earnings, how).ok(),
            Question::Until(until) => Some(until.reached().indicator().into()),
            _ => None,
        }
    }
}

/// Σ mass · weight, and the same sum of magnitudes. No weight is negative.
fn dot(masses: &[f64], weights: &[f64]) -> (f64, f64) {
    let terms = masses.iter().zip(weights).map(|(mass, weight)| mass * weight);
    let add = |(sum, size): (DoubleDouble, f64), term: f64| (sum + term.into(), size + term.abs());
    let (sum, size) = terms.fold(Default::default(), add);
    (sum.round(), size)
}
