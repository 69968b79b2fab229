//! `plasticity export`.

use std::path::PathBuf;

use burn_plasticity::store::{WeightLayout, write_weights};

use crate::failure::{Failure, Outcome};
use crate::flags::input::ModelFile;
use crate::output::{check_destination, note};

#[derive(clap::Args)]
pub struct Export {
    #[command(flatten)]
    model: ModelFile,
    /// The file to write the weights to, [units, inputs]
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// npy, or the `plasticity` package's cpp or python
    #[arg(long, default_value = "npy")]
    layout: WeightLayout,
    /// For a stack: the block whose filters are written, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    block: usize,
}

impl Export {
    pub fn run(self) -> Outcome {
        check_destination(&self.out, [&*self.model.path])?;
        let model = self.model.load()?;
        let all = model.layer().weights();
        let weights = all
            .get(self.block.wrapping_sub(1))
            .ok_or_else(|| Failure::Usage(format!("--block must be from 1 to {}", all.len())))?;
        if !model.preprocessing().steps().is_empty() {
            note(
                "note: these weights apply to preprocessed inputs; `plasticity info` shows the steps",
            );
        }
        Ok(write_weights(&self.out, weights, self.layout)?)
    }
}
