//! A parsed model, before its constants have values.

use std::sync::Arc;

use smc_expr::{Constants, Definition, Diagnostic, Result, Source};

use crate::jani::{self, Properties};
use crate::program::{Domain, Language, Program, RewardStructure};
use crate::{Instance, prism};

/// A parsed model, whose open constants have no values yet. Clones share it.
#[derive(Clone, Debug)]
pub struct Model {
    program: Arc<Program>,
    properties: Option<Arc<Properties>>,
}

impl Model {
    /// Parses a CTMC in the PRISM language or, if the text is JSON, in JANI.
    ///
    /// Fails on a syntax error, another type of model, or a fault in how the modules fit together.
    pub fn parse(source: &Source) -> Result<Self> {
        let _phase = tracing::info_span!("parse").entered();
        if jani::is_jani(source) {
            let (program, properties) = jani::lower(source)?;
            return Ok(Self { program: Arc::new(program), properties: Some(Arc::new(properties)) });
        }
        Ok(Self { program: Arc::new(prism::lower(source)?), properties: None })
    }

    /// Whether it is written in the PRISM language, whose text [`Instance::rewrite`] can edit.
    pub fn is_prism(&self) -> bool {
        self.program.language == Language::Prism
    }

    /// Whether every variable has both bounds, so that its states must end.
    pub fn is_bounded(&self) -> bool {
        let mut domains = self.program.variables.iter().map(|variable| &variable.domain);
        !domains.any(|domain| {
            matches!(domain, Domain::Int { low: None, .. } | Domain::Int { high: None, .. })
        })
    }

    /// A JANI model's own properties, as a property file in PRISM's syntax.
    ///
    /// They may name formulas and reward structures that were added to the model for them.
    pub fn properties(&self) -> Option<&Source> {
        self.properties.as_ref().map(|properties| &properties.text)
    }

    /// The names of the properties that [`Model::properties`] leaves out, each with the reason.
    pub fn unsupported_properties(&self) -> &[(String, Diagnostic)] {
        self.properties.as_ref().map_or(&[], |properties| &properties.unsupported)
    }

    /// The text that it was parsed from.
    pub fn source(&self) -> &Source {
        &self.program.source
    }

    /// The constants that the user supplies, in the model's order.
    pub fn open_constants(&self) -> impl Iterator<Item = &str> {
        self.constants()
            .filter(|constant| constant.body().is_none())
            .map(|open| open.name().as_str())
    }

    /// The definitions of all constants, in the model's order.
    pub fn constants(&self) -> impl Iterator<Item = &Definition> {
        self.program.definitions.iter().filter(|definition| definition.constant_type().is_some())
    }

    /// The definitions of all constants and formulas, those that the front end added included.
    pub fn definitions(&self) -> &[Definition] {
        &self.program.definitions
    }

    /// The name of each reward structure that has one, in the model's order.
    pub fn reward_names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.program.rewards.iter().map(|rewards| rewards.name.as_ref().map(|name| name.as_str()))
    }

    /// The labels that it defines. Every chain has `"init"` and `"deadlock"` besides.
    pub fn label_names(&self) -> impl Iterator<Item = &str> {
        self.program.labels.iter().map(|(name, _)| name.as_str())
    }

    /// The model with the constants called `names` open, and a warning for each that it defines.
    ///
    /// [`Instance::rewrite`] writes the values that these are then given into the source.
    pub fn overriding<'a>(
        &self,
        names: impl IntoIterator<Item = &'a str>,
    ) -> (Self, Vec<Diagnostic>) {
        let names: Vec<_> = names.into_iter().collect();
        let (mut model, mut warnings) = (self.clone(), Vec::new());
        for (position, definition) in self.program.definitions.iter().enumerate() {
            if names.contains(&definition.name().as_str())
                && let Some((open, warning)) = definition.opened()
            {
                let program = Arc::make_mut(&mut model.program);
                program.definitions[position] = open;
                program.overridden.push(definition.clone());
                warnings.push(warning);
            }
        }
        (model, warnings)
    }

    /// Whether another value of `constant` may give other states, rates, labels or rewards.
    ///
    /// If not, one chain serves for all of its values.
    pub fn shapes_chain(&self, constant: &str) -> bool {
        let program = &self.program;
        let rewards = program.rewards.iter().flat_map(RewardStructure::exprs);
        let exprs = program.structure().chain(program.rates()).chain(rewards);
        program.names_used(exprs).contains_key(constant)
    }

    /// The positions of the reward structures that use `constant`.
    pub fn rewards_using(&self, constant: &str) -> impl Iterator<Item = usize> {
        let uses = |rewards: &RewardStructure| {
            self.program.names_used(rewards.exprs()).contains_key(constant)
        };
        self.program
            .rewards
            .iter()
            .enumerate()
            .filter(move |(_, rewards)| uses(rewards))
            .map(|(at, _)| at)
    }

    /// Gives the open constants their values, and checks names and types.
    ///
    /// Entries of `constants` that the model does not define are ignored. An open constant may be
    /// left out if the chain does not depend on it.
    pub fn instantiate(&self, constants: &Constants) -> Result<Instance> {
        Instance::new(Arc::clone(&self.program), constants)
    }
}
