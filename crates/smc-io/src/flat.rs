//! A chain as one PRISM module with a command for each state and action, which Storm loads too.
//!
//! The first variable tells the states apart and ascends with them, so that they keep their order.
//! It is the chain's own if that has just one such, and otherwise a new one beside the chain's own.

use std::io::{self, Write};

use smc_core::{Chain, Rewards, StateSet, Valuations};

use crate::export::Export;
use crate::names::unreserved;
use crate::number::Exact;
use crate::output::Sink;

/// The longest run of `|` without brackets. Other tools recurse once for each.
const RUN: usize = 32;

struct Variable {
    name: String,
    is_bool: bool,
    /// Its position among the chain's variables, or `None` for the state's number.
    column: Option<usize>,
}

struct Module<'a> {
    chain: &'a Chain,
    valuations: Option<&'a Valuations>,
    variables: Vec<Variable>,
    /// By origin.
    actions: Vec<String>,
}

pub(crate) fn write(export: &mut Export<'_>, out: &mut Sink) -> io::Result<()> {
    let chain = export.chain;
    let module = Module {
        chain,
        valuations: export.valuations(),
        variables: variables(export),
        actions: export.actions(unreserved),
    };
    let unreachable = chain.states() - reachable(chain).count();
    if unreachable > 0 {
        export.warn(format!("{unreachable} states cannot be reached from an initial one; they are written, but building the module leaves them out"));
    }
    let mut by_state = chain.rewards().iter().filter_map(|rewards| rewards.state.as_ref());
    let earns = |earned: &Vec<f64>| {
        chain
            .deadlocks()
            .iter()
            .any(|state| earned[state] != 0.0 && export.is_plain_deadlock(state))
    };
    if by_state.any(earns) {
        export.warn("Storm drops the state rewards of deadlocks when it builds a module, but not from a .drn or .umb file");
    }
    let mut name = "chain".to_owned();
    while module.variables.iter().any(|variable| variable.name == name) {
        name.push('_');
    }
    writeln!(out, "ctmc\n\nmodule {name}")?;
    module.declarations(out)?;
    for state in (0..chain.states()).filter(|&state| !export.is_plain_deadlock(state)) {
        module.by_action(state, |action, transitions| {
            module.command(state, action, transitions, out)
        })?;
    }
    writeln!(out, "endmodule")?;
    if chain.initial().count() > 1 {
        let states: Vec<String> =
            chain.initial().iter().map(|state| module.description(state)).collect();
        writeln!(out, "\ninit {} endinit", disjunction(&states))?;
    }
    for (position, (name, states)) in export.labels(unreserved).iter().skip(2).enumerate() {
        writeln!(
            out,
            "{}label \"{name}\" = {};",
            if position == 0 { "\n" } else { "" },
            module.condition(states)
        )?;
    }
    for (rewards, name) in chain.rewards().iter().zip(export.reward_names(unreserved)) {
        writeln!(out, "\nrewards{}", name.map(|name| format!(" \"{name}\"")).unwrap_or_default())?;
        module.reward_items(rewards, export, out)?;
        writeln!(out, "endrewards")?;
    }
    Ok(())
}

fn variables(export: &mut Export<'_>) -> Vec<Variable> {
    let own = export.valuations().map_or(&[][..], |valuations| valuations.layout().variables());
    let names = export.respell("variable", own.iter().map(|variable| variable.name()), unreserved);
    let mut variables: Vec<Variable> = names
        .into_iter()
        .enumerate()
        .map(|(column, name)| Variable {
            name,
            is_bool: own[column].is_bool(),
            column: Some(column),
        })
        .collect();
    let ascends = |valuations: &Valuations| {
        (1..valuations.states())
            .all(|state| valuations.packed(state - 1) < valuations.packed(state))
    };
    if own.len() != 1 || own[0].is_bool() || !export.valuations().is_some_and(ascends) {
        let mut name = "state".to_owned();
        while variables.iter().any(|variable| variable.name == name) {
            name.push('_');
        }
        variables.insert(0, Variable { name, is_bool: false, column: None });
    }
    variables
}

impl Module<'_> {
    fn value(&self, variable: &Variable, state: usize) -> i32 {
        match self.valuations.zip(variable.column) {
            Some((valuations, column)) => {
                valuations.layout().variables()[column].read(valuations.packed(state))
            }
            None => state as i32,
        }
    }

    fn literal(&self, variable: &Variable, state: usize) -> String {
        let value = self.value(variable, state);
        if variable.is_bool { (value != 0).to_string() } else { int(value) }
    }

    /// The first variable, compared with its value in `state`.
    fn key(&self, comparison: &str, state: usize) -> String {
        format!("{}{comparison}{}", self.variables[0].name, self.literal(&self.variables[0], state))
    }

    fn description(&self, state: usize) -> String {
        let parts: Vec<String> = self
            .variables
            .iter()
            .map(|variable| format!("{}={}", variable.name, self.literal(variable, state)))
            .collect();
        format!("({})", parts.join(" & "))
    }

    fn condition(&self, states: &StateSet) -> String {
        let members: Vec<usize> = states.iter().collect();
        let runs = members.chunk_by(|a, b| a + 1 == *b).map(|run| match *run {
            [first, .., last] => format!("({} & {})", self.key(">=", first), self.key("<=", last)),
            _ => self.key("=", run[0]),
        });
        disjunction(&runs.collect::<Vec<_>>())
    }

    fn declarations(&self, out: &mut Sink) -> io::Result<()> {
        let only_initial =
            self.chain.initial().iter().next().filter(|_| self.chain.initial().count() == 1);
        for variable in &self.variables {
            let values = (0..self.chain.states()).map(|state| self.value(variable, state));
            // PRISM wants two values in a range.
            let low = values.clone().min().unwrap_or(0).min(i32::MAX - 1);
            let high = values.max().unwrap_or(0).max(low + 1);
            let domain = if variable.is_bool {
                "bool".to_owned()
            } else {
                format!("[{}..{}]", int(low), int(high))
            };
            let initial = only_initial
                .map(|state| format!(" init {}", self.literal(variable, state)))
                .unwrap_or_default();
            writeln!(out, "  {} : {domain}{initial};", variable.name)?;
        }
        writeln!(out)
    }

    /// Calls `visit` with each action of `state` and its transitions.
    fn by_action(
        &self,
        state: usize,
        mut visit: impl FnMut(&str, &[usize]) -> io::Result<()>,
    ) -> io::Result<()> {
        let action = |&transition: &usize| {
            self.actions[self.chain.origin_id(transition).0 as usize].as_str()
        };
        let mut transitions: Vec<usize> = self.chain.graph().row(state).collect();
        transitions.sort_by_key(action);
        transitions
            .chunk_by(|a, b| action(a) == action(b))
            .try_for_each(|run| visit(action(&run[0]), run))
    }

    fn command(
        &self,
        state: usize,
        action: &str,
        transitions: &[usize],
        out: &mut Sink,
    ) -> io::Result<()> {
        write!(out, "  [{action}] {} ->", self.key("=", state))?;
        for (position, &transition) in transitions.iter().enumerate() {
            write!(
                out,
                "{} {} :",
                if position == 0 { "" } else { " +" },
                Exact(self.chain.rates().rate(transition))
            )?;
            let target = self.chain.graph().target(transition);
            if target == state {
                write!(out, " true")?;
            }
            let changed = self
                .variables
                .iter()
                .filter(|variable| self.value(variable, state) != self.value(variable, target));
            for (position, variable) in changed.enumerate() {
                write!(
                    out,
                    "{} ({}'={})",
                    if position == 0 { "" } else { " &" },
                    variable.name,
                    self.literal(variable, target)
                )?;
            }
        }
        writeln!(out, ";")
    }

    fn reward_items(
        &self,
        rewards: &Rewards,
        export: &mut Export<'_>,
        out: &mut Sink,
    ) -> io::Result<()> {
        let mut is_empty = true;
        for (state, &reward) in
            rewards.state.iter().flatten().enumerate().filter(|&(_, &reward)| reward != 0.0)
        {
            is_empty = false;
            writeln!(out, "  {} : {};", self.key("=", state), Exact(reward))?;
        }
        if let Some(earned) = &rewards.transition {
            for state in 0..self.chain.states() {
                self.by_action(state, |action, transitions| {
                    match export.shared_reward(earned, transitions.iter().copied()) {
                        0.0 => Ok(()),
                        reward => {
                            is_empty = false;
                            writeln!(
                                out,
                                "  [{action}] {} : {};",
                                self.key("=", state),
                                Exact(reward)
                            )
                        }
                    }
                })?;
            }
        }
        if is_empty { writeln!(out, "  true : 0;") } else { Ok(()) }
    }
}

/// The least int has no literal, since its sign is an operator.
fn int(value: i32) -> String {
    if value == i32::MIN { format!("({}-1)", value + 1) } else { value.to_string() }
}

fn disjunction(parts: &[String]) -> String {
    match parts.len() {
        0 => "false".to_owned(),
        1..=RUN => parts.join(" | "),
        _ => disjunction(
            &parts.chunks(RUN).map(|run| format!("\n  ({})", run.join(" | "))).collect::<Vec<_>>(),
        ),
    }
}

fn reachable(chain: &Chain) -> StateSet {
    let mut reached = chain.initial().clone();
    let mut pending: Vec<usize> = reached.iter().collect();
    while let Some(state) = pending.pop() {
        for target in chain.graph().successors(state).iter().map(|&target| target as usize) {
            if !reached.contains(target) {
                reached.insert(target);
                pending.push(target);
            }
        }
    }
    reached
}
