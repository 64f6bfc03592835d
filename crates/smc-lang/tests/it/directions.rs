//! The proof that factors on constants only slow a chain.

use smc_core::{Enclosure, ParametricChain};
use smc_expr::Result;
use smc_lang::{BuildOptions, Controlled};

use crate::instantiate;

/// A chain with these rates, from line 3 on, in each of the states x = 0 to 3.
fn controlled(rates: &[&str], floors: &[(&str, f64)]) -> Result<Controlled> {
    let commands: String =
        rates.iter().map(|rate| format!("[] true -> {rate} : (x'=mod(x+1, 4));\n")).collect();
    let instance = instantiate(&format!(
        "ctmc const double a = 1; const double b = 1; const double c = 3.7; const double K = 0.3;
        const double e = 2.718; const double sum = c + K; const double p = c/sum; module m x : [0..3];
        {commands} [] true -> (x'=mod(x+1, 4)); endmodule"
    ))?;
    let ranges: Vec<_> = floors
        .iter()
        .map(|&(name, floor)| (name, smc_lang::Freedom::Slower(Enclosure::between(floor, 1.0))))
        .collect();
    instance.build_controlled_within(&ranges, &BuildOptions::default())
}

#[test]
fn ordinary_rates_are_proved_over_the_whole_range() {
    for (rate, divided) in [
        ("c/(c+K)", "K"),
        ("c*x/(K+x)", "K"),
        ("pow(c*x, 4)/(pow(K, 4) + pow(c*x, 4))", "K"),
        ("c/(1 + pow(K/x, 2.5))", "K"),
        ("K*K/(K*K + c*c*x)", "c"),
        ("1/(1/c + 1/K)", ""),
        ("c*K/(c+K)", ""),
        ("c*x/c + K*c", ""),
        ("1/c + x/K", "cK"),
        ("min(c*x, 5) + max(K, 0.1)", ""),
        ("K*pow(e, -c)", "c"),
        ("K*(1 - pow(e, -c*1e-6))", ""),
        ("1 - c/(c+K)", "c"),
        ("p*x", "K"),
        ("sum*(1-p)*x + c", ""),
        ("sum*(K/sum) * (c*p + c*(1-p))", ""),
        ("c*x > 5 ? 5*K : c*x*K", ""),
        ("c >= 3.7 & K > 0.1 ? 2 : 1", ""),
        ("floor(c) + ceil(10*K) + log(1+c, 2)", ""),
        ("(c+1)/(c+2) + K", ""),
        ("c*(7.4-c) + K", ""),
        ("pow(c-1, 0.5) * K", ""),
        ("pow(0.5, c*x) * K", "c"),
    ] {
        let both = controlled(&[rate], &[("c", 0.0), ("K", 0.0)]);
        let both = both.unwrap_or_else(|error| panic!("{rate}: {error}"));
        let found = both.constants().iter().filter(|c| c.is_divided()).map(|c| c.name());
        assert_eq!(found.collect::<String>(), divided, "{rate}");
    }
}

#[test]
fn a_total_rate_may_be_split_into_shares() {
    for floors in [&[("c", 0.0)][..], &[("K", 0.0)], &[("c", 0.0), ("K", 0.0)]] {
        let all = controlled(&["sum*p*x", "x*sum*(1-p)", "(sum+b)*(b/(sum+b))"], floors).unwrap();
        assert!(all.constants().iter().all(|c| !c.is_divided() && c.least_factor() == 0.0));
        assert_eq!(all.warnings(), []);
    }
}

#[test]
fn a_bump_is_found_however_narrow_unless_the_floor_is_above_it() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let at = 10_f64.powf(-0.1 - 6.0 * random.f64());
        let width = at * 10_f64.powf(-2.0 - 9.0 * random.f64());
        for bump in [
            format!("0.1 + max(0, 1 - max(a-{at:e}, {at:e}-a)/{width:e})"),
            format!("a + 2*pow(e, -pow((a-{at:e})/{width:e}, 2))"),
            format!("a>{at:e} & a<{at:e}+{width:e} ? 2 : a"),
            format!("1 + floor((a+{width:e})/{at:e}/1e9 + 1-1e-9) * (a<{at:e} ? 1 : 0)"),
        ] {
            let error = controlled(&["a", &bump], &[("a", 0.0)]).expect_err(&bump);
            assert_eq!(error.line(), Some(4), "{error}");
            assert!(controlled(&["a", &bump], &[("a", 1.2 * at)]).is_ok(), "{bump}");
        }
    }
}

#[test]
fn every_factor_above_the_least_keeps_every_rate() {
    for (rate, least) in [
        ("a*a*(x+1)", 0.0),
        ("a - 0.1*x", 0.3),
        ("pow(a-0.6, 2)", 0.6),
        ("a>0.7 & a<0.700001 ? 0 : a", 0.700_001),
        ("pow(a-0.25, 0.5)", 0.25),
        ("pow(2, -1/a)", 1.0 / 1022.0),
    ] {
        let one = controlled(&[rate], &[("a", 0.0)]).unwrap();
        let found = one.constants()[0].least_factor();
        assert!(least <= found && found <= least * (1.0 + 1e-8), "{rate}: {found}");
        let rates = ParametricChain::new(one.chain(), 0, |_, _| None).table(&[found.max(1e-100)]);
        assert!(rates.iter().all(|&rate| rate > 0.0), "{rate}");
    }
}

#[test]
fn joint_effects_and_open_questions_are_reported_with_their_line() {
    let reports = [
        ("10*max(0, 0.9-a-b)", 0.0),
        ("10*max(0, 0.9-a-b)", 0.46),
        ("min(0, a+b-0.9)", 0.0),
        ("1 + max(0, 1e-4 - pow(a-0.3, 2) - pow(b-0.4, 2))", 0.0),
        ("a<0.5 & b<0.5 ? 3 : a+b", 0.0),
        ("max(0, a+b-1)", 0.0),
        ("max(0, a+b-1)", 0.6),
        ("5 - floor(a*3/a)", 0.0),
        ("log(pow(e, a), e) - a + 1", 0.0),
    ]
    .map(|(rate, floor)| {
        let report = match controlled(&["a+b", rate], &[("a", floor), ("b", floor)]) {
            Ok(both) => both.warnings().iter().fold("accepted".into(), |s, w| format!("{s}; {w}")),
            Err(error) => error.to_string(),
        };
        format!("{rate}, from {floor}\n    {report}")
    });
    insta::assert_snapshot!(reports.join("\n"));
}
