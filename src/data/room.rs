//! How much data fits in memory.

use std::path::Path;

use bytesize::ByteSize;

use crate::{Error, Message, Result};

/// The most values in a data set: 4 GiB as `f32`.
pub(crate) const MAX_VALUES: u64 = 1 << 30;

/// More columns of nothing but numbers are measurements of one kind, such as pixels.
pub(crate) const WIDEST_TABLE: usize = 200;

/// The rows of `width` values that are read at a time.
pub(super) fn rows_at_once(width: usize) -> usize {
    ((1 << 21) / width.max(1)).clamp(1, 8192)
}

/// Refuses about so many `rows` of `width` values if they surely cannot be held, at `size` bytes each.
pub(super) fn check_room([rows, width]: [u64; 2], size: u64) -> Result<(), Message> {
    let values = rows.saturating_mul(width);
    let cause = match values.saturating_mul(size) {
        _ if values > MAX_VALUES => format!("are above the limit of {MAX_VALUES} values"),
        bytes if !can_hold(bytes) => {
            format!("need {} of memory, which is more than this process may have", ByteSize(bytes))
        }
        _ => return Ok(()),
    };
    Err(message!(
        "some {rows} samples of {width} values {cause}; learn from a part of them, or from fewer values"
    ))
}

/// False if so many bytes are surely more than this process may have.
pub(crate) fn can_hold(bytes: u64) -> bool {
    if bytes < 1 << 26 {
        return true;
    }
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let memory = system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory);
    (memory == 0 || bytes <= memory + system.total_swap())
        && usize::try_from(bytes).is_ok_and(|bytes| {
            std::hint::black_box(&mut Vec::<u8>::new()).try_reserve(bytes).is_ok()
        })
}

/// Collects the parts of a data set, each of which has a `shape` of rows and width.
#[derive(Debug, Clone, Copy)]
pub(super) enum Gathering {
    Whole,
    /// Every second, fourth or eighth part, and so on, if all would be more than a layer needs.
    Spaced,
}

impl Gathering {
    /// The parts, of about `expected` rows at `size` bytes a value, and whether they are all.
    pub(super) fn collect<T>(
        self,
        path: &Path,
        parts: impl Iterator<Item = Result<T>>,
        shape: impl Fn(&T) -> [usize; 2],
        [expected, size]: [u64; 2],
    ) -> Result<(Vec<T>, bool)> {
        let (mut kept, mut step, mut rows) = (Vec::new(), 1, 0);
        for (number, part) in parts.enumerate() {
            let part = part?;
            if number % step != 0 {
                continue;
            }
            let [more, width] = shape(&part).map(|len| len as u64);
            rows += more;
            kept.push(part);
            match self {
                // Asking the system is slow, so that is done each time the parts double.
                Self::Whole if kept.len().is_power_of_two() || rows * width > MAX_VALUES => {
                    check_room([rows.max(expected), width], size)
                        .map_err(|problem| Error::file(path, problem))?
                }
                Self::Spaced if rows * width.max(256) > 1 << 26 && kept.len() > 1 => {
                    (kept, step, rows) = (kept.into_iter().step_by(2).collect(), 2 * step, rows / 2)
                }
                _ => {}
            }
        }
        Ok((kept, step == 1))
    }
}
