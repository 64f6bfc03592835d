//! Standard error and standard output: messages, progress and timings.

mod progress;
mod timings;

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use smc_expr::{Diagnostic, Setting};
use tracing_subscriber::layer::SubscriberExt;

pub(crate) use progress::clear as clear_progress;

static QUIET: AtomicBool = AtomicBool::new(false);

/// Starts to listen to the libraries, unless there is nobody to tell.
pub(crate) fn start(verbose: u8, quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
    let progress = (!quiet && is_interactive()).then_some(progress::Progress);
    let timings = (verbose > 0).then_some(timings::Timings { with_details: verbose > 1 });
    if progress.is_some() || timings.is_some() {
        let subscriber = tracing_subscriber::registry().with(progress).with(timings);
        tracing::subscriber::set_global_default(subscriber).expect("the program starts once");
    }
}

pub(crate) fn error(diagnostic: &Diagnostic) {
    let diagnostic = diagnostic.clone().spelling(flag);
    let is_coloured =
        is_interactive() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    line(&if is_coloured { diagnostic.render_styled() } else { diagnostic.render() });
}

pub(crate) fn warning(diagnostic: Diagnostic) {
    if !QUIET.load(Ordering::Relaxed) {
        error(&diagnostic.into_warning());
    }
}

fn flag(setting: &Setting) -> Option<String> {
    match setting {
        Setting::Initial => Some("--init".to_owned()),
        Setting::MaxStates => Some("--max-states".to_owned()),
        Setting::PrismDialect => Some("--dialect prism".to_owned()),
        _ => None,
    }
}

fn is_interactive() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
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
