//! Proves which way constants move the rates, and how far they can before a rate runs out.
//!
//! Here each constant has a multiplier, which is its factor or one over that.

use smc_core::decimal::rounded;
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
/// A constant that may move rates both ways is divided only if that slows the chain down to here.
const NEAR_ONE: f64 = 0.999;
/// Halvings to find the farthest factor, which then has nine right digits.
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

    /// Settles the direction and the range of constant number `index`.
    pub(super) fn orient(
        &self,
        index: usize,
        constant: ControlledConstant,
    ) -> Result<ControlledConstant> {
        let rates: Vec<_> =
            self.rates.iter().filter(|rate| rate.function.factors().contains(&index)).collect();
        let range = constant.freedom.range();
        if !constant.freedom.may_raise() || rates.is_empty() {
            let (is_divided, least_factor) = self.slowing(&rates, index, &constant, range)?;
            return Ok(ControlledConstant { is_divided, least_factor, ..constant });
        }
        // A factor means what it would if it could only slow the chain.
        let floors = [range.low(), NEAR_ONE].into_iter().filter(|&floor| floor < 1.0);
        let mut slowing = floors.filter_map(|floor| {
            self.slowing(&rates, index, &constant, Enclosure::between(floor, 1.0)).ok()
        });
        let is_divided = !constant.freedom.is_uncertain()
            && slowing.next().is_some_and(|(is_divided, _)| is_divided);
        let alone = |low, high| self.alone(index, multipliers(low, high, is_divided));
        let ends = || {
            none_appears(&rates, &alone(range.low(), range.high()))?;
            let least = farthest_factor(&rates, range.low().min(1.0), alone)?;
            Ok((least, farthest_factor(&rates, range.high().max(1.0), alone)?))
        };
        let (least_factor, greatest_factor) =
            ends().map_err(|fault| self.refusal(index, &constant, &fault, None, is_divided))?;
        Ok(ControlledConstant { is_divided, least_factor, greatest_factor, ..constant })
    }

    /// The box in which only multiplier number `index` moves.
    fn alone(&self, index: usize, multipliers: Enclosure) -> Vec<Enclosure> {
        let mut ranges = vec![Enclosure::ONE; self.constants];
        ranges[index] = multipliers;
        ranges
    }

    /// Whether the factors in `range` must divide the constant to slow the chain, and the least of
    /// them. Fails if neither way only slows it.
    fn slowing(
        &self,
        rates: &[&Rate],
        index: usize,
        constant: &ControlledConstant,
        range: Enclosure,
    ) -> Result<(bool, f64)> {
        let mut faults = Vec::new();
        for is_divided in [false, true] {
            let alone = |low, high| self.alone(index, multipliers(low, high, is_divided));
            let proof = farthest_factor(rates, range.low(), alone)
                .and_then(|least| none_rises(rates, &alone(least, range.high())).map(|()| least));
            match (proof, falling(rates, &alone(0.0, 1.0))) {
                (Ok(least), Some(_)) => return Ok((is_divided, least)),
                (Ok(_), None) => {}
                (Err(fault), falls) => faults.push((fault, falls, is_divided)),
            }
        }
        // The fault that matters is on the way that lowers some rate.
        faults.retain(|(fault, falls, _)| {
            falls.is_some() || fault.rate.original == 0.0 || fault.doubt == Doubt::Undecided
        });
        faults.sort_by_key(|(fault, falls, _)| (falls.is_none(), fault.rate.original == 0.0));
        Err(match faults.first() {
            Some((fault, falls, is_divided)) => {
                self.refusal(index, constant, fault, *falls, *is_divided)
            }
            None => {
                let reason = "no change of it lowers the rate of any transition";
                no_control(constant, constant.name.span(), reason)
            }
        })
    }

    /// Why constant number `index` is no control. `falls` is a rate that the same change lowers.
    fn refusal(
        &self,
        index: usize,
        constant: &ControlledConstant,
        Fault { rate, doubt }: &Fault<'_>,
        falls: Option<&Rate>,
        is_divided: bool,
    ) -> Diagnostic {
        let refusal = |reason| no_control(constant, self.place(rate, constant), reason);
        let Doubt::Refuted(point) = doubt else {
            return refusal(if constant.freedom.may_raise() { UNSIGNED } else { UNPROVED })
                .with_help(WAY_OUT);
        };
        let position = rate.function.factors().iter().position(|&factor| factor == index);
        let factor = shown(position.map_or(1.0, |position| point[position]), is_divided);
        let place = format!("that happens at the factor {factor}");
        match falls {
            Some(falls) if rate.original > 0.0 => refusal("it moves rates both ways")
                .with_note(format!(
                    "a change that lowers the rate at {} raises this one",
                    self.place(falls, constant)
                ))
                .with_note(place)
                .with_help("give its factor a `max` to allow that, or control an action instead"),
            _ => refusal("this rate is 0 only at its present value, so it shapes the states")
                .with_note(place)
                .with_help(WAY_OUT),
        }
    }

    /// Proves that the `constants`, each oriented, create no transition when they move together,
    /// and that those which may only slow the chain do so.
    ///
    /// Returns a warning for each place whose rate they may take to 0.
    pub(super) fn together(&self, constants: &[ControlledConstant]) -> Result<Vec<Diagnostic>> {
        let range = |c: &ControlledConstant| {
            let asked = c.freedom.range();
            let (low, high) =
                (asked.low().max(c.least_factor), asked.high().min(c.greatest_factor));
            multipliers(low, high, c.is_divided)
        };
        let ranges: Vec<_> = constants.iter().map(range).collect();
        let slowing = |c: &ControlledConstant| {
            if c.freedom.may_raise() { Enclosure::ONE } else { range(c) }
        };
        let rates: Vec<_> =
            self.rates.iter().filter(|rate| rate.function.factors().len() > 1).collect();
        let proof = none_rises(&rates, &constants.iter().map(slowing).collect::<Vec<_>>());
        if let Err(Fault { rate, doubt }) = proof.and_then(|()| none_appears(&rates, &ranges)) {
            let reason = match doubt {
                Doubt::Refuted(_) if rate.original == 0.0 => "they move this rate away from 0",
                Doubt::Refuted(_) => "they raise this rate",
                _ => UNPROVED,
            };
            let reason = format!("cannot be controls together: {reason}");
            return Err(self.report(constants, rate, &doubt, &reason).with_help(WAY_OUT));
        }
        let (mut prover, mut warned, mut warnings) = (Prover::new(&rates), Vec::new(), Vec::new());
        for rate in rates.into_iter().filter(|rate| rate.original > 0.0) {
            let updates = self.keys[rate.kind].updates;
            if !warned.contains(&updates)
                && let Err(doubt) = prover.prove(rate, Claim::Positive, &ranges)
            {
                warned.push(updates);
                let warning =
                    self.report(constants, rate, &doubt, "together may take this rate to 0");
                let help = "factors that remove a transition are no repair; floors keep them out";
                warnings.push(warning.with_help(help).into_warning());
            }
        }
        Ok(warnings)
    }

    /// A rate that falls below 0 within the ranges of the `constants` that may raise rates.
    pub(super) fn negative_rate(&self, constants: &[ControlledConstant]) -> Option<Diagnostic> {
        let range = |c: &ControlledConstant| {
            let asked = c.freedom.range();
            let is_kept = c.freedom.may_raise() && asked.low() > 0.0 || c.freedom.is_uncertain();
            multipliers(
                if is_kept { asked.low() } else { c.least_factor },
                asked.high(),
                c.is_divided,
            )
        };
        let ranges: Vec<_> = constants.iter().map(range).collect();
        let is_free = |rate: &&Rate| users(constants, rate).any(|c| c.freedom.may_raise());
        let rates: Vec<_> = self.rates.iter().filter(is_free).collect();
        let mut prover = Prover::new(&rates);
        rates.into_iter().find_map(|rate| {
            let proof = prover.prove(rate, Claim::AtLeast(-rate.noise), &ranges);
            let doubt = proof.err().filter(|doubt| matches!(doubt, Doubt::Refuted(_)))?;
            let limits = users(constants, rate).flat_map(|c| {
                let asked = c.freedom.range();
                let limit = |side, factor: f64| {
                    format!(", with `{}` {side} {}", c.name, rounded(factor, 6, factor < 1.0))
                };
                let least =
                    (asked.low() < c.least_factor).then(|| limit("at least", c.least_factor));
                let is_cut = asked.high() > c.greatest_factor;
                least.into_iter().chain(is_cut.then(|| limit("at most", c.greatest_factor)))
            });
            let help = format!("narrow the range of factors{}", limits.collect::<String>());
            Some(
                self.report(constants, rate, &doubt, "can make this rate negative").with_help(help),
            )
        })
    }

    /// Says `what` of the `constants` that `rate` uses, and at which factors if that is known.
    fn report(
        &self,
        constants: &[ControlledConstant],
        rate: &Rate,
        doubt: &Doubt,
        what: &str,
    ) -> Diagnostic {
        let users: Vec<_> = users(constants, rate).collect();
        let names: Vec<_> = users.iter().map(|c| format!("`{}`", c.name)).collect();
        let message = format!("{} {what}", names.join(" and "));
        let report = Diagnostic::at(self.place(rate, users[0]), message);
        let Doubt::Refuted(point) = doubt else { return report };
        let factor = |(c, &multiplier): (&&ControlledConstant, _)| {
            format!("{}={}", c.name, shown(multiplier, c.is_divided))
        };
        let factors: Vec<_> = users.iter().zip(point).map(factor).collect();
        let plural = if factors.len() > 1 { "s" } else { "" };
        report.with_note(format!("that happens at the factor{plural} {}", factors.join(", ")))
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
const UNSIGNED: &str =
    "no proof was found that this rate keeps its sign, nor a factor that changes it";
const WAY_OUT: &str = "narrow the factor's range with a floor, or control an action instead";

fn no_control(constant: &ControlledConstant, place: &Span, reason: &str) -> Diagnostic {
    Diagnostic::at(place, format!("`{}` cannot be a control: {reason}", constant.name))
}

fn users<'a>(
    constants: &'a [ControlledConstant],
    rate: &'a Rate,
) -> impl Iterator<Item = &'a ControlledConstant> {
    rate.function.factors().iter().map(|&index| &constants[index])
}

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

/// The rates that are 0 stay so.
fn none_appears<'a>(rates: &[&'a Rate], ranges: &[Enclosure]) -> Result<(), Fault<'a>> {
    none_rises(&Vec::from_iter(rates.iter().copied().filter(|rate| rate.original == 0.0)), ranges)
}

/// A rate that falls somewhere in `ranges`.
fn falling<'a>(rates: &[&'a Rate], ranges: &[Enclosure]) -> Option<&'a Rate> {
    let mut prover = Prover::new(rates);
    rates.iter().copied().filter(|rate| rate.original > 0.0).find(|rate| {
        let stays = Claim::AtLeast(rate.original - rate.noise);
        matches!(prover.prove(rate, stays, ranges), Err(Doubt::Refuted(_)))
    })
}

/// How far from 1 towards `end` a factor can go before a rate runs out. `ranges` makes a box of two factors.
fn farthest_factor<'a>(
    rates: &[&'a Rate],
    end: f64,
    ranges: impl Fn(f64, f64) -> Vec<Enclosure>,
) -> Result<f64, Fault<'a>> {
    let (mut farthest, mut prover) = (end, Prover::new(rates));
    for &rate in rates.iter().filter(|rate| rate.original > 0.0) {
        let mut remains = |a: f64, b: f64| {
            let (low, high) = (a.min(b), a.max(b));
            let mut prove = |claim, from: f64| match from <= high {
                true => prover.prove(rate, claim, &ranges(from, high)),
                false => Ok(()),
            };
            let is_a_double = Claim::AtLeast(f64::MIN_POSITIVE.min(rate.original / 2.0));
            match prove(Claim::Positive, low)
                .and_then(|()| prove(is_a_double, low.max(TINY_FACTOR)))
            {
                // A limit that no rate calls for would make a search's "impossible" false.
                Err(Doubt::Undecided) => Err(Fault { rate, doubt: Doubt::Undecided }),
                proof => Ok(proof.is_ok()),
            }
        };
        if !remains(farthest, 1.0)? {
            let mut unsound = farthest.max(f64::MIN_POSITIVE);
            farthest = 1.0;
            for _ in 0..HALVINGS {
                let middle = unsound.sqrt() * farthest.sqrt();
                *(if remains(middle, farthest)? { &mut farthest } else { &mut unsound }) = middle;
            }
        }
    }
    Ok(farthest)
}
