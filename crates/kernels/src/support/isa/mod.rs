//! Instruction sets, chosen at run time.

#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

use serde::{Deserialize, Serialize};

pub use vectors::{Floats, MAX_SPAN, MAX_TILE, Vectors};

/// The vector instructions that the tuned path uses. It picks the widest by itself.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InstructionSet {
    /// x86-64 with AVX-512 and its VNNI extension.
    #[strum(to_string = "avx512", serialize = "avx-512")]
    Avx512,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// AArch64.
    Neon,
    /// Plain Rust, for any other processor.
    Portable,
}

impl InstructionSet {
    /// The sets that this processor can run, widest first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];
        all.into_iter().filter(|&set| Isa::new(set).is_some()).collect()
    }
}

/// An instruction set, with the proof that this processor has it.
#[derive(Debug, Clone, Copy)]
pub enum Isa {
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
        use $crate::support::isa::{Isa, Vectors};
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
pub(crate) use dispatch;

impl Isa {
    pub fn new(set: InstructionSet) -> Option<Self> {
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

    pub fn widest() -> Self {
        [InstructionSet::Avx512, InstructionSet::Avx2, InstructionSet::Neon]
            .into_iter()
            .find_map(Self::new)
            .unwrap_or(Self::Portable(portable::Portable))
    }

    /// The number of units in a tile.
    pub fn tile(self) -> usize {
        fn tile_of<V: Vectors>(_: V) -> usize {
            V::TILE
        }
        dispatch!(self, |vectors| tile_of(vectors))
    }

    /// Runs plain loops where the compiler may vectorize them with this set.
    #[inline(always)]
    pub fn vectorize<R>(self, loops: impl FnOnce() -> R) -> R {
        dispatch!(self, |_vectors| loops())
    }
}
