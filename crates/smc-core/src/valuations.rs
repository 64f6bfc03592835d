//! The values of a model's variables in each state, packed into words.

use std::ops::RangeInclusive;

use crate::error::{ChainError, require};

/// A state variable and its place in a packed state.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    name: String,
    is_bool: bool,
    range: RangeInclusive<i32>,
    word: usize,
    shift: u32,
    mask: u64,
}

impl Variable {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether its values 0 and 1 stand for `false` and `true`.
    pub fn is_bool(&self) -> bool {
        self.is_bool
    }

    /// The values that it may take.
    #[inline]
    pub fn range(&self) -> RangeInclusive<i32> {
        self.range.clone()
    }

    /// `(word, shift, mask)`: `state[word] >> shift & mask` is the value less its lower bound.
    #[inline]
    pub fn field(&self) -> (usize, u32, u64) {
        (self.word, self.shift, self.mask)
    }

    /// Its value in a packed state.
    #[inline]
    pub fn read(&self, state: &[u64]) -> i32 {
        ((state[self.word] >> self.shift & self.mask) as i32).wrapping_add(*self.range.start())
    }

    /// Sets it in a packed state. `value` must lie in its range.
    #[inline]
    pub fn write(&self, state: &mut [u64], value: i32) {
        debug_assert!(self.range.contains(&value));
        let stored = u64::from(value.wrapping_sub(*self.range.start()) as u32);
        state[self.word] = state[self.word] & !(self.mask << self.shift) | stored << self.shift;
    }
}

/// How variables are packed. Each word fills from its top bit down, so packed states compare as
/// their values do, which is PRISM's order of states.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Layout {
    variables: Vec<Variable>,
    last_word: usize,
    bits_used: u32,
}

impl Layout {
    /// Appends an integer variable.
    pub fn push_int(&mut self, name: impl Into<String>, range: RangeInclusive<i32>) {
        self.push(name.into(), false, range);
    }

    /// Appends a Boolean variable.
    pub fn push_bool(&mut self, name: impl Into<String>) {
        self.push(name.into(), true, 0..=1);
    }

    fn push(&mut self, name: String, is_bool: bool, range: RangeInclusive<i32>) {
        let bits = (u32::BITS - range.end().abs_diff(*range.start()).leading_zeros()).max(1);
        if self.bits_used + bits > u64::BITS {
            self.last_word += 1;
            self.bits_used = 0;
        }
        self.bits_used += bits;
        let (word, shift, mask) = (self.last_word, u64::BITS - self.bits_used, (1 << bits) - 1);
        self.variables.push(Variable { name, is_bool, range, word, shift, mask });
    }

    /// The variables, in the order that they were added.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// How many words a state takes: at least one.
    pub fn words(&self) -> usize {
        self.last_word + 1
    }

    /// Sets `values` to those of the variable at `index` in some packed `states`, while both last.
    #[inline]
    pub fn read_all(&self, index: usize, states: &[u64], values: &mut [f64]) {
        let variable = &self.variables[index];
        let read = |(value, state): (&mut f64, &[u64])| *value = f64::from(variable.read(state));
        match self.words() {
            // With the width known, this compiles to vector instructions.
            1 => values.iter_mut().zip(states.chunks_exact(1)).for_each(read),
            words => values.iter_mut().zip(states.chunks_exact(words)).for_each(read),
        }
    }

    /// A packed state as `(x=1, b=true)`.
    pub fn describe(&self, state: &[u64]) -> String {
        let show = |variable: &Variable| match variable.read(state) {
            value if variable.is_bool => format!("{}={}", variable.name, value != 0),
            value => format!("{}={value}", variable.name),
        };
        format!("({})", Vec::from_iter(self.variables.iter().map(show)).join(", "))
    }
}

/// The packed values of all states.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Valuations {
    layout: Layout,
    packed: Vec<u64>,
}

impl Valuations {
    /// `packed` holds the states one after another. Fails if it ends within one.
    pub fn new(layout: Layout, packed: Vec<u64>) -> Result<Self, ChainError> {
        require(
            packed.len().is_multiple_of(layout.words()),
            "the last state's values are cut short",
        )?;
        Ok(Self { layout, packed })
    }

    /// The variables and their places.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// How many states there are.
    pub fn states(&self) -> usize {
        self.packed.len() / self.layout.words()
    }

    /// One packed state, for [`Variable::read`].
    #[inline]
    pub fn packed(&self, state: usize) -> &[u64] {
        &self.packed[state * self.layout.words()..][..self.layout.words()]
    }

    /// The packed states from `first` on.
    pub fn packed_from(&self, first: usize) -> &[u64] {
        &self.packed[first * self.layout.words()..]
    }

    /// The value of each variable in `state`.
    pub fn values(&self, state: usize) -> impl ExactSizeIterator<Item = i32> + '_ {
        let packed = self.packed(state);
        self.layout.variables.iter().map(move |variable| variable.read(packed))
    }

    pub(crate) fn describe(&self, state: usize) -> String {
        self.layout.describe(self.packed(state))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_states_keep_values_and_their_order() {
        let mut layout = Layout::default();
        layout.push_int("a", -3..=4);
        layout.push_int("wide", i32::MIN..=i32::MAX);
        layout.push_int("spills", i32::MIN..=i32::MAX);
        layout.push_bool("b");
        let rows = [
            [-3, i32::MAX, 7, 1],
            [0, i32::MIN, -1, 1],
            [0, -1, i32::MIN, 0],
            [0, -1, i32::MIN, 1],
        ];
        let mut packed = vec![0; 2 * rows.len()];
        for (state, row) in packed.chunks_mut(2).zip(rows) {
            layout
                .variables()
                .iter()
                .zip(row)
                .for_each(|(variable, value)| variable.write(state, value));
        }
        assert!(packed.chunks(2).is_sorted());
        let valuations = Valuations::new(layout, packed).unwrap();
        assert!(rows.iter().enumerate().all(|(state, row)| valuations.values(state).eq(*row)));
        assert_eq!(valuations.describe(0), "(a=-3, wide=2147483647, spills=7, b=true)");
    }
}
