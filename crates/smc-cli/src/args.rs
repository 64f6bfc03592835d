//! The flags that several commands share, and the model and properties that they name.

use std::num::NonZero;
use std::path::PathBuf;

use clap::ValueEnum;
use smc::layers::{csl, transient};
use smc::{Control, Diagnostic, Explore, Model, OpenOptions, Properties, States};

use crate::constants::{Given, Ranged};
use crate::exit::Result;
use crate::terminal;
use crate::values::{fraction, named_factor, threads, whole_number};

/// What every command that reads a model takes.
#[derive(Debug, clap::Args)]
pub(crate) struct ModelArgs {
    /// A PRISM or JANI model, or a chain as .tra, .pexp, .drn, .umb, .csv or .tsv; it may be in a .gz or .xz
    pub(crate) model: PathBuf,
    /// Values for the constants of the model and the properties. `check` takes FIRST:STEP:LAST too
    #[arg(short = 'c', long = "const", value_name = "NAME=VALUE,..", display_order = 50)]
    constants: Vec<String>,
    /// Where an explicit chain starts: a state's name or number, or a label
    #[arg(long, value_name = "STATE", display_order = 50)]
    init: Option<String>,
    /// Build all states, or only those that the answer needs
    #[arg(long, value_name = "HOW", default_value = "auto", display_order = 50)]
    explore: Exploring,
    /// Hold no more states than this
    #[arg(long, value_name = "N", default_value_t = OpenOptions::default().max_states)]
    #[arg(value_parser = whole_number, display_order = 50)]
    max_states: usize,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads, display_order = 50)]
    threads: Option<NonZero<usize>>,
    /// Print the result as one JSON object
    #[arg(long, display_order = 50)]
    pub(crate) json: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Exploring {
    Auto,
    All,
    OnDemand,
}

/// What every command that checks properties takes.
#[derive(Debug, clap::Args)]
pub(crate) struct SolverArgs {
    #[command(flatten)]
    pick: PickArgs,
    #[command(flatten)]
    accuracy: AccuracyArgs,
}

/// What every command that reads properties takes.
#[derive(Debug, clap::Args)]
pub(crate) struct PickArgs {
    /// Use only this property of the file, by its name or its number from 1. Repeatable
    #[arg(short, long, value_name = "NAME", value_delimiter = ',', display_order = 40)]
    property: Vec<String>,
}

/// What every command that solves a chain takes.
#[derive(Debug, clap::Args)]
pub(crate) struct AccuracyArgs {
    /// The absolute error to aim for
    #[arg(long, value_name = "E", default_value = "1e-9")]
    #[arg(value_parser = fraction, allow_hyphen_values = true, display_order = 40)]
    epsilon: f64,
    /// Solve time bounds by plain uniformisation, with no shortcuts
    #[arg(long, alias = "uniformization", display_order = 40)]
    uniformisation: bool,
    /// On demand: the most multiplications for one answer, before its error bound widens [default: 1e11]
    #[arg(long, value_name = "N", value_parser = whole_number, display_order = 40)]
    max_work: Option<usize>,
    /// Use no vector instructions, to measure what they gain
    #[arg(long, hide = true)]
    scalar: bool,
}

#[derive(Debug, clap::Args)]
pub(crate) struct FactorArgs {
    /// Change the rates first: by i, j and k of the first until, or by actions and constants
    #[arg(long, value_name = "NAME=FACTOR,..", value_delimiter = ',', value_parser = named_factor)]
    pub(crate) factors: Vec<(Control, f64)>,
}

impl ModelArgs {
    /// The flags that shape the chain.
    pub(crate) fn flags(&self) -> Vec<(&'static str, String)> {
        let constants = self.constants.iter().map(|constants| ("--const", constants.clone()));
        let limit = (self.max_states != OpenOptions::default().max_states)
            .then(|| ("--max-states", self.max_states.to_string()));
        let explore = self.explore.to_possible_value().filter(|_| self.explore != Exploring::Auto);
        let explore = explore.map(|how| ("--explore", how.get_name().to_owned()));
        let init = self.init.clone().map(|state| ("--init", state));
        constants.chain(init).chain(explore).chain(limit).collect()
    }

    /// The model with its constants. Fails if one has a range.
    pub(crate) fn open(&self) -> Result<Model> {
        let (model, ranged) = self.open_ranged()?;
        let refusal = |name| {
            Diagnostic::new(format!("--const gives `{name}` a range, which only `smc check` takes"))
        };
        ranged.first().map_or(Ok(model), |(name, _)| Err(refusal(name).into()))
    }

    /// The model with the constants that have one value, and those that have a range.
    pub(crate) fn open_ranged(&self) -> Result<(Model, Ranged)> {
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global();
            pool.map_err(|error| {
                Diagnostic::new(format!("cannot start {threads} threads: {error}"))
            })?;
        }
        let Given { single, ranged } = Given::parse(&self.constants)?;
        let mut options = OpenOptions::default();
        (options.initial, options.max_states) = (self.init.clone(), self.max_states);
        let model = Model::open_with(&self.model, &options)?;
        terminal::warnings(model.warnings());
        let model = model.explore(match self.explore {
            Exploring::Auto => Explore::Auto,
            Exploring::All => Explore::All,
            Exploring::OnDemand => Explore::OnDemand,
        });
        Ok((
            single.into_iter().fold(model, |model, (name, value)| model.constant(name, value)),
            ranged,
        ))
    }
}

impl AccuracyArgs {
    pub(crate) fn apply(&self, model: Model) -> Model {
        let mut settings = csl::Settings::default();
        (settings.epsilon, settings.transient.simd) = (self.epsilon, !self.scalar);
        if self.uniformisation {
            settings.transient.strategy = transient::Strategy::Uniformisation;
        }
        let model = self.max_work.iter().fold(model, |model, &work| model.max_work(work as f64));
        model.settings(settings)
    }
}

impl SolverArgs {
    pub(crate) fn apply(&self, model: Model) -> Model {
        self.accuracy.apply(model)
    }

    /// The flags that pick properties: `only` this one, or else the same.
    pub(crate) fn flags(&self, only: Option<&str>) -> Vec<(&'static str, String)> {
        let picked = only.map_or_else(|| self.pick.property.clone(), |only| vec![only.to_owned()]);
        picked.into_iter().map(|name| ("--property", name)).collect()
    }

    pub(crate) fn properties(&self, argument: Option<&str>) -> Result<Properties> {
        self.pick.properties(argument)
    }
}

impl PickArgs {
    /// The properties of `argument`, or else the model's own, with those that `--property` picks.
    pub(crate) fn properties(&self, argument: Option<&str>) -> Result<Properties> {
        let all = argument.map(Properties::file_or_text).transpose()?.unwrap_or_default();
        Ok(self.property.iter().fold(all, Properties::pick))
    }
}

pub(crate) fn states(text: &str) -> States {
    States::named("--states", text)
}
