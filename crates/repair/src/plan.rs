//! What can move: the factors that a method has, and the states that they can help.

use smc_core::{Chain, Class, Enclosure, Partition};
use smc_expr::{Diagnostic, Setting};

use crate::error::Result;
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
        Ok(Self { approach, space, goals, range: method.range() })
    }
}

/// The partition, if all goals have the same.
pub(crate) fn shared_partition(goals: &[Goal]) -> Option<&Partition> {
    let first = goals.first()?.partition()?;
    goals[1..].iter().all(|goal| goal.partition() == Some(first)).then_some(first)
}
