//! Four lanes in plain Rust, which the compiler maps to whatever the target always has.

use bytemuck::cast;
use pulp::{Scalar128b, Simd};

use super::vectors::{Floats, Ints, Vectors};

#[derive(Debug, Clone, Copy)]
pub struct Portable;

impl Vectors for Portable {
    type Simd = Scalar128b;
    const SPAN: usize = 2;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn simd(self) -> Scalar128b {
        Scalar128b
    }

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    // A fused multiply-add would be a library call here.
    #[inline(always)]
    fn mul_add(self, a: Floats<Self>, b: Floats<Self>, sum: Floats<Self>) -> Floats<Self> {
        Scalar128b.add_f32s(Scalar128b.mul_f32s(a, b), sum)
    }

    #[inline(always)]
    fn mul_add_pairs(self, a: Ints<Self>, b: Ints<Self>, sum: Ints<Self>) -> Ints<Self> {
        let (a, b, mut sum): ([i16; 8], [i16; 8], [i32; 4]) = (cast(a), cast(b), cast(sum));
        let product = |at: usize| i32::from(a[at]) * i32::from(b[at]);
        for (lane, sum) in sum.iter_mut().enumerate() {
            *sum = sum.wrapping_add(product(2 * lane).wrapping_add(product(2 * lane + 1)));
        }
        cast(sum)
    }

    #[inline(always)]
    fn to_floats(self, ints: Ints<Self>) -> Floats<Self> {
        cast(cast::<_, [i32; 4]>(ints).map(|int| int as f32))
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Floats<Self>; 16]) {
        let rows: [[f32; 4]; 4] = cast([square[0], square[1], square[2], square[3]]);
        for (column, vector) in square[..4].iter_mut().enumerate() {
            *vector = cast(rows.map(|row| row[column]));
        }
    }
}
