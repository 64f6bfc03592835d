//! Assignments, compiled to arithmetic on packed states.

use smc_core::Layout;
use smc_expr::{BinaryOp, Diagnostic, Result, Term, TermKind, Type};

use super::guard::{Bounds, Guard};
use super::index::Test;
use super::state::{State, width};
use super::tabled::Tabled;
use crate::Instance;

/// Assignments to distinct variables.
#[derive(Default)]
pub(super) struct Effect {
    /// Those of the forms `x'=3` and `x'=x+3`, merged for each of the first two words.
    edits: [Edit; 2],
    rest: Option<Box<Rest>>,
}

/// `word = (word & !clear) + add`
#[derive(Clone, Copy, Default)]
struct Edit {
    clear: u64,
    add: u64,
}

#[derive(Default)]
struct Rest {
    /// The edits of later words.
    edits: Vec<(usize, Edit)>,
    /// Where the edits stay in range, so far as the guard does not show it.
    preconditions: Vec<Test>,
    /// The assignments of other forms.
    computed: Vec<(usize, Tabled)>,
}

impl Edit {
    #[inline(always)]
    fn of(self, word: u64) -> u64 {
        (word & !self.clear).wrapping_add(self.add)
    }
}

impl Effect {
    pub(super) fn new<'a>(
        assignments: impl IntoIterator<Item = &'a (usize, Term)>,
        guard: &Guard,
        layout: &Layout,
    ) -> Self {
        let mut effect = Self::default();
        for (index, value) in assignments {
            let (word, shift, mask) = layout.variables()[*index].field();
            let whole @ Bounds { low, high, .. } = Bounds::whole(*index, layout);
            let known = guard.bounds_of(*index).unwrap_or(whole);
            let constant = value
                .as_constant()
                .map(|value| value.number() as i64)
                .filter(|value| (low..=high).contains(value));
            let step = step(*index, value)
                .or(constant.filter(|_| known.low == known.high).map(|value| value - known.low));
            if let Some(step) = step.filter(|step| step.abs() <= high - low) {
                effect.edit(word, Edit { clear: 0, add: (step as u64) << shift });
                let safe =
                    Bounds { low: low.max(low - step), high: high.min(high - step), ..whole };
                if known.low < safe.low || known.high > safe.high {
                    effect.rest.get_or_insert_default().preconditions.push(Test::new(safe, layout));
                }
            } else if let Some(value) = constant {
                effect.edit(
                    word,
                    Edit { clear: mask << shift, add: ((value - low) as u64) << shift },
                );
            } else {
                effect
                    .rest
                    .get_or_insert_default()
                    .computed
                    .push((*index, Tabled::new(value, layout)));
            }
        }
        effect
    }

    fn edit(&mut self, word: usize, edit: Edit) {
        match self.edits.get_mut(word) {
            Some(merged) => {
                *merged = Edit {
                    clear: merged.clear | edit.clear,
                    add: merged.add.wrapping_add(edit.add),
                }
            }
            None => self.rest.get_or_insert_default().edits.push((word, edit)),
        }
    }

    /// Roughly how far it moves a state in their order.
    pub(super) fn drift(&self) -> [i64; 2] {
        self.edits.map(|edit| edit.add.wrapping_sub((edit.clear / 2) & edit.clear) as i64)
    }

    /// Appends the state that it makes of `source`, which has `W` words. Returns `false` if an
    /// assignment is at fault, which [`explain`] then finds.
    #[inline(always)]
    pub(super) fn push<const W: usize>(&self, source: State<'_>, targets: &mut Vec<u64>) -> bool {
        let start = targets.len();
        if W == 1 {
            // Most states have one word, which need not pass through memory.
            targets.push(self.edits[0].of(source.words[0]));
            return self.rest.as_ref().is_none_or(|rest| rest.apply(source, &mut targets[start..]));
        }
        targets.extend_from_slice(&source.words[..width::<W>(source.words.len())]);
        self.apply(source, &mut targets[start..])
    }

    /// As [`push`](Self::push), but changes `target`.
    #[inline(always)]
    pub(super) fn apply(&self, source: State<'_>, target: &mut [u64]) -> bool {
        target.iter_mut().zip(self.edits).for_each(|(word, edit)| *word = edit.of(*word));
        self.rest.as_ref().is_none_or(|rest| rest.apply(source, target))
    }
}

impl Rest {
    #[inline(never)]
    fn apply(&self, source: State<'_>, target: &mut [u64]) -> bool {
        self.edits.iter().for_each(|&(word, edit)| target[word] = edit.of(target[word]));
        self.preconditions.iter().all(|test| test.passes(source.words))
            && self.computed.iter().all(|(index, term)| {
                let variable = &source.variables[*index];
                let value = term.value(source).ok().and_then(|value| i32::try_from(value).ok());
                let value = value.filter(|value| variable.range().contains(value));
                value.map(|value| variable.write(target, value)).is_some()
            })
    }
}

/// The `k` of `x+k`, `k+x` or `x-k`, where `x` is the variable at `index`.
pub(super) fn step(index: usize, value: &Term) -> Option<i64> {
    let is_variable =
        |term: &Term| matches!(*term.kind(), TermKind::Variable(read) if read == index);
    let int =
        |term: &Term| term.as_constant().filter(|k| k.ty() == Type::Int).map(|k| k.number() as i64);
    match value.kind() {
        TermKind::Chain(left, rest) => match &**rest {
            [(BinaryOp::Add, right)] if is_variable(left) => int(right),
            [(BinaryOp::Add, right)] if is_variable(right) => int(left),
            [(BinaryOp::Subtract, right)] if is_variable(left) => int(right).map(|k| -k),
            _ => None,
        },
        _ => is_variable(value).then_some(0),
    }
}

/// Fails with the first assignment of `updates` that is at fault in `state`.
#[cold]
pub(super) fn explain(instance: &Instance, updates: &[usize], state: State<'_>) -> Result<()> {
    let both_forms = |&update: &usize| {
        instance.program.updates[update]
            .assignments
            .iter()
            .zip(&instance.updates[update].assignments)
    };
    for ((name, expr), (index, term)) in updates.iter().flat_map(both_forms) {
        let (value, range) = (term.number(&state)? as i64, state.variables[*index].range());
        if !i32::try_from(value).is_ok_and(|value| range.contains(&value)) {
            let (low, high) = range.into_inner();
            let message =
                format!("this sets `{name}` to {value}, outside its range [{low}..{high}]");
            return Err(Diagnostic::at(expr.span(), message)
                .with_help("tighten the guard, or widen the range"));
        }
    }
    Ok(())
}
