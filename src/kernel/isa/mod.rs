//! Instruction sets, chosen at run time.
//!
//! `pulp` supplies the float arithmetic. [`Vectors`] adds what it lacks: 16-bit dot products,
//! lane masks, and transposition in registers.

#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
pub(super) mod portable;
#[cfg(target_arch = "x86_64")]
pub(super) mod x86;

use pulp::Simd;
use serde::{Deserialize, Serialize};

use crate::names::{Names, named};

/// The vector instructions that the tuned path uses. It picks the widest by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InstructionSet {
    /// x86-64 with AVX-512 and its VNNI extension.
    Avx512,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// AArch64.
    Neon,
    /// Plain Rust, for any other processor.
    Portable,
}

impl InstructionSet {
    const NAMES: Names<Self> = &[
        (Self::Avx512, &["avx512"]),
        (Self::Avx2, &["avx2"]),
        (Self::Neon, &["neon"]),
        (Self::Portable, &["portable"]),
    ];

    /// The sets that this processor can run, widest first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];
        all.into_iter().filter(|&set| Isa::new(set).is_some()).collect()
    }
}

named!(InstructionSet, "instruction set");

/// An instruction set, with the proof that this processor has it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
    Portable(portable::Portable),
}

/// Compiles `$body` once for each instruction set, and runs the one that `$isa` names.
///
/// Whatever the body calls must be `#[inline(always)]`, or it is compiled without that set.
macro_rules! dispatch {
    ($isa:expr, |$vectors:ident| $body:expr) => {{
        use $crate::kernel::isa::{Isa, Vectors};
        match $isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512($vectors) => Vectors::enter(
                $vectors,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2($vectors) => Vectors::enter(
                $vectors,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon($vectors) => Vectors::enter(
                $vectors,
                #[inline(always)]
                || $body,
            ),
            Isa::Portable($vectors) => Vectors::enter(
                $vectors,
                #[inline(always)]
                || $body,
            ),
        }
    }};
}
pub(super) use dispatch;

impl Isa {
    pub(crate) fn new(set: InstructionSet) -> Option<Self> {
        match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => x86::Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => x86::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => neon::Neon::detect().map(Self::Neon),
            InstructionSet::Portable => Some(Self::Portable(portable::Portable)),
            _ => None,
        }
    }

    pub(crate) fn widest() -> Self {
        [InstructionSet::Avx512, InstructionSet::Avx2, InstructionSet::Neon]
            .into_iter()
            .find_map(Self::new)
            .unwrap_or(Self::Portable(portable::Portable))
    }

    /// The number of units in a tile.
    pub(super) fn tile(self) -> usize {
        fn tile_of<V: Vectors>(_: V) -> usize {
            V::TILE
        }
        dispatch!(self, |vectors| tile_of(vectors))
    }

    /// Whether sparse rows of pairs are faster one at a time than in groups.
    pub(super) fn lists_rows(self) -> bool {
        fn of<V: Vectors>(_: V) -> bool {
            V::LISTS_ROWS
        }
        dispatch!(self, |vectors| of(vectors))
    }

    /// Runs plain loops where the compiler may vectorize them with this set.
    #[inline(always)]
    pub(super) fn vectorize<R>(self, loops: impl FnOnce() -> R) -> R {
        dispatch!(self, |_vectors| loops())
    }
}

pub(super) type Floats<V> = <<V as Vectors>::Simd as Simd>::f32s;
pub(super) type Ints<V> = <<V as Vectors>::Simd as Simd>::i32s;

/// The most vectors that a tile spans, and the most units that it holds, in any set.
pub(super) const MAX_SPAN: usize = 4;
pub(super) const MAX_TILE: usize = 64;

pub(super) trait Vectors: Copy {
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
