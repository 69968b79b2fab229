//! Powers and exponentials that vectorize.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use super::isa::Isa;
use super::vector::{map_in_place, map_into};

/// `sign(w) |w|^exponent`: `weights` itself for an exponent of 1, otherwise written to `out`.
pub fn signed_power<'a>(
    isa: Isa,
    weights: &'a [f32],
    exponent: f32,
    out: &'a mut [f32],
) -> &'a [f32] {
    match exponent {
        1.0 => return weights,
        2.0 => map_into(isa, weights, out, move |w| w * w.abs()),
        3.0 => map_into(isa, weights, out, move |w| w * w * w),
        _ => map_into(
            isa,
            weights,
            out,
            #[inline(always)]
            move |w| power(w.abs(), exponent).copysign(w),
        ),
    }
    out
}

/// Raises values that are not negative to `exponent`, in place.
pub fn raise(isa: Isa, values: &mut [f32], exponent: f32) {
    match exponent {
        1.0 => {}
        0.25 => map_in_place(isa, values, move |value| value.sqrt().sqrt()),
        0.5 => map_in_place(isa, values, f32::sqrt),
        2.0 => map_in_place(isa, values, move |value| value * value),
        _ => map_in_place(
            isa,
            values,
            #[inline(always)]
            move |value| power(value, exponent),
        ),
    }
}

/// Adding this rounds a small float to an integer, which then sits in the low bits.
pub const ROUNDER: f32 = 12_582_912.0;

/// `base^exponent` for non-negative arguments, with `0^0 = 0`. Unlike `powf`, it vectorizes.
#[inline(always)]
pub fn power(base: f32, exponent: f32) -> f32 {
    // base = 2^octave * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    let bits = base.to_bits() as i32;
    let octave = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((bits - (octave << 23)) as u32);
    // ln(m) = 2 atanh((m - 1) / (m + 1)), as a series.
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let t2 = t * t;
    let ln = 2.0 * t * (1.0 + t2 * (1.0 / 3.0 + t2 * (0.2 + t2 * (1.0 / 7.0 + t2 / 9.0))));
    let result = exp2(exponent * (octave as f32 + ln / LN_2));
    if base.is_normal() {
        result
    } else if base.is_finite() {
        0.0
    } else {
        base
    }
}

/// `2^exponent`, which is 0 where it would be denormal.
#[inline(always)]
pub fn exp2(exponent: f32) -> f32 {
    // 2^exponent = 2^whole * e^rest, as a series.
    let exponent = exponent.clamp(-127.0, 128.0);
    let whole = exponent + ROUNDER;
    let rest = (exponent - (whole - ROUNDER)) * LN_2;
    let mut series = 1.0;
    for term in [7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
        series = 1.0 + rest * (1.0 / term) * series;
    }
    series * f32::from_bits(whole.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn power_agrees_with_the_standard_library() {
        for exponent in [0.0, 0.25, 0.5, 1.5, 3.5, 4.0, 9.0] {
            for step in -400..400 {
                let base = 1.02_f32.powi(step);
                let expected = f64::from(base).powf(f64::from(exponent));
                let error = (f64::from(power(base, exponent)) / expected - 1.0).abs();
                assert!(error < 2e-7 * (2.0 + expected.ln().abs()), "{base}^{exponent}: {error}");
            }
        }
    }

    #[test]
    fn power_keeps_zero_overflow_and_nan() {
        assert_eq!(power(0.0, 0.0), 0.0);
        assert_eq!(power(1e-30, 2.5), 0.0);
        assert_eq!(power(1e30, 2.5), f32::INFINITY);
        assert!(power(f32::NAN, 2.5).is_nan());
    }
}
