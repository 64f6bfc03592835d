//! What `-v` shows: each phase with its time, indented under the phase that holds it.

use std::fmt::{self, Write};
use std::time::Instant;

use tracing::field::Field;
use tracing::span::{Attributes, Id};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

pub(super) struct Timings {
    /// Whether to show the libraries' debug events too.
    pub(super) with_details: bool,
    /// Shows one line.
    pub(super) line: fn(&str),
}

struct Opened {
    at: Instant,
    fields: String,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Timings {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = String::new();
        attributes
            .record(&mut |field: &Field, value: &dyn fmt::Debug| append(&mut fields, field, value));
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(Opened { at: Instant::now(), fields });
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        let Some(span) = context.span(&id) else {
            return;
        };
        let indent = "  ".repeat(span.scope().count() - 1);
        if let Some(Opened { at, fields }) = span.extensions().get() {
            (self.line)(&format!(
                "{:9.3} s  {indent}{}{fields}",
                at.elapsed().as_secs_f64(),
                span.name()
            ));
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        if self.with_details && event.metadata().target() != "progress" {
            let mut text =
                " ".repeat(12 + 2 * context.event_scope(event).map_or(0, Iterator::count));
            event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
                append(&mut text, field, value)
            });
            (self.line)(&text);
        }
    }
}

fn append(text: &mut String, field: &Field, value: &dyn fmt::Debug) {
    let _ = match field.name() {
        "message" => write!(text, " {value:?}"),
        name => write!(text, " {name}={value:?}"),
    };
}
