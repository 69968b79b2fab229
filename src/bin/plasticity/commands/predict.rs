//! `plasticity predict`.

use std::io::Write;
use std::path::PathBuf;

use burn_plasticity::data::{Samples, Split};

use crate::classifier::AnyModel;
use crate::failure::{Failure, Outcome};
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
    /// Give this share of real samples a class, such as 0.95, and call the less familiar ones unknown. CSV gets their familiarity too
    #[arg(long, value_name = "SHARE")]
    keep: Option<f64>,
    /// What to call them
    #[arg(long, value_name = "NAME", default_value = "unknown", requires = "keep")]
    unknown: String,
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
        let threshold = self.keep.map(|keep| model.threshold(keep)).transpose()?;
        if threshold.is_some() && model.schema()?.classes.contains(&self.unknown) {
            return Err(Failure::Usage(format!(
                "`{}` is one of the model's classes; give --unknown another name",
                self.unknown
            )));
        }
        let config =
            self.data.config_without_labels(Split::Test).with_id_column(self.id_column.clone());
        let (parts, mut is_first) = (self.data.parts(&config, model.schema()?)?, true);
        streamed(|stop| {
            emit(self.out.as_deref(), |out| {
                each_part(parts, "Predicting", |samples| {
                    self.write(out, (&model, threshold), samples, std::mem::take(&mut is_first))
                })
                .map_err(stop)
            })
        })
    }

    fn write(
        &self,
        out: &mut dyn Write,
        (model, threshold): (&AnyModel, Option<f32>),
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
        let familiarity = threshold.map(|_| model.familiarity(samples)).transpose()?;
        let familiarity = |row: usize| familiarity.as_ref().map(|found| found.values()[row]);
        let name = |row: usize| {
            if familiarity(row) < threshold { &self.unknown } else { &names[classes[row]] }
        };
        if self.out.is_none() && !self.probabilities && self.id_column.is_none() {
            return Ok((0..classes.len()).try_for_each(|row| writeln!(out, "{}", name(row)))?);
        }

        let mut header =
            Vec::from_iter(self.id_column.clone().or(samples.files().map(|_| "file".into())));
        header.push("class".into());
        header.extend(threshold.map(|_| "familiarity".into()));
        header.extend(
            names.iter().filter(|_| self.probabilities).map(|name| format!("probability_{name}")),
        );
        let mut chances = chances.chunks(names.len());
        let rows = (0..classes.len()).map(|row| {
            let id = samples.ids().map(|ids| ids[row].clone());
            let mut cells = Vec::from_iter(
                id.or(samples.files().map(|files| files[row].display().to_string())),
            );
            cells.push(name(row).clone());
            cells.extend(familiarity(row).map(|own| format!("{own:.4}")));
            cells.extend(chances.next().into_iter().flatten().map(|chance| format!("{chance:.6}")));
            cells
        });
        Ok(write_csv(out, is_first.then_some(header).into_iter().chain(rows))?)
    }
}
