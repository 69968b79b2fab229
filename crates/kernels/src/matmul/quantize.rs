//! Rows as 16-bit integers, for ranking.
//!
//! A row is scaled to a length of at most [`LENGTH`], so by Cauchy-Schwarz the dot product of two
//! rows fits an `i32`. Each value is rounded by at most a half, which bounds the error.

use bytemuck::cast_slice_mut;

use crate::support::isa::Isa;
use crate::support::power::ROUNDER;
use crate::support::vector::{Size, dot};

/// Just under the square root of `i32::MAX`.
const LENGTH: f32 = 46_300.0;
/// Half a step, and a little for the roundings of the scaling itself.
const ROUNDING: f32 = 0.52;
/// Beyond this the reciprocal of a magnitude is denormal.
const LARGEST: f32 = 1e37;

/// How a row was quantized.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quantized {
    /// The value of one integer step.
    pub step: f32,
    /// Bounds the error of its dot product with any quantized row, in steps of that row.
    pub error: f32,
}

/// Writes `row`, of the given `size`, to `pairs` as two `i16` a word. `None` if it is not finite.
pub fn quantize(isa: Isa, row: &[f32], size: Size, pairs: &mut [f32]) -> Option<Quantized> {
    let Size { largest, sum_of_squares } = size;
    if largest.is_nan() || largest > LARGEST {
        return None;
    }
    if largest < f32::MIN_POSITIVE {
        pairs.fill(0.0);
        return Some(Quantized::default());
    }
    if !(1e-12..1e12).contains(&largest) {
        // The squares may have overflowed or vanished, so measure a copy whose largest value is 1.
        let shrunk: Vec<f32> = row.iter().map(|value| value / largest).collect();
        let size = Size { largest: 1.0, sum_of_squares: dot(isa, &shrunk, &shrunk) };
        let Quantized { step, error } = quantize(isa, &shrunk, size, pairs)?;
        return Some(Quantized { step: step * largest, error: error * largest });
    }
    let width = row.len() as f32;
    let room = LENGTH - ROUNDING * width.sqrt();
    let scale = (room / sum_of_squares.sqrt()).min(f32::from(i16::MAX - 1) / largest);

    let integers: &mut [i16] = cast_slice_mut(pairs);
    integers[row.len()..].fill(0);
    let (magnitudes, nonzero) = isa.vectorize(
        #[inline(always)]
        || {
            // The magnitudes add up to at most `LENGTH * sqrt(width)`.
            let (mut magnitudes, mut nonzero) = (0_u32, 0_u32);
            for (integer, &value) in integers.iter_mut().zip(row) {
                *integer = (value * scale + ROUNDER).to_bits() as i16;
                magnitudes += u32::from(integer.unsigned_abs());
                nonzero += u32::from(value != 0.0);
            }
            (magnitudes as f32, nonzero as f32)
        },
    );

    let other_rounded = ROUNDING * (magnitudes + nonzero);
    let this_rounded = ROUNDING * nonzero.sqrt() * LENGTH;
    // The bound must also hold for the `f32` dot product that settles close calls.
    let float_rounded = (width / 16.0 + 32.0) * f32::EPSILON * LENGTH * LENGTH;
    let step = scale.recip();
    Some(Quantized { step, error: (other_rounded + this_rounded + float_rounded) * step })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::vector::subtract_and_measure;
    use proptest::prelude::*;

    fn quantized(row: &[f32]) -> (Vec<i16>, Quantized) {
        let mut pairs = vec![0.0; row.len().div_ceil(2)];
        let size =
            subtract_and_measure(Isa::widest(), row, None, &mut row.to_vec(), Default::default());
        let quantized = quantize(Isa::widest(), row, size, &mut pairs).unwrap();
        (bytemuck::cast_slice(&pairs).to_vec(), quantized)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_error_bound_holds_and_the_sum_fits(
            values in prop::collection::vec((-1.0_f32..1.0, -1.0_f32..1.0), 1..300),
            magnitude in -25..25,
            spread in 1..9,
            parallel: bool,
        ) {
            let x: Vec<f32> = values.iter().map(|v| v.0.powi(spread) * 10_f32.powi(magnitude)).collect();
            let w: Vec<f32> = if parallel { x.clone() } else { values.iter().map(|v| v.1).collect() };
            let ((x_integers, x_how), (w_integers, w_how)) = (quantized(&x), quantized(&w));
            let sum: i64 = x_integers.iter().zip(&w_integers).map(|(&x, &w)| x as i64 * w as i64).sum();
            let exact: f64 = x.iter().zip(&w).map(|(&x, &w)| x as f64 * w as f64).sum();
            let estimate = sum as f64 * x_how.step as f64 * w_how.step as f64;
            prop_assert!(i32::try_from(sum).is_ok());
            prop_assert!((estimate - exact).abs() <= x_how.error as f64 * w_how.step as f64);
        }
    }
}
