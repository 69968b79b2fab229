//! The crate's one error type, and its notices.

#[macro_use]
mod message;

/// An [`Error`] of a kind, with a message as `message!` takes it.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, message!($($message)+))
    };
}

#[macro_use]
mod checks;
mod kind;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use bytesize::ByteSize;

pub(crate) use self::checks::{
    assert_width, or_panic, require, require_at_least, require_finite, require_fraction,
    require_layer_size, require_positive, require_share, require_some,
};
pub use self::kind::ErrorKind;
pub use self::message::{Message, Notice, NoticeKind, Setting};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Each message names the cause and the fix, and [`kind`](Self::kind) tells
/// a program what happened.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault that has nothing but its kind and its message.
    #[error("{}", message.for_rust())]
    #[non_exhaustive]
    Other {
        /// What [`Error::kind`] returns.
        kind: ErrorKind,
        /// What [`Error::message`] returns.
        message: Message,
    },

    /// The data holds NaN or an infinity.
    #[error(
        "the data holds {value} at sample {sample}, input {input} (counted from 0); \
         replace that value or remove the sample"
    )]
    #[non_exhaustive]
    NotFinite {
        /// The first such value.
        value: f32,
        /// Its row.
        sample: usize,
        /// Its column.
        input: usize,
    },

    /// Learning overflowed.
    #[error(
        "the weights diverged by step {step}; try a learning rate well below {learning_rate}, \
         or scale the inputs to about 1"
    )]
    #[non_exhaustive]
    Diverged {
        /// The step at which it was noticed, counted from 1.
        step: u64,
        /// The rate in use.
        learning_rate: f64,
    },

    /// One of several devices cannot be reached, has failed, or has stopped answering.
    #[error("{name} {problem}; check that it runs and can be reached, or leave it out")]
    #[non_exhaustive]
    Device {
        /// Its name or address.
        name: String,
        /// What happened.
        problem: String,
    },

    /// A model is in a state that could not be loaded again, so nothing was written.
    #[error("{} was not written, since it could not be loaded again: {problem}", path.display())]
    #[non_exhaustive]
    NotSaved {
        /// The file, which is as it was.
        path: PathBuf,
        /// What is wrong with the model, and what to do.
        problem: String,
    },

    /// The operating system refused to read or write a file.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// `read` or `write`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// A tensor would be larger than one buffer of its device.
    #[error(
        "{what}, {shape:?}, would take {}, but a buffer on this device holds at most {}; {remedy}",
        ByteSize(*bytes),
        ByteSize(*limit)
    )]
    #[non_exhaustive]
    TooLarge {
        /// What it is.
        what: &'static str,
        /// Its shape.
        shape: Vec<usize>,
        /// Its size.
        bytes: u64,
        /// The largest buffer, in bytes.
        limit: u64,
        /// What to do.
        remedy: String,
    },

    /// The device that a module lives on was lost, or ran out of memory.
    #[error(
        "the device failed: {cause}; if it ran out of memory, lower PLASTICITY_DATA_BUDGET or the \
         batch size, and otherwise check its driver"
    )]
    #[non_exhaustive]
    DeviceFailed {
        /// What the backend reported.
        cause: String,
    },
}

// `main` and `unwrap` print with `Debug`, and the message is what a person needs there.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Display::fmt(self, formatter)
    }
}

impl From<Error> for Message {
    fn from(error: Error) -> Self {
        error.message()
    }
}

impl From<kernels::UnknownOptimizer> for Error {
    fn from(error: kernels::UnknownOptimizer) -> Self {
        Self::new(ErrorKind::UnknownName, error.to_string())
    }
}

impl Error {
    /// An error of your own, as for a [`Task`](crate::backprop::Task).
    pub fn new(kind: ErrorKind, message: impl Into<Message>) -> Self {
        Self::Other { kind, message: message.into() }
    }

    /// The kind of fault. A later release may refine `InvalidData` and `InvalidFile` further.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Other { kind, .. } => *kind,
            Self::NotFinite { .. } => ErrorKind::NotFinite,
            Self::Diverged { .. } => ErrorKind::Diverged,
            Self::Device { .. } | Self::DeviceFailed { .. } => ErrorKind::DeviceFailed,
            Self::NotSaved { .. } => ErrorKind::NotSaved,
            Self::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
                ErrorKind::FileNotFound
            }
            Self::Io { .. } => ErrorKind::Io,
            Self::TooLarge { .. } => ErrorKind::TooLarge,
        }
    }

    /// What it says, for a program that has its own names for the settings in the remedy.
    pub fn message(&self) -> Message {
        match self {
            Self::Other { message, .. } => message.clone(),
            other => other.to_string().into(),
        }
    }

    pub(crate) fn data(problem: impl Into<Message>) -> Self {
        Self::new(ErrorKind::InvalidData, problem)
    }

    pub(crate) fn nothing_learned() -> Self {
        error!(NotTrained, "it has learned nothing yet; give it a sample first")
    }

    pub(crate) fn wrong_width(expected: usize, found: usize) -> Self {
        error!(
            WrongWidth,
            "each sample has {found} values, but {expected} are expected; \
             pass one row a sample, or make the layer with {found} inputs"
        )
    }

    pub(crate) fn unknown_name<'a>(
        kind: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Self {
        let known = Vec::from_iter(known).join(", ");
        error!(UnknownName, "there is no {kind} called `{name}`; choose one of: {known}")
    }

    pub(crate) fn backend(name: impl Display, reason: impl Display) -> Self {
        error!(BackendUnavailable, "the {name} backend cannot be used: {reason}")
    }

    pub(crate) fn file(path: &Path, problem: impl Into<Message>) -> Self {
        Self::file_of_kind(ErrorKind::InvalidFile, path, problem)
    }

    /// A file that is yet to be written has no path.
    pub(crate) fn file_of_kind(kind: ErrorKind, path: &Path, problem: impl Into<Message>) -> Self {
        let message = problem.into();
        Self::new(
            kind,
            if path.as_os_str().is_empty() { message } else { message.at(path.display()) },
        )
    }

    pub(crate) fn not_saved(path: &Path, problem: impl Display) -> Self {
        Self::NotSaved { path: path.to_owned(), problem: problem.to_string() }
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action: "read", path: path.to_owned(), cause }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action: "write", path: path.to_owned(), cause }
    }
}
