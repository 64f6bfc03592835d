//! The `.srew` and `.trew` files of one reward structure.

use std::io::{self, Write};
use std::ops::Range;

use rustc_hash::FxHashMap;
use smc_core::{Chain, Rewards};
use smc_expr::Result;

use super::siblings::{Number, Siblings};
use super::transitions::{check_count, row_entry};
use crate::export::Export;
use crate::format::Dialect;
use crate::lines::{Line, Lines};
use crate::number::Exact;
use crate::output::{Output, Sink};
use crate::reading::Reading;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    State,
    Transition,
}

/// The name, if any, in the comment `Reward structure "name"`.
pub(super) fn heading(comment: &str) -> Option<Option<String>> {
    let (lead, quoted) = comment.split_once('"').unwrap_or((comment, ""));
    let words =
        lead.split([' ', '\t', ':']).filter(|word| !word.is_empty()).take(2).map(str::to_lowercase);
    let name = quoted.split('"').next().filter(|name| !name.is_empty());
    words.eq(["reward", "structure"]).then(|| name.map(str::to_owned))
}

/// Gives a structure the name that one of its parts has. Fails if the other part has another.
pub(super) fn name(structure: &mut Rewards, name: Option<String>) -> Result<(), String> {
    match (&structure.name, name) {
        (Some(other), Some(own)) if *other != own => Err(format!(
            "these are the rewards \"{own}\", but the other part in their place is of \"{other}\"; \
            give each structure both its parts"
        )),
        (_, name) => {
            structure.name = structure.name.take().or(name);
            Ok(())
        }
    }
}

impl Part {
    pub(super) const BOTH: [Self; 2] = [Self::State, Self::Transition];

    pub(super) fn extension(self) -> &'static str {
        if self == Self::State { "srew" } else { "trew" }
    }

    pub(super) fn read(
        self,
        structure: &mut Rewards,
        lines: &mut Lines,
        dialect: Dialect,
        chain: &Chain,
        reading: &mut Reading<'_>,
    ) -> Result<()> {
        let (states, graph) = (chain.states(), chain.graph());
        let mut earned =
            Earned::new(if self == Self::State { states } else { graph.transitions() });
        let (mut declared, mut found) = (None, 0);
        while let Some(line) = lines.next_data()? {
            let mut words = line.words();
            let words = [(); 4].map(|()| words.next());
            if found == 0 && declared.is_none() {
                // No state has the number `states`, so a header cannot be taken for an entry.
                match words {
                    [Some(count), Some(entries), None, _] if count.parse() == Ok(states) => {
                        declared = Some(line.whole(entries, "the number of entries")?);
                        continue;
                    }
                    _ if dialect == Dialect::Prism => {
                        return Err(line.fault(format!("expected a header with the chain's {states} states and the number of entries")));
                    }
                    _ => {}
                }
            }
            let state = line.state(words[0].unwrap_or_default(), 0, states)?;
            let pair = |target| Ok(graph.between(state, line.state(target, 0, states)?));
            let mut add = |places: Result<_>, reward| {
                found += 1;
                earned.add(places?, line, reward, reading)
            };
            match (self, &words[1..]) {
                (Self::State, [Some(reward), None, _]) => add(Ok(state..state + 1), reward)?,
                (Self::State, _) => return Err(line.fault("expected a state and its reward")),
                (_, [first, ..])
                    if declared.is_some() && first.is_none_or(|word| word.contains(':')) =>
                {
                    for entry in line.words().skip(1) {
                        let [reward, target, _] = row_entry(line, entry, "reward")?;
                        add(pair(target), reward)?;
                    }
                }
                (_, [Some(target), Some(reward), None]) => add(pair(target), reward)?,
                _ => return Err(line.fault("expected a source, a target and a reward")),
            }
        }
        if declared.is_none() && dialect == Dialect::Prism {
            let error = lines.error_at_end("these rewards have no header and no entry");
            return Err(
                error.with_help(format!("export them again, or write `{states} 0` for none"))
            );
        }
        check_count(lines, "rewards", declared.unwrap_or(found), found, reading)?;
        let part =
            if self == Self::State { &mut structure.state } else { &mut structure.transition };
        *part = Some(earned.finish(chain, lines, reading)?);
        Ok(())
    }
}

/// The rewards so far. Parallel transitions have one entry for all, or one each in their order.
struct Earned {
    values: Vec<f64>,
    /// For each run of parallel transitions: how many entries it has, and the line of the last.
    parallel: FxHashMap<Range<usize>, (usize, usize)>,
}

impl Earned {
    fn new(places: usize) -> Self {
        Self { values: vec![0.0; places], parallel: FxHashMap::default() }
    }

    fn add(
        &mut self,
        places: Range<usize>,
        line: Line<'_>,
        word: &str,
        reading: &mut Reading<'_>,
    ) -> Result<()> {
        let reward = line.number(word, "reward")?;
        match &mut self.values[places.clone()] {
            [] => reading.warn(
                line.fault("the chain has no such transition, so this reward is never earned"),
            ),
            [earlier] if *earlier != 0.0 && *earlier != reward => {
                let message = format!("an earlier line gives this the reward {}", Exact(*earlier));
                return Err(line.error(word, message));
            }
            [only] => *only = reward,
            several => {
                let (entries, last) = self.parallel.entry(places).or_default();
                if *entries == 0 {
                    several.fill(reward);
                } else if let Some(own) = several.get_mut(*entries) {
                    *own = reward;
                }
                (*entries, *last) = (*entries + 1, line.number);
            }
        }
        Ok(())
    }

    fn finish(self, chain: &Chain, lines: &Lines, reading: &mut Reading<'_>) -> Result<Vec<f64>> {
        let unmatched =
            self.parallel.iter().filter(|(places, (entries, _))| *entries != places.len());
        let mut unmatched: Vec<_> =
            unmatched.map(|(places, &(entries, line))| (line, entries, places)).collect();
        unmatched.sort_by_key(|&(line, _, places)| (line, places.start));
        let at =
            |number, message: String| Line { number, text: "", ..lines.current() }.fault(message);
        if let Some(&(line, entries, places)) =
            unmatched.iter().find(|(_, entries, _)| *entries > 1)
        {
            let count = places.len();
            return Err(at(
                line,
                format!("this pair of states has {count} transitions, but {entries} rewards"),
            )
            .with_help("give one reward for all, or one for each in their order, 0 included"));
        }
        let action = |transition| &chain.origin(transition).action;
        let is_doubtful = |places: &Range<usize>| {
            self.values[places.start] != 0.0
                && places.clone().any(|other| action(other) != action(places.start))
        };
        if let Some(&(line, _, places)) = unmatched.iter().find(|(.., places)| is_doubtful(places))
        {
            let count = places.len();
            reading.warn(at(line, format!("this one reward goes to all {count} transitions between its states"))
                .with_help("PRISM's explicit engine leaves out those that earn nothing; if it did, add them with 0"));
        }
        Ok(self.values)
    }
}

pub(super) fn write(
    export: &mut Export<'_>,
    siblings: &mut Siblings<'_>,
    dialect: Dialect,
    output: &mut Output,
) -> Result<()> {
    let chain = export.chain;
    if dialect == Dialect::Mrmc {
        export.leaves_out("rewards", !chain.rewards().is_empty());
        return Ok(());
    }
    let names = export.reward_names(dialect.spelling());
    export.leaves_out(
        "the names of reward structures",
        dialect == Dialect::Storm && names.iter().any(Option::is_some),
    );
    // PRISM counts each kind of file up to the first gap, and pairs the two kinds by position.
    let is_counted = dialect == Dialect::Prism && names.len() > 1;
    for (position, (rewards, name)) in (1..).zip(chain.rewards().iter().zip(names)) {
        let number =
            Some(if is_counted { Number::Joined(position) } else { Number::Dotted(position) });
        let header = |out: &mut Sink, kind: &str, entries: usize| -> io::Result<()> {
            if dialect == Dialect::Prism {
                let name = name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
                writeln!(out, "# Reward structure{name}\n# {kind} rewards")?;
                writeln!(out, "{} {entries}", chain.states())?;
            }
            Ok(())
        };
        // A structure that is 0 everywhere still needs a file, to keep its place.
        if is_counted || rewards.state.is_some() || rewards.transition.is_none() {
            let mut entries =
                rewards.state.iter().flatten().enumerate().filter(|&(_, &reward)| reward != 0.0);
            output.add(&siblings.claim("srew", number)?, |out| {
                header(out, "State", entries.clone().count())?;
                entries.try_for_each(|(state, &reward)| writeln!(out, "{state} {}", Exact(reward)))
            })?;
        }
        if is_counted || rewards.transition.is_some() {
            let mut entries = Vec::new();
            if let Some(earned) = &rewards.transition {
                for entry in dialect.join().all(chain) {
                    let reward = export.shared_reward(earned, entry.transitions);
                    entries.extend((reward != 0.0).then_some((
                        entry.source as u32,
                        entry.target as u32,
                        reward,
                    )));
                }
            }
            output.add(&siblings.claim("trew", number)?, |out| {
                header(out, "Transition", entries.len())?;
                entries.iter().try_for_each(|&(source, target, reward)| {
                    writeln!(out, "{source} {target} {}", Exact(reward))
                })
            })?;
        }
    }
    Ok(())
}
