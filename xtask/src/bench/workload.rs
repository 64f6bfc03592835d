//! The lists of what to measure.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::root;

/// Which table a workload belongs to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Group {
    Paper,
    Scaled,
    #[default]
    Corpus,
    /// Repairs beyond the paper's, measured in checks.
    Search,
    /// `smc controls`, measured in checks.
    Ranking,
    Untimed,
    /// `smc regions`, measured in checks.
    Regions,
    /// Models whose states never end.
    Unbounded,
    /// Every property of a file.
    Questions,
}

/// A model with a question, and the right answers where they are known.
#[derive(Debug, Clone, Deserialize)]
pub(super) struct Workload {
    pub(super) id: String,
    #[serde(default)]
    pub(super) group: Group,
    pub(super) model: PathBuf,
    #[serde(rename = "const")]
    pub(super) constants: String,
    /// The query, or for [`Group::Questions`] the name of the file that has them.
    pub(super) check: String,
    pub(super) repair: Option<String>,
    /// The requirement to rank the controls for.
    pub(super) rank: Option<String>,
    /// The requirement to map.
    pub(super) map: Option<String>,
    /// The true share of the range in which that holds, to 0.0005.
    pub(super) holds: Option<f64>,
    /// More arguments for the repair or the map.
    #[serde(default)]
    pub(super) flags: Vec<String>,
    /// The constants that cut an unbounded model, each with the least value that keeps the accuracy.
    #[serde(default)]
    pub(super) cut: BTreeMap<String, u32>,
    #[serde(default)]
    pub(super) quick: bool,
    pub(super) states: Option<u64>,
    pub(super) value: Option<f64>,
    #[serde(default)]
    pub(super) classes: BTreeMap<String, u64>,
    #[serde(default)]
    pub(super) factors: BTreeMap<String, f64>,
}

impl Workload {
    pub(super) fn matches(&self, words: &[String]) -> bool {
        let names = format!("{} {:?}", self.id, self.group).to_lowercase();
        words.is_empty() || words.iter().any(|word| names.contains(word))
    }
}

/// Our own workloads, and those on the models in `corpus`.
pub(super) fn load(corpus: Option<&Path>) -> Result<Vec<Workload>> {
    let own = root().join("benchmarks");
    let mut workloads = read(&own.join("workloads.json"), &own)?;
    if let Some(corpus) = corpus {
        workloads.extend(read(&corpus.join("workloads.json"), corpus)?);
        workloads.extend(read(&own.join("on-corpus.json"), corpus)?);
    }
    Ok(workloads)
}

fn read(list: &Path, models: &Path) -> Result<Vec<Workload>> {
    let parse = || {
        Ok::<_, anyhow::Error>(serde_json::from_str::<Vec<Workload>>(&std::fs::read_to_string(
            list,
        )?)?)
    };
    let mut workloads = parse().with_context(|| format!("cannot read {}", list.display()))?;
    workloads.iter_mut().for_each(|workload| workload.model = models.join(&workload.model));
    Ok(workloads)
}
