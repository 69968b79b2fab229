//! The choice between tensor operations and the CPU kernels.

use serde::{Deserialize, Serialize};

use super::InstructionSet;
use crate::Result;
use crate::backend::host::is_host;
use crate::error::{require, require_some};
use crate::hebbian::{Plastic, Rule};
use crate::kernel::{Isa, Team};
use crate::names::{Names, named};

/// How a rule is computed. Both ways give the same result, up to rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ComputePath {
    /// Burn tensor operations: any rule on any backend.
    Tensor,
    /// The CPU kernels: the built-in rules, in `f32`, on flex and ndarray.
    Tuned,
}

named!(ComputePath, "path");

impl ComputePath {
    const NAMES: Names<Self> = &[(Self::Tensor, &["tensor"]), (Self::Tuned, &["tuned"])];

    /// The path that `layer` takes: `requested`, or else the tuned one where it exists.
    pub(super) fn choose(requested: Option<Self>, layer: &impl Plastic) -> Result<Self> {
        let rules = layer.form().rules();
        let tunable = rules.iter().all(|rule| rule.builtin().is_some() && is_host(rule.weight()));
        let path = requested.unwrap_or(if tunable { Self::Tuned } else { Self::Tensor });
        let possible = tunable || path == Self::Tensor;
        require(
            possible,
            "path",
            path,
            "tensor here: the tuned path runs the built-in rules, in f32, on flex and ndarray",
        )?;
        Ok(path)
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
