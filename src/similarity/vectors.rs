//! The samples of an index themselves, for their true distances.

use std::sync::Arc;

use kernels::{Isa, prefetch, stepped_distance};

use super::Neighbour;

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

    /// Keeps the `count` of the `candidates` that are nearest to the [`values`](Self::values) of a query, in order.
    pub(crate) fn rank(
        &self,
        query: &[f32],
        candidates: Vec<Neighbour>,
        count: usize,
    ) -> Vec<Neighbour> {
        let (isa, mut nearest) = (Isa::chosen(), Vec::<(f32, Neighbour)>::new());
        for (at, &candidate) in candidates.iter().enumerate() {
            candidates.get(at + 2).iter().for_each(|later| {
                prefetch(&self.pairs(later.sample).as_flattened()[..self.stride.min(1024)])
            });
            let bound = nearest.get(count.wrapping_sub(1)).map_or(f32::INFINITY, |last| last.0);
            let squared = stepped_distance(
                isa,
                (self.pairs(candidate.sample), self.steps[candidate.sample]),
                query,
                bound,
            );
            nearest.insert(nearest.partition_point(|near| near.0 <= squared), (squared, candidate));
            nearest.truncate(count);
        }
        nearest
            .into_iter()
            .map(|(squared, near)| Neighbour { distance: Some(squared.sqrt()), ..near })
            .collect()
    }
}
