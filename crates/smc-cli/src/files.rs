//! Writing files: whole or not at all, also when the user interrupts.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use smc_core::{Chain, Partition};
use smc_expr::{Diagnostic, Result};
use smc_io::{Dialect, WriteOptions};

use crate::terminal;

/// The status with which a shell reports an interrupt.
const INTERRUPTED: i32 = 130;

/// The folders that may hold unfinished files.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(crate) enum DialectArg {
    Prism,
    Storm,
    Mrmc,
}

impl From<DialectArg> for Dialect {
    fn from(dialect: DialectArg) -> Self {
        match dialect {
            DialectArg::Prism => Self::Prism,
            DialectArg::Storm => Self::Storm,
            DialectArg::Mrmc => Self::Mrmc,
        }
    }
}

/// Refuses a name under which no chain can be written, before any long work.
pub(crate) fn check_model_output(
    path: &Path,
    dialect: Option<DialectArg>,
    inputs: &[PathBuf],
) -> Result<()> {
    match smc_io::check_output(path, &WriteOptions::default().protect(inputs))? {
        format if dialect.is_some_and(|dialect| !format.has_dialect(dialect.into())) => {
            Err(Diagnostic::new("--dialect is for .tra files, and `prism` or `storm` for .umb too"))
        }
        _ => Ok(()),
    }
}

/// Refuses a name that is taken or lies in no folder, before any long work. Writing checks again.
pub(crate) fn check_output(path: &Path, taken: &[PathBuf]) -> Result<()> {
    let fault = |message| Err(Diagnostic::in_file(path.display().to_string(), message));
    let real = path.canonicalize().ok();
    if taken
        .iter()
        .any(|other| other == path || real.is_some() && other.canonicalize().ok() == real)
    {
        fault("this run already reads or writes that file; choose another name")
    } else if path.is_dir() || !folder(path).is_dir() {
        fault("this is not the name of a file in a folder that exists")
    } else {
        Ok(())
    }
}

pub(crate) fn write_chain(
    chain: &Chain,
    path: &Path,
    dialect: Option<DialectArg>,
    partition: Option<&Partition>,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    let options = WriteOptions::default().protect(inputs);
    let options = dialect.map(Dialect::from).into_iter().fold(options, WriteOptions::dialect);
    let options = partition.into_iter().fold(options, WriteOptions::partition);
    tidy_on_interrupt(path);
    let written = smc_io::write(chain, path, &options)?;
    written.warnings.into_iter().for_each(terminal::warning);
    Ok(written.files)
}

pub(crate) fn write_bytes(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<()> {
    tidy_on_interrupt(path);
    smc_io::write_bytes(path, bytes, inputs)
}

pub(crate) fn wrote(files: &[PathBuf]) -> String {
    format!(
        "Wrote {}",
        files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(", ")
    )
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Until something is written, an interrupt just ends the process.
fn tidy_on_interrupt(path: &Path) {
    static HANDLER: Once = Once::new();
    // A link's target is written in its own folder.
    let targets = [path.to_owned()].into_iter().chain(path.canonicalize());
    FOLDERS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .extend(targets.map(|target| folder(&target).to_owned()));
    HANDLER.call_once(|| {
        // Without the handler, an interrupt leaves a hidden temporary file, but still no partial output.
        let _ = ctrlc::set_handler(|| {
            let prefix = format!(".smc-{}-", std::process::id());
            let folders = FOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
            for entry in folders.iter().flat_map(std::fs::read_dir).flatten().flatten() {
                if entry.file_name().to_string_lossy().starts_with(&prefix) {
                    let _ = std::fs::remove_file(entry.path());
                }
            }
            terminal::clear_progress();
            std::process::exit(INTERRUPTED);
        });
    });
}
