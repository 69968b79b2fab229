//! Sizes in bytes, as people read and write them.

use std::fmt;

const UNITS: [&str; 4] = ["KiB", "MiB", "GiB", "TiB"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ByteSize(pub(crate) u64);

impl ByteSize {
    /// Reads `4096`, `512M`, `1.5 GiB` and the like. Every unit is a power of 1024.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_uppercase();
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let names = |known: &&str| {
            unit.strip_prefix(&known[..1]).is_some_and(|rest| ["", "B", "IB"].contains(&rest))
        };
        let power = if ["", "B"].contains(&unit) { 0 } else { UNITS.iter().position(names)? + 1 };
        let number = number.trim().parse::<f64>().ok().filter(|&number| number >= 0.0)?;
        Some(Self((number * 1024_f64.powi(power as i32)) as u64))
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog(1024) as usize).min(UNITS.len()) {
            0 => write!(formatter, "{} bytes", self.0),
            power => {
                // Rounded up, so that a size just above a round limit does not print as that limit.
                let tenths = (10.0 * self.0 as f64 / 1024_f64.powi(power as i32)).ceil();
                write!(formatter, "{} {}", tenths / 10.0, UNITS[power - 1])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ByteSize;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        let sizes = [("0", 0), ("77 B", 77), ("64k", 64 << 10), (" 512MB", 512 << 20)];
        for (text, bytes) in sizes.into_iter().chain([("1.5 GiB", 3 << 29)]) {
            assert_eq!(ByteSize::parse(text), Some(ByteSize(bytes)), "{text}");
        }
        for text in ["", "G", "-1M", "12 apples", "1e9", "inf", "4é"] {
            assert_eq!(ByteSize::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_size_above_a_limit_prints_above_it() {
        let printed = [900, 128 << 20, (128 << 20) + 1].map(|bytes| ByteSize(bytes).to_string());
        assert_eq!(printed, ["900 bytes", "128 MiB", "128.1 MiB"]);
    }
}
