//! The `.tra` file.

use std::io::{self, Write};

use smc_core::Chain;
use smc_expr::{Diagnostic, Result};

use crate::draft::Edges;
use crate::export::Export;
use crate::format::Dialect;
use crate::joined::Joined;
use crate::lines::{Line, Lines};
use crate::number::Exact;
use crate::output::Sink;
use crate::reading::Reading;

/// The most states that can be numbered.
const MAX_STATES: usize = u32::MAX as usize - 1;

struct Header {
    dialect: Dialect,
    /// States and transitions, which Storm does not declare.
    counts: Option<(usize, usize)>,
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading<'_>) -> Result<(Chain, Dialect)> {
    let Header { dialect, counts } = header(lines)?;
    let (first, bound) = (dialect.first_state(), counts.map_or(MAX_STATES, |(states, _)| states));
    let (mut edges, mut highest) = (Edges::new(), None);
    while let Some(line) = lines.next_data()? {
        let mut words = line.words().peekable();
        let source = line.state(words.next().unwrap_or_default(), first, bound)?;
        highest = highest.max(Some(source));
        let mut add = |target: &str, rate: &str, action: &str| {
            let (target, rate, origin) =
                (line.state(target, first, bound)?, line.rate(rate)?, edges.action(action));
            highest = highest.max(Some(target));
            edges.push(source, target, rate, origin).map_err(|error| line.fault(error.to_string()))
        };
        if words.peek().is_none_or(|word| word.contains(':')) && dialect == Dialect::Prism {
            for entry in words {
                let [rate, target, action] = row_entry(line, entry, "rate")?;
                add(target, rate, action)?;
            }
            continue;
        }
        match [(); 4].map(|()| words.next()) {
            [Some(target), Some(rate), None, None] => add(target, rate, "")?,
            [Some(target), Some(rate), Some(action), None]
                if !action.starts_with(|c: char| c.is_ascii_digit() || c == '.') =>
            {
                add(target, rate, action)?
            }
            [_, None, ..] => {
                return Err(
                    line.fault("this line is cut short: expected a source, a target and a rate")
                );
            }
            _ => {
                return Err(
                    line.fault("expected a source, a target, a rate and at most an action's name")
                );
            }
        }
    }
    if let Some((_, declared)) = counts {
        check_count(lines, "transitions", declared, edges.count, reading)?;
    }
    let (states, count) = (
        counts.map_or(highest.map_or(0, |highest| highest + 1), |(states, _)| states),
        edges.count,
    );
    Ok((edges.finish(states, count, reading)?, dialect))
}

/// `value:target` or `value:target:action`, as in a file with a row for each state.
pub(super) fn row_entry<'a>(line: Line<'_>, entry: &'a str, what: &str) -> Result<[&'a str; 3]> {
    let (value, rest) = entry
        .split_once(':')
        .ok_or_else(|| line.error(entry, format!("expected `{what}:target`")))?;
    let (target, action) = rest.split_once(':').unwrap_or((rest, ""));
    Ok([value, target, action])
}

/// Fewer entries than declared mean that some are lost. More do no harm.
pub(super) fn check_count(
    lines: &Lines,
    what: &str,
    declared: usize,
    found: usize,
    reading: &mut Reading<'_>,
) -> Result<()> {
    if found < declared {
        let message = format!(
            "the file ends after {found} of the {declared} {what} that its header declares"
        );
        return Err(lines
            .error_at_end(message)
            .with_help("it seems cut short; if it is whole, correct the header"));
    }
    if found > declared {
        reading.warn(lines.error_at_end(format!(
            "the header declares {declared} {what}, but the file has {found}; all are used"
        )));
    }
    Ok(())
}

fn header(lines: &mut Lines) -> Result<Header> {
    let stated_type = lines
        .leading_comments()
        .find_map(|comment| comment.strip_prefix("Transitions (")?.split(')').next());
    let stated_type =
        stated_type.filter(|stated| !stated.eq_ignore_ascii_case("ctmc")).map(str::to_owned);
    let Some(line) = lines.next_data()? else {
        return Err(lines.error_at_end("the file is empty"));
    };
    if let Some(stated) = stated_type {
        return Err(not_a_ctmc(line, &stated));
    }
    let states = |word| match line.whole(word, "the number of states")? {
        states @ 1..=MAX_STATES => Ok(states),
        states => Err(line.error(
            word,
            format!("the header declares {states} states, but a chain has from 1 to {MAX_STATES}"),
        )),
    };
    let words: Vec<&str> = line.words().take(5).collect();
    match (words[0].to_ascii_lowercase().as_str(), &words[1..]) {
        ("ctmc", []) => Ok(Header { dialect: Dialect::Storm, counts: None }),
        ("dtmc" | "mdp" | "ma" | "ctmdp" | "pomdp", _) => Err(not_a_ctmc(line, words[0])),
        ("states", [count]) => {
            let states = states(count)?;
            let Some(line) = lines.next_data()? else {
                return Err(lines.error_at_end("the file ends within its header"));
            };
            match line.words().collect::<Vec<_>>()[..] {
                [word, count] if word.eq_ignore_ascii_case("transitions") => Ok(Header {
                    dialect: Dialect::Mrmc,
                    counts: Some((states, line.whole(count, "the number of transitions")?)),
                }),
                _ => Err(line.fault("expected `TRANSITIONS` and their number")),
            }
        }
        (_, [count]) => Ok(Header {
            dialect: Dialect::Prism,
            counts: Some((states(words[0])?, line.whole(count, "the number of transitions")?)),
        }),
        (_, [_, _] | [_, _, _]) if words.iter().all(|word| word.parse::<usize>().is_ok()) => {
            Err(line
                .fault("this is the header of an MDP, or else the header is missing")
                .with_help(HEADERS))
        }
        _ => Err(line.fault("expected a header").with_help(HEADERS)),
    }
}

const HEADERS: &str =
    "a CTMC starts with its numbers of states and transitions, with `STATES n`, or with `ctmc`";

fn not_a_ctmc(line: Line<'_>, stated: &str) -> Diagnostic {
    line.fault(format!("this file holds a model of type `{stated}`, not a CTMC"))
}

pub(super) fn write(export: &mut Export<'_>, dialect: Dialect, out: &mut Sink) -> io::Result<()> {
    let (chain, first) = (export.chain, dialect.first_state());
    let (states, entries) = (chain.states(), dialect.join().all(chain));
    match dialect {
        Dialect::Prism => writeln!(out, "{states} {}", entries.clone().count())?,
        Dialect::Storm => writeln!(out, "ctmc")?,
        Dialect::Mrmc => writeln!(out, "STATES {states}\nTRANSITIONS {}", entries.clone().count())?,
    }
    let actions = (dialect == Dialect::Prism).then(|| export.actions(dialect.spelling()));
    export.leaves_out("actions", actions.is_none() && export.has_actions());
    for entry @ Joined { source, target, rate, .. } in entries {
        let action = actions.as_ref().and_then(|actions| Some(&*actions[entry.origin(export)?]));
        let action = action.unwrap_or_default();
        let gap = if action.is_empty() { "" } else { " " };
        writeln!(out, "{} {} {}{gap}{action}", source + first, target + first, Exact(rate))?;
    }
    Ok(())
}
