//! The sparse form of a batch.
//!
//! Centred or standardized sparse data has no zeros, but most of each column is still one value:
//! its *background*. The kernels subtract it, and carry it as one extra row in front of the
//! samples, since `x w = (x - background) w + background w`.

use super::batch::Batch;
use super::dense::ROWS;
use crate::support::isa::Isa;
use crate::support::prefetch::Prefetch;
use crate::support::vector::{Size, subtract_and_measure};

/// How many samples ahead of the one being read is fetched.
const AHEAD: usize = 2;
/// Samples looked at to find a background.
const PROBED: usize = 16;

/// Rows that a thread prepares at a time.
pub const GROUP: usize = 2 * ROWS;

/// The value that each column usually has, where subtracting it makes the batch sparse.
#[derive(Debug, Default)]
pub struct Background {
    values: Vec<f32>,
    counts: Vec<u32>,
    used: bool,
    is_sparse: bool,
}

impl Background {
    pub fn find(&mut self, isa: Isa, batch: Batch<'_>) {
        isa.vectorize(
            #[inline(always)]
            || {
                let (probed, mut zeros) = (batch.len().min(PROBED / 4), 0);
                for sample in 0..probed {
                    zeros += batch.sample(sample).iter().map(|&x| u32::from(x == 0.0)).sum::<u32>();
                }
                let has_zeros = 2 * zeros as usize > probed * batch.width;
                self.used = !has_zeros && batch.len() >= PROBED && self.probe(batch);
                self.is_sparse = has_zeros || self.used;
            },
        )
    }

    /// Whether most values of the sparse form seem to be zero. Only speed depends on it.
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    #[inline(always)]
    fn probe(&mut self, batch: Batch<'_>) -> bool {
        // Sparse data is rarely signed before it is centred, so its background is its minimum.
        self.values.clear();
        self.values.resize(batch.width, f32::INFINITY);
        self.counts.clear();
        self.counts.resize(batch.width, 0);
        for sample in 0..PROBED {
            let columns = self.values.iter_mut().zip(&mut self.counts);
            for ((lowest, count), &x) in columns.zip(batch.sample(sample)) {
                *count = if x < *lowest { 1 } else { *count + u32::from(x == *lowest) };
                *lowest = if x < *lowest { x } else { *lowest };
            }
        }
        let mut hidden = 0;
        for (lowest, &count) in self.values.iter_mut().zip(&self.counts) {
            // Subtracting a rare outlier would only cost precision.
            let common = count >= PROBED as u32 / 4;
            *lowest = if common { *lowest } else { 0.0 };
            hidden += if common { count as usize } else { 0 };
        }
        2 * hidden > PROBED * batch.width
    }

    /// The row of the first sample: 1 behind a background row, otherwise 0.
    pub fn first_sample(&self) -> usize {
        usize::from(self.used)
    }

    /// Writes a row of the sparse form: the background, or a sample less it.
    pub fn write_row(&self, isa: Isa, batch: Batch<'_>, row: usize, out: &mut [f32]) -> Size {
        let coming = (row + AHEAD < batch.len()).then(|| Prefetch::of(batch.sample(row + AHEAD)));
        let (values, less) = match row.checked_sub(self.first_sample()) {
            None => (&self.values[..], None),
            Some(sample) => (batch.sample(sample), self.used.then_some(&self.values[..])),
        };
        subtract_and_measure(isa, values, less, out, coming.unwrap_or_default())
    }
}
