//! The states of an edge list, by name or number.

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::reading::Reading;

/// Gives states provisional ids in order of first mention.
#[derive(Default)]
pub(super) struct States {
    /// Those named by a whole number, which are quicker to look up as such.
    numbered: FxHashMap<u32, u32>,
    named: FxHashMap<String, u32>,
}

fn as_number(name: &str) -> Option<u32> {
    // `01` is a name of its own: it may be a string of bits.
    name.parse().ok().filter(|_| name == "0" || !name.starts_with(['0', '+']))
}

impl States {
    pub(super) fn len(&self) -> usize {
        self.numbered.len() + self.named.len()
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        as_number(name).map_or_else(
            || self.named.contains_key(name),
            |number| self.numbered.contains_key(&number),
        )
    }

    #[inline]
    pub(super) fn id(&mut self, name: &str) -> u32 {
        let next = self.len() as u32;
        match as_number(name) {
            Some(number) => *self.numbered.entry(number).or_insert(next),
            None => self
                .named
                .get(name)
                .copied()
                .unwrap_or_else(|| *self.named.entry(name.to_owned()).or_insert(next)),
        }
    }

    /// The state of each id, and the name of each state. States that all have numbers are put in
    /// their order.
    pub(super) fn finish(self, reading: &mut Reading<'_>) -> (Vec<u32>, Vec<String>) {
        // A program that keeps its table in doubles writes `3.0`.
        let number = |name: &str| as_number(name.strip_suffix(".0").unwrap_or(name));
        let has_names = !self.named.is_empty();
        let is_numeric = self.named.keys().all(|name| number(name).is_some());
        let numbered = self.numbered.into_iter().map(|(number, id)| (number.to_string(), id));
        let mut all: Vec<(String, u32)> = numbered.chain(self.named).collect();
        all.sort_by_cached_key(|(name, id)| (number(name).filter(|_| is_numeric), *id));
        if has_names {
            let names = all.iter().map(|(name, _)| name.as_str());
            warn_of_lookalikes(names.clone(), "states", reading);
            for name in names.filter(|&name| matches!(name, "init" | "deadlock")) {
                reading.warn(reading.error(format!(
                    "in a property, \"{name}\" is the built-in label and not the state of that name"
                )));
            }
        }
        let mut state_of = vec![0; all.len()];
        (0..).zip(&all).for_each(|(state, &(_, id))| state_of[id as usize] = state);
        (state_of, all.into_iter().map(|(name, _)| name).collect())
    }
}

/// A slip in a name makes a new state or action, and so another chain without any error.
pub(super) fn warn_of_lookalikes<'a>(
    names: impl Iterator<Item = &'a str>,
    what: &str,
    reading: &mut Reading<'_>,
) {
    let mut seen = FxHashMap::default();
    for name in names {
        let plain = || {
            name.trim_end_matches('.')
                .nfkc()
                .filter(|c| !c.is_whitespace() && !c.is_control())
                .flat_map(char::to_lowercase)
                .collect()
        };
        let folded = name
            .parse::<f64>()
            .ok()
            .filter(|_| name.contains('.') || as_number(name).is_some())
            .map_or_else(plain, |number| number.to_string());
        if let Some(other) = seen.insert(folded, name) {
            let warning = reading.error(format!("`{other}` and `{name}` are taken as two {what}"));
            reading.warn(warning.with_help("if they are one, spell them alike"));
        }
    }
}
