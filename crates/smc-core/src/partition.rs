//! The five classes of Tati and Siegle's Definition 2.4, and the transitions that their factors act on.

use crate::{Graph, StateSet};

/// What can become of a state under `Φ U Ψ`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    /// Neither Φ nor Ψ holds.
    Invalid,
    /// Ψ holds.
    Target,
    /// Reaches Ψ through Φ with probability 1, given time.
    GoToTarget,
    /// Cannot reach Ψ through Φ. It may also circle for ever.
    GoToInvalid,
    /// May end either way.
    GoBothWays,
}

impl Class {
    /// All five.
    pub const ALL: [Self; 5] =
        [Self::Invalid, Self::Target, Self::GoToTarget, Self::GoToInvalid, Self::GoBothWays];

    /// The paper's name for it.
    pub fn name(self) -> &'static str {
        ["invalid", "target", "gototarget", "gotoinvalid", "gobothways"][self as usize]
    }
}

/// One of the paper's three factors (Definition 2.5).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reduction {
    /// From gototarget to target.
    I,
    /// From gobothways to gotoinvalid or invalid.
    J,
    /// From gobothways to gototarget or target.
    K,
}

impl Reduction {
    /// All three, in the order of their factors: `reduction as usize` is the position.
    pub const ALL: [Self; 3] = [Self::I, Self::J, Self::K];

    /// The paper's name for it.
    pub fn name(self) -> &'static str {
        ["i", "j", "k"][self as usize]
    }
}

/// The class of every state. It depends on the graph alone, so no factor changes it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Partition {
    classes: Vec<Class>,
}

impl Partition {
    /// Partitions the states for `left U right`, in linear time.
    pub fn new(graph: &Graph, left: &StateSet, right: &StateSet) -> Self {
        let transit = left - right;
        let may_succeed = graph.reaching(right, &transit);
        let may_fail = graph.reaching(&!&may_succeed, &transit);
        let class = |state| match (transit.contains(state), may_succeed.contains(state)) {
            (false, false) => Class::Invalid,
            (false, true) => Class::Target,
            (true, false) => Class::GoToInvalid,
            (true, true) if may_fail.contains(state) => Class::GoBothWays,
            (true, true) => Class::GoToTarget,
        };
        Self { classes: (0..graph.states()).map(class).collect() }
    }

    /// The class of `state`.
    #[inline]
    pub fn class(&self, state: usize) -> Class {
        self.classes[state]
    }

    /// The states in any of `classes`.
    pub fn states(&self, classes: &[Class]) -> StateSet {
        let wanted = Class::ALL.map(|class| classes.contains(&class));
        StateSet::from_fn(self.classes.len(), |state| wanted[self.classes[state] as usize])
    }

    /// How many states `class` has.
    pub fn count(&self, class: Class) -> usize {
        self.classes.iter().filter(|&&other| other == class).count()
    }

    /// The factor that acts on a transition from `source` to `target`, if any.
    #[inline]
    pub fn reduction(&self, source: usize, target: usize) -> Option<Reduction> {
        match (self.classes[source], self.classes[target]) {
            (Class::GoToTarget, Class::Target) => Some(Reduction::I),
            (Class::GoBothWays, Class::GoToInvalid | Class::Invalid) => Some(Reduction::J),
            (Class::GoBothWays, Class::GoToTarget | Class::Target) => Some(Reduction::K),
            _ => None,
        }
    }

    /// The pairs `(source, target)` that `reduction` acts on: the paper's sets Tᵢ, Tⱼ and Tₖ.
    pub fn pairs<'a>(
        &'a self,
        graph: &'a Graph,
        reduction: Reduction,
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        let from = if reduction == Reduction::I { Class::GoToTarget } else { Class::GoBothWays };
        (0..graph.states())
            .filter(move |&source| self.classes[source] == from)
            .flat_map(|source| {
                graph
                    .successors(source)
                    .chunk_by(|a, b| a == b)
                    .map(move |run| (source, run[0] as usize))
            })
            .filter(move |&(source, target)| self.reduction(source, target) == Some(reduction))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Random, dense_flow};

    #[test]
    fn classes_agree_with_the_probabilities_after_a_long_time() {
        for seed in 0..200 {
            let mut random = Random::new(seed);
            let (chain, left, right) = (random.chain(7), random.set(7, 0.8), random.set(7, 0.2));
            let partition = Partition::new(chain.graph(), &left, &right);
            let transit = &left - &right;
            let values = dense_flow(chain.rates(), &transit, &right.indicator(), None, 1e8);
            for state in transit.iter() {
                let expected = match values[state] {
                    0.0 => Class::GoToInvalid,
                    value if value > 1.0 - 1e-7 => Class::GoToTarget,
                    _ => Class::GoBothWays,
                };
                assert_eq!(partition.class(state), expected, "seed {seed}, state {state}");
            }
            assert_eq!(partition.states(&[Class::Target]), right);
            assert_eq!(partition.states(&[Class::Invalid]), !&(&left | &right));
        }
    }
}
