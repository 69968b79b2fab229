//! Where the CPU's kernels run.

use crate::Result;
use crate::error::{require, require_some};
use kernels::{InstructionSet, Isa, Team};

/// The instructions and threads that the kernels run on.
#[derive(Debug)]
pub(crate) struct Processor {
    pub(crate) isa: Isa,
    pub(crate) team: Team,
}

impl Processor {
    pub(crate) fn new(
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
