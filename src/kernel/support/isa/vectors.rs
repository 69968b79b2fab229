//! What a kernel needs of an instruction set.
//!
//! `pulp` supplies the float arithmetic. [`Vectors`] adds what it lacks: 16-bit dot products,
//! lane masks, and transposition in registers.

use pulp::Simd;

pub(crate) type Floats<V> = <<V as Vectors>::Simd as Simd>::f32s;
pub(crate) type Ints<V> = <<V as Vectors>::Simd as Simd>::i32s;

/// The most vectors that a tile spans, and the most units that it holds, in any set.
pub(crate) const MAX_SPAN: usize = 4;
pub(crate) const MAX_TILE: usize = 64;

pub(crate) trait Vectors: Copy {
    type Simd: Simd;
    const LANES: usize = size_of::<Floats<Self>>() / size_of::<f32>();
    /// Vectors across a tile: as many as leave registers for a group's sums.
    const SPAN: usize;
    const TILE: usize = Self::LANES * Self::SPAN;
    /// True where `mul_add_pairs` is slower than a load, and its sum need not wait for the product.
    const LISTS_ROWS: bool = false;
    /// True where Newton's method beats a square root, which queues behind divisions.
    const SLOW_ROOTS: bool = false;

    fn simd(self) -> Self::Simd;

    /// Calls `body` from a function that is compiled for this set.
    fn enter<R>(self, body: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn mul_add(self, a: Floats<Self>, b: Floats<Self>, sum: Floats<Self>) -> Floats<Self> {
        self.simd().mul_add_e_f32s(a, b, sum)
    }

    /// Each lane holds two `i16`. Adds the two products of `a` and `b` to the lane of `sum`.
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self>;

    fn to_floats(self, ints: Ints<Self>) -> Floats<Self>;

    /// A bit for each lane in which any bit is set.
    #[inline(always)]
    fn nonzero_lanes(self, values: Floats<Self>) -> u32 {
        let mut mask = 0;
        for (lane, &bits) in bytemuck::cast_slice::<_, u32>(&[values]).iter().enumerate() {
            mask |= u32::from(bits != 0) << lane;
        }
        mask
    }

    /// Writes `first + lane` for each lane in `mask` to the front of `out`, and counts them.
    #[inline(always)]
    fn list_lanes(self, mask: u32, first: u32, out: &mut [u32]) -> usize {
        let mut len = 0;
        for lane in 0..Self::LANES as u32 {
            // Always written and sometimes kept: a branch here would be unpredictable.
            out[len] = first + lane;
            len += (mask >> lane & 1) as usize;
        }
        len
    }

    /// Transposes the square held by the first `LANES` vectors.
    fn transpose(self, square: &mut [Floats<Self>; 16]);
}
