//! `plasticity predict`.

use std::path::PathBuf;

use crate::failure::Outcome;
use crate::flags::input::{Data, ModelFile};
use crate::output::{emit, write_csv};
use crate::progress::while_busy;

#[derive(clap::Args)]
pub struct Predict {
    #[command(flatten)]
    model: ModelFile,
    /// A CSV file with a header, and each image's file beside its class [default: names on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

impl Predict {
    pub fn run(self) -> Outcome {
        self.model.check_use(&self.data, self.out.as_deref())?;
        let model = self.model.load()?;
        let samples = self.data.read_for(&model)?;
        let classes = while_busy("Predicting", || model.predict(&samples))?;
        let mut names = classes.into_iter().map(|class| model.schema().classes[class].clone());
        emit(self.out.as_deref(), |out| match (&self.out, samples.files()) {
            (None, _) => names.try_for_each(|name| writeln!(out, "{name}")),
            (Some(_), None) => {
                write_csv(out, ["class".into()].into_iter().chain(names).map(|name| vec![name]))
            }
            (Some(_), Some(files)) => {
                let rows = files
                    .iter()
                    .zip(names)
                    .map(|(file, name)| vec![file.display().to_string(), name]);
                write_csv(out, [vec!["file".into(), "class".into()]].into_iter().chain(rows))
            }
        })
    }
}
