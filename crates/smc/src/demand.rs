//! Whether a request builds all states, and its way to an explorer if it does not.

use csl::{Explorer, Property, Query, Requirement};
use smc_expr::{Constants, Diagnostic, Setting};
use transient::window::Limits;

use crate::built::{self, Built, Recorded};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::model::Explore;
use crate::properties::States;

/// A chain with an unbounded variable is built whole if it closes within so many states.
const PROBE: usize = 1_000_000;

/// The share of a bound that the states left out may be worth in a search, and that they may have
/// grown to at its factors. A search ends some 1e-6 from its bound.
pub(crate) const SEARCH_SHARE: f64 = 1e-9;
pub(crate) const FINAL_SHARE: f64 = 1e-8;

/// What stands in the way of answering a request on demand.
pub(crate) enum Needs {
    Nothing,
    /// Some of its properties need all states.
    AllForSome,
    /// It needs all states, for this reason.
    All(Diagnostic),
}

impl Needs {
    /// Those of a search over `properties` in `states`.
    pub(crate) fn of_search(properties: &[Property], states: &States) -> Self {
        let mut formulas = properties.iter().filter_map(|property| property.formula().ok());
        match formulas.find_map(|formula| Explorer::accepts(formula).err()) {
            Some(reason) => Self::All(reason),
            None if matches!(states, States::Initial) => Self::Nothing,
            None => Self::All(
                Diagnostic::new("a value in other states than the initial ones needs all states")
                    .with_setting(Setting::InitialStates, "ask about the initial states only"),
            ),
        }
    }
}

/// How a request gets its states.
#[expect(clippy::large_enum_variant, reason = "a request has one")]
pub(crate) enum Way {
    Whole(Built),
    /// With the failure of the whole build, if that was tried.
    OnDemand(Option<Diagnostic>),
}

/// A fault that the whole build met, as a warning.
pub(crate) fn needless(failure: Option<Diagnostic>) -> Option<Diagnostic> {
    failure
        .filter(|failure| !failure.is_limit())
        .map(|fault| fault.with_note("the answer does not need this state"))
}

/// Builds the whole chain as [`Inputs::build_to_solve`] does, unless the request goes on demand.
pub(crate) fn choose(
    inputs: &mut Inputs<'_>,
    constants: &Constants,
    (recorded, all_rewards): (Recorded, bool),
    needs: Needs,
) -> Result<Way> {
    let explore = inputs.model.explore;
    let Some(source) = inputs.source.as_ref().filter(|_| explore != Explore::All) else {
        return inputs.build_to_solve(constants, recorded, all_rewards).map(Way::Whole);
    };
    let is_bounded = source.is_bounded();
    if let Needs::Nothing = needs {
        if explore == Explore::OnDemand {
            return Ok(Way::OnDemand(None));
        }
        inputs.most_states = inputs.most_states.min(if is_bounded { usize::MAX } else { PROBE });
    }
    let built = inputs.build_to_solve(constants, recorded, all_rewards);
    inputs.most_states = inputs.model.most_states_of_whole();
    match (built, needs) {
        (Ok(built), _) => Ok(Way::Whole(built)),
        (Err(Error::Model(failure) | Error::Solve(failure)), Needs::All(reason))
            if failure.is_limit() =>
        {
            Err(Error::Model(reason.because(&failure)))
        }
        (
            Err(Error::Model(failure) | Error::Solve(failure)),
            Needs::Nothing | Needs::AllForSome,
        ) if failure.is_limit() || !is_bounded && failure.line().is_some() => {
            Ok(Way::OnDemand(Some(failure)))
        }
        (Err(error), _) => Err(error),
    }
}

/// Runs `work` with an explorer of the model at `constants`, whose rates `factors` change.
///
/// i, j and k are those of `properties`. Factors need [`Inputs::region`] to hold what they act on.
pub(crate) fn exploring<T>(
    inputs: &mut Inputs<'_>,
    constants: &Constants,
    (factors, properties): (&Factors, &[Property]),
    work: impl FnOnce(&mut Explorer<'_>) -> T,
) -> Result<T> {
    let (model, recorded) = (inputs.model, factors.recorded(inputs)?);
    let source = inputs.source.as_ref().expect("only source is explored on demand");
    let instance = source.instantiate(constants).map_err(Error::Model)?;
    let options = built::options(model.max_states, inputs.rewards_read()?);
    let successors = instance.on_demand(&options).map_err(Error::Model)?;
    let mut limits = Limits::default();
    (limits.states, limits.bytes, limits.work) =
        (model.max_states, options.byte_limit(), model.max_work);

    let (region, mut explorer) =
        (inputs.region.clone(), Explorer::new(&successors, &model.settings, limits));
    if !factors.0.is_empty() {
        let mut changed = |states: &[u64]| {
            inputs.region = Some(states.into());
            let built = inputs.build(constants, recorded.clone(), false)?;
            factors.apply(inputs, &built, properties)
        };
        let base = region.as_deref().unwrap_or_default();
        explorer = explorer.with_truncations(base, move |states| {
            changed(states).map_err(|error| error.diagnostic())
        });
    }
    let (result, peak) = (work(&mut explorer), explorer.peak());
    drop(explorer);
    (inputs.region, inputs.explored) = (region, inputs.explored.max(Some(peak)));
    Ok(result)
}

/// A query, and how well [`Inputs::region`] must serve it.
#[derive(Clone, Copy)]
pub(crate) struct Cover<'a> {
    pub(crate) query: &'a Query,
    /// The longest duration, if not its own.
    pub(crate) time: Option<f64>,
    pub(crate) tolerance: f64,
}

impl<'a> Cover<'a> {
    pub(crate) fn new(query: &'a Query, tolerance: f64) -> Self {
        Self { query, time: None, tolerance }
    }

    /// To a `share` of the distance from the bound of `requirement` to 0, or to 1.
    pub(crate) fn of(requirement: &'a Requirement, share: f64) -> Self {
        let (query, bound) = (requirement.query(), requirement.bound());
        let scale = if query.is_probability() { bound.min(1.0 - bound) } else { bound };
        Self::new(query, share * if scale > 0.0 { scale } else { 1.0 })
    }

    /// Adds to the region what it lacks at these factors, as [`Explorer::cover`] does. Gives the
    /// error that is left, and whether anything was added.
    pub(crate) fn grow(
        self,
        inputs: &mut Inputs<'_>,
        constants: &Constants,
        changed: (&Factors, &[Property]),
    ) -> Result<(csl::Coverage, bool)> {
        let mut region = inputs.region.as_deref().unwrap_or_default().to_vec();
        let before = region.len();
        let cover = |explorer: &mut Explorer<'_>| {
            explorer.cover(self.query, self.time, self.tolerance, &mut region)
        };
        let coverage = exploring(inputs, constants, changed, cover)?.map_err(Error::Solve)?;
        let has_grown = region.len() != before;
        inputs.region = Some(region.into());
        Ok((coverage, has_grown))
    }

    /// As [`grow`](Self::grow) at the model's own rates, and keeps the warnings.
    pub(crate) fn start(self, inputs: &mut Inputs<'_>) -> Result<f64> {
        let (coverage, _) =
            self.grow(inputs, &inputs.model.constants, (&Factors::default(), &[]))?;
        inputs.warnings.extend(coverage.warnings);
        Ok(coverage.error)
    }
}
