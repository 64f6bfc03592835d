//! The initial states.
//!
//! An `init` block ranges over all valuations, which are far too many to try. Boxes of valuations
//! are halved only while interval arithmetic leaves the condition open on them.

use std::ops::RangeInclusive;

use smc_core::Layout;
use smc_expr::{Diagnostic, Result, Term};

use super::BuildOptions;
use super::estimate::{Cuboid, Estimate};
use super::guard::{Guard, disjuncts};
use super::memory::{Extent, Memory};
use super::state::State;
use super::store::Store;
use crate::Instance;

/// The work, in terms evaluated and ranges copied, after which a search that finds nothing gives up.
const MAX_FRUITLESS_WORK: usize = 100_000_000;

pub(super) fn initial_states(
    instance: &Instance,
    options: &BuildOptions,
    memory: &Memory<'_>,
) -> Result<Store> {
    let mut search = Search {
        instance,
        options,
        memory,
        boxes: 0,
        store: Store::new(&instance.layout),
        work: 0,
    };
    let Some((condition, expr)) = instance.initial.as_ref().zip(instance.program.initial.as_ref())
    else {
        search.add_all(&instance.initial_ranges)?;
        return Ok(search.store);
    };
    for part in disjuncts(condition) {
        if !search.add_satisfying(part, condition)? {
            return Err(Diagnostic::at(
                expr.span(),
                "there are too many valuations to try for the initial states",
            )
            .with_help("bound each variable in the condition, as in `x<=3`"));
        }
    }
    match search.store.len() {
        0 => Err(Diagnostic::at(expr.span(), "no state within the variables' ranges is initial")),
        _ => Ok(search.store),
    }
}

struct Search<'a> {
    instance: &'a Instance,
    options: &'a BuildOptions,
    memory: &'a Memory<'a>,
    store: Store,
    boxes: usize,
    work: usize,
}

impl Search<'_> {
    /// Adds the states that satisfy `part`, a disjunct of `whole`. Returns `false` on giving up.
    fn add_satisfying(&mut self, part: &Term, whole: &Term) -> Result<bool> {
        let layout = &self.instance.layout;
        let Some(guard) = Guard::new([part], layout) else {
            return Ok(true);
        };
        let mut start = self.instance.initial_ranges.clone();
        for bounds in &guard.bounds {
            let range = &mut start[bounds.variable];
            *range =
                (bounds.low as i32).max(*range.start())..=(bounds.high as i32).min(*range.end());
        }
        let mut pending = vec![start];
        pending.retain(|cuboid| !cuboid.iter().any(RangeInclusive::is_empty));
        while let Some(mut cuboid) = pending.pop() {
            self.boxes += 1;
            super::report_now_and_then(self.boxes, self.store.len());
            let mut estimate = Estimate::new(&cuboid);
            let (certain, possible) = estimate.all(&guard.rest);
            let widest = estimate.widest;
            self.work += estimate.work;
            if self.work > MAX_FRUITLESS_WORK {
                return Ok(false);
            }
            match widest {
                _ if possible == 0.0 => {}
                _ if certain == 1.0 => self.add_all(&cuboid)?,
                Some(variable) => {
                    let (low, high) = cuboid[variable].clone().into_inner();
                    let middle = (i64::from(low) + i64::from(high)).div_euclid(2) as i32;
                    cuboid[variable] = middle + 1..=high;
                    pending.push(cuboid.clone());
                    cuboid[variable] = low..=middle;
                    pending.push(cuboid);
                }
                None => {
                    let corner = lowest_corner(&cuboid, layout);
                    let state = State::new(layout, &corner);
                    // Where the part fails, an earlier disjunct may have made it needless.
                    let holds = part.holds(&state).or_else(|_| whole.holds(&state).map(|_| false));
                    if holds.map_err(|error| state.blame(error))? {
                        self.add_all(&cuboid)?;
                    }
                }
            }
        }
        Ok(true)
    }

    fn add_all(&mut self, cuboid: &Cuboid) -> Result<()> {
        let (layout, file) = (&self.instance.layout, self.instance.program.source.name());
        let sizes = cuboid.iter().map(|range| range.end().abs_diff(*range.start()) as usize + 1);
        let count = sizes.fold(1, usize::saturating_mul);
        let check = |states: usize| match states {
            _ if states > self.options.max_states => Err(self
                .options
                .too_many_states(file)
                .with_note("the initial states alone are too many")),
            _ => Ok(()),
        };
        check(count)?;
        let states = self.store.len() + count;
        let found = Extent { states, transitions: states, ..Extent::default() };
        self.memory.allow(self.memory.exploring(found) + self.store.table_bytes(states), found)?;
        let before = self.store.len();
        let (mut state, mut numbers) = (lowest_corner(cuboid, layout), Vec::new());
        for done in 1..=count {
            super::report_now_and_then(done, self.store.len());
            numbers.clear();
            self.store.insert::<0>(&state, &mut numbers);
            for (variable, range) in layout.variables().iter().zip(cuboid).rev() {
                let value = variable.read(&state);
                variable.write(
                    &mut state,
                    if value < *range.end() { value + 1 } else { *range.start() },
                );
                if value < *range.end() {
                    break;
                }
            }
        }
        self.work = if self.store.len() > before { 0 } else { self.work + count };
        check(self.store.len())
    }
}

fn lowest_corner(cuboid: &Cuboid, layout: &Layout) -> Vec<u64> {
    let mut state = vec![0; layout.words()];
    for (variable, range) in layout.variables().iter().zip(cuboid) {
        variable.write(&mut state, *range.start());
    }
    state
}
