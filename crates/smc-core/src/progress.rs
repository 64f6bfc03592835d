//! Hearing of long work, and stopping it.
//!
//! Long loops call [`report`] every few milliseconds. If the observer says stop, the work unwinds
//! to [`observe`], as in rust-analyzer, so no solver has a second way to fail. A program that is
//! built to abort on a panic must not stop work.
//!
//! ```
//! use std::ops::ControlFlow;
//! use std::sync::Arc;
//! use smc_core::progress::{self, Cancelled, Progress, Task};
//!
//! let impatient = |progress: Progress| match progress.done {
//!     ..10 => ControlFlow::Continue(()),
//!     _ => ControlFlow::Break(()),
//! };
//! let work = || (0..1000).for_each(|done| progress::report(Task::Check, done, Some(1000)));
//! assert_eq!(progress::observe(Arc::new(impatient), work), Err(Cancelled));
//! ```

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

/// A kind of long work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Reading lines of a file.
    Read,
    /// Exploring states.
    Build,
    /// Splitting blocks of states.
    Lump,
    /// Taking steps through time.
    Check,
    /// Iterating towards an untimed value.
    Iterate,
    /// Eliminating states.
    Eliminate,
    /// Taking steps of a bound over ranges of rates.
    Bound,
    /// Evaluating points of a search, a sweep or a curve. The others run inside it.
    Search,
    /// Following the probability through states that are built on demand.
    Explore,
}

impl Task {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["read", "build", "lump", "check", "iterate", "eliminate", "bound", "search", "explore"]
            [self as usize]
    }
}

/// How far a task has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The task.
    pub task: Task,
    /// How many of its units are done.
    pub done: u64,
    /// About how many there are, if that is known.
    pub total: Option<u64>,
    /// The lost probability is kept as its bits, so that progress stays `Eq`.
    held: Option<(usize, u64)>,
}

impl Progress {
    /// While exploring on demand: the states that are held, and the probability lost so far.
    pub fn held(&self) -> Option<(usize, f64)> {
        self.held.map(|(states, lost)| (states, f64::from_bits(lost)))
    }
}

/// Hears of progress, on any thread, and says whether the work goes on.
pub type Observer = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// The observer stopped the work.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the work was cancelled")]
pub struct Cancelled;

thread_local! {
    static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) };
}

/// Runs `work`, and tells `observer` of its progress. Fails if that stops it.
pub fn observe<T>(observer: Observer, work: impl FnOnce() -> T) -> Result<T, Cancelled> {
    attempt(|| under(Some(observer), work))
}

/// Runs `work` under the present observer, for a caller that has a use for what is half done.
pub fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, Cancelled> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        *payload.downcast::<Cancelled>().unwrap_or_else(|panic| resume_unwind(panic))
    })
}

/// Tells the observer, if there is one. Does not return if that stops the work.
pub fn report(task: Task, done: u64, total: Option<u64>) {
    tell(Progress { task, done, total, held: None });
}

/// As [`report`] for [`Task::Explore`], with what [`Progress::held`] gives.
pub fn report_held(done: u64, total: Option<u64>, states: usize, lost: f64) {
    tell(Progress { task: Task::Explore, done, total, held: Some((states, lost.to_bits())) });
}

fn tell(progress @ Progress { task, done, total, .. }: Progress) {
    tracing::trace!(target: "progress", task = task.name(), done, total);
    let observer = OBSERVER.with_borrow(Clone::clone);
    if observer.is_some_and(|observer| observer(progress).is_break()) {
        resume_unwind(Box::new(Cancelled));
    }
}

/// `work` with this thread's observer and `tracing` span, to be run on another thread.
pub fn carried<T>(work: impl FnOnce() -> T + Send) -> impl FnOnce() -> T + Send {
    let (observer, span) = (OBSERVER.with_borrow(Clone::clone), tracing::Span::current());
    move || span.in_scope(|| under(observer, work))
}

fn under<T>(observer: Option<Observer>, work: impl FnOnce() -> T) -> T {
    /// Puts the outer observer back, also while unwinding.
    struct Outer(Option<Observer>);
    impl Drop for Outer {
        fn drop(&mut self) {
            OBSERVER.set(self.0.take());
        }
    }
    let _outer = Outer(OBSERVER.replace(observer));
    work()
}
