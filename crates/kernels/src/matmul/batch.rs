//! A batch of samples.

use crate::support::buffer::Buffer;

/// Rows of a row-major matrix, read where they lie.
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    pub values: &'a [f32],
    pub width: usize,
    /// The rows that make up the batch; all of them if `None`.
    pub rows: Option<&'a [u32]>,
    /// The rows of the next batch, where they are known, to be fetched meanwhile.
    pub upcoming: &'a [u32],
}

impl<'a> Batch<'a> {
    /// Every row of `values`.
    pub fn whole(values: &'a [f32], width: usize) -> Self {
        Self { values, width, rows: None, upcoming: &[] }
    }

    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.rows.map_or(self.values.len() / self.width, <[u32]>::len)
    }

    /// Where a sample starts in `values`.
    pub fn start(&self, sample: usize) -> usize {
        self.rows.map_or(sample, |rows| rows[sample] as usize) * self.width
    }

    /// The samples one after another, gathered in `room` unless they lie so already.
    pub fn contiguous(&self, room: &'a mut Buffer) -> &'a [f32] {
        if self.rows.is_none() {
            return self.values;
        }
        let gathered = room.resize(self.len() * self.width);
        for (sample, row) in gathered.chunks_mut(self.width).enumerate() {
            row.copy_from_slice(self.sample(sample));
        }
        gathered
    }

    #[inline(always)]
    pub fn sample(&self, sample: usize) -> &'a [f32] {
        &self.values[self.start(sample)..][..self.width]
    }
}
