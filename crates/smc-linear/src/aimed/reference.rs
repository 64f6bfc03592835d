//! Answers with 192 bits and no limit on size. They share no code or arithmetic with the solvers.
//!
//! States are removed in turn, with no analysis of the graph. One that then has no way on is the last
//! of a bottom component, whose average is what a round trip earns over the time that it takes.

use std::collections::BTreeMap;

use smc_core::{Rates, StateSet};

pub(super) type Real = dashu_float::FBig;

pub(super) fn real(value: f64) -> Real {
    Real::try_from(value).unwrap().with_precision(192).value()
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Asked<'a> {
    /// The probability of stopping in this set.
    EndingIn(&'a StateSet),
    RewardUntilStopped,
    TotalReward,
    LongRun,
}

/// The value of each state, or `None` for infinity, if the chain stops in `stops`.
pub(super) fn answer(
    rates: Rates<'_>,
    stops: &StateSet,
    reward: &[f64],
    asked: Asked<'_>,
) -> Vec<Option<Real>> {
    struct Row {
        ways: BTreeMap<usize, Real>,
        earned: Real,
        time: Real,
    }
    let (zero, one) = (real(0.0), real(1.0));
    let exit = |row: &Row| row.ways.values().fold(real(0.0), |sum, rate| sum + rate);
    let mut rows: Vec<Row> = Vec::new();
    for (state, &reward) in reward.iter().enumerate() {
        let mut row = Row { ways: BTreeMap::new(), earned: real(reward), time: one.clone() };
        let add = |ways: &mut BTreeMap<_, _>, to: usize, rate: Real| {
            if to != state && rate > zero && !stops.contains(state) {
                *ways.entry(to).or_insert_with(|| real(0.0)) += rate;
            }
        };
        rates.row(state).for_each(|(to, rate)| add(&mut row.ways, to, real(rate)));
        while let Some(&via) = row.ways.keys().find(|&&to| to < state && !rows[to].ways.is_empty())
        {
            let share = row.ways.remove(&via).unwrap() / exit(&rows[via]);
            rows[via].ways.iter().for_each(|(&to, rate)| add(&mut row.ways, to, &share * rate));
            row.earned += &share * &rows[via].earned;
            row.time += &share * &rows[via].time;
        }
        rows.push(row);
    }
    let at_an_end = |(state, row): (usize, &Row)| match asked {
        Asked::EndingIn(set) => Some(real(f64::from(set.contains(state)))),
        Asked::RewardUntilStopped => stops.contains(state).then(|| real(0.0)),
        Asked::TotalReward => (row.earned == zero).then(|| real(0.0)),
        Asked::LongRun => Some(&row.earned / &row.time),
    };
    let mut values: Vec<_> = rows.iter().enumerate().map(at_an_end).collect();
    for (state, row) in rows.iter().enumerate().rev().filter(|(_, row)| !row.ways.is_empty()) {
        let earns = matches!(asked, Asked::RewardUntilStopped | Asked::TotalReward);
        let own = if earns { row.earned.clone() } else { real(0.0) };
        let sum = row
            .ways
            .iter()
            .try_fold(own, |sum, (&to, rate)| Some(sum + rate * values[to].as_ref()?));
        values[state] = sum.map(|sum| sum / exit(row));
    }
    values
}
