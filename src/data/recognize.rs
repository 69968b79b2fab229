//! Telling a file's format.

use super::source::Source;
use super::{Format, cifar10, npy};
use crate::Result;

impl Format {
    /// From the first bytes where they tell, and otherwise from the name. Text that is not named
    /// as ARFF or libsvm is a table until it has been decoded.
    pub(super) fn of_file(source: &mut Source<'_>) -> Result<Self> {
        let name = source.path().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (name, len) = (name.trim_end_matches(".gz"), source.stored_len());
        let start = source.peek()?;
        let word = |at: usize| {
            start.get(8 * at..).and_then(<[u8]>::first_chunk).map(|&word| i64::from_le_bytes(word))
        };
        let has_sign_after_counts =
            [0, 1].map(word).iter().all(|count| matches!(count, Some(1..0x4000_0000)))
                && matches!(word(2), Some(1 | -1));
        Ok(match start[..] {
            [b'P', b'K', 3, 4, ..] if starts_with_array(&start) || name.ends_with(".npz") => {
                Self::Npz
            }
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Workbook,
            // Its first page follows at once, where a column may be called PAR1.
            [b'P', b'A', b'R', b'1', 0x15, ..] => Self::Parquet,
            _ if start.starts_with(npy::MAGIC) || name.ends_with(".npy") => Self::Npy,
            _ if has_sign_after_counts => Self::PatternsBinary,
            _ if name.ends_with(".bin")
                || name.contains("cifar") && len.is_multiple_of(cifar10::RECORD as u64) =>
            {
                Self::Cifar10
            }
            [0, 0, 8..=14, ..] => Self::Idx,
            _ if name.ends_with("ubyte") || name.ends_with(".idx") => Self::Idx,
            [0x89, b'P', b'N', b'G', ..]
            | [0xff, 0xd8, 0xff, ..]
            | [b'G', b'I', b'F', b'8', ..] => Self::Images,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..]
            | [b'I', b'I', 42, 0, ..]
            | [b'M', b'M', 0, 42, ..] => Self::Images,
            [b'B', b'M', ..] if name.ends_with(".bmp") => Self::Images,
            _ if name.ends_with(".parquet") => Self::Parquet,
            _ if name.ends_with(".arff") => Self::Arff,
            _ if [".libsvm", ".svm", ".svmlight"].iter().any(|end| name.ends_with(end)) => {
                Self::Libsvm
            }
            _ => Self::Table,
        })
    }
}

/// Whether the name of a zip archive's first member ends in `.npy`.
fn starts_with_array(start: &[u8]) -> bool {
    let len = start.get(26..28).map_or(0, |len| usize::from(u16::from_le_bytes([len[0], len[1]])));
    start.get(30..30 + len).is_some_and(|name| name.ends_with(b".npy"))
}
