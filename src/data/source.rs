//! Reading a file, gzipped or not, without trusting what its header claims.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::gzip;
use super::room::MAX_VALUES;
use crate::backend::fork::renew_pool_after_fork;
use crate::{Error, Message, Result};

/// The most bytes of a pipe or of packed data that are copied to a temporary file, for a format that is not read in order.
#[cfg(any(feature = "npz", feature = "parquet", feature = "workbook"))]
const MAX_SPOOLED: u64 = 1 << 34;
/// Unpacked bytes that are kept before the whole is known to be within its limit.
const READ_ON_TRUST: u64 = 1 << 26;
/// Deflate cannot expand its input more than this many times.
const MAX_EXPANSION: u64 = 1032;

pub(crate) struct Source<'a> {
    path: PathBuf,
    pub(super) reader: Box<dyn BufRead + 'a>,
    /// Whether what has arrived must be handed on without waiting for more.
    pub(super) is_live: bool,
    /// Whether the content is the file at `path`, as it is stored.
    #[cfg_attr(
        not(any(feature = "npz", feature = "parquet", feature = "workbook")),
        allow(dead_code)
    )]
    is_plain_file: bool,
    /// The content is known to be at least this long, and cannot be longer than `most`.
    least: u64,
    most: u64,
}

impl<'a> Source<'a> {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::reading(path))?;
        let metadata = file.metadata().map_err(Error::reading(path))?;
        // A pipe has no length.
        let len = metadata.is_file().then_some(metadata.len());
        let source = Self::new(path, BufReader::with_capacity(1 << 16, file), len)?;
        Ok(Self { is_plain_file: Some(source.most) == len, ..source })
    }

    /// The same, where `-` stands for standard input unless a file has that name.
    pub(super) fn open_or_stdin(path: &Path) -> Result<Self> {
        match path == Path::new("-") && !path.exists() {
            true => Self::new(Path::new("standard input"), io::stdin().lock(), None),
            false => Self::open(path),
        }
    }

    /// Bytes in memory, which messages call `name`.
    pub(crate) fn of_bytes(name: impl AsRef<Path>, bytes: &'a [u8]) -> Result<Self> {
        Self::new(name.as_ref(), bytes, Some(bytes.len() as u64))
    }

    pub(super) fn new(
        path: &Path,
        mut reader: impl BufRead + 'a,
        len: Option<u64>,
    ) -> Result<Self> {
        let start = reader.fill_buf().map_err(Error::reading(path))?;
        if start.is_empty() {
            return Err(Error::file(path, "the file is empty; fetch or export it again"));
        }
        let (least, len) = (len.unwrap_or(0), len.unwrap_or(u64::MAX));
        let (reader, most): (Box<dyn BufRead>, u64) = match start.starts_with(&gzip::MAGIC) {
            true => (
                Box::new(BufReader::new(gzip::Streams::new(reader))),
                len.saturating_mul(MAX_EXPANSION),
            ),
            false => (Box::new(reader), len),
        };
        Ok(Self {
            path: path.to_owned(),
            reader,
            is_live: false,
            is_plain_file: false,
            least,
            most,
        })
    }

    /// The content as a file in which one can seek.
    #[cfg(any(feature = "npz", feature = "parquet", feature = "workbook"))]
    pub(super) fn into_file(mut self) -> Result<File> {
        if self.is_plain_file {
            return File::open(&self.path).map_err(Error::reading(&self.path));
        }
        let mut file = tempfile::tempfile().map_err(Error::writing(&std::env::temp_dir()))?;
        match io::copy(&mut self.reader.by_ref().take(MAX_SPOOLED), &mut file).map_err(|cause| self.unreadable(cause))? {
        MAX_SPOOLED => Err(self.invalid("it is above the limit of 16 GiB for a pipe or packed data; save it as a plain file")),
        _ => Ok(file),
    }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The length of the file as stored; 0 for a pipe.
    pub(crate) fn stored_len(&self) -> u64 {
        self.least
    }

    /// The next few bytes, which stay unread.
    pub(crate) fn peek(&mut self) -> Result<Vec<u8>> {
        let start = self.reader.fill_buf().map(|bytes| bytes[..bytes.len().min(512)].to_vec());
        start.map_err(|cause| self.unreadable(cause))
    }

    pub(crate) fn invalid(&self, problem: impl Into<Message>) -> Error {
        Error::file(&self.path, problem)
    }

    /// The number of values that a header's `shape` claims, if it is within the limit and not 0.
    pub(crate) fn claimed_values(&self, shape: &[u64]) -> Result<u64> {
        match shape.iter().fold(1_u64, |values, &len| values.saturating_mul(len)) {
            0 => Err(self.invalid(format_args!("its shape is {shape:?}, so it holds no values"))),
            values @ ..=MAX_VALUES => Ok(values),
            _ => Err(self.invalid(format_args!(
                "its header claims the shape {shape:?}, above the limit of {MAX_VALUES} values; \
                 the file is damaged, or must be split"
            ))),
        }
    }

    /// Exactly `len` bytes, which messages call `what`. Memory grows only as they arrive.
    pub(crate) fn take(&mut self, len: u64, what: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if len <= self.most {
            let read = self.reader.by_ref().take(len).read_to_end(&mut bytes);
            read.map_err(|cause| self.unreadable(cause))?;
        }
        if bytes.len() as u64 != len {
            return Err(self.invalid(format_args!(
                "it is too short for the {len} bytes of {what}; it was cut off or altered, so fetch or export it again"
            )));
        }
        Ok(bytes)
    }

    /// Refuses at once a header that claims more than the file can hold.
    pub(super) fn expect(&mut self, len: u64) -> Result<()> {
        if len > self.most { self.take(len, "its values").map(drop) } else { Ok(()) }
    }

    /// The next `count` values, of `SIZE` bytes each.
    pub(crate) fn values<const SIZE: usize, T: Send>(
        &mut self,
        count: u64,
        decode: impl Fn([u8; SIZE]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let bytes = self.take(count * SIZE as u64, "its header or its values")?;
        renew_pool_after_fork();
        Ok(bytes
            .as_chunks()
            .0
            .par_iter()
            .with_min_len(1 << 22)
            .map(|&bytes| decode(bytes))
            .collect())
    }

    /// Everything that is left, which may be at most `limit` bytes.
    pub(crate) fn rest(&mut self, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut len = self.least;
        for most in [limit.min(READ_ON_TRUST), limit] {
            if len <= limit {
                let read = self
                    .reader
                    .by_ref()
                    .take(most + 1 - bytes.len() as u64)
                    .read_to_end(&mut bytes);
                read.map_err(|cause| self.unreadable(cause))?;
                len = len.max(bytes.len() as u64);
            }
            // A file that may unpack past the limit is measured before more memory is spent on it.
            if most < limit && len > most && (1..=limit).contains(&self.least) && self.most > limit
            {
                let counted =
                    io::copy(&mut Self::open(&self.path)?.reader.take(limit + 1), &mut io::sink());
                len = counted.map_err(|cause| self.unreadable(cause))?;
            }
        }
        if len > limit {
            let megabytes = limit.div_ceil(1 << 20);
            return Err(self.invalid(format_args!(
                "it is above the limit of {megabytes} MiB for its format; split it"
            )));
        }
        Ok(bytes)
    }

    /// Checks that nothing is left. For gzip this also verifies the checksum.
    pub(crate) fn expect_end(&mut self) -> Result<()> {
        match self.reader.fill_buf().map(<[u8]>::is_empty) {
            Ok(true) => Ok(()),
            Ok(false) => Err(self.invalid(
                "it holds more than its header says; it was altered, so fetch or export it again",
            )),
            Err(cause) => Err(self.unreadable(cause)),
        }
    }

    /// Passes over what is left, for a format that allows it. For gzip this verifies the checksum.
    #[cfg(feature = "nifti")]
    pub(super) fn skip_rest(&mut self) -> Result<()> {
        match io::copy(&mut self.reader.by_ref().take(READ_ON_TRUST), &mut io::sink()) {
            Err(cause)
                if !cause.get_ref().is_some_and(|inner| inner.is::<gzip::TrailingBytes>()) =>
            {
                Err(self.unreadable(cause))
            }
            _ => Ok(()),
        }
    }

    fn unreadable(&self, cause: io::Error) -> Error {
        match cause.raw_os_error() {
            Some(_) => Error::reading(&self.path)(cause),
            None => self.invalid(unreadable(cause)),
        }
    }
}

pub(super) fn unreadable(cause: io::Error) -> Message {
    match cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
        Some(own) => own.message(),
        None if cause.kind() == io::ErrorKind::OutOfMemory => {
            "there is not enough memory to hold it; use a part of it, or allow more memory".into()
        }
        None if cause.raw_os_error().is_some() => message!("it cannot be read: {cause}"),
        None => damaged(cause),
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Message {
    message!("it is cut off or damaged ({}); fetch or export it again", cause.to_string().trim())
}
