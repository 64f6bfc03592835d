//! Files that appear whole or not at all.

use std::fs;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use smc_expr::{Diagnostic, Result};
use tempfile::{NamedTempFile, TempPath};

use crate::error::file_error;
use crate::format::folder;

/// What a writer writes to.
pub(crate) type Sink = BufWriter<NamedTempFile>;

/// Files under temporary names, which get their own only once all are complete.
pub(crate) struct Output {
    protected: Vec<PathBuf>,
    /// The name as the user gave it, where that leads, and the content.
    staged: Vec<(PathBuf, PathBuf, TempPath)>,
    obsolete: Vec<PathBuf>,
}

impl Output {
    pub(crate) fn new(protected: &[PathBuf]) -> Self {
        let protected = protected.iter().filter_map(|path| path.canonicalize().ok()).collect();
        Self { protected, staged: Vec::new(), obsolete: Vec::new() }
    }

    /// The file that writing to `path` replaces, with links followed.
    pub(crate) fn destination(&self, path: &Path) -> Result<PathBuf> {
        match path.canonicalize() {
            Ok(existing) if self.protected.contains(&existing) => {
                Err(file_error(path, "this is an input, which is never written over")
                    .with_help("choose another name"))
            }
            Ok(existing) if existing.is_file() => Ok(existing),
            Ok(_) => Err(file_error(path, "cannot write the file: this is a folder or a device")),
            Err(_) if folder(path).is_dir() => Ok(path.to_owned()),
            Err(_) => Err(file_error(
                path,
                format!("cannot write the file: there is no folder {}", folder(path).display()),
            )),
        }
    }

    pub(crate) fn add(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut Sink) -> io::Result<()>,
    ) -> Result<()> {
        let destination = self.destination(path)?;
        let attempt = || -> io::Result<TempPath> {
            // Unlike a usual temporary file, it is as readable as any other that the user makes.
            let file = tempfile::Builder::new()
                .prefix(&format!(".smc-{}-", std::process::id()))
                .make_in(folder(&destination), |name| fs::File::create_new(name))?;
            if let Ok(old) = destination.metadata() {
                file.as_file().set_permissions(old.permissions())?;
            }
            let mut sink = BufWriter::with_capacity(1 << 16, file);
            write(&mut sink)?;
            let file = sink.into_inner()?;
            file.as_file().sync_data()?;
            Ok(file.into_temp_path())
        };
        let content = attempt().map_err(|error| failure(path, &error))?;
        self.staged.push((path.to_owned(), destination, content));
        Ok(())
    }

    /// Removes `path` once the new files are in place.
    pub(crate) fn remove(&mut self, path: &Path) -> Result<()> {
        self.destination(path)?;
        self.obsolete.push(path.to_owned());
        Ok(())
    }

    /// Gives the files their names, the first one last: whoever waits for it finds the others there.
    pub(crate) fn commit(self) -> Result<Vec<PathBuf>> {
        let names = self.staged.iter().map(|(name, ..)| name.clone()).collect();
        for (name, destination, content) in self.staged.into_iter().rev() {
            content.persist(destination).map_err(|error| failure(&name, &error.error))?;
        }
        for path in &self.obsolete {
            fs::remove_file(path).map_err(|error| {
                file_error(path, format!("cannot remove this outdated file: {error}"))
            })?;
        }
        Ok(names)
    }
}

fn failure(path: &Path, error: &io::Error) -> Diagnostic {
    file_error(path, format!("cannot write the file: {error}"))
}
