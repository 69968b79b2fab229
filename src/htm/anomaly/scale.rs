//! The size of a stream's values, from its past alone.

use serde::{Deserialize, Serialize};

/// The range is that of the current block of rows and the one before, so one spike is forgotten.
const BLOCK: u64 = 20_000;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Range {
    /// The lowest and highest value, in the last block and in this one.
    blocks: Option<[[f64; 2]; 2]>,
}

impl Range {
    fn bounds(&self) -> [f64; 2] {
        self.blocks.map_or([0.0; 2], |[old, new]| [old[0].min(new[0]), old[1].max(new[1])])
    }

    /// Takes the value of row number `row`. Returns the share of the range that it added.
    pub(super) fn include(&mut self, value: f64, row: u64) -> f64 {
        let ([low, high], blocks) = (self.bounds(), self.blocks.unwrap_or([[value; 2]; 2]));
        self.blocks = Some(match row % BLOCK {
            0 => [blocks[1], [value; 2]],
            _ => [blocks[0], [blocks[1][0].min(value), blocks[1][1].max(value)]],
        });
        let beyond = (value - high).max(low - value).max(0.0);
        if row == 0 || beyond == 0.0 { 0.0 } else { beyond / (beyond + high - low) }
    }
}

/// From values to an encoder's buckets.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Scale {
    origin: f64,
    /// 0 while the stream is constant.
    resolution: f64,
}

impl Scale {
    /// Cuts `range` into `buckets` anew if it has outgrown them by `slack`, or shrunk far below
    /// them. True if so, since what was learned on the old scale is then void.
    pub(super) fn follow(&mut self, range: &Range, buckets: f64, slack: f64) -> bool {
        let [low, high] = range.bounds();
        let wanted = (high - low) / buckets;
        let outdated = wanted > slack * self.resolution || wanted * slack * slack < self.resolution;
        if outdated {
            *self = Self { origin: low, resolution: wanted };
        }
        outdated
    }

    pub(super) fn bucket(&self, value: f64) -> i64 {
        if self.resolution > 0.0 {
            ((value - self.origin) / self.resolution).floor() as i64
        } else {
            0
        }
    }
}
