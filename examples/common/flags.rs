//! The flags that every example has, and the data and files that they name.

use std::path::PathBuf;

use burn_plasticity::model::ComparisonConfig;
use burn_plasticity::prelude::*;
use indicatif::ProgressBar;

use super::Fallible;

pub struct Data {
    pub train: Samples,
    pub test: Samples,
    pub origin: String,
}

/// The two sizes that most examples come in.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    /// A small network on a little data, to check a backend in seconds
    Quick,
    /// The network of the documented figures
    Default,
}

impl Size {
    pub fn pick<T>(self, quick: T, default: T) -> T {
        if self == Self::Quick { quick } else { default }
    }
}

#[derive(clap::Args)]
pub struct Flags {
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    pub backend: Option<Backend>,
    /// The folder of the data: for digits, IDX files [default: MNIST, downloaded once]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Never use the network. Without a cached MNIST, this runs on the bundled sample
    #[arg(long)]
    pub offline: bool,
    /// Score on the last sixth of the training set instead of the test set, to choose settings
    #[arg(long)]
    pub validate: bool,
    /// The seed of the starting weights and of the order of samples
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Units or filters in the first layer [default: the preset's]
    #[arg(long)]
    pub units: Option<usize>,
    /// Epochs of learning, a readout's not counted [default: the preset's]
    #[arg(long)]
    pub epochs: Option<usize>,
    /// Where pictures and models go
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Flags {
    /// The digits, with at most `most` training images.
    pub fn mnist(&self, most: Option<usize>) -> Fallible<Data> {
        let mnist = match &self.data {
            Some(folder) => Mnist::read(folder)?,
            None if self.offline => Mnist::cached().unwrap_or_else(Mnist::sample),
            None => {
                let spinner = ProgressBar::new_spinner();
                let downloaded = Mnist::download(|name, bytes| {
                    spinner.set_message(format!("Downloading {name}: {} kB", bytes / 1000))
                });
                spinner.finish_and_clear();
                downloaded.unwrap_or_else(|error| {
                    eprintln!("Full MNIST is not available: {error}.\nUsing the small bundled sample instead, which scores lower.");
                    Mnist::sample()
                })
            }
        };
        self.parts(
            Data { train: mnist.train, test: mnist.test, origin: mnist.origin.to_string() },
            most,
        )
    }

    /// `data` with at most `most` training images, and under `--validate` a validation split as `test`.
    pub fn parts(&self, mut data: Data, most: Option<usize>) -> Fallible<Data> {
        if self.validate {
            let kept = data.train.len() * 5 / 6;
            (data.train, data.test) = data.train.split_at(kept)?;
        }
        if let Some(most) = most.filter(|&most| most < data.train.len()) {
            data.train = data.train.split_at(most)?.0;
        }
        let (Data { train, test, origin }, split) = (&data, self.split());
        eprintln!("Data: {origin} ({} training and {} {split} images)", train.len(), test.len());
        Ok(data)
    }

    /// What the accuracy is measured on.
    pub fn split(&self) -> &'static str {
        if self.validate { "validation" } else { "test" }
    }

    /// A path in `--out`. Call it before the work, so that a bad folder costs nothing.
    pub fn output(&self, name: &str) -> Fallible<PathBuf> {
        std::fs::create_dir_all(&self.out)
            .and_then(|()| tempfile::tempfile_in(&self.out))
            .map_err(|cause| {
                format!("cannot write to {}: {cause}; choose another --out", self.out.display())
            })?;
        Ok(self.out.join(name))
    }
}

/// The flags of the examples that put a readout on a Hebbian layer.
#[derive(clap::Args)]
pub struct Compare {
    /// Afterwards, score every control and a linear model, with their settings chosen on all the samples
    #[arg(long, overrides_with = "no_compare")]
    compare: bool,
    /// Leave out the quicker comparison that a dense layer on MNIST gets by default
    #[arg(long)]
    no_compare: bool,
}

impl Compare {
    /// The comparison that the flags ask for, if any.
    pub fn wanted(&self, controls: ComparisonConfig, by_default: bool) -> Option<ComparisonConfig> {
        if self.compare {
            return Some(controls.with_every_control(true));
        }
        (by_default && !self.no_compare).then(|| controls.with_selection_samples(Some(12_000)))
    }
}
