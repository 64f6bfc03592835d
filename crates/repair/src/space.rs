//! A chain with a factor for each of some controls.

use smc_core::{Chain, Enclosure, Factor, ParametricChain, Partition, Reduction, StateSet};

use crate::control::{Control, ControlId};
use crate::error::{Error, Result};

/// A chain with a factor for each of some controls.
#[derive(Debug, Clone)]
pub struct Space {
    pub(crate) parametric: ParametricChain,
    pub(crate) controls: Vec<Control>,
    /// The position of each control among the parametric chain's factors.
    pub(crate) slots: Vec<usize>,
}

impl Space {
    /// Fails on a control that is given twice or is not in the chain, on an empty range, and on a
    /// negative weight.
    pub fn new(chain: &Chain, controls: &[Control]) -> Result<Self> {
        let actions: Vec<&str> =
            controls.iter().filter(|control| control.is_action()).map(Control::name).collect();
        let group = |action: &str| actions.iter().position(|&known| known == action);
        let of_origin: Vec<_> =
            chain.origins().iter().map(|origin| group(origin.action.as_deref()?)).collect();
        let parametric = ParametricChain::new(chain, actions.len(), |_, transition| {
            of_origin[chain.origin_id(transition).0 as usize]
        });
        let constants = parametric.factors() - actions.len();

        let mut slots = Vec::new();
        for control in controls {
            let fault = |reason| Error::Control { name: control.name().to_owned(), reason };
            let slot = match control.id() {
                ControlId::Constant(_) => Some(control.index).filter(|&index| index < constants),
                ControlId::Action(name) => group(name).map(|group| constants + group),
                ControlId::Class(_) => None,
            };
            match slot.ok_or_else(|| fault("was not recorded when the chain was built"))? {
                slot if slots.contains(&slot) => return Err(fault("is given twice")),
                _ if !(control.weight() >= 0.0 && control.weight().is_finite()) => {
                    return Err(fault("needs a finite cost of at least 0"));
                }
                _ if control.lowest() > control.highest() => {
                    return Err(fault("has no factor in its range that keeps every rate above 0"));
                }
                slot => slots.push(slot),
            }
        }
        Ok(Self { parametric, controls: controls.to_vec(), slots })
    }

    /// The paper's reduced chain, with i, j and k as its controls.
    pub fn of_classes(chain: &Chain, partition: &Partition) -> Self {
        let controls = Reduction::ALL.map(|reduction| Control::new(ControlId::Class(reduction)));
        Self::of_groups(ParametricChain::reduced(chain, partition), controls.into())
    }

    /// One control for each group of `parametric`.
    pub(crate) fn of_groups(parametric: ParametricChain, controls: Vec<Control>) -> Self {
        let slots = (parametric.factors() - controls.len()..parametric.factors()).collect();
        Self { parametric, controls, slots }
    }

    /// The controls, in the order of their factors.
    pub fn controls(&self) -> &[Control] {
        &self.controls
    }

    /// The whole chain with one factor for each control. Fails if a rate becomes 0 or infinite.
    pub fn at(&self, factors: &[Factor]) -> Result<Chain> {
        Ok(self.parametric.at(&self.spread(factors, Factor::ONE))?)
    }

    /// Σ weight · (1 − factor)², given one factor for each control.
    pub fn cost(&self, factors: &[f64]) -> f64 {
        let parts = self.controls.iter().zip(factors);
        parts.map(|(control, factor)| control.weight() * (1.0 - factor).powi(2)).sum()
    }

    pub(crate) fn ones(&self) -> Vec<f64> {
        vec![1.0; self.controls.len()]
    }

    /// The factors nearest to 1 that the controls allow.
    pub(crate) fn mildest(&self) -> Vec<f64> {
        self.controls.iter().map(Control::mildest).collect()
    }

    /// All the parametric chain's factors, given those of the controls.
    pub(crate) fn place(&self, factors: &[f64]) -> Vec<f64> {
        self.spread(factors, 1.0)
    }

    /// The range of each kind's rate, given those of the controls' factors.
    pub(crate) fn rate_ranges(&self, factors: &[Enclosure]) -> Vec<Enclosure> {
        self.parametric.rate_ranges(&self.spread(factors, Enclosure::ONE))
    }

    fn spread<T: Copy>(&self, factors: &[T], one: T) -> Vec<T> {
        assert_eq!(factors.len(), self.slots.len(), "each control needs one factor");
        let mut all = vec![one; self.parametric.factors()];
        self.slots.iter().zip(factors).for_each(|(&slot, &factor)| all[slot] = factor);
        all
    }

    /// The states with a transition whose rate one of the `chosen` controls can change.
    pub(crate) fn affected(&self, chosen: impl Fn(usize) -> bool) -> StateSet {
        let range = |index: usize| match chosen(index) {
            true => Enclosure::between(0.0, self.controls[index].highest().max(1.0)),
            false => Enclosure::ONE,
        };
        let ranges = self.rate_ranges(&(0..self.controls.len()).map(range).collect::<Vec<_>>());
        let varies: Vec<f64> = ranges.iter().map(|range| f64::from(!range.is_point())).collect();
        let varies = self.parametric.rates(&varies);
        StateSet::from_fn(varies.states(), |state| varies.exit_rate(state) > 0.0)
    }
}
