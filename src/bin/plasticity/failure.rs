//! How the command ends when it does not succeed.

use std::io;
use std::process::ExitCode;

use burn_plasticity::{Error, ErrorKind};

use crate::signals;
use crate::terminal::tell;
use crate::wording::worded;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// Exit 1.
    Failed(String),
    /// Exit 2.
    Usage(String),
    /// A signal, with its exit code: 130 for Ctrl-C, 143 for SIGTERM and 129 for SIGHUP.
    Interrupted(String, u8),
    /// The reader of stdout has seen enough: exit 0.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, code) = match self {
            Self::Failed(message) => (format!("error: {message}"), 1),
            Self::Usage(message) => (format!("error: {message}"), 2),
            Self::Interrupted(message, code) => (message, code),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        tell(message);
        ExitCode::from(code)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let text = worded(&error.message());
        match (error.kind(), signals::received()) {
            (ErrorKind::Interrupted, Some(code)) => Self::Interrupted(text, code),
            (ErrorKind::InvalidSetting | ErrorKind::UnknownName | ErrorKind::NoLabels, _) => {
                Self::Usage(text)
            }
            _ => Self::Failed(text),
        }
    }
}

/// Only for writing to stdout; the library names its own files.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("cannot write to stdout: {error}")),
        }
    }
}
