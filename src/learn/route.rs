//! Choosing between the CPU's kernels, a GPU's, and tensor operations.

use crate::Result;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::hebbian::{Plastic, Rule};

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
