//! Checks and repairs on the families that are aimed at the shortcuts, against 32 digits.

use smc::layers::core::testing::{Case, Family, Random, precise_flow, trials};
use smc::layers::core::{Chain, DoubleDouble};
use smc::{Model, Outcome};

/// The first state's chance to reach the goal in time, or to stay away from it.
fn truth(chain: &Chain, case: &Case, stays_away: bool) -> DoubleDouble {
    let start = if stays_away { !&case.goal } else { case.goal.clone() };
    precise_flow(chain.rates(), &!&case.goal, &start.indicator(), None, case.time)[0]
}

#[test]
fn aimed_families_are_checked_and_repaired_truly() {
    // A trial here is a whole repair, and counts as ten.
    let (count, mut repaired) = (trials(320) / 10, 0);
    for seed in 0..count {
        let mut random = Random::new(seed);
        let case = Family::ALL[seed as usize % 8].case(&mut random);
        let model = Model::from(case.chain.clone()).label("goal", case.goal.iter()).unwrap();
        let stays_away = random.below(2) == 0;
        let path = format!(
            "[ {}<={:e} {}\"goal\" ]",
            if stays_away { "G" } else { "F" },
            case.time,
            if stays_away { "!" } else { "" }
        );

        let before = truth(&case.chain, &case, stays_away);
        let check = model.check(format!("P=? {path}; 1 - P=? {path}")).run().unwrap();
        for (result, truth) in check.results.iter().zip([before, -before + 1.0.into()]) {
            let (value, error) = (result.number().unwrap(), result.answer.as_ref().unwrap().error);
            assert!((truth - value.into()).round().abs() <= error + 1e-19, "seed {seed}: {check}");
        }

        let reached = if stays_away { 1.0 - before.round() } else { before.round() };
        let allowed = reached * random.log_uniform(1e-3, 0.9);
        if allowed < if stays_away { 1e-9 } else { 1e-60 } {
            continue;
        }
        let bound = if stays_away { 1.0 - allowed } else { allowed };
        let repair = model
            .repair(format!("P{}{bound:e} {path}", if stays_away { ">=" } else { "<=" }))
            .states("init")
            .run()
            .unwrap();
        let miss = (truth(&repair.details().chain, &case, stays_away) - bound.into()).round();
        let slack = if stays_away { miss } else { -miss };
        assert!(
            repair.outcome == Outcome::Repaired && (0.0..1e-3 * allowed).contains(&slack),
            "seed {seed}: {slack:e}\n{repair}"
        );
        repaired += 1;
    }
    assert!(repaired >= count / 2, "{repaired} of {count}");
}
