//! What a check from one state leaves out or shares, against a check of all states.

use std::collections::BTreeMap;

use csl::{Answer, Checker, Outcome, Settings, Values};
use smc_core::testing::{Random, trials};
use smc_core::{Chain, Rewards, StateSet};
use transient::Strategy;

use crate::{check, formula, formulas};

fn number(answer: &Answer) -> f64 {
    let Outcome::Number(value) = answer.outcome else { panic!("{answer:?} is no number") };
    value
}

#[track_caller]
fn assert_agree(found: &Answer, expected: &Answer, context: &str) {
    let (value, other) = (number(found), number(expected));
    assert!(
        value == other || (value - other).abs() <= found.error + expected.error,
        "{context}: {value:e} ± {:e}, not {other:e} ± {:e}",
        found.error,
        expected.error
    );
    assert!(found.warnings.len() <= expected.warnings.len(), "{context}: {:?}", found.warnings);
}

fn plain(chain: &Chain, text: &str) -> Answer {
    let mut settings = Settings::default();
    settings.transient.strategy = Strategy::Uniformisation;
    Checker::new(chain, &settings).check_all_states(&formula(chain, text)).unwrap()
}

#[test]
fn states_that_the_start_never_reaches_change_nothing() {
    let bodies = ["<=1.5", "", ">=0.5", "=0.7", "[0.5,2]"].into_iter().flat_map(|bound| {
        [format!("P=? [ \"a\" U{bound} \"b\" ]"), format!("P=? [ \"a\" W{bound} \"b\" ]")]
    });
    let texts: Vec<_> =
        bodies.chain(["R=? [ F \"b\" ]", "R=? [ C<=2 ]"].map(String::from)).collect();
    for seed in 0..trials(100) {
        let mut random = Random::new(seed);
        let mut chain = random.chain(14);
        let (a, b, earned) = (random.set(14, 0.8), random.set(14, 0.2), random.set(14, 0.3));
        let start = random.below(14);
        let sole = StateSet::from_states(14, [start]);
        for (name, set) in [("a", a), ("b", b), ("init", sole)] {
            chain.set_label(name, set).unwrap();
        }
        chain.add_rewards(Rewards::new(None, Some(earned.indicator()), None)).unwrap();
        // One checker answers both, so an answer for one state must not be taken for all.
        let mut checker = Checker::new(&chain, &Settings::default());
        for text in &texts {
            let (formula, expected) = (formula(&chain, text), check(&chain, text));
            assert_agree(
                &checker.check(&formula).unwrap(),
                &expected,
                &format!("seed {seed}, {text}"),
            );
            assert_eq!(checker.check_all_states(&formula).unwrap().values, expected.values);
        }
    }
}

#[test]
fn a_start_that_decides_the_answer_takes_no_product() {
    let mut chain = Random::new(1).chain(50);
    chain.set_label("b", StateSet::from_states(50, [0, 7])).unwrap();
    for (text, value) in [("P=? [ F<=9 \"b\" ]", 1.0), ("P=? [ !\"b\" U>=9 \"b\" ]", 0.0)] {
        let answer =
            Checker::new(&chain, &Settings::default()).check(&formula(&chain, text)).unwrap();
        assert_eq!((number(&answer), answer.error, answer.effort.products), (value, 0.0, 0));
    }
}

/// Two queues that are mostly short, in ways that strain a choice of states by their likeliest path.
fn queues(random: &mut Random, kind: u64) -> (Chain, f64) {
    const SIDE: usize = 110;
    let (up, leak) = (random.log_uniform(1e-3, 0.1), random.log_uniform(1e-16, 1e-6));
    let mut triples = Vec::new();
    for (x, y) in (0..SIDE).flat_map(|x| (0..SIDE).map(move |y| (x, y))) {
        let (out, back) = match kind {
            // A tide carries the first queue away, too slowly to get far in time.
            1 => (0.004, 0.0),
            // Past a barrier, it runs to its end.
            2 if x > 5 => (1.0, 0.1),
            _ => (up, 1.0),
        };
        let moves = [
            (x + 1, y, out),
            (x.wrapping_sub(1), y, back),
            (x, y + 1, up),
            (x, y.wrapping_sub(1), 2.0),
        ];
        let moves = moves.into_iter().filter(|&(x, y, rate)| x < SIDE && y < SIDE && rate > 0.0);
        triples.extend(moves.map(|(to_x, to_y, rate)| (x * SIDE + y, to_x * SIDE + to_y, rate)));
    }
    // Very many rare jumps, none of which matters alone.
    triples.extend(
        (0..if kind == 3 { 3000 } else { 0 }).map(|far| (0, SIDE * SIDE - 1 - far, leak / 3000.0)),
    );
    let mut chain = Chain::from_triples(SIDE * SIDE, &triples).unwrap();
    let (level, first) = (2 + random.below(8), |state: usize| state / SIDE);
    chain.set_label("b", StateSet::from_fn(SIDE * SIDE, |state| first(state) == level)).unwrap();
    chain.set_label("far", StateSet::from_fn(SIDE * SIDE, |state| first(state) > 80)).unwrap();
    let earned = (0..SIDE * SIDE).map(|state| (first(state) as f64).powi(3)).collect();
    chain.add_rewards(Rewards::new(None, Some(earned), None)).unwrap();
    (chain, random.log_uniform(2500.0, 3500.0))
}

#[test]
fn pruning_keeps_its_bound_and_six_digits_or_steps_aside() {
    let (count, mut pruned) = (trials(14).min(140), BTreeMap::new());
    for seed in 0..count {
        let (chain, time) = queues(&mut Random::new(seed), seed % 4);
        let text = match seed % 7 {
            0 => format!("P=? [ F<={time} \"b\" ]"),
            1 => format!("P=? [ F<={time} \"far\" ]"),
            2 => format!("P=? [ G<={time} !\"far\" ]"),
            3 => format!("P=? [ F={time} \"far\" ]"),
            4 => format!("P=? [ F[{time},{time}+1] \"b\" ]"),
            5 => format!("R=? [ I={time} ]"),
            _ => format!("R=? [ C<={time} ]"),
        };
        let found =
            Checker::new(&chain, &Settings::default()).check(&formula(&chain, &text)).unwrap();
        assert_agree(&found, &check(&chain, &text), &format!("seed {seed}, {text}"));
        *pruned.entry(found.effort.states <= chain.states() / 4).or_insert(0) += 1;
    }
    assert!(pruned.get(&true) >= Some(&(count / 4)) && pruned.contains_key(&false), "{pruned:?}");
}

#[test]
fn a_value_far_below_the_smallest_takes_no_steps_through_time() {
    let length = 20_000;
    let moves = |n: usize| [(n, n + 1, 1.0), (n + 1, n, 3.0)];
    let mut chain =
        Chain::from_triples(length + 1, &Vec::from_iter((0..length).flat_map(moves))).unwrap();
    chain.set_label("full", StateSet::from_states(length + 1, [length])).unwrap();
    let question = formula(&chain, "P=? [ F<=1e9 \"full\" ]");
    let answer = Checker::new(&chain, &Settings::default()).check(&question).unwrap();
    assert_eq!(number(&answer), 0.0);
    assert!(answer.error > 0.0 && answer.error < 1e-30 && answer.effort.products < 5, "{answer:?}");
}

#[test]
fn questions_that_weight_one_distribution_share_a_pass() {
    let (count, mut shared) = (trials(60), 0);
    for seed in 0..count {
        let mut random = Random::new(seed);
        let mut chain = random.chain_with_rates(30, if seed % 3 == 0 { 1e-9 } else { 0.1 }, 10.0);
        let mut texts = Vec::new();
        for index in 0..6 {
            let (scale, set) = (random.log_uniform(1e-12, 1e6), random.set(30, 0.1));
            let earned = set.indicator().into_iter().map(|one| one * scale).collect();
            let name = format!("w{index}");
            chain.add_rewards(Rewards::new(Some(name.clone()), Some(earned), None)).unwrap();
            chain.set_label(&name, set).unwrap();
            for time in [3, 20] {
                texts.extend([
                    format!("R{{\"{name}\"}}=? [ I={time} ]"),
                    format!("R{{\"{name}\"}}=? [ C<={time} ]"),
                    format!("P=? [ G[{time},{time}] \"{name}\" ]"),
                ]);
            }
        }
        let all: Vec<_> =
            formulas(&chain, &texts.join(";")).unwrap().into_iter().flatten().collect();
        let mut checker = Checker::new(&chain, &Settings::default());
        all.iter().for_each(|formula| checker.expect(formula));
        for (formula, text) in all.iter().zip(&texts) {
            let found = checker.check(formula).unwrap();
            assert_agree(&found, &plain(&chain, text), &format!("seed {seed}, {text}"));
            shared += u64::from(found.effort.methods.contains(&"forward pass"));
        }
        let everywhere = checker.check_all_states(&all[all.len() - 2]).unwrap();
        let (Some(Values::Numbers(found)), Some(Values::Numbers(expected))) =
            (everywhere.values, check(&chain, &texts[all.len() - 2]).values)
        else {
            panic!("no numbers")
        };
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 2e-9 * b.max(1.0);
        assert!(found.values().iter().zip(expected.values()).all(is_close), "seed {seed}");
    }
    assert!(shared >= count, "{shared}");
}
