//! Runs long work on other threads, while the calling one hears Ctrl-C and passes on progress.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{exception, raise};

/// How often Python gets to handle signals.
const POLL: Duration = Duration::from_millis(50);

/// How long stopped work is waited for. Past that it is left to end by itself.
const GRACE: Duration = Duration::from_millis(700);

/// Formulas nest deeply.
const STACK_BYTES: usize = 16 << 20;

/// How one call runs.
#[derive(Default, FromPyObject)]
pub(crate) struct Watcher {
    /// 0 stands for one on each core.
    threads: usize,
    /// Takes the task, what is done, the total and what is held. It stops the work by raising an exception.
    report: Option<Py<PyAny>>,
}

/// The threads of one Python thread, so that calls from two do not wait for each other.
struct Pool {
    process: u32,
    threads: usize,
    pool: ThreadPool,
}

thread_local! {
    static POOL: RefCell<Option<Pool>> = const { RefCell::new(None) };
}

fn spawn(threads: usize, job: impl FnOnce() + Send + 'static) -> PyResult<()> {
    POOL.with_borrow_mut(|known| {
        let process = std::process::id();
        // A fork keeps no threads, so a pool from before it can be neither used nor ended.
        std::mem::forget(known.take_if(|known| known.process != process));
        let pool = match known.take().filter(|known| known.threads == threads) {
            Some(known) => known.pool,
            None => (ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build())
                .map_err(|error| raise("Error", format!("cannot start threads: {error}"), None))?,
        };
        pool.spawn(job);
        *known = Some(Pool { process, threads, pool });
        Ok(())
    })
}

/// Has jobs solved elsewhere, and gives their outcomes in order. All are JSON.
pub(crate) type Delegate<'a> = &'a (dyn Fn(Vec<String>) -> smc::Result<Vec<String>> + Sync);

/// What the work tells the calling thread.
enum Message<T> {
    Jobs(Vec<String>, mpsc::Sender<Vec<String>>),
    End(std::thread::Result<smc::Result<T>>),
}

/// Why work has no result, and what it had found if it was stopped.
pub(crate) type Stopped<T> = (PyErr, Option<T>);

impl Watcher {
    /// Runs `work` without the GIL. A panic in it becomes an exception.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> smc::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.run_with(py, None, |_| work()).map_err(|(error, _)| error)
    }

    /// As [`run`](Self::run). What `work` delegates goes to `runner` on this thread, where Ctrl-C can stop it.
    pub(crate) fn run_with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        runner: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(Delegate<'_>) -> smc::Result<T> + Send + 'static,
    ) -> Result<T, Stopped<T>> {
        let (latest, is_stopped) = (Arc::new(Mutex::new(None)), Arc::new(AtomicBool::new(false)));
        let observer = {
            let (latest, is_stopped) = (Arc::clone(&latest), Arc::clone(&is_stopped));
            move |progress: smc::Progress| {
                *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
                let is_stopped = is_stopped.load(Ordering::Relaxed);
                if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            }
        };
        let (sender, mut receiver) = mpsc::channel();
        let job = move || {
            // Nobody listens or replies if the work was given up.
            let delegate = |jobs| {
                let (reply, outcomes) = mpsc::channel();
                let _ = sender.send(Message::Jobs(jobs, reply));
                outcomes.recv().map_err(|_| smc::Error::Cancelled)
            };
            let observed = AssertUnwindSafe(|| smc::observe(observer, || work(&delegate)));
            let _ = sender.send(Message::End(catch_unwind(observed)));
        };
        spawn(self.threads, job).map_err(|error| (error, None))?;
        let mut wait = |time| {
            let receiver = &mut receiver;
            py.detach(move || receiver.recv_timeout(time).ok())
        };
        let stop = loop {
            let step = match wait(POLL) {
                Some(Message::End(ending)) => {
                    let result = ending.map_err(|panic| bug(&*panic));
                    return result
                        .and_then(|result| result.map_err(exception))
                        .map_err(|error| (error, None));
                }
                Some(Message::Jobs(jobs, reply)) => {
                    let runner = runner.expect("only work with a runner delegates");
                    runner
                        .call1((jobs,))
                        .and_then(|all| all.extract())
                        .map(|all| _ = reply.send(all))
                }
                None => {
                    let progress = *latest.lock().unwrap_or_else(PoisonError::into_inner);
                    py.check_signals().and_then(|()| self.tell(py, progress))
                }
            };
            if let Err(stop) = step {
                break stop;
            }
        };
        is_stopped.store(true, Ordering::Relaxed);
        let ending = std::iter::from_fn(|| wait(GRACE)).find_map(|message| match message {
            Message::End(ending) => Some(ending),
            Message::Jobs(..) => None,
        });
        Err((stop, ending.and_then(|ending| ending.ok()?.ok())))
    }

    fn tell(&self, py: Python<'_>, progress: Option<smc::Progress>) -> PyResult<()> {
        let told = progress.map_or(("read", 0, None), |at| (at.task.name(), at.done, at.total));
        let told = (told.0, told.1, told.2, progress.and_then(|at| at.held()));
        self.report.iter().try_for_each(|report| report.call1(py, told).map(drop))
    }
}

fn bug(panic: &(dyn std::any::Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
    raise("InternalError", format!("this is a bug in smc: {cause}"), None)
}
