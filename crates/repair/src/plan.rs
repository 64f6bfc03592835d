//! What can move: the factors that a method has, and the states that they can help.

use smc_core::{Chain, Class, Enclosure, Partition};
use smc_expr::{Diagnostic, Setting};

use crate::control::Uncertain;
use crate::error::{Error, Result};
use crate::goal::Goal;
use crate::result::Approach;
use crate::settings::Method;
use crate::space::Space;

pub(crate) struct Plan {
    /// The first search to run.
    pub(crate) approach: Approach,
    /// Its factors. Single transitions have none here.
    pub(crate) space: Space,
    /// Their movable states are those that the method can affect.
    pub(crate) goals: Vec<Goal>,
    /// The factors that a single transition may take.
    pub(crate) range: Enclosure,
    pub(crate) uncertain: Vec<Uncertain>,
    pub(crate) gap: Option<f64>,
}

impl Plan {
    /// Fails on a long-run or reward bound without controls.
    pub(crate) fn new(chain: &Chain, mut goals: Vec<Goal>, method: &Method) -> Result<Self> {
        let (approach, space) = match (method, shared_partition(&goals), &goals[..]) {
            (Method::Controls(controls), ..) => (Approach::Controls, Space::new(chain, controls)?),
            _ if let Some(goal) = goals.iter().find(|goal| !goal.is_path_formula()) => {
                let message = "a long-run or reward bound is repaired through named controls only";
                let refusal = Diagnostic::at(goal.query.span(), message);
                return Err(refusal
                    .with_setting(Setting::Control, "name an action or constant")
                    .into());
            }
            (Method::Classes, Some(partition), [goal]) if goal.starts_at_once() => (
                if goal.lowers_until() { Approach::Algorithm1 } else { Approach::Algorithm2 },
                Space::of_classes(chain, partition),
            ),
            (Method::Classes, Some(partition), _) => {
                (Approach::Classes, Space::of_classes(chain, partition))
            }
            _ => (Approach::Transitions, Space::new(chain, &[])?),
        };
        match (approach, &mut goals[..]) {
            (Approach::Controls, goals) => {
                let affected = space.affected(|_| true);
                goals.iter_mut().for_each(|goal| goal.keep_within_reach(chain, &affected));
            }
            // No factor of the paper speeds gototarget up.
            (Approach::Algorithm2, [goal]) if let Some(partition) = goal.partition() => {
                goal.movable =
                    &goal.movable - &(&partition.states(&[Class::GoToTarget]) - &goal.by_operands);
            }
            _ => {}
        }
        Ok(Self { approach, space, goals, range: method.range(), uncertain: Vec::new(), gap: None })
    }

    /// The same plan, with proofs over the `uncertain` constants and of the least cost.
    ///
    /// Fails unless it is for controls, and for goals that have bounds over boxes.
    pub(crate) fn proving(self, uncertain: &[Uncertain], gap: Option<f64>) -> Result<Self> {
        let faulty = self
            .goals
            .iter()
            .find(|goal| self.approach != Approach::Controls || !goal.is_provable());
        if let Some(goal) = faulty.filter(|_| gap.is_some() || !uncertain.is_empty()) {
            let refusal = |why| {
                Diagnostic::at(goal.query.span(), format!("nothing is proved over ranges {why}"))
            };
            return Err(Error::Requirement(match self.approach {
                Approach::Controls => refusal("where one `P`, `S` or `R` depends on another"),
                _ => refusal("without named controls")
                    .with_setting(Setting::Control, "name an action or constant"),
            }));
        }
        Ok(Self { uncertain: uncertain.to_vec(), gap, ..self })
    }
}

/// The partition, if all goals have the same.
pub(crate) fn shared_partition(goals: &[Goal]) -> Option<&Partition> {
    let first = goals.first()?.partition()?;
    goals[1..].iter().all(|goal| goal.partition() == Some(first)).then_some(first)
}
