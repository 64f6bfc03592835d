//! The start of every request: a model and its properties, read against each other.
//!
//! Names are resolved against an outline of the chain, so a slip shows before the long build.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use csl::{Checker, Formula, Property, PropertyFile, Query, Requirement};
use smc_core::{Chain, Layout, Rewards, StateSet, Valuations, Variable};
use smc_expr::{Constants, Definition, Diagnostic, Parser, Scope, Setting, Source, Token, Type};
use smc_lang::RewardSelection;

use crate::built::{Built, Order, Recorded};
use crate::error::{Error, Result};
use crate::json::Run;
use crate::memory;
use crate::model::Model;
use crate::properties::{Properties, States};

pub(crate) struct Inputs<'a> {
    pub(crate) model: &'a Model,
    properties: &'a Properties,
    /// The model's source, with the constants that are given open.
    pub(crate) source: Option<smc_lang::Model>,
    file: PropertyFile,
    states: Option<&'a States>,
    /// The chain if it is explicit, and else one state with the model's labels and rewards.
    outline: Chain,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The states at which a whole build fails.
    pub(crate) most_states: usize,
    /// On demand: the packed states that a build expands, and the most states and transitions so far.
    pub(crate) region: Option<Arc<[u64]>>,
    pub(crate) explored: Option<(usize, usize)>,
    /// The reward structures that the properties read, if that is not any that the file names.
    rewards: Option<Vec<usize>>,
    started: Instant,
    building: Duration,
}

impl<'a> Inputs<'a> {
    /// `states` is the set that the request names, and `swept` are further constants that it sets.
    pub(crate) fn new(
        model: &'a Model,
        properties: &'a Properties,
        states: Option<&'a States>,
        swept: &[&str],
    ) -> Result<Self> {
        let started = Instant::now();
        if !(model.settings.epsilon > 0.0 && model.settings.epsilon < 1.0) {
            return Err(Error::request("epsilon must be above 0 and below 1"));
        }
        let given = || model.constants.keys().map(String::as_str).chain(swept.iter().copied());
        let (source, mut warnings) = model.source(given())?;
        let text =
            properties.source.as_ref().or(source.as_ref().and_then(smc_lang::Model::properties));
        let mut file =
            text.map(PropertyFile::parse).transpose().map_err(Error::Property)?.unwrap_or_default();
        warnings.extend(file.open_constants(&given().collect::<Vec<_>>()));
        let condition =
            if let Some(States::Where(condition)) = states { Some(condition) } else { None };
        let outline = match &source {
            Some(source) => outline(source),
            None => with_state_numbers(model, text.into_iter().chain(condition)),
        };
        let inputs = Self {
            model,
            properties,
            source,
            file,
            states,
            outline,
            warnings,
            most_states: model.most_states_of_whole(),
            region: None,
            explored: None,
            rewards: None,
            started,
            building: started.elapsed(),
        };

        let declared = || {
            inputs
                .constants()
                .filter(|known| known.constant_type().is_some())
                .map(|known| known.name().as_str())
        };
        if let Some(name) = given().find(|&name| declared().all(|known| known != name)) {
            let refusal =
                Diagnostic::new(format!("there is no constant `{name}` to give a value to"));
            return Err(Error::Request(
                refusal
                    .with_help("declare it, as in `const double T;`")
                    .suggesting(name, declared()),
            ));
        }
        Ok(inputs)
    }

    /// The constants of the model, and then the definitions of the properties.
    pub(crate) fn constants(&self) -> impl Iterator<Item = &Definition> {
        self.source.iter().flat_map(smc_lang::Model::constants).chain(self.file.constants())
    }

    /// Whether `formula` names `constant`, or something that is defined from it.
    pub(crate) fn names(&self, formula: &Formula, constant: &str) -> bool {
        let mut users: HashMap<&str, Vec<&str>> = HashMap::new();
        for definition in
            self.source.iter().flat_map(smc_lang::Model::definitions).chain(self.file.constants())
        {
            if let Some(body) = definition.body() {
                body.for_each_name(&mut |used, _| {
                    users.entry(used).or_default().push(definition.name().as_str())
                });
            }
        }
        let (mut found, mut open) = (HashSet::new(), vec![constant]);
        while let Some(name) = open.pop() {
            found.insert(name);
            open.extend(users.remove(name).unwrap_or_default());
        }
        formula
            .spans()
            .into_iter()
            .any(|span| mentions(&Source::new("", span.text()), |word| found.contains(word)))
    }

    /// Whether `formula` depends on `constant`, by its text or through a reward.
    pub(crate) fn reads(&self, formula: &Formula, constant: &str) -> bool {
        let mut rewards = self.source.iter().flat_map(|source| source.rewards_using(constant));
        self.names(formula, constant) || rewards.any(|position| formula.reads_rewards(position))
    }

    /// The files that were read, which nothing may overwrite.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.model.files.iter().chain(&self.properties.file).cloned().collect()
    }

    pub(crate) fn are_picked(&self) -> bool {
        !self.properties.picked.is_empty()
    }

    /// Those of the model's own properties that cannot be checked, if its own are in use.
    pub(crate) fn unsupported(&self) -> &[(String, Diagnostic)] {
        let source = self.source.as_ref().filter(|_| self.properties.source.is_none());
        source.map_or(&[], smc_lang::Model::unsupported_properties)
    }

    /// The positions of the properties that are picked. There are none only if none were asked for.
    pub(crate) fn selected(&self) -> Result<Vec<usize>> {
        match self.properties.source.is_none() && !self.are_picked() {
            true => self.file.select(&[]).map_err(Error::Property),
            false => self.selected_some(),
        }
    }

    /// As [`selected`](Self::selected), for a request that needs a property.
    pub(crate) fn selected_some(&self) -> Result<Vec<usize>> {
        let picked = &self.properties.picked;
        if let Some((_, reason)) = self.unsupported().iter().find(|(name, _)| picked.contains(name))
        {
            return Err(Error::Property(reason.clone()));
        } else if self.file.select(&[]).is_ok_and(|all| all.is_empty()) {
            let help = "give a file of them, or write one: 'P<=0.1 [ F<=1 \"down\" ]'";
            return Err(Error::Property(Diagnostic::new("no property is given").with_help(help)));
        }
        self.file.select(picked).map_err(Error::Property)
    }

    /// The names that the model gives to properties.
    pub(crate) fn scope(&self, constants: &Constants) -> Result<Scope> {
        let Some(source) = &self.source else {
            if let Some((source, constants)) = &self.model.ancestor {
                let (open, _) = source.overriding(constants.keys().map(String::as_str));
                return Ok(open.instantiate(constants).map_err(Error::Model)?.scope().clone());
            }
            let variables =
                self.outline.valuations().map_or(&[][..], |values| values.layout().variables());
            let type_of =
                |variable: &Variable| if variable.is_bool() { Type::Bool } else { Type::Int };
            return Ok(Scope::of_variables(
                variables.iter().map(|variable| (variable.name(), type_of(variable))),
            ));
        };
        Ok(source.instantiate(constants).map_err(Error::Model)?.scope().clone())
    }

    /// All the properties, for these values of the constants.
    pub(crate) fn resolve(&self, constants: &Constants) -> Result<Vec<Property>> {
        self.file
            .resolve(&self.scope(constants)?, constants, &self.outline)
            .map_err(Error::Property)
    }

    /// The properties that are picked, of which there must be some.
    pub(crate) fn picked(&self) -> Result<Vec<Property>> {
        let (positions, all) = (self.selected_some()?, self.resolve(&self.model.constants)?);
        Ok(positions.into_iter().map(|position| all[position].clone()).collect())
    }

    /// The condition that the request's states meet, if they are given by one.
    pub(crate) fn condition(&self) -> Result<Option<Formula>> {
        let Some(States::Where(text)) = self.states else {
            return Ok(None);
        };
        let (constants, word) = (&self.model.constants, text.text().trim());
        if word.is_empty() {
            let refusal = Diagnostic::new(format!("{} is empty", text.name()));
            return Err(Error::Request(refusal.with_help("give `all`, `init` or a condition")));
        }
        let scope = self.scope(constants)?;
        let read = |text: &Source| self.file.condition(text, &scope, constants, &self.outline);
        // A shell takes the quotes off a label unless they are quoted themselves.
        let as_label = |fault| {
            read(&Source::new(text.name(), format!("\"{word}\"")))
                .ok()
                .filter(|_| self.outline.label(word).is_some())
                .ok_or(fault)
        };
        read(text).or_else(as_label).map(Some).map_err(Error::Property)
    }

    /// From now on, builds leave out the reward structures that none of these `properties` reads.
    pub(crate) fn check_only(&mut self, properties: &[Vec<Property>]) {
        let formulas = || properties.iter().flatten().flat_map(Property::formula);
        let is_read = |&position: &usize| formulas().any(|formula| formula.reads_rewards(position));
        self.rewards = Some((0..self.outline.rewards().len()).filter(is_read).collect());
    }

    /// The reward structures that the request reads.
    pub(crate) fn rewards_read(&self) -> Result<RewardSelection> {
        let names: Vec<_> = self.source.iter().flat_map(smc_lang::Model::reward_names).collect();
        let mut used = self.rewards.clone().unwrap_or_else(|| self.file.rewards_used(&names));
        let condition = self.condition()?;
        used.extend((0..names.len()).filter(|&position| {
            condition.iter().any(|condition| condition.reads_rewards(position))
        }));
        Ok(RewardSelection::Only(used))
    }

    /// Builds the chain with the rewards that the request reads, or with `all_rewards`.
    pub(crate) fn build(
        &mut self,
        constants: &Constants,
        recorded: Recorded,
        all_rewards: bool,
    ) -> Result<Built> {
        let (started, read) = (Instant::now(), self.rewards_read()?);
        let Some(source) = &self.source else {
            return Ok(Built { chain: self.outline.clone(), controlled: None });
        };
        let (rewards, region) =
            (if all_rewards { RewardSelection::All } else { read }, self.region.clone());
        let limit = if region.is_some() { self.model.max_states } else { self.most_states };
        let order = Order { constants: constants.clone(), rewards, recorded, region };
        let built = self.model.built(Some(source), order, limit);
        self.building += started.elapsed();
        let built = built?;
        self.warnings.extend(
            built.controlled.iter().flat_map(|(_, controlled)| controlled.warnings()).cloned(),
        );
        Ok(built)
    }

    /// As [`build`](Self::build), but fails if there is then no memory left for solving.
    pub(crate) fn build_to_solve(
        &mut self,
        constants: &Constants,
        recorded: Recorded,
        all_rewards: bool,
    ) -> Result<Built> {
        let built = self.build(constants, recorded, all_rewards)?;
        memory::check_room_to_solve(&self.model.name, &built.chain).map_err(Error::Solve)?;
        Ok(built)
    }

    /// Runs `work` with a checker for `chain`, and keeps its warnings.
    pub(crate) fn checking<T>(
        &mut self,
        chain: &Chain,
        work: impl FnOnce(&mut Checker<'_>) -> smc_expr::Result<T>,
    ) -> Result<T> {
        let mut checker = Checker::new(chain, &self.model.settings);
        let result = work(&mut checker).map_err(Error::Solve);
        self.warnings.extend(checker.take_warnings());
        result
    }

    /// The request's states, or else the `default`. Fails if there are none.
    pub(crate) fn states(&mut self, chain: &Chain, default: &States) -> Result<StateSet> {
        let Some(condition) = self.condition()? else {
            let is_all = matches!(self.states.unwrap_or(default), States::All);
            return Ok(if is_all {
                StateSet::full(chain.states())
            } else {
                chain.initial().clone()
            });
        };
        let states = self.checking(chain, |checker| checker.states(&condition))?;
        let refusal =
            || Error::Request(Diagnostic::at(condition.span(), "no state satisfies this"));
        Some(states).filter(|states| !states.is_empty()).ok_or_else(refusal)
    }

    /// `states`, unless the requirement has its own. Fails if there are none.
    pub(crate) fn scope_of(
        &mut self,
        requirement: Option<&Requirement>,
        chain: &Chain,
        states: StateSet,
    ) -> Result<StateSet> {
        let Some(requirement) = requirement else {
            return Ok(states);
        };
        let scope = self.checking(chain, |checker| requirement.scope(checker, &states))?;
        Some(scope)
            .filter(|scope| !scope.is_empty())
            .ok_or_else(|| Error::Property(empty_scope(requirement)))
    }

    /// The one `P`, `S` or `R` that a request is about: that of the only property or requirement.
    pub(crate) fn sole_query(&mut self) -> Result<(Property, Query, Option<Requirement>)> {
        let mut properties = self.picked()?;
        if properties.iter().filter(|property| is_quantitative(property)).count() == 1 {
            properties.retain(is_quantitative);
        }
        let [property] = &properties[..] else {
            let first = properties.iter().find_map(Property::name).unwrap_or("1").to_owned();
            let refusal = Diagnostic::new(format!(
                "this takes one property, but there are {}",
                properties.len()
            ));
            return Err(Error::Property(
                refusal.with_setting(Setting::Property(first), "pick one"),
            ));
        };
        let formula = property.formula().map_err(Error::Property)?;
        let [query] = formula.queries()[..] else {
            return Err(Error::Property(Diagnostic::at(
                property.span(),
                "this needs exactly one `P`, `S` or `R`",
            )));
        };
        let requirement =
            formula.requirements().ok().and_then(|mut requirements| requirements.pop());
        if requirement.is_none() && formula.as_query().is_none() {
            self.warnings.push(Diagnostic::at(
                query.span(),
                "only this operator is followed, not the formula around it",
            ));
        }
        Ok((property.clone(), query.clone(), requirement))
    }

    /// The end of a request on `chain`: what it took, and each of its warnings once.
    pub(crate) fn finish(self, chain: &Chain) -> (Run, Vec<Diagnostic>) {
        self.finish_with((chain.states(), chain.graph().pairs()), chain.frontier().is_none())
    }

    /// As [`finish`](Self::finish), for a request that only explored on demand.
    pub(crate) fn finish_exploring(self) -> (Run, Vec<Diagnostic>) {
        let size = self.explored.unwrap_or_default();
        self.finish_with(size, false)
    }

    fn finish_with(
        self,
        (states, transitions): (usize, usize),
        complete: bool,
    ) -> (Run, Vec<Diagnostic>) {
        let run = Run {
            name: self.model.name.clone(),
            states,
            transitions,
            complete,
            build: self.model.reading + self.building,
            solve: self.started.elapsed().saturating_sub(self.building),
            peak_memory: memory::peak(),
        };
        let (mut warnings, mut seen) = (self.warnings, HashSet::new());
        warnings.retain(|warning| seen.insert(warning.to_string()));
        (run, warnings.into_iter().map(Diagnostic::into_warning).collect())
    }
}

/// Whether it is a requirement that the rates bear on.
pub(crate) fn is_quantitative(property: &Property) -> bool {
    let requirements = property.formula().and_then(Formula::requirements);
    requirements.is_ok_and(|all| !all.iter().all(Requirement::is_qualitative))
}

pub(crate) fn empty_scope(requirement: &Requirement) -> Diagnostic {
    Diagnostic::at(requirement.span(), "no state is in the scope of this requirement")
}

/// One state with the names of the model's labels and rewards.
fn outline(source: &smc_lang::Model) -> Chain {
    let mut chain = Chain::from_triples(1, &[]).expect("one state is a chain");
    for name in source.label_names() {
        chain.set_label(name, StateSet::full(1)).expect("the set is for this chain");
    }
    for name in source.reward_names() {
        chain
            .add_rewards(Rewards::new(name.map(str::to_owned), None, None))
            .expect("it has no parts");
    }
    chain
}

/// An explicit chain. As in PRISM, `texts` may call a state's number `x` if it has no variables.
fn with_state_numbers<'a>(model: &Model, mut texts: impl Iterator<Item = &'a Source>) -> Chain {
    let mut chain = model.explicit().expect("a model without source is explicit").clone();
    let is_bare = chain.valuations().is_none() && chain.state_names().is_none();
    if is_bare && texts.any(|text| mentions(text, |word| word == "x")) {
        let mut layout = Layout::default();
        layout.push_int("x", 0..=i32::try_from(chain.states()).unwrap_or(i32::MAX));
        let mut packed = vec![0; chain.states()];
        for (number, state) in (0..i32::MAX).zip(packed.chunks_mut(1)) {
            layout.variables()[0].write(state, number);
        }
        Valuations::new(layout, packed)
            .and_then(|values| chain.set_valuations(values))
            .expect("each state has one word");
    }
    chain
}

/// Whether `source` has a word, outside quotes and comments, that `is_sought` accepts.
fn mentions(source: &Source, is_sought: impl Fn(&str) -> bool) -> bool {
    let Ok(mut parser) = Parser::new(source) else {
        return false;
    };
    while parser.peek() != Token::End && !is_sought(parser.text()) {
        parser.advance();
    }
    parser.peek() != Token::End
}
