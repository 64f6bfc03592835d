//! Numbers and names as a person reads them, the same in a terminal and on a page.

use csl::{Answer, Outcome, Property};
use smc_core::{Chain, Class, Origin, Reduction};

/// The longest description of a state that a table takes.
const LONGEST_NAME: usize = 40;

/// `value` with at most `digits` significant digits, or as many as tell it from 1.
pub fn digits(value: f64, digits: usize) -> String {
    let mut shown = (digits.max(1)..=17).map(|digits| nearest(value, digits));
    number(shown.find(|&shown| shown != 1.0).unwrap_or(value))
}

/// Six digits of `value`, or as many as tell it from 1 if its `error` does.
pub fn tabulated(value: f64, error: f64) -> String {
    digits(if (value - 1.0).abs() <= error.min(2e-9) { 1.0 } else { value }, 6)
}

fn nearest(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `half as often`, `3.01 times as fast`.
pub(crate) fn pace(factor: f64) -> String {
    match factor {
        0.1 => "a tenth as often".to_owned(),
        0.25 => "a quarter as often".to_owned(),
        0.5 => "half as often".to_owned(),
        2.0 => "twice as fast".to_owned(),
        ..1.0 => format!("{} times as often", number(factor)),
        _ => format!("{} times as fast", number(factor)),
    }
}

/// The nearest decimal of so many `digits` that is at least `value` if `up`, and else at most.
pub fn rounded(value: f64, digits: usize, up: bool) -> f64 {
    let nearest = |value: f64| self::digits(value, digits).parse().unwrap_or(value);
    let unit = 10_f64.powf(value.abs().log10().floor() + 1.0 - digits as f64);
    let choices = [nearest(value), nearest(if up { value + unit } else { value - unit })];
    choices
        .into_iter()
        .find(|&short| if up { short >= value } else { short <= value })
        .unwrap_or(value)
}

/// A share as a percentage that shows four digits of it and of the rest.
pub fn percent(share: f64) -> String {
    let nines = if share < 1.0 { -(1.0 - share).log10().ceil() as usize } else { 0 };
    digits(100.0 * share, 4 + nines.min(10)) + "%"
}

/// A table as CSV. Only the `header` may hold a user's text.
pub fn csv(
    header: impl Iterator<Item = String>,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let header = header.map(|name| csv_text(&name)).collect();
    [header].into_iter().chain(rows).map(|cells: Vec<_>| cells.join(",") + "\n").collect()
}

/// `value` in full, in the shortest form that reads back.
pub fn number(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => format!("{}Infinity", if value < 0.0 { "-" } else { "" }),
        size if size == 0.0 || (1e-4..1e15).contains(&size) || size.is_nan() => {
            format!("{}", value + 0.0)
        }
        _ => format!("{value:e}"),
    }
}

/// `value` with the digits that were asked for and that `error` supports, and a bound on the error
/// of what is shown. That is `None` if it is exact.
pub fn bounded(value: f64, error: f64, epsilon: f64) -> (String, Option<String>) {
    if error == 0.0 || !value.is_finite() || !error.is_finite() {
        return (number(value), (error != 0.0).then(|| number(error)));
    }
    let size = value.abs().max(f64::MIN_POSITIVE);
    let asked = (epsilon * size.max(1.0)).min(1e-6 * size).max(1e-15 * size).log10().floor();
    let place = asked.max(error.log10().ceil()) as i32;
    let shown = match size.log10().floor() as i32 - place {
        ..0 => "0".to_owned(),
        more => number(nearest(value, more as usize + 1)),
    };
    let total = error + (shown.parse().unwrap_or(value) - value).abs();
    let units = (total / format!("1e{place}").parse().unwrap_or(total)).ceil();
    (shown, Some(format!("{units}e{place}")))
}

/// `1,234 states`, `1 state`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// `1,234`.
pub fn grouped(count: usize) -> String {
    let digits = count.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

/// A user's text on one line, with nothing that a terminal would act on.
pub fn one_line(text: &str) -> String {
    let uncommented = text.lines().map(|line| {
        line.split_once("//")
            .filter(|(code, _)| code.matches('"').count() % 2 == 0)
            .map_or(line, |(code, _)| code)
    });
    uncommented
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
        .replace(char::is_control, "\u{FFFD}")
}

/// A property as it is written, with its name.
pub fn title(property: &Property) -> String {
    let name = property.name().map_or_else(String::new, |name| format!("\"{name}\": "));
    one_line(&format!("{name}{}", property.span().text()))
}

/// The value, and the bound on its error unless it is exact.
pub fn outcome(answer: &Answer, epsilon: f64) -> (String, Option<String>) {
    let show = |value| bounded(value, answer.error, epsilon);
    match answer.outcome {
        Outcome::Truth(holds) => (holds.to_string(), None),
        Outcome::Number(value) if answer.is_from_below => {
            // Less a unit of the last digit, it stays a lower bound when it is rounded.
            let shown = |value: f64| bounded(value, f64::MIN_POSITIVE, epsilon);
            let unit = shown(value).1.and_then(|unit| unit.parse().ok()).unwrap_or(0.0);
            (format!("at least {}", shown((value - unit / 2.0).max(0.0)).0), None)
        }
        Outcome::Number(value) => show(value),
        Outcome::Range { min, max } => {
            let ((min, low), (max, high)) = (show(min), show(max));
            let size = |bound: &String| bound.parse().unwrap_or(f64::INFINITY);
            (
                format!("{min} to {max}"),
                low.into_iter().chain(high).max_by(|a, b| size(a).total_cmp(&size(b))),
            )
        }
    }
}

/// A state by its name or its variables, or as `state 7` if it has none or they would not fit a table.
pub fn state_name(chain: &Chain, state: usize) -> String {
    match chain.describe(state) {
        name if name.chars().count() > LONGEST_NAME || name == state.to_string() => {
            format!("state {state}")
        }
        name => name,
    }
}

/// What [`state_name`] leaves out, if anything.
pub fn state_legend(chain: &Chain, state: usize) -> Option<String> {
    Some(chain.describe(state))
        .filter(|name| name.chars().count() > LONGEST_NAME)
        .map(|name| format!("State {state} is {name}."))
}

/// `[break] line 18`, or as much of that as is known.
pub fn origin(origin: &Origin) -> String {
    let numbers: Vec<_> = origin.lines.iter().map(u32::to_string).collect();
    let lines = (!numbers.is_empty()).then(|| {
        format!("line{} {}", if numbers.len() == 1 { "" } else { "s" }, numbers.join(", "))
    });
    origin
        .action
        .iter()
        .map(|action| format!("[{action}]"))
        .chain(lines)
        .collect::<Vec<_>>()
        .join(" ")
}

/// What a class is, to follow a count of states.
pub fn class_meaning(class: Class) -> &'static str {
    match class {
        Class::Invalid => "where the path has failed",
        Class::Target => "where the path has reached its goal",
        Class::GoToTarget => "from which the goal is certain, given time",
        Class::GoToInvalid => "from which the goal is out of reach",
        Class::GoBothWays => "from which it may end either way",
    }
}

/// What a factor acts on, to follow a count of transitions.
pub fn factor_meaning(factor: Reduction) -> &'static str {
    match factor {
        Reduction::I => "into the goal, from where it is certain",
        Reduction::J => "that would put the goal out of reach",
        Reduction::K => "that would reach the goal or make it certain",
    }
}

/// The start of `text`, if all of it has more than `most` characters.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// `a`, `a and b`, `a, b and c`.
pub fn enumeration(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

/// A cell that a spreadsheet takes as text, whatever a model calls its states.
fn csv_text(text: &str) -> String {
    // The table may go to a terminal.
    let text = text.replace(|c: char| c.is_control() && !matches!(c, '\t' | '\n'), "\u{FFFD}");
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match text.contains([',', ';', '"', '\t', '\n']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shown_digits_are_covered_by_the_shown_bound() {
        let show = |value, error| {
            let (value, bound) = bounded(value, error, 1e-9);
            format!("{value} {}", bound.unwrap_or_default())
        };
        assert_eq!(show(0.473_230_460_409, 1e-12), "0.47323046 1e-9");
        assert_eq!(show(1.666_666_654e-25, 1e-35), "1.666667e-25 1e-31");
        assert_eq!(show(423.844_317_281, 2e-3), "423.84 1e-2");
        assert_eq!(show(9e-12, 5e-10), "0 1e-9");
        assert_eq!(show(0.25, 0.0), "0.25 ");
    }

    #[test]
    fn only_one_is_shown_as_one() {
        let shown = [0.999_999_99, 1.000_000_2, 1.0, 0.123_456].map(|value| digits(value, 3));
        assert_eq!(shown, ["0.99999999", "1.0000002", "1", "0.123"]);
    }
}
