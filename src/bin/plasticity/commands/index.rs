//! `plasticity index`.

use std::path::PathBuf;

use burn_plasticity::data::Split;
use burn_plasticity::model::{Layer, SampleIndex, SampleOrigin};

use crate::failure::Outcome;
use crate::flags::input::Data;
use crate::flags::model::OptionalModel;
use crate::output::{check_destination, emit, lock, note};
use crate::progress::while_busy;

#[derive(clap::Args)]
pub struct Index {
    #[command(flatten)]
    model: OptionalModel,
    /// The index file to write. It holds the model too
    #[arg(long, value_name = "INDEX")]
    out: PathBuf,
    /// The units in a sample's code [default: a twentieth of all, from 4 to 32]
    #[arg(long, value_name = "K")]
    active: Option<usize>,
    /// Add the samples to the index that --out names, with its own model
    #[arg(long, conflicts_with_all = ["model", "units", "active"])]
    add: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: Data,
}

impl Index {
    pub fn run(self) -> Outcome {
        let (path, read) = (self.data.path()?, self.data.config_without_labels(Split::Train));
        check_destination(&self.out, "safetensors", self.data.paths().chain(self.model.path()))?;
        let _lock = lock(&self.out)?;
        let index = match self.model.load()? {
            Some(model) => Some(SampleIndex::new(model, self.active)?),
            None if self.add => Some(SampleIndex::load(&self.out, &self.model.device()?)?),
            None => None,
        };
        let samples = match &index {
            Some(index) => self.data.read(&read, Some(index.model().schema()))?,
            // The new model then knows a table's label column, and skips it in queries.
            None => self.data.read_training(None)?,
        };
        let mut index = match index {
            Some(index) => index,
            None => SampleIndex::new(self.model.learn(&samples)?, self.active)?,
        };
        if matches!(index.model().layer(), Layer::Stack(_)) && !self.add {
            note(
                "note: a stack's strongest outputs are a weak hash; a dense layer, on the samples or on the stack's features, finds closer neighbours",
            );
        }
        while_busy("Indexing", || index.add(&samples, Some(SampleOrigin::new(path, &read))))?;
        index.save(&self.out)?;

        let (codes, added) = (index.codes(), samples.len());
        let (all, active, units) = (codes.len(), codes.active(), codes.width());
        emit(None, |out| {
            if self.json {
                let result = serde_json::json!({
                    "index": self.out.to_string_lossy(), "samples": all, "added": added, "active": active, "units": units,
                });
                return writeln!(out, "{result}");
            }
            writeln!(
                out,
                "Added {added} samples, each as {active} of {units} units. The index holds {all}."
            )?;
            writeln!(out, "Index: {}", self.out.display())
        })
    }
}
