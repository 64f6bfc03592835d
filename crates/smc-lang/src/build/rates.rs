//! The rate, and so the kind, of a transition that some updates make together.

use smc_expr::{Diagnostic, Result, Term, TermKind};

use super::kinds::{Kinds, VANISHED};
use super::state::{State, mark};
use crate::Instance;

pub(super) struct Rates<'a> {
    instance: &'a Instance,
    /// By update: whether its rate depends on a control, and the variables that it reads.
    is_controlled: Vec<bool>,
    reads: Vec<Vec<usize>>,
}

impl<'a> Rates<'a> {
    /// `controlled` is as for [`super::explore()`].
    pub(super) fn new(instance: &'a Instance, controlled: &[Option<Term>]) -> Self {
        let in_factors = |update: usize| controlled.get(update).and_then(Option::as_ref);
        let updates = instance.updates.iter().enumerate();
        let reads =
            updates.map(|(id, update)| variables_of(in_factors(id).or(update.rate.as_ref())));
        let is_controlled =
            (0..instance.updates.len()).map(|update| in_factors(update).is_some()).collect();
        Self { instance, is_controlled, reads: reads.collect() }
    }

    /// Sets in `bits` those of a packed state that the kind of `updates` depends on.
    pub(super) fn mark_reads(&self, updates: &[usize], bits: &mut [u64]) {
        for &variable in updates.iter().flat_map(|&update| &self.reads[update]) {
            mark(&self.instance.layout, variable, bits);
        }
    }

    /// The rate of one update. A rate of 0 that a control could change is noted in `kinds`.
    pub(super) fn rate(&self, update: usize, state: State<'_>, kinds: &mut Kinds) -> Result<f64> {
        let rate = self.instance.updates[update]
            .rate
            .as_ref()
            .map_or(Ok(1.0), |rate| rate.number(&state))?;
        if !(0.0..f64::INFINITY).contains(&rate) {
            return Err(self.bad_rate(update, rate));
        }
        if rate == 0.0 && self.is_controlled[update] {
            self.number(0.0, VANISHED, &[update], state, kinds);
        }
        Ok(rate)
    }

    /// The kind of the transition that `updates` make in `sync`, or `None` if a rate is 0.
    pub(super) fn kind(
        &self,
        sync: usize,
        updates: &[usize],
        state: State<'_>,
        kinds: &mut Kinds,
    ) -> Result<Option<u32>> {
        let (mut product, mut has_zero) = (1.0, false);
        for &update in updates {
            let rate = self.rate(update, state, kinds)?;
            (product, has_zero) = (product * rate, has_zero || rate == 0.0);
        }
        if has_zero {
            return Ok(None);
        }
        if product == 0.0 || product == f64::INFINITY {
            let message =
                "the product of this command's rate and its partners' does not fit a double";
            return Err(Diagnostic::at(
                &self.instance.program.command_of(updates[0]).span,
                message,
            ));
        }
        Ok(Some(self.number(product, sync as u64, updates, state, kinds)))
    }

    fn number(
        &self,
        rate: f64,
        sync: u64,
        updates: &[usize],
        state: State<'_>,
        kinds: &mut Kinds,
    ) -> u32 {
        kinds.number(|key| {
            key.extend([rate.to_bits(), sync]);
            key.extend(updates.iter().map(|&update| update as u64));
            if updates.iter().any(|&update| self.is_controlled[update]) {
                let start = key.len();
                key.resize(start + state.words.len(), 0);
                self.mark_reads(updates, &mut key[start..]);
                key[start..].iter_mut().zip(state.words).for_each(|(bits, word)| *bits &= word);
            }
        })
    }

    #[cold]
    fn bad_rate(&self, update: usize, rate: f64) -> Diagnostic {
        let update = &self.instance.program.updates[update];
        let span = update.rate.as_ref().map_or(&update.span, |rate| rate.span());
        let (value, help) = match rate {
            _ if rate.is_nan() => {
                ("not a number".to_owned(), "guard the command against a division such as 0/0")
            }
            f64::INFINITY => ("infinite".to_owned(), "guard the command against a division by 0"),
            _ => (format!("negative: {rate}"), "guard the command so that its rate is at least 0"),
        };
        Diagnostic::at(span, format!("this rate is {value}")).with_help(help)
    }
}

/// The variables that `terms` read, ascending.
pub(super) fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<usize> {
    let (mut open, mut variables) = (Vec::from_iter(terms), Vec::new());
    while let Some(term) = open.pop() {
        match term.kind() {
            &TermKind::Variable(variable) => variables.push(variable),
            kind => kind.for_each_child(|child| open.push(child)),
        }
    }
    variables.sort_unstable();
    variables.dedup();
    variables
}
