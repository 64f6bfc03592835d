//! The states' blocks.

use std::path::Path;

use smc_core::{Chain, Rewards};
use smc_expr::Result;

use super::header::Header;
use super::variables::Variables;
use crate::draft::{self, Edges, Labels};
use crate::lines::{Line, is_comment};
use crate::number::Exact;
use crate::reading::Reading;

/// Storm writes ten digits, so an exit rate may miss the sum of its rates by this share.
const ROUNDING: f64 = 1e-8;
/// Up to this share the file may have been written with six digits; beyond, a rate is lost or wrong.
const COARSE_ROUNDING: f64 = 1e-5;

pub(crate) fn read(path: &Path, reading: &mut Reading<'_>) -> Result<Chain> {
    let mut lines = reading.lines(path)?;
    let mut body = Body {
        header: Header::read(&mut lines)?,
        edges: Edges::new(),
        labels: Labels::default(),
        variables: Variables::default(),
        rewards: Vec::new(),
        states: 0,
        block: Block::default(),
        names_actions: false,
    };
    while lines.advance()? {
        let line = lines.current();
        let text = line.text.trim_ascii();
        if let Some(rest) = text.strip_prefix("state") {
            body.close_block(path, reading)?;
            body.state(line, rest)?;
        } else if let Some(inside) =
            text.strip_prefix("//[").and_then(|rest| rest.strip_suffix(']'))
        {
            body.variables.add(body.states.wrapping_sub(1), inside);
        } else if text.is_empty() || is_comment(text) {
        } else if body.states == 0 {
            return Err(line.fault("expected `state 0`"));
        } else if let Some(rest) = text.strip_prefix("action") {
            body.action(line, rest)?;
        } else {
            body.transition(line, text)?;
        }
    }
    let (found, declared) = (body.states, body.header.states);
    if found < declared {
        let error = lines.error_at_end(format!(
            "the file ends after {found} of the {declared} states that its header declares"
        ));
        return Err(error.with_help("it seems cut short"));
    }
    body.close_block(path, reading)?;
    body.finish(reading)
}

struct Body {
    header: Header,
    edges: Edges,
    labels: Labels,
    variables: Variables,
    /// Each structure's name, and for each state its reward and that of its transitions.
    rewards: Vec<(Option<String>, Vec<[f64; 2]>)>,
    states: usize,
    block: Block,
    names_actions: bool,
}

/// The state that is being read.
#[derive(Default)]
struct Block {
    line: usize,
    text: String,
    exit_rate: Option<f64>,
    sum: f64,
    has_action: bool,
}

impl Body {
    fn value(&self, line: Line<'_>, word: &str, what: &str) -> Result<f64> {
        if !word.starts_with('$') {
            return line.number(word, what);
        }
        self.header
            .placeholders
            .get(word)
            .copied()
            .ok_or_else(|| line.error(word, format!("the header has no placeholder `{word}`")))
    }

    /// `state 3 !8 [1, 0] init "two words"`
    fn state(&mut self, line: Line<'_>, rest: &str) -> Result<()> {
        let (number, mut rest) = first_word(rest);
        let state = line.state(number, 0, self.header.states)?;
        if state != self.states {
            return Err(line.error(
                number,
                format!("expected state {}: the states must come in order", self.states),
            ));
        }
        self.states += 1;
        self.block = Block {
            line: line.number,
            text: std::mem::take(&mut self.block.text),
            ..Block::default()
        };
        line.text.clone_into(&mut self.block.text);
        if let Some(after) = rest.strip_prefix('!') {
            let word;
            (word, rest) = first_word(after);
            self.block.exit_rate = Some(self.value(line, word, "exit rate")?);
        }
        let (rewards, mut rest) = brackets(line, rest)?;
        if state == 0 {
            let names = self.header.reward_names(rewards.split_terminator(',').count(), line)?;
            self.rewards = names.into_iter().map(|name| (name, Vec::new())).collect();
        }
        self.rewards.iter_mut().for_each(|(_, earned)| earned.push([0.0; 2]));
        self.set_rewards(line, rewards, 0)?;
        while !rest.is_empty() && !is_comment(rest) {
            let (name, after) = match rest.strip_prefix('"') {
                Some(quoted) => quoted
                    .split_once('"')
                    .ok_or_else(|| line.error(rest, "this quote is never closed"))?,
                None => first_word(rest),
            };
            let position = self.labels.declare(name);
            self.labels.add(position, state);
            rest = after.trim_ascii_start();
        }
        Ok(())
    }

    /// `action 0 [1, 0]`
    fn action(&mut self, line: Line<'_>, rest: &str) -> Result<()> {
        if std::mem::replace(&mut self.block.has_action, true) {
            return Err(line.fault("a state of a CTMC has only one `action` line"));
        }
        let (name, rest) = rest.split_at(rest.find('[').unwrap_or(rest.len()));
        self.names_actions |= !matches!(name.trim_ascii(), "" | "0" | "__NOLABEL__");
        match brackets(line, rest)?.0 {
            "" => Ok(()),
            rewards => self.set_rewards(line, rewards, 1),
        }
    }

    fn set_rewards(&mut self, line: Line<'_>, list: &str, part: usize) -> Result<()> {
        if list.split_terminator(',').count() != self.rewards.len() {
            return Err(
                line.error(list, format!("expected {} rewards in brackets", self.rewards.len()))
            );
        }
        for (structure, word) in list.split_terminator(',').enumerate() {
            self.rewards[structure].1[self.states - 1][part] =
                self.value(line, word.trim_ascii(), "reward")?;
        }
        Ok(())
    }

    /// `5 : 0.25`
    fn transition(&mut self, line: Line<'_>, text: &str) -> Result<()> {
        let (target, rest) = text
            .split_once(':')
            .ok_or_else(|| line.fault("expected `state`, `action` or `target : rate`"))?;
        let target = line.state(target.trim_ascii(), 0, self.header.states)?;
        let word = match first_word(rest) {
            (word, after) if is_comment(after) => word,
            _ => rest.trim_ascii(),
        };
        let (rate, silent) =
            (line.not_negative(word, self.value(line, word, "rate")?)?, self.edges.action(""));
        self.block.sum += rate;
        self.edges
            .push(self.states - 1, target, rate, silent)
            .map_err(|error| line.fault(error.to_string()))
    }

    fn close_block(&mut self, path: &Path, reading: &mut Reading<'_>) -> Result<()> {
        let Block { exit_rate, sum, .. } = self.block;
        if sum == 0.0 {
            // The loop that closes a deadlock earns nothing.
            self.rewards
                .iter_mut()
                .filter_map(|(_, earned)| earned.last_mut())
                .for_each(|earned| earned[1] = 0.0);
        }
        let Some(stated) = exit_rate.filter(|stated| (stated - sum).abs() > ROUNDING * sum) else {
            return Ok(());
        };
        let line = Line { path, number: self.block.line, text: &self.block.text };
        let fault = line.fault(format!(
            "the exit rate is {}, but the rates below add up to {}",
            Exact(stated),
            Exact(sum)
        ));
        if (stated - sum).abs() > COARSE_ROUNDING * sum {
            return Err(fault.with_help(match self.header.is_by_prism {
                true => "of parallel transitions PRISM writes only the first here; export a .umb or .tra file",
                false => "a transition may be missing; if not, correct the exit rate",
            }));
        }
        reading.warn(fault.with_note("the rates are used"));
        Ok(())
    }

    fn finish(mut self, reading: &mut Reading<'_>) -> Result<Chain> {
        let mut chain = self.edges.finish(self.states, self.states, reading)?;
        if !self.labels.attach(&mut chain, reading)? {
            draft::warn_of_no_initial(&chain, reading);
        }
        self.variables.attach(&mut chain, reading)?;
        if self.header.is_by_prism && !self.rewards.is_empty() {
            self.rewards.reverse();
            if self.rewards.len() > 1 && self.rewards.iter().map(|(name, _)| name).is_sorted() {
                let warning = reading.error("some versions of PRISM sort the names of the reward structures here, but not their values");
                reading.warn(warning.with_help(
                    "the names are right if the model declares them in alphabetical order",
                ));
            }
            // A reward of 0 is no sign that none was lost.
            if chain.graph().transitions() > chain.states() {
                let warning = reading.error("PRISM's transition rewards are unreliable in this format: each state has only that of its first transition");
                reading.warn(warning.with_help(
                    "state rewards are right; for the others, export a .umb or .tra file",
                ));
            }
        }
        for (name, earned) in self.rewards {
            let has = |part: usize| earned.iter().any(|earned| earned[part] != 0.0);
            let per_firing = (0..self.states)
                .flat_map(|state| chain.graph().row(state).map(move |_| state))
                .map(|state| earned[state][1]);
            let rewards = Rewards::new(
                name,
                has(0).then(|| earned.iter().map(|earned| earned[0]).collect()),
                has(1).then(|| per_firing.collect()),
            );
            reading.sound(chain.add_rewards(rewards))?;
        }
        if self.names_actions {
            reading.warn(reading.error("the file does not say which of a state's transitions has which action, so actions are ignored"));
        }
        Ok(chain)
    }
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    let (word, rest) = text.split_at(text.find([' ', '\t']).unwrap_or(text.len()));
    (word, rest.trim_ascii_start())
}

/// What stands in the brackets that `text` may start with, and what follows them.
fn brackets<'a>(line: Line<'_>, text: &'a str) -> Result<(&'a str, &'a str)> {
    let Some(rest) = text.strip_prefix('[') else {
        return Ok((&text[..0], text));
    };
    let (inside, after) =
        rest.split_once(']').ok_or_else(|| line.error(text, "this bracket is never closed"))?;
    Ok((inside.trim_ascii(), after.trim_ascii_start()))
}
