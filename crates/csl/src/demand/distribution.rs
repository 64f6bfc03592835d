//! The probability of each state at some times: by a window, or on a truncation if that steps aside.

use smc_core::StateSet;
use smc_expr::{Diagnostic, Result};
use transient::window::Window;

use super::aim::Aim;
use super::context::{ALL_LOST, Context, MOST_LOST};
use super::sought::Sought;

impl Context<'_> {
    pub(super) fn distribution(
        &mut self,
        times: &[f64],
        mut visit: impl FnMut(&[u64], &[f64], f64) -> Result<()>,
    ) -> Result<Vec<Diagnostic>> {
        let mut worst = 0.0_f64;
        let (epsilon, words) = (self.settings.epsilon, self.model.layout().words());
        let (horizon, starts) =
            (times.last().copied().unwrap_or(0.0), self.model.initial().len() / words);
        let (mut times, mut region) = (times, Vec::new());
        if self.can_follow() {
            let (task, shares) =
                (self.task(horizon, epsilon / 2.0), vec![1.0 / starts as f64; starts]);
            let mut window = Window::new(task, self.model.initial(), &shares)?;
            while let Some((&time, later)) = times.split_first() {
                if window.time() >= time {
                    let (states, probabilities) = window.distribution();
                    worst = (window.tally().lost + window.rounding()) * (1.0 + window.rounding());
                    visit(&states, &probabilities, worst)?;
                    times = later;
                } else if window.advance(time).is_err() {
                    region = window.distribution().0;
                    break;
                }
            }
            self.close(&window, epsilon)?;
        }
        if !times.is_empty() {
            self.account.obstacle = None;
            let (_, chain) =
                self.grow(&Sought::nothing_until(horizon), Aim::Doubt(epsilon / 2.0), &mut region)?;
            let values = chain.valuations().expect("a truncation has variables");
            let inside = chain
                .frontier()
                .map_or_else(|| StateSet::full(chain.states()), |frontier| !frontier);
            let states: Vec<u64> =
                inside.iter().flat_map(|state| values.packed(state)).copied().collect();
            let initial =
                Vec::from_iter(chain.initial().indicator().iter().map(|x| x / starts as f64));
            let mut outcome = Ok(());
            let each = |_, all: &[f64], error: f64| {
                let lost: f64 = (!&inside).iter().map(|state| all[state]).sum();
                let error = (lost + error) * (1.0 + 1e-6);
                worst = worst.max(error);
                if outcome.is_ok() {
                    outcome = visit(
                        &states,
                        &Vec::from_iter(inside.iter().map(|state| all[state])),
                        error,
                    );
                }
            };
            transient::distribution(
                chain.rates(),
                &initial,
                times,
                epsilon / 2.0,
                &self.settings.transient,
                each,
            )
            .map_err(|error| Diagnostic::new(error.to_string()))?;
            outcome?;
        }
        if worst > MOST_LOST {
            return Err(self.explain(Diagnostic::new(ALL_LOST)));
        }
        let short = (worst > epsilon).then(|| {
            self.explain(Diagnostic::new(format!(
                "the error bound is {worst:.1e}, above the epsilon of {epsilon:e}"
            )))
        });
        Ok(short.into_iter().chain(self.needless_fault()).collect())
    }
}
