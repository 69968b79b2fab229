//! IDX, the format of MNIST: two zero bytes, a type, a rank, the dimensions, then the values,
//! all big-endian.

use std::path::Path;

use super::Samples;
use super::npy::Header;
use super::source::Source;
use crate::Result;

impl Samples {
    /// Reads an IDX file, plain or gzipped. The values stay as stored: bytes are 0 to 255.
    pub fn read_idx(path: impl AsRef<Path>) -> Result<Self> {
        let source = &mut Source::open(path.as_ref())?;
        header(source)?.samples(source)
    }
}

pub(super) fn header(source: &mut Source<'_>) -> Result<Header> {
    let &[0, 0, kind @ (0x08 | 0x09 | 0x0b..=0x0e), rank @ 1..=255] =
        source.take(4, "an IDX header")?.as_slice()
    else {
        return Err(source
            .invalid("it does not start as an IDX file does; check that it is the right file"));
    };
    let shape = source.values(rank.into(), |len| u32::from_be_bytes(len).into())?;
    let kind = ["u1", "i1", "", "i2", "i4", "f4", "f8"][usize::from(kind) - 8].into();
    Ok(Header { kind, big_endian: true, fortran_order: false, shape })
}
