//! From values to SDRs, so that near values share bits. Purdy, "Encoding data for HTM systems", 2016.

use serde::{Deserialize, Serialize};

use super::Sdr;
use crate::Result;
use crate::error::{require, require_positive, require_some};

const MAX_BITS: usize = 1 << 20;
/// With fewer, unrelated numbers would often get the very same hashed code.
const MIN_HASHED_CODES: f64 = 1000.0;
const DAY: f64 = 86_400.0;

/// Turns one number into an [`Sdr`] of `size` bits, of which `active` are on.
///
/// A time is in seconds since 1970-01-01 00:00, on the clock whose days matter.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum SdrEncoder {
    /// A run of bits that slides from `min` to `max`. Values beyond those count as them.
    Scalar {
        /// The value of the first run.
        min: f64,
        /// The value of the last run.
        max: f64,
        /// All bits.
        size: usize,
        /// The bits that are on.
        active: usize,
    },
    /// Any number, with no fixed range: each step of `resolution` swaps one bit for a hashed one.
    HashedScalar {
        /// The difference that moves one bit.
        resolution: f64,
        /// All bits.
        size: usize,
        /// The bits that are on.
        active: usize,
        /// The seed of the hash.
        seed: u64,
    },
    /// A whole number below `categories`. No two share a bit.
    Category {
        /// Their number.
        categories: usize,
        /// The bits of each.
        active: usize,
    },
    /// A time, as a run of bits that goes round once a day.
    TimeOfDay {
        /// All bits.
        size: usize,
        /// The bits that are on.
        active: usize,
    },
    /// A time, as a run of bits that goes round once a week, from Monday.
    DayOfWeek {
        /// All bits.
        size: usize,
        /// The bits that are on.
        active: usize,
    },
}

impl SdrEncoder {
    /// The number of bits.
    pub fn size(&self) -> usize {
        self.bits()[0]
    }

    fn bits(&self) -> [usize; 2] {
        match *self {
            Self::Category { categories, active } => [categories.saturating_mul(active), active],
            Self::Scalar { size, active, .. }
            | Self::HashedScalar { size, active, .. }
            | Self::TimeOfDay { size, active }
            | Self::DayOfWeek { size, active } => [size, active],
        }
    }

    /// Checks that every setting is in its range, and that the size leaves enough distinct codes.
    pub fn validate(&self) -> Result<()> {
        self.validate_ranges()?;
        let [size, active] = self.bits();
        let least = match self {
            Self::Category { .. } => active,
            // Each active bit is drawn from its own stretch of the bits.
            Self::HashedScalar { .. } => {
                let stretch =
                    (2..).find(|&bits| (bits as f64).powf(active as f64) >= MIN_HASHED_CODES);
                active * stretch.expect("the powers grow")
            }
            _ => active + 1,
        };
        let enough = format_args!(
            "at least {least} with {active} active bits, or there are too few distinct codes"
        );
        require(size >= least, "size", size, enough)
    }

    /// What encoding needs. A stored network is held to no more than this.
    pub(super) fn validate_ranges(&self) -> Result<()> {
        let [size, active] = self.bits();
        require_some("active", active)?;
        let limits = format_args!("from the {active} active bits to {MAX_BITS}");
        require((active..=MAX_BITS).contains(&size), "size", size, limits)?;
        match *self {
            Self::Scalar { min, max, .. } => require_positive("max - min", max - min),
            Self::HashedScalar { resolution, .. } => require_positive("resolution", resolution),
            _ => Ok(()),
        }
    }

    /// Encodes `value`, which must be finite.
    pub fn encode(&self, value: f64) -> Result<Sdr> {
        self.validate().and_then(|()| self.code_of(value))
    }

    fn code_of(&self, value: f64) -> Result<Sdr> {
        require(value.is_finite(), "a value to encode", value, "a finite number")?;
        let [size, active] = self.bits();
        let run = |start: usize| (start..start + active).map(|bit| (bit % size) as u32).collect();
        let turning = |turns: f64| run((turns.rem_euclid(1.0) * size as f64) as usize);
        let bits = match *self {
            Self::Scalar { min, max, .. } => {
                let share = ((value - min) / (max - min)).clamp(0.0, 1.0);
                run((share * (size - active) as f64).round() as usize)
            }
            Self::HashedScalar { resolution, seed, .. } => {
                let (bucket, stretch) =
                    ((value / resolution).floor().clamp(-4e18, 4e18) as i64, size / active);
                // Neighbouring buckets hash into different stretches, so no two bits collide.
                let bit = |bucket: i64| {
                    let start = bucket.rem_euclid(active as i64) as usize * stretch;
                    (start + (mix(bucket as u64 ^ mix(seed)) % stretch as u64) as usize) as u32
                };
                (bucket..bucket + active as i64).map(bit).collect()
            }
            Self::Category { categories, .. } => {
                let known = value.fract() == 0.0 && (0.0..categories as f64).contains(&value);
                require(
                    known,
                    "a category",
                    value,
                    format_args!("a whole number from 0 to {}", categories - 1),
                )?;
                run(value as usize * active)
            }
            Self::TimeOfDay { .. } => turning(value.rem_euclid(DAY) / DAY),
            // 1970 began on a Thursday.
            Self::DayOfWeek { .. } => {
                turning((value + 3.0 * DAY).rem_euclid(7.0 * DAY) / (7.0 * DAY))
            }
        };
        Ok(Sdr::of(size, bits))
    }

    /// Encodes each value by its encoder, and concatenates the results.
    pub fn encode_all(encoders: &[Self], values: &[f64]) -> Result<Sdr> {
        encoders.iter().try_for_each(Self::validate)?;
        Self::codes_of(encoders, values)
    }

    /// The same for encoders whose ranges were checked.
    pub(super) fn codes_of(encoders: &[Self], values: &[f64]) -> Result<Sdr> {
        let each = format_args!("{}, one for each encoder", encoders.len());
        require(values.len() == encoders.len(), "the number of values", values.len(), each)?;
        let parts = encoders.iter().zip(values).map(|(encoder, &value)| encoder.code_of(value));
        Ok(Sdr::concat(&parts.collect::<Result<Vec<Sdr>>>()?))
    }
}

/// SplitMix64's finalizer. Stored networks depend on it, so it must never change.
fn mix(bits: u64) -> u64 {
    let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
