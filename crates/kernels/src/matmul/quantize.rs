//! Rows as integers of 16 or 8 bits, for ranking.
//!
//! A row is scaled to a length of at most [`LENGTH`], so by Cauchy-Schwarz the dot product of two
//! rows fits an `i32`. Each value is rounded up or down by chance, so that the errors are independent
//! and have a mean of 0. Hoeffding's inequality then bounds their sum, whatever the rows hold.

use bytemuck::cast_slice_mut;

use crate::support::isa::Isa;
use crate::support::power::ROUNDER;
use crate::support::vector::{Size, dot};

/// Just under the square root of `i32::MAX`.
const LENGTH: f32 = 46_300.0;
/// Beyond this the reciprocal of a magnitude is denormal.
const LARGEST: f32 = 1e37;
/// An error passes this many times the length of its terms' ranges with a chance below `2 exp(-2 REACH^2)`, or 5e-11.
const REACH: f32 = 3.5;
/// What a unit's bytes are raised by, since they have no sign.
const RAISED: i32 = 128;

/// Whose row it is. Each kind is rounded by draws of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Unit,
    Sample,
    Background,
}

/// How a row was quantized.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quantized {
    /// The value of one integer step.
    pub step: f32,
    /// At least the length of the row, rounded or not.
    pub length: f32,
    /// What a sample's sum with any unit is too high by.
    pub excess: i32,
}

/// How far a sample's rounded products may be off.
#[derive(Debug, Clone, Copy, Default)]
pub struct Doubt {
    step: f32,
    /// The sample's length, in those steps.
    length: f32,
    of_floats: f32,
}

impl Doubt {
    /// For a sample of `width` values and `length` that is the sum of two `parts`.
    pub fn new(parts: [Quantized; 2], length: f32, width: usize) -> Self {
        let (step, both) = (parts[0].step.hypot(parts[1].step), parts[0].length + parts[1].length);
        // The bound must also hold for the `f32` dot product that settles close calls.
        let of_floats = (width as f32 / 16.0 + 32.0) * f32::EPSILON * both;
        Self { step, length: if step > 0.0 { length.min(both) / step } else { 0.0 }, of_floats }
    }

    pub fn is_of_zeros(self) -> bool {
        self.step == 0.0
    }

    /// Bounds the error for a unit of length 1 whose step is at most `coarseness`.
    #[inline(always)]
    pub fn error(self, coarseness: f32) -> f32 {
        REACH * self.step * (1.0 + (self.length * coarseness).powi(2)).sqrt() + self.of_floats
    }
}

/// Rounds rows of one width.
#[derive(Debug, Default)]
pub struct Quantizer {
    in_bytes: bool,
    /// For each role and input, what is added before rounding: between -0.5 and 0.5.
    draws: Vec<f32>,
}

impl Quantizer {
    pub fn new(width: usize, in_bytes: bool) -> Self {
        // SplitMix64. No result depends on the draws, since close calls are settled without them.
        let draw = |at: u64| {
            let mut bits = (at + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            ((bits >> 44) as f32 + 0.5) / (1 << 20) as f32 - 0.5
        };
        Self { in_bytes, draws: (0..3 * width as u64).map(draw).collect() }
    }

    pub fn in_bytes(&self) -> bool {
        self.in_bytes
    }

    pub fn width(&self) -> usize {
        self.draws.len() / 3
    }

    /// The 32-bit words that a row takes.
    pub fn words(&self) -> usize {
        self.width().div_ceil(if self.in_bytes { 4 } else { 2 })
    }

    /// Writes `row`, of the given `size`, to `words`. `None` if it is not finite.
    pub fn quantize(
        &self,
        isa: Isa,
        (row, role): (&[f32], Role),
        Size { largest, sum_of_squares }: Size,
        words: &mut [f32],
    ) -> Option<Quantized> {
        if largest.is_nan() || largest > LARGEST {
            return None;
        }
        if largest < f32::MIN_POSITIVE {
            self.round(isa, (row, role), 0.0, words);
            return Some(Quantized::default());
        }
        if !(1e-12..1e12).contains(&largest) {
            // The squares may have overflowed or vanished, so measure a copy whose largest value is 1.
            let shrunk: Vec<f32> = row.iter().map(|value| value / largest).collect();
            let size = Size { largest: 1.0, sum_of_squares: dot(isa, &shrunk, &shrunk) };
            let own = self.quantize(isa, (&shrunk, role), size, words)?;
            return Some(Quantized {
                step: own.step * largest,
                length: own.length * largest,
                ..own
            });
        }
        let (length, rounding) = (sum_of_squares.sqrt(), (row.len() as f32).sqrt());
        let highest = if self.in_bytes { 126.9 } else { 32_766.0 };
        let scale = ((LENGTH - rounding) / length).min(highest / largest);
        let (step, excess) = (scale.recip(), self.round(isa, (row, role), scale, words));
        Some(Quantized { step, length: length + rounding * step, excess })
    }

    /// Writes the integers, and returns the excess.
    fn round(&self, isa: Isa, (row, role): (&[f32], Role), scale: f32, words: &mut [f32]) -> i32 {
        let values = row.iter().zip(&self.draws[role as usize * row.len()..][..row.len()]);
        let rounded = values.map(|(value, draw)| (value * scale + draw + ROUNDER).to_bits());
        words[self.words() - 1] = 0.0;
        isa.vectorize(
            #[inline(always)]
            move || {
                let (raised, mut sum) = (if role == Role::Unit { RAISED as u32 } else { 0 }, 0_i32);
                if self.in_bytes {
                    for (byte, bits) in cast_slice_mut::<_, u8>(words).iter_mut().zip(rounded) {
                        *byte = (bits + raised) as u8;
                        sum = sum.wrapping_add(bits.wrapping_sub(ROUNDER.to_bits()) as i32);
                    }
                } else {
                    for (half, bits) in cast_slice_mut::<_, i16>(words).iter_mut().zip(rounded) {
                        *half = bits as i16;
                    }
                }
                sum.wrapping_mul(RAISED)
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use bytemuck::cast_slice;
    use proptest::prelude::*;

    use super::*;
    use crate::support::vector::subtract_and_measure;

    fn quantized(row: &[f32], role: Role, in_bytes: bool) -> (Vec<i64>, Quantized) {
        let (isa, quantizer) = (Isa::chosen(), Quantizer::new(row.len(), in_bytes));
        let mut words = vec![f32::NAN; quantizer.words()];
        let size = subtract_and_measure(isa, row, None, &mut row.to_vec(), Default::default());
        let how = quantizer.quantize(isa, (row, role), size, &mut words).unwrap();
        let integers = match (in_bytes, role) {
            (false, _) => cast_slice::<_, i16>(&words).iter().map(|&half| half.into()).collect(),
            (_, Role::Unit) => {
                cast_slice::<_, u8>(&words).iter().map(|&byte| byte.into()).collect()
            }
            _ => cast_slice::<_, i8>(&words).iter().map(|&byte| byte.into()).collect(),
        };
        (integers, how)
    }

    /// The error of the rounded product, as a share of its bound.
    fn share_of_bound(x: &[f32], w: &[f32], in_bytes: bool) -> f64 {
        let (x_integers, sample) = quantized(x, Role::Sample, in_bytes);
        let (w_integers, unit) = quantized(w, Role::Unit, in_bytes);
        let sum: i64 = x_integers.iter().zip(&w_integers).map(|(x, w)| x * w).sum();
        let sum = i32::try_from(sum - i64::from(sample.excess)).unwrap();
        let exact: f64 = x.iter().zip(w).map(|(&x, &w)| x as f64 * w as f64).sum();
        let doubt = Doubt::new([sample, Quantized::default()], f32::INFINITY, x.len());
        let bound = doubt.error(unit.step / unit.length) as f64 * unit.length as f64;
        (sum as f64 * sample.step as f64 * unit.step as f64 - exact).abs() / bound
    }

    #[test]
    fn errors_that_plain_rounding_would_line_up_stay_within_the_bound() {
        for fraction in [0.49, 0.5, 0.51] {
            let mut row = vec![(40.0 + fraction) / 126.9; 3000];
            row[0] = 1.0;
            assert!(share_of_bound(&row, &row, true) < 0.5);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_error_bound_holds_and_the_sum_fits(
            values in prop::collection::vec((-1.0_f32..1.0, -1.0_f32..1.0), 1..300),
            magnitude in -25..25,
            spread in 1..9,
            parallel: bool,
            in_bytes: bool,
        ) {
            let x: Vec<f32> = values.iter().map(|v| v.0.powi(spread) * 10_f32.powi(magnitude)).collect();
            let w: Vec<f32> = if parallel { x.clone() } else { values.iter().map(|v| v.1).collect() };
            prop_assert!(share_of_bound(&x, &w, in_bytes) <= 1.0);
        }
    }
}
