//! Cancels what a rate both multiplies and divides by, or both adds and subtracts.
//!
//! A total rate times a branch's share, `(a + b) * (1 - a / (a + b))`, does not move with `a`, which
//! no interval can show. Numbers are treated as symbols here, so nothing is rounded.

use std::collections::BTreeMap;

use super::{BinaryOp, Node, Op, needed_for};

/// The limit on the terms of a sum, on coefficients and on exponents.
const MOST: i32 = 32;

/// The coefficient of each product of nodes.
type Sum = BTreeMap<Vec<Node>, i32>;
/// The exponent of each sum.
type Product = BTreeMap<Sum, i32>;

/// A shorter expression that equals the last of `ops` wherever that is defined.
pub(super) fn cancelled(ops: &[Op]) -> Option<Vec<Op>> {
    let mut forms: Vec<Product> = Vec::with_capacity(ops.len());
    for (node, &op) in (0..).map(Node).zip(ops) {
        let of = |node: Node| &forms[node.index()];
        forms.push(match op {
            Op::Constant(bits) if !f64::from_bits(bits).is_finite() => return None,
            Op::Constant(bits) if f64::from_bits(bits) == 0.0 => factorised(Sum::new()),
            Op::Constant(bits) if f64::from_bits(bits) == 1.0 => Product::new(),
            Op::Binary(BinaryOp::Add, a, b) => add(of(a), of(b), 1)?,
            Op::Binary(BinaryOp::Sub, a, b) => add(of(a), of(b), -1)?,
            Op::Binary(BinaryOp::Mul, a, b) => multiply(of(a), of(b), 1)?,
            Op::Binary(BinaryOp::Div, _, b) if of(b).contains_key(&Sum::new()) => return None,
            Op::Binary(BinaryOp::Div, a, b) => multiply(of(a), of(b), -1)?,
            _ => factorised(Sum::from([(vec![node], 1)])),
        });
    }
    let mut longer = ops.to_vec();
    let root = write(forms.last()?, &mut longer);
    Some(needed_for(&longer, root)).filter(|shorter| shorter.len() < ops.len())
}

/// `a · b^power`.
fn multiply(a: &Product, b: &Product, power: i32) -> Option<Product> {
    let mut product = a.clone();
    b.iter().for_each(|(sum, n)| *product.entry(sum.clone()).or_default() += power * n);
    small(product)
}

/// `a + sign · b`, with what they share kept outside.
fn add(a: &Product, b: &Product, sign: i32) -> Option<Product> {
    let exponent = |product: &Product, sum| product.get(sum).copied().unwrap_or(0);
    let least = |sum| (Sum::clone(sum), exponent(a, sum).min(exponent(b, sum)));
    let shared: Product = a.keys().chain(b.keys()).map(least).collect();
    let mut sum = expanded(&multiply(a, &shared, -1)?)?;
    for (term, coefficient) in expanded(&multiply(b, &shared, -1)?)? {
        *sum.entry(term).or_default() += sign * coefficient;
    }
    multiply(&shared, &factorised(small(sum)?), 1)
}

/// A product with no negative exponent, multiplied out.
fn expanded(product: &Product) -> Option<Sum> {
    let mut factors = product.iter().flat_map(|(sum, &n)| (0..n).map(move |_| sum));
    factors.try_fold(Sum::from([(Vec::new(), 1)]), |left, right| {
        let mut sum = Sum::new();
        for ((a, m), (b, n)) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let mut term = [&a[..], b].concat();
            term.sort_unstable();
            *sum.entry(term).or_default() += m * n;
        }
        small(sum).filter(|sum| sum.keys().all(|term| term.len() <= MOST as usize))
    })
}

/// A sum as a product: of its nodes, if it is a single plain term.
fn factorised(sum: Sum) -> Product {
    let (1, Some((term, 1))) = (sum.len(), sum.first_key_value()) else {
        return Product::from([(sum, 1)]);
    };
    let power = |same: &[Node]| (Sum::from([(vec![same[0]], 1)]), same.len() as i32);
    term.chunk_by(Node::eq).map(power).collect()
}

/// Without the zeros, unless it is too large.
fn small<K: Ord>(mut counts: BTreeMap<K, i32>) -> Option<BTreeMap<K, i32>> {
    counts.retain(|_, count| *count != 0);
    (counts.len() <= MOST as usize && counts.values().all(|n| n.abs() <= MOST)).then_some(counts)
}

fn write(product: &Product, ops: &mut Vec<Op>) -> Node {
    let mut push = |op| {
        ops.push(op);
        Node(ops.len() as u32 - 1)
    };
    let number = |n: i32| Op::Constant(f64::from(n).to_bits());
    let mut result = push(number(1));
    let one = result;
    for (sum, &exponent) in product {
        let mut total = None;
        for (nodes, &coefficient) in sum {
            let scale = (coefficient != 1).then(|| push(number(coefficient)));
            let parts = scale.into_iter().chain(nodes.iter().copied());
            let term = parts.reduce(|a, b| push(Op::Binary(BinaryOp::Mul, a, b))).unwrap_or(one);
            total = Some(total.map_or(term, |total| push(Op::Binary(BinaryOp::Add, total, term))));
        }
        let total = total.unwrap_or_else(|| push(number(0)));
        let op = if exponent > 0 { BinaryOp::Mul } else { BinaryOp::Div };
        for _ in 0..exponent.abs() {
            let is_first = result == one && exponent > 0;
            result = if is_first { total } else { push(Op::Binary(op, result, total)) };
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::super::RateFunctions;
    use super::super::slopes::know;
    use super::BinaryOp::*;
    use super::*;
    use crate::Enclosure;
    use crate::testing::Random;

    #[test]
    fn cancelling_keeps_the_value() {
        let mut shortened = 0;
        for seed in 0..5000 {
            let (mut random, mut functions) = (Random::new(seed), RateFunctions::new(2));
            let mut nodes = [0.0, 1.0, 0.3].map(|value| functions.constant(value)).to_vec();
            nodes.extend([functions.factor(0), functions.factor(1)]);
            for _ in 0..8 {
                let [a, b] = [4, nodes.len()].map(|of| nodes[nodes.len() - 1 - random.below(of)]);
                nodes.push(functions.binary([Add, Sub, Mul, Div, Max][random.below(5)], a, b));
            }
            let ops = needed_for(&functions.ops, nodes[nodes.len() - 1]);
            let point = [(); 2].map(|()| Enclosure::point(0.1 + random.unit()));
            let before = know(&ops, &point, None);
            if let Some(shorter) = cancelled(&ops).filter(|_| before.is_defined) {
                let after = know(&shorter, &point, None).range;
                assert!(after.intersection(before.range).is_some(), "seed {seed}");
                shortened += 1;
            }
        }
        assert!(shortened > 500, "{shortened}");
    }
}
