//! Signals: an interrupt leaves no unfinished file, and memory that runs out is an exit status.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

/// From now on, a signal that ends the process first removes the temporary files of these outputs.
///
/// A signal that was ignored, as under `nohup`, stays so. Without a handler, a hidden temporary
/// file may remain, but never a partial output.
pub(crate) fn tidy<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) {
    watch(outputs, None);
}

/// As [`tidy`], but the first Ctrl-C only asks the work to end. The result tells whether it came.
pub(crate) fn wind_down(outputs: &Option<PathBuf>) -> fn() -> bool {
    static IS_ASKED: AtomicBool = AtomicBool::new(false);
    watch(outputs, Some(&IS_ASKED));
    || IS_ASKED.load(Ordering::Relaxed)
}

fn watch<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    is_asked: Option<&'static AtomicBool>,
) {
    // A link's target is written in its own folder.
    let targets =
        outputs.into_iter().flat_map(|path| [std::path::absolute(path), path.canonicalize()]);
    let folders: Vec<PathBuf> =
        targets.flatten().filter_map(|path| Some(path.parent()?.to_owned())).collect();
    if folders.is_empty() && is_asked.is_none() {
        return;
    }
    on_signal(is_asked, move || {
        let prefix = format!(".smc-{}-", std::process::id());
        for entry in folders.iter().flat_map(std::fs::read_dir).flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
        crate::terminal::clear_progress();
    });
}

#[cfg(unix)]
fn on_signal(is_asked: Option<&'static AtomicBool>, clean_up: impl FnOnce() + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // Only Linux tells which signals are ignored. Elsewhere the one that `nohup` ignores is left alone.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_heeded =
        |signal: &i32| mask.map_or(*signal != SIGHUP, |mask| mask >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(is_heeded),
    ) else {
        return;
    };
    let _ = std::thread::Builder::new().spawn(move || {
        let only_asks = |signal: &i32| {
            *signal == SIGINT && is_asked.is_some_and(|flag| !flag.swap(true, Ordering::Relaxed))
        };
        if let Some(signal) = signals.forever().find(|signal| !only_asks(signal)) {
            clean_up();
            // This is the status with which a shell reports the signal.
            std::process::exit(128 + signal);
        }
    });
}

#[cfg(not(unix))]
fn on_signal(_: Option<&'static AtomicBool>, _: impl FnOnce() + Send + 'static) {}

/// From now on, an allocation that no estimate foresaw ends with `status`, not a core dump.
pub(crate) fn exit_when_out_of_memory(status: i32) {
    let always = std::sync::Arc::new(true.into());
    _ = signal_hook::flag::register_conditional_shutdown(
        signal_hook::consts::SIGABRT,
        status,
        always,
    );
}
