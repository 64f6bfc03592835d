//! A repair of the initial states on the part of a chain that matters to them.
//!
//! The search runs on a truncation. Its factors change where the probability goes, so the truncation
//! grows at those factors, and the search runs again until it no longer does.

use csl::{Accumulation, Checker, Property, Question, Requirement};
use repair::{Approach, ControlId, Outcome};
use smc_core::Chain;
use smc_expr::{Diagnostic, Setting};

use super::roles::Roles;
use super::search::{Search, Searched};
use crate::control::Control;
use crate::demand::{self, Cover, FINAL_SHARE, Needs, SEARCH_SHARE};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::properties::States;

/// The most searches. Each later one allows the states left out less, by the second number.
const ROUNDS: (usize, f64) = (5, 1e-2);

pub(super) fn needs(
    search: &Search<'_>,
    roles: &Roles,
    properties: &[Property],
    states: &States,
) -> Needs {
    if search.gap.is_some() || !search.uncertainty.is_empty() {
        return Needs::All(Diagnostic::new("a proof over ranges of rates needs all states"));
    }
    let binding = roles.required.iter().chain(&roles.invariants).map(|&at| properties[at].clone());
    match (Needs::of_search(&binding.collect::<Vec<_>>(), states), roles.invariants.first()) {
        (Needs::Nothing, Some(&at)) if search.controls.is_empty() => Needs::All(
            Diagnostic::at(properties[at].span(), "to keep this from breaking needs all states")
                .with_setting(Setting::Control, "leave it out, or name what may change"),
        ),
        (needs, _) => needs,
    }
}

/// The factors of `found` that a chain with other states has too.
pub(super) fn factors_of(found: &repair::Repair) -> Factors {
    let control = |id: &ControlId| match id {
        ControlId::Action(name) => Control::action(name),
        ControlId::Constant(name) => Control::constant(name),
        class => Control::from(class.name()),
    };
    let factors = found
        .controls
        .iter()
        .zip(&found.factors)
        .map(|(id, (_, factor))| (control(id), factor.get()));
    Factors(factors.filter(|&(_, factor)| factor != 1.0).collect())
}

/// Leaves the last truncation in [`Inputs::region`].
pub(super) fn search(
    search: &Search<'_>,
    inputs: &mut Inputs<'_>,
    roles: &mut Roles,
    properties: &[Property],
) -> Result<Searched> {
    let (constants, requirements) = (&inputs.model.constants, roles.requirements(properties)?);
    let required: Vec<_> = roles.required.iter().map(|&at| properties[at].clone()).collect();
    for requirement in &requirements {
        let error = Cover::of(requirement, SEARCH_SHARE).start(inputs)?;
        if error.is_infinite() && requirement.comparison().is_upper() {
            let message = "no upper bound on this reward can be proved: it has none outside the states that are built";
            let refusal = Diagnostic::at(requirement.span(), message);
            return Err(Error::Solve(
                refusal.with_help("cap what a state earns, as in `min(jobs, 1000)`"),
            ));
        }
    }
    let (mut round, mut share) = (1, SEARCH_SHARE);
    loop {
        let built =
            inputs.build_to_solve(constants, search.recorded(inputs)?, search.all_rewards)?;
        let mut searched = search.on(inputs, built, roles, properties)?;
        let (factors, found) = (factors_of(&searched.found), &mut searched.found);
        let unproved = unproved(inputs, &requirements, found)?;
        let region = inputs.region.clone();
        let mut grow = |share| {
            requirements.iter().try_fold(false, |before, requirement| {
                let (_, has_grown) =
                    Cover::of(requirement, share).grow(inputs, constants, (&factors, &required))?;
                Ok::<_, Error>(before || has_grown)
            })
        };
        // Factors that fail may be so extreme that nothing can be said at them.
        let is_proved = unproved.is_empty() || !found.is_success();
        let lacks_states = round < ROUNDS.0 && (!is_proved || grow(FINAL_SHARE).unwrap_or(false));
        (round, share) = (round + 1, share * ROUNDS.1);
        if lacks_states && grow(share).is_ok() && inputs.region != region {
            continue;
        }
        inputs.region = region;
        if !is_proved {
            let message = "the factors hold on the states that were built, but too much probability leaves those";
            inputs.warnings.push(Diagnostic::at(requirements[unproved[0]].span(), message));
            (found.outcome, found.conflict) = (Outcome::NotFound, unproved.clone());
        }
        found.initial_satisfied &= unproved.is_empty();
        withdraw_proofs(inputs, &requirements, &searched.built.chain, found)?;
        return Ok(searched);
    }
}

/// The requirements that an initial state is claimed to meet, but does not with the frontier counted against it.
fn unproved(
    inputs: &mut Inputs<'_>,
    requirements: &[Requirement],
    found: &repair::Repair,
) -> Result<Vec<usize>> {
    let (mut unproved, constants) = (Vec::new(), &inputs.model.constants);
    for (index, (requirement, finding)) in requirements.iter().zip(&found.findings).enumerate() {
        let Cover { query, tolerance, .. } = Cover::of(requirement, SEARCH_SHARE);
        let ranges =
            demand::exploring(inputs, constants, (&Factors::default(), &[]), |explorer| {
                explorer.enclose(query, &found.chain, tolerance)
            })?;
        let claimed = &finding.scope - &finding.after.violating;
        let holds =
            |range| requirement.comparison().decide(range, requirement.bound()) == Some(true);
        let mut states = found.chain.initial().iter().zip(ranges.map_err(Error::Solve)?);
        unproved.extend(
            states.any(|(state, range)| claimed.contains(state) && !holds(range)).then_some(index),
        );
    }
    Ok(unproved)
}

/// A proof that nothing helps stands only if the frontier counted in favour of every requirement.
fn withdraw_proofs(
    inputs: &mut Inputs<'_>,
    requirements: &[Requirement],
    chain: &Chain,
    found: &mut repair::Repair,
) -> Result<()> {
    let Some(frontier) = chain.frontier().filter(|_| !found.is_success()) else { return Ok(()) };
    let is_classes = !matches!(found.approach, Approach::Controls | Approach::Transitions);
    let mut checker = Checker::new(chain, &inputs.model.settings);
    for requirement in requirements {
        let is_upper = requirement.comparison().is_upper();
        let stands = match checker.question(requirement.query()).map_err(Error::Solve)? {
            Question::Until(until) if until.time.lower() > 0.0 => {
                (frontier & &until.left).is_empty()
            }
            Question::Until(until) => {
                (frontier & &until.left).is_subset(&until.right)
                    || until.complemented != is_upper && !is_classes
            }
            Question::Reward(_, Accumulation::Before(goal)) => frontier.is_subset(&goal),
            Question::Reward(..) => is_upper,
            _ => true,
        };
        if !stands {
            found.outcome = Outcome::NotFound;
            found.findings.iter_mut().for_each(|finding| finding.limit = None);
        }
    }
    Ok(())
}
