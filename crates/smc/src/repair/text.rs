//! The result of a repair, for a person. `smc-report` has the words; this adds those on the source.

use std::fmt;

use csl::{Answer, Outcome};
use repair::{Method, Space};
use similar::TextDiff;
use smc_report::{Account, Page, Section, Table, words};

use super::others::Other;
use super::result::{Parts, Repair};
use super::write_back::Edited;
use crate::advice;
use crate::convert::wrote;
use crate::error::{Error, Result};

impl fmt::Display for Repair {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\n\n{}", self.run, self.account())?;
        if !self.files.is_empty() {
            writeln!(out, "\n{}", wrote(&self.files))?;
        }
        advice::write(out, &self.advice)
    }
}

impl Repair {
    /// One page that explains it, with the `command` or code that reproduces it.
    ///
    /// Its curves take some dozens of checks. Fails if one of those does.
    pub fn to_html(&self, command: &str) -> Result<String> {
        let Parts { built, method, found, settings, .. } = &self.parts;
        let space = match (method, &found.partition) {
            (Method::Controls(controls), _) => Some(Space::new(&built.chain, controls)?),
            (_, partition) => {
                partition.as_ref().map(|partition| Space::of_classes(&built.chain, partition))
            }
        };
        let mut account = self.account();
        if !self.advice.is_empty() {
            let mut section = Section::new("What next");
            self.advice.iter().for_each(|advice| section.paragraph(advice.to_string()));
            account.append(section);
        }
        let page = Page::new(&account, &|factors| space.as_ref()?.at(factors).ok(), settings);
        Ok(page.map_err(Error::Solve)?.to_html(&self.run.name, command))
    }

    fn account(&self) -> Account<'_> {
        let Parts {
            built,
            requirements,
            method,
            found,
            edited,
            others: watched,
            uncertainty,
            settings,
        } = &self.parts;
        let mut account = Account::new(&built.chain, requirements, found);
        for (constant, &new) in built.constants().iter().zip(self.constants.values()) {
            account.set_constant(constant.name(), constant.line(), constant.value(), new);
        }
        uncertainty
            .section(found, requirements)
            .into_iter()
            .for_each(|section| account.append(section));
        if !self.broken.is_empty() {
            let mut section = Section::new("What these factors would break");
            self.broken.iter().for_each(|property| section.paragraph(words::title(property)));
            account.append(section);
        }
        if let (Method::TransitionsUpTo(Some(floor), _), false) = (method, found.is_success()) {
            let (mut section, floor) = (Section::new("The floor"), words::number(floor.get()));
            section.paragraph(format!(
                "No factor below {floor} was allowed. A lower floor may allow a repair."
            ));
            account.append(section);
        }
        if !self.run.complete && found.is_success() {
            let mut section = Section::new("Built on demand");
            section.paragraph(match method {
                Method::Controls(_) => "The bounds are proved with all that leaves the built states counted against them.",
                _ => "Only transitions among the built states are changed, and the bounds are proved for that.",
            });
            section.paragraph("Counts and curves are those of the built states.");
            account.append(section);
        }
        edited.iter().for_each(|edited| account.append(self.edits(edited)));
        if !watched.is_empty() {
            account.append(others(watched, settings.epsilon));
        }
        account
    }

    fn edits(&self, Edited { original, text, .. }: &Edited) -> Section {
        let mut section = Section::new("Changes to the source");
        let diff = TextDiff::from_lines(original.text(), text.text())
            .unified_diff()
            .context_radius(0)
            .to_string();
        if !diff.is_empty() {
            section.diff(diff);
        }
        if let Some(constants) = self.new_constants() {
            section.paragraph(match constants.is_empty() {
                true => "The values that were given are now in the source.".to_owned(),
                false => format!("From now on, give --const {constants}"),
            });
        }
        section.paragraph("New numbers are rounded to the safe side.");
        section.paragraph("The edited model was built and checked again.");
        section
    }
}

fn others(others: &[Other], epsilon: f64) -> Section {
    let row = |other: &Other| {
        let show = |answer: &Option<Answer>| {
            answer.as_ref().map_or_else(
                || "no answer".to_owned(),
                |answer| words::outcome(answer, epsilon.max(1e-6)).0,
            )
        };
        let outcomes = [&other.before, &other.after]
            .map(|answer| answer.as_ref().map(|answer| answer.outcome));
        let is_broken = outcomes == [Some(Outcome::Truth(true)), Some(Outcome::Truth(false))];
        vec![
            words::title(&other.property),
            show(&other.before),
            show(&other.after),
            if is_broken { "no longer holds" } else { "" }.to_owned(),
        ]
    };
    let mut section = Section::new("Other properties");
    section.table(Table::new(&["property", "before", "after", ""], others.iter().map(row)));
    section
}
