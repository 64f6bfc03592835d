//! Where a chain starts if its labels do not say.

use smc_core::{Chain, StateSet};
use smc_expr::Result;

use crate::draft;
use crate::reading::Reading;

/// As in PRISM: the state with every variable at its least, if there is one.
pub(super) fn assume(chain: &mut Chain, reading: &mut Reading<'_>) -> Result<()> {
    let is_least = |&state: &usize| {
        chain.valuations().is_some_and(|values| values.packed(state).iter().all(|&word| word == 0))
    };
    let least = (0..chain.states()).find(is_least).unwrap_or(0);
    reading.sound(chain.set_label("init", StateSet::from_states(chain.states(), [least])))?;
    draft::warn_of_no_initial(chain, reading);
    Ok(())
}
