//! Models that are too large, and builds that are stopped.

use std::ops::ControlFlow;
use std::sync::Arc;

use smc_core::progress::{self, Cancelled, Progress};
use smc_lang::BuildOptions;

use crate::instantiate;

/// The size of the chain or the reason why there is none. Fails past a million states.
fn outcome(body: &str, max_states: usize) -> Result<String, Cancelled> {
    let instance = instantiate(&format!("ctmc module m {body} endmodule")).unwrap();
    let observer = |progress: Progress| match progress.done {
        ..1_000_000 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    progress::observe(Arc::new(observer), || {
        let built = instance.build(&BuildOptions::default().max_states(max_states));
        built.map_or_else(|error| error.to_string(), |chain| format!("{} states", chain.states()))
    })
}

#[test]
fn the_note_names_the_variable_that_grows() {
    for (body, note) in [
        (
            "lamp : int init 1; n : int init 0; [] true -> (lamp'=1-lamp); [] true -> (n'=n+1);",
            "`n` has no bounds and has reached 100,",
        ),
        (
            "big : int init 9999; n : int init 0; [] true -> (n'=n-2);",
            "`n` has no bounds and has reached -400,",
        ),
        (
            "late : int init 0; n : [0..5000]; [] n<5000 -> (n'=n+1)&(late'=n>180 ? 1 : 0);",
            "`n` has reached 200 and is still",
        ),
    ] {
        let message = outcome(body, 200).unwrap();
        assert!(message.contains(note), "{message}");
    }
}

#[test]
fn moves_that_repeat_for_ever_are_refused_early() {
    for body in [
        "n : int init 0; [] true -> (n'=n+1); [] n>0 -> 2*n : (n'=n-1);",
        "n : [0..1000000000]; p : bool; [] !p -> (p'=true); [] p & n<1000000000 -> 1/(n+1) : (n'=n+3)&(p'=false);",
        "k : [0..300]; n : int init 0; [] k<300 -> (k'=k+1); [] true -> pow(2.0, -k) : (n'=n-1);",
    ] {
        let message = outcome(body, BuildOptions::DEFAULT_MAX_STATES).unwrap();
        assert!(message.contains("more than 50000000 states; `n` "), "{message}");
    }
}

#[test]
fn moves_that_stop_repeating_are_not_refused() {
    for command in [
        "[] n<99999 -> (n'=n+1);",
        "[] true -> max(0, 99999-n) : (n'=n+1);",
        "[] true -> (n'=min(n+1, 99999));",
        "[] k=0 -> (n'=n+1)&(k'=n<99998 ? 0 : 1);",
        "[] k=0 -> (k'=1)&(n'=n+1); [] k=1 & n!=99999 -> (k'=0)&(n'=n+1);",
        "[] mod(n, 100000)!=99999 -> (n'=n+1);",
    ] {
        let built = outcome(&format!("n : int init 0; k : [0..1]; {command}"), 100_000);
        assert_eq!(built.unwrap(), "100000 states", "{command}");
    }
}

#[test]
fn an_observer_stops_a_build_on_one_thread_or_many() {
    for body in [
        "n : [0..9000000]; [] n<9000000 -> (n'=n+1);",
        "n : [0..9000000]; [] n<4000000 -> 1 : (n'=2*n) + 1 : (n'=2*n+1);",
    ] {
        assert_eq!(outcome(body, 50_000_000), Err(Cancelled));
    }
}
