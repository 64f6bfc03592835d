//! Leaves no unfinished file behind when the user interrupts.

use std::path::{Path, PathBuf};

use crate::terminal;

/// The status with which a shell reports an interrupt.
const INTERRUPTED: i32 = 130;

/// From now on, an interrupt removes the temporary files of these outputs. Without any, it just
/// ends the process.
pub(crate) fn tidy<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) {
    // A link's target is written in its own folder.
    let targets =
        outputs.into_iter().flat_map(|path| [path.clone()].into_iter().chain(path.canonicalize()));
    let folder = |path: PathBuf| {
        path.parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."))
            .to_owned()
    };
    let folders: Vec<PathBuf> = targets.map(folder).collect();
    if folders.is_empty() {
        return;
    }
    // Without the handler, an interrupt leaves a hidden temporary file, but still no partial output.
    let _ = ctrlc::set_handler(move || {
        let prefix = format!(".smc-{}-", std::process::id());
        for entry in folders.iter().flat_map(std::fs::read_dir).flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
        terminal::clear_progress();
        std::process::exit(INTERRUPTED);
    });
}
