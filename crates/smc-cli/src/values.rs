//! The values of flags.

use std::num::NonZero;

use smc::{Control, Dialect, Value};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(crate) enum DialectArg {
    Prism,
    Storm,
    Mrmc,
}

impl From<DialectArg> for Dialect {
    fn from(dialect: DialectArg) -> Self {
        match dialect {
            DialectArg::Prism => Self::Prism,
            DialectArg::Storm => Self::Storm,
            DialectArg::Mrmc => Self::Mrmc,
        }
    }
}

/// `NAME=FACTOR`.
pub(crate) fn named_factor(text: &str) -> Result<(Control, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=FACTOR, as in i=0.5")?;
    Ok((name.into(), number(value)?))
}

/// `NAME=LOW:HIGH`.
pub(crate) fn named_range(text: &str) -> Result<(String, f64, f64), String> {
    let form = "write NAME=LOW:HIGH, as in fail=0.1:0.5";
    let (name, range) = text.split_once('=').ok_or(form)?;
    let (low, high) = range.split_once(':').filter(|ends| !ends.1.contains(':')).ok_or(form)?;
    Ok((name.into(), number(low)?, number(high)?))
}

/// `NAME=VALUE,..`.
pub(crate) fn named_values(text: &str) -> Result<Vec<(String, f64)>, String> {
    let pair = |part: &str| {
        let (name, value) = part.split_once('=').ok_or("write NAME=VALUE, as in fail=0.1")?;
        Ok((name.trim().to_owned(), number(value)?))
    };
    text.split(',').map(pair).collect()
}

/// Any expression without names, such as `1/500`.
pub(crate) fn number(text: &str) -> Result<f64, String> {
    match text.parse::<Value>() {
        Ok(Value::Bool(_)) | Err(_) => Err(format!("`{text}` is not a number")),
        Ok(value) => Ok(value.number()),
    }
}

/// A number strictly between 0 and 1.
pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&number| number > 0.0 && number < 1.0)
        .ok_or_else(|| "expected a number above 0 and below 1".to_owned())
}

/// A count, which may be written as `1e6`.
pub(crate) fn whole_number(text: &str) -> Result<usize, String> {
    let number = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|&number| number >= 1.0 && number.fract() == 0.0);
    number
        .map(|number| number as usize)
        .ok_or_else(|| "expected a whole number, 1 or more".to_owned())
}

pub(crate) fn threads(text: &str) -> Result<NonZero<usize>, String> {
    /// More would only be a slip, and would exhaust the system's threads.
    const MOST: usize = 1024;
    text.parse()
        .ok()
        .filter(|count: &NonZero<usize>| count.get() <= MOST)
        .ok_or_else(|| format!("expected a whole number from 1 to {MOST}"))
}
