//! How hard each search tries, and a count of what it did.
//!
//! Work is counted and never timed, so answers are the same on every machine.

use std::cell::{Cell, RefCell};

use smc_core::progress::{self, Task};
use smc_regions::Limits;

/// The multiplications that an optional part of a search may take: about a second.
pub(crate) const OPTIONAL_WORK: f64 = 2e9;

/// Every limit that depends on the size of the problem.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// The multiplications in one evaluation.
    pub(crate) evaluation: f64,
    /// Whether a thousand evaluations are hardly noticed, so that polishing is worth its cost.
    pub(crate) is_ample: bool,
    /// The relative precision of gradients: a rough one serves where each takes seconds.
    pub(crate) gradient_precision: f64,
    /// The steps in which a scan crosses five e-folds of a factor.
    pub(crate) scan_steps: usize,
    /// The same in a ranking, which scans every control.
    pub(crate) ranking_steps: usize,
    /// How many local searches may start from one control alone.
    pub(crate) restarts: usize,
    /// The points that are tried for each control, to find other local minima.
    pub(crate) probes: usize,
    /// Up to this many controls, every subset of them is searched.
    pub(crate) subset_controls: usize,
    /// The rounds of a descent over single transitions.
    pub(crate) descent_rounds: usize,
    /// How often that descent may give up on the worst states.
    pub(crate) retreats: usize,
    /// The batches of changed transitions that are tried at their old rates.
    pub(crate) restorations: usize,
    /// Up to this many changed transitions, each one's factor is softened by itself.
    pub(crate) softened_singly: usize,
    /// The multiplications for a proof: some seconds, or some hundred evaluations.
    pub(crate) proof_work: f64,
}

impl Budget {
    /// The limits where one evaluation takes this many multiplications.
    pub(crate) fn new(evaluation: f64) -> Self {
        // How often a step of so many evaluations fits in the optional work.
        let times = |evaluations: f64| (OPTIONAL_WORK / (evaluations * evaluation)) as usize;
        let is_ample = times(1000.0) > 0;
        Self {
            evaluation,
            is_ample,
            gradient_precision: if is_ample { 1e-6 } else { 2e-3 },
            scan_steps: times(2.0).clamp(12, 250),
            ranking_steps: times(80.0).clamp(7, 250),
            restarts: times(30.0).max(2),
            probes: times(500.0).min(16),
            subset_controls: (times(500.0).max(1).ilog2() as usize).min(4),
            descent_rounds: times(10.0).clamp(8, 300),
            retreats: times(1000.0).clamp(1, 12),
            restorations: times(1.0).clamp(12, 300),
            softened_singly: times(5.0).min(40),
            proof_work: (500.0 * evaluation).clamp(5.0 * OPTIONAL_WORK, 3e11),
        }
    }

    /// The limits on a proof that nobody asked to wait for.
    pub(crate) fn proof_limits(&self) -> Limits {
        let mut limits = Limits::default();
        (limits.work, limits.envelope_work) = (2.0 * self.proof_work, self.proof_work);
        (limits.jobs, limits.boxes) = (6000, 50_000);
        limits
    }
}

/// What the evaluations of one repair have done so far.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    pub(crate) evaluations: Cell<u64>,
    pub(crate) gradients: Cell<u64>,
    pub(crate) multiplications: Cell<f64>,
    /// The numerical methods that ran.
    pub(crate) methods: RefCell<Vec<&'static str>>,
}

impl Tally {
    pub(crate) fn count_evaluation(&self) {
        self.evaluations.update(|count| count + 1);
        progress::report(Task::Search, self.evaluations.get(), None);
    }

    /// Runs `work` that is no part of the search, and does not count it.
    pub(crate) fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        let (earlier, result) = (self.clone(), work());
        self.evaluations.swap(&earlier.evaluations);
        self.multiplications.swap(&earlier.multiplications);
        self.methods.swap(&earlier.methods);
        result
    }

    /// Adds a solution by `method` on a chain with this many transitions.
    pub(crate) fn add(&self, method: &'static str, multiplications: u64, transitions: usize) {
        // The untimed solvers do not count their work, and the others not their preparation.
        let passes = if method == LINEAR { 2000.0 } else { 50.0 };
        self.multiplications
            .update(|sum| sum + multiplications as f64 + passes * transitions as f64);
        let mut methods = self.methods.borrow_mut();
        if !methods.contains(&method) {
            methods.push(method);
        }
    }

    /// Adds the work of the model checker.
    pub(crate) fn add_effort(&self, effort: &csl::Effort, transitions: usize) {
        self.multiplications
            .update(|sum| sum + effort.multiplications as f64 + 200.0 * transitions as f64);
        effort.methods.iter().for_each(|method| self.add(method, 0, transitions));
    }
}

/// What the model checker calls the untimed solvers.
pub(crate) const LINEAR: &str = "linear";
