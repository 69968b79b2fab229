//! The crate's one error type.

mod checks;
mod kind;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use self::checks::{
    assert_width, or_panic, require, require_at_least, require_finite, require_fraction,
    require_layer_size, require_positive, require_share, require_some,
};
pub use self::kind::ErrorKind;
pub(crate) use self::kind::{Ending, OTHER_CLASSES};
use crate::byte_size::ByteSize;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Each message names the cause and the fix, and [`kind`](Self::kind) tells
/// a program what happened.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is outside its range.
    #[error("{name} is {value}, but it must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The field of the config.
        name: &'static str,
        /// What it was set to.
        value: String,
        /// What would be accepted.
        requirement: String,
    },

    /// A name matches no activation, optimizer or the like.
    #[error("there is no {kind} called `{name}`; choose one of: {}", known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// What was being named.
        kind: &'static str,
        /// The name as given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },

    /// The samples do not have as many values as the layer has inputs.
    #[error(
        "each sample has {found} values, but {expected} are expected; \
         pass one row a sample, or make the layer with {found} inputs"
    )]
    #[non_exhaustive]
    WrongWidth {
        /// The number of inputs.
        expected: usize,
        /// The number of values in a sample.
        found: usize,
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

    /// Samples, labels or weights do not fit each other or their use.
    #[error("{0}")]
    InvalidData(String),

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

    /// A backend is not compiled in, or has no device.
    #[error("the {name} backend cannot be used: {reason}")]
    #[non_exhaustive]
    Backend {
        /// The backend's name.
        name: String,
        /// Why not, and what to do.
        reason: String,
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

    /// A file's content is not what its format requires.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    InvalidFile {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it, and what to do.
        problem: String,
        /// What [`Error::kind`] returns.
        kind: ErrorKind,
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

    /// A download failed or delivered the wrong bytes.
    #[error("cannot download {url}: {problem}")]
    #[non_exhaustive]
    Download {
        /// The address.
        url: String,
        /// What happened.
        problem: String,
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

impl Error {
    /// The kind of fault. It is finer than the variant, and a later release may refine
    /// `InvalidData` and `InvalidFile` further.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::InvalidSetting { .. } => ErrorKind::InvalidSetting,
            Self::UnknownName { .. } => ErrorKind::UnknownName,
            Self::WrongWidth { .. } => ErrorKind::WrongWidth,
            Self::NotFinite { .. } => ErrorKind::NotFinite,
            Self::InvalidData(message) if message.starts_with(OTHER_CLASSES) => {
                ErrorKind::UnknownClass
            }
            Self::InvalidData(message) => {
                let ending = Ending::ALL.iter().find(|ending| message.ends_with(ending.1));
                ending.map_or(ErrorKind::InvalidData, |ending| ending.0)
            }
            Self::Diverged { .. } => ErrorKind::Diverged,
            Self::Backend { .. } => ErrorKind::BackendUnavailable,
            Self::Device { .. } | Self::DeviceFailed { .. } => ErrorKind::DeviceFailed,
            Self::InvalidFile { kind, .. } => *kind,
            Self::NotSaved { .. } => ErrorKind::NotSaved,
            Self::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
                ErrorKind::FileNotFound
            }
            Self::Io { .. } => ErrorKind::Io,
            Self::Download { .. } => ErrorKind::Download,
            Self::TooLarge { .. } => ErrorKind::TooLarge,
        }
    }

    pub(crate) fn data(cause: impl Display, ending: Ending) -> Self {
        Self::InvalidData(format!("{cause}{}", ending.1))
    }

    pub(crate) fn file(path: &Path, problem: impl Display) -> Self {
        Self::file_of_kind(ErrorKind::InvalidFile, path, problem)
    }

    pub(crate) fn file_of_kind(kind: ErrorKind, path: &Path, problem: impl Display) -> Self {
        Self::InvalidFile { path: path.to_owned(), problem: problem.to_string(), kind }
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
