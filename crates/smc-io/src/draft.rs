//! The parts of a chain while a reader collects them.

use rustc_hash::FxHashMap;
use smc_core::{
    Chain, ChainError, Layout, Origin, OriginId, StateSet, TransitionsBuilder, Valuations,
};
use smc_expr::{Result, Setting};

use crate::reading::Reading;

/// How many states a chain may have beyond two for each line or entry of its file.
///
/// So a header or one wild number cannot make a small file take much memory.
const UNMENTIONED_STATES: usize = 100_000;
/// The bits that all labels together may take: 1 GB.
const MAX_LABEL_BITS: usize = 1 << 33;

/// Transitions in any order.
pub(crate) struct Edges {
    builder: TransitionsBuilder,
    silent: OriginId,
    actions: FxHashMap<String, OriginId>,
    /// How many were given, those of rate 0 included.
    pub(crate) count: usize,
}

impl Edges {
    pub(crate) fn new() -> Self {
        let mut builder = TransitionsBuilder::default();
        let silent = builder.origin(Origin::default());
        Self { builder, silent, actions: FxHashMap::default(), count: 0 }
    }

    /// The origin for an action, of which the empty one is none.
    #[inline]
    pub(crate) fn action(&mut self, name: &str) -> OriginId {
        if name.is_empty() {
            return self.silent;
        }
        self.actions.get(name).copied().unwrap_or_else(|| {
            let origin = self.builder.origin(Origin::new(Some(name.to_owned()), Vec::new()));
            self.actions.insert(name.to_owned(), origin);
            origin
        })
    }

    /// Adds a transition, unless its rate is 0.
    #[inline]
    pub(crate) fn push(
        &mut self,
        source: usize,
        target: usize,
        rate: f64,
        origin: OriginId,
    ) -> Result<(), ChainError> {
        self.count += 1;
        if rate == 0.0 { Ok(()) } else { self.builder.push(source, target, rate, origin) }
    }

    /// A chain that starts in state 0. The file has `lines` lines or entries that name states.
    pub(crate) fn finish(
        self,
        states: usize,
        lines: usize,
        reading: &Reading<'_>,
    ) -> Result<Chain> {
        if states > 2 * lines + UNMENTIONED_STATES {
            let message = format!(
                "the chain would have {states} states, but only {} transitions",
                self.count
            );
            return Err(reading
                .error(message)
                .with_help("check the header and the highest state's number"));
        }
        reading.check_states(states)?;
        let (transitions, deadlocks) = reading.sound(self.builder.finish(states))?;
        reading.sound(Chain::new(transitions, StateSet::from_states(states, [0]), deadlocks))
    }
}

/// Labels with their states, in order of first mention.
#[derive(Default)]
pub(crate) struct Labels {
    positions: FxHashMap<String, usize>,
    lists: Vec<(String, Vec<u32>)>,
}

impl Labels {
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// The position of `name`, which is added if it is new.
    pub(crate) fn declare(&mut self, name: &str) -> usize {
        self.position(name).unwrap_or_else(|| {
            self.positions.insert(name.to_owned(), self.lists.len());
            self.lists.push((name.to_owned(), Vec::new()));
            self.lists.len() - 1
        })
    }

    pub(crate) fn add(&mut self, position: usize, state: usize) {
        self.lists[position].1.push(state as u32);
    }

    /// Gives the labels to `chain`. Returns whether they name an initial state.
    pub(crate) fn attach(self, chain: &mut Chain, reading: &Reading<'_>) -> Result<bool> {
        let (states, labels) = (chain.states(), self.lists.len());
        if labels.saturating_mul(states.max(labels)) > MAX_LABEL_BITS {
            return Err(
                reading.error(format!("{labels} labels on {states} states are too many to hold"))
            );
        }
        let mut has_initial = false;
        for (name, members) in self.lists {
            let members =
                StateSet::from_states(states, members.into_iter().map(|state| state as usize));
            has_initial |= name == "init" && !members.is_empty();
            attach_label(chain, &name, members, reading)?;
        }
        Ok(has_initial)
    }
}

/// A state without transitions is a deadlock whatever the file says, and an empty `init` says nothing.
pub(crate) fn attach_label(
    chain: &mut Chain,
    name: &str,
    members: StateSet,
    reading: &Reading<'_>,
) -> Result<()> {
    reading.sound(match name {
        "init" if members.is_empty() => Ok(()),
        "deadlock" => chain.set_label(name, &members | chain.deadlocks()),
        _ => chain.set_label(name, members),
    })
}

pub(crate) fn warn_of_no_initial(chain: &Chain, reading: &mut Reading<'_>) {
    if reading.options.initial.is_none() {
        let state = chain.initial().iter().next().unwrap_or(0);
        let warning = reading.error(format!(
            "no state is marked `init`, so the chain starts in state {state}, counting from 0"
        ));
        reading.warn(warning.with_setting(Setting::Initial, "choose another"));
    }
}

/// Applies [`ReadOptions::initial`](crate::ReadOptions::initial).
pub(crate) fn choose_initial(chain: &mut Chain, reading: &Reading<'_>) -> Result<()> {
    let Some(name) = reading.options.initial.as_deref() else {
        return Ok(());
    };
    let only = |state| StateSet::from_states(chain.states(), [state]);
    let chosen = match chain.state_names() {
        Some(names) => names.iter().position(|known| known == name),
        None => name.parse().ok().filter(|&state| state < chain.states()),
    };
    let chosen = chosen.map(only).or_else(|| Some(chain.label(name)?.into_owned()));
    let chosen = chosen.filter(|states| !states.is_empty()).ok_or_else(|| {
        let names = chain.state_names().unwrap_or_default().iter().map(String::as_str);
        let error = reading
            .error(format!("no state has the name, number or label `{name}`"))
            .with_setting(Setting::Initial, "choose where to start");
        error.suggesting(name, names.chain(chain.labels().map(|(label, _)| label)))
    })?;
    reading.sound(chain.set_label("init", chosen))
}

/// A state variable of a file that declares no range for it.
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) is_bool: bool,
}

/// Packs the values that `value(state, column)` gives. Each variable ranges over the values it takes.
pub(crate) fn attach_variables(
    chain: &mut Chain,
    columns: &[Column],
    value: impl Fn(usize, usize) -> i32,
    reading: &Reading<'_>,
) -> Result<()> {
    let mut ranges = vec![(i32::MAX, i32::MIN); columns.len()];
    for state in 0..chain.states() {
        for (column, (low, high)) in ranges.iter_mut().enumerate() {
            let value = value(state, column);
            (*low, *high) = (value.min(*low), value.max(*high));
        }
    }
    let mut layout = Layout::default();
    let mut seen = FxHashMap::default();
    for (Column { name, is_bool }, (low, high)) in columns.iter().zip(ranges) {
        if seen.insert(name, ()).is_some() {
            return Err(reading.error(format!("two state variables are called `{name}`")));
        }
        if *is_bool { layout.push_bool(name) } else { layout.push_int(name, low..=high) }
    }
    let mut packed = vec![0; chain.states() * layout.words()];
    for (state, words) in packed.chunks_mut(layout.words()).enumerate() {
        for (column, variable) in layout.variables().iter().enumerate() {
            variable.write(words, value(state, column));
        }
    }
    reading.sound(
        Valuations::new(layout, packed).and_then(|valuations| chain.set_valuations(valuations)),
    )
}
