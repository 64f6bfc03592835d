//! Writes a `.drn` file.

use std::io::{self, Write};

use crate::export::Export;
use crate::names::{identifier, printable};
use crate::number::Exact;
use crate::output::Sink;

pub(crate) fn write(export: &mut Export<'_>, out: &mut Sink) -> io::Result<()> {
    let chain = export.chain;
    export.leaves_out("actions", export.has_actions());
    let mut labels = export.labels(|name| printable(name).replace('"', "_"));
    export.leaves_out(
        "labels that hold in no state",
        labels[2..].iter().any(|(_, states)| states.is_empty()),
    );
    for (name, _) in labels.iter_mut().filter(|(name, _)| identifier(name) != *name) {
        *name = format!("\"{name}\"");
    }
    let names = export.reward_names(identifier);
    let made_up = |position: usize| {
        let mut name = format!("reward{}", position + 1);
        while names.contains(&Some(name.clone())) {
            name.push('_');
        }
        name
    };
    let names: Vec<String> = names
        .iter()
        .enumerate()
        .map(|(position, name)| name.clone().unwrap_or_else(|| made_up(position)))
        .collect();
    let variables =
        export.valuations().map_or(&[][..], |valuations| valuations.layout().variables());
    let variable_names =
        export.respell("variable", variables.iter().map(|variable| variable.name()), identifier);

    let states = chain.states();
    writeln!(
        out,
        "@type: CTMC\n@value_type: double\n@parameters\n\n@reward_models\n{}",
        names.join(" ")
    )?;
    writeln!(out, "@nr_states\n{states}\n@nr_choices\n{states}\n@model")?;
    for state in 0..states {
        write!(out, "state {state} !{}", Exact(chain.rates().exit_rate(state)))?;
        list(
            out,
            chain
                .rewards()
                .iter()
                .map(|rewards| rewards.state.as_ref().map_or(0.0, |earned| earned[state])),
        )?;
        labels
            .iter()
            .filter(|(_, states)| states.contains(state))
            .try_for_each(|(name, _)| write!(out, " {name}"))?;
        if let Some(valuations) = export.valuations() {
            for (position, value) in valuations.values(state).enumerate() {
                let (lead, name) =
                    (if position == 0 { "\n//[" } else { "\t& " }, &variable_names[position]);
                match (variables[position].is_bool(), value) {
                    (true, 0) => write!(out, "{lead}!{name}")?,
                    (true, _) => write!(out, "{lead}{name}")?,
                    (false, _) => write!(out, "{lead}{name}={value}")?,
                }
            }
            write!(out, "]")?;
        }
        write!(out, "\n\taction 0")?;
        let per_firing = chain.rewards().iter().map(|rewards| rewards.transition.as_ref());
        list(
            out,
            per_firing.map(|earned| {
                earned.map_or(0.0, |earned| export.shared_reward(earned, chain.graph().row(state)))
            }),
        )?;
        writeln!(out)?;
        chain
            .rates()
            .row(state)
            .try_for_each(|(target, rate)| writeln!(out, "\t\t{target} : {}", Exact(rate)))?;
    }
    Ok(())
}

/// ` [1, 2]`, or nothing for no numbers.
fn list(out: &mut Sink, numbers: impl ExactSizeIterator<Item = f64>) -> io::Result<()> {
    let count = numbers.len();
    numbers.enumerate().try_for_each(|(position, number)| {
        write!(
            out,
            "{}{}{}",
            if position == 0 { " [" } else { ", " },
            Exact(number),
            if position + 1 == count { "]" } else { "" }
        )
    })
}
