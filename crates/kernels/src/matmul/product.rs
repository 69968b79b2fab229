//! What the dense and the listed product share: the tile, and the kinds of arithmetic.

use bytemuck::cast;
use pulp::Simd;

use crate::support::isa::{Floats, Vectors};

/// Weights stored `[position][unit]`, of which the first `units` of each position are in use.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub values: &'a [f32],
    pub units: usize,
}

/// How a product reads its 32-bit words.
pub trait Arithmetic {
    const IS_INTEGER: bool = true;

    fn mul_add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>, sum: Floats<V>) -> Floats<V>;

    #[inline(always)]
    fn add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>) -> Floats<V> {
        cast(vectors.simd().add_u32s(cast(a), cast(b)))
    }
}

/// Every word is an `f32`.
pub struct InFloats;

impl Arithmetic for InFloats {
    const IS_INTEGER: bool = false;

    #[inline(always)]
    fn mul_add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>, sum: Floats<V>) -> Floats<V> {
        vectors.mul_add(a, b, sum)
    }

    #[inline(always)]
    fn add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>) -> Floats<V> {
        vectors.simd().add_f32s(a, b)
    }
}

/// A factor is two `i16`, and a sum is an exact `i32`.
pub struct InPairs;

impl Arithmetic for InPairs {
    #[inline(always)]
    fn mul_add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>, sum: Floats<V>) -> Floats<V> {
        cast(vectors.mul_add_pairs(cast(a), cast(b), cast(sum)))
    }
}

/// A factor is four bytes, which in a tile have no sign. A sum is an `i32` that wraps around.
pub struct InQuads;

impl Arithmetic for InQuads {
    #[inline(always)]
    fn mul_add<V: Vectors>(vectors: V, a: Floats<V>, b: Floats<V>, sum: Floats<V>) -> Floats<V> {
        cast(vectors.mul_add_quads(cast(a), cast(b), cast(sum)))
    }
}

/// Runs `$body` with `$span` as the vectors that so many units fill, so that the last tile
/// spends no arithmetic on those that it leaves empty.
macro_rules! with_span {
    ($vectors:ty, $units:expr, |$span:ident| $body:expr) => {
        match $units.div_ceil(<$vectors>::LANES).min(<$vectors>::SPAN) {
            1 => with_span!(1, $span, $body),
            2 => with_span!(2, $span, $body),
            3 => with_span!(3, $span, $body),
            _ => with_span!($crate::support::isa::MAX_SPAN, $span, $body),
        }
    };
    ($len:expr, $span:ident, $body:expr) => {{
        const $span: usize = $len;
        $body
    }};
}
pub(crate) use with_span;
