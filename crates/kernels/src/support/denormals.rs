//! Keeping values that decay from becoming denormal, where arithmetic is up to a hundred times slower.
//!
//! The processor can flush denormals itself, but Rust code must not run in that mode.

/// A trace, a potential or a conductance below this is 0. It is far enough above the smallest
/// normal number, 1.2e-38, that its products are normal too.
pub const FADED: f32 = 1e-20;

/// `value`, or 0 if its magnitude is below `floor`. NaN stays NaN.
#[inline(always)]
pub fn zero_below(floor: f32, value: f32) -> f32 {
    if value.abs() < floor { 0.0 } else { value }
}
