//! What is said to a person: a cause, and a remedy that each front end words in its own terms.

use std::fmt::{self, Display};

/// A setting that a remedy names. It displays as the name of the field that holds it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Setting {
    AllowMissing,
    CategoryColumns,
    ClassLevel,
    ClassWeights,
    CodesOnly,
    CompareSamples,
    DateOrder,
    Decimal,
    Delimiter,
    Encode,
    Encoding,
    Epochs,
    FirstIndex,
    Format,
    Header,
    IgnoreColumns,
    ImageSize,
    LabelColumn,
    LabelInputs,
    Labels,
    LinearShare,
    Readout,
    Resume,
    Scaling,
    SearchSeconds,
    SeriesColumn,
    Sheet,
    SkipRows,
    TextColumns,
    TimeColumn,
    Units,
    Unlabelled,
    UseColumns,
    ValueColumns,
}

/// The text of an error or a notice. A string converts into one that names no setting.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub(crate) cause: String,
    /// It has `{}` for each of the settings, which may come with a value.
    pub(crate) remedy: &'static str,
    pub(crate) settings: Vec<(Setting, Option<String>)>,
}

impl Message {
    /// The settings that its remedy names.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.settings.iter().map(|(setting, _)| *setting)
    }

    /// The text, where `word` says what a setting is called, such as a flag with its value.
    pub fn worded(&self, word: impl Fn(Setting, Option<&str>) -> String) -> String {
        let mut words =
            self.settings.iter().map(|(setting, value)| word(*setting, value.as_deref()));
        let remedy =
            self.remedy.split("{}").map(|part| part.to_owned() + &words.next().unwrap_or_default());
        let separator = if self.remedy.is_empty() { "" } else { "; " };
        format!("{}{separator}{}", self.cause, String::from_iter(remedy))
    }

    /// The text with the names of our builder methods.
    pub(super) fn for_rust(&self) -> String {
        self.worded(|setting, value| match value {
            Some(value) => format!("`with_{setting}` set to {value}"),
            None => format!("`with_{setting}`"),
        })
    }

    /// The same after the `place` that it is about.
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self { cause: format!("{place}: {}", self.cause), ..self }
    }
}

impl From<String> for Message {
    fn from(cause: String) -> Self {
        Self { cause, remedy: "", settings: Vec::new() }
    }
}

impl From<&str> for Message {
    fn from(cause: &str) -> Self {
        cause.to_owned().into()
    }
}

impl From<fmt::Arguments<'_>> for Message {
    fn from(cause: fmt::Arguments<'_>) -> Self {
        cause.to_string().into()
    }
}

/// How much a [`Notice`] matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// Something was skipped or assumed, such as a title row.
    Note,
    /// The data or a setting is likely a mistake.
    Warning,
    /// The layer did not learn as it should.
    LearningWarning,
}

/// Something that a person should know of work that went on. It displays as its message.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// How much it matters.
    pub kind: NoticeKind,
    /// What it says.
    pub message: Message,
}

impl Notice {
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self { message: self.message.at(place), ..self }
    }
}

impl Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message.for_rust())
    }
}

/// A [`Message`]: the arguments of `format!`, and after a semicolon any remedy with its settings.
macro_rules! message {
    ($($cause:expr),+ $(,)?) => {
        $crate::Message::from(format!($($cause),+))
    };
    ($($cause:expr),+; $remedy:literal $(, $setting:ident $(= $value:expr)?)* $(,)?) => {
        $crate::Message {
            cause: format!($($cause),+),
            remedy: $remedy,
            settings: vec![$(($crate::Setting::$setting, None$(.or(Some($value.to_string())))?)),*],
        }
    };
}

/// A [`Notice`] of a kind, with such a message.
macro_rules! notice {
    ($kind:ident, $($message:tt)+) => {
        $crate::Notice { kind: $crate::NoticeKind::$kind, message: message!($($message)+) }
    };
}
