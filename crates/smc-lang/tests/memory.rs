//! A build stays within its limit on memory. Here the allocator enforces it, so passing it aborts.

use std::alloc::System;

use cap::Cap;
use smc_expr::{Constants, Source};
use smc_lang::{BuildOptions, Model};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// The compiled commands of these models, which the limit leaves out.
const COMPILED: usize = 200_000;

fn models() -> [String; 7] {
    let walk = |side: usize, rate: &str, rest: &str| {
        format!(
            "module m x : [0..{side}] init 9; y : [0..{side}] init 9;
            [] x<{side} -> {rate} : (x'=x+1); [] x>0 -> c : (x'=x-1);
            [] y<{side} -> 1 : (y'=y+1); [] y>0 -> 1 : (y'=y-1); {rest}"
        )
    };
    let coin = |n| {
        format!(
            "module m{n} b{n} : bool; [go] !b0 -> c : (b{n}'=false) + 1 : (b{n}'=true); endmodule\n"
        )
    };
    [
        walk(400, "1", "endmodule"),
        walk(200, "1", "a : int; b : int; d : int; e : int; endmodule"),
        walk(200, "c*(1+x)/(c+y/7)", "endmodule"),
        walk(
            200,
            "1",
            &format!("endmodule {}", "rewards [] true : 1; true : x; endrewards ".repeat(6)),
        ),
        "module m x : [0..200000]; [] x>0 -> c : (x'=x-1); endmodule init true endinit".to_owned(),
        "module m x : [0..99999]; [] x<99999 -> c+x : (x'=x+1); endmodule".to_owned(),
        (0..14)
            .map(coin)
            .collect::<String>()
            .replace("!b0", "!b0&!b1&!b2&!b3&!b4&!b5&!b6&!b7&!b8&!b9&!b10&!b11"),
    ]
}

// One test, since the allocator is shared.
#[test]
fn every_limit_gives_a_chain_or_a_refusal() {
    rayon::broadcast(|_| ());
    for (text, is_controlled) in models().iter().flat_map(|text| [(text, false), (text, true)]) {
        let source = Source::new("m.sm", format!("ctmc const double c = 2; {text}"));
        let instance = Model::parse(&source).unwrap().instantiate(&Constants::new()).unwrap();
        let fits = |limit: usize| {
            let options = BuildOptions::default().max_bytes(limit);
            ALLOCATOR.set_limit(ALLOCATOR.allocated() + limit + COMPILED).unwrap();
            let outcome = match is_controlled {
                true => instance.build_controlled(&["c"], &options).map(drop),
                false => instance.build(&options).map(drop),
            };
            ALLOCATOR.set_limit(usize::MAX).unwrap();
            outcome
                .map_err(|error| assert!(error.message().contains("MB of memory"), "{error}"))
                .is_ok()
        };
        // The least limit that is accepted is the likeliest to be passed.
        let (mut refused, mut accepted) = (500_000_usize, 200_000_000);
        assert!(!fits(refused) && fits(accepted), "{text}");
        while accepted - refused > refused / 20 {
            let limit = (refused * accepted).isqrt();
            *(if fits(limit) { &mut accepted } else { &mut refused }) = limit;
        }
    }
}
