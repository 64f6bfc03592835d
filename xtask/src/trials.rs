//! `cargo xtask trials`: the long run of the aimed families and the laws.

use anyhow::Result;

use crate::{cargo, run_to_end};

/// Each group of tests: its package, its target, its name, and its percentage of the trials.
const GROUPS: [(&str, &str, &str, u64); 8] = [
    ("transient", "--lib", "aimed", 27),
    ("transient", "--test=it", "mixed", 3),
    ("smc-linear", "--lib", "aimed", 46),
    ("csl", "--test=it", "shortcuts", 1),
    ("smc", "--test=it", "aimed", 5),
    ("smc", "--test=it", "laws", 10),
    ("smc", "--test=it", "regions::no_sample", 3),
    ("smc", "--test=it", "on_demand", 5),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How many trials to share among the tests
    #[arg(default_value_t = 100_000)]
    count: u64,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    for (package, target, name, percentage) in GROUPS {
        let count = (args.count * percentage).div_ceil(100);
        println!("{package}, {name}: {count} trials");
        let mut test = cargo(["test", "--package", package, target, name]);
        run_to_end(test.env("SMC_TRIALS", count.to_string()))?;
    }
    Ok(())
}
