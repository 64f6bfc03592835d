//! Constants as parameters: rates as functions of their values, over whole ranges.
//!
//! The chain must have every transition that exists anywhere in the ranges. So it is explored with
//! each rate at its greatest over some points, and the rates that are still 0 are proved to stay so.

use smc_core::{Chain, Claim, Doubt, Enclosure, RateFunction};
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

/// A varied constant. The prover's numbers are above 0, so a range that is not is reached from [1, 2].
struct Axis<'a> {
    name: &'a str,
    range: Enclosure,
}

impl Axis<'_> {
    fn is_shifted(&self) -> bool {
        self.range.low() <= 0.0
    }

    fn width(&self) -> f64 {
        self.range.high() - self.range.low()
    }

    /// The prover's numbers for it.
    fn domain(&self) -> Enclosure {
        if self.is_shifted() { Enclosure::between(1.0, 2.0) } else { self.range }
    }

    /// Those, less the very ends.
    fn inner(&self) -> Enclosure {
        let (low, high) = (self.domain().low(), self.domain().high());
        let inset = INSET * (high - low).min(low);
        Enclosure::between(low + inset, high - inset)
    }

    /// The constant, in the prover's number `operand`.
    fn expression(&self, operand: Expr, at: &Name) -> Result<Expr> {
        if !self.is_shifted() {
            return Ok(operand);
        }
        let steps = [
            (BinaryOp::Subtract, 1.0),
            (BinaryOp::Multiply, self.width()),
            (BinaryOp::Add, self.range.low()),
        ];
        let steps = steps.map(|(op, number)| (op, literal(number, at.span())));
        Expr::new(ExprKind::Chain(operand, steps.into()), at.span().clone())
    }

    /// The constant's value at one of the prover's numbers, or just inside its range.
    fn value(&self, number: f64) -> f64 {
        let number = number.clamp(self.inner().low(), self.inner().high());
        if self.is_shifted() { (number - 1.0) * self.width() + self.range.low() } else { number }
    }

    /// A value at an irrational share of the range, where no rate just happens to be 0.
    fn typical(&self, position: usize) -> f64 {
        self.range.low() + (2.0 + position as f64).ln().fract() * self.width()
    }
}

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
        let axes: Vec<Axis<'_>> =
            ranges.iter().map(|&(name, range)| Axis { name, range }).collect();
        let shifted =
            self.scope_with(&names, |at, name, _, operand| axes[at].expression(operand, name))?;
        let shifted = self.rates_with(&shifted)?;
        let mut points =
            vec![Vec::from_iter(axes.iter().enumerate().map(|(at, axis)| axis.typical(at)))];
        loop {
            let explored = self.at_greatest(&names, &points, &rates)?;
            let (mut found, kinds) = build::explore(&explored, options, &rates)?;
            let room = &found.room(&kinds, self, options);
            let keys: Vec<Key<'_>> = build::keys(&kinds, &self.program).collect();
            let mut translator = Translator::new(names.len());
            translator.push_all(self, &keys, &shifted, room)?;

            let mut missing = None;
            for (kind, function) in translator.finish().distinct() {
                missing = missing.or(self.examine(&axes, &keys[kind], &function, &points)?);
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

    /// A point at which the rate of `key` is above 0, if it is 0 at all `points` but not everywhere.
    ///
    /// `function` is that rate in the prover's numbers. Fails if it is negative or undefined.
    fn examine(
        &self,
        axes: &[Axis<'_>],
        key: &Key<'_>,
        function: &RateFunction,
        points: &[Vec<f64>],
    ) -> Result<Option<Vec<f64>>> {
        let prove = |claim, domain: fn(&Axis<'_>) -> Enclosure| {
            function.prove(claim, &Vec::from_iter(axes.iter().map(domain)), &mut { CUTS })
        };
        let values = |own: Vec<f64>| {
            function.factors().iter().zip(own).map(|(&at, x)| (at, axes[at].value(x)))
        };
        let refusal = |what: &str| {
            let place = self.use_of(axes[function.factors()[0]].name, key);
            Diagnostic::at(place, format!("this rate {what} within the range"))
                .with_help("narrow the range")
        };
        let refusal_at = |what, own| {
            let parts =
                values(own).map(|(at, value)| format!("{}={}", axes[at].name, short(value)));
            refusal(what).with_note(format!("that happens at {}", Vec::from_iter(parts).join(", ")))
        };
        match prove(Claim::AtLeast(-1e-12 * key.rate), |axis| axis.inner()) {
            Err(Doubt::Refuted(own)) => Err(refusal_at("is negative", own)),
            Err(Doubt::Borderline(own)) if !function.is_defined(&own) => {
                Err(refusal_at("is undefined", own))
            }
            _ if key.rate > 0.0 => Ok(None),
            _ => match prove(Claim::AtMost(0.0), |axis| axis.domain()) {
                Ok(()) => Ok(None),
                Err(Doubt::Refuted(own)) if points.len() < MOST_POINTS => {
                    let mut point = points[0].clone();
                    values(own).for_each(|(at, value)| point[at] = value);
                    Ok(Some(point))
                }
                Err(_) => Err(refusal("may leave 0, and so shape the states,")),
            },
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
            self.scope_with(names, |index, name, _, _| Ok(literal(point[index], name.span())))
        };
        let scopes: Vec<_> = points.iter().map(scope).collect::<Result<_>>()?;
        let mut instance = Self::new(self.program.clone(), &self.constants)?;
        for ((checked, update), varied) in
            instance.updates.iter_mut().zip(&self.program.updates).zip(varied)
        {
            if let Some(rate) = update.rate.as_ref().filter(|_| varied.is_some()) {
                let terms = scopes.iter().map(|scope| scope.check_as(rate, Type::Double));
                // A negative rate is left to the proof, which can say where it is so.
                let zero = self.scope.check_as(&literal(0.0, rate.span()), Type::Double);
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

fn literal(number: f64, at: &Span) -> Expr {
    Expr::literal(Value::Double(number), at.clone())
}

fn short(number: f64) -> f64 {
    format!("{number:.5e}").parse().unwrap_or(number)
}
