//! Makes a repair of single transitions as short and as mild as it can be.

use super::crossing::{COARSE, Point, crossing};
use super::descent::{Attempt, Descent, PRECISION};
use crate::error::Result;
use crate::factors::short_decimal;

/// Restores and softens the factors of `attempt` while the goals, which it meets, still hold.
pub(super) fn shorten_list(descent: &Descent<'_>, mut attempt: Attempt) -> Result<Vec<f64>> {
    let _span = tracing::info_span!("shorten").entered();
    let untouched = vec![1.0; attempt.factors.len()];
    if attempt.factors == untouched
        || descent.budget.is_ample
            && descent.score(&descent.attempt(untouched.clone(), COARSE)?).is_met()
    {
        return Ok(untouched);
    }
    attempt = restore(descent, attempt)?;
    if let Some(near) = near_the_scope(descent, changed(&attempt).len())? {
        attempt = restore(descent, near)?;
    }

    // A common limit first spreads the slack over the harshest changes.
    attempt = soften(descent, &changed(&attempt), attempt)?;
    let mut remaining = changed(&attempt);
    if remaining.len() > 1 && remaining.len() <= descent.budget.softened_singly {
        remaining.sort_by(|&a, &b| {
            mildness(attempt.factors[a]).total_cmp(&mildness(attempt.factors[b]))
        });
        for transition in remaining {
            attempt = soften(descent, &[transition], attempt)?;
        }
    }
    Ok(attempt.factors)
}

/// An attempt that slows only the first step from the movable states, if that meets the goals
/// with under half of `to_beat` changes. Gradients favour many mild changes, and never find it.
fn near_the_scope(descent: &Descent<'_>, to_beat: usize) -> Result<Option<Attempt>> {
    let first_steps = descent.first_steps();
    if first_steps.iter().filter(|&&factor| factor < 1.0).count() >= to_beat / 2 {
        return Ok(None);
    }
    Ok(Some(descent.attempt(first_steps, COARSE)?)
        .filter(|attempt| descent.score(attempt).is_met()))
}

fn changed(attempt: &Attempt) -> Vec<usize> {
    (0..attempt.factors.len()).filter(|&transition| attempt.factors[transition] != 1.0).collect()
}

/// A factor or its inverse, whichever is at most 1.
fn mildness(factor: f64) -> f64 {
    factor.min(factor.recip())
}

/// Sets factors back to 1 in batches, those that matter least first. A batch that fails is halved.
fn restore(descent: &Descent<'_>, mut attempt: Attempt) -> Result<Attempt> {
    let slopes = descent.slopes(&attempt)?;
    let loss = |transition: usize| slopes[transition] * (1.0 - attempt.factors[transition]);
    let mut order = changed(&attempt);
    order.sort_by(|&a, &b| loss(a).total_cmp(&loss(b)));

    // The first batch is all that the slopes say is nearly free.
    let total: f64 = order.iter().map(|&transition| loss(transition).max(0.0)).sum();
    let losses = order.iter().scan(0.0, |sum, &transition| {
        *sum += loss(transition).max(0.0);
        Some(*sum)
    });
    let mut size = losses.take_while(|&sum| sum <= 1e-3 * total).count().max(order.len() / 2);
    let mut rest = &order[..];
    for _ in 0..descent.budget.restorations {
        if rest.is_empty() {
            break;
        }
        let (batch, after) = rest.split_at(size.clamp(1, rest.len()));
        let mut factors = attempt.factors.clone();
        batch.iter().for_each(|&transition| factors[transition] = 1.0);
        let trial = descent.attempt(factors, COARSE)?;
        if descent.score(&trial).is_met() {
            (attempt, rest, size) = (trial, after, (2 * batch.len()).min(after.len() / 2));
        } else {
            (rest, size) = (if batch.len() == 1 { after } else { rest }, batch.len() / 2);
        }
    }
    Ok(attempt)
}

/// Draws the factors of `transitions` in to the greatest common mildness at which the goals hold.
fn soften(descent: &Descent<'_>, transitions: &[usize], attempt: Attempt) -> Result<Attempt> {
    let lowest = transitions
        .iter()
        .map(|&transition| mildness(attempt.factors[transition]))
        .fold(1.0, f64::min);
    let met = Point { factor: lowest, score: descent.score(&attempt) };
    let (factors, mut best) = (attempt.factors.clone(), attempt);
    let mut curve = |floor: f64, tolerance| {
        let (mut factors, ceiling) = (factors.clone(), short_decimal(floor.recip(), PRECISION));
        transitions.iter().for_each(|&transition| {
            factors[transition] = factors[transition].clamp(floor, ceiling)
        });
        let trial = descent.attempt(factors, tolerance)?;
        let score = descent.score(&trial);
        if score.is_met() {
            best = trial;
        }
        Ok(score)
    };
    let top = Point { factor: 1.0, score: curve(1.0, COARSE)? };
    if !top.score.is_met() {
        crossing(
            &mut curve,
            met,
            top,
            if descent.budget.is_ample { PRECISION } else { 10.0 * PRECISION },
        )?;
    }
    Ok(best)
}
