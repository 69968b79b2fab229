//! `plasticity predict`.

use std::io::Write;
use std::path::PathBuf;

use burn_plasticity::data::{Samples, Split};

use crate::classifier::AnyModel;
use crate::failure::Outcome;
use crate::flags::input::{Data, ModelFile};
use crate::output::{Stop, emit, streamed, write_csv};
use crate::reading::each_part;

#[derive(clap::Args)]
pub struct Predict {
    #[command(flatten)]
    model: ModelFile,
    /// A CSV file with a header, and each image's file beside its class [default: names on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write CSV with each class's probability too
    #[arg(long)]
    probabilities: bool,
    /// Write CSV with this column of the table first: its name, or its number from 1
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    #[command(flatten)]
    data: Data,
}

impl Predict {
    pub fn run(self) -> Outcome {
        self.model.check_use(&self.data, self.out.as_deref(), "csv")?;
        let model = self.model.load_any()?;
        let config =
            self.data.config_without_labels(Split::Test).with_id_column(self.id_column.clone());
        let (parts, mut is_first) = (self.data.parts(&config, model.schema()?)?, true);
        streamed(|stop| {
            emit(self.out.as_deref(), |out| {
                each_part(parts, "Predicting", |samples| {
                    self.write(out, &model, samples, std::mem::take(&mut is_first))
                })
                .map_err(stop)
            })
        })
    }

    fn write(
        &self,
        out: &mut dyn Write,
        model: &AnyModel,
        samples: &Samples,
        is_first: bool,
    ) -> Result<(), Stop> {
        let (chances, names) =
            (self.probabilities.then(|| model.probabilities(samples)), &model.schema()?.classes);
        let (chances, classes) = match chances.transpose()? {
            Some(chances) => {
                let best =
                    |row: &[f32]| (0..row.len()).rev().max_by(|&a, &b| row[a].total_cmp(&row[b]));
                (chances.values().to_vec(), chances.rows().filter_map(best).collect())
            }
            None => (Vec::new(), model.predict(samples)?),
        };
        if self.out.is_none() && !self.probabilities && self.id_column.is_none() {
            return Ok(classes.iter().try_for_each(|&class| writeln!(out, "{}", names[class]))?);
        }

        let mut header =
            Vec::from_iter(self.id_column.clone().or(samples.files().map(|_| "file".into())));
        header.push("class".into());
        header.extend(
            names.iter().filter(|_| self.probabilities).map(|name| format!("probability_{name}")),
        );
        let mut chances = chances.chunks(names.len());
        let rows = classes.iter().enumerate().map(|(row, &class)| {
            let id = samples.ids().map(|ids| ids[row].clone());
            let mut cells = Vec::from_iter(
                id.or(samples.files().map(|files| files[row].display().to_string())),
            );
            cells.push(names[class].clone());
            cells.extend(chances.next().into_iter().flatten().map(|chance| format!("{chance:.6}")));
            cells
        });
        Ok(write_csv(out, is_first.then_some(header).into_iter().chain(rows))?)
    }
}
