//! Bounds one quantity over one box: by a series, and by envelopes where that is not enough.

use smc_core::{Axes, Enclosure, ParametricChain, Series, StateSet};
use transient::{Extreme, Resolution};

use crate::envelope::{self, Envelope};
use crate::error::Result;
use crate::fit::{Allowance, Over, fit};
use crate::job::Job;
use crate::plan::{Plan, Support, possible};
use crate::quantity::Quantity;

/// The steps that an envelope cuts time into, at least.
const ENVELOPE_STEPS: f64 = 200.0;

/// What a job costs besides its numerics, in multiplications: once, and for each transition.
const OVERHEAD: (f64, f64) = (1e5, 100.0);

/// This many multiplications take milliseconds, so no accuracy is given up to save some of them.
const CHEAP: f64 = 2e7;

pub(crate) struct Bounds {
    /// Holds the quantity throughout the box.
    pub(crate) value: Enclosure,
    /// At each point, the quantity is the worst of these, if there are any.
    pub(crate) series: Vec<Series>,
    pub(crate) work: f64,
}

/// The states of a quantity that a plan works out, and the value of the others, if there are any.
struct Scope<'a> {
    quantity: &'a Quantity,
    states: StateSet,
    beyond: Option<Enclosure>,
}

impl Scope<'_> {
    /// The range of the quantity, given that of each state that is worked out.
    fn worst(&self, ranges: impl Iterator<Item = Enclosure>) -> Enclosure {
        ranges.chain(self.beyond).reduce(|a, b| self.quantity.worse(a, b)).unwrap_or(Enclosure::ALL)
    }
}

impl Bounds {
    /// Tries a series of `sizes`, if those are given. `zero_counts` is as for [`Support`].
    pub(crate) fn of(
        chain: &ParametricChain,
        quantity: &Quantity,
        rates: &[(Series, Enclosure)],
        (sizes, zero_counts): (Option<Axes>, bool),
        job: &Job,
    ) -> Result<Self> {
        let ranges: Vec<_> = rates.iter().map(|rate| rate.1).collect();
        let table: Vec<_> = ranges.iter().map(|rate| rate.high()).collect();
        let fastest = chain.rates(&table);
        let work = OVERHEAD.0 + OVERHEAD.1 * fastest.graph().transitions() as f64;
        let mut bounds = Self { value: possible(&quantity.question), series: Vec::new(), work };
        let support = Support::new(fastest, &ranges, zero_counts);
        let Some(plan) = Plan::new(chain.original(), &quantity.question, &support) else {
            return Ok(bounds);
        };
        let states = &quantity.scope - &plan.unbounded.0;
        let scope = Scope {
            quantity,
            beyond: (states != quantity.scope).then_some(plan.unbounded.1),
            states,
        };
        bounds.narrow(scope.worst(scope.states.iter().map(|_| bounds.value)));

        if let Some(sizes) = sizes.filter(|_| !bounds.value.is_point()) {
            let (negligible, work) = (job.negligible.0, job.allowed[0].0);
            let allowed =
                Allowance { negligible, spare: job.spare.0.max(negligible), cheap: CHEAP, work };
            bounds.by_series(&Over::new(chain, (rates, fastest), sizes, allowed), &plan, &scope);
        }
        let resolution = Resolution { steps: ENVELOPE_STEPS, work: job.allowed[1].0 };
        for extreme in bounds.sides(job) {
            if bounds.value.is_point()
                || !(bounds.value.contains(job.threshold.0) || job.threshold.0.is_nan())
            {
                break;
            } else if let Some(found) =
                envelope::of_plan(chain, &plan, &ranges, extreme, resolution)?
            {
                bounds.by_envelope(&found, extreme, &scope);
            }
        }
        Ok(bounds)
    }

    /// Two proofs cannot disagree, unless the box has no point that counts.
    fn narrow(&mut self, range: Enclosure) {
        self.value = self.value.intersection(range).unwrap_or(self.value);
    }

    fn by_series(&mut self, over: &Over<'_>, plan: &Plan<'_>, scope: &Scope<'_>) {
        if let Some(found) = fit(over, plan, &scope.states) {
            let series = scope.quantity.candidates(found.collect());
            self.narrow(scope.worst(series.iter().map(Series::range)));
            // They must stand for every state, and one that may be anything has none.
            if series.iter().all(|series| series.error().is_finite())
                && scope.beyond.is_none_or(Enclosure::is_point)
            {
                self.series = series;
            }
        }
        self.work += over.work.get();
    }

    /// The envelopes that are worth a try, the one that is likelier to settle the job first.
    fn sides(&self, job: &Job) -> Vec<Extreme> {
        // They add little to a series that varies by more than its error.
        let is_sharp =
            |series: &Series| series.range().radius(series.mean()) > 2.0 * series.error();
        let is_sharp = !self.series.is_empty() && self.series.iter().all(is_sharp);
        let sides = [Extreme::Least, Extreme::Greatest].into_iter().zip(job.sides);
        let mut sides = Vec::from_iter(sides.filter(|side| side.1 && !is_sharp).map(|side| side.0));
        if self.series.first().is_none_or(|series| series.mean() < job.threshold.0) {
            sides.reverse();
        }
        sides
    }

    fn by_envelope(&mut self, found: &Envelope, extreme: Extreme, scope: &Scope<'_>) {
        let bound = scope.worst(scope.states.iter().map(|state| found.estimate.enclosure(state)));
        self.narrow(match extreme {
            Extreme::Least => Enclosure::between(bound.low(), f64::INFINITY),
            Extreme::Greatest => Enclosure::between(f64::NEG_INFINITY, bound.high()),
        });
        self.work += found.work;
    }
}
