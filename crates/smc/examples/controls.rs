//! Ranks a model's controls, repairs it through two of them, and saves the edited source.
#![expect(clippy::print_stdout, reason = "an example shows its results")]

use smc::{Control, Model, Outcome};

const REQUIREMENT: &str = r#"P<=0.05 [ F<=8760 "outage" ]"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/pumps.sm"))?;
    for control in model.controls(REQUIREMENT).run()?.controls {
        println!("{:14} slope {:+.4}, alone {:?}", control.name, control.slope, control.factor);
    }

    let wear = Control::constant("wear").min(0.6);
    let repair = model
        .repair(REQUIREMENT)
        .control(wear)
        .control(Control::action("seize").cost(2.0))
        .run()?;
    println!("{:?}: {:?} at the cost {:.3}", repair.outcome, repair.factors, repair.cost);
    assert_eq!(repair.outcome, Outcome::Repaired);

    let folder = tempfile::tempdir()?;
    repair.model().save(folder.path().join("better.sm"))?;
    assert!(Model::open(folder.path().join("better.sm"))?.check(REQUIREMENT).run()?.holds()?);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
