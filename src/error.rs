//! The crate's one error type.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use crate::byte_size::ByteSize;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Each message names the cause and the fix.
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
    pub(crate) fn file(path: &Path, problem: impl Display) -> Self {
        Self::InvalidFile { path: path.to_owned(), problem: problem.to_string() }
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

/// Fails with [`Error::InvalidSetting`] unless `valid`.
pub(crate) fn require(
    valid: bool,
    name: &'static str,
    value: impl Display,
    requirement: impl Display,
) -> Result<()> {
    if valid {
        return Ok(());
    }
    Err(Error::InvalidSetting {
        name,
        value: value.to_string(),
        requirement: requirement.to_string(),
    })
}

pub(crate) fn require_some(name: &'static str, count: usize) -> Result<()> {
    require(count > 0, name, count, "at least 1")
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, value, "a finite number above 0")
}

pub(crate) fn require_at_least(name: &'static str, value: f64, lowest: f64) -> Result<()> {
    require(
        value >= lowest && value.is_finite(),
        name,
        value,
        format_args!("a finite number, {lowest} or more"),
    )
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<()> {
    require((0.0..1.0).contains(&value), name, value, "at least 0 and below 1")
}

pub(crate) fn require_share(name: &'static str, value: f64) -> Result<()> {
    require((0.0..=1.0).contains(&value), name, value, "from 0 to 1")
}

/// Also as an `f32`, which is what tensors hold.
pub(crate) fn require_finite(name: &'static str, value: f64) -> Result<()> {
    require((value as f32).is_finite(), name, value, "a finite number")
}

pub(crate) fn require_layer_size(inputs: usize, units: usize) -> Result<()> {
    /// 8 GiB of `f32`, and the most that Burn's 32-bit indices reach.
    const MAX_WEIGHTS: usize = i32::MAX as usize;
    require_some("inputs", inputs)?;
    require_some("units", units)?;
    let most = MAX_WEIGHTS / inputs;
    require(units <= most, "units", units, format_args!("at most {most} with {inputs} inputs"))
}

/// For `init` and `forward`, which panic on a programmer's error as Burn's do.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

/// # Panics
/// If samples of `found` values go into a layer with `expected` inputs.
#[track_caller]
pub(crate) fn assert_width(found: usize, expected: usize) {
    assert!(found == expected, "{}", Error::WrongWidth { expected, found });
}
