//! Writing a model: whole or not at all, and never over an input.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};
use serde_json::json;
use smc_core::Partition;
use smc_expr::Diagnostic;
use smc_io::{Dialect, Format, WriteOptions};

use crate::built::Recorded;
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::json::{self, Run};
use crate::model::{Explore, Model};
use crate::partition;
use crate::properties::Properties;

/// See [`Model::convert`]. A repaired PRISM model is written as the user's own source, edited.
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct ConvertRequest<'a> {
    model: &'a Model,
    path: PathBuf,
    dialect: Option<Dialect>,
    classes: Option<Properties>,
}

/// The files of a model that was written.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Saved {
    /// Their names.
    pub files: Vec<PathBuf>,
    /// What the format cannot hold.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
}

impl<'a> ConvertRequest<'a> {
    pub(crate) fn new(model: &'a Model, path: &Path) -> Self {
        Self { model, path: path.to_owned(), dialect: None, classes: None }
    }

    /// Whose `.tra` or `.umb` to write.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// Colours a `.dot` by the five classes of this property.
    pub fn classes(self, property: impl Into<Properties>) -> Self {
        Self { classes: Some(property.into()), ..self }
    }

    /// Writes the files.
    pub fn run(&self) -> Result<Saved> {
        let (model, properties) = (self.model, self.classes.clone().unwrap_or_default());
        let mut inputs = Inputs::new(model, &properties, None, &[])?;
        let protected = inputs.files();
        let format = check_model_output(&self.path, self.dialect, &protected)?;
        let properties = self.classes.as_ref().map(|_| inputs.picked()).transpose()?;
        if model.edited.is_some() && format == Format::Prism && model.explore == Explore::OnDemand {
            // Source is written as it is, so the initial states will do.
            inputs.region = Some([].into());
        }
        let chain = inputs.build(&model.constants, Recorded::None, true)?.chain;
        let classes = properties.map(|properties| {
            partition::of_first_until(&mut inputs, &chain, &properties).map(|(_, classes)| classes)
        });
        let kept =
            model.classes.as_deref().filter(|[invalid, _]| invalid.universe() == chain.states());
        let kept = kept
            .filter(|_| format == Format::Dot)
            .map(|[invalid, target]| Partition::new(chain.graph(), &!invalid, target));
        let classes = classes.transpose()?.or(kept);

        let files = if let (Some(bytes), Format::Prism) = (&model.edited, format) {
            smc_io::write_bytes(&self.path, bytes, &protected).map_err(Error::Output)?;
            vec![self.path.clone()]
        } else {
            let options = self
                .dialect
                .into_iter()
                .fold(WriteOptions::default().protect(&protected), WriteOptions::dialect);
            let options = classes.iter().fold(options, WriteOptions::partition);
            let written = smc_io::write(&chain, &self.path, &options).map_err(Error::Output)?;
            inputs.warnings.extend(written.warnings);
            written.files
        };
        let (run, warnings) = inputs.finish(&chain);
        Ok(Saved { files, warnings, run })
    }
}

/// Refuses a name under which no chain can be written, before any long work.
pub(crate) fn check_model_output(
    path: &Path,
    dialect: Option<Dialect>,
    protected: &[PathBuf],
) -> Result<Format> {
    let format = smc_io::check_output(path, &WriteOptions::default().protect(protected))
        .map_err(Error::Output)?;
    match dialect.is_none_or(|dialect| format.has_dialect(dialect)) {
        true => Ok(format),
        false => {
            Err(Error::request("a dialect is for .tra files, and `prism` or `storm` for .umb too"))
        }
    }
}

/// Refuses a name that is taken or lies in no folder, before any long work. Writing checks again.
pub(crate) fn check_output(path: &Path, taken: &[PathBuf]) -> Result<()> {
    let fault =
        |message| Err(Error::Output(Diagnostic::in_file(path.display().to_string(), message)));
    let real = path.canonicalize().ok();
    let folder =
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if taken
        .iter()
        .any(|other| other == path || real.is_some() && other.canonicalize().ok() == real)
    {
        fault("this run already reads or writes that file; choose another name")
    } else if path.is_dir() || !folder.is_dir() {
        fault("this is not the name of a file in a folder that exists")
    } else {
        Ok(())
    }
}

pub(crate) fn wrote(files: &[PathBuf]) -> String {
    format!(
        "Wrote {}",
        files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(", ")
    )
}

impl fmt::Display for Saved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.run, wrote(&self.files))
    }
}

impl Serialize for Saved {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.run.around(json!({ "files": json::files(&self.files) }), serializer)
    }
}
