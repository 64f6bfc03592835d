//! Answers on demand, held to those of the whole chain and to closed forms.

use proptest::prelude::*;
use smc::layers::csl::{Answer, Outcome};
use smc::{Control, Explore, Model};

use crate::problems::holds_for;

/// Reactions among two counts and a switch, cut at `size`. Each is its change and its rate.
#[derive(Debug, Clone)]
struct Network {
    size: i32,
    reactions: Vec<([i32; 3], f64, usize)>,
    has_several_starts: bool,
}

const LAWS: [&str; 5] = ["1", "x", "y", "x*y/8", "1/(1+x*x)"];

const CONDITIONS: [&str; 8] =
    ["true", "x<9", "x+y>=12", "y=0", "on & x>y", "\"high\"", "\"deadlock\"", "!\"init\""];

fn networks() -> impl Strategy<Value = Network> {
    let reaction =
        ([-2..3, -1..2, 0..2], (-8..8).prop_map(|power| 1.5_f64.powi(power)), 0..LAWS.len());
    (8..30, prop::collection::vec(reaction, 2..7), prop::bool::weighted(0.15)).prop_map(
        |(size, reactions, has_several_starts)| Network { size, reactions, has_several_starts },
    )
}

impl Network {
    fn model(&self, explore: Explore) -> Model {
        let size = self.size;
        let command = |(index, ([x, y, flips], rate, law)): (usize, &([i32; 3], f64, usize))| {
            let on = if *flips == 1 { "!on" } else { "on" };
            format!(
                "[r{index}] x+{x}>=0 & x+{x}<={size} & y+{y}>=0 & y+{y}<={size} -> {rate}*{} : \
                 (x'=x+{x}) & (y'=y+{y}) & (on'={on});\n",
                LAWS[*law]
            )
        };
        let text = format!(
            "ctmc module m x : [0..{size}]; y : [0..{size}]; on : bool;\n{} endmodule
             init x=3 & y=2 & {} endinit label \"high\" = x>=7;
             rewards true : x; on : 0.5; [r0] y>1 : 2; endrewards",
            self.reactions.iter().enumerate().map(command).collect::<String>(),
            if self.has_several_starts { "true" } else { "!on" },
        );
        Model::parse(&text).unwrap().explore(explore)
    }
}

/// What stands between `P=? [` or `R=? [` and `]`, after that letter.
fn questions() -> impl Strategy<Value = (char, String)> {
    let condition = || prop::sample::select(&CONDITIONS[..]);
    let time = prop::sample::select(&[0.0, 0.01, 0.5, 3.0, 20.0][..]);
    (0..14, condition(), condition(), time).prop_map(|(form, a, b, t)| match form {
        0 | 1 => ('P', format!("{a} U<={t} {b}")),
        2 => ('P', format!("{a} U[{t},{}] {b}", t + 1.0)),
        3 => ('P', format!("F={t} {b}")),
        4 => ('P', format!("G<={t} {a}")),
        5 => ('P', format!("G[1,{}] {a}", t + 1.0)),
        6 => ('P', format!("{a} U {b}")),
        7 => ('P', format!("{a} U>={t} {b}")),
        8 => ('P', format!("{a} W<={t} {b}")),
        9 => ('P', format!("{a} R {b}")),
        10 => ('P', format!("X {b}")),
        11 => ('R', format!("C<={t}")),
        12 => ('R', format!("I={t}")),
        _ => ('R', format!("F {b}")),
    })
}

fn answer(model: &Model, property: &str) -> smc::Result<Answer> {
    model.check(property).run()?.results.remove(0).answer
}

fn ends(answer: &Answer) -> [f64; 2] {
    match answer.outcome {
        Outcome::Number(value) => [value; 2],
        Outcome::Range { min, max } => [min, max],
        Outcome::Truth(_) => panic!("this is no number"),
    }
}

/// Whether the two answers can both be true.
fn agree(part: &Answer, whole: &Answer) -> bool {
    ends(part).into_iter().zip(ends(whole)).all(|(ours, right)| {
        let is_near = ours == right || (ours - right).abs() <= part.error + whole.error;
        is_near && (!part.is_from_below || ours <= right + whole.error)
    })
}

#[test]
fn values_lie_within_their_bounds_at_any_accuracy() {
    let epsilons = prop::sample::select(&[0.3, 1e-3, 1e-9][..]);
    holds_for(
        (networks(), prop::collection::vec(questions(), 6), epsilons),
        |(network, questions, epsilon)| {
            let (whole, part) =
                (network.model(Explore::All), network.model(Explore::OnDemand).epsilon(epsilon));
            for (letter, path) in questions {
                let property = format!("{letter}=? [ {path} ]");
                let (right, ours) = (answer(&whole, &property)?, answer(&part, &property)?);
                // A reward before a goal may be proved from below only.
                let is_open = letter == 'R' && path.starts_with('F');
                prop_assert!(agree(&ours, &right), "{property}: {ours:?} {right:?}");
                let allowed = epsilon * ends(&ours)[1].max(1.0);
                prop_assert!(
                    is_open || ours.error <= allowed.max(4.0 * right.error),
                    "{property}: {ours:?}"
                );
            }
            Ok(())
        },
    );
}

#[test]
fn a_limit_widens_the_bound_and_never_breaks_it() {
    holds_for((networks(), questions(), 3..9), |(network, (letter, path), power)| {
        let property = format!("{letter}=? [ {path} ]");
        let right = answer(&network.model(Explore::All), &property)?;
        let starved = network.model(Explore::OnDemand).max_work(3.0 * 10_f64.powi(power));
        let crowded = network.model(Explore::OnDemand).max_states(1 << power);
        for (model, most) in [(starved, usize::MAX), (crowded, 1 << power)] {
            let Ok(mut check) = model.check(property.as_str()).run() else { continue };
            prop_assert!(check.run.states <= most);
            if let Ok(ours) = check.results.remove(0).answer {
                prop_assert!(agree(&ours, &right), "{property}: {ours:?} {right:?}");
                prop_assert!(
                    ours.error <= 1e-9 * ends(&ours)[1].max(1.0) || !ours.warnings.is_empty()
                );
            }
        }
        Ok(())
    });
}

#[test]
fn verdicts_are_those_of_the_whole_chain() {
    let bounds = prop::sample::select(&[">0", ">=1", "<=1e-12", "<0.3", ">=0.9", ">0.999999"][..]);
    holds_for(
        (networks(), prop::collection::vec((questions(), bounds), 6)),
        |(network, questions)| {
            let (whole, part) = (network.model(Explore::All), network.model(Explore::OnDemand));
            for ((letter, path), bound) in questions
                .into_iter()
                .filter(|((letter, path), _)| *letter == 'P' || !path.starts_with('F'))
            {
                let property = format!("{letter}{bound} [ {path} ]");
                let (right, ours) = (answer(&whole, &property)?, answer(&part, &property)?);
                prop_assert!(
                    ours.outcome == right.outcome || !right.warnings.is_empty(),
                    "{property}"
                );
            }
            Ok(())
        },
    );
}

#[test]
fn distributions_lie_within_their_bound() {
    holds_for((networks(), prop::sample::select(&[1e-2, 1e-9][..])), |(network, epsilon)| {
        let [whole, part] =
            [network.model(Explore::All), network.model(Explore::OnDemand).epsilon(epsilon)]
                .map(|model| model.distribution([0.0, 0.3, 4.0]).of("y").of("on").run().unwrap());
        let names = part.names();
        for (right, ours) in whole.probabilities.rows().into_iter().zip(part.probabilities.rows()) {
            let ours = |name| {
                names.iter().position(|known| *known == name).map_or(0.0, |column| ours[column])
            };
            let apart: f64 = whole
                .names()
                .into_iter()
                .zip(right)
                .map(|(name, right)| (ours(name) - right).abs())
                .sum();
            prop_assert!(
                apart <= part.error + whole.error && part.error <= epsilon,
                "{apart} {}",
                part.error
            );
        }
        Ok(())
    });
}

#[test]
fn a_repair_on_demand_holds_on_the_whole_chain() {
    holds_for((networks(), 0.3..0.9, any::<bool>()), |(network, share, is_upper): (_, f64, _)| {
        let (whole, part) = (network.model(Explore::All), network.model(Explore::OnDemand));
        let value = ends(&answer(&whole, "P=? [ F<=2 \"high\" ]")?)[1];
        let bound = if is_upper {
            format!("<={}", share * value)
        } else {
            format!(">={}", value.powf(share))
        };
        let requirement = format!("P{bound} [ F<=2 \"high\" ]");
        let [right, ours] = [&whole, &part].map(|model| {
            model
                .repair(requirement.as_str())
                .control(Control::action("r0").min(0.01).max(10.0))
                .run()
        });
        if let (Ok(right), Ok(ours), true) = (right, ours, (1e-6..0.999).contains(&value)) {
            prop_assert_eq!(ours.is_success(), right.is_success(), "{}\n{}", ours, right);
            let repaired = ours.model().clone().explore(Explore::All);
            prop_assert!(
                !ours.initial_satisfied || repaired.check(requirement.as_str()).run()?.holds()?
            );
            prop_assert!(
                !ours.is_success() || (ours.factors["r0"] / right.factors["r0"] - 1.0).abs() < 1e-4
            );
        }
        Ok(())
    });
}

/// Arrivals at the rate 50, each with a server of its own, and a switch that flips at the rate `flip`.
fn exchange(flip: f64) -> Model {
    let text = "ctmc const double flip; module m on : bool; n : int init 0;
        [] true -> flip : (on'=!on); [] true -> 50 : (n'=n+1); [] n>0 -> n : (n'=n-1); endmodule
        rewards true : n; endrewards";
    Model::parse(text).unwrap().constant("flip", flip)
}

/// The probability that a Poisson count with this mean is at least `least`.
fn poisson_tail(mean: f64, least: u32) -> f64 {
    let terms = (1..400).scan((-mean).exp(), |term, count| {
        *term *= mean / f64::from(count);
        Some((count, *term))
    });
    terms.filter(|&(count, _)| count >= least).map(|(_, term)| term).sum()
}

#[test]
fn rare_and_stiff_values_match_the_poisson_law() {
    let mean = 50.0 * -f64::exp_m1(-3.0);
    for (flip, least) in [(0.0, 50), (0.0, 130), (1e5, 50)] {
        let ours = answer(&exchange(flip), &format!("P=? [ F=3 n>={least} ]")).unwrap();
        let right = poisson_tail(mean, least);
        assert!((ends(&ours)[0] - right).abs() <= ours.error + 1e-13 * right, "{ours:?} {right}");
        assert!(ours.error <= (5e-7 * right).min(1e-9) && ours.warnings.is_empty(), "{ours:?}");
        assert_eq!(ours.effort.methods == ["adaptive uniformisation"], flip == 0.0, "{ours:?}");
    }
    let ours = answer(&exchange(0.0), "R=? [ I=3 ]").unwrap();
    assert!(
        ours.is_from_below
            && ours.error.is_infinite()
            && (0.0..1e-7).contains(&(mean - ends(&ours)[0]))
    );
}

#[test]
fn a_stiff_verdict_is_refined_until_it_is_certain() {
    let right = poisson_tail(50.0 * -f64::exp_m1(-3.0), 50);
    for (share, holds) in [(1.0 - 1e-6, true), (1.0 + 1e-6, false)] {
        let ours = answer(&exchange(1e5), &format!("P>={} [ F=3 n>=50 ]", share * right)).unwrap();
        assert!(ours.outcome == Outcome::Truth(holds) && ours.warnings.is_empty(), "{ours:?}");
    }
}

#[test]
fn a_very_long_time_bounds_what_escapes_without_a_second_pass() {
    // The switch changes nothing, so the model without it gives the truth.
    for property in ["P=? [ F<=40 n>=70 ]", "P=? [ G<=40 n<70 | on & n<70 ]", "P=? [ F<=40 n<0 ]"] {
        let [ours, right] = [3e4, 0.0].map(|flip| answer(&exchange(flip), property).unwrap());
        assert!(agree(&ours, &right) && ours.error < 1e-8, "{property}: {ours:?} {right:?}");
    }
}

#[test]
fn a_window_forgets_what_the_probability_has_left() {
    let counter =
        Model::parse("ctmc module m n : int init 0; [] true -> 1 : (n'=n+1); endmodule").unwrap();
    let check = counter.max_states(4000).check("P=? [ F=10000 n>10000 ]").run().unwrap();
    // By Ramanujan's formula for the median of a Poisson count.
    let right =
        0.5 - (2.0 / 3.0 - 4.0 / 135e4) / (std::f64::consts::TAU * 1e4).sqrt() * (1.0 - 1.0 / 12e4);
    assert!(
        (check.number().unwrap() - right).abs() <= 1e-9 && check.warnings.is_empty(),
        "{check}"
    );
}

#[test]
fn an_explosion_is_counted_as_lost() {
    let births =
        Model::parse("ctmc module m x : int init 1; [] true -> 1.0*x*x : (x'=x+1); endmodule")
            .unwrap();
    let ours = answer(&births.max_work(1e9), "P=? [ F=1 x=1 ]").unwrap();
    // It has exploded by then with the probability 1 + 2 Σ (−1)ⁿ exp(−n²) = 0.3006.
    assert!(
        (ends(&ours)[0] - f64::exp(-1.0)).abs() < 1e-8 && (0.3006..0.35).contains(&ours.error),
        "{ours:?}"
    );
    assert!(!ours.warnings.is_empty());
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let text = "ctmc module m a : int init 0; b : int init 0; c : int init 0; d : int init 0;
        [] true -> 3 : (a'=a+1) + 2 : (b'=b+1) + 2 : (c'=c+1) + 1 : (d'=d+1);
        [] a>0 -> a : (a'=a-1) & (b'=b+1); [] b>0 -> b : (b'=b-1); [] c>0 -> 1 : (c'=c-1); endmodule";
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let check =
            pool.install(|| Model::parse(text)?.check("P=? [ F=3 a+b>c+d ]").run()).unwrap();
        (check.number().unwrap(), check.run.states)
    });
    assert!(one == three && one.1 > 50_000, "{one:?} {three:?}");
}
