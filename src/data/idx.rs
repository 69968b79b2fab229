//! IDX, the format of MNIST: two zero bytes, a type, a rank, the dimensions, then the values,
//! all big-endian.

use std::path::Path;

use super::source::Source;
use super::{Labels, Samples};
use crate::{Error, Result};

impl Samples {
    /// Reads an IDX file, plain or gzipped. The values stay as stored: bytes are 0 to 255.
    pub fn read_idx(path: impl AsRef<Path>) -> Result<Self> {
        read(Source::open(path.as_ref())?)
    }
}

pub(super) fn read(mut source: Source<'_>) -> Result<Samples> {
    let &[0, 0, kind @ (0x08 | 0x09 | 0x0b..=0x0e), rank @ 1..=255] =
        source.take(4, "an IDX header")?.as_slice()
    else {
        return Err(source
            .invalid("it does not start as an IDX file does; check that it is the right file"));
    };
    let dimensions = source.take(4 * u64::from(rank), "its dimensions")?;
    let shape: Vec<u64> =
        dimensions.as_chunks().0.iter().map(|&len| u32::from_be_bytes(len).into()).collect();
    let count = source.claimed_values(&shape)?;
    let values = match kind {
        0x08 => source.values(count, |[byte]| f32::from(byte)),
        0x09 => source.values(count, |bytes| f32::from(i8::from_be_bytes(bytes))),
        0x0b => source.values(count, |bytes| f32::from(i16::from_be_bytes(bytes))),
        0x0c => source.values(count, |bytes| i32::from_be_bytes(bytes) as f32),
        0x0d => source.values(count, f32::from_be_bytes),
        _ => source.values(count, |bytes| f64::from_be_bytes(bytes) as f32),
    }?;
    source.expect_end()?;
    Samples::from_array(values, &shape).map_err(|error| source.invalid(error))
}

pub(super) fn read_labels(source: Source<'_>) -> Result<Labels> {
    let path = source.path().to_owned();
    match read(source)? {
        labels if labels.width() == 1 => Ok(Labels::new(labels.values())),
        other => Err(Error::file(
            &path,
            format_args!("it has {} values a sample, so it is no label file", other.width()),
        )),
    }
}
