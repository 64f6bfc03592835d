//! A chain whose rates depend on factors.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{
    Axes, BinaryOp, Chain, ChainError, Enclosure, Factor, Partition, Rates, Reduction, Series,
};

/// Stands for the group of a transition that no factor acts on.
const NO_GROUP: u32 = u32::MAX;

/// A chain whose rates depend on factors, evaluated at new factors without being rebuilt.
///
/// The first factors are those of the chain's [`RateFunctions`](crate::RateFunctions), if it
/// has any. Each further factor multiplies the rates of one group of transitions. A factor here
/// is a plain number that may be 0, since searches also ask for the limit at 0.
#[derive(Debug, Clone)]
pub struct ParametricChain {
    chain: Chain,
    groups: usize,
    /// The chain's kinds, split by group.
    kinds: Arc<Vec<u32>>,
    /// For each split kind, the chain's kind and the group.
    parts: Vec<(u32, u32)>,
}

impl ParametricChain {
    /// Makes `groups` groups. `group_of(source, transition)` names a transition's group, if any.
    ///
    /// It is called in the order of the transitions. Panics if it names a group that is not there.
    pub fn new(
        chain: &Chain,
        groups: usize,
        mut group_of: impl FnMut(usize, usize) -> Option<usize>,
    ) -> Self {
        let mut kinds = Arc::clone(&chain.transitions.kinds);
        let mut parts: Vec<_> =
            (0..chain.transitions.table.len() as u32).map(|kind| (kind, NO_GROUP)).collect();
        // Where a transition's part is not the last of its kind, it is looked up only if groups are few.
        let mut last_of_kind: Vec<_> = (0..parts.len() as u32).collect();
        let mut known = FxHashMap::default();
        let few_groups = groups <= usize::from(u8::MAX);
        for source in 0..chain.states() {
            for transition in chain.graph().row(source) {
                let Some(group) = group_of(source, transition) else {
                    continue;
                };
                assert!(group < groups, "group {group} of {groups}");
                let part = (chain.transitions.kinds[transition], group as u32);
                let last = &mut last_of_kind[part.0 as usize];
                if parts[*last as usize] != part {
                    let new = parts.len() as u32;
                    *last = if few_groups { *known.entry(part).or_insert(new) } else { new };
                    parts.extend((*last == new).then_some(part));
                }
                Arc::make_mut(&mut kinds)[transition] = *last;
            }
        }
        Self { chain: chain.clone(), groups, kinds, parts }
    }

    /// The paper's reduced chain, with the factors i, j and k in that order.
    ///
    /// Unlike Definition 2.5, it keeps the transitions out of target and invalid states.
    pub fn reduced(chain: &Chain, partition: &Partition) -> Self {
        let mut plain = chain.clone();
        plain.functions = None;
        Self::new(&plain, Reduction::ALL.len(), |source, transition| {
            let reduction = partition.reduction(source, chain.graph().target(transition));
            reduction.map(|reduction| reduction as usize)
        })
    }

    /// The chain with all factors at 1.
    pub fn original(&self) -> &Chain {
        &self.chain
    }

    /// How many factors there are.
    pub fn factors(&self) -> usize {
        self.first_group() + self.groups
    }

    /// The factor of a transition's group, if it is in one.
    pub fn group_factor(&self, transition: usize) -> Option<usize> {
        self.factor_of(self.parts[self.kinds[transition] as usize].1)
    }

    /// The rate of each kind at `factors`, for [`rates`](Self::rates).
    pub fn table(&self, factors: &[f64]) -> Vec<f64> {
        let base = self.base(factors);
        self.parts
            .iter()
            .map(|&(kind, group)| base[kind as usize] * self.scale(group, factors))
            .collect()
    }

    /// The rate matrix with the rates of `table`. Panics if that is for another chain.
    pub fn rates<'a>(&'a self, table: &'a [f64]) -> Rates<'a> {
        assert_eq!(table.len(), self.parts.len(), "the table is for another chain");
        Rates::new(self.chain.graph(), &self.kinds, table)
    }

    /// For each kind, the first kind whose rate equals it at all factors.
    pub fn representatives(&self) -> Vec<u32> {
        let function = |kind: usize| match &self.chain.functions {
            Some(functions) => u64::from(functions.roots[kind].0),
            None => self.chain.transitions.table[kind].to_bits(),
        };
        let mut first = FxHashMap::default();
        let parts = self.parts.iter().zip(0..);
        parts
            .map(|(&(kind, group), index)| {
                *first.entry((function(kind as usize), group)).or_insert(index)
            })
            .collect()
    }

    /// Turns derivatives by each kind's rate into derivatives by each factor.
    pub fn pull_back(&self, factors: &[f64], by_kind: &[f64]) -> Vec<f64> {
        let base = self.base(factors);
        let mut by_base = vec![0.0; base.len()];
        let mut gradient = vec![0.0; self.factors()];
        for (&(kind, group), slope) in self.parts.iter().zip(by_kind) {
            by_base[kind as usize] += slope * self.scale(group, factors);
            if let Some(factor) = self.factor_of(group) {
                gradient[factor] += slope * base[kind as usize];
            }
        }
        if let Some(functions) = &self.chain.functions {
            gradient[..functions.factors()]
                .copy_from_slice(&functions.pull_back(factors, &by_base));
        }
        gradient
    }

    /// For each kind, a range that holds its rate wherever the factors lie in theirs.
    ///
    /// Factors that make a rate negative give no chain, so no range reaches below 0.
    pub fn rate_ranges(&self, factors: &[Enclosure]) -> Vec<Enclosure> {
        let base = match &self.chain.functions {
            Some(functions) => functions.enclose(factors),
            None => self.chain.transitions.table.iter().copied().map(Enclosure::point).collect(),
        };
        let enclose = |&(kind, group): &(u32, u32)| {
            let scale = self.factor_of(group).map_or(Enclosure::ONE, |factor| factors[factor]);
            let rate = base[kind as usize];
            BinaryOp::Mul.enclose(rate, scale).max(Enclosure::ZERO)
        };
        self.parts.iter().map(enclose).collect()
    }

    /// As [`rate_ranges`](Self::rate_ranges), with each rate also as a series of at most `sizes`
    /// coefficients. The `factors` are given in both ways too.
    pub fn rate_series(
        &self,
        factors: &[(Series, Enclosure)],
        sizes: Axes,
    ) -> Vec<(Series, Enclosure)> {
        let base = match &self.chain.functions {
            Some(functions) => functions.expand(factors, sizes),
            None => {
                let rates = self.chain.transitions.table.iter().copied().map(Enclosure::point);
                rates.map(|rate| (Series::within(rate), rate)).collect()
            }
        };
        let expand = |&(kind, group): &(u32, u32)| {
            let (series, range) = &base[kind as usize];
            let (series, range) = match self.factor_of(group).map(|factor| &factors[factor]) {
                Some((by, within)) => {
                    (series.times(by, sizes), BinaryOp::Mul.enclose(*range, *within))
                }
                None => (series.clone(), *range),
            };
            (series, range.max(Enclosure::ZERO))
        };
        self.parts.iter().map(expand).collect()
    }

    /// The whole chain at `factors`, with its labels and rewards.
    ///
    /// Fails if a rate is then no longer finite and above 0.
    pub fn at(&self, factors: &[Factor]) -> Result<Chain, ChainError> {
        let factors: Vec<_> = factors.iter().map(|factor| factor.get()).collect();
        let mut chain = self.chain.clone();
        let origins = &self.chain.transitions.origin_of_kind;
        chain.functions = None;
        chain.transitions.kinds = Arc::clone(&self.kinds);
        chain.transitions.table = self.table(&factors);
        chain.transitions.origin_of_kind =
            self.parts.iter().map(|&(kind, _)| origins[kind as usize]).collect();
        chain.transitions.check_rates()?;
        Ok(chain)
    }

    fn first_group(&self) -> usize {
        self.chain.functions.as_ref().map_or(0, |functions| functions.factors())
    }

    fn factor_of(&self, group: u32) -> Option<usize> {
        (group != NO_GROUP).then(|| self.first_group() + group as usize)
    }

    fn scale(&self, group: u32, factors: &[f64]) -> f64 {
        self.factor_of(group).map_or(1.0, |factor| factors[factor])
    }

    fn base(&self, factors: &[f64]) -> Vec<f64> {
        assert_eq!(factors.len(), self.factors(), "the factors are for another chain");
        match &self.chain.functions {
            Some(functions) => functions.rates(factors),
            None => self.chain.transitions.table.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RateFunctions;

    #[test]
    fn constants_and_groups_act_together() {
        let mut chain = Chain::from_triples(2, &[(0, 1, 4.0), (0, 0, 4.0), (1, 0, 3.0)]).unwrap();
        let mut functions = RateFunctions::new(1);
        let (factor, four, three) =
            (functions.factor(0), functions.constant(4.0), functions.constant(3.0));
        let slowed = functions.binary(BinaryOp::Mul, four, factor);
        functions.push_kind(slowed);
        functions.push_kind(three);
        chain.set_rate_functions(functions).unwrap();
        let parametric =
            ParametricChain::new(&chain, 1, |_, transition| (transition > 0).then_some(0));

        let slow = parametric.at(&[0.5, 0.25].map(|x| Factor::new(x).unwrap())).unwrap();
        assert_eq!([0, 1, 2].map(|transition| slow.rates().rate(transition)), [2.0, 0.5, 0.75]);
        // The kinds are 4a, 3, 4ab and 3b; this is the gradient of the last two's sum.
        assert_eq!(parametric.pull_back(&[0.5, 0.25], &[0.0, 0.0, 1.0, 1.0]), [1.0, 5.0]);
        let ranges = parametric.rate_ranges(&[Enclosure::between(0.5, 1.0); 2]);
        assert_eq!(ranges[2], Enclosure::between(1.0, 4.0));
    }
}
