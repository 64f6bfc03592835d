//! Makes cells from jobs, within limits on the work.

use std::sync::Arc;

use smc_core::{Enclosure, Series, progress};

use crate::cell::{Cell, Fit, Patch, divided, is_divisible, middle, share};
use crate::error::{Error, Result};
use crate::job::{Exact, Job, Runner, ends, range};
use crate::quantity::Quantity;
use crate::solver::Solver;

/// One series may take this share of all the work that is allowed.
const JOB_SHARE: f64 = 1.0 / 8.0;

/// A box this thin that has no series lies at a jump or a pole, which no further cut removes.
const SLIVER: f64 = 1e-15;

/// An error of this many negligible ones seldom needs another job.
const LEEWAY: f64 = 1e3;

/// When to give up. What has been proved by then stands.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The most multiplications. The default of 2·10¹² takes some minutes.
    pub work: f64,
    /// The most for one envelope, whose multiplications are slower. The default is 10¹⁰.
    pub envelope_work: f64,
    /// The most jobs. The default is 20,000.
    pub jobs: usize,
    /// The most boxes. The default is a million.
    pub boxes: usize,
    /// Whether to do without series. That is far slower, and serves as a comparison.
    pub envelopes_alone: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            work: 2e12,
            envelope_work: 1e10,
            jobs: 20_000,
            boxes: 1_000_000,
            envelopes_alone: false,
        }
    }
}

/// Why the work ended before it reached its aim.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// [`Limits::work`] or [`Limits::jobs`] was reached.
    Work,
    /// [`Limits::boxes`] was reached.
    Boxes,
    /// What is left is as close as rounding, or has no bounds.
    Precision,
    /// The observer stopped it.
    Cancelled,
}

/// Runs `work`, for which being cancelled is just one more way to stop.
pub(crate) fn until_cancelled(work: impl FnOnce() -> Result<Option<Stop>>) -> Result<Option<Stop>> {
    match progress::attempt(work) {
        Err(_) | Ok(Err(Error::Cancelled)) => Ok(Some(Stop::Cancelled)),
        Ok(stop) => stop,
    }
}

/// What the jobs have taken.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// How many there were.
    pub jobs: usize,
    /// About how many multiplications they took.
    pub multiplications: f64,
}

/// What is wanted of one quantity.
#[derive(Debug, Clone, Copy)]
pub struct Need {
    /// Bounds that exclude this value are good enough. NaN asks for the best.
    pub threshold: f64,
    /// An error that is too small to matter.
    pub negligible: f64,
    /// Whether a bound from below is of use, and one from above.
    pub sides: [bool; 2],
}

/// A range of parameters, to be searched box by box.
pub struct Boxes<'a> {
    pub(crate) solver: &'a Solver,
    runner: Option<Runner<'a>>,
    pub(crate) whole: Vec<Enclosure>,
    pub(crate) limits: Limits,
    /// The solver's quantities that cells carry, each with its position there.
    pub(crate) quantities: Vec<(usize, Arc<Quantity>)>,
    /// How many times its negligible error a first job may give up to save work.
    pub(crate) leeway: f64,
    effort: Effort,
}

impl<'a> Boxes<'a> {
    /// The box `whole`, which has a finite range for each of the solver's parameters.
    pub fn new(solver: &'a Solver, whole: &[Enclosure], limits: Limits) -> Self {
        let quantities = solver.quantities.iter().cloned().map(Arc::new).enumerate().collect();
        Self {
            solver,
            runner: None,
            whole: whole.to_vec(),
            limits,
            quantities,
            leeway: LEEWAY,
            effort: Effort::default(),
        }
    }

    /// Has `runner` solve the jobs. No result depends on that.
    #[must_use]
    pub fn run_by(self, runner: Option<Runner<'a>>) -> Self {
        Self { runner, ..self }
    }

    /// What its jobs have taken so far.
    pub fn effort(&self) -> Effort {
        self.effort
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.effort.jobs >= self.limits.jobs || self.effort.multiplications >= self.limits.work
    }

    /// Makes cells carry just this one of the solver's quantities.
    pub(crate) fn focus(&mut self, quantity: usize) {
        self.quantities = vec![(quantity, Arc::new(self.solver.quantities[quantity].clone()))];
        self.leeway = LEEWAY;
    }

    /// The share of the whole range that a box is.
    pub(crate) fn volume(&self, ranges: &[Enclosure]) -> f64 {
        ranges.iter().zip(&self.whole).map(|(&part, &whole)| share(part, whole)).product()
    }

    /// The error that a job may give up. It is small beside the one `around` it, so refits converge.
    fn spare(&self, need: &Need, around: Option<&Fit>) -> f64 {
        let errors = around.iter().flat_map(|fit| &fit.series).map(Series::error);
        errors.fold(self.leeway * need.negligible, |spare, error| spare.min(0.01 * error))
    }

    /// One cell for each of `boxes`, of which something may be known from a patch around it.
    pub(crate) fn solve(
        &mut self,
        boxes: Vec<(Vec<Enclosure>, Option<Arc<Patch>>)>,
        needs: &[Need],
        fits: bool,
    ) -> Result<Vec<Cell>> {
        let job = |ranges: &[Enclosure], quantity: usize, need: &Need, around: Option<&Fit>| Job {
            quantity,
            ranges: ranges.iter().copied().map(ends).collect(),
            fits: fits && !self.limits.envelopes_alone,
            sides: need.sides,
            threshold: Exact(need.threshold),
            negligible: Exact(need.negligible),
            spare: Exact(self.spare(need, around)),
            allowed: [
                JOB_SHARE * self.limits.work,
                self.limits.envelope_work.min(self.limits.work),
            ]
            .map(Exact),
        };
        let of_box =
            |(ranges, around): &'_ (Vec<Enclosure>, Option<Arc<Patch>>)| {
                let around = |index: usize| around.as_ref().map(|patch| &patch.fits[index]);
                Vec::from_iter(
                    self.quantities.iter().zip(needs).enumerate().map(
                        |(index, (quantity, need))| job(ranges, quantity.0, need, around(index)),
                    ),
                )
            };
        let jobs: Vec<Job> = boxes.iter().flat_map(of_box).collect();
        let outcomes = match self.runner {
            Some(runner) => runner(&jobs)?,
            None => self.solver.solve_all(&jobs)?,
        };
        let bits = |job: &Job| (job.quantity, job.ranges.clone());
        if !outcomes.iter().map(|outcome| bits(&outcome.job)).eq(jobs.iter().map(bits)) {
            return Err(Error::Mismatch);
        }
        let (mut outcomes, mut cells) = (outcomes.into_iter(), Vec::new());
        for (ranges, around) in boxes {
            let (id, mut fits) = (self.effort.jobs, Vec::new());
            for (index, (outcome, need)) in
                outcomes.by_ref().take(needs.len()).zip(needs).enumerate()
            {
                let (series, value) = (outcome.series()?, range(outcome.value));
                let known =
                    around.as_ref().and_then(|patch| patch.fits[index].value.intersection(value));
                let floor = |mean: f64| 8.0 * need.negligible + 1e-11 * mean.abs();
                let is_final = !series.is_empty()
                    && series.iter().all(|series| series.error() <= floor(series.mean()));
                let is_thin =
                    |(&part, &whole): (&Enclosure, &Enclosure)| share(part, whole) < SLIVER;
                let is_sliver = series.is_empty() && ranges.iter().zip(&self.whole).any(is_thin);
                fits.push(Fit {
                    quantity: Arc::clone(&self.quantities[index].1),
                    value: known.unwrap_or(value),
                    series,
                    gains: outcome.gains.iter().map(|gain| gain.0).collect(),
                    is_final: is_final || is_sliver || value.is_point(),
                });
                self.effort.jobs += 1;
                self.effort.multiplications += outcome.work.0;
            }
            cells.push(Cell::new(&Arc::new(Patch { id, ranges: ranges.clone(), fits }), ranges));
        }
        Ok(cells)
    }

    /// Replaces all `cells` of each of the `patches` by sharper ones, for the quantity that comes
    /// with it. Those cover the least box around the old ones, which is returned.
    pub(crate) fn refit(
        &mut self,
        cells: &mut Vec<Cell>,
        patches: &[(Arc<Patch>, usize)],
        needs: &[Need],
    ) -> Result<Vec<Vec<Enclosure>>> {
        let position =
            |cell: &Cell| patches.iter().position(|(patch, _)| patch.id == cell.patch.id);
        let mut hulls: Vec<Option<Vec<Enclosure>>> = vec![None; patches.len()];
        for (cell, at) in cells.iter().filter_map(|cell| Some((cell, position(cell)?))) {
            let hull = hulls[at].get_or_insert_with(|| cell.ranges().to_vec());
            hull.iter_mut().zip(cell.ranges()).for_each(|(hull, &range)| *hull = hull.hull(range));
        }
        let hulls: Vec<_> =
            hulls.into_iter().map(|hull| hull.expect("each patch has a cell")).collect();
        let parts = patches.iter().zip(&hulls).flat_map(|((patch, quantity), hull)| {
            self.parts(patch, *quantity, hull)
                .into_iter()
                .map(|part| (part, Some(Arc::clone(patch))))
        });
        let new = self.solve(parts.collect(), needs, true)?;
        cells.retain(|cell| position(cell).is_none());
        cells.extend(new);
        Ok(hulls)
    }

    /// The first boxes that are worth a series of `quantity`.
    pub(crate) fn first_parts(&self, quantity: usize) -> Vec<Vec<Enclosure>> {
        let wide = self.solver.wide_axes(&self.quantities[quantity].1, &self.whole);
        halved(&self.whole, wide.into_iter().take(2))
    }

    /// The boxes that take the place of the part `hull` of `patch`.
    fn parts(&self, patch: &Patch, quantity: usize, hull: &[Enclosure]) -> Vec<Vec<Enclosure>> {
        if hull == self.whole
            && let parts @ [_, _, ..] = &self.first_parts(quantity)[..]
        {
            return parts.to_vec();
        }
        let fit = &patch.fits[quantity];
        // An axis that promises nothing still gets its turn once the others are far narrower.
        let promise = |axis: usize| {
            let gain = fit.gains.get(axis).copied().unwrap_or_default();
            (gain + 1e-3) * share(patch.ranges[axis], self.whole[axis]).sqrt()
        };
        let mut axes = Vec::from_iter((0..hull.len()).filter(|&axis| is_divisible(hull[axis])));
        axes.sort_by(|&a, &b| promise(b).total_cmp(&promise(a)));
        // Halving just one axis gains little while another is as bad.
        let is_poor = fit
            .series
            .iter()
            .any(|series| 4.0 * series.error() > series.range().radius(series.mean()));
        let is_due =
            |&&axis: &&usize| axis == axes[0] || is_poor && 20.0 * promise(axis) > promise(axes[0]);
        let due = axes
            .iter()
            .take(2)
            .filter(is_due)
            .filter(|&&axis| share(hull[axis], patch.ranges[axis]) > 0.6);
        halved(hull, due.copied())
    }
}

/// The parts of a box that is cut at its [`middle`] along each of `axes`.
fn halved(ranges: &[Enclosure], axes: impl Iterator<Item = usize>) -> Vec<Vec<Enclosure>> {
    axes.fold(vec![ranges.to_vec()], |parts, axis| {
        parts.iter().flat_map(|part| divided(part, axis, middle(part[axis]))).collect()
    })
}
