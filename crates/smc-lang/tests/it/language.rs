use smc_expr::{Constants, Source, Value};
use smc_lang::{BuildOptions, Model, RewardSelection};

use crate::{build, instantiate, label, transitions};

#[test]
fn states_ascend_with_globals_first() {
    let chain = build(
        "ctmc module m x : [-1..1] init 1; [] x>-1 -> 2 : (x'=x-1) & (g'=!g); endmodule global g : bool;",
    )
    .unwrap();
    let states: Vec<_> = (0..3).map(|state| chain.describe(state)).collect();
    assert_eq!(states, ["(g=false, x=-1)", "(g=false, x=1)", "(g=true, x=0)"]);
    assert_eq!(transitions(&chain), ["0 [] 1 0", "1 [] 2 2", "2 [] 2 0"]);
    assert_eq!((label(&chain, "init"), label(&chain, "deadlock")), (vec![1], vec![0]));
}

#[test]
fn synchronised_rates_multiply_and_keep_their_lines() {
    let chain = build(
        "ctmc
        module a x : [0..2]; [go] x=0 -> 2 : (x'=1) + 3 : (x'=2) + 0 : (x'=7); endmodule
        module b y : bool; [go] !y -> 5 : (y'=x=0); [go] !y -> true; endmodule",
    )
    .unwrap();
    assert_eq!(
        transitions(&chain)[..4],
        ["0 [go] 2 1", "0 [go] 10 2", "0 [go] 3 3", "0 [go] 15 4"]
    );
    assert_eq!(chain.origin(0).lines, [2, 3]);
}

#[test]
fn renaming_is_simultaneous_and_reaches_into_formulas() {
    let chain = build(
        "stochastic rate r = 2; rate q = 3; formula free = idle & y=0; formula idle = x=0;
        module c = b [y=z, q=r, max=min] endmodule
        module a x : [0..1]; <> free -> max(r, 1) : (x'=1); endmodule
        module b = a [x=y, y=x, r=q] endmodule",
    )
    .unwrap();
    assert_eq!(transitions(&chain)[..3], ["0 [] 3 1", "0 [] 2 2", "0 [] 1 3"]);
}

#[test]
fn system_blocks_choose_who_moves_together() {
    let first_row = |system: &str| {
        let chain = build(&format!(
            "ctmc module a x : bool; [go] !x -> 2 : (x'=true); endmodule
            module b y : bool; [go] !y -> 3 : (y'=true); endmodule
            module c z : bool; [run] !z -> 5 : (z'=true); endmodule
            system {system} endsystem"
        ))
        .unwrap();
        let row = transitions(&chain).into_iter().filter(|line| line.starts_with("0 "));
        row.map(|line| line[2..line.rfind(' ').unwrap()].to_owned()).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(first_row("a || b || c"), "[run] 5, [go] 6");
    assert_eq!(first_row("a ||| b ||| c"), "[run] 5, [go] 3, [go] 2");
    assert_eq!(first_row("(a ||| b) |[go]| c {run<-go}"), "[go] 15, [go] 10");
    assert_eq!(first_row("a / {go} || b || c"), "[run] 5, [go] 3, [] 2");
    assert_eq!(first_row("(a || b) |[run]| c"), "[go] 6");
    assert_eq!(first_row("a ||| b || c {run<-go}"), "[go] 15, [go] 2");
    assert_eq!(first_row("a |[run]| b |[go]| c {run<-go}"), "[go] 15, [go] 10");
}

#[test]
fn init_blocks_are_solved_without_trying_every_valuation() {
    let initial = |condition: &str| {
        let text = format!(
            "ctmc module m x : [0..1000000000]; y : int; b : bool; endmodule init {condition} endinit"
        );
        build(&text).unwrap().initial().count()
    };
    assert_eq!(initial("x=5 & y=-7"), 2);
    assert_eq!(initial("x+y=5 & y>=0 & b"), 6);
    assert_eq!(initial("(x<2 & y=0) | (x=y & x<3 & !b)"), 6);
    assert_eq!(initial("x<10 & y=mod(x,3)*x & b!=(x>4)"), 10);
    assert_eq!(initial("x*x+y*y=25 & x<100 & y>-100 & y<100 & b"), 7);
}

const EARNING: &str = "ctmc const T; const size;
    module m s : [0..size]; [up] s<2 -> 4 : (s'=s+1); [] s=1 -> (s'=0); endmodule
    label \"safe\" = s=0 | mod(2,s)=1;
    rewards \"a\" true : 1; s>0 : s; [up] true : 10+s; [up] s=1 : 100; [] true : 5; endrewards
    rewards true : T; endrewards";

#[test]
fn rewards_add_up_and_are_built_on_request() {
    let model = Model::parse(&Source::new("m.sm", EARNING)).unwrap();
    assert_eq!(model.open_constants().collect::<Vec<_>>(), ["T", "size"]);
    assert!(model.shapes_chain("size") && !model.shapes_chain("other"));
    let instance =
        model.instantiate(&Constants::from([("size".to_owned(), Value::Int(2))])).unwrap();
    let with = |rewards| instance.build(&BuildOptions::default().rewards(rewards));
    let chain = with(RewardSelection::Only(vec![0])).unwrap();
    assert_eq!(label(&chain, "safe"), [0]);
    assert_eq!(chain.rewards()[0].state, Some(vec![1.0, 2.0, 3.0]));
    assert_eq!(chain.rewards()[0].transition, Some(vec![10.0, 5.0, 111.0, 0.0]));
    assert!(with(RewardSelection::None).unwrap().rewards().is_empty());
    assert!(with(RewardSelection::All).unwrap_err().to_string().contains("`T` has no value"));
}

#[test]
fn a_command_for_each_state_builds() {
    let next = |s: usize| (7 * s + 1) % 5000;
    let commands: String = (0..5000)
        .map(|s| format!("[] s={s} -> 1 : (s'={}) + 2 : (s'={});", next(s), (s + 1) % 5000))
        .collect();
    let thirds: Vec<_> = (0..5000).step_by(3).map(|s| format!("s={s}")).collect();
    let text = format!(
        "ctmc module m s : [0..4999]; {commands} endmodule label \"t\" = {};",
        thirds.join("|")
    );
    let chain = build(&text).unwrap();
    assert!(
        (0..5000).all(|s| { chain.rates().row(s).any(|transition| transition == (next(s), 1.0)) })
    );
    assert_eq!(chain.graph().transitions(), 10_000);
    assert!(label(&chain, "t").into_iter().eq((0..5000).step_by(3)));
}

#[test]
fn chains_and_errors_do_not_depend_on_the_threads() {
    let model = |rate: &str| {
        let copies: String =
            (1..8).map(|n| format!("module m{n} = m0 [x0=x{n}] endmodule ")).collect();
        let text = format!(
            "ctmc module m0 x0 : [0..1000]; [] x0<3 -> {rate} : (x0'=x0+1); [] x0=3 -> x0+x7 : (x0'=0); [] x0=3 -> true;
            endmodule {copies}"
        );
        instantiate(&text).unwrap()
    };
    let on = |threads, rate| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| model(rate).build(&BuildOptions::default()))
    };
    let (alone, together) = (on(1, "1+x1").unwrap(), on(3, "1+x1").unwrap());
    assert_eq!(alone.states(), 4_usize.pow(8));
    assert_eq!((alone.graph(), alone.valuations()), (together.graph(), together.valuations()));
    let details = |chain: &smc_core::Chain, transition| {
        (chain.rates().rate(transition), chain.origin_id(transition))
    };
    assert!((0..alone.graph().transitions()).all(|t| details(&alone, t) == details(&together, t)));
    let late_fault = "10.5-x1-x2-x3-x4";
    assert_eq!(on(1, late_fault).unwrap_err(), on(3, late_fault).unwrap_err());
}

/// Test threads have stacks of 2 MB, as rayon's do.
#[test]
fn the_deepest_expressions_build_everywhere() {
    let depth = smc_expr::MAX_NESTING - 10;
    let number = format!("{}x{}", "max(c,".repeat(depth), ")".repeat(depth));
    let truth = format!("{}x=0{}", "(x<9&(x>9|".repeat(depth / 4), "))".repeat(depth / 4));
    let text = format!(
        "ctmc const double c = 2; formula n = {number}; formula t = {truth};
        module a x : [0..1]; [] t -> n : (x'=1); endmodule module b = a [x=y] endmodule
        init t & y=0 & {}>=0 endinit label \"l\" = t; rewards t : n; endrewards",
        number.replace('c', "0")
    );
    let controlled =
        instantiate(&text).unwrap().build_controlled(&["c"], &BuildOptions::default()).unwrap();
    assert_eq!(transitions(controlled.chain())[..2], ["0 [] 2 1", "0 [] 2 2"]);
}

#[test]
fn labels_may_be_used_in_the_model() {
    let chain = build(
        r#"ctmc module m s : [0..5]; [] !"full" -> (s'=s+1); endmodule
        label "middle" = s>0 & !done; formula done = "full"; label "full" = s=3;"#,
    )
    .unwrap();
    assert_eq!((chain.states(), label(&chain, "middle")), (4, vec![1, 2]));
}

#[test]
fn renaming_does_not_reach_into_labels() {
    let chain = build(
        r#"ctmc module a x : [0..1]; [] x=0 & "first_idle" -> (x'=1); endmodule
        module b = a [x=y] endmodule label "first_idle" = x=0;"#,
    )
    .unwrap();
    assert_eq!(label(&chain, "deadlock"), [2, 3]);
}
