//! What all writers need from a chain, and the warnings about what they cannot keep.

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashSet;
use smc_core::{Chain, StateSet, Valuations};
use smc_expr::{Diagnostic, Setting};

use crate::error::file_error;
use crate::names::is_reserved;

/// Up to this many states, a format without state names gets a label for each.
const MAX_NAME_LABELS: usize = 2000;

pub(crate) struct Export<'a> {
    pub(crate) chain: &'a Chain,
    path: &'a Path,
    warnings: Vec<Diagnostic>,
}

pub(crate) type Label<'a> = (String, Cow<'a, StateSet>);

impl<'a> Export<'a> {
    pub(crate) fn new(chain: &'a Chain, path: &'a Path) -> Self {
        Self { chain, path, warnings: Vec::new() }
    }

    pub(crate) fn into_warnings(self) -> Vec<Diagnostic> {
        self.warnings
    }

    pub(crate) fn warn(&mut self, message: impl AsRef<str>) {
        if self.warnings.iter().all(|warning| warning.message() != message.as_ref()) {
            self.warnings.push(file_error(self.path, message.as_ref()).into_warning());
        }
    }

    /// Warns of something that another setting would avoid.
    pub(crate) fn advise(&mut self, message: &str, setting: Setting, advice: &str) {
        let warning = file_error(self.path, message).with_setting(setting, advice);
        self.warnings.push(warning.into_warning());
    }

    /// Warns, if the chain has them, that `what` are not written.
    pub(crate) fn leaves_out(&mut self, what: &str, chain_has_them: bool) {
        if chain_has_them {
            self.warn(format!("this format cannot hold {what}, so they are left out"));
        }
    }

    pub(crate) fn has_actions(&self) -> bool {
        self.chain.origins().iter().any(|origin| origin.action.is_some())
    }

    /// The variables' values, if there is a variable.
    pub(crate) fn valuations(&self) -> Option<&'a Valuations> {
        self.chain.valuations().filter(|valuations| !valuations.layout().variables().is_empty())
    }

    /// Whether the variables tell all states apart. Warns if not, since PRISM relies on it.
    pub(crate) fn check_distinct(&mut self, valuations: &Valuations) -> bool {
        let mut states = (0..valuations.states()).map(|state| valuations.packed(state));
        let mut seen = FxHashSet::default();
        let are_distinct =
            states.clone().is_sorted_by(|a, b| a < b) || states.all(|state| seen.insert(state));
        if !are_distinct {
            self.warn(
                "some states have the same values of all variables, so PRISM may confuse them",
            );
        }
        are_distinct
    }

    /// `init`, `deadlock`, the declared labels and the states' names, each spelt as `spell` allows.
    pub(crate) fn labels(&mut self, spell: fn(&str) -> String) -> Vec<Label<'a>> {
        let chain = self.chain;
        let declared = [("init", chain.initial()), ("deadlock", chain.deadlocks())]
            .into_iter()
            .chain(chain.labels());
        let mut labels: Vec<(&str, Cow<'a, StateSet>)> =
            declared.map(|(name, states)| (name, Cow::Borrowed(states))).collect();
        match chain.state_names() {
            Some(names)
                if names.iter().enumerate().all(|(state, name)| name.parse() == Ok(state)) => {}
            Some(names) if names.len() <= MAX_NAME_LABELS => {
                let only = |state| Cow::Owned(StateSet::from_states(names.len(), [state]));
                labels.extend(
                    names.iter().enumerate().map(|(state, name)| (name.as_str(), only(state))),
                );
            }
            names => self.leaves_out(
                &format!("the names of more than {MAX_NAME_LABELS} states"),
                names.is_some(),
            ),
        }
        // `init` is a keyword, but the first label must be called so.
        let spell = |name: &str| if name == "init" { name.to_owned() } else { spell(name) };
        let names = self.respell("label", labels.iter().map(|label| label.0), spell);
        names.into_iter().zip(labels).map(|(name, (_, states))| (name, states)).collect()
    }

    /// The action of each origin, spelt as `spell` allows, and empty for none.
    pub(crate) fn actions(&mut self, spell: fn(&str) -> String) -> Vec<String> {
        let origins = self.chain.origins();
        let mut old: Vec<&str> =
            origins.iter().filter_map(|origin| origin.action.as_deref()).collect();
        old.sort_unstable();
        old.dedup();
        let new = self.respell("action", old.iter().copied(), spell);
        let positions =
            origins.iter().map(|origin| old.binary_search(&origin.action.as_deref()?).ok());
        positions
            .map(|position| position.map(|position| new[position].clone()).unwrap_or_default())
            .collect()
    }

    /// The name of each reward structure that has one, spelt as `spell` allows.
    pub(crate) fn reward_names(&mut self, spell: fn(&str) -> String) -> Vec<Option<String>> {
        let old = self.chain.rewards().iter().map(|rewards| rewards.name.as_deref());
        let mut new = self.respell("reward structure", old.clone().flatten(), spell).into_iter();
        old.map(|name| name.and_then(|_| new.next())).collect()
    }

    /// Distinct spellings of `names`. Those that need no change keep theirs.
    pub(crate) fn respell<'n>(
        &mut self,
        what: &str,
        names: impl Iterator<Item = &'n str> + Clone,
        spell: impl Fn(&str) -> String,
    ) -> Vec<String> {
        let kept: FxHashSet<&str> = names.clone().filter(|&name| spell(name) == name).collect();
        let (mut taken, mut changes) = (FxHashSet::default(), Vec::new());
        let spelt = names.enumerate().map(|(position, name)| {
            let mut new = spell(name);
            while taken.contains(&new) || (new != name && kept.contains(new.as_str())) {
                // Any number of other names may have one spelling, so these are told apart faster.
                new = if is_reserved(name) { new + "_" } else { format!("{new}_{position}") };
            }
            if new != name {
                changes.push(format!("`{name}` as `{new}`"));
            }
            taken.insert(new.clone());
            new
        });
        let spelt = spelt.collect();
        if !changes.is_empty() {
            let more = if changes.len() > 3 {
                format!(", and {} more", changes.len() - 3)
            } else {
                String::new()
            };
            changes.truncate(3);
            self.warn(format!(
                "this format cannot spell every {what}: it has {}{more}",
                changes.join(", ")
            ));
        }
        spelt
    }

    /// Whether the only transition of `state` is the loop that a reader gives a deadlock by itself.
    pub(crate) fn is_plain_deadlock(&self, state: usize) -> bool {
        let (chain, first) = (self.chain, self.chain.graph().row(state).start);
        chain.deadlocks().contains(state)
            && chain.rates().row(state).eq([(state, 1.0)])
            && chain.origin(first).action.is_none()
            && chain
                .rewards()
                .iter()
                .filter_map(|rewards| rewards.transition.as_ref())
                .all(|earned| earned[first] == 0.0)
    }

    /// One reward for transitions that the format cannot tell apart. Warns if theirs differ.
    pub(crate) fn shared_reward(
        &mut self,
        earned: &[f64],
        transitions: impl Iterator<Item = usize> + Clone,
    ) -> f64 {
        let (mean, differ) = mean_reward(self.chain, earned, transitions);
        const AVERAGED: &str = "this format cannot hold a reward for each transition, so some are averaged by rate; \
            expected rewards stay the same until a rate changes";
        if differ {
            self.warn(AVERAGED);
        }
        mean
    }
}

/// The mean of some transitions' rewards, weighted by rate, and whether the rewards differ.
pub(crate) fn mean_reward(
    chain: &Chain,
    earned: &[f64],
    transitions: impl Iterator<Item = usize> + Clone,
) -> (f64, bool) {
    let first = transitions.clone().next().map_or(0.0, |transition| earned[transition]);
    if transitions.clone().all(|transition| earned[transition] == first) {
        return (first, false);
    }
    let rates = chain.rates();
    let total: f64 = transitions.clone().map(|transition| rates.rate(transition)).sum();
    (transitions.map(|transition| rates.rate(transition) / total * earned[transition]).sum(), true)
}
