//! `plasticity forget`.

use std::path::PathBuf;

use crate::classifier::load_continual;
use crate::failure::Outcome;
use crate::output::{emit, lock};
use crate::summary::describe_classes;

#[derive(clap::Args)]
pub struct Forget {
    /// A model file from `learn`, which is changed
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// The classes to remove
    #[arg(value_name = "CLASS", required = true, allow_negative_numbers = true)]
    classes: Vec<String>,
}

impl Forget {
    pub fn run(self) -> Outcome {
        let _lock = lock(&self.model)?;
        let mut model = load_continual(&self.model)?;
        self.classes.iter().try_for_each(|class| model.forget(class))?;
        model.save(&self.model)?;
        emit(None, |out| {
            writeln!(out, "Model: {}, with {}", self.model.display(), describe_classes(&model))
        })
    }
}
