//! Constants as parameters: rates as functions of their values, over whole ranges.
//!
//! The chain must have every transition that exists anywhere in the ranges. So it is explored with
//! each rate at its greatest over some points, and the rates that are still 0 are proved to stay so.

use smc_core::{Chain, Claim, Doubt, Enclosure};
use smc_expr::{BinaryOp, Diagnostic, Expr, ExprKind, Name, Result, Span, Term, Type, Value};

use super::functions::Translator;
use crate::build::{self, Key};
use crate::{BuildOptions, Instance};

/// How often a point is added at which a further transition exists.
const MOST_POINTS: usize = 12;

/// The cuts of boxes that a claim about one rate may take.
const CUTS: usize = 5000;

/// Points keep this share of a range from its ends, where a rate may be 0 or infinite.
const INSET: f64 = 1e-12;

impl Instance {
    /// As [`Instance::build`], with [`RateFunctions`](smc_core::RateFunctions) whose factors are the
    /// values of some constants, in place of their definitions. Only those functions give its rates.
    ///
    /// Fails, with the line that shows it, on a constant that shapes the states or moves no rate,
    /// and on a rate that is negative or undefined inside the finite `ranges`.
    pub fn build_varied(
        &self,
        ranges: &[(&str, Enclosure)],
        options: &BuildOptions,
    ) -> Result<Chain> {
        let _phase = tracing::info_span!("build").entered();
        let names: Vec<&str> = ranges.iter().map(|range| range.0).collect();
        let in_rates = self.program.names_used(self.program.rates());
        for name in &names {
            let definition = self.rate_constant(name, "be varied")?;
            if !in_rates.contains_key(name) {
                let message = format!("`{name}` cannot be varied: no rate depends on it");
                return Err(Diagnostic::at(definition.span(), message));
            }
        }
        let rates = self.rates_with(&self.scope_with(&names, |_, _, _, operand| Ok(operand))?)?;
        // The prover's numbers are above 0, so a range that is not is reached from [1, 2].
        let is_shifted = |index: usize| ranges[index].1.low() <= 0.0;
        let width = |index: usize| ranges[index].1.high() - ranges[index].1.low();
        let shifted = self.rates_with(&self.scope_with(&names, |index, name, _, operand| {
            let steps = [
                (BinaryOp::Subtract, 1.0),
                (BinaryOp::Multiply, width(index)),
                (BinaryOp::Add, ranges[index].1.low()),
            ];
            let steps = steps.map(|(op, number)| (op, literal(number, name)));
            match is_shifted(index) {
                true => Expr::new(ExprKind::Chain(operand, steps.into()), name.span().clone()),
                false => Ok(operand),
            }
        })?)?;
        let domain = (0..ranges.len())
            .map(|at| if is_shifted(at) { Enclosure::between(1.0, 2.0) } else { ranges[at].1 });
        let domain: Vec<_> = domain.collect();
        let value = |index: usize, x: f64| {
            let x = x.clamp(inner(domain[index]).low(), inner(domain[index]).high());
            if is_shifted(index) { (x - 1.0) * width(index) + ranges[index].1.low() } else { x }
        };

        // Irrational shares keep clear of the values at which a rate just happens to be 0.
        let share = |index: usize| (2.0 + index as f64).ln().fract();
        let first = domain
            .iter()
            .enumerate()
            .map(|(at, range)| range.low() + share(at) * (range.high() - range.low()));
        let mut points = vec![Vec::from_iter(first.enumerate().map(|(at, x)| value(at, x)))];
        loop {
            let explored = self.at_greatest(&names, &points, &rates)?;
            let (mut found, kinds) = build::explore(&explored, options, &rates)?;
            let room = &found.room(&kinds, self, options);
            let keys: Vec<Key<'_>> = build::keys(&kinds, &self.program).collect();
            let mut translator = Translator::new(names.len());
            translator.push_all(self, &keys, &shifted, room)?;
            let functions = translator.finish();

            let mut missing = None;
            for (kind, function) in functions.distinct() {
                let prove =
                    |claim, domain: &[Enclosure]| function.prove(claim, domain, &mut { CUTS });
                let point_of = |own: &[f64]| {
                    let mut point = points[0].clone();
                    function
                        .factors()
                        .iter()
                        .zip(own)
                        .for_each(|(&at, &x)| point[at] = value(at, x));
                    point
                };
                let refusal = |what: &str, own: Option<&[f64]>| {
                    let name = names[function.factors()[0]];
                    let refusal =
                        Diagnostic::at(self.use_of(name, &keys[kind]), format!("this rate {what}"));
                    let shown = |point: Vec<f64>| {
                        let parts = function
                            .factors()
                            .iter()
                            .map(|&at| format!("{}={}", names[at], short(point[at])));
                        format!("that happens at {}", Vec::from_iter(parts).join(", "))
                    };
                    own.map(point_of)
                        .map(shown)
                        .into_iter()
                        .fold(refusal, Diagnostic::with_note)
                        .with_help("narrow the range")
                };
                match prove(
                    Claim::AtLeast(-1e-12 * keys[kind].rate),
                    &Vec::from_iter(domain.iter().copied().map(inner)),
                ) {
                    Err(Doubt::Refuted(own)) => {
                        return Err(refusal("is negative within the range", Some(&own)));
                    }
                    Err(Doubt::Borderline(own)) if !function.is_defined(&own) => {
                        return Err(refusal("is undefined within the range", Some(&own)));
                    }
                    _ if keys[kind].rate > 0.0 => {}
                    _ => match prove(Claim::AtMost(0.0), &domain) {
                        Ok(()) => {}
                        Err(Doubt::Refuted(own)) if points.len() < MOST_POINTS => {
                            missing = missing.or(Some(point_of(&own)));
                        }
                        Err(_) => {
                            return Err(refusal(
                                "may leave 0 within the range, and so shape the states",
                                None,
                            ));
                        }
                    },
                }
            }
            if let Some(point) = missing {
                points.push(point);
                continue;
            }
            let mut translator = Translator::new(names.len());
            let (kept, numbers) = translator.push_distinct(self, keys, &rates, room)?;
            found.kinds.iter_mut().for_each(|kind| *kind = numbers[*kind as usize]);
            let mut chain = build::assemble(self, options, found, kept.into_iter())?;
            let functions = chain.set_rate_functions(translator.finish());
            return functions.map(|()| chain).map_err(|error| Diagnostic::new(error.to_string()));
        }
    }

    /// The same model, with each of the `varied` rates at the greatest that it has at `points`.
    fn at_greatest(
        &self,
        names: &[&str],
        points: &[Vec<f64>],
        varied: &[Option<Term>],
    ) -> Result<Self> {
        let scope = |point: &Vec<f64>| {
            self.scope_with(names, |index, name, _, _| Ok(literal(point[index], name)))
        };
        let scopes: Vec<_> = points.iter().map(scope).collect::<Result<_>>()?;
        let mut instance = Self::new(self.program.clone(), &self.constants)?;
        for ((checked, update), varied) in
            instance.updates.iter_mut().zip(&self.program.updates).zip(varied)
        {
            if let Some(rate) = update.rate.as_ref().filter(|_| varied.is_some()) {
                let terms = scopes.iter().map(|scope| scope.check_as(rate, Type::Double));
                // A negative rate is left to the proof, which can say where it is so.
                let zero = self.scope.check_as(
                    &Expr::literal(Value::Double(0.0), rate.span().clone()),
                    Type::Double,
                );
                checked.rate =
                    Some(Term::greatest(terms.chain([zero]).collect::<Result<_>>()?, rate.span())?);
            }
        }
        Ok(instance)
    }

    /// Where the rate of `key` uses the constant `name`.
    fn use_of(&self, name: &str, key: &Key<'_>) -> &Span {
        let rates = key
            .updates
            .iter()
            .filter_map(|&update| self.program.updates[update as usize].rate.as_ref());
        let uses = |rate: &&Expr| self.program.names_used([*rate]).contains_key(name);
        rates.clone().find(uses).or(rates.clone().next()).expect("the kind has a rate").span()
    }
}

fn inner(range: Enclosure) -> Enclosure {
    let inset = INSET * (range.high() - range.low()).min(range.low());
    Enclosure::between(range.low() + inset, range.high() - inset)
}

fn literal(number: f64, at: &Name) -> Expr {
    Expr::literal(Value::Double(number), at.span().clone())
}

fn short(number: f64) -> f64 {
    format!("{number:.5e}").parse().unwrap_or(number)
}
