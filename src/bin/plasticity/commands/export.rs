//! `plasticity export`.

use std::path::PathBuf;

use burn_plasticity::data::Preprocess;
use burn_plasticity::model::Layer;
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
        let format = if self.layout == WeightLayout::Npy { "npy" } else { "bin" };
        check_destination(&self.out, format, [&*self.model.path])?;
        let model = self.model.load()?;
        let all = model.folded_weights()?;
        let weights = all
            .get(self.block.wrapping_sub(1))
            .ok_or_else(|| Failure::Usage(format!("--block must be from 1 to {}", all.len())))?;
        let steps = model.preprocessing().steps();
        if !steps.is_empty() {
            let whitens = steps.iter().any(|step| matches!(step, Preprocess::Whiten { .. }));
            let is_folded = whitens && matches!(model.layer(), Layer::Dense(_));
            let but =
                if is_folded { ", but for the whitening, which is folded into them" } else { "" };
            note(format_args!(
                "note: these weights apply to preprocessed inputs{but}; `plasticity info` shows the steps"
            ));
        }
        Ok(write_weights(&self.out, weights, self.layout)?)
    }
}
