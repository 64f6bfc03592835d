//! A repair in words, for someone who has not read the paper.

use std::fmt;

use csl::Requirement;
use repair::{Approach, Finding, Outcome, Prospect, Repair};
use smc_core::decimal::rounded_away;
use smc_core::{Chain, Class, StateSet};

use crate::section::wrapped;
use crate::words::{self, count, enumeration, number, one_line, pace};
use crate::{Section, changes, findings};

/// What was asked, what was found, and anything that the caller adds. It displays as plain text.
#[derive(Clone, Debug)]
pub struct Account<'a> {
    pub(crate) chain: &'a Chain,
    pub(crate) requirements: &'a [Requirement],
    pub(crate) repair: &'a Repair,
    pub(crate) constants: Vec<ConstantChange>,
    pub(crate) appended: Vec<Section>,
}

#[derive(Clone, Debug)]
pub(crate) struct ConstantChange {
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) old: f64,
    pub(crate) new: f64,
}

impl<'a> Account<'a> {
    /// The account of `repair`, which was found for `requirements` on the original `chain`.
    pub fn new(chain: &'a Chain, requirements: &'a [Requirement], repair: &'a Repair) -> Self {
        Self { chain, requirements, repair, constants: Vec::new(), appended: Vec::new() }
    }

    /// Says that the control `name` is a constant, defined on `line`, whose value goes from `old` to `new`.
    pub fn set_constant(&mut self, name: &str, line: usize, old: f64, new: f64) {
        self.constants.push(ConstantChange { name: name.to_owned(), line, old, new });
    }

    /// Adds a section at the end.
    pub fn append(&mut self, section: Section) {
        self.appended.push(section);
    }

    /// The outcome in a sentence or two.
    pub fn verdict(&self) -> String {
        let means = match self.repair.approach {
            Approach::Controls => "these controls",
            Approach::Transitions => "factors on single transitions",
            Approach::Algorithm2 => "the common factor j",
            _ => "the common factors i, j and k",
        };
        let goal =
            if self.requirements.len() == 1 { "the requirement" } else { "the requirements" };
        let stuck = self.violators_left();
        let rest = match stuck {
            0 => String::new(),
            _ => format!(" {} cannot be helped this way.", count(stuck, "violating state")),
        };
        let initial = if self.chain.initial().count() == 1 { "The" } else { "An" };
        match self.repair.outcome {
            Outcome::Repaired if self.initial_state_violates() => format!(
                "{initial} initial state still violates, and cannot be helped this way. To mend the states that can, {}.",
                self.remedy()
            ),
            Outcome::AlreadySatisfied if self.initial_state_violates() => format!(
                "{initial} initial state violates, and cannot be helped this way. Every state that can be affected meets {goal}."
            ),
            Outcome::NotFound if !self.repair.broken.is_empty() => {
                format!(
                    "Not found: the factors that meet {goal} would break a property that holds."
                )
            }
            Outcome::Repaired => format!("Repaired: {}.{rest}", self.remedy()),
            Outcome::AlreadySatisfied if stuck == 0 => {
                format!("Already satisfied: every state in scope meets {goal}.")
            }
            Outcome::AlreadySatisfied => {
                format!("Already satisfied in every state that can be affected.{rest}")
            }
            Outcome::NothingToReduce if self.repair.is_success() => {
                format!("Nothing to reduce: every state in scope meets {goal}, whatever the rates.")
            }
            Outcome::NothingToReduce => {
                format!("Nothing to reduce: {means} cannot affect the states that violate.")
            }
            Outcome::Infeasible => {
                format!("Infeasible: it is proved that {means} cannot meet {goal}.")
            }
            _ => format!(
                "Not found: the search ended with neither a repair by {means} nor a proof against one."
            ),
        }
    }

    /// Whether an initial state is in the scope of a requirement, and does not meet it in the end.
    pub(crate) fn initial_state_violates(&self) -> bool {
        self.repair
            .findings
            .iter()
            .any(|finding| !(&finding.after.violating & self.chain.initial()).is_empty())
    }

    /// How the repaired chain was checked again.
    pub(crate) fn confirmation(&self) -> String {
        let methods = self.repair.confirmed_by.join(", ");
        match self.repair.is_confirmed_independently {
            true => format!("The result was confirmed independently of the search ({methods})."),
            false => format!(
                "The result was checked again with the search's own methods ({methods}): no other was affordable."
            ),
        }
    }

    fn remedy(&self) -> String {
        let repair = self.repair;
        let factors = repair.factors.iter().zip(&repair.rounded);
        let factors = factors.filter(|&(_, &factor)| factor != 1.0);
        match repair.approach {
            Approach::Transitions => {
                let faster =
                    repair.changes.iter().filter(|change| change.factor.get() > 1.0).count();
                let parts = [("slow", repair.changes.len() - faster), ("speed up", faster)];
                let parts = parts.into_iter().filter(|&(_, transitions)| transitions > 0);
                let part =
                    |(verb, transitions)| format!("{verb} {}", count(transitions, "transition"));
                enumeration(&Vec::from_iter(parts.map(part)))
            }
            Approach::Controls => enumeration(&Vec::from_iter(
                factors.map(|((name, exact), &factor)| self.change(name, exact.get(), factor)),
            )),
            _ => {
                let slowed = repair.slowed(self.chain).iter().map(|group| group.count).sum();
                let factors =
                    factors.map(|((name, _), &factor)| format!("{name} = {}", number(factor)));
                let factors = enumeration(&Vec::from_iter(factors));
                format!("slow {}, by {factors}", count(slowed, "transition"))
            }
        }
    }

    /// What to do to one control, whose `factor` is the `exact` one rounded.
    fn change(&self, name: &str, exact: f64, factor: f64) -> String {
        let Some(&ConstantChange { old, new, .. }) =
            self.constants.iter().find(|constant| constant.name == name)
        else {
            return format!("make {name} happen {}", pace(factor));
        };
        // The value gets the factor's digits, and one more if it would go further than the factor did.
        let digits =
            (3..17).find(|&digits| rounded_away(factor, 1.0, digits) == factor).unwrap_or(17);
        let [short, longer] =
            [0, 1].map(|more| rounded_away(new.abs(), old.abs(), digits + more).copysign(new));
        let is_within = (short / new).ln().abs() <= (factor / exact).ln().abs();
        let verb = if new < old { "lower" } else { "raise" };
        format!(
            "{verb} {name} from {} to {}",
            words::digits(old, 9),
            number(if is_within { short } else { longer })
        )
    }

    fn violators_left(&self) -> usize {
        let none = StateSet::empty(self.chain.states());
        self.repair
            .findings
            .iter()
            .fold(none, |all, finding| &all | &finding.after.violating)
            .count()
    }

    /// One section for each requirement.
    pub(crate) fn findings(&self) -> impl Iterator<Item = Section> {
        self.requirements
            .iter()
            .zip(&self.repair.findings)
            .map(|(requirement, finding)| findings::section(self, requirement, finding))
    }

    /// What to change and what stands in the way, then the caller's sections.
    pub(crate) fn consequences(&self) -> impl Iterator<Item = Section> {
        changes::section(self)
            .into_iter()
            .chain(self.obstacles())
            .chain(self.appended.iter().cloned())
    }

    fn obstacles(&self) -> Option<Section> {
        let mut section = Section::new("What stands in the way");
        if self.requirements.len() > 1 && !self.repair.conflict.is_empty() {
            let names: Vec<_> = self
                .repair
                .conflict
                .iter()
                .map(|&position| one_line(self.requirements[position].span().text()))
                .collect();
            section.paragraph(format!(
                "{}: {}.",
                match (names.len(), self.repair.outcome) {
                    (1, Outcome::NotFound) => "This one was not met",
                    (1, _) => "This one fails by itself",
                    _ => "These were not met together",
                },
                enumeration(&names)
            ));
        }
        match self.repair.prospect {
            Some(Prospect::MayHelpSome) => {
                section.paragraph("No slow-down of single transitions mends all states.")
            }
            Some(Prospect::CannotHelp) => {
                section.paragraph("No slow-down of single transitions is enough either.")
            }
            _ => {}
        }
        (!section.blocks.is_empty()).then_some(section)
    }

    /// Whether the goal of the five classes makes the path formula false, as it does for `G`, `W` and `R`.
    pub(crate) fn is_dual(&self, finding: &Finding) -> bool {
        // With a lower time bound, which the two algorithms do not take, any goal may have the value 0.
        let is_plain = matches!(self.repair.approach, Approach::Algorithm1 | Approach::Algorithm2);
        let partition = self.repair.partition.as_ref().filter(|_| is_plain);
        let goal = partition.and_then(|partition| partition.states(&[Class::Target]).iter().next());
        goal.is_some_and(|goal| finding.before.estimate.values[goal] == 0.0)
    }

    /// Whether the chain of the repair differs from the original.
    pub(crate) fn has_changes(&self) -> bool {
        !self.repair.changes.is_empty()
            || self.repair.factors.iter().any(|(_, factor)| factor.get() != 1.0)
    }
}

impl fmt::Display for Account<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&wrapped(&self.verdict(), ""))?;
        self.findings().chain(self.consequences()).try_for_each(|section| write!(f, "\n{section}"))
    }
}
