//! Checks a model: a probability with its error bound, a requirement, and a sweep over a constant.
#![expect(clippy::print_stdout, reason = "an example shows its results")]

use smc::Model;

fn main() -> smc::Result<()> {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/pumps.sm"))?;

    let outage = model.check(r#"P=? [ F<=8760 "outage" ]"#).run()?;
    print!("{outage}");
    assert!((outage.number()? - 0.133_014).abs() < 1e-6);
    assert!(!model.check(r#"P<=0.05 [ F<=8760 "outage" ]"#).run()?.holds()?);

    let sweep = model
        .check(r#"const double T; P=? [ F<=T "outage" ]"#)
        .sweep("T", [1e3, 1e4, 1e5])
        .run()?;
    print!("\n{sweep}");
    assert!(sweep.numbers()?.iter().is_sorted());
    Ok(())
}

#[test]
fn runs() -> smc::Result<()> {
    main()
}
