//! A model with its constants and settings.

mod matrix;
mod open;
mod stored;
mod stored_chain;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use smc_core::{Chain, StateSet};
use smc_expr::{Constants, Diagnostic, Value};
use smc_lang::{BuildOptions, RewardSelection};
use transient::Strategy;
use transient::window::Limits;

pub use self::open::OpenOptions;
pub(crate) use self::stored::Text;
use crate::built::{Built, Order, Recorded};
use crate::error::{Error, Result};

/// Where exploring on demand was asked for, a whole build gives up at so many, unless a limit was set.
const LAST_TRY: usize = 10_000_000;

/// A continuous-time Markov chain, or source text that describes one.
///
/// Source is built when a request first needs it, and the last chain is kept for the next request.
/// Cloning is cheap. With serde it can be stored, or sent to a machine that has none of its files.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) name: String,
    origin: Origin,
    pub(crate) constants: Constants,
    pub(crate) settings: csl::Settings,
    pub(crate) max_states: usize,
    pub(crate) explore: Explore,
    pub(crate) max_work: f64,
    /// The files that it came from, which nothing may overwrite.
    pub(crate) files: Vec<PathBuf>,
    /// What reading those took, and warned of.
    pub(crate) reading: Duration,
    warnings: Vec<Diagnostic>,
    /// After a repair: the user's own source with the changes, and the invalid and the target
    /// states, from which the other classes follow.
    pub(crate) edited: Option<Arc<[u8]>>,
    pub(crate) classes: Option<Arc<[StateSet; 2]>>,
    /// For a repaired chain that had source: that and its constants, whose names properties may use.
    pub(crate) ancestor: Option<(smc_lang::Model, Constants)>,
    last: Arc<Mutex<Option<(Order, Built)>>>,
}

/// Which states a request builds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Explore {
    /// All of them if the variables are bounded and they fit, or if they end within a million.
    /// Otherwise as [`OnDemand`](Self::OnDemand).
    #[default]
    Auto,
    /// All of them, or the request fails.
    All,
    /// Only those that the answer needs, if the question allows it. The probability of leaving them
    /// is a part of the error bound.
    OnDemand,
}

#[derive(Debug, Clone)]
pub(crate) enum Origin {
    Source(smc_lang::Model),
    Explicit(Chain),
    /// There is no model, for this reason.
    Absent(Diagnostic),
}

impl Model {
    pub(crate) fn new(name: &str, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            origin,
            constants: Constants::new(),
            settings: csl::Settings::default(),
            max_states: BuildOptions::DEFAULT_MAX_STATES,
            explore: Explore::Auto,
            max_work: Limits::default().work,
            files: Vec::new(),
            reading: Duration::ZERO,
            warnings: Vec::new(),
            edited: None,
            classes: None,
            ancestor: None,
            last: Arc::default(),
        }
    }

    /// What a repair makes of it: a model with the same settings and protected files.
    pub(crate) fn successor(&self, origin: Origin) -> Self {
        let Self { settings, max_states, explore, max_work, files, .. } = self.clone();
        Self { settings, max_states, explore, max_work, files, ..Self::new(&self.name, origin) }
    }

    /// Gives a constant of the model or of the properties its value. If it has one, this overrides
    /// it with a warning. A request fails on a name that neither declares.
    #[must_use]
    pub fn constant(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.constants.insert(name.into(), value.into());
        Self { edited: None, ..self }
    }

    /// Sets the absolute error to aim for. The default is 1e-9.
    #[must_use]
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.settings.epsilon = epsilon;
        self
    }

    /// Solves time bounds by plain uniformisation, with no shortcuts.
    #[must_use]
    pub fn uniformisation(mut self) -> Self {
        self.settings.transient.strategy = Strategy::Uniformisation;
        self
    }

    /// Chooses which states its requests build.
    #[must_use]
    pub fn explore(self, explore: Explore) -> Self {
        Self { explore, ..self }
    }

    /// Limits the states that are held at once, as [`OpenOptions::max_states`] does.
    #[must_use]
    pub fn max_states(self, states: usize) -> Self {
        Self { max_states: states, last: Arc::default(), ..self }
    }

    /// Limits the multiplications for one answer on demand, which otherwise gets a wider error bound.
    /// The default is 1e11.
    #[must_use]
    pub fn max_work(self, multiplications: f64) -> Self {
        Self { max_work: multiplications, ..self }
    }

    /// The states at which a whole build fails.
    pub(crate) fn most_states_of_whole(&self) -> usize {
        if self.explore != Explore::OnDemand || self.max_states != BuildOptions::DEFAULT_MAX_STATES
        {
            self.max_states
        } else {
            LAST_TRY
        }
    }

    /// Replaces all the settings of the model checker.
    #[must_use]
    pub fn settings(self, settings: csl::Settings) -> Self {
        Self { settings, ..self }
    }

    /// Builds the chain now, so that a fault shows here and not in the first request.
    pub fn build(self) -> Result<Self> {
        self.chain().map(|_| self)
    }

    /// The chain, with all its labels and rewards.
    pub fn chain(&self) -> Result<Chain> {
        let (source, _) = self.source(self.constants.keys().map(String::as_str))?;
        let order = Order {
            constants: self.constants.clone(),
            rewards: RewardSelection::All,
            recorded: Recorded::None,
            region: None,
        };
        Ok(self.built(source.as_ref(), order, self.most_states_of_whole())?.chain)
    }

    /// The name of its file, or else `model` or `chain`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it came from, which nothing may overwrite.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Whether another value of `constant` needs another chain.
    pub fn is_shaped_by(&self, constant: &str) -> bool {
        let is_in = |source: smc_lang::Model| source.shapes_chain(constant);
        let given = self.constants.keys().map(String::as_str).chain([constant]);
        self.source(given).is_ok_and(|(source, _)| source.is_some_and(is_in))
    }

    /// What reading its files warned of.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Its source, if it has one, with the constants called `given` open, and what that warns of.
    pub(crate) fn source<'a>(
        &self,
        given: impl Iterator<Item = &'a str>,
    ) -> Result<(Option<smc_lang::Model>, Vec<Diagnostic>)> {
        match &self.origin {
            Origin::Source(source) => {
                let (open, warnings) = source.overriding(given);
                Ok((Some(open), warnings))
            }
            Origin::Explicit(_) => Ok((None, Vec::new())),
            Origin::Absent(reason) => Err(Error::Model(reason.clone())),
        }
    }

    /// The settings of a search on it.
    pub(crate) fn search_settings(&self) -> repair::Settings {
        let mut settings = repair::Settings::default();
        (settings.epsilon, settings.transient) = (self.settings.epsilon, self.settings.transient);
        settings
    }

    /// Its chain, if it has no source.
    pub(crate) fn explicit(&self) -> Option<&Chain> {
        if let Origin::Explicit(chain) = &self.origin { Some(chain) } else { None }
    }

    /// The chain for `order`, from `source` as [`source`](Self::source) gave it.
    pub(crate) fn built(
        &self,
        source: Option<&smc_lang::Model>,
        mut order: Order,
        max_states: usize,
    ) -> Result<Built> {
        let Some(source) = source else {
            let chain = self.explicit().expect("a model without source is explicit").clone();
            return Ok(Built { chain, controlled: None });
        };
        // A chain that does not serve is dropped first, to leave its memory to the next.
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let known = {
            let mut last = last();
            if let Some((dropped, _)) = last.take_if(|(known, _)| !known.covers(&order, source)) {
                order.keep_rewards_of(&dropped, source);
            }
            last.clone()
        };
        if let Some((_, Built { chain, controlled })) = known {
            // What was recorded for an earlier request is no concern of one that asks for nothing.
            let controlled = controlled.filter(|_| order.recorded != Recorded::None);
            return Ok(Built { chain, controlled });
        }
        let built = order.build(source, max_states).map_err(Error::Model)?;
        *last() = Some((order, built.clone()));
        Ok(built)
    }
}
