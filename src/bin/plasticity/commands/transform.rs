//! `plasticity transform`.

use std::fmt::Debug;
use std::path::PathBuf;

use crate::failure::{Failure, Outcome};
use crate::flags::input::{Data, ModelFile};
use crate::output::emit;
use crate::progress::{Meter, while_busy};

#[derive(clap::Args)]
pub struct Transform {
    #[command(flatten)]
    model: ModelFile,
    /// A .csv, .tsv or .npy file [default: CSV on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write only the numbers of each sample's K strongest units, the strongest first
    #[arg(long, value_name = "K")]
    top: Option<usize>,
    #[command(flatten)]
    data: Data,
}

impl Transform {
    pub fn run(self) -> Outcome {
        let extension = self
            .out
            .as_ref()
            .map(|out| out.extension().unwrap_or_default().to_string_lossy().to_lowercase());
        self.model.check_use(
            &self.data,
            self.out.as_deref(),
            extension.as_deref().unwrap_or("csv"),
        )?;
        let delimiter = match extension.as_deref() {
            None | Some("csv") => Some(","),
            Some("tsv") => Some("\t"),
            Some("npy") => None,
            Some(_) => return Err(Failure::Usage("--out must end in .csv, .tsv or .npy".into())),
        };
        let model = self.model.load()?;
        let samples = self.data.read_for(&model)?;
        if let Some(top) = self.top {
            let codes = while_busy("Transforming", || model.codes(&samples, top))?;
            let Some(delimiter) = delimiter else {
                return Ok(self.out.iter().try_for_each(|out| codes.write_npy(out))?);
            };
            let header = (1..=top).map(|rank| format!("top_{rank}")).collect();
            return self.write_table(header, (0..codes.len()).map(|at| codes.units(at)), delimiter);
        }
        let features = while_busy("Transforming", || model.transform(&samples))?;
        let Some(delimiter) = delimiter else {
            return Ok(self.out.iter().try_for_each(|out| features.write_npy(out))?);
        };
        let header = (0..features.width()).map(|unit| format!("unit_{unit}")).collect();
        self.write_table(header, features.rows(), delimiter)
    }

    fn write_table<'a, T: Debug + 'a>(
        &self,
        header: Vec<String>,
        rows: impl ExactSizeIterator<Item = &'a [T]>,
        delimiter: &str,
    ) -> Outcome {
        let count = rows.len();
        let meter =
            (self.out.is_some() && count * header.len() > 5_000_000).then(|| Meter::new("Writing"));
        emit(self.out.as_deref(), |out| {
            writeln!(out, "{}", header.join(delimiter))?;
            for (number, row) in (1..).zip(rows) {
                for (column, value) in row.iter().enumerate() {
                    write!(out, "{}{value:?}", if column == 0 { "" } else { delimiter })?;
                }
                writeln!(out)?;
                meter
                    .iter()
                    .for_each(|meter| meter.show(number, count as u64, || format!("row {number}")));
            }
            Ok(())
        })
    }
}
