//! Unpacking gzip, which may be several streams in a row.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

pub(super) const MAGIC: [u8; 3] = [0x1f, 0x8b, 0x08];

/// The cause of the error that follows whole, verified streams if something else comes after them.
#[derive(Debug, thiserror::Error)]
#[error("other bytes follow it")]
pub(super) struct TrailingBytes;

/// The content of every stream in a reader. It is `None` only between two of them.
pub(super) struct Streams<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Streams<R> {
    pub(super) fn new(reader: R) -> Self {
        Self(Some(GzDecoder::new(reader)))
    }
}

impl<R: BufRead> Read for Streams<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(stream) = &mut self.0 {
            let len = stream.read(out)?;
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            match stream.get_mut().fill_buf()?.first() {
                None => break,
                Some(&first) if first != MAGIC[0] => return Err(io::Error::other(TrailingBytes)),
                Some(_) => self.0 = self.0.take().map(|done| GzDecoder::new(done.into_inner())),
            }
        }
        Ok(0)
    }
}
