//! Whether a value is new to a stream: the share of its columns that lie outside the union of the
//! recent values' columns.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::likelihood::remember;
use super::scale::{Range, Scale};
use crate::htm::{SdrEncoder, SpatialPoolerConfig};
use crate::kernel::ColumnKernel;

/// The rows for which a value stays familiar.
const HORIZON: usize = 20_000;
const COLUMNS: usize = 4096;
const BUCKETS: f64 = 300.0;
const SLACK: f64 = 1.3;
/// The buckets that a range can reach before its scale changes.
const REACH: [i64; 2] = [-91, 391];
const ENCODER: SdrEncoder =
    SdrEncoder::HashedScalar { resolution: 1.0, size: 570, active: 30, seed: 0 };

/// A pooler that does not learn, so that a bucket keeps its columns, which can then be cached.
#[derive(Debug, Clone)]
pub(super) struct Codes {
    pooler: ColumnKernel,
    cache: HashMap<i64, Vec<u32>>,
}

impl Codes {
    pub(super) fn new(seed: u64) -> Self {
        let pooler = SpatialPoolerConfig::new(ENCODER.size()).with_columns(COLUMNS).with_seed(seed);
        Self { pooler: pooler.kernel(), cache: HashMap::new() }
    }

    fn columns(&mut self, bucket: i64) -> &[u32] {
        let bucket = bucket.clamp(REACH[0], REACH[1]);
        self.cache.entry(bucket).or_insert_with(|| {
            self.pooler.winners(ENCODER.encode(bucket as f64).expect("a bucket is finite").active())
        })
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Novelty {
    range: Range,
    scale: Scale,
    recent: VecDeque<f64>,
    /// How many of the recent values make each column active. It is counted again when empty.
    #[serde(skip)]
    uses: Vec<u32>,
}

impl Novelty {
    /// Takes the value of row number `row`. Returns its novelty, and the share of the range that it added.
    pub(super) fn step(&mut self, value: f64, row: u64, codes: &mut Codes) -> [f64; 2] {
        let excess = self.range.include(value, row);
        if self.scale.follow(&self.range, BUCKETS, SLACK) || self.uses.is_empty() {
            self.uses = vec![0; COLUMNS];
            (0..self.recent.len()).for_each(|at| self.count(self.recent[at], 1, codes));
        }
        let columns = codes.columns(self.scale.bucket(value));
        let unused = columns.iter().filter(|&&column| self.uses[column as usize] == 0).count();
        let novelty = unused as f64 / columns.len().max(1) as f64;
        self.count(value, 1, codes);
        if self.recent.len() >= HORIZON {
            self.count(self.recent[0], -1, codes);
        }
        remember(&mut self.recent, value, HORIZON);
        [novelty, excess]
    }

    pub(super) fn range(&self) -> &Range {
        &self.range
    }

    fn count(&mut self, value: f64, change: i32, codes: &mut Codes) {
        for &column in codes.columns(self.scale.bucket(value)) {
            self.uses[column as usize] = self.uses[column as usize].saturating_add_signed(change);
        }
    }
}
