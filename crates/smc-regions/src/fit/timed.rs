//! Uniformisation on series, from the last step to the first.
//!
//! Step n has a rate qₙ and Pₙ = I + Q/qₙ, and N steps fit in the time. The value is v₀, where
//!
//! vₙ = Pₙ·vₙ₊₁ + P(N = n)·y + P(N > n)·r/qₙ.
//!
//! Each step bounds its residual as it arises. The rows of Pₙ that it uses are stochastic at every
//! point of the box, so the errors obey eₙ ≤ max Pₙ·eₙ₊₁ + residual, which is the step of an
//! envelope. Of any other state it is known only that |vₙ| is no more than the greatest value.

use pulp::Arch;
use smc_core::StateSet;
use smc_core::progress::{self, Task};

use super::field::Field;
use super::generator::{Generator, UNDERFLOW};
use super::lanes::GENEROUS;
use super::over::Over;
use super::route::{REPORT_EVERY, Route, Trip};
use super::step::{Step, Values};

/// Solves y′ = Qy + `earned` on the moving states, unless that is too much work. No value may pass
/// `most` in size. Without a `route`, each step works out all those states.
pub(super) fn flow(
    over: &Over<'_>,
    field: Field,
    (earned, most): (Option<&Field>, f64),
    (trip, route): (&Trip<'_>, Option<&Route>),
) -> Option<Field> {
    most.is_finite().then_some(())?;
    over.spend(route.map_or(trip.plain_cost(), |route| route.cost))?;
    let route = match route {
        Some(route) => route,
        None => &trip.plain(over.allowed.negligible / most),
    };
    let (start, earned) = (Values::new(field), earned.cloned().map(Values::new));
    let targets = trip.moving.iter().flat_map(|state| over.fastest.row(state)).map(|to| to.0);
    let fixed = &StateSet::from_states(start.norms.len(), targets) - trip.moving;
    let fixed =
        Vec::from_iter(fixed.iter().filter(|&at| start.norms[at] + start.field.errors[at] != 0.0));

    // Each table comes with the states that it knows, and the share of their start that fixed ones have.
    let mut unknown = Values::new(Field::zero(over.sizes, start.norms.len()));
    trip.moving.iter().for_each(|state| unknown.field.errors[state] = most);
    let mut next = (unknown.clone(), 0..0, 0.0);
    let mut later = (unknown, route.step(route.last).states, 0.0);
    route.states[later.1.clone()].iter().for_each(|&state| later.0.clear(state as usize, 0.0));

    // An error that all states share passes through a step as it is, so it is kept apart.
    let steps = route.last as f64;
    let mut shared = route.step(route.last - 1).chances[1] + 2.0 * (steps + 1.0) * route.lost;
    let (mut share, mut rounding) = (0.0, route.rounding);
    let (mut added, mut scratch) = (Vec::new(), Generator::scratch(over.sizes));
    let every = (REPORT_EVERY * steps / route.cost.max(1.0)) as u64 + 1;
    for n in (0..route.last).rev() {
        let step = route.step(n);
        let ([weight, rest], scale) = (step.chances, trip.time / trip.ticks / step.pace);
        added.clear();
        added.extend(earned.as_ref().map(|earned| (earned, rest * scale)));
        if weight * steps.sqrt() < route.negligible {
            shared += weight;
        } else {
            (share, rounding) = (share + weight, rounding + f64::EPSILON);
            added.push((&start, weight));
        }

        let known = std::mem::replace(&mut next.1, step.states.clone());
        let kept = if known.start == step.states.start { step.states.end } else { known.start };
        for &state in &route.states[kept.min(known.end)..known.end] {
            next.0.clear(state as usize, most);
        }
        if std::mem::replace(&mut next.2, share) != share {
            fixed.iter().for_each(|&state| set(&mut next.0, state, &start, [share, rounding]));
        }
        Arch::new().dispatch(Step {
            generator: &over.generator,
            scale,
            later: &later.0,
            states: &route.states[step.states],
            added: &added,
            rounding,
            next: &mut next.0,
            scratch: &mut scratch,
        });
        std::mem::swap(&mut later, &mut next);
        if n % every == 0 {
            progress::report(Task::Bound, route.last - n, Some(route.last));
        }
    }
    let (mut field, found) = (start.field, later.0.field);
    for state in trip.moving.iter() {
        field.row_mut(state).copy_from_slice(found.row(state));
        field.errors[state] = (1.0 + 1e-3) * (found.errors[state] + shared * most);
    }
    Some(field)
}

/// Gives `state` a `share` of its `start`. That share has the relative error `rounding`.
fn set(values: &mut Values, state: usize, start: &Values, [share, rounding]: [f64; 2]) {
    let (row, error, norm) =
        (start.field.row(state), start.field.errors[state], start.norms[state]);
    values.field.row_mut(state).iter_mut().zip(row).for_each(|(c, start)| *c = share * start);
    values.field.errors[state] = GENEROUS * share * (error + rounding * (error + norm)) + UNDERFLOW;
    values.norms[state] = GENEROUS * share * norm;
}
