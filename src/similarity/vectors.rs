//! The samples of an index themselves, for their true distances.

use std::sync::Arc;

/// Each value takes 16 bits, in steps that suit its sample.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Vectors {
    /// The bytes of a sample, which are padded to whole words.
    pub(crate) stride: usize,
    /// Little-endian. A file that is written or read shares them, as they may take gigabytes.
    pub(crate) bytes: Arc<Vec<u8>>,
    pub(crate) steps: Vec<f32>,
}

impl Vectors {
    pub(crate) fn new(width: usize) -> Self {
        Self { stride: 4 * width.div_ceil(2), bytes: Arc::default(), steps: Vec::new() }
    }

    pub(crate) fn extend<'a>(&mut self, rows: impl Iterator<Item = &'a [f32]>) {
        let bytes = Arc::make_mut(&mut self.bytes);
        for row in rows {
            let largest = row.iter().fold(0.0_f32, |largest, value| largest.max(value.abs()));
            let step = (largest / f32::from(i16::MAX)).max(f32::MIN_POSITIVE);
            bytes.extend(row.iter().flat_map(|value| {
                ((value / step + 0.5_f32.copysign(*value)) as i16).to_le_bytes()
            }));
            self.steps.push(step);
            bytes.resize(self.steps.len() * self.stride, 0);
        }
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        Arc::make_mut(&mut self.bytes).truncate(len * self.stride);
        self.steps.truncate(len);
    }

    fn pairs(&self, sample: usize) -> &[[u8; 2]] {
        self.bytes[sample * self.stride..][..self.stride].as_chunks().0
    }

    pub(crate) fn values(&self, sample: usize) -> Vec<f32> {
        self.pairs(sample)
            .iter()
            .map(|&pair| self.steps[sample] * f32::from(i16::from_le_bytes(pair)))
            .collect()
    }

    /// The Euclidean distance of a sample from the [`values`](Self::values) of another.
    pub(crate) fn distance(&self, sample: usize, other: &[f32]) -> f32 {
        let square = |pair: [u8; 2], other: f32| {
            (self.steps[sample] * f32::from(i16::from_le_bytes(pair)) - other).powi(2)
        };
        let ((pairs, last_pairs), (other, last)) =
            (self.pairs(sample).as_chunks::<16>(), other.as_chunks::<16>());
        let mut sums = [0.0; 16];
        for (pairs, other) in pairs.iter().zip(other) {
            (0..16).for_each(|at| sums[at] += square(pairs[at], other[at]));
        }
        sums.into_iter()
            .chain(last_pairs.iter().zip(last).map(|(&pair, &other)| square(pair, other)))
            .sum::<f32>()
            .sqrt()
    }
}
