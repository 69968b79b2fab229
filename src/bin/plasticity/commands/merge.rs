//! `plasticity merge`.

use std::path::PathBuf;

use crate::classifier::load_continual;
use crate::failure::{Failure, Outcome};
use crate::output::{check_destination, emit, lock, same_place};
use crate::summary::describe_classes;
use crate::wording::worded;

#[derive(clap::Args)]
pub struct Merge {
    /// Model files from `learn`. The result has the settings of the first
    #[arg(value_name = "MODEL", required = true, num_args = 2..)]
    models: Vec<PathBuf>,
    /// The merged model. It may be one of those, and otherwise must be new
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

impl Merge {
    pub fn run(self) -> Outcome {
        check_destination(&self.out, "safetensors", [])?;
        let _lock = lock(&self.out)?;
        // What a model has learned from a stream cannot be had again.
        if self.out.exists() && !self.models.iter().any(|model| same_place(model, &self.out)) {
            return Err(Failure::Usage(format!(
                "{} exists, and would be lost; merge it too, or choose another --out",
                self.out.display()
            )));
        }
        let mut merged = load_continual(&self.models[0])?;
        for path in &self.models[1..] {
            let failed = |error: burn_plasticity::Error| {
                Failure::Failed(format!("{}: {}", path.display(), worded(&error.message())))
            };
            merged.merge(&load_continual(path)?).map_err(failed)?;
        }
        merged.save(&self.out)?;
        emit(None, |out| {
            writeln!(out, "Model: {}, with {}", self.out.display(), describe_classes(&merged))
        })
    }
}
