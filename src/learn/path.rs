//! Where a rule runs: on which path, and there on which instructions and threads.

use super::InstructionSet;
use crate::Result;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::error::{require, require_some};
use crate::hebbian::{Plastic, Rule};
use crate::kernel::{Isa, Team};

impl ComputePath {
    /// The path that `layer` takes: `requested`, or else the tuned one where it exists.
    pub(super) fn choose(requested: Option<Self>, layer: &impl Plastic) -> Result<Self> {
        let rules = layer.form().rules();
        let tunable = rules.iter().all(|rule| rule.builtin().is_some() && is_host(rule.weight()));
        Self::resolve(requested, tunable, "the built-in rules")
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
