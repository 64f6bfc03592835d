//! Factors that make requirements hold: from the properties to the repaired model and its files.

mod json;
mod next;
mod on_demand;
mod others;
mod result;
mod roles;
mod search;
mod text;
mod uncertain;
mod write_back;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use repair::{Objective, Search};
use smc_core::Class;
use smc_expr::Diagnostic;
use smc_io::Dialect;

pub use self::result::Repair;
use self::roles::Roles;
use self::search::{CustomSearch, Searched};
use self::uncertain::Uncertainty;
use crate::control::Control;
use crate::convert::{check_model_output, check_output};
use crate::demand::{self, Way};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::model::{Explore, Model, Origin};
use crate::properties::{Properties, States};
use crate::regions::{Varied, parameters};

/// See [`Model::repair`]. With no option, it uses the factors i, j and k of Tati and Siegle.
#[must_use = "a request does nothing until it is run"]
pub struct RepairRequest<'a> {
    model: &'a Model,
    properties: Properties,
    states: Option<States>,
    controls: Vec<Control>,
    varied: Vec<Varied>,
    gap: Option<f64>,
    /// The least and the greatest factor, if each transition has its own.
    transitions: Option<(f64, f64)>,
    settings: repair::Settings,
    custom: Option<Box<CustomSearch<'a>>>,
    keeps_model: bool,
    output: Option<(PathBuf, Option<Dialect>)>,
    report: Option<(PathBuf, String)>,
}

impl fmt::Debug for RepairRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("RepairRequest");
        fields
            .field("properties", &self.properties)
            .field("controls", &self.controls)
            .finish_non_exhaustive()
    }
}

impl<'a> RepairRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        let (states, controls, transitions, custom, output, report) = Default::default();
        Self {
            model,
            properties,
            states,
            controls,
            varied: Vec::new(),
            gap: None,
            transitions,
            settings: model.search_settings(),
            custom,
            keeps_model: true,
            output,
            report,
        }
    }

    /// The states that should meet the bounds. The default is all, and with controls the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// Changes only the controls that are named, at the least cost.
    pub fn control(mut self, control: impl Into<Control>) -> Self {
        self.controls.push(control.into());
        self
    }

    /// With controls: proves the repair for every value of this constant from `low` to `high`.
    ///
    /// Up to four can be uncertain. One whose own value lies outside its range is given the middle.
    pub fn vary(mut self, constant: &str, low: f64, high: f64) -> Self {
        self.varied.push(Varied { name: constant.into(), low, high });
        self
    }

    /// With up to three controls: goes on until the cost is proved to pass the least possible by at
    /// most this share, or no repair is proved to exist.
    pub fn gap(self, share: f64) -> Self {
        Self { gap: Some(share), ..self }
    }

    /// Gives each transition a factor of its own, from `min`, which may be 0, to `max`. Above 1, that
    /// allows faster rates.
    pub fn transitions(self, min: f64, max: f64) -> Self {
        Self { transitions: Some((min, max)), ..self }
    }

    /// How i, j and k are found.
    pub fn search(mut self, search: Search) -> Self {
        self.settings.search = search;
        self
    }

    /// Takes the controls' factors from a search of one's own, and confirms them like any others.
    pub fn search_with(
        self,
        search: impl Fn(&mut Objective<'_, '_>) -> Result<Vec<f64>, repair::Error> + 'a,
    ) -> Self {
        Self { custom: Some(Box::new(search)), ..self }
    }

    /// How close each factor is to the mildest that works: relative, but absolute in a bisection.
    /// The default is 1e-6.
    pub fn precision(mut self, precision: f64) -> Self {
        self.settings.precision = precision;
        self
    }

    /// Spares the work for [`Repair::model`], unless a file or another property needs it.
    pub fn without_model(self) -> Self {
        Self { keeps_model: false, ..self }
    }

    /// Writes the repaired model, if there is one, as [`Model::convert`] does.
    pub fn output(self, path: impl AsRef<Path>, dialect: Option<Dialect>) -> Self {
        Self { output: Some((path.as_ref().to_owned(), dialect)), ..self }
    }

    /// Writes [`Repair::to_html`] to a file.
    pub fn report(self, path: impl AsRef<Path>, command: impl Into<String>) -> Self {
        Self { report: Some((path.as_ref().to_owned(), command.into())), ..self }
    }

    /// Fails on a fault in the input, and where a value cannot be computed. Finding no repair is an outcome.
    pub fn run(&self) -> Result<Repair> {
        let model = &uncertain::centred(self.model, &self.varied, |model| {
            parameters::resolve(
                &self.varied,
                &Inputs::new(model, &self.properties, None, &[])?,
                &[],
            )
        })?;
        let mut inputs = Inputs::new(model, &self.properties, self.states.as_ref(), &[])?;
        let (properties, protected) = (inputs.resolve(&model.constants)?, inputs.files());
        let mut roles = Roles::new(&mut inputs, &properties)?;
        self.check_options(&protected)?;

        let keeps_model = self.keeps_model || self.output.is_some() || self.report.is_some();
        let uncertainty = Uncertainty::new(&self.varied, &inputs)?;
        let search = search::Search {
            controls: &self.controls,
            transitions: self.transitions,
            custom: self.custom.as_deref(),
            settings: &self.settings,
            uncertainty: &uncertainty,
            gap: self.gap,
            all_rewards: keeps_model,
        };
        let states = self.states.as_ref().unwrap_or(search.default_states());
        let needs = on_demand::needs(&search, &roles, &properties, states);
        let order = (search.recorded(&inputs)?, keeps_model);
        let Searched { built, scope, method, mut found } =
            match demand::choose(&mut inputs, &model.constants, order, needs)? {
                Way::Whole(built) => search.on(&mut inputs, built, &mut roles, &properties)?,
                Way::OnDemand(failure) => {
                    inputs.warnings.extend(demand::needless(failure));
                    on_demand::search(&search, &mut inputs, &mut roles, &properties)?
                }
            };
        let (requirements, is_on_demand) =
            (roles.requirements(&properties)?, inputs.region.is_some());
        inputs.warnings.extend(found.warnings.iter().cloned().chain(uncertain::warning(&found)));
        roles::check_scopes(&mut inputs, &requirements, &found)?;

        let needs_model =
            found.is_success() && (keeps_model || is_on_demand || !roles.others.is_empty());
        let search = write_back::Search {
            built: &built,
            roles: &roles,
            scope: &scope,
            settings: &self.settings,
            is_exact: !uncertainty.is_empty(),
        };
        let mut edited = if needs_model {
            search.edit(&mut inputs, &self.properties, &mut found, keeps_model)?
        } else {
            None
        };
        let mut others = match is_on_demand {
            true => others::on_demand(
                &mut inputs,
                &roles,
                (&self.properties, &properties),
                &found,
                edited.as_ref(),
            )?,
            false => others::compare(
                &mut inputs,
                &roles,
                &properties,
                (&built.chain, &found),
                edited.as_ref(),
            ),
        };
        if is_on_demand && others::take_back_if_broken(&others, &roles, &mut found) {
            (edited, others) = (None, Vec::new());
        }
        let repaired =
            repaired_model(&inputs, &found, edited.as_ref(), (keeps_model, is_on_demand));
        let files = self.save(&mut inputs, &repaired, &found, edited.is_some())?;
        let broken =
            found.broken.iter().map(|&index| properties[roles.invariants[index]].clone()).collect();
        let ending = next::Ending {
            controls: &self.controls,
            max_factor: self.transitions.map(|(_, max)| max),
            is_for_all_states: self.states.is_none() && self.controls.is_empty(),
            properties: &properties,
            required: &roles.required,
            requirements: &requirements,
            built: &built,
            found: &found,
        };
        // Advice is worked out for the constants' present values only.
        let advice = if uncertainty.is_empty() { ending.advice(&mut inputs) } else { Vec::new() };
        let ending = inputs.finish(&built.chain);
        let parts = result::Parts {
            built,
            requirements,
            method,
            found,
            edited,
            others,
            uncertainty,
            settings: model.settings.clone(),
        };
        let mut repair = Repair::new(parts, repaired, broken, files, ending);
        repair.advice = advice;
        if let Some((path, command)) = &self.report {
            smc_io::write_bytes(
                path,
                repair.to_html(command)?.as_bytes(),
                &[protected, repair.files.clone()].concat(),
            )
            .map_err(Error::Output)?;
            repair.files.push(path.clone());
        }
        Ok(repair)
    }

    /// Writes the `repaired` model, if that was asked for, and gives its files.
    fn save(
        &self,
        inputs: &mut Inputs<'_>,
        repaired: &Model,
        found: &repair::Repair,
        is_source: bool,
    ) -> Result<Vec<PathBuf>> {
        let Some((path, dialect)) = &self.output else { return Ok(Vec::new()) };
        let mut warn =
            |what| inputs.warnings.push(Diagnostic::new(format!("{} {what}", path.display())));
        if !found.is_success() {
            warn("is not written, since there is no repair");
            return Ok(Vec::new());
        }
        let request = repaired.convert(path);
        let saved =
            dialect.iter().fold(request, |request, &dialect| request.dialect(dialect)).run()?;
        if !is_source && found.chain.frontier().is_some() {
            warn("has only the states that were built, and no way on from the last of them");
        }
        inputs.warnings.extend(saved.warnings);
        Ok(saved.files)
    }

    /// Refuses what would otherwise fail only after the search.
    fn check_options(&self, protected: &[PathBuf]) -> Result<()> {
        let has_controls = !self.controls.is_empty();
        let faults = [
            (
                has_controls && self.transitions.is_some(),
                "a repair changes either controls or single transitions",
            ),
            (
                self.transitions.is_some_and(|(min, _)| !(0.0..=1.0).contains(&min)),
                "the least factor is not from 0 to 1",
            ),
            (
                self.transitions.is_some_and(|(_, max)| !(1.0..f64::INFINITY).contains(&max)),
                "the max factor is not a finite number from 1 up",
            ),
            (
                self.settings.search == Search::Bisection
                    && (has_controls || self.transitions.is_some()),
                "a bisection is for the factors i, j and k only",
            ),
            (
                (self.gap.is_some() || !self.varied.is_empty()) && self.custom.is_some(),
                "nothing is proved over ranges with a search of one's own",
            ),
            (
                self.gap.is_some_and(|gap| !(gap > 0.0 && gap.is_finite())),
                "the gap is not a finite number above 0",
            ),
            (
                self.gap.is_some() && self.controls.len() > 3,
                "the least cost is proved for up to three controls",
            ),
            (
                !self.varied.is_empty() && !has_controls,
                "a repair for uncertain constants needs controls",
            ),
            (self.custom.is_some() && !has_controls, "a search of one's own needs controls"),
            (
                !(self.settings.precision > 0.0 && self.settings.precision < 1.0),
                "the precision is not above 0 and below 1",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|&(is_so, _)| is_so) {
            return Err(Error::request(fault));
        }
        let mut taken = protected.to_vec();
        if let Some((path, dialect)) = &self.output {
            check_model_output(path, *dialect, protected)?;
            taken.push(path.clone());
        }
        let Some((path, _)) = &self.report else { return Ok(()) };
        check_output(path, &taken)?;
        // A slip of the report for the output must not put a page in the place of a model.
        match path.extension().map(std::ffi::OsStr::to_ascii_lowercase) {
            Some(extension) if extension != "html" && extension != "htm" => Err(Error::Output(
                Diagnostic::in_file(path.display().to_string(), "a report is written as .html"),
            )),
            _ => Ok(()),
        }
    }
}

/// The model with the repair in it: as `edited` source if there is that, and else as a chain.
fn repaired_model(
    inputs: &Inputs<'_>,
    found: &repair::Repair,
    edited: Option<&write_back::Edited>,
    (is_wanted, is_on_demand): (bool, bool),
) -> Model {
    let model = inputs.model;
    let absent = |reason| model.successor(Origin::Absent(Diagnostic::new(reason)));
    let mut repaired = match edited {
        _ if !found.is_success() => absent("there is no repair, and so no repaired model"),
        _ if !is_wanted => absent("the repaired model was not asked for"),
        Some(edited) if is_on_demand => edited.model.clone().explore(Explore::OnDemand),
        Some(edited) => edited.model.clone(),
        None => {
            let mut repaired = model.successor(Origin::Explicit(found.chain.clone()));
            let own = inputs.source.clone().map(|source| (source, model.constants.clone()));
            repaired.ancestor = own.or_else(|| model.ancestor.clone());
            repaired
        }
    };
    repaired.files = inputs.files();
    repaired.classes = found
        .partition
        .as_ref()
        .map(|all| Arc::new([Class::Invalid, Class::Target].map(|class| all.states(&[class]))));
    repaired
}
