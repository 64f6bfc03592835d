//! The labelled chain.

use std::borrow::Cow;
use std::sync::Arc;

use crate::error::{ChainError, require};
use crate::{
    DoubleDouble, Graph, Origin, OriginId, RateFunctions, Rates, StateSet, Transitions,
    TransitionsBuilder, Valuations,
};

/// One reward structure.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Rewards {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Earned per unit of time in each state. `None` stands for all 0.
    pub state: Option<Vec<f64>>,
    /// Earned per firing of each transition. `None` stands for all 0.
    pub transition: Option<Vec<f64>>,
}

impl Rewards {
    /// A structure with these parts.
    pub fn new(
        name: Option<String>,
        state: Option<Vec<f64>>,
        transition: Option<Vec<f64>>,
    ) -> Self {
        Self { name, state, transition }
    }

    /// What each state earns per unit of time: its own reward, plus rate × reward of its transitions.
    ///
    /// The sums carry 32 digits, so each result is rounded just once.
    pub fn per_time(&self, rates: Rates<'_>) -> Vec<f64> {
        let mut earned = self.state.clone().unwrap_or_else(|| crate::written_zeros(rates.states()));
        if let Some(per_firing) = &self.transition {
            for (state, earned) in earned.iter_mut().enumerate() {
                let earning = rates.graph().row(state).filter(|&t| per_firing[t] != 0.0);
                let add = |sum, t| sum + DoubleDouble::from(rates.rate(t)) * per_firing[t];
                *earned = earning.fold(DoubleDouble::from(*earned), add).round();
            }
        }
        earned
    }
}

/// A continuous-time Markov chain with its labels, rewards and state variables.
///
/// Cloning is cheap: the large parts are shared.
#[derive(Debug, Clone)]
pub struct Chain {
    pub(crate) transitions: Transitions,
    pub(crate) functions: Option<Arc<RateFunctions>>,
    notes: Arc<Notes>,
}

/// All that a change of rates leaves alone.
#[derive(Debug, Clone)]
struct Notes {
    initial: StateSet,
    deadlocks: StateSet,
    frontier: Option<StateSet>,
    labels: Vec<(String, StateSet)>,
    rewards: Vec<Rewards>,
    valuations: Option<Valuations>,
    state_names: Option<Vec<String>>,
}

impl Chain {
    /// A chain with no labels but `"init"` and `"deadlock"`. Fails if no state is initial.
    pub fn new(
        transitions: Transitions,
        initial: StateSet,
        deadlocks: StateSet,
    ) -> Result<Self, ChainError> {
        let states = transitions.graph.states();
        require(
            initial.universe() == states && deadlocks.universe() == states,
            "a set of states is for another chain",
        )?;
        require(!initial.is_empty(), "the chain has no initial state")?;
        let notes = Notes {
            initial,
            deadlocks,
            frontier: None,
            labels: Vec::new(),
            rewards: Vec::new(),
            valuations: None,
            state_names: None,
        };
        Ok(Self { transitions, functions: None, notes: Arc::new(notes) })
    }

    /// A chain of `(source, target, rate)` transitions that starts in state 0.
    pub fn from_triples(
        states: usize,
        triples: &[(usize, usize, f64)],
    ) -> Result<Self, ChainError> {
        let mut builder = TransitionsBuilder::default();
        let unknown = builder.origin(Origin::default());
        for &(source, target, rate) in triples {
            builder.push(source, target, rate, unknown)?;
        }
        let (transitions, deadlocks) = builder.finish(states)?;
        Self::new(transitions, StateSet::from_fn(states, |state| state == 0), deadlocks)
    }

    /// Adds or replaces a label. `"init"` and `"deadlock"` replace the built-in ones.
    pub fn set_label(&mut self, name: &str, states: StateSet) -> Result<(), ChainError> {
        require(states.universe() == self.states(), "a label is for another chain")?;
        require(name != "init" || !states.is_empty(), "the chain has no initial state")?;
        let notes = Arc::make_mut(&mut self.notes);
        match (name, notes.labels.iter_mut().find(|(known, _)| known == name)) {
            ("init", _) => notes.initial = states,
            ("deadlock", _) => notes.deadlocks = states,
            (_, Some((_, old))) => *old = states,
            (_, None) => notes.labels.push((name.to_owned(), states)),
        }
        Ok(())
    }

    /// Appends a reward structure. Fails if a part has the wrong length.
    pub fn add_rewards(&mut self, rewards: Rewards) -> Result<(), ChainError> {
        let fits =
            |part: &Option<Vec<f64>>, length| part.as_ref().is_none_or(|part| part.len() == length);
        let both_fit = fits(&rewards.state, self.states())
            && fits(&rewards.transition, self.graph().transitions());
        require(both_fit, "a reward structure is for another chain")?;
        Arc::make_mut(&mut self.notes).rewards.push(rewards);
        Ok(())
    }

    /// Gives each state its variables' values.
    pub fn set_valuations(&mut self, valuations: Valuations) -> Result<(), ChainError> {
        require(
            valuations.states() == self.states(),
            "the variables' values are for another chain",
        )?;
        Arc::make_mut(&mut self.notes).valuations = Some(valuations);
        Ok(())
    }

    /// Marks it as a part of a larger chain, in which `states` have other transitions than here.
    pub fn set_frontier(&mut self, states: StateSet) -> Result<(), ChainError> {
        require(states.universe() == self.states(), "the frontier is for another chain")?;
        Arc::make_mut(&mut self.notes).frontier = Some(states).filter(|states| !states.is_empty());
        Ok(())
    }

    /// Gives each state a name, which also serves as a label.
    pub fn set_state_names(&mut self, names: Vec<String>) -> Result<(), ChainError> {
        require(names.len() == self.states(), "the state names are for another chain")?;
        Arc::make_mut(&mut self.notes).state_names = Some(names);
        Ok(())
    }

    /// Records how each kind's rate depends on controlled constants.
    pub fn set_rate_functions(&mut self, functions: RateFunctions) -> Result<(), ChainError> {
        require(
            functions.kinds() == self.transitions.table.len(),
            "each kind needs one rate function",
        )?;
        self.functions = Some(Arc::new(functions));
        Ok(())
    }

    /// How many states there are.
    pub fn states(&self) -> usize {
        self.graph().states()
    }

    /// Which transitions exist.
    pub fn graph(&self) -> &Graph {
        self.transitions.graph()
    }

    /// The rate matrix.
    pub fn rates(&self) -> Rates<'_> {
        self.transitions.rates()
    }

    /// Where a transition comes from, as a position in [`origins`](Self::origins).
    pub fn origin_id(&self, transition: usize) -> OriginId {
        self.transitions.origin_of_kind[self.transitions.kinds[transition] as usize]
    }

    /// Where a transition comes from.
    pub fn origin(&self, transition: usize) -> &Origin {
        &self.origins()[self.origin_id(transition).0 as usize]
    }

    /// All origins.
    pub fn origins(&self) -> &[Origin] {
        &self.transitions.origins
    }

    /// The initial states: at least one.
    pub fn initial(&self) -> &StateSet {
        &self.notes.initial
    }

    /// The states that had no transition until they were given a self-loop.
    pub fn deadlocks(&self) -> &StateSet {
        &self.notes.deadlocks
    }

    /// If it is a part of a larger chain: the states whose transitions were not built.
    ///
    /// Each has a self-loop in their place, and earns nothing.
    pub fn frontier(&self) -> Option<&StateSet> {
        self.notes.frontier.as_ref()
    }

    /// The states of a label: a built-in one, a declared one, or else a state's name.
    pub fn label(&self, name: &str) -> Option<Cow<'_, StateSet>> {
        let mut known = [("init", self.initial()), ("deadlock", self.deadlocks())]
            .into_iter()
            .chain(self.labels());
        if let Some((_, states)) = known.find(|&(label, _)| label == name) {
            return Some(Cow::Borrowed(states));
        }
        let state = self.state_names()?.iter().position(|known| known == name)?;
        Some(Cow::Owned(StateSet::from_states(self.states(), [state])))
    }

    /// The declared labels, without `"init"`, `"deadlock"` and state names.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = (&str, &StateSet)> {
        self.notes.labels.iter().map(|(name, states)| (name.as_str(), states))
    }

    /// The reward structures, in the model's order.
    pub fn rewards(&self) -> &[Rewards] {
        &self.notes.rewards
    }

    /// The variables' values, if the model has variables.
    pub fn valuations(&self) -> Option<&Valuations> {
        self.notes.valuations.as_ref()
    }

    /// The states' names, if they have any.
    pub fn state_names(&self) -> Option<&[String]> {
        self.notes.state_names.as_deref()
    }

    /// A state as a person knows it: its name, its variables as `(x=1, b=true)`, or its number.
    pub fn describe(&self, state: usize) -> String {
        match (self.state_names(), self.valuations()) {
            (Some(names), _) => names[state].clone(),
            (None, Some(values)) if !values.layout().variables().is_empty() => {
                values.describe(state)
            }
            _ => state.to_string(),
        }
    }
}
