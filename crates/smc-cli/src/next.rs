//! Advice as commands to paste.

use smc::{Advice, States, Step};

use crate::args::{ModelArgs, SolverArgs};

/// What a command was given that the next one keeps.
pub(crate) struct Asked<'a> {
    pub(crate) model: &'a ModelArgs,
    pub(crate) properties: Option<&'a str>,
    pub(crate) solver: &'a SolverArgs,
    pub(crate) states: Option<&'a str>,
    pub(crate) min_factor: Option<f64>,
}

impl Asked<'_> {
    pub(crate) fn spell(&self, advice: &mut [Advice]) {
        advice.iter_mut().for_each(|advice| advice.command = self.command(advice));
    }

    fn command(&self, Advice { step, property, states, .. }: &Advice) -> Option<String> {
        let mut flags = self.model.flags();
        flags.extend(self.solver.flags(property.as_deref()));
        let states = match states {
            Some(States::All) => Some("all"),
            Some(States::Initial) => Some("init"),
            _ => self.states,
        };
        flags.extend(states.map(|states| ("--states", states.to_owned())));
        match step {
            Step::Rank(max) => flags.extend(max.map(|max| ("--max", max.to_string()))),
            Step::Controls(controls) => {
                flags.extend(controls.iter().map(|control| ("--control", control.to_string())))
            }
            Step::Transitions(max) => {
                flags.push(("--method", "transitions".to_owned()));
                flags.extend(self.min_factor.map(|min| ("--min-factor", min.to_string())));
                flags.extend((*max > 1.0).then(|| ("--max-factor", max.to_string())));
            }
            Step::Classes => {}
            _ => return None,
        }
        let verb = if matches!(step, Step::Rank(_)) { "controls" } else { "repair" };
        let words = [verb, self.model.model.to_str()?].into_iter().chain(self.properties);
        Some(command_line(words.chain(flags.iter().flat_map(|(flag, value)| [*flag, value]))))
    }
}

/// `smc` with these arguments, quoted for a shell.
pub(crate) fn command_line<'a>(words: impl Iterator<Item = &'a str>) -> String {
    format!("smc {}", shlex::try_join(words).unwrap_or_default())
}
