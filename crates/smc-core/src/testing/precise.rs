//! A reference in 32 digits, against which a bound can be tested with no slack.

use crate::{DoubleDouble, Rates, StateSet};

/// Poisson weights below this share of the largest are left out.
const CUT: f64 = 1e-130;

type Row = Vec<(usize, DoubleDouble)>;

/// As [`dense_flow`](super::dense_flow), to about 32 digits less those of rates × `time`.
///
/// It is textbook uniformisation with no shortcut. A small chain's time is first halved until it
/// is short, and the matrix for that is squared.
pub fn precise_flow(
    rates: Rates<'_>,
    moving: &StateSet,
    start: &[f64],
    reward: Option<&[f64]>,
    time: f64,
) -> Vec<DoubleDouble> {
    let fastest = moving.iter().map(|state| rates.exit_rate(state)).fold(1.0 / time, f64::max);
    // A power of two scales the rates and the time without error.
    let (rate, states) = ((1.001 * fastest).log2().ceil().exp2(), rates.states());
    let row = |state: usize| {
        let mut row = vec![(state, DoubleDouble::from(1.0))];
        if state < states && moving.contains(state) {
            for (target, share) in rates.row(state).map(|(target, each)| (target, each / rate)) {
                row[0].1 += (-share).into();
                row.push((target, share.into()));
            }
            row.extend(reward.map(|reward| (states, (reward[state] / rate).into())));
        }
        row
    };
    // One more state, fixed at 1, carries the reward.
    let matrix: Vec<Row> = (0..=states).map(row).collect();
    let start: Vec<DoubleDouble> = start.iter().chain(&[1.0]).map(|&value| value.into()).collect();
    let mut values = match rate * time {
        steps if steps > 2.0 * (states as f64).powi(3) => squared(&matrix, &start, steps),
        steps => uniformised(&matrix, start, steps),
    };
    values.pop();
    values
}

fn product(matrix: &[Row], x: &[DoubleDouble]) -> Vec<DoubleDouble> {
    let dot = |row: &Row| row.iter().fold(0.0.into(), |sum, &(at, entry)| sum + entry * x[at]);
    matrix.iter().map(dot).collect()
}

fn uniformised(matrix: &[Row], mut x: Vec<DoubleDouble>, steps: f64) -> Vec<DoubleDouble> {
    let (mode, mean) = (steps as usize, DoubleDouble::from(steps));
    let mut weights = vec![DoubleDouble::default(); mode + 1];
    weights[mode] = 1.0.into();
    for n in (1..=mode).rev() {
        if weights[n].round() > CUT {
            weights[n - 1] = weights[n] * mean.recip() * n as f64;
        }
    }
    while let Some(&last) = weights.last().filter(|last| last.round() > CUT) {
        weights.push(last * mean * DoubleDouble::from(weights.len() as f64).recip());
    }
    let scale = weights.iter().fold(DoubleDouble::default(), |sum, &weight| sum + weight).recip();
    let mut sum = vec![DoubleDouble::default(); x.len()];
    for weight in weights {
        let weight = weight * scale;
        sum.iter_mut().zip(&x).for_each(|(sum, &x)| *sum += weight * x);
        x = product(matrix, &x);
    }
    sum
}

fn squared(matrix: &[Row], start: &[DoubleDouble], steps: f64) -> Vec<DoubleDouble> {
    let (size, halvings) = (matrix.len(), steps.log2().ceil());
    let unit = |at: usize| (0..size).map(|row| f64::from(row == at).into()).collect();
    let short = |at| uniformised(matrix, unit(at), steps / halvings.exp2());
    let rows = |columns: &[Vec<DoubleDouble>]| -> Vec<Row> {
        (0..size)
            .map(|row| columns.iter().map(|column| column[row]).enumerate().collect())
            .collect()
    };
    let mut columns: Vec<_> = (0..size).map(short).collect();
    for _ in 0..halvings as usize {
        let power = rows(&columns);
        columns = columns.iter().map(|column| product(&power, column)).collect();
    }
    product(&rows(&columns), start)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Chain;

    #[test]
    fn both_ways_give_thirty_digits_of_a_closed_form() {
        // Between two states at rates 1 and 2, the second soon holds a third.
        let chain = Chain::from_triples(6, &[(0, 1, 1.0), (1, 0, 2.0)]).unwrap();
        let start = StateSet::from_states(6, [1]).indicator();
        for time in [40.0, 400.0] {
            let value = precise_flow(chain.rates(), &StateSet::full(6), &start, None, time)[0];
            assert!((value * 3.0 - 1.0.into()).round().abs() < 1e-27, "{time}");
        }
    }
}
