//! AArch64.

use std::arch::aarch64::*;

use pulp::cast;

use super::vectors::{Floats, Ints, Vectors};

#[derive(Debug, Clone, Copy)]
pub struct Neon(pulp::aarch64::Neon);

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        pulp::aarch64::Neon::try_new().map(Self)
    }
}

impl Vectors for Neon {
    type Simd = pulp::aarch64::Neon;
    const SPAN: usize = 4;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        self.0
    }

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.vectorize(body)
    }

    #[inline(always)]
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        // SAFETY: `self` proves that the processor has NEON.
        unsafe {
            // The narrowing depends on one operand each, so the compiler shares it across a group.
            let (a, b): (int32x4_t, int32x4_t) = (cast(a), cast(b));
            let sum = vmlal_s16(cast(sum), vmovn_s32(a), vmovn_s32(b));
            cast(vmlal_s16(sum, vshrn_n_s32::<16>(a), vshrn_n_s32::<16>(b)))
        }
    }

    #[inline(always)]
    fn to_floats(self, ints: Ints<Self>) -> Floats<Self> {
        // SAFETY: `self` proves that the processor has NEON.
        unsafe { cast(vcvtq_f32_s32(cast(ints))) }
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Floats<Self>; 16]) {
        // Interleaving the two halves of a square of 4 rows twice transposes it.
        for _ in 0..2 {
            let rows: [float32x4_t; 4] = cast([square[0], square[1], square[2], square[3]]);
            for row in 0..2 {
                // SAFETY: `self` proves that the processor has NEON.
                unsafe {
                    square[2 * row] = cast(vzip1q_f32(rows[row], rows[row + 2]));
                    square[2 * row + 1] = cast(vzip2q_f32(rows[row], rows[row + 2]));
                }
            }
        }
    }
}
