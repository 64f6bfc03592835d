//! The settings that a message can point to.

/// A setting that is the way out of a [`Diagnostic`](crate::Diagnostic).
///
/// A library cannot know whether its user sets this with a flag or an argument, so a program
/// supplies the name: see [`Diagnostic::spelling`](crate::Diagnostic::spelling).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The state in which an explicit chain starts.
    Initial,
    /// The limit on the number of states.
    MaxStates,
    /// Writing a file in PRISM's dialect.
    PrismDialect,
    /// An action or a constant that a repair may change.
    Control,
    /// The variables that a distribution keeps apart.
    Variables,
    /// What a curve varies.
    Over,
    /// Picking a property, such as this one.
    Property(String),
    /// Values for these constants.
    Constants(Vec<String>),
    /// The limit on the work of exploring on demand.
    MaxWork,
    /// Asking about the initial states only.
    InitialStates,
}
