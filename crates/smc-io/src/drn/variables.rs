//! State variables, which Storm writes as a comment in each state: `//[!b & q=0]`.
//!
//! It leaves a bool that is true blank, so that name is known only from a state where it is false.

use smc_core::Chain;
use smc_expr::Result;

use crate::draft::{Column, attach_variables};
use crate::reading::Reading;

#[derive(Default)]
pub(super) struct Variables {
    columns: Vec<Column>,
    values: Vec<i32>,
    rows: usize,
    is_irregular: bool,
}

impl Variables {
    /// Takes what stands between the brackets of a comment in the block of `state`.
    pub(super) fn add(&mut self, state: usize, inside: &str) {
        self.is_irregular =
            self.is_irregular || state != self.rows || self.add_row(inside).is_none();
        self.rows += 1;
    }

    fn add_row(&mut self, inside: &str) -> Option<()> {
        for (position, item) in inside.split('&').map(str::trim).enumerate() {
            let (name, value, is_bool) = match (item.split_once('='), item.strip_prefix('!')) {
                (Some((name, value)), _) => (name.trim(), value.trim().parse().ok()?, false),
                (None, Some(name)) => (name, 0, true),
                (None, None) => (item, 1, true),
            };
            if self.rows == 0 {
                self.columns.push(Column { name: String::new(), is_bool });
            }
            let column =
                self.columns.get_mut(position).filter(|column| column.is_bool == is_bool)?;
            if column.name.is_empty() {
                column.name.push_str(name);
            }
            (name.is_empty() || name == column.name).then(|| self.values.push(value))?;
        }
        (self.values.len() == (self.rows + 1) * self.columns.len()).then_some(())
    }

    pub(super) fn attach(self, chain: &mut Chain, reading: &mut Reading<'_>) -> Result<()> {
        if self.rows == 0 {
            return Ok(());
        }
        if self.is_irregular || self.rows != chain.states() {
            reading.warn(reading.error(
                "the comments do not give every state the same variables, so they are ignored",
            ));
            return Ok(());
        }
        let width = self.columns.len();
        let (positions, named): (Vec<usize>, Vec<Column>) = self
            .columns
            .into_iter()
            .enumerate()
            .filter(|(_, column)| !column.name.is_empty())
            .unzip();
        attach_variables(
            chain,
            &named,
            |state, column| self.values[state * width + positions[column]],
            reading,
        )
    }
}
