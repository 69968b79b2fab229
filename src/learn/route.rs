//! Choosing between the CPU's kernels, a GPU's, and tensor operations.

use burn::tensor::Tensor;

use super::rule_state::RuleInput;
use crate::Result;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::hebbian::{LocalLayer, Rule};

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
    pub(super) fn choose(requested: Option<ComputePath>, layer: &impl LocalLayer) -> Result<Self> {
        let tuned = Self::tuned(&layer.form().rules());
        let what = "Hopfield and BCM on a GPU, and the built-in rules";
        let path = ComputePath::resolve(requested, tuned.is_some(), what)?;
        Ok(tuned.filter(|_| path == ComputePath::Tuned).unwrap_or(Self::Tensor))
    }

    fn tuned(rules: &[&impl Rule]) -> Option<Self> {
        #[cfg(feature = "_gpu")]
        if rules.iter().any(|&rule| has_gpu_kernels(rule)) {
            return Some(Self::Gpu);
        }
        rules
            .iter()
            .all(|rule| rule.kernels().is_some() && is_host(rule.weight()))
            .then_some(Self::Cpu)
    }

    /// How `rule` takes a batch that lies beside its weights.
    #[cfg_attr(not(feature = "_gpu"), allow(unused_variables))]
    pub(super) fn input(self, rule: &impl Rule, batch: Tensor<2>) -> RuleInput<'static> {
        match self {
            #[cfg(feature = "_gpu")]
            Self::Gpu if has_gpu_kernels(rule) => RuleInput::Gpu(batch),
            _ => RuleInput::Tensor(batch),
        }
    }

    pub(super) fn path(self) -> ComputePath {
        if self == Self::Tensor { ComputePath::Tensor } else { ComputePath::Tuned }
    }
}

/// Whether `rule` has GPU kernels, and lies where they run.
#[cfg(feature = "_gpu")]
fn has_gpu_kernels(rule: &impl Rule) -> bool {
    rule.kernels().is_some_and(|tuned| tuned.0.has_gpu_kernels())
        && rule.weight().dtype() == burn::tensor::DType::F32
        && crate::backend::place::is_gpu(&rule.weight().device())
}
