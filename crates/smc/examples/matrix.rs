//! Builds a chain from one's own generator matrix, and gets arrays back.
#![expect(clippy::print_stdout, reason = "an example shows its results")]

use smc::Model;
use smc::ndarray::array;

fn main() -> smc::Result<()> {
    // Two parts that fail at rate 1 each, and one crew that mends at rate 8.
    let generator = array![[-2.0, 2.0, 0.0], [8.0, -9.0, 1.0], [0.0, 8.0, -8.0]];
    let model = Model::from_matrix(&generator)?.label("down", [2])?;

    let distribution = model.distribution([0.1, 1.0, f64::INFINITY]).run()?;
    println!("{:.4}", distribution.probabilities);
    assert!((distribution.probabilities[[2, 2]] - 1.0 / 41.0).abs() <= distribution.error);

    let repair = model.repair(r#"P<=0.1 [ F<=1 "down" ]"#).states("init").run()?;
    let after = repair.model().check(r#"P=? [ F<=1 "down" ]"#).all_states().run()?;
    let (values, errors) = after.results[0].values().expect("all states were asked for");
    println!("i = {}: {values:.4}", repair.factors["i"]);
    assert!(values[0] + errors[0] <= 0.1);
    Ok(())
}

#[test]
fn runs() -> smc::Result<()> {
    main()
}
