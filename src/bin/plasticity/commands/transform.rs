//! `plasticity transform`.

use std::fmt::Debug;
use std::io::{self, Write};
use std::path::PathBuf;

use burn_plasticity::data::Split;
use burn_plasticity::store::{NpyWriter, write_atomically};

use crate::failure::{Failure, Outcome};
use crate::flags::input::{Data, ModelFile};
use crate::output::{emit, streamed};
use crate::reading::each_part;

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
        let parts =
            self.data.parts(&self.data.config_without_labels(Split::Test), model.schema())?;
        streamed(|stop| match (delimiter, &self.out) {
            (None, Some(file)) => Ok(write_atomically(file, |out| {
                let mut array = NpyWriter::new(out);
                let added = each_part(parts, "Transforming", |samples| {
                    Ok(match self.top {
                        Some(top) => array.add_codes(&model.codes(samples, top)?),
                        None => array.add_samples(&model.transform(samples)?),
                    }?)
                });
                added.map_err(stop).and_then(|()| array.finish())
            })?),
            (delimiter, file) => emit(file.as_deref(), |out| {
                let mut table =
                    Table { out, delimiter: delimiter.unwrap_or(","), has_header: false };
                let added = each_part(parts, "Transforming", |samples| {
                    Ok(match self.top {
                        Some(top) => {
                            let codes = model.codes(samples, top)?;
                            table.add(
                                |at| format!("top_{}", at + 1),
                                (0..codes.len()).map(|at| codes.units(at)),
                            )
                        }
                        None => {
                            table.add(|at| format!("unit_{at}"), model.transform(samples)?.rows())
                        }
                    }?)
                });
                added.map_err(stop)
            }),
        })
    }
}

struct Table<'a> {
    out: &'a mut dyn Write,
    delimiter: &'a str,
    has_header: bool,
}

impl Table<'_> {
    fn add<'a, T: Debug + 'a>(
        &mut self,
        name: fn(usize) -> String,
        rows: impl Iterator<Item = &'a [T]>,
    ) -> io::Result<()> {
        for row in rows {
            if !std::mem::replace(&mut self.has_header, true) {
                writeln!(
                    self.out,
                    "{}",
                    Vec::from_iter((0..row.len()).map(name)).join(self.delimiter)
                )?;
            }
            for (column, value) in row.iter().enumerate() {
                write!(self.out, "{}{value:?}", if column == 0 { "" } else { self.delimiter })?;
            }
            writeln!(self.out)?;
        }
        Ok(())
    }
}
