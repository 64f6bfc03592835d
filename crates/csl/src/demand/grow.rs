//! Any value, by truncations that grow where the probability leaves them.
//!
//! The ordinary solvers answer on each, so this serves what a window does not: untimed values,
//! stiff chains, several initial states, and rates that a repair has changed.

use smc_core::{Chain, progress};
use smc_expr::{Diagnostic, Result};
use transient::window::Limit;

use super::aim::{Aim, Found};
use super::context::{Context, Obstacle};
use super::extend::Extension;
use super::part::Part;
use super::sought::{Form, Sought};
use crate::solve::{Failure, Solver};

/// The fewest states that a round adds.
const LEAST_GROWTH: usize = 32;

/// From so many states on, a truncation stops growing if its trend asks for this many times more.
const PATIENCE: usize = 1 << 17;
const HOPELESS: f64 = 100.0;

/// A chain is stiff from so many uniformised steps on, and a transition with this share of the highest rate is fast.
const STIFF_STEPS: f64 = 3e4;
const FAST_SHARE: f64 = 1.0 / 32.0;

/// The work that a round is charged for each transition, since the linear solvers count none.
const ROUND_COST: f64 = 1.5e4;

/// The memory of a round for each transition.
const ROUND_BYTES: usize = 300;

/// The share of the limit on work that one pass through time may take. The last round has three.
const PASS_SHARE: f64 = 1.0 / 4.0;

impl Context<'_> {
    /// The value in each initial state, as `part` shows it.
    pub(super) fn enclose(
        &mut self,
        part: &Part<'_>,
        aim: Aim,
        doubt: f64,
        options: transient::Options,
    ) -> Result<Vec<Found>, Failure> {
        let effort = std::mem::take(&mut self.account.effort);
        let mut solver = Solver { chain: &part.chain, settings: self.settings.clone(), effort };
        solver.settings.transient = options;
        let most = part.sought.earning().map_or(1.0, |earning| self.model.most_earned(earning));
        let found = match is_qualitative(part.sought, aim) {
            true => part.by_graph(&solver),
            false => part.solve_finely(&mut solver, (aim, doubt), part.sought.stake(most)),
        };
        self.account.effort = solver.effort;
        found
    }

    /// Adds states to `region` until `aim` or a limit is met. Gives the value in each initial state.
    pub(super) fn grow(
        &mut self,
        sought: &Sought<'_>,
        aim: Aim,
        region: &mut Vec<u64>,
    ) -> Result<(Vec<Found>, Chain)> {
        let (words, mut options) = (self.model.layout().words(), self.settings.transient);
        options.max_work = options.max_work.min((PASS_SHARE * self.limits.work) as u64);
        // The doubt to aim for, and how much of it comes from each unit of lost probability.
        let (mut doubt, mut weight) = (aim.first(), 1.0);
        let mut previous: Option<(Part<'_>, usize, f64)> = None;
        // States that were given are likely to do, and so are all that the trend asked for.
        let mut is_hopeful = !region.is_empty();
        loop {
            let part = self.part(sought, region)?;
            let (size, transitions) =
                (region.len() / words, part.chain.graph().transitions() as f64);
            self.account.work += ROUND_COST * transitions;

            // Twice the states leave about the square of the loss.
            let expected = previous.as_ref().map_or(doubt, |&(.., lost)| lost * lost);
            // Where the paths end is needed only for growing.
            let solves_first =
                is_hopeful || part.unknown.is_empty() || matches!(aim, Aim::Verdict(..));
            let mut endings = (!solves_first).then(|| part.endings(expected, &options));
            let may_do =
                |(endings, noise): &(Vec<f64>, f64)| (part.lost(endings) - noise) * weight <= doubt;
            if endings.as_ref().is_none_or(|endings| endings.as_ref().is_ok_and(may_do)) {
                match self.enclose(&part, aim, doubt, options) {
                    Ok(found) => {
                        let open =
                            found.iter().filter_map(|&found| Some((aim.next(found)?, found)));
                        let Some((next, worst)) = open.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                            return Ok((found, part.chain));
                        };
                        (doubt, weight) = (next.min(doubt), (worst.doubt / worst.lost).max(1.0));
                    }
                    Err(failure) => endings = Some(Err(failure)),
                }
            }
            let endings = endings.unwrap_or_else(|| match is_qualitative(sought, aim) {
                true => Ok((part.unknown.indicator(), 0.0)),
                false => part.endings(expected, &options),
            });
            let (endings, before, more) = match (endings, previous) {
                (Ok((endings, _)), Some((_, before, more))) => (endings, before, more),
                (Ok((endings, _)), None) => (endings, 0, 1.0),
                (Err(_), Some((part, size, _))) => {
                    region.truncate(size * words);
                    return self.give_up(Obstacle::Limit(Limit::Work), part, (aim, doubt), region);
                }
                (Err(failure), None) if size <= 1 => return Err(Diagnostic::new(failure)),
                (Err(_), None) => {
                    (previous, is_hopeful, *region) = (None, false, Vec::new());
                    continue;
                }
            };
            let lost = part.lost(&endings);
            progress::report_held(size as u64, None, part.chain.states(), lost.min(1.0));

            // The logarithm of the loss is taken to fall in step with the states.
            let trend = (more / lost).ln() / (size - before) as f64;
            let needed =
                if trend > 0.0 { (lost * weight / doubt).ln() / trend } else { f64::INFINITY };
            let by_work = self.remaining().work / ROUND_COST / transitions;
            let by_bytes = (self.limits.bytes / ROUND_BYTES) as f64 / transitions;
            let affordable = (by_work.min(by_bytes) - 1.0) * size.max(1) as f64;
            if size >= PATIENCE && needed > HOPELESS * size as f64 {
                return self.give_up(Obstacle::Runaway, part, (aim, doubt), region);
            } else if affordable < size as f64 / 4.0 {
                let limit = if by_work < by_bytes { Limit::Work } else { Limit::Bytes };
                return self.give_up(Obstacle::Limit(limit), part, (aim, doubt), region);
            }
            let wanted = (1.5 * needed).max(size as f64 / 4.0).min(size as f64).min(affordable);
            let (count, tolerance) = ((wanted as usize).max(LEAST_GROWTH), doubt / weight);
            self.extend(&part, &endings, Extension { count, tolerance, least_rate: 0.0 }, region)?;
            if region.len() == size * words {
                return self.give_up(Obstacle::Limit(Limit::States), part, (aim, doubt), region);
            }
            (previous, is_hopeful) = (Some((part, size, lost)), wanted >= 1.5 * needed);
        }
    }

    /// The truncation of `region`, which first gains the states behind a fast transition if there are few.
    ///
    /// In a stiff chain, a fast way into the frontier would multiply the solver's rounding.
    fn part<'s>(&mut self, sought: &'s Sought<'s>, region: &mut Vec<u64>) -> Result<Part<'s>> {
        let part = Part::new(sought, self.truncation(region)?)?;
        let fastest = part.chain.rates().table().iter().copied().fold(0.0, f64::max);
        if !(STIFF_STEPS..f64::INFINITY).contains(&(fastest * sought.time().upper)) {
            return Ok(part);
        }
        let (least_rate, before, count) =
            (FAST_SHARE * fastest, region.len(), part.chain.states() / 4);
        let mut entered = vec![0.0; part.chain.states()];
        for (target, rate) in (0..entered.len())
            .flat_map(|state| part.chain.rates().row(state).filter(move |entry| entry.0 != state))
        {
            entered[target] += f64::from(rate >= least_rate);
        }
        self.extend(
            &part,
            &entered,
            Extension { count, tolerance: f64::INFINITY, least_rate },
            region,
        )?;
        if !(before + 1..before + count * self.model.layout().words()).contains(&region.len()) {
            region.truncate(before);
            return Ok(part);
        }
        Part::new(sought, self.truncation(region)?)
    }

    fn give_up(
        &mut self,
        obstacle: Obstacle,
        part: Part<'_>,
        (aim, doubt): (Aim, f64),
        region: &[u64],
    ) -> Result<(Vec<Found>, Chain)> {
        self.account.obstacle = Some(obstacle);
        self.note_furthest(region);
        // The loss will swamp the solver's error, and a coarser one is far cheaper.
        let aim = if let Aim::Number(epsilon) = aim { Aim::Doubt(epsilon) } else { aim };
        let found = self
            .enclose(&part, aim, doubt.max(aim.first()), self.settings.transient)
            .map_err(Diagnostic::new)?;
        Ok((found, part.chain))
    }
}

/// Whether the graph alone decides.
pub(super) fn is_qualitative(sought: &Sought<'_>, aim: Aim) -> bool {
    let is_reward = matches!(sought.form, Form::Reward(..));
    matches!(aim, Aim::Verdict(_, bound, _) if bound == 0.0 || bound == 1.0 && !is_reward)
}
