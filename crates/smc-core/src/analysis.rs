//! Reachability and components. No search recurses, so a chain may be millions of states deep.

use crate::transitions::into_rows;
use crate::{Graph, StateSet};

/// A sweep that finds nothing takes about as long as expanding one state in some hundreds.
const SWEEPS: usize = 32;

/// The transitions out of some states, reversed.
#[derive(Debug, Clone)]
pub struct Predecessors(Graph);

impl Predecessors {
    /// Reverses the transitions out of `through`, the states that a path may pass.
    pub fn new(graph: &Graph, through: &StateSet) -> Self {
        let reversed = |source: usize| {
            graph.successors(source).iter().map(move |&target| (target, source as u32))
        };
        let (offsets, targets) = into_rows(graph.states(), || through.iter().flat_map(reversed));
        Self(Graph { offsets, targets })
    }

    /// `goal`, and the states with a path to it.
    pub fn reaching(&self, goal: &StateSet) -> StateSet {
        search(&self.0, goal, |_| true)
    }
}

impl Graph {
    /// `from`, and the states that paths reach from it while they leave only states of `through`.
    pub fn reachable(&self, from: &StateSet, through: &StateSet) -> StateSet {
        search(self, from, |state| through.contains(state))
    }

    /// `goal`, and the states with a path to it that leaves only states of `through`.
    ///
    /// In most chains a sweep each way finds nearly all of them, and only the rest need their
    /// transitions reversed.
    pub fn reaching(&self, goal: &StateSet, through: &StateSet) -> StateSet {
        let mut found = goal.clone();
        let mut open: Vec<u32> = (through - goal).iter().map(|state| state as u32).collect();
        for _ in 0..2 {
            let before = open.len();
            open.retain(|&state| {
                let next = self.successors(state as usize);
                let reaches = next.iter().any(|&next| found.contains(next as usize));
                if reaches {
                    found.insert(state as usize);
                }
                !reaches
            });
            if open.is_empty() || open.len() == before {
                return found;
            }
            open.reverse();
        }
        Predecessors::new(self, &(through - &found)).reaching(&found)
    }

    /// The strongly connected components among `states`, each before all that lead to it.
    pub fn components(&self, states: &StateSet) -> Vec<Vec<u32>> {
        // Most chains are one component, which sweeps show faster than a search.
        let first = StateSet::from_states(self.states(), states.iter().take(1));
        if !first.is_empty()
            && states.is_subset(&self.reaching(&first, states))
            && states.is_subset(&self.reachable(&first, states))
        {
            return vec![states.iter().map(|state| state as u32).collect()];
        }
        self.search_components(states)
    }

    /// Tarjan's algorithm (1972).
    fn search_components(&self, states: &StateSet) -> Vec<Vec<u32>> {
        const NEW: u32 = 0;
        const DONE: u32 = u32::MAX;
        // For each state of `open`: the least position there, from 1, that it is known to lead to.
        let mut lows = vec![DONE; self.states()];
        states.iter().for_each(|state| lows[state] = NEW);
        let (mut components, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
        for root in states.iter() {
            let mut entered = Some(root as u32).filter(|_| lows[root] == NEW);
            loop {
                if let Some(state) = entered.take() {
                    open.push(state);
                    lows[state as usize] = open.len() as u32;
                    path.push((state, open.len() as u32, self.successors(state as usize)));
                }
                let Some((state, position, rest)) = path.last_mut() else { break };
                let mut low = lows[*state as usize];
                // A successor that is entered stays, so that its result is read on the way back.
                while let [next, later @ ..] = *rest {
                    if lows[*next as usize] == NEW {
                        entered = Some(*next);
                        break;
                    }
                    (low, *rest) = (low.min(lows[*next as usize]), later);
                }
                lows[*state as usize] = low;
                if entered.is_none() {
                    if low == *position {
                        let members = open.split_off(low as usize - 1);
                        members.iter().for_each(|&member| lows[member as usize] = DONE);
                        components.push(members);
                    }
                    path.pop();
                }
            }
        }
        components
    }

    /// The components that no transition leaves.
    pub fn bottom_components(&self) -> Vec<Vec<u32>> {
        let mut components = self.components(&StateSet::full(self.states()));
        if components.len() == 1 {
            return components;
        }
        let mut earlier = StateSet::empty(self.states());
        components.retain(|members| {
            let mut targets = members.iter().flat_map(|&state| self.successors(state as usize));
            let closed = !targets.any(|&target| earlier.contains(target as usize));
            members.iter().for_each(|&state| earlier.insert(state as usize));
            closed
        });
        components
    }
}

/// Sweeps up and down in turn, since the rows lie in the states' order. A long way round is left to a stack.
fn search(graph: &Graph, from: &StateSet, is_passed: impl Fn(usize) -> bool) -> StateSet {
    const BITS: usize = usize::BITS as usize;
    let onward = |state: usize| if is_passed(state) { graph.successors(state) } else { &[] };
    let (mut found, mut expanded) = (from.clone(), StateSet::empty(graph.states()));
    let (words, done) = (found.0.as_mut_slice(), expanded.0.as_mut_slice());
    for sweep in 0..SWEEPS {
        for turn in 0..words.len() {
            let word = if sweep % 2 == 0 { turn } else { words.len() - 1 - turn };
            while let mut open @ 1.. = words[word] & !done[word] {
                done[word] |= open;
                while open != 0 {
                    for &target in onward(word * BITS + open.trailing_zeros() as usize) {
                        words[target as usize / BITS] |= 1 << (target as usize % BITS);
                    }
                    open &= open - 1;
                }
            }
        }
    }
    let mut open = Vec::from_iter((&found - &expanded).iter().map(|state| state as u32));
    while let Some(state) = open.pop() {
        open.extend(onward(state as usize).iter().filter(|&&target| !found.0.put(target as usize)));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Chain;
    use crate::testing::Random;

    #[test]
    fn components_are_the_classes_of_mutual_reachability_in_order() {
        for seed in 0..100 {
            let chain = Random::new(seed).chain(12);
            let (graph, all) = (chain.graph(), StateSet::full(12));
            let reaches = |from: u32, to: u32| {
                graph
                    .reachable(&StateSet::from_states(12, [from as usize]), &all)
                    .contains(to as usize)
            };
            let components = graph.components(&all);
            assert_eq!(components.concat().len(), 12);
            for (position, members) in components.iter().enumerate() {
                assert!(members.iter().all(|&a| members.iter().all(|&b| reaches(a, b))));
                assert!(
                    components[position + 1..].iter().all(|later| !reaches(members[0], later[0]))
                );
            }
            let recurrent = (0..12).filter(|&a| (0..12).all(|b| !reaches(a, b) || reaches(b, a)));
            assert_eq!(graph.bottom_components().concat().len(), recurrent.count());
        }
    }

    #[test]
    fn sweeps_and_searches_agree_on_parts_of_sparse_chains() {
        for seed in 0..300 {
            let mut random = Random::new(seed);
            let step = |state: usize| (state, (7 * state * state + seed as usize) % 40, 1.0);
            let ring = (0..40).map(|state| (state * 17 % 40, (state + 1) * 17 % 40, 1.0));
            let triples = Vec::from_iter((0..40).step_by(3).map(step).chain(ring));
            let chain = Chain::from_triples(40, &triples).unwrap();
            let (graph, part, goal) = (chain.graph(), random.set(40, 0.95), random.set(40, 0.05));
            let from = |state| graph.reachable(&StateSet::from_states(40, [state]), &part);
            let expected = StateSet::from_fn(40, |state| !(&from(state) & &goal).is_empty());
            assert_eq!(graph.reaching(&goal, &part), expected, "seed {seed}");

            let mut earlier = !&part;
            for members in graph.components(&part) {
                let own = StateSet::from_states(40, members.iter().map(|&state| state as usize));
                assert!(own.iter().all(|state| &from(state) - &earlier == own), "seed {seed}");
                earlier = &earlier | &own;
            }
            assert_eq!(earlier.count(), 40);
        }
    }

    #[test]
    fn a_path_that_turns_more_often_than_the_sweeps_is_followed_to_its_end() {
        let (states, steps) = (1000, 4 * SWEEPS);
        let place = |step: usize| if step.is_multiple_of(2) { step } else { states - step };
        let path = Vec::from_iter((0..steps).map(|step| (place(step), place(step + 1), 1.0)));
        let chain = Chain::from_triples(states, &path).unwrap();
        let first = |count: usize| StateSet::from_states(states, (0..count).map(place));
        assert_eq!(chain.graph().reachable(&first(1), &StateSet::full(states)), first(steps + 1));
        assert_eq!(chain.graph().reachable(&first(1), &first(steps - 9)), first(steps - 8));
    }

    #[test]
    fn a_deep_chain_needs_no_deep_stack() {
        let states = 300_000;
        let line: Vec<_> =
            (0..states).map(|state| (state, (state + 1).min(states - 1), 1.0)).collect();
        let chain = Chain::from_triples(states, &line).unwrap();
        assert_eq!(chain.graph().bottom_components().len(), 1);
    }
}
