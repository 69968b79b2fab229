//! What a kernel needs of an instruction set.
//!
//! `pulp` supplies the float arithmetic. [`Vectors`] adds what it lacks: integer dot products,
//! lane masks, and transposition in registers.

use pulp::Simd;

pub type Floats<V> = <<V as Vectors>::Simd as Simd>::f32s;
pub type Ints<V> = <<V as Vectors>::Simd as Simd>::i32s;

/// The most vectors that a tile spans, and the most units that it holds, in any set.
pub const MAX_SPAN: usize = 4;
pub const MAX_TILE: usize = 64;

pub trait Vectors: Copy {
    type Simd: Simd;
    const LANES: usize = size_of::<Floats<Self>>() / size_of::<f32>();
    /// Vectors across a tile: as many as leave registers for a group's sums.
    const SPAN: usize;
    const REGISTERS: usize = 32;
    const TILE: usize = Self::LANES * Self::SPAN;
    /// True where Newton's method beats a square root, which queues behind divisions.
    const SLOW_ROOTS: bool = false;

    fn simd(self) -> Self::Simd;

    #[inline(always)]
    fn has_32_registers(self) -> bool {
        Self::REGISTERS == 32
    }

    /// Calls `body` from a function that is compiled for this set.
    fn enter<R>(self, body: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn mul_add(self, a: Floats<Self>, b: Floats<Self>, sum: Floats<Self>) -> Floats<Self> {
        self.simd().mul_add_e_f32s(a, b, sum)
    }

    /// Each lane holds two `i16`. Adds the two products of `a` and `b` to the lane of `sum`.
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self>;

    /// Each lane holds four bytes: signed in `a`, and unsigned in `b`. Only a set with VNNI has this.
    fn mul_add_quads(self, _a: Ints<Self>, _b: Ints<Self>, _sum: Ints<Self>) -> Ints<Self> {
        unreachable!("bytes are multiplied only with VNNI")
    }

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

    /// Moves the lanes in `mask` to the front, in their order. The others are unspecified.
    #[inline(always)]
    fn compress(self, mask: u32, values: Floats<Self>) -> Floats<Self> {
        let (mut kept, mut len) = ([values], 0);
        for (lane, &bits) in bytemuck::cast_slice::<_, u32>(&[values]).iter().enumerate() {
            // Always written and sometimes kept: a branch here would be unpredictable.
            bytemuck::cast_slice_mut(&mut kept)[len] = bits;
            len += (mask >> lane & 1) as usize;
        }
        kept[0]
    }

    /// Transposes the square held by the first `LANES` vectors.
    fn transpose(self, square: &mut [Floats<Self>; 16]);
}
