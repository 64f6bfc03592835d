//! Values for constants that the model defines, and what is known before a build.

use smc_core::ParametricChain;
use smc_expr::{Constants, Source, Value};
use smc_lang::{BuildOptions, Model};

const SHOP: &str = "ctmc
const int size = (1 + 1) * 1;
const int arrive = 3; // an hour
const double serve = (2*arrive);
const double open;
module shop n : [0..size]; [] n<size -> arrive*open : (n'=n+1); [] n>0 -> serve : (n'=n-1); endmodule
label \"full\" = n=size;";

fn parse(text: &str) -> Model {
    Model::parse(&Source::new("m", text)).unwrap()
}

fn given(values: &[(&str, Value)]) -> Constants {
    values.iter().map(|&(name, value)| (name.to_owned(), value)).collect()
}

#[test]
fn the_edited_source_stands_alone() {
    let options = BuildOptions::default();
    for (overridden, control, line) in [
        ("arrive", "arrive", "const double arrive = 2.5; // an hour"),
        ("arrive", "serve", "const int arrive = 5; // an hour"),
        ("serve", "arrive", "const double serve = 5;"),
        ("size", "open", "const int size = 5;"),
    ] {
        let constants = given(&[(overridden, Value::Int(5)), ("open", Value::Int(1))]);
        assert!(parse(SHOP).instantiate(&constants).is_err());
        let (model, warnings) = parse(SHOP).overriding(constants.keys().map(String::as_str));
        let defining = SHOP.lines().position(|line| line.contains(&format!("{overridden} =")));
        assert_eq!(
            warnings.iter().map(|w| w.line()).collect::<Vec<_>>(),
            [defining.map(|n| n + 1)]
        );

        let instance = model.instantiate(&constants).unwrap();
        let controlled = instance.build_controlled(&[control], &options).unwrap();
        let edited = instance.rewrite(&controlled, &[0.5], &[], 17).unwrap();
        let text = edited.model().source().text();
        assert!(text.replace("(5)", "5").contains(line), "{text}");
        assert_eq!(edited.constants().keys().collect::<Vec<_>>(), ["open"]);
        let rebuilt = parse(text).instantiate(edited.constants()).unwrap().build(&options).unwrap();
        let slowed = ParametricChain::new(controlled.chain(), 0, |_, _| None);
        let table = slowed.table(&[0.5]);
        assert_eq!(rebuilt.graph(), controlled.chain().graph());
        assert!(rebuilt.rates().row(1).eq(slowed.rates(&table).row(1)), "{text}");
    }
}

#[test]
fn types_are_checked_and_jani_is_served() {
    let (model, _) = parse(SHOP).overriding(["size"]);
    let error = model.instantiate(&given(&[("size", Value::Double(0.5))])).unwrap_err();
    assert!(error.line() == Some(2) && error.message().contains("an int"), "{error}");

    let (model, warnings) = parse(
        r#"{"jani-version": 1, "name": "m", "type": "ctmc",
        "constants": [{"name": "r", "type": "real", "value": 2}],
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges":
            [{"location": "l", "rate": {"exp": "r"}, "destinations": [{"location": "l"}]}]}],
        "system": {"elements": [{"automaton": "a"}]}}"#,
    )
    .overriding(["r", "unknown"]);
    let instance = model.instantiate(&given(&[("r", Value::Int(7))])).unwrap();
    assert_eq!(instance.build(&BuildOptions::default()).unwrap().rates().rate(0), 7.0);
    assert_eq!(warnings.iter().map(|warning| warning.line()).collect::<Vec<_>>(), [Some(2)]);
}

#[test]
fn labels_are_known_before_the_build() {
    assert_eq!(parse(SHOP).label_names().collect::<Vec<_>>(), ["full"]);
}
