//! `--const`: values and ranges for constants.

use smc::{Diagnostic, Value};

type Result<T> = std::result::Result<T, Diagnostic>;

/// The most values in one range.
const MOST_VALUES: usize = 100_000;
/// A range ends at its last value even if rounding puts that this many steps beyond.
const STEP_SLACK: f64 = 1e-9;

/// Constants that have several values each.
pub(crate) type Ranged = Vec<(String, Vec<Value>)>;

/// The constants of the command line, in its order.
#[derive(Debug, Default)]
pub(crate) struct Given {
    pub(crate) single: Vec<(String, Value)>,
    pub(crate) ranged: Ranged,
}

impl Given {
    pub(crate) fn parse(arguments: &[String]) -> Result<Self> {
        let (mut given, mut names) = (Self::default(), Vec::new());
        for setting in arguments.iter().flat_map(|argument| split_list(argument)) {
            let fault = |cause: &str| Diagnostic::new(format!("--const {setting}: {cause}"));
            let Some((name, text)) =
                setting.split_once('=').map(|(name, text)| (name.trim(), text))
            else {
                return Err(fault("this is not NAME=VALUE")
                    .with_help("write `--const N=4,T=0.5`, or a range as `T=0:10:100`"));
            };
            if names.contains(&name) {
                return Err(fault("this constant is given twice"));
            }
            names.push(name);
            match values(text).map_err(|error| fault(error.message()))? {
                values if values.len() == 1 => given.single.push((name.to_owned(), values[0])),
                values => given.ranged.push((name.to_owned(), values)),
            }
        }
        Ok(given)
    }
}

/// Cuts at commas outside brackets, so that `a=pow(2,3)` stays whole.
fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_cut = move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_cut).filter(|part| !part.trim().is_empty())
}

/// `value`, `first:last` or `first:step:last`.
pub(crate) fn values(text: &str) -> Result<Vec<Value>> {
    let parts = text.split(':').map(str::parse).collect::<Result<Vec<Value>>>()?;
    let (first, step, last) = match parts[..] {
        [only] => return Ok(vec![only]),
        _ if parts.iter().any(|part| matches!(part, Value::Bool(_))) => {
            return Err(Diagnostic::new("a range needs numbers"));
        }
        [first, last] => (first, Value::Int(1), last),
        [first, step, last] => (first, step, last),
        _ => return Err(Diagnostic::new("a range is FIRST:LAST or FIRST:STEP:LAST")),
    };
    let steps = ((last.number() - first.number()) / step.number() + STEP_SLACK).floor();
    if step.number() == 0.0 || steps < 0.0 {
        return Err(Diagnostic::new(
            "this range never gets to its end; the order is FIRST:STEP:LAST",
        ));
    }
    if steps >= MOST_VALUES as f64 {
        return Err(Diagnostic::new(format!("this range has over {MOST_VALUES} values")));
    }
    let value = |count: u32| match (first, step, first.number() + f64::from(count) * step.number())
    {
        (Value::Int(_), Value::Int(_), number) if number == f64::from(number as i32) => {
            Value::Int(number as i32)
        }
        // Fifteen digits turn 0.30000000000000004 back into the 0.3 that was meant.
        (.., number) => Value::Double(format!("{number:.14e}").parse().unwrap_or(number)),
    };
    Ok((0..=steps as u32).map(value).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hit_the_values_that_were_meant() {
        let numbers =
            |text| values(text).unwrap().into_iter().map(Value::number).collect::<Vec<_>>();
        assert_eq!(numbers("0:0.1:0.3"), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(numbers("5:-2:0"), [5.0, 3.0, 1.0]);
        assert_eq!(values("1:2").unwrap(), [Value::Int(1), Value::Int(2)]);
        assert!(
            ["1:0:2", "2:1", "0:1e-9:1", "true:false", "1:2:3:4"]
                .iter()
                .all(|text| values(text).is_err())
        );
    }
}
