//! A question as the stages that work it out, after the graph has settled what it can.
//!
//! A rate that may be 0 in a box can take a transition away. So the graph settles only what holds
//! with and without such transitions.

use std::borrow::Cow;

use csl::{Accumulation, Earnings, Question, Until};
use smc_core::{Chain, Class, Enclosure, Graph, Rates, Rewards, StateSet};

use crate::stages::Stages;

/// One step from values to values.
#[derive(Debug)]
pub(crate) enum Stage {
    /// y′ = Qy + r on these states, for this time.
    Flow(StateSet, f64),
    /// These states take this value.
    Reset(StateSet, f64),
    /// These states take the mean of the values where a path leaves them.
    Absorb(StateSet, Stall),
    /// These states take all that is earned before a path leaves them.
    Earn(StateSet, Stall),
    /// The members of each bottom component, which ascend, take its long-run average.
    Average(Vec<Vec<u32>>),
    /// All states take the value of this one.
    Copy(usize),
    /// Each state takes the chance that its next transition leads into the first set. Those of the
    /// second may have none, and then stay where they are.
    Next(StateSet, StateSet),
}

/// The states that rates of 0 may keep for ever, and their value then.
#[derive(Debug)]
pub(crate) struct Stall {
    pub(crate) states: StateSet,
    pub(crate) value: Enclosure,
}

#[derive(Debug)]
pub(crate) struct Plan<'a> {
    pub(crate) start: Vec<f64>,
    /// No value of any stage is greater.
    pub(crate) ceiling: f64,
    pub(crate) rewards: Option<Cow<'a, Rewards>>,
    pub(crate) stages: Vec<Stage>,
    /// The states that the stages leave out, since their value is this: infinite, or unknown.
    pub(crate) unbounded: (StateSet, Enclosure),
}

/// Which transitions a box has.
pub(crate) struct Support<'a> {
    structure: Rates<'a>,
    ranges: &'a [Enclosure],
    /// Those whose rate may be above 0.
    live: Cow<'a, Graph>,
    /// Those whose rate surely is, unless that is all of them.
    firm: Option<Cow<'a, Graph>>,
}

impl<'a> Support<'a> {
    /// Unless `zero_counts`, the points of the box at which a rate vanishes are no part of it.
    pub(crate) fn new(structure: Rates<'a>, ranges: &'a [Enclosure], zero_counts: bool) -> Self {
        let with = |keeps: fn(&Enclosure) -> bool| {
            let graph = structure.graph();
            if ranges.iter().all(keeps) {
                return Cow::Borrowed(graph);
            }
            let (mut offsets, mut targets) = (vec![0], Vec::new());
            for state in 0..graph.states() {
                let kept =
                    graph.row(state).filter(|&at| keeps(&ranges[structure.kinds()[at] as usize]));
                targets.extend(kept.map(|at| graph.target(at) as u32));
                offsets.push(targets.len() as u32);
            }
            Cow::Owned(Graph::new(offsets, targets).expect("part of a graph is a graph"))
        };
        let live = with(|range| range.high() > 0.0);
        let firm = zero_counts.then(|| with(|range| range.low() > 0.0));
        let firm = firm.filter(|firm| firm.transitions() < live.transitions());
        Self { structure, ranges, live, firm }
    }

    fn stall(&self, moving: &StateSet, value: Enclosure) -> Stall {
        let states = match &self.firm {
            Some(firm) => moving - &firm.reaching(&!moving, moving),
            None => StateSet::empty(moving.universe()),
        };
        Stall { states, value }
    }

    /// The range of what each state earns per unit of time.
    fn earned(&self, rewards: &Rewards) -> Vec<Enclosure> {
        earned(rewards, self.structure, self.ranges)
    }
}

/// The range of what each state earns per unit of time, given that of each kind's rate.
pub(crate) fn earned(
    rewards: &Rewards,
    structure: Rates<'_>,
    ranges: &[Enclosure],
) -> Vec<Enclosure> {
    let earned = |state: usize| {
        let own = Enclosure::point(rewards.state.as_ref().map_or(0.0, |own| own[state]));
        let parts = rewards.transition.iter().flat_map(|per_firing| {
            let part = |at: usize| {
                ranges[structure.kinds()[at] as usize] * Enclosure::point(per_firing[at])
            };
            structure.graph().row(state).map(part)
        });
        // Rates at which a state would earn less than nothing are refused by the checker.
        parts.fold(own, |sum, part| sum + part).max(Enclosure::ZERO)
    };
    (0..structure.states()).map(earned).collect()
}

impl<'a> Plan<'a> {
    /// Gives `None` for a kind of question that has no bounds over boxes.
    pub(crate) fn new(
        chain: &'a Chain,
        question: &Question,
        support: &Support<'_>,
    ) -> Option<Self> {
        let states = chain.states();
        let mut plan = Self {
            start: vec![0.0; states],
            ceiling: possible(question).high(),
            rewards: None,
            stages: Vec::new(),
            unbounded: (StateSet::empty(states), Enclosure::NON_NEGATIVE),
        };
        let of_states = |earned| Cow::Owned(Rewards::new(None, Some(earned), None));
        match question {
            Question::Next(target) => {
                let firm = support.firm.as_ref().unwrap_or(&support.live);
                let halting = StateSet::from_fn(states, |state| firm.successors(state).is_empty());
                plan.stages.push(Stage::Next(target.clone(), halting));
            }
            Question::Until(until) => plan.until(until, support),
            Question::LongRun(set) => {
                plan.reward(of_states(set.indicator()), &Accumulation::LongRun, support)?;
            }
            Question::Reward(Earnings::Time, how) => {
                plan.reward(of_states(vec![1.0; states]), how, support)?;
            }
            Question::Reward(Earnings::Structure(index), how) => {
                plan.reward(Cow::Borrowed(chain.rewards().get(*index)?), how, support)?;
            }
            _ => return None,
        }
        Some(plan)
    }

    fn until(&mut self, until: &Until, support: &Support<'_>) {
        let stages = Stages::of(&support.live, until, support.firm.is_none());
        let (wait, span, lost) = (stages.wait(), stages.span(), f64::from(until.complemented));
        self.start = stages.ones.indicator();
        if span.is_infinite() {
            let stall = support.stall(&stages.arriving, Enclosure::point(lost));
            self.stages.push(Stage::Absorb(stages.arriving, stall));
        } else {
            self.stages.push(Stage::Flow(stages.arriving, span));
        }
        if wait > 0.0 {
            let hopeful = &until.left - &stages.partition.states(&[Class::GoToInvalid]);
            self.stages.extend([Stage::Reset(!&until.left, lost), Stage::Flow(hopeful, wait)]);
        }
    }

    fn reward(
        &mut self,
        rewards: Cow<'a, Rewards>,
        how: &Accumulation,
        support: &Support<'_>,
    ) -> Option<()> {
        let (graph, states) = (&*support.live, self.start.len());
        let reaching = |through: &StateSet, goal: &StateSet| graph.reaching(goal, through);
        let may_earn = |earning: &StateSet| reaching(&StateSet::full(states), earning);
        if let Accumulation::At(time) = how {
            self.start = rewards.state.clone().unwrap_or_else(|| vec![0.0; states]);
            let moving = may_earn(&StateSet::from_fn(states, |state| self.start[state] > 0.0));
            self.stages.push(Stage::Flow(moving, *time));
            return Some(());
        }
        let earned = support.earned(&rewards);
        let earning = StateSet::from_fn(states, |state| earned[state].high() > 0.0);
        self.rewards = Some(rewards);
        let goal = match how {
            Accumulation::UpTo(time) => {
                self.stages.push(Stage::Flow(may_earn(&earning), *time));
                return Some(());
            }
            Accumulation::LongRun => {
                self.long_run(earned.into_iter().fold(Enclosure::ZERO, Enclosure::hull), support);
                return Some(());
            }
            Accumulation::Before(goal) => goal.clone(),
            Accumulation::Total => !&may_earn(&earning),
            _ => return None,
        };
        let may_miss = reaching(&!&goal, &!&reaching(&!&goal, &goal));
        let moving = &!&goal - &may_miss;
        let stall = support.stall(&moving, Enclosure::NON_NEGATIVE);
        self.stages.push(Stage::Earn(moving, stall));
        let infinite = Enclosure::point(f64::INFINITY);
        self.unbounded =
            (may_miss, if support.firm.is_none() { infinite } else { self.unbounded.1 });
        Some(())
    }

    /// No state earns outside `earned`.
    fn long_run(&mut self, earned: Enclosure, support: &Support<'_>) {
        let mut bottoms = support.live.bottom_components();
        bottoms.iter_mut().for_each(|members| members.sort_unstable());
        let members = bottoms.iter().flatten().map(|&state| state as usize);
        let transient = !&StateSet::from_states(self.start.len(), members);
        let stall = support.stall(&transient, earned);
        let rest = match &bottoms[..] {
            [only] if stall.states.is_empty() => Stage::Copy(only[0] as usize),
            _ => Stage::Absorb(transient, stall),
        };
        self.stages.extend([Stage::Average(bottoms), rest]);
    }
}

/// What a value of `question` can be.
pub(crate) fn possible(question: &Question) -> Enclosure {
    if matches!(question, Question::Reward(..)) { Enclosure::NON_NEGATIVE } else { Enclosure::UNIT }
}
