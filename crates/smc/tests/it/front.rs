//! What only a program can ask: typed errors, arrays, cancelling and searches of its own.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use smc::ndarray::array;
use smc::{Control, Error, Model, Outcome, Task};

const PART: &str = "ctmc const double wear = 1; module m down : bool; [fail] !down -> wear : (down'=true); endmodule";
const HALF: &str = "P<=0.5 [ F<=1 down ]";

#[test]
fn errors_have_a_kind_and_name_no_flag() {
    let (model, open) =
        (Model::parse(PART).unwrap(), Model::parse(&PART.replace(" = 1;", ";")).unwrap());
    let kind = |error: &Error| format!("{error:?}").split('(').next().unwrap().to_owned();
    let errors = [
        ("Model", open.check(HALF).run().err()),
        ("Model", Model::open("nowhere.sm").err()),
        ("Property", model.check("P=? [ F \"dwon\" ]").run().err()),
        ("Property", model.repair("S<=0.5 [ down ]").run().err()),
        ("Property", model.curve("S=? [ down ]").run().err()),
        ("Property", model.controls("S=? [ down ]; S=? [ !down ]").run().err()),
        ("Request", model.clone().constant("waer", 2).check(HALF).run().err()),
        ("Request", model.repair(HALF).control("fial").run().err()),
        ("Request", model.repair(HALF).control(Control::action("fail").min(f64::NAN)).run().err()),
        ("Request", model.check(HALF).factor("fail", -2.0).run().err()),
        ("Request", model.distribution([-1.0]).run().err()),
        ("Request", model.clone().epsilon(0.0).check(HALF).run().err()),
        ("Solve", model.check("P=? [ F<=1e30 down ]").run().unwrap().number().err()),
        ("Output", model.save("part.png").err()),
    ];
    for (expected, error) in errors {
        let error = error.unwrap();
        assert!(kind(&error) == expected && !error.to_string().contains("--"), "{error:?}");
    }
}

#[test]
fn a_matrix_may_hold_rates_or_be_a_generator() {
    let up = |model: smc::Result<Model>| {
        model?.label("up", [0])?.check(r#"S=? [ "up" ]"#).run()?.number()
    };
    for matrix in [array![[0.0, 1.0], [3.0, 0.0]], array![[-1.0, 1.0], [3.0, -3.0]]] {
        assert!((up(Model::from_matrix(&matrix)).unwrap() - 0.75).abs() < 1e-12);
    }
    for (matrix, cause) in [
        (array![[-1.0, 3.0], [1.0, -3.0]], "transpose"),
        (array![[0.0, -1.0], [3.0, 0.0]], "(0, 1) is -1"),
        (array![[0.0, 1.0], [f64::NAN, 0.0]], "(1, 0) is NaN"),
        (array![[0.0, 1.0]], "2 columns"),
    ] {
        assert!(
            up(Model::from_matrix(&matrix)).unwrap_err().to_string().contains(cause),
            "{cause}"
        );
    }
}

#[test]
fn a_repaired_model_can_be_asked_like_the_original() {
    let model = Model::parse(PART).unwrap().constant("wear", 2.0);
    for request in [
        model.repair(HALF),
        model.repair(HALF).control("wear"),
        model.repair(HALF).transitions(0.0, 1.0),
    ] {
        let value = request
            .run()
            .unwrap()
            .model()
            .check("wear * 0 + P=? [ F<=1 down ]")
            .run()
            .unwrap()
            .number()
            .unwrap();
        assert!((0.499..=0.5).contains(&value), "{value}");
    }
    let failed = model.repair(HALF).control(Control::action("fail").min(0.9)).run().unwrap();
    assert_eq!(failed.outcome, Outcome::Infeasible);
    assert!(failed.model().check(HALF).run().unwrap_err().to_string().contains("no repair"));
}

#[test]
fn a_search_is_cancelled_at_once_and_leaves_the_model_usable() {
    let (model, heard) = (Model::parse(PART).unwrap(), Arc::new(AtomicUsize::new(0)));
    let request = model.repair(HALF).control("wear").control("fail");
    let evaluations = request.run().unwrap().details().evaluations as usize;
    for last in [1, evaluations / 2, evaluations - 2] {
        heard.store(0, Ordering::Relaxed);
        let counter = Arc::clone(&heard);
        let observer = move |progress: smc::Progress| match progress.task {
            Task::Search if counter.fetch_add(1, Ordering::Relaxed) + 1 >= last => {
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        };
        assert_eq!(smc::observe(observer, || request.run()).err(), Some(Error::Cancelled));
        assert_eq!(heard.load(Ordering::Relaxed), last);
    }
    assert_eq!(request.run().unwrap().outcome, Outcome::Repaired);
}

#[test]
fn a_search_of_ones_own_is_not_believed() {
    let model = Model::parse(PART).unwrap();
    let outcome = |factors: &[f64]| {
        let request = model.repair(HALF).control("fail").search_with(|_| Ok(factors.to_vec()));
        request.run().map(|repair| repair.outcome).ok()
    };
    assert_eq!(
        [outcome(&[0.69]), outcome(&[0.7])],
        [Some(Outcome::Repaired), Some(Outcome::NotFound)]
    );
    assert_eq!([outcome(&[]), outcome(&[0.0]), outcome(&[2.0]), outcome(&[0.5, 0.5])], [None; 4]);
}

#[test]
fn only_the_rewards_that_are_asked_for_are_worked_out() {
    let rewards = r#"rewards "one" true : 1; endrewards rewards "two" true : 2; endrewards
        rewards "faulty" true : 1/0; endrewards"#;
    let model = Model::parse(&format!("{PART} {rewards}")).unwrap();
    let file = r#""a": R{"one"}=? [ C<=3 ]; "b": R{"two"}=? [ C<=3 ]; "c": R{"faulty"}=? [ C<=3 ];
        "sum": "a" + "b""#;
    let ask = |name: &str| model.check(smc::Properties::from(file).pick(name)).run()?.number();
    for (name, value) in [("a", 3.0), ("b", 6.0), ("a", 3.0), ("sum", 9.0)] {
        assert!((ask(name).unwrap() - value).abs() < 1e-8, "{name}");
    }
    assert!(ask("c").unwrap_err().to_string().contains("not finite"));
}
