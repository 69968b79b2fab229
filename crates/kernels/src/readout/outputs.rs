//! A batch of a layer's outputs, whole or narrowed to 16 bits.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::support::isa::Isa;
use crate::support::power::ROUNDER;
use crate::support::prefetch::Prefetch;

/// Rows of `width` outputs.
#[derive(Debug, Clone, Copy)]
pub struct Outputs<'a> {
    /// The values. If they are narrowed: a step for each column, and then an `i16` multiple of it for each value.
    pub words: &'a [f32],
    pub is_narrowed: bool,
    pub rows: usize,
    pub width: usize,
}

impl Outputs<'_> {
    /// The words of the same outputs, narrowed. A value moves by at most 1/65534 of its column's largest.
    pub fn narrowed(self, isa: Isa) -> Vec<f32> {
        let mut words = vec![0.0_f32; self.width + self.words.len().div_ceil(2)];
        let (steps, multiples) = words.split_at_mut(self.width);
        let mut factors = vec![0.0_f32; self.width];
        isa.vectorize(
            #[inline(always)]
            || {
                for row in self.words.chunks(self.width) {
                    for (largest, value) in steps.iter_mut().zip(row) {
                        *largest = f32::from_bits(largest.to_bits().max(value.abs().to_bits()));
                    }
                }
                for (step, factor) in steps.iter_mut().zip(&mut factors) {
                    *step = (*step / f32::from(i16::MAX)).clamp(f32::MIN_POSITIVE, f32::INFINITY);
                    *factor = step.recip();
                }
                let narrow = cast_slice_mut::<_, i16>(multiples).chunks_mut(self.width);
                for (narrow, row) in narrow.zip(self.words.chunks(self.width)) {
                    for ((narrow, value), factor) in narrow.iter_mut().zip(row).zip(&factors) {
                        *narrow = (value * factor + ROUNDER).to_bits() as i16;
                    }
                }
            },
        );
        words
    }

    /// All values.
    pub fn to_vec(self) -> Vec<f32> {
        let mut values = vec![0.0; self.rows * self.width];
        for (row, out) in values.chunks_mut(self.width).enumerate() {
            self.read(row, 0..self.width, out, |value| value);
        }
        values
    }

    /// Writes `function` of some `columns` of a row to `out`.
    #[inline(always)]
    pub(super) fn read(
        self,
        row: usize,
        columns: Range<usize>,
        out: &mut [f32],
        function: impl Fn(f32) -> f32,
    ) {
        if self.is_narrowed {
            let (steps, multiples) = self.words.split_at(self.width);
            let multiples = &cast_slice::<_, i16>(multiples)[row * self.width..][columns.clone()];
            for ((out, &multiple), step) in out.iter_mut().zip(multiples).zip(&steps[columns]) {
                *out = function(f32::from(multiple) * step);
            }
        } else {
            for (out, &value) in out.iter_mut().zip(&self.words[row * self.width..][columns]) {
                *out = function(value);
            }
        }
    }

    /// The memory of those, if there is such a row.
    #[inline(always)]
    pub(super) fn memory_of(self, row: usize, columns: Range<usize>) -> Prefetch {
        let (start, end) = (row * self.width + columns.start, row * self.width + columns.end);
        let words = match self.is_narrowed {
            true => self.width + start / 2..self.width + end / 2,
            false => start..end,
        };
        Prefetch::of(self.words.get(words).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn narrowing_keeps_each_column_to_its_own_scale(
            values in prop::collection::vec(-1.0..1.0_f32, 15),
            scales in prop::array::uniform3(prop::sample::select(vec![0.0, 1e-25, 1.0, 1e30_f32])),
        ) {
            let words: Vec<f32> = (0..15).map(|at| values[at] * scales[at % 3]).collect();
            let whole = Outputs { words: &words, is_narrowed: false, rows: 5, width: 3 };
            let narrowed = &whole.narrowed(Isa::chosen());
            let found = Outputs { words: narrowed, is_narrowed: true, ..whole }.to_vec();
            for at in 0..15 {
                prop_assert!((found[at] - words[at]).abs() <= scales[at % 3] / 65000.0);
            }
        }
    }
}
