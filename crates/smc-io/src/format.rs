//! The formats, and how a file's name tells them apart.

use std::path::Path;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The PRISM language, `.sm`, `.prism` or `.pm`. This crate writes it as one flat module.
    Prism,
    /// JANI, `.jani`. This crate neither reads nor writes it.
    Jani,
    /// A `.tra` file with its siblings, in some [`Dialect`].
    Tra,
    /// Storm's `.drn`.
    Drn,
    /// The binary archive `.umb`.
    Umb,
    /// An edge list, `.csv`.
    Csv,
    /// An edge list with tabs, `.tsv`.
    Tsv,
    /// A Graphviz drawing, `.dot` or `.gv`. It is only written.
    Dot,
    /// PRISM's explicit files in one, `.pexp`. It is only read.
    Pexp,
}

/// Whose `.tra` and `.lab`, or whose `.umb`, to write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// PRISM's, which keep actions and rewards.
    #[default]
    Prism,
    /// Storm's.
    Storm,
    /// MRMC's, which count states from 1.
    Mrmc,
}

impl Format {
    /// The format that a file's extension names, in either case and before any `.gz` or `.xz`.
    pub fn of(path: &Path) -> Option<Self> {
        Some(match split_name(path)?.1.as_str() {
            "sm" | "prism" | "pm" => Self::Prism,
            "jani" => Self::Jani,
            "tra" => Self::Tra,
            "pexp" => Self::Pexp,
            "drn" => Self::Drn,
            "umb" => Self::Umb,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "dot" | "gv" => Self::Dot,
            _ => return None,
        })
    }

    /// Whether [`read`](crate::read) reads it. The PRISM language and JANI are built instead.
    pub fn is_explicit(self) -> bool {
        matches!(self, Self::Tra | Self::Pexp | Self::Drn | Self::Umb | Self::Csv | Self::Tsv)
    }

    /// Whether it can be written in `dialect`. A format with only one form has none.
    pub fn has_dialect(self, dialect: Dialect) -> bool {
        self == Self::Tra || self == Self::Umb && dialect != Dialect::Mrmc
    }
}

pub(crate) fn is_compressed(path: &Path) -> bool {
    path.extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("gz") || end.eq_ignore_ascii_case("xz"))
}

/// The stem and the extension in lower case, without that of a compression.
pub(crate) fn split_name(path: &Path) -> Option<(String, String)> {
    let name = if is_compressed(path) { Path::new(path.file_stem()?) } else { path };
    Some((
        name.file_stem()?.to_string_lossy().into_owned(),
        name.extension()?.to_str()?.to_ascii_lowercase(),
    ))
}

/// The folder that holds `path`.
pub(crate) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
