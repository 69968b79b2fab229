//! From the crate's errors to Python's exceptions.

use std::any::Any;

use burn_plasticity::{Error, ErrorKind};
use pyo3::PyErr;
use pyo3::exceptions::{PyFileNotFoundError, PyOSError, PyRuntimeError, PyValueError};

/// Anything that becomes an exception.
pub struct Failure(pub PyErr);

pub type Outcome<T> = Result<T, Failure>;

impl Failure {
    pub fn invalid(message: impl ToString) -> Self {
        Self(PyValueError::new_err(message.to_string()))
    }

    /// PyO3's own exception for a panic would pass through `except Exception`.
    pub fn of_panic(payload: Box<dyn Any + Send>) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Self(PyRuntimeError::new_err(format!("burn-plasticity failed; please report this: {text}")))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = crate::wording::worded(&error.message());
        Self(match error.kind() {
            ErrorKind::FileNotFound => PyFileNotFoundError::new_err(message),
            ErrorKind::Io => PyOSError::new_err(message),
            ErrorKind::DeviceFailed => PyRuntimeError::new_err(message),
            _ => PyValueError::new_err(message),
        })
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::invalid(format_args!("a setting is not valid: {error}"))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
