//! IDX, the format of MNIST: two zero bytes, a type, a rank, the dimensions, then the values,
//! all big-endian.

use std::path::Path;

use super::Samples;
use super::source::Source;
use crate::Result;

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
        0x08 => decode(&mut source, count, |[byte]| f32::from(byte)),
        0x09 => decode(&mut source, count, |bytes| f32::from(i8::from_be_bytes(bytes))),
        0x0b => decode(&mut source, count, |bytes| f32::from(i16::from_be_bytes(bytes))),
        0x0c => decode(&mut source, count, |bytes| i32::from_be_bytes(bytes) as f32),
        0x0d => decode(&mut source, count, f32::from_be_bytes),
        _ => decode(&mut source, count, |bytes| f64::from_be_bytes(bytes) as f32),
    }?;
    let sample_shape: Vec<usize> =
        if rank == 1 { vec![1] } else { shape[1..].iter().map(|&len| len as usize).collect() };
    Samples::new(values, &sample_shape).map_err(|error| source.invalid(error))
}

/// The rest of `source`, which must be `count` values.
fn decode<const SIZE: usize>(
    source: &mut Source<'_>,
    count: u64,
    value: impl Fn([u8; SIZE]) -> f32,
) -> Result<Vec<f32>> {
    let bytes = source.take(count * SIZE as u64, "values that its header claims")?;
    source.expect_end()?;
    Ok(bytes.as_chunks().0.iter().map(|&bytes| value(bytes)).collect())
}
