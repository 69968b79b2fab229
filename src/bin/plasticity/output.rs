//! Results go to stdout or a file; everything else goes to stderr.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use burn_plasticity::store::{FileLock, write_atomically};

use crate::extension::check_extension;
use crate::failure::{Failure, Outcome};
use crate::terminal::Escaped;
pub use crate::terminal::tell as note;

/// Waits until no other run is changing `file`, and keeps them out while the result lives.
pub fn lock(file: &Path) -> Outcome<FileLock> {
    let waiting =
        || note(format_args!("Waiting for another run that is changing {}", file.display()));
    Ok(FileLock::acquire(file, waiting)?)
}

/// Writes a result to `file`, atomically, or else to stdout.
pub fn emit(file: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    if let Some(file) = file {
        return Ok(write_atomically(file, |out| write(out))?);
    }
    // A program that reads the result gets users' text as it is.
    let stdout: Box<dyn Write> = match io::stdout().lock() {
        stdout if stdout.is_terminal() => Box::new(Escaped::new(stdout)),
        stdout => Box::new(stdout),
    };
    let mut stdout = BufWriter::new(stdout);
    write(&mut stdout)?;
    Ok(stdout.flush()?)
}

/// Why a result stops short.
pub enum Stop {
    Rows(Failure),
    Output(io::Error),
}

impl From<burn_plasticity::Error> for Stop {
    fn from(error: burn_plasticity::Error) -> Self {
        Self::Rows(error.into())
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Rows(failure)
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Rows(failure) => failure,
            Stop::Output(error) => error.into(),
        }
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Has `emit` write a result while its rows are still being worked out. If those fail, a file stays as it was.
pub fn streamed(emit: impl FnOnce(&mut dyn FnMut(Stop) -> io::Error) -> Outcome) -> Outcome {
    let mut rows = Ok(());
    let written = emit(&mut |stop| match stop {
        Stop::Output(error) => error,
        Stop::Rows(failure) => {
            rows = Err(failure);
            io::ErrorKind::Other.into()
        }
    });
    rows.and(written)
}

/// Drops what it is given once the reader of a pipe has gone, for work that has files to write too.
pub struct PastClosing<'a>(pub Option<&'a mut dyn Write>);

impl PastClosing<'_> {
    fn unless_closed(
        &mut self,
        act: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.0.as_mut().map(|out| act(out)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => self.0 = None,
            other => other.unwrap_or(Ok(()))?,
        }
        Ok(())
    }
}

impl Write for PastClosing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_closed(|out| out.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_closed(|out| out.flush())
    }
}

/// Checks, before any work, that `out` can be written in the `format` of that extension, and is none of `inputs`.
pub fn check_destination<'a>(
    out: &Path,
    format: &str,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Outcome {
    check_place(out, inputs).and_then(|()| check_extension(out, format))
}

/// The same for each of the `outputs` that is given, with its format. No two may be one file.
pub fn check_destinations(outputs: &[(&Option<PathBuf>, &str)], inputs: &[&Path]) -> Outcome {
    let outputs =
        Vec::from_iter(outputs.iter().filter_map(|&(out, format)| Some((out.as_deref()?, format))));
    for (at, &(out, _)) in outputs.iter().enumerate() {
        if outputs[..at].iter().any(|(other, _)| same_place(other, out)) {
            return Err(Failure::Usage(format!(
                "{} is named twice, but the results must be different files",
                out.display()
            )));
        }
    }
    outputs
        .into_iter()
        .try_for_each(|(out, format)| check_destination(out, format, inputs.iter().copied()))
}

fn check_place<'a>(out: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Outcome {
    let refuse = |problem: &dyn Display| {
        Err(Failure::Failed(format!(
            "cannot write {}: {problem}; choose another place",
            out.display()
        )))
    };
    let folder =
        out.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let ends_as_folder = out
        .as_os_str()
        .as_encoded_bytes()
        .last()
        .is_some_and(|&last| std::path::is_separator(last.into()));
    match out.metadata() {
        _ if out.is_dir() || ends_as_folder || out.file_name().is_none() => {
            return refuse(&"it is a folder");
        }
        Ok(found) if !found.is_file() => return refuse(&"it is not a regular file"),
        Ok(found) if found.permissions().readonly() => return refuse(&"it is read-only"),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return refuse(&error),
        _ => {}
    }
    if let Err(error) = tempfile::tempfile_in(folder) {
        return if folder.is_dir() {
            refuse(&error)
        } else {
            refuse(&format_args!("there is no folder {}", folder.display()))
        };
    }
    let Ok(existing) = out.canonicalize() else { return Ok(()) };
    // In a folder of data, only the files of the kinds that we read are inputs.
    let name = out.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_data = image::ImageFormat::from_path(out).is_ok()
        || ["ubyte", ".gz", ".bin", ".idx", ".parquet"].iter().any(|end| name.ends_with(end));
    for input in inputs {
        if input
            .canonicalize()
            .is_ok_and(|input| input == existing || (is_data && existing.starts_with(&input)))
        {
            return refuse(&format_args!("that would replace the input {}", input.display()));
        }
    }
    Ok(())
}

/// Whether two paths, which need not exist, name one file.
pub fn same_place(a: &Path, b: &Path) -> bool {
    let resolve = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    resolve(a) == resolve(b)
}

/// Text for a CSV cell. A spreadsheet would run it as a formula if it began with one of `=+-@`.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@'])
        && !cell.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

/// Writes rows of text as CSV that spreadsheets open as text.
pub fn write_csv(out: &mut dyn Write, rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        writer
            .write_record(row.iter().map(|cell| as_text(cell).into_owned()))
            .map_err(csv_cause)?;
    }
    writer.flush()
}

pub fn csv_cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}
