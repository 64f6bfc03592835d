//! An until formula at any rates: its values and their derivatives.

use smc_core::{Estimate, ParametricChain, StateSet};
use smc_linear::Tolerance;
use smc_regions::Stages;
use transient::{Accuracy, Options, Problem, Solution, System};

use super::slopes::{Slopes, Sum};
use crate::budget::{LINEAR, Tally};
use crate::error::Result;

/// What will be asked, which decides how much preparation pays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Needs {
    OneValue,
    Values,
    /// Values, and derivatives by the factors.
    Gradients,
    TransitionGradients,
}

/// Solves one until formula at any rates.
pub(super) struct Path<'a> {
    parametric: &'a ParametricChain,
    stages: &'a Stages,
    /// The states whose chance of arriving is computed.
    pub(super) arriving: StateSet,
    needs: Needs,
    options: Options,
    tally: &'a Tally,
    /// The arrival stage, once it has been needed, if it is bounded in time.
    system: Option<System>,
}

impl<'a> Path<'a> {
    pub(super) fn new(
        parametric: &'a ParametricChain,
        stages: &'a Stages,
        needs: Needs,
        options: Options,
        tally: &'a Tally,
    ) -> Self {
        Self {
            parametric,
            stages,
            arriving: stages.arriving.clone(),
            needs,
            options,
            tally,
            system: None,
        }
    }

    pub(super) fn values(&mut self, table: &[f64], tolerance: f64) -> Result<Estimate> {
        if self.stages.wait() == 0.0 {
            return self.arrival(table, tolerance);
        }
        let (arrival, accuracy) =
            (self.arrival(table, tolerance / 2.0)?, Accuracy::new(tolerance / 2.0));
        let solution =
            self.waiting(table, &arrival)?.solve(table, self.stages.wait(), &accuracy)?;
        Ok(self.counted(solution).after(arrival.bound()))
    }

    /// Adds the derivatives of a sum of its values.
    pub(super) fn add_slopes(
        &mut self,
        table: &[f64],
        Sum { weights, size, precision, .. }: Sum<'_>,
        slopes: &mut Slopes<'_>,
    ) -> Result<()> {
        let (rates, stages) = (self.parametric.rates(table), self.stages);
        let needs_arrival = stages.wait() > 0.0 || stages.span().is_infinite();
        let arrival =
            needs_arrival.then(|| self.arrival(table, size * precision / 100.0)).transpose()?;
        let mut weights = weights.to_vec();
        if let Some(arrival) = arrival.as_ref().filter(|_| stages.wait() > 0.0) {
            let sensitivity = self.waiting(table, arrival)?.sensitivity(
                table,
                stages.wait(),
                &weights,
                size,
                precision,
            )?;
            slopes.add_timed(rates, &stages.until.left, &sensitivity);
            weights = sensitivity.by_start;
        }
        if let Some(Estimate { values, .. }) = arrival.filter(|_| stages.span().is_infinite()) {
            slopes.add_untimed(rates, &self.arriving, &weights, &values)?;
        } else if !self.arriving.is_empty() {
            let sensitivity =
                self.system(table)?.sensitivity(table, stages.span(), &weights, size, precision)?;
            slopes.add_timed(rates, &self.arriving, &sensitivity);
        }
        Ok(())
    }

    fn arrival(&mut self, table: &[f64], tolerance: f64) -> Result<Estimate> {
        let Stages { until, .. } = self.stages;
        let span = self.stages.span();
        if span.is_infinite() {
            self.tally.add(LINEAR, 0, self.parametric.original().graph().transitions());
            let solve = if until.complemented { smc_linear::not_until } else { smc_linear::until };
            return Ok(solve(
                self.parametric.rates(table),
                &until.left,
                &until.right,
                Tolerance::new(tolerance, 0.0),
            )?);
        }
        let solution = self.system(table)?.solve(table, span, &Accuracy::new(tolerance))?;
        Ok(self.counted(solution))
    }

    fn system(&mut self, table: &[f64]) -> Result<&mut System> {
        if let Some(system) = self.system.take() {
            return Ok(self.system.insert(system));
        }
        let start = self.stages.ones.indicator();
        let problem = Problem::new(self.parametric.rates(table), &self.arriving).start(&start);
        let same = matches!(self.needs, Needs::Values | Needs::Gradients)
            .then(|| self.parametric.representatives());
        let prepare = if matches!(self.needs, Needs::OneValue | Needs::Values) {
            System::new
        } else {
            System::with_transitions
        };
        Ok(self.system.insert(prepare(
            &problem,
            same.as_deref(),
            self.stages.span(),
            &self.options,
        )?))
    }

    /// The waiting stage starts from the arrival's values, so it is prepared anew each time.
    fn waiting(&self, table: &[f64], arrival: &Estimate) -> Result<System> {
        let start = self.stages.after_waiting(arrival);
        let problem =
            Problem::new(self.parametric.rates(table), &self.stages.until.left).start(&start);
        Ok(System::with_transitions(&problem, None, self.stages.wait(), &self.options)?)
    }

    fn counted(&self, Solution { estimate, work, .. }: Solution) -> Estimate {
        let transitions = self.parametric.original().graph().transitions();
        self.tally.add(work.method.name(), work.multiplications, transitions);
        estimate
    }
}
