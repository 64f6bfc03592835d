//! The files that belong to a `.tra` file.
//!
//! They share its stem. PRISM numbers several reward structures as `m1.srew`, `m2.srew`, which
//! could also be the files of `m1.tra` and `m2.tra`: the chain with the longest stem has them.
//! The numbering `m.srew`, `m.2.srew` is free of that doubt, but PRISM does not find it.

use std::path::{Path, PathBuf};

use smc_expr::Result;

use crate::error::file_error;
use crate::format::{folder, is_compressed, split_name};
use crate::reading::Reading;

/// The position of a reward structure, from 1, as a file's name shows it.
#[derive(Clone, Copy)]
pub(super) enum Number {
    /// `m1.srew`, `m2.srew`
    Joined(usize),
    /// `m.srew`, `m.2.srew`
    Dotted(usize),
}

struct File {
    path: PathBuf,
    stem: String,
    extension: String,
}

pub(super) struct Siblings<'a> {
    path: &'a Path,
    stem: String,
    /// The stems of the other chains in the folder.
    others: Vec<String>,
    /// Each with the position of its reward structure, or 1.
    found: Vec<(File, usize)>,
    /// The same for those that are being written.
    claimed: Vec<(File, usize)>,
}

impl<'a> Siblings<'a> {
    pub(super) fn of(path: &'a Path) -> Self {
        let stem = split_name(path).unwrap_or_default().0;
        let entries = folder(path).read_dir().into_iter().flatten().flatten();
        let (chains, mut files): (Vec<File>, Vec<File>) = entries
            .filter_map(|entry| File::of(path.with_file_name(entry.file_name())))
            .filter(|file| file.stem.starts_with(&stem) || stem.starts_with(&file.stem))
            .partition(|file| file.extension == "tra");
        // Of several spellings, the one most like that of the `.tra` file comes first.
        files.sort_by_cached_key(|File { path: other, .. }| {
            (
                is_compressed(other) != is_compressed(path),
                is_upper(other) != is_upper(path),
                other.clone(),
            )
        });
        let others = chains.into_iter().map(|file| file.stem).filter(|other| *other != stem);
        let mut siblings =
            Self { path, others: others.collect(), stem, found: Vec::new(), claimed: Vec::new() };
        let is_own = |file: &File| siblings.rival(file).is_none_or(|rival| rival < &siblings.stem);
        let own = files.into_iter().filter(is_own);
        siblings.found =
            own.filter_map(|file| file.position(&siblings.stem).map(|at| (file, at))).collect();
        siblings
    }

    /// The longest stem of another chain that would take `file` as its own.
    fn rival(&self, file: &File) -> Option<&String> {
        self.others.iter().filter(|other| file.position(other).is_some()).max()
    }

    /// Warns of a file that is passed over because it has the same place under another numbering.
    pub(super) fn find(
        &self,
        extension: &str,
        position: usize,
        reading: &mut Reading<'_>,
    ) -> Option<&Path> {
        let fits = |(file, at): &&(File, usize)| file.extension == extension && *at == position;
        let mut files = self.found.iter().filter(fits).map(|(file, _)| file);
        let chosen = files.next()?;
        for other in files.filter(|other| other.stem != chosen.stem) {
            let message = format!("this file is ignored, since there is {}", chosen.path.display());
            reading.warn(file_error(&other.path, message).with_help("remove the outdated one"));
        }
        Some(&chosen.path)
    }

    /// The positions of the reward structures, ascending.
    pub(super) fn reward_positions(&self) -> Vec<usize> {
        let rewards = self.found.iter().filter(|(file, _)| file.holds_rewards());
        let mut positions: Vec<usize> = rewards.map(|&(_, position)| position).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// The name to write a sibling under. Fails if that is, or would seem, a file of another chain.
    pub(super) fn claim(&mut self, extension: &str, number: Option<Number>) -> Result<PathBuf> {
        let (suffix, position) = match number {
            None | Some(Number::Dotted(1)) => (String::new(), 1),
            Some(Number::Dotted(position)) => (format!(".{position}"), position),
            Some(Number::Joined(position)) => (position.to_string(), position),
        };
        let (path, stem) = (self.name(&suffix, extension), format!("{}{suffix}", self.stem));
        let file = File { path: path.clone(), stem, extension: extension.to_owned() };
        if let Some(rival) = self.rival(&file)
            && (*rival > self.stem || path.exists() && !self.path.exists())
        {
            return Err(file_error(
                &path,
                format!("this name belongs to the files of {rival}.tra"),
            )
            .with_help("choose a name that differs from that in more than a final number"));
        }
        self.claimed.push((file, position));
        Ok(path)
    }

    fn name(&self, suffix: &str, extension: &str) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("{suffix}."));
        name.push(if is_upper(self.path) { extension.to_uppercase() } else { extension.into() });
        self.path.with_file_name(name)
    }

    /// The files from before that would be read as a part of the new chain. Fails on one that no
    /// earlier writing of this file can have left.
    pub(super) fn outdated(&self) -> Result<Vec<&Path>> {
        let mut outdated = Vec::new();
        for (old, position) in &self.found {
            let successor = self
                .claimed
                .iter()
                .find(|(new, at)| new.extension == old.extension && at == position);
            if successor.is_some_and(|(new, _)| new.stem == old.stem) {
                continue;
            }
            let was_written = old.path == self.name(&old.stem[self.stem.len()..], &old.extension)
                && (self.path.exists() || successor.is_some() && self.rival(old).is_none());
            if !was_written {
                let message =
                    format!("this file would be read as a part of {}", self.path.display());
                return Err(
                    file_error(&old.path, message).with_help("remove it, or choose another name")
                );
            }
            outdated.push(old.path.as_path());
        }
        Ok(outdated)
    }
}

impl File {
    fn of(path: PathBuf) -> Option<Self> {
        split_name(&path).map(|(stem, extension)| Self { path, stem, extension })
    }

    fn holds_rewards(&self) -> bool {
        matches!(self.extension.as_str(), "srew" | "trew")
    }

    /// Its position among the files of a chain with this stem, if it can be one of them.
    fn position(&self, stem: &str) -> Option<usize> {
        let number = self.stem.strip_prefix(stem)?;
        if number.is_empty() {
            return (self.holds_rewards() || ["lab", "sta"].contains(&&*self.extension))
                .then_some(1);
        }
        let digits = number.strip_prefix('.').unwrap_or(number);
        let is_plain = |position: &usize| *position > 0 && position.to_string() == digits;
        digits.parse().ok().filter(is_plain).filter(|_| self.holds_rewards())
    }
}

fn is_upper(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.to_ascii_uppercase() == extension)
}
