//! Messages and errors in Python's terms.

use pyo3::prelude::*;
use smc::{Diagnostic, Error, Setting};

/// The command's message, without its level, and with keyword arguments in the place of flags.
pub(crate) fn message(diagnostic: &Diagnostic) -> String {
    let text = diagnostic.clone().spelling(keyword).render();
    text.split_once(": ").map_or(&*text, |(_, message)| message).to_owned()
}

fn keyword(setting: &Setting) -> Option<String> {
    Some(match setting {
        Setting::Initial => "initial=".to_owned(),
        Setting::MaxStates => "max_states=".to_owned(),
        Setting::MaxWork => "max_work=".to_owned(),
        Setting::InitialStates => r#"states="init""#.to_owned(),
        Setting::PrismDialect => r#"dialect="prism""#.to_owned(),
        Setting::Control => "controls=".to_owned(),
        Setting::Variables => "of=".to_owned(),
        Setting::Over => "over=".to_owned(),
        Setting::Property(name) => format!("pick={name:?}"),
        Setting::Constants(names) => {
            let entries: Vec<_> = names.iter().map(|name| format!("{name:?}: VALUE")).collect();
            format!("constants={{{}}}", entries.join(", "))
        }
        _ => return None,
    })
}

pub(crate) fn exception(error: Error) -> PyErr {
    let class = match error {
        Error::Model(_) => "ModelError",
        Error::Property(_) => "PropertyError",
        Error::Request(_) => "RequestError",
        Error::Solve(_) => "SolveError",
        Error::Output(_) => "OutputError",
        _ => "Error",
    };
    let diagnostic = error.diagnostic();
    raise(class, message(&diagnostic), diagnostic.line())
}

/// An exception of one of the package's classes.
pub(crate) fn raise(class: &str, message: String, line: Option<usize>) -> PyErr {
    Python::attach(|py| {
        let made = || py.import("smc_ctmc._errors")?.getattr(class)?.call1((message, line));
        made().map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// An argument that cannot be used.
pub(crate) fn refusal(message: impl Into<String>) -> Error {
    Error::Request(Diagnostic::new(message))
}
