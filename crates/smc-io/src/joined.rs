//! The transitions as a file lists them, where some parallel ones must become one.

use std::ops::Range;

use smc_core::Chain;

use crate::export::Export;

/// Which parallel transitions become one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Join {
    None,
    /// Those of a pair that earns a reward. Apart, PRISM's engines pay them differently.
    Earning,
    /// Those too that repeat an action. PRISM may join these itself, and it finds the rewards in
    /// a `.umb` file by position.
    EarningOrRepeated,
    All,
}

/// One entry of a file.
#[derive(Clone)]
pub(crate) struct Joined {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) rate: f64,
    pub(crate) transitions: Range<usize>,
}

impl Join {
    pub(crate) fn all(self, chain: &Chain) -> impl Iterator<Item = Joined> + Clone {
        (0..chain.states()).flat_map(move |source| self.row(chain, source))
    }

    pub(crate) fn row(self, chain: &Chain, source: usize) -> impl Iterator<Item = Joined> + Clone {
        let mut next = chain.graph().row(source).start;
        chain.graph().successors(source).chunk_by(|a, b| a == b).flat_map(move |run| {
            let pair = next..next + run.len();
            next = pair.end;
            let size =
                if run.len() > 1 && self.applies(chain, pair.clone()) { run.len() } else { 1 };
            pair.step_by(size).map(move |first| Joined {
                source,
                target: run[0] as usize,
                rate: (first..first + size).map(|transition| chain.rates().rate(transition)).sum(),
                transitions: first..first + size,
            })
        })
    }

    fn applies(self, chain: &Chain, pair: Range<usize>) -> bool {
        let earns = || {
            let mut parts =
                chain.rewards().iter().filter_map(|rewards| rewards.transition.as_ref());
            parts.any(|earned| earned[pair.clone()].iter().any(|&reward| reward != 0.0))
        };
        let repeats = || {
            let mut seen = rustc_hash::FxHashSet::default();
            !pair.clone().all(|transition| seen.insert(&chain.origin(transition).action))
        };
        match self {
            Self::None => false,
            Self::Earning => earns(),
            Self::EarningOrRepeated => earns() || repeats(),
            Self::All => true,
        }
    }
}

impl Joined {
    /// The position of an origin with the action that all have. If they differ, it warns instead.
    pub(crate) fn origin(&self, export: &mut Export<'_>) -> Option<usize> {
        let (chain, first) = (export.chain, self.transitions.start);
        let is_same = |other| chain.origin(other).action == chain.origin(first).action;
        if self.transitions.clone().skip(1).all(is_same) {
            return Some(chain.origin_id(first).0 as usize);
        }
        export.warn(
            "PRISM misreads the rewards of parallel transitions, so some are joined and lose their actions",
        );
        None
    }
}
