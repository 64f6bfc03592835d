//! Plugs in a search of one's own: only factors from a catalogue will do, so try them all.
#![expect(clippy::print_stdout, reason = "an example shows its results")]

use smc::layers::repair;
use smc::{Model, Objective, Outcome};

const CATALOGUE: [f64; 4] = [1.0, 0.75, 0.5, 0.25];

fn from_the_catalogue(objective: &mut Objective<'_, '_>) -> Result<Vec<f64>, repair::Error> {
    let mut pairs: Vec<_> = CATALOGUE.iter().flat_map(|&a| CATALOGUE.map(|b| vec![a, b])).collect();
    pairs.sort_by(|a, b| objective.cost(a).total_cmp(&objective.cost(b)));
    for pair in pairs {
        if objective.excess(&pair)? <= 0.0 {
            return Ok(pair);
        }
    }
    Ok(vec![1.0, 1.0])
}

fn main() -> smc::Result<()> {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/pumps.sm"))?;
    let request = |bound: f64| {
        model.repair(format!(r#"P<={bound} [ F<=8760 "outage" ]"#)).control("wear").control("fail")
    };

    // smc confirms the factors, and writes them back into the source.
    let repair = request(0.05).search_with(from_the_catalogue).run()?;
    print!("{repair}");
    assert!(
        repair.is_success() && repair.factors.values().all(|factor| CATALOGUE.contains(factor))
    );
    assert_eq!(request(0.001).search_with(from_the_catalogue).run()?.outcome, Outcome::NotFound);
    Ok(())
}

#[test]
fn runs() -> smc::Result<()> {
    main()
}
