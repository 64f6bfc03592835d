//! The result of a repair, for a program.

use csl::{Answer, Requirement};
use repair::{Approach, Finding, Prospect, Slowed, Snapshot};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use smc_core::{Chain, StateSet};
use smc_report::words::one_line;

use super::others::Other;
use super::result::Repair;
use crate::json::{self, Number};
use crate::partition;

#[derive(Serialize)]
struct Body {
    #[serde(flatten)]
    summary: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    changes: Option<Vec<Change>>,
}

#[derive(Serialize)]
struct Change {
    source: usize,
    target: usize,
    rate: f64,
    factor: f64,
}

impl Serialize for Repair {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (chain, repair) = (&self.parts.built.chain, &self.parts.found);
        let violating = |side: fn(&Finding) -> &Snapshot| {
            repair
                .findings
                .iter()
                .fold(StateSet::empty(chain.states()), |all, finding| {
                    &all | &side(finding).violating
                })
                .count()
        };
        // With several requirements, the first that fails stands for all.
        let main = &repair.findings[repair.conflict.first().copied().unwrap_or(0)];
        let requirements = self.parts.requirements.iter().zip(&repair.findings);
        let groups =
            repair.slowed(chain).into_iter().map(|group| slowed(chain, &repair.factors, &group));
        let fields = json!({
            "outcome": repair.outcome.name(),
            "method": repair.approach.name(),
            "factors": self.factors,
            "constants": self.constants,
            "const": self.new_constants(),
            "cost": repair.cost,
            "initial_satisfied": repair.initial_satisfied,
            "confirmed_by": repair.confirmed_by.join(", "),
            "confirmed_independently": repair.is_confirmed_independently,
            "worst": worst(main),
            "violating": {
                "before": violating(|finding| &finding.before),
                "after": violating(|finding| &finding.after),
            },
            "limit": main.limit.map(Number),
            "closest": main.closest.map(Number),
            "conflict": repair.conflict,
            "broken": Value::from_iter(self.broken.iter().map(|property| one_line(property.span().text()))),
            "prospect": repair.prospect.map(Prospect::name),
            "requirements": Value::from_iter(requirements.map(requirement)),
            "slowed": Value::from_iter(groups),
            "others": Value::from_iter(self.parts.others.iter().map(other)),
            "advice": self.advice,
            "files": json::files(&self.files),
            "evaluations": repair.evaluations,
            "gradients": repair.gradients,
        });
        let mut summary = if let Value::Object(fields) = fields { fields } else { Map::new() };
        summary
            .extend(repair.partition.iter().flat_map(|classes| partition::counts(chain, classes)));
        summary.extend(self.least_cost.map(|cost| ("least_cost".to_owned(), cost.into())));
        if !self.parts.uncertainty.is_empty() {
            summary.insert("worst_cases".to_owned(), self.parts.uncertainty.json(&repair.proved));
        }
        let change = |change: &repair::Change| Change {
            source: change.source,
            target: change.target,
            rate: change.rate,
            factor: change.factor.get(),
        };
        let changes = (repair.approach == Approach::Transitions)
            .then(|| repair.changes.iter().map(change).collect());
        self.run.around(Body { summary, changes }, serializer)
    }
}

fn worst(finding: &Finding) -> Value {
    json!({
        "before": finding.before.worst_value().map(Number),
        "after": finding.after.worst_value().map(Number),
    })
}

fn requirement((requirement, finding): (&Requirement, &Finding)) -> Value {
    let stuck = finding.stuck.iter().map(|(why, states)| (why.name(), states.count()));
    json!({
        "property": one_line(requirement.span().text()),
        "comparison": requirement.comparison().to_string(),
        "bound": requirement.bound(),
        "scope": finding.scope.count(),
        "movable": finding.movable.count(),
        "worst": worst(finding),
        "worst_state": { "before": finding.before.worst, "after": finding.after.worst },
        "error": finding.after.worst.map(|state| Number(finding.after.estimate.error(state))),
        "violating": {
            "before": finding.before.violating.count(),
            "after": finding.after.violating.count(),
        },
        "stuck": Value::from_iter(stuck),
        "limit": finding.limit.map(Number),
        "closest": finding.closest.map(Number),
    })
}

fn slowed(chain: &Chain, factors: &[(String, smc_core::Factor)], group: &Slowed) -> Value {
    let origin = &chain.origins()[group.origin.0 as usize];
    json!({
        "action": origin.action,
        "lines": origin.lines,
        "transitions": group.count,
        "factor": group.factor.map(|position| &factors[position].0),
        "least": group.least,
        "greatest": group.greatest,
    })
}

fn other(other: &Other) -> Value {
    let value =
        |answer: &Option<Answer>| answer.as_ref().map(|answer| json::outcome(answer.outcome));
    json!({
        "name": other.property.name(),
        "property": one_line(other.property.span().text()),
        "before": value(&other.before),
        "after": value(&other.after),
    })
}
