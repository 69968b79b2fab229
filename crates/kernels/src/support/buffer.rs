//! Scratch memory that starts on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64 / size_of::<f32>();

#[derive(Debug, Default, Clone)]
pub struct Buffer {
    storage: Vec<f32>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Sets the length, allocating only to grow. The contents are then unspecified.
    pub fn resize(&mut self, len: usize) -> &mut [f32] {
        if self.storage.len() < len + LINE {
            self.storage = vec![0.0; len + LINE];
            self.start = self.storage.as_ptr().align_offset(64) % LINE;
        }
        self.len = len;
        self
    }
}

impl Deref for Buffer {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..self.start + self.len]
    }
}
