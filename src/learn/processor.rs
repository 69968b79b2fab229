//! Where the CPU's kernels run.

use super::InstructionSet;
use crate::Result;
use crate::error::{require, require_some};
use crate::kernel::{Isa, Team};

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
