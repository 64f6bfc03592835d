//! A chain that gives its states one at a time, since they may never end.

use crate::{Chain, Layout};

/// What a state earns, by the position of a reward structure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Earning {
    /// Its own reward.
    AtAnInstant(usize),
    /// Its own reward, plus rate × reward of its transitions.
    PerTime(usize),
}

/// The transitions out of some states, one after another. Self-loops are left out.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Outgoing {
    /// Their packed targets.
    pub targets: Vec<u64>,
    /// Their rates, each finite and above 0.
    pub rates: Vec<f64>,
}

/// Appends the transitions out of a packed state, and gives what it earns. A failure appends nothing.
pub type Expander<'a, E> = Box<dyn FnMut(&[u64], &mut Outgoing) -> Result<f64, E> + Send + 'a>;

/// A test of a packed state.
pub type Condition<'a, E> = Box<dyn Fn(&[u64]) -> Result<bool, E> + Send + Sync + 'a>;

/// A chain whose states are built on demand. They are packed as its [`Layout`] says.
pub trait Successors: Sync {
    /// A fault of the model, which may show in some states only.
    type Error;

    /// The variables and their places.
    fn layout(&self) -> &Layout;

    /// The initial states, one after another.
    fn initial(&self) -> &[u64];

    /// An expander for one thread. Without an `earning`, each state earns 0.
    fn expander(&self, earning: Option<Earning>) -> Result<Expander<'_, Self::Error>, Self::Error>;

    /// The test for a label, if the chain has it.
    fn label(&self, name: &str) -> Option<Condition<'_, Self::Error>>;

    /// No state earns more than this, which may be infinite.
    fn most_earned(&self, earning: Earning) -> f64;

    /// The chain of the initial states and `states`, with their other successors as its
    /// [frontier](Chain::frontier).
    fn truncation(&self, states: &[u64]) -> Result<Chain, Self::Error>;
}
