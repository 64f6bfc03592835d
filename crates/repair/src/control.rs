//! What a factor acts on.

use smc_core::{Enclosure, Factor, Reduction};

/// What a control is. An action and a constant may have the same name.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ControlId {
    /// The transitions that have this action.
    Action(String),
    /// A constant of the model.
    Constant(String),
    /// One of the paper's i, j and k.
    Class(Reduction),
}

impl ControlId {
    /// Its name, which does not tell its kind.
    pub fn name(&self) -> &str {
        match self {
            Self::Action(name) | Self::Constant(name) => name,
            Self::Class(reduction) => reduction.name(),
        }
    }

    /// Its name, in brackets if it is an action and one of `others` is a constant of that name.
    pub fn name_among<'a>(&self, others: impl IntoIterator<Item = &'a Self>) -> String {
        let is_namesake = |other: &Self| other != self && other.name() == self.name();
        match self {
            Self::Action(name) if others.into_iter().any(is_namesake) => format!("[{name}]"),
            _ => self.name().to_owned(),
        }
    }
}

/// One thing that can be changed, with how far and at what price.
#[derive(Debug, Clone, PartialEq)]
pub struct Control {
    id: ControlId,
    /// A constant's factor in the chain's rate functions.
    pub(crate) index: usize,
    floor: Option<Factor>,
    ceiling: Factor,
    weight: f64,
}

impl Control {
    pub(crate) fn new(id: ControlId) -> Self {
        Self { id, index: 0, floor: None, ceiling: Factor::ONE, weight: 1.0 }
    }

    /// Multiplies the rates of the transitions that have this action.
    pub fn action(name: impl Into<String>) -> Self {
        Self::new(ControlId::Action(name.into()))
    }

    /// The constant behind factor `index` of the chain's [`RateFunctions`](smc_core::RateFunctions).
    pub fn constant(name: impl Into<String>, index: usize) -> Self {
        Self { index, ..Self::new(ControlId::Constant(name.into())) }
    }

    /// Keeps its factor at `floor` or above.
    #[must_use]
    pub fn with_floor(self, floor: Factor) -> Self {
        Self { floor: Some(floor), ..self }
    }

    /// Keeps its factor at `ceiling` or below. The default is 1.
    #[must_use]
    pub fn with_ceiling(self, ceiling: Factor) -> Self {
        Self { ceiling, ..self }
    }

    /// Makes a factor x cost `weight` · (1 − x)². The default is 1.
    #[must_use]
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// What it is.
    pub fn id(&self) -> &ControlId {
        &self.id
    }

    /// The action's or constant's name.
    pub fn name(&self) -> &str {
        self.id.name()
    }

    /// Whether it is an action.
    pub fn is_action(&self) -> bool {
        matches!(self.id, ControlId::Action(_))
    }

    /// Its floor, or 0. A factor is above 0 in any case.
    pub fn lowest(&self) -> f64 {
        self.floor.map_or(0.0, Factor::get)
    }

    /// Its ceiling.
    pub fn highest(&self) -> f64 {
        self.ceiling.get()
    }

    /// The factor in its range that is nearest to 1. Searches start there.
    pub fn mildest(&self) -> f64 {
        self.confine(1.0)
    }

    /// The factor in its range that is nearest to `factor`.
    pub(crate) fn confine(&self, factor: f64) -> f64 {
        factor.min(self.highest()).max(self.lowest())
    }

    /// The weight of its cost.
    pub fn weight(&self) -> f64 {
        self.weight
    }
}

/// A constant that a repair cannot choose, and must hold for at every value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Uncertain {
    pub(crate) index: usize,
    pub(crate) factors: Enclosure,
}

impl Uncertain {
    /// The constant behind factor `index` of the chain's [`RateFunctions`](smc_core::RateFunctions),
    /// which may be any of `factors`. Those are finite, and include 1.
    pub fn new(index: usize, factors: Enclosure) -> Self {
        Self { index, factors }
    }
}
