//! What to build, and how much.

use std::sync::Arc;

use smc_expr::{Diagnostic, Setting};

/// The memory that a build may take for each state that it may have, unless told otherwise.
const BYTES_PER_STATE: usize = 200;

/// Which reward structures a chain gets. Each takes up to 8 bytes a state and 8 a transition.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RewardSelection {
    /// The chain has no reward structures.
    None,
    /// The chain has all of the model's.
    #[default]
    All,
    /// Only those at these positions are worked out. The others keep their name and place, and are 0.
    Only(Vec<usize>),
}

/// Settings for [`Instance::build`](crate::Instance::build).
#[derive(Clone, Debug)]
pub struct BuildOptions {
    pub(super) max_states: usize,
    max_bytes: Option<usize>,
    pub(super) rewards: RewardSelection,
    pub(super) within: Option<Arc<[u64]>>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            max_states: Self::DEFAULT_MAX_STATES,
            max_bytes: None,
            rewards: RewardSelection::All,
            within: None,
        }
    }
}

impl BuildOptions {
    /// The number of states past which a build fails, unless told otherwise.
    pub const DEFAULT_MAX_STATES: usize = 50_000_000;

    /// Fails the build once it finds more than `states` states. No limit is above 2³¹.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Self {
        self.max_states = states.min(1 << 31);
        self
    }

    /// Fails the build before it reserves more than `bytes` of memory.
    ///
    /// That leaves out the compiled commands, which grow with the source only, the threads' stacks,
    /// and what the allocator keeps for itself.
    /// The default is 10 GB, and grows in step with a state limit above the default.
    #[must_use]
    pub fn max_bytes(mut self, bytes: usize) -> Self {
        self.max_bytes = Some(bytes);
        self
    }

    /// Chooses the reward structures. The default is all.
    #[must_use]
    pub fn rewards(mut self, rewards: RewardSelection) -> Self {
        self.rewards = rewards;
        self
    }

    /// Expands only the initial states and these, packed. Their other successors become the chain's
    /// [frontier](smc_core::Chain::frontier).
    #[must_use]
    pub fn within(mut self, states: Arc<[u64]>) -> Self {
        self.within = Some(states);
        self
    }

    /// The memory past which the build fails.
    pub fn byte_limit(&self) -> usize {
        let states = self.max_states.max(Self::DEFAULT_MAX_STATES);
        self.max_bytes.unwrap_or(states.saturating_mul(BYTES_PER_STATE))
    }

    pub(super) fn too_many_states(&self, file: &str) -> Diagnostic {
        Diagnostic::in_file(file, format!("the model has more than {} states", self.max_states))
            .with_setting(Setting::MaxStates, "make the model smaller, or raise the limit")
            .into_limit()
    }

    pub(super) fn too_many_bytes(&self, file: &str) -> Diagnostic {
        let megabytes = self.byte_limit() / 1_000_000;
        let error = Diagnostic::in_file(
            file,
            format!("the chain needs more than {megabytes} MB of memory"),
        )
        .into_limit();
        match self.max_bytes {
            Some(_) => error.with_help("make the model smaller, or allow the program more memory"),
            None => error.with_setting(
                Setting::MaxStates,
                format!(
                    "make the model smaller, or allow more states ({BYTES_PER_STATE} bytes each)"
                ),
            ),
        }
    }
}
