//! Files, from their bytes to their chains and messages, and back.

mod cases;
mod released;
mod round_trip;
mod saving;
mod tables;
mod umb;
mod writing;

use std::path::{Path, PathBuf};

use smc_core::Chain;
use smc_expr::{Constants, Result, Source};
use smc_io::{Format, Loaded, ReadOptions};
use smc_lang::{BuildOptions, Model};
use tempfile::TempDir;

/// A model with something of everything that a format may hold.
const SHOP: &str = "ctmc
module shop
  queue : [-1..2] init 0;
  open : bool init true;
  [arrive] open & queue<2 -> 0.25 : (queue'=queue+1);
  [serve]  queue>0 -> 1/3 : (queue'=queue-1);
  []       queue=1 -> 2 : (queue'=0);
  [close]  open & queue=0 -> 1e-7 : (open'=false) & (queue'=-1);
endmodule
label \"busy\" = queue>0;
rewards \"cost\" queue>0 : queue/7; [serve] true : 3; endrewards
";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A message without the folder's own path.
    fn relative(&self, message: impl ToString) -> String {
        message.to_string().replace(&self.path("").display().to_string(), "")
    }
}

fn read(path: &Path) -> Result<Loaded> {
    smc_io::read(path, &ReadOptions::default())
}

fn build(source: &Source) -> Result<Chain> {
    Model::parse(source)?
        .instantiate(&Constants::new())?
        .build(&BuildOptions::default().max_states(1000))
}

fn shop() -> Chain {
    build(&Source::new("shop.sm", SHOP)).unwrap()
}

/// The chain in a file of any format.
fn load(path: &Path) -> Result<Chain> {
    match Format::of(path) {
        Some(format) if format.is_explicit() => read(path).map(|loaded| loaded.chain),
        _ => build(&smc_io::read_source(path)?),
    }
}

/// All that a chain holds, as text in which the order of parallel transitions does not show.
fn contents(chain: &Chain) -> Vec<String> {
    let mut lines = Vec::new();
    for state in 0..chain.states() {
        let labels = [("init", chain.initial()), ("deadlock", chain.deadlocks())]
            .into_iter()
            .chain(chain.labels());
        let labels: Vec<_> =
            labels.filter(|label| label.1.contains(state)).map(|label| label.0).collect();
        let at = |part: &Option<Vec<f64>>, position: usize| {
            part.as_ref().map_or(0.0, |part| part[position])
        };
        let earned: Vec<_> = chain
            .rewards()
            .iter()
            .map(|rewards| (&rewards.name, at(&rewards.state, state)))
            .collect();
        lines.push(format!("{} {labels:?} {earned:?}", chain.describe(state)));
        let first = lines.len();
        for (transition, (target, rate)) in chain.graph().row(state).zip(chain.rates().row(state)) {
            let earned: Vec<_> =
                chain.rewards().iter().map(|rewards| at(&rewards.transition, transition)).collect();
            lines.push(format!(
                "  {target} {rate:?} {:?} {earned:?}",
                chain.origin(transition).action
            ));
        }
        lines[first..].sort();
    }
    lines
}
