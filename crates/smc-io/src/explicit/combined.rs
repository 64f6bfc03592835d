//! A `.pexp` file: PRISM's explicit files one after another, each under its heading.

use std::path::Path;

use smc_core::{Chain, Rewards};
use smc_expr::Result;

use super::rewards::{self, Part};
use super::{initial, labels, states, transitions};
use crate::format::Dialect;
use crate::lines::{Line, Lines};
use crate::reading::Reading;

/// What starts a section. That of the transitions, which come first, is just a comment.
enum Heading {
    States,
    Labels,
    /// With the structure's name, if it has one.
    Structure(Option<String>),
    Rewards(Part),
}

impl Heading {
    fn on(line: &str) -> Option<Self> {
        Self::of(line.trim_start().strip_prefix('#')?)
    }

    fn of(text: &str) -> Option<Self> {
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        Some(match words.as_str() {
            "states" => Self::States,
            "labels" => Self::Labels,
            "state rewards" => Self::Rewards(Part::State),
            "transition rewards" => Self::Rewards(Part::Transition),
            _ => Self::Structure(rewards::heading(text)?),
        })
    }
}

/// Fails on data that no heading accounts for.
fn next_heading(lines: &mut Lines) -> Result<Option<(Heading, Line<'_>)>> {
    if let Some(line) = lines.next_data()? {
        return Err(line.fault(NO_PART));
    }
    Ok(lines.next_heading()?.and_then(|line| Some((Heading::on(line.text)?, line))))
}

pub(crate) fn read(path: &Path, reading: &mut Reading<'_>) -> Result<Chain> {
    let lines = &mut reading.lines(path)?;
    lines.divide(|line| Heading::on(line).is_some());
    if lines.leading_comments().any(|comment| Heading::of(comment).is_some()) {
        return Err(reading.error("the transitions must come before any other section"));
    }
    let (mut chain, dialect) = transitions::read(lines, reading)?;
    if dialect != Dialect::Prism {
        return Err(reading.error("the transitions are not in PRISM's dialect"));
    }
    let (mut has_states, mut has_initial) = (false, None);
    // The nth section of state rewards and the nth of transition rewards are one structure.
    let (mut structures, mut counts) = (Vec::<Rewards>::new(), [0, 0]);
    let mut announced = None;
    while let Some((heading, line)) = next_heading(lines)? {
        match heading {
            Heading::Rewards(part) => {
                let position = counts[part as usize];
                counts[part as usize] += 1;
                structures.resize(structures.len().max(position + 1), Rewards::default());
                let structure = &mut structures[position];
                rewards::name(structure, announced.take().flatten())
                    .map_err(|fault| line.fault(fault))?;
                part.read(structure, lines, dialect, &chain, reading)?;
            }
            _ if announced.is_some() => return Err(line.fault(NO_PART)),
            Heading::Structure(name) => announced = Some(name),
            Heading::States if !has_states => {
                has_states = true;
                states::read(lines, &mut chain, reading)?;
            }
            Heading::Labels if has_initial.is_none() => {
                let labels = labels::read(lines, dialect, chain.states(), reading)?;
                has_initial = Some(labels.attach(&mut chain, reading)?);
            }
            _ => return Err(line.fault("this section comes twice")),
        }
    }
    if announced.is_some() {
        return Err(lines.error_at_end(NO_PART).with_help("the file seems cut short"));
    }
    if has_initial != Some(true) {
        initial::assume(&mut chain, reading)?;
    }
    structures.into_iter().try_for_each(|rewards| reading.sound(chain.add_rewards(rewards)))?;
    Ok(chain)
}

const NO_PART: &str = "expected `# State rewards` or `# Transition rewards`";
