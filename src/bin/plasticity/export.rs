//! `plasticity export`.

use std::path::PathBuf;

use burn_plasticity::prelude::*;
use burn_plasticity::store::{WeightLayout, write_weights};

use crate::failure::Outcome;
use crate::input::ModelFile;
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
}

impl Export {
    pub fn run(self) -> Outcome {
        check_destination(&self.out, [&*self.model.path])?;
        let model = self.model.load()?;
        if !model.preprocessing().steps().is_empty() {
            note(
                "note: these weights apply to preprocessed inputs; `plasticity info` shows the steps",
            );
        }
        Ok(write_weights(&self.out, model.layer().weight(), self.layout)?)
    }
}
