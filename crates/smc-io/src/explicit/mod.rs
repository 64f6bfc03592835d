//! A `.tra` file and its siblings, in the dialects of PRISM, Storm and MRMC.

mod combined;
mod dialect;
mod initial;
mod labels;
mod rewards;
mod siblings;
mod states;
mod transitions;

use std::path::Path;

use smc_core::{Chain, Rewards};
use smc_expr::Result;

pub(crate) use self::combined::read as read_combined;
use self::rewards::Part;
use self::siblings::Siblings;
use crate::error::file_error;
use crate::export::Export;
use crate::format::Dialect;
use crate::output::Output;
use crate::reading::Reading;

pub(crate) fn read(path: &Path, reading: &mut Reading<'_>) -> Result<Chain> {
    let (mut chain, dialect) = transitions::read(&mut reading.lines(path)?, reading)?;
    let siblings = Siblings::of(path);
    if let Some(path) = siblings.find("sta", 1, reading) {
        states::read(&mut reading.lines(path)?, &mut chain, reading)?;
    }
    let has_initial = match siblings.find("lab", 1, reading) {
        Some(path) => labels::read(&mut reading.lines(path)?, dialect, chain.states(), reading)?
            .attach(&mut chain, reading)?,
        None => false,
    };
    if !has_initial {
        initial::assume(&mut chain, reading)?;
    }
    for position in siblings.reward_positions() {
        let mut structure = Rewards::default();
        for part in Part::BOTH {
            let Some(path) = siblings.find(part.extension(), position, reading) else { continue };
            let next = chain.rewards().len() + 1;
            if dialect == Dialect::Mrmc {
                reading.warn(file_error(path, "rewards are not read in MRMC's dialect"));
            } else if position != next {
                let message =
                    format!("this is reward structure {position}, but {next} has no file");
                return Err(file_error(path, message)
                    .with_help("number the structures from 1, or move this file away"));
            } else {
                let lines = &mut reading.lines(path)?;
                let name = lines.leading_comments().find_map(rewards::heading).flatten();
                rewards::name(&mut structure, name).map_err(|fault| file_error(path, fault))?;
                part.read(&mut structure, lines, dialect, &chain, reading)?;
            }
        }
        if dialect != Dialect::Mrmc {
            reading.sound(chain.add_rewards(structure))?;
        }
    }
    Ok(chain)
}

pub(crate) fn write(
    export: &mut Export<'_>,
    path: &Path,
    dialect: Dialect,
    output: &mut Output,
) -> Result<()> {
    let mut siblings = Siblings::of(path);
    output.add(path, |out| transitions::write(export, dialect, out))?;
    output.add(&siblings.claim("lab", None)?, |out| labels::write(export, dialect, out))?;
    if let Some(valuations) = export.valuations() {
        let path = siblings.claim("sta", None)?;
        output.add(&path, |out| states::write(export, valuations, dialect, out))?;
    }
    rewards::write(export, &mut siblings, dialect, output)?;
    for old in siblings.outdated()? {
        output.remove(old)?;
        export.warn(format!(
            "{} belonged to the chain that this file held before, and is removed",
            old.display()
        ));
    }
    Ok(())
}
