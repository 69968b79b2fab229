//! What the examples share: their flags, their data, and how they report.

use std::path::PathBuf;
use std::process::ExitCode;

use burn_plasticity::backend::Selection;
use burn_plasticity::prelude::*;
use indicatif::{ProgressBar, ProgressStyle};

pub type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[derive(clap::Args)]
pub struct Flags {
    /// flex, ndarray or wgpu [default: wgpu if it is compiled in and finds a GPU, else the CPU]
    #[arg(long)]
    pub backend: Option<Backend>,
    /// A folder of IDX files [default: MNIST, downloaded once]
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
    /// Units in the first layer [default: the preset's]
    #[arg(long)]
    pub units: Option<usize>,
    /// Epochs of the first layer [default: the preset's]
    #[arg(long)]
    pub epochs: Option<usize>,
    /// Where pictures go
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Flags {
    pub fn backend(&self) -> Fallible<Selection> {
        let selection = Backend::select(self.backend)?;
        eprintln!("Backend: {} on {}", selection.backend, selection.reason);
        Ok(selection)
    }

    /// The data, with at most `most` training images. Its `test` is the validation split under `--validate`.
    pub fn mnist(&self, most: Option<usize>) -> Fallible<Mnist> {
        let mut mnist = match &self.data {
            Some(folder) => Mnist::from_folder(folder)?,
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
        if self.validate {
            let kept = mnist.train.len() * 5 / 6;
            (mnist.train, mnist.test) = mnist.train.split_at(kept)?;
        }
        if let Some(most) = most.filter(|&most| most < mnist.train.len()) {
            mnist.train = mnist.train.split_at(most)?.0;
        }
        eprintln!(
            "Data: {} ({} training and {} {} images)",
            mnist.origin,
            mnist.train.len(),
            mnist.test.len(),
            self.split()
        );
        Ok(mnist)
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

/// Progress on stderr: a bar on a terminal, and a line for each tenth in a log.
pub struct Meter(ProgressBar);

impl Meter {
    pub fn new(label: &'static str) -> Self {
        let style = ProgressStyle::with_template("{prefix:9} {bar:40} {msg}, {eta} left");
        Self(
            ProgressBar::new(1)
                .with_prefix(label)
                .with_style(style.expect("the template is valid")),
        )
    }

    pub fn show(&self, done: u64, total: u64, message: impl FnOnce() -> String) {
        let before = self.0.position();
        self.0.set_length(total);
        self.0.set_position(done);
        if !self.0.is_hidden() {
            self.0.set_message(message());
        } else if 10 * done / total > 10 * before / total {
            eprintln!("{}: {}", self.0.prefix(), message());
        }
    }
}

/// Prints a failure as a message, not as a debug dump.
pub fn exit(outcome: Fallible) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
