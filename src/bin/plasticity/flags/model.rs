//! A model file, or else a layer that is learned on the spot.

use std::path::{Path, PathBuf};

use burn::tensor::Device;
use burn_plasticity::model::{Model, ModelSettings};
use burn_plasticity::prelude::*;
use burn_plasticity::train::Event;

use crate::failure::Outcome;
use crate::output::note;
use crate::training::Printer;

#[derive(clap::Args)]
pub struct OptionalModel {
    /// A model file, from `train` or `import` [default: a layer that learns from the data now]
    #[arg(value_name = "MODEL")]
    model: Option<PathBuf>,
    /// The units of that layer [default: a quarter of the samples, from 100 to 1000]
    #[arg(long, value_name = "N", conflicts_with = "model")]
    units: Option<usize>,
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
}

impl OptionalModel {
    pub fn path(&self) -> Option<&Path> {
        self.model.as_deref()
    }

    pub fn device(&self) -> Outcome<Device> {
        Ok(Backend::select(self.backend)?.device)
    }

    pub fn load(&self) -> Outcome<Option<Model>> {
        self.path().map(|path| Ok(Model::load(path, &self.device()?)?)).transpose()
    }

    pub fn learn(&self, samples: Samples) -> Outcome<Model> {
        let (settings, mut printer) =
            (ModelSettings::new().with_for_graph(true).with_units(self.units), Printer::new());
        let trainer = Trainer::new().with_settings(settings).with_device(self.device()?);
        let (model, _) = trainer.fit_with(samples, |event| {
            if let Event::Started(model) = event {
                let units = model.layer().weights()[0].dims()[0];
                note(format_args!(
                    "No model was given, so {units} Hopfield units learn from the data"
                ));
            }
            printer.show(event)
        })?;
        Ok(model)
    }
}
