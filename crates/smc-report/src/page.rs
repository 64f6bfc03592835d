//! One page that explains a repair. It needs no network and runs no script.

use csl::{Checker, Requirement, Settings};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use repair::{Approach, Finding};
use smc_core::{Chain, Class, Factor};
use smc_expr::Result;

use crate::section::Block;
use crate::words::{class_meaning, count, grouped, shortened};
use crate::{Account, Axis, Curve, Follow, Section, diagrams, findings, plot};

// These limits keep a page under 1 MB, whatever the model.
const MOST_CURVES: usize = 8;
const MOST_REQUIREMENTS: usize = 16;
const MOST_ROWS: usize = 100;
const LONGEST_CELL: usize = 200;
const LONGEST_PARAGRAPH: usize = 1000;
const LONGEST_CODE: usize = 30_000;

/// Each point against a factor costs a check, so a chain with more transitions than this gets fewer.
const LARGE: usize = 100_000;

/// Makes the chain for one factor on each control, or on each of i, j and k.
type Slowed<'a> = &'a dyn Fn(&[Factor]) -> Option<Chain>;

/// A page about one repair.
#[derive(Debug)]
pub struct Page<'a> {
    account: &'a Account<'a>,
    curves: Vec<(Curve, &'static str)>,
}

impl<'a> Page<'a> {
    /// Works out the curves for `account`. `slowed` makes the chain for other values of its factors.
    ///
    /// Fails if a requirement cannot be checked.
    pub fn new(account: &'a Account<'a>, slowed: Slowed<'_>, settings: &Settings) -> Result<Self> {
        let mut page = Self { account, curves: Vec::new() };
        for (requirement, finding) in account.requirements.iter().zip(&account.repair.findings) {
            if !finding.movable.is_empty() && page.curves.len() < MOST_CURVES {
                // A plot shows no more than four digits.
                let mut settings = settings.clone();
                settings.epsilon =
                    1e-4 * requirement.bound().min((1.0 - requirement.bound()).abs().max(1e-9));
                page.trace_factors(requirement, finding, slowed, &settings)?;
                page.trace_time(requirement, finding, &settings)?;
            }
        }
        Ok(page)
    }

    fn trace_factors(
        &mut self,
        requirement: &Requirement,
        finding: &Finding,
        slowed: Slowed<'_>,
        settings: &Settings,
    ) -> Result<()> {
        let Account { chain, repair, .. } = *self.account;
        let chosen: Vec<_> = repair.factors.iter().map(|&(_, factor)| factor).collect();
        for (index, (name, factor)) in repair.factors.iter().enumerate() {
            let was_tried = repair.approach == Approach::Controls
                || repair.approach == Approach::Algorithm2 && name == "j";
            if factor.get() == 1.0 && !was_tried || self.curves.len() >= MOST_CURVES {
                continue;
            }
            let points = if chain.graph().transitions() > LARGE { 9 } else { 41 };
            let mut axis = match factor.get() {
                small @ ..0.02 => Axis::new(name, (small / 10.0, 1.0), points, true)?,
                ..=1.0 => Axis::new(name, (0.0, 1.0), points, false)?,
                large @ 50.0.. => Axis::new(name, (1.0, 2.0 * large), points, true)?,
                above => {
                    let ends = ((2.0 - above).max(0.0), above + (above - 1.0) / 2.0);
                    Axis::new(name, ends, points, false)?
                }
            };
            let near_zero = (axis.points[0] == 0.0).then_some(0.002);
            axis.points.extend([factor.get()].into_iter().chain(near_zero));
            axis.points.sort_by(f64::total_cmp);
            let follow = match findings::notable_states(self.account, requirement, finding) {
                states if states.len() == finding.movable.count() => {
                    states.into_iter().map(Follow::State).collect()
                }
                _ => vec![worst(requirement, finding)],
            };
            let with =
                |factor| slowed(&[&chosen[..index], &[factor], &chosen[index + 1..]].concat());
            let mut curve =
                Curve::over_factor(chain, requirement.query(), &follow, axis, settings, with)?
                    .with_bound(requirement.bound());
            curve.chosen = Some(factor.get()).filter(|&factor| factor != 1.0);
            self.curves
                .push((curve, "The value against one factor. Any other factor stays as chosen."));
        }
        Ok(())
    }

    fn trace_time(
        &mut self,
        requirement: &Requirement,
        finding: &Finding,
        settings: &Settings,
    ) -> Result<()> {
        let (account, query) = (self.account, requirement.query());
        let Some(time) = Checker::new(account.chain, settings)
            .question(query)?
            .duration()
            .filter(|&time| time > 0.0)
        else {
            return Ok(());
        };
        let trace = |chain| {
            Curve::over_time(
                chain,
                query,
                &[worst(requirement, finding)],
                Axis::new("time", (0.0, 1.25 * time), 51, false)?,
                settings,
            )
        };
        let mut curve = trace(account.chain)?.with_bound(requirement.bound());
        if account.has_changes() {
            curve
                .values
                .push_row(trace(&account.repair.chain)?.values.row(0))
                .expect("the axes are the same");
            curve.names =
                ["before", "after"].map(|when| format!("{when}: {}", curve.names[0])).into();
        }
        curve.chosen = Some(time);
        self.curves.push((curve, "The value against the requirement's time bound."));
        Ok(())
    }

    /// The page, for the model called `model`, with the `command` that reproduces it.
    pub fn to_html(&self, model: &str, command: &str) -> String {
        let Account { chain, repair, requirements, .. } = *self.account;
        let title = format!("Repair of {}", shortened(model, LONGEST_CELL));
        let factors = match (repair.approach, &repair.factors[..]) {
            (Approach::Controls, _) => None,
            (_, [i, j, k]) => Some([i, j, k].map(|(_, factor)| factor.get())),
            _ => None,
        };
        let page = html! {
            p.verdict.met[repair.is_success() && !self.account.initial_state_violates()] { (shortened(&self.account.verdict(), LONGEST_PARAGRAPH)) }
            @for finding in self.account.findings().take(MOST_REQUIREMENTS) { (section(&finding)) }
            (more(requirements.len().saturating_sub(MOST_REQUIREMENTS)))
            @for consequence in self.account.consequences() { (section(&consequence)) }
            @if !self.curves.is_empty() { h2 { "Curves" } }
            @for (curve, caption) in &self.curves {
                figure { (plot::draw(curve, false)) figcaption { (caption) } }
            }
            @if let Some(partition) = &repair.partition {
                h2 { "The five classes" }
                figure {
                    (diagrams::classes(chain, partition, factors))
                    figcaption { @for class in Class::ALL { b { (class.name()) } ": states " (class_meaning(class)) ". " } }
                }
            }
            @if let Some(drawing) = diagrams::chain(chain, &repair.chain, repair.partition.as_ref()) {
                h2 { "The chain" }
                figure {
                    (drawing)
                    figcaption { "Thick arrows change, from one rate to the other. An initial state has a thick border. Self-loops are left out." }
                }
            }
            h2 { "To reproduce this" }
            pre { (shortened(command, LONGEST_CODE)) }
        };
        let size = [count(chain.states(), "state"), count(chain.graph().pairs(), "transition")];
        document(&title, &size.join(", "), page)
    }
}

/// A whole page, with a line of `details` under its title.
pub(crate) fn document(title: &str, details: &str, content: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) (PreEscaped(plot::STYLE)) }
            }
            body {
                header { h1 { (title) } p { (details) } }
                (content)
            }
        }
    };
    page.into_string() + "\n"
}

fn worst(requirement: &Requirement, finding: &Finding) -> Follow {
    match (finding.movable.count(), finding.before.worst) {
        (1, Some(only)) => Follow::State(only),
        _ if requirement.comparison().is_upper() => Follow::Highest(finding.movable.clone()),
        _ => Follow::Lowest(finding.movable.clone()),
    }
}

pub(crate) fn section(section: &Section) -> Markup {
    html! {
        h2 { (shortened(&section.heading, LONGEST_CELL)) }
        @for block in &section.blocks {
            @match block {
                Block::Paragraph(text) => p { (shortened(text, LONGEST_PARAGRAPH)) },
                Block::Table(table) => {
                    div.scroll { table {
                        thead { tr { @for cell in &table.header { th { (cell) } } } }
                        @for row in table.rows.iter().take(MOST_ROWS) {
                            tr { @for cell in row { td { (shortened(cell, LONGEST_CELL).replace(" -> ", " → ")) } } }
                        }
                    } }
                    (more(table.more + table.rows.len().saturating_sub(MOST_ROWS)))
                }
                Block::Diff(text) => pre {
                    @for line in shortened(text, LONGEST_CODE).lines() {
                        @match line.chars().next() {
                            Some('+') => ins { (line) },
                            Some('-') => del { (line) },
                            _ => (line),
                        }
                        "\n"
                    }
                },
            }
        }
    }
}

fn more(count: usize) -> Markup {
    html! { @if count > 0 { p.more { "and " (grouped(count)) " more" } } }
}
