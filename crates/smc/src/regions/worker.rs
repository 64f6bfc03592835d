//! From a request to a solver of its boxes.

use csl::{Comparison, NEARLY_SURE, Query, Question, Requirement};
use repair::ControlId;
use smc_core::{Chain, Enclosure, ParametricChain, Partition};
use smc_expr::Diagnostic;
use smc_regions::{Job, Outcome, Quantity, Solver};
use transient::Extreme;

use super::result::Regions;
use super::{RegionsRequest, parameters};
use crate::built::Recorded;
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::properties::States;

/// Solves the jobs of a request, on any thread or machine. See [`RegionsRequest::worker`].
#[derive(Debug, Clone)]
pub struct RegionsWorker(pub(super) Solver);

impl RegionsWorker {
    /// Fails on a job that has other parameters.
    pub fn solve(&self, job: &Job) -> Result<Outcome> {
        Ok(self.0.solve(job)?)
    }
}

pub(super) struct Prepared {
    /// With a bound it has one quantity, and else the least value and the greatest.
    pub(super) solver: Solver,
    pub(super) bound: Option<(Comparison, f64)>,
    /// With nothing proved yet.
    pub(super) regions: Regions,
}

impl Prepared {
    pub(super) fn new(request: &RegionsRequest<'_>) -> Result<Self> {
        let (model, open) = parameters::with_values(request.model, &request.varied)?;
        let mut inputs = Inputs::new(&model, &request.properties, request.states.as_ref(), &[])?;
        let (property, query, requirement) = inputs.sole_query()?;
        let formula = property.formula().map_err(Error::Property)?;
        if requirement.is_none() && formula.as_query().is_none() {
            let refusal = Diagnostic::at(property.span(), "this is neither one bound nor one `=?`");
            return Err(Error::Property(refusal));
        }
        check_form(&query, requirement.as_ref()).map_err(Error::Property)?;

        let mut parameters = parameters::resolve(&request.varied, &inputs, &open)?;
        let constants =
            parameters.iter().filter(|parameter| matches!(parameter.id, ControlId::Constant(_)));
        let constants: Vec<_> =
            constants.map(|constant| (constant.id.name().to_owned(), constant.range)).collect();
        let recorded =
            if constants.is_empty() { Recorded::None } else { Recorded::Varied(constants.clone()) };
        let chain = inputs.build_to_solve(&model.constants, recorded, false)?.chain;
        let condition = inputs.condition()?;
        if let Some(condition) = condition.as_ref().filter(|condition| condition.depends_on_rates())
        {
            return Err(Error::Request(nested(condition.span())));
        }
        let formulas: Vec<_> = [formula.clone()].into_iter().chain(condition).collect();
        constants
            .iter()
            .try_for_each(|(name, _)| parameters::check_unread(name, &inputs, &formulas))?;

        let states = inputs.states(&chain, &States::Initial)?;
        let scope = inputs.scope_of(requirement.as_ref(), &chain, states)?;
        let question = inputs.checking(&chain, |checker| checker.question(&query))?;
        check_rewards(&chain, &query, &question).map_err(Error::Property)?;
        let partition = match &question {
            Question::Until(until) => {
                Some(Partition::new(chain.graph(), &until.left, &until.right))
            }
            _ => None,
        };
        let (parametric, slots) =
            parameters::parametric(&request.varied, &mut parameters, &inputs, &chain, partition)?;
        let spans = formulas.iter().flat_map(|formula| formula.spans());
        if let Some(span) = spans.into_iter().find(|span| span.text().contains("\"deadlock\"")) {
            let mut ranges = vec![Enclosure::ONE; parametric.factors()];
            slots
                .iter()
                .zip(&parameters)
                .for_each(|(&slot, parameter)| ranges[slot] = parameter.range);
            check_no_new_deadlock(&parametric, &ranges, span).map_err(Error::Request)?;
        }

        let mut bound =
            requirement.map(|requirement| (requirement.comparison(), requirement.bound()));
        // Near 1 the complement keeps more digits, and 1 − b is exact.
        let complement =
            question.complement().filter(|_| bound.is_some_and(|bound| bound.1 > NEARLY_SURE));
        if complement.is_some() {
            bound = bound.map(|(comparison, limit)| (comparison.mirrored(), 1.0 - limit));
        }
        let question = complement.unwrap_or(question);
        let worst: &[Extreme] = match bound {
            Some((comparison, _)) if comparison.is_upper() => &[Extreme::Greatest],
            Some(_) => &[Extreme::Least],
            None => &[Extreme::Least, Extreme::Greatest],
        };
        let quantities =
            worst.iter().map(|&worst| Quantity::new(question.clone(), scope.clone(), worst));
        let solver = Solver::new(parametric, slots, quantities.collect());
        let (run, warnings) = inputs.finish(&chain);
        Ok(Self { solver, bound, regions: Regions::new(property, parameters, warnings, run) })
    }
}

fn nested(span: &smc_expr::Span) -> Diagnostic {
    Diagnostic::at(
        span,
        "the states of this change with the rates, so nothing is proved over a range of them",
    )
    .with_help("use a label or a condition on variables in place of the inner `P`, `S` or `R`")
}

/// Fails on what cannot be bounded over a box, or need not be.
fn check_form(query: &Query, requirement: Option<&Requirement>) -> Result<(), Diagnostic> {
    match requirement {
        _ if query.has_nested_operators() => Err(nested(query.span())),
        Some(requirement) if requirement.has_moving_scope() => Err(nested(query.span())),
        Some(requirement) if requirement.is_qualitative() || requirement.bound() <= 0.0 => {
            let message =
                format!("no rate above 0 changes whether the bound {} is met", requirement.bound());
            Err(Diagnostic::at(query.span(), message)
                .with_help("one check answers it for them all"))
        }
        _ => Ok(()),
    }
}

fn check_rewards(chain: &Chain, query: &Query, question: &Question) -> Result<(), Diagnostic> {
    let Question::Reward(csl::Earnings::Structure(position), _) = question else { return Ok(()) };
    let parts = chain
        .rewards()
        .get(*position)
        .into_iter()
        .flat_map(|rewards| [&rewards.state, &rewards.transition]);
    match parts.flatten().flatten().find(|reward| !(**reward >= 0.0 && reward.is_finite())) {
        Some(reward) => Err(Diagnostic::at(
            query.span(),
            format!("a reward is {reward}, but rewards must be finite and not negative"),
        )),
        None => Ok(()),
    }
}

/// The label `"deadlock"` is the same throughout the range only if no state can lose all its transitions.
fn check_no_new_deadlock(
    chain: &ParametricChain,
    factors: &[Enclosure],
    span: &smc_expr::Span,
) -> Result<(), Diagnostic> {
    let least: Vec<_> = chain.rate_ranges(factors).iter().map(|range| range.low()).collect();
    let rates = chain.rates(&least);
    let Some(state) = (0..rates.states()).find(|&state| rates.exit_rate(state) == 0.0) else {
        return Ok(());
    };
    let message = format!(
        "the state {} may become a \"deadlock\" within the range",
        chain.original().describe(state)
    );
    Err(Diagnostic::at(span, message)
        .with_help("keep its rates above 0, or name the states by a condition"))
}
