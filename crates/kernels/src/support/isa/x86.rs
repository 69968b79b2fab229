//! AVX-512 and AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::vectors::{Floats, Ints, Vectors};

#[derive(Debug, Clone, Copy)]
pub struct Avx512<const VNNI: bool>(V4);

impl<const VNNI: bool> Avx512<VNNI> {
    pub(super) fn detect() -> Option<Self> {
        V4::try_new().filter(|_| !VNNI || is_x86_feature_detected!("avx512vnni")).map(Self)
    }
}

impl<const VNNI: bool> Vectors for Avx512<VNNI> {
    type Simd = V4;
    const SPAN: usize = 4;
    const SLOW_ROOTS: bool = true;

    #[inline(always)]
    fn simd(self) -> V4 {
        self.0
    }

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx512vnni")]
        fn call<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` made `self` only after finding all of these features.
        if VNNI { unsafe { call(body) } } else { self.0.vectorize(body) }
    }

    #[inline(always)]
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        if !VNNI {
            let products = self.0.avx512bw._mm512_madd_epi16(cast(a), cast(b));
            return cast(self.0.avx512f._mm512_add_epi32(cast(sum), products));
        }
        // SAFETY: `self` proves that the processor has VNNI.
        cast(unsafe { _mm512_dpwssd_epi32(cast(sum), cast(a), cast(b)) })
    }

    #[inline(always)]
    fn mul_add_quads(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        assert!(VNNI);
        // SAFETY: `self` proves that the processor has VNNI.
        cast(unsafe { _mm512_dpbusd_epi32(cast(sum), cast(b), cast(a)) })
    }

    #[inline(always)]
    fn to_floats(self, ints: Ints<Self>) -> Floats<Self> {
        cast(self.0.avx512f._mm512_cvtepi32_ps(cast(ints)))
    }

    #[inline(always)]
    fn nonzero_lanes(self, values: Floats<Self>) -> u32 {
        self.0.avx512f._mm512_test_epi32_mask(cast(values), cast(values)).into()
    }

    #[inline(always)]
    fn compress(self, mask: u32, values: Floats<Self>) -> Floats<Self> {
        // Zen 4 and 5 would wait for the last value of a register that is zeroed under a mask.
        cast(self.0.avx512f._mm512_mask_compress_ps(cast(values), mask as u16, cast(values)))
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Floats<Self>; 16]) {
        // Interleaving the two halves of a square of 16 rows four times transposes it.
        *square = self.interleave(self.interleave(self.interleave(self.interleave(*square))));
    }
}

impl<const VNNI: bool> Avx512<VNNI> {
    #[inline(always)]
    fn interleave(self, rows: [Floats<Self>; 16]) -> [Floats<Self>; 16] {
        let low: __m512i = cast([0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
        let high: __m512i = cast([8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31]);
        let mut mixed = rows;
        for row in 0..8 {
            let (a, b) = (cast(rows[row]), cast(rows[row + 8]));
            mixed[2 * row] = cast(self.0.avx512f._mm512_permutex2var_ps(a, low, b));
            mixed[2 * row + 1] = cast(self.0.avx512f._mm512_permutex2var_ps(a, high, b));
        }
        mixed
    }
}

/// For each mask of eight lanes, the numbers of those that are set, a byte each.
static SET_LANES: [u64; 256] = {
    let (mut table, mut mask) = ([0; 256], 1_usize);
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

#[derive(Debug, Clone, Copy)]
pub struct Avx2<const VNNI: bool>(V3);

impl<const VNNI: bool> Avx2<VNNI> {
    pub(super) fn detect() -> Option<Self> {
        V3::try_new().filter(|_| !VNNI || is_x86_feature_detected!("avxvnni")).map(Self)
    }
}

impl<const VNNI: bool> Vectors for Avx2<VNNI> {
    type Simd = V3;
    const SPAN: usize = 4;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn simd(self) -> V3 {
        self.0
    }

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,avxvnni")]
        fn call<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` made `self` only after finding all of these features.
        if VNNI { unsafe { call(body) } } else { self.0.vectorize(body) }
    }

    #[inline(always)]
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        if !VNNI {
            let products = self.0.avx2._mm256_madd_epi16(cast(a), cast(b));
            return cast(self.0.avx2._mm256_add_epi32(cast(sum), products));
        }
        // SAFETY: `self` proves that the processor has VNNI.
        cast(unsafe { _mm256_dpwssd_avx_epi32(cast(sum), cast(a), cast(b)) })
    }

    #[inline(always)]
    fn mul_add_quads(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        assert!(VNNI);
        // SAFETY: `self` proves that the processor has VNNI.
        cast(unsafe { _mm256_dpbusd_avx_epi32(cast(sum), cast(b), cast(a)) })
    }

    #[inline(always)]
    fn to_floats(self, ints: Ints<Self>) -> Floats<Self> {
        cast(self.0.avx._mm256_cvtepi32_ps(cast(ints)))
    }

    #[inline(always)]
    fn nonzero_lanes(self, values: Floats<Self>) -> u32 {
        let zeros = self.0.avx2._mm256_cmpeq_epi32(cast(values), cast([0; 8]));
        !self.0.avx._mm256_movemask_ps(cast(zeros)) as u32 & 0xff
    }

    #[inline(always)]
    fn compress(self, mask: u32, values: Floats<Self>) -> Floats<Self> {
        let lanes = self.0.avx2._mm256_cvtepu8_epi32(cast([SET_LANES[mask as u8 as usize], 0]));
        cast(self.0.avx2._mm256_permutevar8x32_ps(cast(values), lanes))
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Floats<Self>; 16]) {
        let avx = self.0.avx;
        // Transpose the four 4 x 4 quarters, then swap the two off the diagonal.
        let mut quarters = [avx._mm256_setzero_ps(); 8];
        for top in [0, 4] {
            let [a, b, c, d]: [__m256; 4] =
                cast([square[top], square[top + 1], square[top + 2], square[top + 3]]);
            let (ac_low, ac_high) = (avx._mm256_unpacklo_ps(a, c), avx._mm256_unpackhi_ps(a, c));
            let (bd_low, bd_high) = (avx._mm256_unpacklo_ps(b, d), avx._mm256_unpackhi_ps(b, d));
            quarters[top] = avx._mm256_unpacklo_ps(ac_low, bd_low);
            quarters[top + 1] = avx._mm256_unpackhi_ps(ac_low, bd_low);
            quarters[top + 2] = avx._mm256_unpacklo_ps(ac_high, bd_high);
            quarters[top + 3] = avx._mm256_unpackhi_ps(ac_high, bd_high);
        }
        for row in 0..4 {
            let (upper, lower) = (quarters[row], quarters[row + 4]);
            square[row] = cast(avx._mm256_permute2f128_ps::<0x20>(upper, lower));
            square[row + 4] = cast(avx._mm256_permute2f128_ps::<0x31>(upper, lower));
        }
    }
}
