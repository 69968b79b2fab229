//! Instruction sets, chosen at run time.

#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::LazyLock;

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
    /// x86-64 with AVX-512 but no VNNI, as in Skylake.
    Avx512Bw,
    /// x86-64 with AVX2 and AVX-VNNI, as in Intel's laptops since Alder Lake.
    #[strum(to_string = "avxvnni", serialize = "avx-vnni")]
    AvxVnni,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// AArch64.
    Neon,
    /// Plain Rust, for any other processor.
    Portable,
}

impl InstructionSet {
    /// The environment variable that names the set for a whole program.
    pub const VARIABLE: &str = "PLASTICITY_INSTRUCTIONS";

    /// The sets that this processor can run, widest first.
    pub fn available() -> Vec<Self> {
        let all =
            [Self::Avx512, Self::Avx512Bw, Self::AvxVnni, Self::Avx2, Self::Neon, Self::Portable];
        all.into_iter().filter(|&set| Isa::new(set).is_some()).collect()
    }

    /// The set that [`VARIABLE`](Self::VARIABLE) names, or else the widest. The error is the variable's
    /// text, if that is no set of this processor.
    pub fn chosen() -> Result<Self, &'static str> {
        static CHOSEN: LazyLock<Result<InstructionSet, String>> = LazyLock::new(|| {
            let text = std::env::var(InstructionSet::VARIABLE).unwrap_or_default();
            let available = InstructionSet::available();
            let named = if text.is_empty() { Some(available[0]) } else { text.parse().ok() };
            named.filter(|set| available.contains(set)).ok_or(text)
        });
        CHOSEN.as_ref().copied().map_err(String::as_str)
    }
}

/// An instruction set, with the proof that this processor has it.
#[derive(Debug, Clone, Copy)]
pub struct Isa {
    pub(crate) floats: FloatSet,
    /// Only products of integers gain from it, so nothing else is compiled for it.
    pub(crate) vnni: Option<VnniSet>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum FloatSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512<false>),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2<false>),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
    Portable(portable::Portable),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum VnniSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512<true>),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2<true>),
}

/// Runs `$body` in a function that is compiled for the set of `$vectors`.
macro_rules! enter {
    ($vectors:ident, $body:expr) => {
        $crate::support::isa::Vectors::enter(
            $vectors,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use enter;

/// Compiles `$body` once for each instruction set, and runs the one that `$isa` names.
///
/// Whatever the body calls must be `#[inline(always)]`, or it is compiled without that set.
macro_rules! dispatch {
    ($isa:expr, |$vectors:ident| $body:expr) => {{
        use $crate::support::isa::FloatSet;
        match $isa.floats {
            #[cfg(target_arch = "x86_64")]
            FloatSet::Avx512($vectors) => $crate::support::isa::enter!($vectors, $body),
            #[cfg(target_arch = "x86_64")]
            FloatSet::Avx2($vectors) => $crate::support::isa::enter!($vectors, $body),
            #[cfg(target_arch = "aarch64")]
            FloatSet::Neon($vectors) => $crate::support::isa::enter!($vectors, $body),
            FloatSet::Portable($vectors) => $crate::support::isa::enter!($vectors, $body),
        }
    }};
}
pub(crate) use dispatch;

/// The same with VNNI, where `$isa` has it and it is `$wanted`.
macro_rules! dispatch_with_vnni {
    ($isa:expr, $wanted:expr, |$vectors:ident| $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        use $crate::support::isa::VnniSet;
        match $isa.vnni {
            #[cfg(target_arch = "x86_64")]
            Some(VnniSet::Avx512($vectors)) if $wanted => {
                $crate::support::isa::enter!($vectors, $body)
            }
            #[cfg(target_arch = "x86_64")]
            Some(VnniSet::Avx2($vectors)) if $wanted => {
                $crate::support::isa::enter!($vectors, $body)
            }
            _ => $crate::support::isa::dispatch!($isa, |$vectors| $body),
        }
    }};
}
pub(crate) use dispatch_with_vnni;

impl Isa {
    pub fn new(set: InstructionSet) -> Option<Self> {
        let floats = match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 | InstructionSet::Avx512Bw => {
                FloatSet::Avx512(x86::Avx512::detect()?)
            }
            #[cfg(target_arch = "x86_64")]
            InstructionSet::AvxVnni | InstructionSet::Avx2 => FloatSet::Avx2(x86::Avx2::detect()?),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => FloatSet::Neon(neon::Neon::detect()?),
            InstructionSet::Portable => FloatSet::Portable(portable::Portable),
            _ => return None,
        };
        let vnni = match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => Some(VnniSet::Avx512(x86::Avx512::detect()?)),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::AvxVnni => Some(VnniSet::Avx2(x86::Avx2::detect()?)),
            _ => None,
        };
        Some(Self { floats, vnni })
    }

    /// That of [`InstructionSet::chosen`]. A wrong name is for those to report who can return an error.
    pub fn chosen() -> Self {
        static CHOSEN: LazyLock<Isa> = LazyLock::new(|| {
            let set = InstructionSet::chosen().unwrap_or(InstructionSet::available()[0]);
            Isa::new(set).expect("it is available")
        });
        *CHOSEN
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
