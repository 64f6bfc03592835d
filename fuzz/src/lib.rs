//! What the fuzz targets share. Any input may be refused; none may panic, hang or change on its way
//! through a file.

mod round_trip;

use std::path::Path;

use smc_core::Chain;
use smc_expr::{Constants, Result, Source, Value};
use smc_io::ReadOptions;
use smc_lang::{BuildOptions, Instance, Model};

/// Larger chains cost time and show nothing new.
pub const MAX_STATES: usize = 200;

/// The value, or nothing once the error has been rendered.
pub fn accepted<T>(result: Result<T>) -> Option<T> {
    result.inspect_err(|error| assert!(!error.render().is_empty())).ok()
}

/// The named parts of an input, each of which starts with a line `--- NAME`.
pub fn parts(data: &[u8]) -> impl Iterator<Item = (&str, &[u8])> {
    let starts: Vec<usize> =
        (0..data.len()).filter(|&at| data[at..].starts_with(b"\n--- ")).collect();
    let ends: Vec<usize> = starts.iter().skip(1).copied().chain([data.len()]).collect();
    starts.into_iter().zip(ends).filter_map(|(start, end)| {
        let mut halves = data[start + 5..end].splitn(2, |&byte| byte == b'\n');
        Some((str::from_utf8(halves.next()?).ok()?, halves.next().unwrap_or_default()))
    })
}

/// Saves `files`, reads the first, and sends its chain through another format.
pub fn read_files(files: &[(&str, &[u8])]) {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    if let Some(chain) = accepted(read(&folder.path().join(files[0].0))) {
        round_trip::check(&chain, files.iter().flat_map(|(_, bytes)| *bytes));
    }
}

fn read(path: &Path) -> Result<Chain> {
    let loaded = smc_io::read(path, &ReadOptions::default().max_states(MAX_STATES))?;
    loaded.warnings.iter().for_each(|warning| assert!(!warning.render().is_empty()));
    Ok(loaded.chain)
}

/// Builds a model in either language, with 2 for each open constant, and sends its chain through a file.
pub fn build_source(data: &[u8]) -> Option<(Model, Instance, Chain)> {
    let built = accepted(build(&Source::decode("model", data)))?;
    round_trip::check(&built.2, data);
    Some(built)
}

fn build(source: &Source) -> Result<(Model, Instance, Chain)> {
    let model = Model::parse(source)?;
    let constants: Constants =
        model.open_constants().map(|name| (name.to_owned(), Value::Int(2))).collect();
    let instance = model.instantiate(&constants)?;
    let chain = instance.build(&BuildOptions::default().max_states(MAX_STATES))?;
    Ok((model, instance, chain))
}
