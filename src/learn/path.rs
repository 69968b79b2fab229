//! Where a rule runs: on which path, and there on which instructions and threads.

use super::InstructionSet;
use crate::Result;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::error::{require, require_some};
use crate::hebbian::{Plastic, Rule};
use crate::kernel::{Isa, Team};

/// A [`ComputePath`], and for the tuned one whose kernels it takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Tensor,
    Cpu,
    /// Those blocks of a stack that have no GPU kernel run in tensor operations.
    #[cfg(feature = "_gpu")]
    Gpu,
}

impl Route {
    /// The route that `layer` takes: the `requested` path, or else the tuned one where it exists.
    pub(super) fn choose(requested: Option<ComputePath>, layer: &impl Plastic) -> Result<Self> {
        let tuned = Self::tuned(&layer.form().rules());
        let what = "Hopfield and BCM on a GPU, and the built-in rules";
        let path = ComputePath::resolve(requested, tuned.is_some(), what)?;
        Ok(tuned.filter(|_| path == ComputePath::Tuned).unwrap_or(Self::Tensor))
    }

    fn tuned(rules: &[&impl Rule]) -> Option<Self> {
        #[cfg(feature = "_gpu")]
        if rules.iter().any(|&rule| super::gpu::has_kernels(rule)) {
            return Some(Self::Gpu);
        }
        rules
            .iter()
            .all(|rule| rule.builtin().is_some() && is_host(rule.weight()))
            .then_some(Self::Cpu)
    }

    pub(super) fn path(self) -> ComputePath {
        if self == Self::Tensor { ComputePath::Tensor } else { ComputePath::Tuned }
    }
}

/// The instructions and threads that the kernels run on.
#[derive(Debug)]
pub(super) struct Processor {
    pub(super) isa: Isa,
    pub(super) team: Team,
}

impl Processor {
    pub(super) fn new(
        threads: Option<usize>,
        instructions: Option<InstructionSet>,
    ) -> Result<Self> {
        let threads = threads.unwrap_or_else(rayon::current_num_threads);
        require_some("threads", threads)?;
        if let Some(set) = instructions {
            let available = InstructionSet::available();
            require(
                available.contains(&set),
                "instructions",
                set,
                format_args!("one that this processor has: {available:?}"),
            )?;
        }
        Ok(Self {
            isa: instructions.and_then(Isa::new).unwrap_or_else(Isa::widest),
            team: Team::new(threads),
        })
    }
}
