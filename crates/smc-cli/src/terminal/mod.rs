//! Standard error and standard output: messages, progress and timings.

mod progress;
mod timings;

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use smc::{Diagnostic, Progress, Setting};
use tracing_subscriber::layer::SubscriberExt;

pub(crate) use self::progress::clear as clear_progress;

static QUIET: AtomicBool = AtomicBool::new(false);

static IS_INTERACTIVE: LazyLock<bool> = LazyLock::new(|| {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
});

/// The messages so far. A range of constants may repeat one many times.
static SHOWN: LazyLock<Mutex<HashSet<String>>> = LazyLock::new(Mutex::default);

pub(crate) fn start(verbose: u8, quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
    progress::clear();
    if verbose > 0 {
        let subscriber = tracing_subscriber::registry()
            .with(timings::Timings { with_details: verbose > 1, line });
        tracing::subscriber::set_global_default(subscriber).expect("the program starts once");
    }
}

pub(crate) fn show_progress(progress: Progress) -> ControlFlow<()> {
    if *IS_INTERACTIVE && !QUIET.load(Ordering::Relaxed) {
        progress::show(progress);
    }
    ControlFlow::Continue(())
}

/// Shows a message, unless it has been shown.
pub(crate) fn error(diagnostic: &Diagnostic) {
    let is_coloured =
        *IS_INTERACTIVE && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let diagnostic = diagnostic.clone().spelling(flag);
    if SHOWN.lock().unwrap_or_else(PoisonError::into_inner).insert(diagnostic.to_string()) {
        line(&if is_coloured { diagnostic.render_styled() } else { diagnostic.render() });
    }
}

fn flag(setting: &Setting) -> Option<String> {
    match setting {
        Setting::Initial => Some("--init".to_owned()),
        Setting::MaxStates => Some("--max-states".to_owned()),
        Setting::MaxWork => Some("--max-work".to_owned()),
        Setting::InitialStates => Some("--states init".to_owned()),
        Setting::PrismDialect => Some("--dialect prism".to_owned()),
        Setting::Control => Some("--control".to_owned()),
        Setting::Variables => Some("--of".to_owned()),
        Setting::Over => Some("--over".to_owned()),
        Setting::Property(name) => Some(format!("--property {name}")),
        Setting::Constants(names) => Some(format!("--const {}=VALUE", names.join("=VALUE,"))),
        _ => None,
    }
}

pub(crate) fn warnings(warnings: &[Diagnostic]) {
    let shown = warnings.iter().filter(|_| !QUIET.load(Ordering::Relaxed));
    shown.for_each(|warning| error(&warning.clone().into_warning()));
}

fn line(text: &str) {
    progress::clear();
    // If standard error is closed, there is no other place to say so.
    let _ = writeln!(io::stderr(), "{text}");
}

/// Standard output that drops the rest once its reader has gone, so that the exit status is kept.
#[derive(Debug, Default)]
pub(crate) struct Stdout {
    is_closed: bool,
}

impl Stdout {
    fn attempt(&mut self, write: impl FnOnce(&mut io::Stdout) -> io::Result<()>) -> io::Result<()> {
        if self.is_closed {
            return Ok(());
        }
        progress::clear();
        let result = write(&mut io::stdout());
        self.is_closed =
            result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if self.is_closed { Ok(()) } else { result }
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}
