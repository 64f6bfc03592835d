//! What became of one requirement: who violated it, who still does, and why.

use csl::{Comparison, Requirement};
use repair::{Finding, Reason, Snapshot};
use smc_core::decimal::{digits_apart, rounded};
use smc_core::{Class, StateSet};

use crate::words::{count, digits, grouped, number, one_line, state_legend, state_name, tabulated};
use crate::{Account, Section, Table};

/// How many states a table shows.
const SHOWN: usize = 5;

pub(crate) fn section(
    account: &Account<'_>,
    requirement: &Requirement,
    finding: &Finding,
) -> Section {
    let mut section = Section::new(format!("Requirement {}", one_line(requirement.span().text())));
    let limit = match requirement.comparison() {
        Comparison::Less => "below",
        Comparison::AtMost => "at most",
        Comparison::AtLeast => "at least",
        Comparison::Greater => "above",
    };
    let scope = match (finding.scope.count(), finding.scope.iter().next()) {
        (1, Some(only)) => state_name(account.chain, only),
        (states, _) if states == account.chain.states() => {
            format!("all {}", count(states, "state"))
        }
        (states, _) => count(states, "state"),
    };
    let (before, after) =
        (grouped(finding.before.violating.count()), grouped(finding.after.violating.count()));
    let violating =
        if account.has_changes() { format!("{before} before, {after} after") } else { before };
    section.paragraph(format!(
        "The value must be {limit} {} in {scope}. Violating: {violating}.",
        number(requirement.bound())
    ));

    let states = notable_states(account, requirement, finding);
    if !states.is_empty() {
        section.table(table(account, finding, &states).out_of(finding.movable.count()));
    }
    for (reason, states) in &finding.stuck {
        section.paragraph(stuck(account, *reason, states, finding));
    }
    let (is_upper, bound) = (requirement.comparison().is_upper(), requirement.bound());
    // A limit is rounded to where it is still proved, and an attempt to where it was still reached.
    let short = |value: f64, up| {
        let digits = digits_apart(value, bound, 4).max(digits_apart(value, 1.0, 2));
        number(rounded(value, digits, up))
    };
    // A limit is news only where the bound is missed, and only if it is above 0.
    let is_missed = !(&finding.movable & &finding.after.violating).is_empty();
    if let Some(limit) = finding.limit.filter(|&limit| is_missed && (limit > 0.0 || !is_upper)) {
        section.paragraph(format!(
            "The worst state cannot get {} {}, whatever the factors.",
            if is_upper { "below" } else { "above" },
            short(limit, !is_upper)
        ));
    }
    let is_news = |&closest: &f64| {
        let is_at = |limit| short(limit, is_upper) == short(closest, is_upper);
        account.has_changes() && !finding.limit.is_some_and(is_at)
    };
    if let Some(closest) = finding.closest.filter(is_news) {
        let closest = short(closest, is_upper);
        section.paragraph(format!("The best attempt brought the worst state to {closest}."));
    }
    let named = states
        .into_iter()
        .chain(finding.stuck.iter().filter_map(|(_, states)| states.iter().next()));
    named
        .filter_map(|state| state_legend(account.chain, state))
        .for_each(|legend| section.paragraph(legend));
    section
}

/// The movable states that matter most, worst first: the worst before and after, and where the chain starts.
pub(crate) fn notable_states(
    account: &Account<'_>,
    requirement: &Requirement,
    finding: &Finding,
) -> Vec<usize> {
    let values = &finding.before.estimate.values;
    let worst_first = |a: &usize, b: &usize| match requirement.comparison().is_upper() {
        true => values[*b].total_cmp(&values[*a]).then(a.cmp(b)),
        false => values[*a].total_cmp(&values[*b]).then(a.cmp(b)),
    };
    let initial = account.chain.initial().iter().find(|&state| finding.movable.contains(state));
    let mut states: Vec<_> = match finding.movable.count() {
        ..=SHOWN => finding.movable.iter().collect(),
        _ => [finding.before.worst, finding.after.worst, initial].into_iter().flatten().collect(),
    };
    states.sort_by(worst_first);
    states.dedup();
    states
}

fn table(account: &Account<'_>, finding: &Finding, states: &[usize]) -> Table {
    let row = |&state: &usize| {
        let value = |Snapshot { estimate, .. }: &Snapshot| {
            tabulated(estimate.values[state], estimate.error(state))
        };
        let status = match (
            finding.before.violating.contains(state),
            finding.after.violating.contains(state),
        ) {
            (true, false) => "mended",
            (true, true) => "violates",
            (false, true) => "now violates",
            (false, false) => "holds",
        };
        let initial = if account.chain.initial().contains(state) { ", initial" } else { "" };
        let after = account.has_changes().then(|| value(&finding.after));
        [state_name(account.chain, state), value(&finding.before)]
            .into_iter()
            .chain(after)
            .chain([format!("{status}{initial}")])
            .collect()
    };
    let header: &[&str] = if account.has_changes() {
        &["state", "before", "after", ""]
    } else {
        &["state", "value", ""]
    };
    Table::new(header, states.iter().map(row))
}

fn stuck(account: &Account<'_>, reason: Reason, states: &StateSet, finding: &Finding) -> String {
    let before = &finding.before;
    let goal = if account.is_dual(finding) {
        "a state that makes the path formula false"
    } else {
        "the goal"
    };
    let first = states.iter().next().unwrap_or(0);
    let value = digits(before.estimate.values[first], 6);
    let why = match reason {
        Reason::Class(Class::Target | Class::Invalid) => {
            format!("the path formula is {} from the start there", value == "1")
        }
        Reason::Class(Class::GoToInvalid) => {
            format!("no path from there reaches {goal}, so the value is {value} at any rates")
        }
        Reason::Class(Class::GoToTarget) if matches!(before.estimate.values[first], 0.0 | 1.0) => {
            format!("every path from there reaches {goal}, so the value is {value} at any rates")
        }
        Reason::Class(_) => {
            format!(
                "every path from there reaches {goal}, but too late, and j acts on none of them"
            )
        }
        Reason::OutOfReach => "no control acts on a transition that matters from there".to_owned(),
        _ => "the value there is the same at any rates".to_owned(),
    };
    match states.count() {
        1 => format!("1 state, {}, cannot be helped: {why}.", state_name(account.chain, first)),
        many => format!(
            "{} such as {} cannot be helped: {why}.",
            count(many, "state"),
            state_name(account.chain, first)
        ),
    }
}
