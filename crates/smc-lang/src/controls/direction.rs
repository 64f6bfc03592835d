//! Proves that multiplying or dividing constants by their factors only slows the chain.
//!
//! Here each constant has a multiplier, which is its factor or one over that.

use smc_core::progress::{self, Task};
use smc_core::{Claim, Doubt, Enclosure, RateFunction};
use smc_expr::{Diagnostic, Result, Span, Term};

use super::ControlledConstant;
use super::functions::{Room, Translator};
use crate::Instance;
use crate::build::Key;

/// A relative change of a rate below this is rounding, as in `c * x / c`.
const NOISE: f64 = 1e-12;
/// A rate that cancels digits, as `1 - pow(e, -c)` does, is allowed its rounding up to this share.
const MOST_NOISE: f64 = 1e-6;
/// At smaller factors a rate may underflow, as `c * c` must, without bounding the factor.
const TINY_FACTOR: f64 = 1e-16;
/// Halvings to find the least factor, which then has nine right digits.
const HALVINGS: usize = 40;
/// The cuts of boxes that a claim about one rate may take, and how many more each further rate allows.
const CUTS: usize = 20_000;
const CUTS_PER_RATE: usize = 100;
/// Claims and cuts between two reports of progress.
const REPORT_EVERY: usize = 1 << 12;

/// Every rate that a constant moves, as a function of the multipliers.
pub(super) struct Probe<'a> {
    instance: &'a Instance,
    keys: &'a [Key<'a>],
    controlled: &'a [Option<Term>],
    rates: Vec<Rate>,
    constants: usize,
}

struct Rate {
    kind: usize,
    function: RateFunction,
    original: f64,
    /// How far it may move from the original by rounding alone.
    noise: f64,
}

/// A rate that may rise, or leave 0.
struct Fault<'a> {
    rate: &'a Rate,
    doubt: Doubt,
}

impl<'a> Probe<'a> {
    pub(super) fn new(
        instance: &'a Instance,
        keys: &'a [Key<'a>],
        controlled: &'a [Option<Term>],
        constants: usize,
        room: Room<'_>,
    ) -> Result<Self> {
        let mut translator = Translator::new(constants);
        translator.push_all(instance, keys, controlled, room)?;
        let functions = translator.finish();
        let originals = functions.rates(&vec![1.0; constants]);
        let mut bytes = size_of_val(keys) + functions.bytes();
        let rates = functions.distinct().map(|(kind, function)| {
            // It is also in lists that grow.
            bytes += function.bytes() + 3 * size_of::<Rate>();
            room(bytes)?;
            let original = originals[kind];
            let rounding = function.original().radius(original).min(MOST_NOISE * original);
            Ok(Rate { kind, function, original, noise: NOISE * original + rounding })
        });
        Ok(Self { instance, keys, controlled, rates: rates.collect::<Result<_>>()?, constants })
    }

    /// Settles the direction of constant number `index`. Fails if neither way only slows the chain.
    pub(super) fn orient(
        &self,
        index: usize,
        mut constant: ControlledConstant,
    ) -> Result<ControlledConstant> {
        let rates: Vec<_> =
            self.rates.iter().filter(|rate| rate.function.factors().contains(&index)).collect();
        let mut faults = Vec::new();
        for is_divided in [false, true] {
            let alone = |low, high| {
                let mut ranges = vec![Enclosure::ONE; self.constants];
                ranges[index] = multipliers(low, high, is_divided);
                ranges
            };
            let proof = least_factor(&rates, constant.range.low(), alone).and_then(|least| {
                none_rises(&rates, &alone(least, constant.range.high())).map(|()| least)
            });
            match (proof, falling(&rates, &alone(0.0, 1.0))) {
                (Ok(least), Some(_)) => {
                    (constant.is_divided, constant.least_factor) = (is_divided, least);
                    return Ok(constant);
                }
                (Ok(_), None) => {}
                (Err(fault), falls) => faults.push((fault, falls, is_divided)),
            }
        }
        // The fault that matters is on the way that lowers some rate.
        faults.retain(|(fault, falls, _)| {
            falls.is_some() || fault.rate.original == 0.0 || fault.doubt == Doubt::Undecided
        });
        faults.sort_by_key(|(fault, falls, _)| (falls.is_none(), fault.rate.original == 0.0));
        let refusal = |span, reason| {
            Diagnostic::at(span, format!("`{}` cannot be a control: {reason}", constant.name))
        };
        let Some((Fault { rate, doubt }, falls, is_divided)) = faults.first() else {
            let reason = "no change of it lowers the rate of any transition";
            return Err(refusal(constant.name.span(), reason));
        };
        let place = self.place(rate, &constant);
        let Doubt::Refuted(point) = doubt else {
            return Err(refusal(place, UNPROVED).with_help(WAY_OUT));
        };
        let position = rate.function.factors().iter().position(|&factor| factor == index);
        let factor = shown(position.map_or(1.0, |position| point[position]), *is_divided);
        let error = match falls {
            Some(falls) if rate.original > 0.0 => refusal(place, "it moves rates both ways")
                .with_note(format!(
                    "a change that lowers the rate at {} raises this one",
                    self.place(falls, &constant)
                )),
            _ => {
                refusal(place, "this rate is 0 only at its present value, so it shapes the states")
            }
        };
        Err(error.with_note(format!("that happens at the factor {factor}")).with_help(WAY_OUT))
    }

    /// Proves that all `constants`, each oriented, only slow the chain when they move together.
    ///
    /// Returns a warning for each place whose rate they may take to 0.
    pub(super) fn together(&self, constants: &[ControlledConstant]) -> Result<Vec<Diagnostic>> {
        let ranges: Vec<_> = constants
            .iter()
            .map(|c| multipliers(c.least_factor, c.range.high(), c.is_divided))
            .collect();
        let rates: Vec<_> =
            self.rates.iter().filter(|rate| rate.function.factors().len() > 1).collect();
        let users = |rate: &Rate| -> Vec<_> {
            rate.function.factors().iter().map(|&index| &constants[index]).collect()
        };
        let names = |rate| {
            let names: Vec<_> = users(rate).iter().map(|c| format!("`{}`", c.name)).collect();
            names.join(" and ")
        };
        let report = |rate, doubt: &Doubt, message: String| {
            let report = Diagnostic::at(self.place(rate, users(rate)[0]), message);
            let Doubt::Refuted(point) = doubt else { return report };
            let factor = |(c, &multiplier): (&ControlledConstant, _)| {
                format!("{}={}", c.name, shown(multiplier, c.is_divided))
            };
            let factors: Vec<_> = users(rate).into_iter().zip(point).map(factor).collect();
            report.with_note(format!("that happens at the factors {}", factors.join(", ")))
        };
        if let Err(Fault { rate, doubt }) = none_rises(&rates, &ranges) {
            let reason = match doubt {
                Doubt::Refuted(_) if rate.original == 0.0 => "they move this rate away from 0",
                Doubt::Refuted(_) => "they raise this rate",
                _ => UNPROVED,
            };
            let message = format!("{} cannot be controls together: {reason}", names(rate));
            return Err(report(rate, &doubt, message).with_help(WAY_OUT));
        }
        let (mut prover, mut warned, mut warnings) = (Prover::new(&rates), Vec::new(), Vec::new());
        for rate in rates.into_iter().filter(|rate| rate.original > 0.0) {
            let updates = self.keys[rate.kind].updates;
            if !warned.contains(&updates)
                && let Err(doubt) = prover.prove(rate, Claim::Positive, &ranges)
            {
                warned.push(updates);
                let message = format!("{} together may take this rate to 0", names(rate));
                let help = "factors that remove a transition are no repair; floors keep them out";
                warnings.push(report(rate, &doubt, message).with_help(help).into_warning());
            }
        }
        Ok(warnings)
    }

    /// Where `rate` uses `constant`.
    fn place(&self, rate: &Rate, constant: &'a ControlledConstant) -> &'a Span {
        let program = &*self.instance.program;
        let updates = self.keys[rate.kind].updates.iter().map(|&update| update as usize);
        let rates = updates
            .filter(|&update| self.controlled[update].is_some())
            .filter_map(|update| program.updates[update].rate.as_ref());
        program.names_used(rates).get(constant.name()).copied().unwrap_or(constant.name.span())
    }
}

const UNPROVED: &str = "no proof was found that this rate only falls, nor a factor that raises it";
const WAY_OUT: &str = "narrow the factor's range with a floor, or control an action instead";

/// Proves claims about some rates, with a limit on the work for each and for all.
struct Prover {
    cuts_left: usize,
    work: usize,
}

impl Prover {
    fn new(rates: &[&Rate]) -> Self {
        Self { cuts_left: CUTS + CUTS_PER_RATE * rates.len(), work: 0 }
    }

    fn prove(&mut self, rate: &Rate, claim: Claim, ranges: &[Enclosure]) -> Result<(), Doubt> {
        let allowed = self.cuts_left.min(CUTS);
        let mut left = allowed;
        let proof = rate.function.prove(claim, ranges, &mut left);
        self.cuts_left -= allowed - left;
        let before = self.work / REPORT_EVERY;
        self.work += 1 + allowed - left;
        if self.work / REPORT_EVERY > before {
            progress::report(Task::Bound, self.work as u64, None);
        }
        proof
    }
}

/// The multipliers for the factors from `low` to `high`.
fn multipliers(low: f64, high: f64, is_divided: bool) -> Enclosure {
    let factors = Enclosure::between(low, high).max(Enclosure::point(f64::MIN_POSITIVE));
    if is_divided { Enclosure::ONE / factors } else { factors }
}

/// The factor of a multiplier, to six digits.
fn shown(multiplier: f64, is_divided: bool) -> String {
    let factor = if is_divided { multiplier.recip() } else { multiplier };
    format!("{:?}", format!("{factor:.5e}").parse().unwrap_or(factor))
}

fn none_rises<'a>(rates: &[&'a Rate], ranges: &[Enclosure]) -> Result<(), Fault<'a>> {
    let mut prover = Prover::new(rates);
    rates.iter().try_for_each(|&rate| {
        let mut prove = |claim| prover.prove(rate, claim, ranges);
        prove(Claim::AtMost(rate.original + rate.noise))
            .and_then(|()| if rate.original == 0.0 { prove(Claim::AtLeast(0.0)) } else { Ok(()) })
            .map_err(|doubt| Fault { rate, doubt })
    })
}

/// A rate that falls somewhere in `ranges`.
fn falling<'a>(rates: &[&'a Rate], ranges: &[Enclosure]) -> Option<&'a Rate> {
    let mut prover = Prover::new(rates);
    rates.iter().copied().filter(|rate| rate.original > 0.0).find(|rate| {
        let stays = Claim::AtLeast(rate.original - rate.noise);
        matches!(prover.prove(rate, stays, ranges), Err(Doubt::Refuted(_)))
    })
}

/// The least factor, from `floor` up, above which no rate runs out. `ranges` makes a box of two factors.
fn least_factor<'a>(
    rates: &[&'a Rate],
    floor: f64,
    ranges: impl Fn(f64, f64) -> Vec<Enclosure>,
) -> Result<f64, Fault<'a>> {
    let (mut least, mut prover) = (floor, Prover::new(rates));
    for &rate in rates.iter().filter(|rate| rate.original > 0.0) {
        let mut remains = |low: f64, high: f64| {
            let mut prove = |claim, from: f64| match from <= high {
                true => prover.prove(rate, claim, &ranges(from, high)),
                false => Ok(()),
            };
            let is_a_double = Claim::AtLeast(f64::MIN_POSITIVE.min(rate.original / 2.0));
            match prove(Claim::Positive, low)
                .and_then(|()| prove(is_a_double, low.max(TINY_FACTOR)))
            {
                // A floor that no rate calls for would make a search's "impossible" false.
                Err(Doubt::Undecided) => Err(Fault { rate, doubt: Doubt::Undecided }),
                proof => Ok(proof.is_ok()),
            }
        };
        if !remains(least, 1.0)? {
            let mut unsound = least.max(f64::MIN_POSITIVE);
            least = 1.0;
            for _ in 0..HALVINGS {
                let middle = unsound.sqrt() * least.sqrt();
                *(if remains(middle, least)? { &mut least } else { &mut unsound }) = middle;
            }
        }
    }
    Ok(least)
}
