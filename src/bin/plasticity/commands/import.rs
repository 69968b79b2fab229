//! `plasticity import`.

use std::path::PathBuf;

use burn_plasticity::model::ModelConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::store::{WeightLayout, read_weights};

use crate::failure::{Failure, Outcome};
use crate::flags::settings::Settings;
use crate::flags::values::{Shape, shape};
use crate::output::check_destination;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Import {
    /// Weights, [units, inputs]
    weights: PathBuf,
    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    /// npy, cpp, or python, which needs --units [default: recognized]
    #[arg(long)]
    layout: Option<WeightLayout>,
    /// The shape of a sample, such as 28x28 or 3x32x32 [default: a row]
    #[arg(long, value_parser = shape)]
    shape: Option<Shape>,
    /// chw, or hwc for colour weights that the `plasticity` package learned. hwc needs --shape
    #[arg(long, value_name = "ORDER")]
    pixel_order: Option<burn_plasticity::data::PixelOrder>,
    #[command(flatten)]
    pub settings: Settings,
}

impl Import {
    pub fn run(self) -> Outcome {
        check_destination(
            &self.out,
            "safetensors",
            [&*self.weights].into_iter().chain(self.settings.config.as_deref()),
        )?;
        let mut weights = read_weights(
            &self.weights,
            self.layout,
            self.settings.rule.units,
            &Backend::select(None)?.device,
        )?;
        let [units, inputs] = weights.dims();
        let shape = self.shape.map_or(vec![inputs], |shape| shape.0);
        if shape.iter().try_fold(1_usize, |width, &len| width.checked_mul(len)) != Some(inputs) {
            return Err(Failure::Usage(format!(
                "--shape {shape:?} does not make the {inputs} inputs that the weights have"
            )));
        }
        if self.pixel_order == Some(burn_plasticity::data::PixelOrder::ChannelsLast) {
            let &[channels, height, width] = &shape[..] else {
                return Err(Failure::Usage(
                    "weights in hwc order need --shape CHANNELSxHEIGHTxWIDTH, such as 3x32x32"
                        .into(),
                ));
            };
            weights = weights
                .reshape([units, height * width, channels])
                .swap_dims(1, 2)
                .reshape([units, inputs]);
        }
        if self.settings.readout || self.settings.label_inputs {
            return Err(Failure::Usage("a readout needs data: import first, then run `train --resume MODEL --epochs 0 --readout`".into()));
        }
        if !self.settings.outlines().is_empty() {
            return Err(Failure::Usage("a convolution needs data: run `train --conv KERNEL --init-weights FILE --epochs 0`".into()));
        }
        let layer = self.settings.rule_name().config(inputs, units).into();
        let mut config = self.settings.for_trainer().applied_to(ModelConfig::new(layer), &[])?;
        self.settings.adjust(&mut config);
        Ok(config.init_with_weights(&shape, weights)?.save(&self.out)?)
    }
}
