//! Edge lists, as spreadsheets save them: a source, a target, a rate and perhaps an action.

mod cells;
mod decimals;
mod layout;
mod names;
mod read;

use std::io::{self, Write};

pub(crate) use self::read::read;
use crate::export::Export;
use crate::names::printable;
use crate::number::Exact;
use crate::output::Sink;

pub(crate) fn write(export: &mut Export<'_>, delimiter: char, out: &mut Sink) -> io::Result<()> {
    let chain = export.chain;
    export.leaves_out("labels", chain.labels().len() > 0);
    export.leaves_out("rewards", !chain.rewards().is_empty());
    export.leaves_out("state variables", export.valuations().is_some());
    export.leaves_out("initial states beyond the first", chain.initial().count() > 1);
    let has_actions = export.has_actions();
    let actions: Vec<String> =
        export.actions(printable).iter().map(|action| cells::escaped(action)).collect();
    let name = |state: usize| {
        chain.state_names().map_or_else(|| state.to_string(), |names| cells::escaped(&names[state]))
    };

    writeln!(
        out,
        "{}",
        ["from", "to", "rate", "action"][..3 + usize::from(has_actions)]
            .join(&delimiter.to_string())
    )?;
    // A reader starts in the first state that it meets.
    let initial = chain.initial().iter().next().unwrap_or(0);
    for state in [initial].into_iter().chain((0..chain.states()).filter(|&state| state != initial))
    {
        let (source, is_deadlock) = (name(state), export.is_plain_deadlock(state));
        for (transition, (target, rate)) in chain.graph().row(state).zip(chain.rates().row(state)) {
            // A rate of 0 brings in a state without giving it a transition.
            write!(
                out,
                "{source}{delimiter}{}{delimiter}{}",
                name(target),
                Exact(if is_deadlock { 0.0 } else { rate })
            )?;
            if has_actions {
                write!(out, "{delimiter}{}", actions[chain.origin_id(transition).0 as usize])?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}
