//! Where the CPU's kernels run.

use crate::Result;
use crate::error::{require, require_some};
use kernels::{Buffer, DenseProduct, InstructionSet, Isa, Right, Team};

const AT_ONCE: usize = 2000;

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

/// The product of `rows` of `depth` values with `right`.
pub(crate) fn multiplied((rows, depth): (&[f32], usize), right: Right<'_>) -> Result<Vec<f32>> {
    let Processor { isa, mut team } = Processor::new(None, None)?;
    let (mut product, mut part, mut all) = (DenseProduct::default(), Buffer::default(), Vec::new());
    for rows in rows.chunks(AT_ONCE * depth) {
        all.extend_from_slice(product.multiply(isa, &mut team, (rows, depth), right, &mut part));
    }
    Ok(all)
}
