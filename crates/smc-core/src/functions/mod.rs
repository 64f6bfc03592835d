//! Rates as functions of the factors on a model's constants.
//!
//! The builder substitutes each state's variables into the rate expressions. What remains
//! mentions factors only, and is shared by all transitions of one kind.

mod cancel;
mod expansion;
mod proof;
mod slopes;

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

pub use self::proof::{Claim, Doubt, RateFunction};
use crate::Enclosure;

/// A subexpression of some [`RateFunctions`]. Equal expressions are the same node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub(crate) u32);

impl Node {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// A function of one number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnaryOp {
    /// The greatest integer not above it.
    Floor,
    /// The natural logarithm.
    Ln,
}

/// A function of two numbers. Comparisons give 1 or 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each name says it all")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Pow,
    Less,
    Equal,
}

impl UnaryOp {
    fn apply(self, a: f64) -> f64 {
        match self {
            Self::Floor => a.floor(),
            Self::Ln => a.ln(),
        }
    }
}

impl BinaryOp {
    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Pow => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// The derivatives by `a` and by `b`.
    fn slopes(self, a: f64, b: f64) -> (f64, f64) {
        match self {
            Self::Add => (1.0, 1.0),
            Self::Sub => (1.0, -1.0),
            Self::Mul => (b, a),
            Self::Div => (1.0 / b, -a / b / b),
            Self::Min => (f64::from(a <= b), f64::from(a > b)),
            Self::Max => (f64::from(a > b), f64::from(a <= b)),
            Self::Pow => (b * a.powf(b - 1.0), if a > 0.0 { a.powf(b) * a.ln() } else { 0.0 }),
            Self::Less | Self::Equal => (0.0, 0.0),
        }
    }

    pub(crate) fn enclose(self, a: Enclosure, b: Enclosure) -> Enclosure {
        match self {
            // A chain's rates are doubles, so what no factor moves is the double that it rounds to.
            _ if a.is_point() && b.is_point() => Enclosure::point(self.apply(a.low(), b.low())),
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.pow(b),
            Self::Equal => Enclosure::between(0.0, f64::from(a.intersection(b).is_some())),
            Self::Min | Self::Max | Self::Less => a.monotone(b, |a, b| self.apply(a, b)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Op {
    Constant(u64),
    Factor(usize),
    Unary(UnaryOp, Node),
    Binary(BinaryOp, Node, Node),
    Choose(Node, Node, Node),
}

impl Op {
    fn operands(self) -> impl Iterator<Item = Node> {
        let operands = match self {
            Self::Constant(_) | Self::Factor(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Choose(a, b, c) => [a, b, c].map(Some),
        };
        operands.into_iter().flatten()
    }

    /// Its range, given those of the `earlier` operations.
    fn enclose(self, earlier: &[Enclosure], factors: &[Enclosure]) -> Enclosure {
        let of = |node: Node| earlier[node.index()];
        match self {
            Self::Constant(bits) => Enclosure::point(f64::from_bits(bits)),
            Self::Factor(index) => factors[index],
            Self::Unary(UnaryOp::Ln, a) if !of(a).is_point() => of(a).ln(),
            Self::Unary(op, a) => of(a).monotone(of(a), |a, _| op.apply(a)),
            Self::Binary(op, a, b) => op.enclose(of(a), of(b)),
            Self::Choose(condition, then, otherwise) => match of(condition) {
                Enclosure::ZERO => of(otherwise),
                condition if condition.contains(0.0) => of(then).hull(of(otherwise)),
                _ => of(then),
            },
        }
    }
}

/// Those of `ops` that `root` needs, numbered afresh. It comes last.
fn needed_for(ops: &[Op], root: Node) -> Vec<Op> {
    let (mut nodes, mut pending) = (Vec::new(), BinaryHeap::from([root]));
    while let Some(node) = pending.pop() {
        if nodes.last() != Some(&node) {
            nodes.push(node);
            pending.extend(ops[node.index()].operands());
        }
    }
    nodes.reverse();
    let new = |old: Node| Node(nodes.partition_point(|&node| node < old) as u32);
    let renumbered = nodes.iter().map(|node| match ops[node.index()] {
        op @ (Op::Constant(_) | Op::Factor(_)) => op,
        Op::Unary(op, a) => Op::Unary(op, new(a)),
        Op::Binary(op, a, b) => Op::Binary(op, new(a), new(b)),
        Op::Choose(a, b, c) => Op::Choose(new(a), new(b), new(c)),
    });
    renumbered.collect()
}

/// The rate of each kind of transition, as an expression in some factors.
#[derive(Debug, Clone, Default)]
pub struct RateFunctions {
    factors: usize,
    /// Operands come before their users, so one pass evaluates all.
    ops: Vec<Op>,
    known: FxHashMap<Op, Node>,
    pub(crate) roots: Vec<Node>,
}

impl RateFunctions {
    /// Functions of `factors` factors, none added yet.
    pub fn new(factors: usize) -> Self {
        Self { factors, ..Self::default() }
    }

    /// A fixed number.
    pub fn constant(&mut self, value: f64) -> Node {
        self.intern(Op::Constant(value.to_bits()))
    }

    /// One of the factors. Panics if there are not that many.
    pub fn factor(&mut self, index: usize) -> Node {
        assert!(index < self.factors, "factor {index} of {}", self.factors);
        self.intern(Op::Factor(index))
    }

    /// `op` of `a`.
    pub fn unary(&mut self, op: UnaryOp, a: Node) -> Node {
        match self.as_constant(a) {
            Some(a) => self.constant(op.apply(a)),
            None => self.intern(Op::Unary(op, a)),
        }
    }

    /// `op` of `a` and `b`.
    pub fn binary(&mut self, op: BinaryOp, a: Node, b: Node) -> Node {
        match (op, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => self.constant(op.apply(a, b)),
            (BinaryOp::Mul, Some(1.0), _) => b,
            (BinaryOp::Mul | BinaryOp::Div, _, Some(1.0)) => a,
            _ => self.intern(Op::Binary(op, a, b)),
        }
    }

    /// `then` where `condition` is not 0, and `otherwise` where it is.
    pub fn choose(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        match self.as_constant(condition) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None => self.intern(Op::Choose(condition, then, otherwise)),
        }
    }

    /// The value of a node that mentions no factor.
    pub fn as_constant(&self, node: Node) -> Option<f64> {
        match self.ops[node.index()] {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Makes `rate` the function of the next kind.
    pub fn push_kind(&mut self, rate: Node) {
        self.roots.push(rate);
    }

    /// How many factors there are.
    pub fn factors(&self) -> usize {
        self.factors
    }

    /// The most memory that they take, while they grow or are evaluated.
    pub fn bytes(&self) -> usize {
        128 * self.ops.len() + 16 * self.roots.len()
    }

    /// The rate of each kind at `factors`.
    pub fn rates(&self, factors: &[f64]) -> Vec<f64> {
        let values = self.values(factors);
        self.roots.iter().map(|root| values[root.index()]).collect()
    }

    pub(crate) fn kinds(&self) -> usize {
        self.roots.len()
    }

    fn intern(&mut self, op: Op) -> Node {
        *self.known.entry(op).or_insert_with(|| {
            self.ops.push(op);
            Node(self.ops.len() as u32 - 1)
        })
    }

    fn values(&self, factors: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.ops.len());
        for &op in &self.ops {
            let of = |node: Node| values[node.index()];
            values.push(match op {
                Op::Constant(bits) => f64::from_bits(bits),
                Op::Factor(index) => factors[index],
                Op::Unary(op, a) => op.apply(of(a)),
                Op::Binary(op, a, b) => op.apply(of(a), of(b)),
                Op::Choose(condition, then, otherwise) => {
                    of(if of(condition) != 0.0 { then } else { otherwise })
                }
            });
        }
        values
    }

    /// The gradient of Σ `by_kind[k]` · rate of kind `k`, in reverse mode.
    pub(crate) fn pull_back(&self, factors: &[f64], by_kind: &[f64]) -> Vec<f64> {
        let values = self.values(factors);
        let mut weights = vec![0.0; self.ops.len()];
        self.roots.iter().zip(by_kind).for_each(|(root, weight)| weights[root.index()] += weight);
        let mut gradient = vec![0.0; self.factors];
        for (index, &op) in self.ops.iter().enumerate().rev() {
            let weight = weights[index];
            match op {
                _ if weight == 0.0 => {}
                Op::Constant(_) | Op::Unary(UnaryOp::Floor, _) => {}
                Op::Factor(factor) => gradient[factor] += weight,
                Op::Unary(UnaryOp::Ln, a) => weights[a.index()] += weight / values[a.index()],
                Op::Binary(op, a, b) => {
                    let (by_a, by_b) = op.slopes(values[a.index()], values[b.index()]);
                    weights[a.index()] += weight * by_a;
                    weights[b.index()] += weight * by_b;
                }
                Op::Choose(condition, then, otherwise) => {
                    weights[if values[condition.index()] != 0.0 { then } else { otherwise }
                        .index()] += weight;
                }
            }
        }
        gradient
    }

    /// For each kind, a range that holds its rate wherever the factors lie in theirs.
    pub(crate) fn enclose(&self, factors: &[Enclosure]) -> Vec<Enclosure> {
        let mut ranges: Vec<Enclosure> = Vec::with_capacity(self.ops.len());
        for &op in &self.ops {
            ranges.push(op.enclose(&ranges, factors));
        }
        self.roots.iter().map(|root| ranges[root.index()]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::BinaryOp::*;
    use super::*;
    use crate::testing::Random;

    pub(super) fn random_function(random: &mut Random, steps: usize) -> RateFunctions {
        let mut functions = RateFunctions::new(2);
        let mut nodes = vec![
            functions.factor(0),
            functions.factor(1),
            functions.constant(2.0),
            functions.constant(0.6),
        ];
        for _ in 0..steps {
            let [a, b, c] = [(); 3].map(|()| nodes[random.below(nodes.len())]);
            nodes.push(match random.below(12) {
                9 => functions.unary(UnaryOp::Floor, a),
                10 => functions.unary(UnaryOp::Ln, a),
                11 => functions.choose(a, b, c),
                op => functions.binary([Add, Sub, Mul, Div, Min, Max, Pow, Less, Equal][op], a, b),
            });
        }
        nodes.into_iter().for_each(|node| functions.push_kind(node));
        functions
    }

    #[test]
    fn gradients_match_differences_and_intervals_hold_the_values() {
        let mut compared = 0;
        for seed in 0..2000 {
            let mut random = Random::new(seed);
            let functions = random_function(&mut random, 4);
            let point = [random.unit(), random.unit()];
            let rates = functions.rates(&point);
            if rates.iter().any(|rate| !rate.is_finite() || rate.abs() > 100.0) {
                continue;
            }
            let around =
                point.map(|x| Enclosure::between(x * random.unit(), (x + random.unit()).min(1.0)));
            for (range, rate) in functions.enclose(&around).iter().zip(&rates) {
                assert!(range.contains(*rate), "seed {seed}: {rate} outside {range:?}");
            }
            let sum_at = |x| functions.rates(&[x, point[1]]).iter().sum::<f64>();
            let difference = (sum_at(point[0] + 1e-7) - sum_at(point[0] - 1e-7)) / 2e-7;
            let slope = functions.pull_back(&point, &vec![1.0; rates.len()])[0];
            if slope.is_finite() {
                assert!((slope - difference).abs() <= 1e-4 * (1.0 + slope.abs()), "seed {seed}");
                compared += 1;
            }
        }
        assert!(compared > 1000);
    }
}
