//! Reads and writes continuous-time Markov chains in explicit formats.
//!
//! A file's name chooses its [`Format`], and its content the dialect, encoding and compression.
//! Reading is streamed and takes linear time. Files are written whole or not at all. Errors and
//! warnings are [`Diagnostic`]s, with a line where there is one.
//!
//! ```
//! use smc_io::{ReadOptions, WriteOptions};
//!
//! let folder = tempfile::tempdir()?;
//! let (table, explicit) = (folder.path().join("pump.csv"), folder.path().join("pump.tra"));
//! std::fs::write(&table, "from;to;rate\nup;down;0,25\ndown;up;4\n")?;
//!
//! let chain = smc_io::read(&table, &ReadOptions::default())?.chain;
//! smc_io::write(&chain, &explicit, &WriteOptions::default())?;
//! assert_eq!(std::fs::read_to_string(&explicit)?, "2 2\n0 1 0.25\n1 0 4\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dot;
mod draft;
mod drn;
mod error;
mod explicit;
mod export;
mod flat;
mod format;
mod input;
mod joined;
mod lines;
mod names;
mod number;
mod options;
mod output;
mod reading;
mod table;
mod umb;

use std::io::Read;
use std::path::{Path, PathBuf};

use smc_core::Chain;
use smc_expr::{Diagnostic, Result, Source};

use self::error::{file_error, unreadable};
use self::export::Export;
pub use self::format::{Dialect, Format};
pub use self::options::{ReadOptions, WriteOptions};
use self::output::Output;
use self::reading::Reading;

/// Source text may unpack to this many times less than an explicit chain.
const SOURCE_WEIGHT: u64 = 4;

/// A chain that was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The chain, with its states in the file's order.
    pub chain: Chain,
    /// Harmless contradictions, and what had to be assumed or left out.
    pub warnings: Vec<Diagnostic>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// What writing a chain did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Written {
    /// What the format could not hold.
    pub warnings: Vec<Diagnostic>,
    /// Every file that was written.
    pub files: Vec<PathBuf>,
}

/// Reads a chain in an explicit format. A `.tra` file is read with its siblings.
///
/// Fails if a file cannot be read, is cut short, is ambiguous or contradicts itself.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Loaded> {
    let _phase = tracing::info_span!("read").entered();
    let mut reading = Reading::new(path, options);
    let mut chain = match Format::of(path) {
        Some(Format::Tra) => explicit::read(path, &mut reading)?,
        Some(Format::Pexp) => explicit::read_combined(path, &mut reading)?,
        Some(Format::Drn) => drn::read(path, &mut reading)?,
        Some(Format::Umb) => umb::read(path, &mut reading)?,
        Some(Format::Csv | Format::Tsv) => table::read(path, &mut reading)?,
        _ => {
            return Err(file_error(path, "this is not the name of a chain in an explicit format")
                .with_help("its name should end in .tra, .pexp, .drn, .umb, .csv or .tsv"));
        }
    };
    draft::choose_initial(&mut chain, &reading)?;
    Ok(Loaded { chain, warnings: reading.warnings, files: reading.files })
}

/// Reads a model's or a property file's text, in any encoding, unpacking gzip and xz.
///
/// Fails if the file cannot be read, or unpacks to an implausible size.
pub fn read_source(path: &Path) -> Result<Source> {
    let mut bytes = Vec::new();
    // One byte more than a source may have, so that the parser refuses it.
    input::open(path, SOURCE_WEIGHT)?
        .take(1 << 32)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(path, &error))?;
    Ok(Source::decode(path.display().to_string(), &bytes))
}

/// Writes `chain` in the format that `path` names. A `.tra` file is written with its siblings.
///
/// Fails as [`check_output`] does, or if writing does; no file has then changed. Until they are
/// complete, the files are named `.smc-PID-*`, where `PID` is the id of the process.
pub fn write(chain: &Chain, path: &Path, options: &WriteOptions<'_>) -> Result<Written> {
    let _phase = tracing::info_span!("write").entered();
    let format = check_output(path, options)?;
    let mut export = Export::new(chain, path);
    let mut output = Output::new(&options.protected);
    match format {
        Format::Tra => {
            explicit::write(&mut export, path, options.dialect.unwrap_or_default(), &mut output)?
        }
        Format::Drn => output.add(path, |out| drn::write(&mut export, out))?,
        Format::Umb => output.add(path, |out| umb::write(&mut export, options.dialect, out))?,
        Format::Csv => output.add(path, |out| table::write(&mut export, ',', out))?,
        Format::Tsv => output.add(path, |out| table::write(&mut export, '\t', out))?,
        Format::Dot => {
            dot::check_size(chain, path)?;
            output.add(path, |out| dot::write(chain, options.partition, out))?;
        }
        Format::Prism => output.add(path, |out| flat::write(&mut export, out))?,
        Format::Jani | Format::Pexp => unreachable!("`check_output` refuses it"),
    }
    Ok(Written { files: output.commit()?, warnings: export.into_warnings() })
}

/// The format that [`write()`] would use, so that a bad name shows before any long work.
///
/// Fails if `path` names no format that can be written, lies in no folder, or is a protected file.
pub fn check_output(path: &Path, options: &WriteOptions<'_>) -> Result<Format> {
    let format = Format::of(path).filter(|format| {
        !matches!(format, Format::Jani | Format::Pexp) && !format::is_compressed(path)
    });
    let format = format.ok_or_else(|| {
        file_error(path, "this name does not end as that of a format that can be written")
            .with_help("end it in .sm, .prism, .pm, .tra, .drn, .umb, .csv, .tsv or .dot")
    })?;
    Output::new(&options.protected).destination(path).map(|_| format)
}

/// Writes any file whole or not at all. Fails if that would replace one of the `protected` files.
pub fn write_bytes(path: &Path, bytes: &[u8], protected: &[PathBuf]) -> Result<()> {
    let mut output = Output::new(protected);
    output.add(path, |out| std::io::Write::write_all(out, bytes))?;
    output.commit().map(drop)
}
