//! Where the CPU's kernels run.

use std::fmt::Display;

use crate::Result;
use crate::error::require_some;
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
        let lacking = |setting: &str, set: &dyn Display| {
            let own = Vec::from_iter(InstructionSet::available().iter().map(ToString::to_string));
            let own = own.join(", ");
            error!(
                InvalidSetting,
                "{setting} is {set}, but it must be one that this processor has: {own}"
            )
        };
        let set = match instructions {
            Some(set) => set,
            None => {
                InstructionSet::chosen().map_err(|text| lacking(InstructionSet::VARIABLE, &text))?
            }
        };
        let isa = Isa::new(set).ok_or_else(|| lacking("instructions", &set))?;
        Ok(Self { isa, team: Team::new(threads) })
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
