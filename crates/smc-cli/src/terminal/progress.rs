//! One line of progress.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressStyle};
use smc::{Progress, Task};

/// A run that is over sooner shows nothing.
const DELAY: Duration = Duration::from_millis(400);
/// How long a task runs before its pace says anything.
const SETTLING: Duration = Duration::from_millis(500);
/// The characters in a full bar.
const WIDTH: usize = 24;

static STATE: LazyLock<Mutex<State>> = LazyLock::new(|| {
    Mutex::new(State {
        started: Instant::now(),
        bar: None,
        last: Report::default(),
        first: (Instant::now(), 0),
    })
});

struct State {
    started: Instant,
    bar: Option<ProgressBar>,
    last: Report,
    /// When the current task was first shown, and how far it had come.
    first: (Instant, u64),
}

#[derive(Default)]
struct Report {
    task: &'static str,
    done: u64,
    total: Option<u64>,
    /// The states that are held, and the probability that is lost.
    held: Option<(usize, f64)>,
}

pub(super) fn show(progress @ Progress { task, done, total, .. }: Progress) {
    STATE.lock().unwrap_or_else(PoisonError::into_inner).show(Report {
        task: task.name(),
        done,
        total,
        held: progress.held(),
    });
}

impl State {
    fn show(&mut self, report: Report) {
        if self.started.elapsed() < DELAY {
            return;
        }
        let is_new = self.bar.is_none()
            || report.task != self.last.task
            || report.done < self.last.done
            || report.total.is_some() != self.last.total.is_some();
        let bar = self.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{prefix}{msg}").expect("the template is valid");
            ProgressBar::no_length().with_style(style)
        });
        if report.task == Task::Search.name() {
            bar.set_prefix(match report.total {
                Some(total) => format!("evaluation {} of about {total}: ", report.done + 1),
                None => format!("evaluation {}: ", report.done + 1),
            });
            return;
        }
        if is_new {
            self.first = (Instant::now(), report.done);
        }
        let (since, from) = self.first;
        let line = report.line(self.started.elapsed(), since.elapsed(), from);
        bar.set_message(line);
        self.last = report;
    }
}

impl Report {
    /// The line to show, `running` into the run, if it took `watched` to get here from `from`.
    fn line(&self, running: Duration, watched: Duration, from: u64) -> String {
        let Self { task, done, total, held } = self;
        let held = held.map(|(states, lost)| {
            format!("{} states held, {lost:.1e} lost", HumanCount(states as u64))
        });
        let Some(total) = total.filter(|&total| total > 0) else {
            let done = held.unwrap_or_else(|| HumanCount(*done).to_string());
            return format!("{task} {done} so far, {:#}", HumanDuration(running));
        };
        let share = (*done as f64 / total as f64).min(1.0);
        let bar = "=".repeat((share * WIDTH as f64) as usize);
        let left =
            watched.as_secs_f64() * total.saturating_sub(*done) as f64 / (done - from) as f64;
        let estimate = match Duration::try_from_secs_f64(left.ceil()) {
            Ok(left) if watched >= SETTLING => format!(", about {:#} left", HumanDuration(left)),
            _ => String::new(),
        };
        let held = held.map_or_else(String::new, |held| format!(", {held}"));
        format!("{task} [{bar:WIDTH$}] {:.0}%{held}{estimate}", (share * 100.0).floor())
    }
}

/// Takes the line away, to make room for other output.
pub(crate) fn clear() {
    if let Some(bar) = STATE.lock().unwrap_or_else(PoisonError::into_inner).bar.take() {
        bar.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_shows_once_the_pace_is_known() {
        let line = |done, milliseconds| {
            let report = Report { task: "check", done, total: Some(100), held: None };
            report.line(Duration::ZERO, Duration::from_millis(milliseconds), 40)
        };
        assert!(line(41, 10).ends_with("] 41%"));
        assert!(line(40, 2000).ends_with("] 40%"));
        assert!(line(50, 2000).ends_with("] 50%, about 10s left"));
    }

    #[test]
    fn exploring_shows_the_states_held_and_the_probability_lost() {
        let report = Report { task: "explore", done: 1, total: Some(4), held: Some((1200, 3e-12)) };
        let line = report.line(Duration::ZERO, Duration::ZERO, 0);
        assert!(line.ends_with("] 25%, 1,200 states held, 3.0e-12 lost"), "{line}");
    }
}
