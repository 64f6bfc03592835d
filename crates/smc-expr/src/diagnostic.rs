//! Errors and warnings that point into a file.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::{MAX_NESTING, Setting, Span};

/// The result of anything that can find fault with its input.
pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Bytes of a long line that are shown on each side of the start of a fault.
const CONTEXT: usize = 60;
/// Bytes of a message that are kept at each end when it quotes something very long.
const MESSAGE_ENDS: usize = 300;

/// What is wrong with some input, where, and the way out.
///
/// It displays on one line, as `FILE:LINE:COLUMN: cause; way out`. [`Diagnostic::render`] also
/// shows the line at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    message: String,
    file: Option<String>,
    place: Option<Place>,
    notes: Vec<String>,
    help: Option<String>,
    /// A further way out, and the setting that it has yet to name.
    advice: Option<String>,
    setting: Option<Setting>,
    is_warning: bool,
    is_limit: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    excerpt: String,
    marked: Range<usize>,
}

impl Diagnostic {
    /// An error that no file is to blame for.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: abridge(message.into()), ..Details::default() }))
    }

    /// An error about a file as a whole.
    pub fn in_file(file: impl Into<String>, message: impl Into<String>) -> Self {
        let mut error = Self::new(message);
        error.0.file = Some(file.into());
        error
    }

    /// An error at `span`.
    pub fn at(span: &Span, message: impl Into<String>) -> Self {
        let (source, range) = (span.source(), span.range());
        let (line, bytes) = source.line_at(range.start);
        let marked = range.start - bytes.start..range.end.saturating_sub(bytes.start);
        Self::on_line(source.name(), line, &source.text()[bytes], marked, message)
    }

    /// An error at the bytes `marked` of `text`, which is line number `line` of a streamed file.
    pub fn on_line(
        file: impl Into<String>,
        line: usize,
        text: &str,
        marked: Range<usize>,
        message: impl Into<String>,
    ) -> Self {
        let start = text.floor_char_boundary(marked.start);
        let from = match text.len() <= 2 * CONTEXT {
            true => 0,
            false => text.floor_char_boundary(start.saturating_sub(CONTEXT)),
        };
        let to = text.floor_char_boundary(from + 2 * CONTEXT);
        let end = text.floor_char_boundary(marked.end).clamp(start, to);
        let before = if from > 0 { "..." } else { "" };
        let after = if to < text.len() { "..." } else { "" };
        let mut error = Self::in_file(file, message);
        error.0.place = Some(Place {
            line,
            column: text[..start].chars().count() + 1,
            excerpt: format!("{before}{}{after}", &text[from..to]),
            marked: before.len() + start - from..before.len() + end - from,
        });
        error
    }

    /// The error for nesting beyond [`MAX_NESTING`].
    pub fn too_deep(span: &Span) -> Self {
        Self::at(span, format!("this is nested more than {MAX_NESTING} levels deep"))
            .with_help("flatten it: a long sum, conjunction or list of cases needs no brackets")
    }

    /// Sets the way out.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(abridge(help.into()));
        self
    }

    /// Adds a way out through a setting. `advice` must read well alone, and with "with NAME" after it.
    #[must_use]
    pub fn with_setting(mut self, setting: Setting, advice: impl Into<String>) -> Self {
        (self.0.advice, self.0.setting) = (Some(abridge(advice.into())), Some(setting));
        self
    }

    /// The setting that is the way out, if there is one and it has not been spelt yet.
    pub fn setting(&self) -> Option<&Setting> {
        self.0.setting.as_ref()
    }

    /// Names the setting in the way out, as `spell` calls it.
    ///
    /// ```
    /// use smc_expr::{Diagnostic, Setting};
    ///
    /// let error = Diagnostic::new("too large").with_setting(Setting::MaxStates, "raise the limit");
    /// assert_eq!(error.to_string(), "too large; raise the limit");
    /// let error = error.spelling(|_| Some("max_states=".to_owned()));
    /// assert_eq!(error.to_string(), "too large; raise the limit with max_states=");
    /// ```
    #[must_use]
    pub fn spelling(mut self, spell: impl FnOnce(&Setting) -> Option<String>) -> Self {
        if let Some((name, advice)) = self.setting().and_then(spell).zip(self.0.advice.as_ref()) {
            (self.0.advice, self.0.setting) =
                (Some(abridge(format!("{advice} with {name}"))), None);
        }
        self
    }

    /// Adds what `cause` says as notes, and takes its setting unless there is one.
    #[must_use]
    pub fn because(mut self, cause: &Self) -> Self {
        self.0.notes.extend([&cause.0.message].into_iter().chain(&cause.0.notes).cloned());
        if self.0.advice.is_none() {
            (self.0.advice, self.0.setting) = (cause.0.advice.clone(), cause.0.setting.clone());
        }
        self
    }

    /// Adds a fact, such as the state in which the fault shows.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(abridge(note.into()));
        self
    }

    /// Sets the way out to the known name that is nearest to `unknown`, or else to a short list.
    #[must_use]
    pub fn suggesting<'a>(self, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let mut known: Vec<&str> = known.into_iter().collect();
        known.sort_unstable();
        known.dedup();
        match nearest(unknown, known.iter().copied()) {
            Some(name) => self.with_help(format!("did you mean `{name}`?")),
            None if (1..=12).contains(&known.len()) => {
                self.with_help(format!("the choices are `{}`", known.join("`, `")))
            }
            None => self,
        }
    }

    /// Makes this a warning.
    #[must_use]
    pub fn into_warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Marks it as a limit on size that was met, and no fault in the input.
    #[must_use]
    pub fn into_limit(mut self) -> Self {
        self.0.is_limit = true;
        self
    }

    /// Whether it is marked by [`into_limit`](Self::into_limit).
    pub fn is_limit(&self) -> bool {
        self.0.is_limit
    }

    /// The line at fault, from 1, if there is one.
    pub fn line(&self) -> Option<usize> {
        self.0.place.as_ref().map(|place| place.line)
    }

    /// The message for a terminal, on several lines and with no final line break.
    pub fn render(&self) -> String {
        self.render_with(&Renderer::plain())
    }

    /// As [`Diagnostic::render`], in colour.
    pub fn render_styled(&self) -> String {
        self.render_with(&Renderer::styled())
    }

    fn render_with(&self, renderer: &Renderer) -> String {
        let details = &*self.0;
        let level = if details.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&details.message));
        match (&details.file, &details.place) {
            (Some(file), Some(place)) => {
                let mark = AnnotationKind::Primary.span(place.marked.clone());
                let snippet = Snippet::source(&place.excerpt).path(file).line_start(place.line);
                group = group.element(snippet.annotation(mark));
            }
            (Some(file), None) => group = group.element(Origin::path(file)),
            (None, _) => {}
        }
        let notes = details.notes.iter().map(|note| Level::NOTE.message(note));
        let help = details.ways_out().map(|help| Level::HELP.message(help));
        let text = renderer.render(&[group.elements(notes).elements(help)]);
        let Some(Place { line, column, excerpt, marked }) = &details.place else {
            return text;
        };
        // The renderer counts columns in the excerpt, whose start may be cut.
        let counted = excerpt[..marked.start].chars().count() + 1;
        text.replacen(&format!(":{line}:{counted}\n"), &format!(":{line}:{column}\n"), 1)
    }
}

impl Details {
    fn ways_out(&self) -> impl Iterator<Item = &String> {
        self.help.iter().chain(&self.advice)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        match (&details.file, &details.place) {
            (Some(file), Some(place)) => write!(f, "{file}:{}:{}: ", place.line, place.column)?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, _) => {}
        }
        f.write_str(&details.message)?;
        details.notes.iter().chain(details.ways_out()).try_for_each(|part| write!(f, "; {part}"))
    }
}

impl std::error::Error for Diagnostic {}

/// Messages quote their input, which may be endless or hold a terminal's escape codes.
fn abridge(mut text: String) -> String {
    if text.len() > 2 * MESSAGE_ENDS {
        let tail = text.floor_char_boundary(text.len() - MESSAGE_ENDS);
        text.replace_range(text.floor_char_boundary(MESSAGE_ENDS)..tail, "...");
    }
    text.replace(char::is_control, "\u{FFFD}")
}

/// The known name that `unknown` is most likely a misspelling of, if any is near.
pub fn nearest<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distance takes quadratic time, and nobody types a name this long.
    if unknown.len() > 200 {
        return None;
    }
    let lowered = unknown.to_lowercase();
    let reach = unknown.len().div_ceil(3);
    known
        .into_iter()
        .filter(|name| name.len().abs_diff(unknown.len()) <= reach)
        .map(|name| (strsim::osa_distance(&lowered, &name.to_lowercase()), name))
        .filter(|&(distance, name)| distance <= reach && distance < name.len().max(unknown.len()))
        .min()
        .map(|(_, name)| name)
}
