//! The guarded-command program that every source language is lowered to.
//!
//! It has no modules and no renaming. Commands come in *groups*, and a *synchronisation* fires one
//! enabled command from each of its groups at once, at the product of their rates.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smc_expr::{Definition, Diagnostic, Expr, Name, Result, Source, Span};

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub(crate) source: Source,
    pub(crate) language: Language,
    /// The inside of a PRISM `system` block.
    pub(crate) system: Option<Span>,
    pub(crate) definitions: Vec<Definition>,
    /// The constants that are open in `definitions` although the source defines them, as it does.
    pub(crate) overridden: Vec<Definition>,
    /// In the order that sorts the states.
    pub(crate) variables: Vec<Variable>,
    /// What initial states satisfy, besides the variables' own initial values.
    pub(crate) initial: Option<Expr>,
    /// The commands of each group.
    pub(crate) groups: Vec<Range<usize>>,
    pub(crate) commands: Vec<Command>,
    pub(crate) updates: Vec<Update>,
    pub(crate) syncs: Vec<Synchronisation>,
    pub(crate) labels: Vec<(Name, Expr)>,
    pub(crate) rewards: Vec<RewardStructure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Prism,
    Jani,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: Name,
    pub(crate) domain: Domain,
    /// Without one, every value may be initial.
    pub(crate) initial: Option<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    Bool,
    Int { low: Option<Expr>, high: Option<Expr> },
}

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub(crate) span: Span,
    pub(crate) guard: Expr,
    pub(crate) updates: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub(crate) span: Span,
    /// Without one, the rate is 1.
    pub(crate) rate: Option<Expr>,
    pub(crate) assignments: Vec<(Name, Expr)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Synchronisation {
    pub(crate) action: Option<String>,
    /// At least one.
    pub(crate) groups: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct RewardStructure {
    pub(crate) name: Option<Name>,
    pub(crate) items: Vec<RewardItem>,
}

#[derive(Clone, Debug)]
pub(crate) struct RewardItem {
    pub(crate) earned: Earned,
    pub(crate) guard: Expr,
    pub(crate) value: Expr,
}

#[derive(Clone, Debug)]
pub(crate) enum Earned {
    OverTime,
    /// By each transition with this action, or with none.
    ByAction(Option<Name>),
    /// By each transition that this update is a part of.
    ByUpdate(usize),
    /// By every transition.
    ByStep,
}

impl Program {
    pub(crate) fn new(source: &Source, language: Language) -> Self {
        Self {
            source: source.clone(),
            language,
            system: None,
            definitions: Vec::new(),
            overridden: Vec::new(),
            variables: Vec::new(),
            initial: None,
            groups: Vec::new(),
            commands: Vec::new(),
            updates: Vec::new(),
            syncs: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
        }
    }

    /// Starts a group, to which [`Program::push_command`] then adds. Returns its number.
    pub(crate) fn push_group(&mut self) -> usize {
        self.groups.push(self.commands.len()..self.commands.len());
        self.groups.len() - 1
    }

    pub(crate) fn push_command(&mut self, span: Span, guard: Expr, updates: Vec<Update>) {
        let first = self.updates.len();
        self.updates.extend(updates);
        self.commands.push(Command { span, guard, updates: first..self.updates.len() });
        if let Some(group) = self.groups.last_mut() {
            group.end = self.commands.len();
        }
    }

    /// The command that an update belongs to.
    pub(crate) fn command_of(&self, update: usize) -> &Command {
        &self.commands[self.commands.partition_point(|command| command.updates.end <= update)]
    }

    /// The expressions that decide which states there are, and which labels they have.
    pub(crate) fn structure(&self) -> impl Iterator<Item = &Expr> {
        let declared = self.variables.iter().flat_map(|variable| {
            let bounds = match &variable.domain {
                Domain::Bool => [None, None],
                Domain::Int { low, high } => [low.as_ref(), high.as_ref()],
            };
            bounds.into_iter().chain([variable.initial.as_ref()]).flatten()
        });
        let assigned = self.updates.iter().flat_map(|update| &update.assignments);
        declared
            .chain(&self.initial)
            .chain(self.commands.iter().map(|command| &command.guard))
            .chain(assigned.chain(&self.labels).map(|(_, value)| value))
    }

    pub(crate) fn rates(&self) -> impl Iterator<Item = &Expr> {
        self.updates.iter().filter_map(|update| update.rate.as_ref())
    }

    /// The names that `exprs` use, directly or through definitions. Each has the place in `exprs`
    /// that first leads to it.
    pub(crate) fn names_used<'a>(
        &'a self,
        exprs: impl IntoIterator<Item = &'a Expr>,
    ) -> FxHashMap<&'a str, &'a Span> {
        let bodies: FxHashMap<&str, &Expr> =
            self.definitions.iter().filter_map(|d| Some((d.name().as_str(), d.body()?))).collect();
        let mut used = FxHashMap::default();
        let mut pending = Vec::new();
        for expr in exprs {
            expr.for_each_name(&mut |name, span| {
                pending.push(name);
                while let Some(name) = pending.pop() {
                    if used.contains_key(name) {
                        continue;
                    }
                    used.insert(name, span);
                    if let Some(body) = bodies.get(name) {
                        body.for_each_name(&mut |inner, _| pending.push(inner));
                    }
                }
            });
        }
        used
    }

    /// `names`, and the constants and formulas that use one of them, directly or not.
    pub(crate) fn dependents<'a>(
        &'a self,
        names: impl Iterator<Item = &'a str>,
    ) -> FxHashSet<&'a str> {
        let mut users: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        for definition in &self.definitions {
            if let Some(body) = definition.body() {
                body.for_each_name(&mut |name, _| {
                    users.entry(name).or_default().push(definition.name().as_str())
                });
            }
        }
        let (mut found, mut pending): (_, Vec<_>) = (FxHashSet::default(), names.collect());
        while let Some(name) = pending.pop() {
            found.insert(name);
            pending.extend(users.remove(name).unwrap_or_default());
        }
        found
    }
}

impl Variable {
    /// What a transition reward calls its value in the target state.
    pub(crate) fn name_after_step(&self) -> String {
        format!("{}@next", self.name)
    }
}

impl RewardStructure {
    pub(crate) fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.items.iter().flat_map(|item| [&item.guard, &item.value])
    }
}

/// The position of each name. Fails if one occurs twice.
pub(crate) fn positions<'a>(
    names: impl IntoIterator<Item = &'a Name>,
    what: &str,
) -> Result<FxHashMap<String, usize>> {
    let mut positions = FxHashMap::default();
    for (position, name) in names.into_iter().enumerate() {
        if positions.insert(name.to_string(), position).is_some() {
            return Err(Diagnostic::at(
                name.span(),
                format!("the {what} `{name}` is defined twice"),
            ));
        }
    }
    Ok(positions)
}
