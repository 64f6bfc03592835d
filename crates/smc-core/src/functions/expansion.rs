//! Rates over a box of factors, as [`Series`].
//!
//! Where an expression is not smooth in the box, only its range is kept, which shrinks with the box.

use super::{BinaryOp, Node, Op, RateFunctions, UnaryOp};
use crate::{Axes, Enclosure, Series};

/// Up to this whole exponent, a power is a product.
const SMALL_POWER: f64 = 8.0;

impl RateFunctions {
    /// Each kind's rate with at most `sizes` coefficients, and its range. So are the `factors` given.
    pub(crate) fn expand(
        &self,
        factors: &[(Series, Enclosure)],
        sizes: Axes,
    ) -> Vec<(Series, Enclosure)> {
        let bounds: Vec<_> = factors.iter().map(|factor| factor.1).collect();
        let (mut all, mut ranges) = (Vec::<Series>::new(), Vec::new());
        for &op in &self.ops {
            let range = op.enclose(&ranges, &bounds);
            let of = |node: Node| (&all[node.index()], ranges[node.index()]);
            let series = match op {
                _ if range.is_point() => None,
                Op::Factor(index) => Some(factors[index].0.clone()),
                Op::Unary(UnaryOp::Ln, a) if of(a).1.low() > 0.0 => {
                    Some(of(a).0.ln(of(a).1, sizes))
                }
                Op::Binary(op, a, b) => binary(op, of(a), of(b), sizes),
                Op::Choose(condition, then, otherwise) => match of(condition).1 {
                    Enclosure::ZERO => Some(of(otherwise).0.clone()),
                    condition => (!condition.contains(0.0)).then(|| of(then).0.clone()),
                },
                Op::Constant(_) | Op::Unary(..) => None,
            };
            let plain = Series::within(range);
            let series = series.filter(|series| series.error() < plain.error()).unwrap_or(plain);
            ranges.push(range.intersection(series.range()).unwrap_or(range));
            all.push(series);
        }
        self.roots.iter().map(|root| (all[root.index()].clone(), ranges[root.index()])).collect()
    }
}

fn binary(
    op: BinaryOp,
    (a, of_a): (&Series, Enclosure),
    (b, of_b): (&Series, Enclosure),
    sizes: Axes,
) -> Option<Series> {
    Some(match op {
        BinaryOp::Add => a.plus(b),
        BinaryOp::Sub => a.plus(&b.negated()),
        BinaryOp::Mul => a.times(b, sizes),
        BinaryOp::Div if of_b.low() > 0.0 => a.times(&b.power(-1.0, of_b, sizes), sizes),
        BinaryOp::Div if of_b.high() < 0.0 => {
            a.negated().times(&b.negated().power(-1.0, -of_b, sizes), sizes)
        }
        BinaryOp::Pow => match of_b.is_point().then_some(of_b.low()) {
            Some(n @ 1.0..=SMALL_POWER) if n.fract() == 0.0 => {
                (1..n as usize).fold(a.clone(), |power, _| power.times(a, sizes))
            }
            _ if of_a.low() <= 0.0 => return None,
            Some(exponent) => a.power(exponent, of_a, sizes),
            None => a.ln(of_a, sizes).times(b, sizes).exp(of_a.ln() * of_b, sizes),
        },
        BinaryOp::Min | BinaryOp::Max => {
            let lead = a.plus(&b.negated());
            let by = lead.range().intersection(of_a - of_b)?;
            let is_max = op == BinaryOp::Max;
            match () {
                () if by.low() >= 0.0 => if is_max { a } else { b }.clone(),
                () if by.high() <= 0.0 => if is_max { b } else { a }.clone(),
                // max(a, b) is b + max(lead, 0), and min(a, b) is a less that.
                () if is_max => b.plus(&hinge(&lead, by, sizes)),
                () => a.plus(&hinge(&lead, by, sizes).negated()),
            }
        }
        _ => return None,
    })
}

/// max(x, 0) for x in `range`, which holds 0: it lies between a line through 0 and the chord.
fn hinge(x: &Series, range: Enclosure, sizes: Axes) -> Series {
    let slope = Enclosure::point(range.high() / (range.high() - range.low()));
    let above = (slope * -range).max((Enclosure::ONE - slope) * range).high();
    x.times(&Series::within(slope), sizes).plus(&Series::within(Enclosure::between(0.0, above)))
}

#[cfg(test)]
mod tests {
    use super::super::tests::random_function;
    use super::*;
    use crate::testing::Random;

    #[test]
    fn series_hold_every_value_and_are_sharp_where_rates_are_smooth() {
        let (mut sharp, mut all) = (0, 0);
        for seed in 0..1500 {
            let mut random = Random::new(seed);
            let functions = random_function(&mut random, 7);
            let ranges = [(); 2].map(|()| {
                let low = [0.0, random.unit(), 3.0 * random.unit()][random.below(3)];
                Enclosure::between(low, low + random.log_uniform(1e-3, 3.0))
            });
            let factors = [0, 1].map(|axis| (Series::variable(axis, ranges[axis]), ranges[axis]));
            let expanded = functions.expand(&factors, [8, 8, 1, 1]);
            for _ in 0..6 {
                let point = ranges.map(|range| {
                    let inner = range.low() + random.unit() * (range.high() - range.low());
                    [range.low(), range.high(), inner, inner][random.below(4)]
                });
                let at = |series: &Series, i: usize| {
                    series.restricted(i, [ranges[i], Enclosure::point(point[i])], 0.0)
                };
                let rates = functions.rates(&point);
                if rates.iter().any(|rate| !rate.is_finite()) {
                    continue;
                }
                for ((series, range), &rate) in expanded.iter().zip(&rates).skip(4) {
                    let there = at(&at(series, 0), 1).range();
                    assert!(there.contains(rate) && range.contains(rate), "seed {seed}: {rate}");
                    all += usize::from(!range.is_point());
                    sharp += usize::from(series.error() < 1e-6 * (range.high() - range.low()));
                }
            }
        }
        assert!(2 * sharp > all, "{sharp} of {all}");
    }
}
