//! From a layer's outputs to a readout's features.

use std::ops::Range;

use super::outputs::Outputs;
use super::parameters::PADDED_TO;
use crate::support::isa::Isa;
use crate::support::power::power;

/// `ReLU(gain * y)^power - leak * ReLU(-gain * y)^power`.
#[derive(Debug, Clone, Copy)]
pub struct Raising {
    pub gain: f32,
    /// A smaller magnitude counts as 0, and a larger one as the cap.
    pub floor: f32,
    pub cap: f32,
    pub power: f32,
    pub leak: f32,
}

impl Raising {
    /// The features of one row of outputs.
    pub fn of_row(self, isa: Isa, words: &[f32]) -> Vec<f32> {
        let (width, mut out) = (words.len(), vec![0.0; words.len().next_multiple_of(PADDED_TO)]);
        let outputs = Outputs { words, is_narrowed: false, rows: 1, width };
        isa.vectorize(
            #[inline(always)]
            || self.apply(outputs, 0, 0..width, &mut out),
        );
        out.truncate(width);
        out
    }

    /// Writes that for some `columns` of a row to the front of `out`, whose rest must be 0 and
    /// stays so. Its length is a multiple of [`PADDED_TO`].
    #[inline(always)]
    pub(super) fn apply(
        self,
        outputs: Outputs<'_>,
        row: usize,
        columns: Range<usize>,
        out: &mut [f32],
    ) {
        let Self { gain, floor, cap, power: exponent, leak } = self;
        let lowest = if leak == 0.0 { 0.0 } else { -cap };
        outputs.read(
            row,
            columns,
            out,
            #[inline(always)]
            |output| {
                let value = output * gain;
                let value = if value > cap { cap } else { value };
                let value = if value < lowest { lowest } else { value };
                if value.abs() < floor { 0.0 } else { value }
            },
        );
        if exponent > 16.0 || (2.0 * exponent).fract() != 0.0 {
            for value in &mut *out {
                *value = power(value.abs(), exponent).copysign(*value);
            }
        } else if exponent != 1.0 {
            for values in out.as_chunks_mut::<PADDED_TO>().0 {
                multiply_out(values, exponent as u32, exponent.fract() != 0.0);
            }
        }
        if leak != 0.0 {
            for value in out {
                *value = if *value < 0.0 { leak * *value } else { *value };
            }
        }
    }
}

/// `sign(value) |value|^whole`, times the root of its magnitude if there is a `half`.
#[inline(always)]
fn multiply_out(values: &mut [f32; PADDED_TO], whole: u32, half: bool) {
    let mut bases = *values;
    for base in &mut bases {
        *base = base.abs();
    }
    let mut results = *values;
    if half {
        for (result, base) in results.iter_mut().zip(&bases) {
            *result *= base.sqrt();
        }
    }
    for _ in 1..whole {
        for (result, base) in results.iter_mut().zip(&bases) {
            *result *= base;
        }
    }
    *values = results;
}
