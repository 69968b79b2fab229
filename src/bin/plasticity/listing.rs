//! Results that list samples: as CSV or JSON, and as a picture.

use std::path::{Path, PathBuf};

use burn_plasticity::prelude::*;
use burn_plasticity::view::draw_samples;
use serde_json::{Map, Value};

use crate::failure::{Failure, Outcome};
use crate::output::{check_destinations, emit, note, write_csv};

/// The most rows of images in a picture.
pub const DRAWN: usize = 20;
/// The words that describe a group or a unit.
pub const WORDS: usize = 6;

/// The named cells of a result.
pub type Row = Vec<(&'static str, Value)>;

#[derive(clap::Args)]
pub struct Listing {
    /// A CSV file [default: CSV on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write a JSON array in place of CSV
    #[arg(long)]
    json: bool,
    /// For images: also draw the first results as a PNG
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
}

impl Listing {
    /// Checks, before any work, that the files can be written and are none of `inputs`.
    pub fn check(&self, inputs: &[&Path]) -> Outcome {
        check_destinations(
            &[(&self.out, if self.json { "json" } else { "csv" }), (&self.picture, "png")],
            inputs,
        )
    }

    /// Whether a picture is asked for. It is an error if samples of `shape` are not images.
    pub fn draws(&self, shape: &[usize]) -> Outcome<bool> {
        self.picture.as_ref().map_or(Ok(false), |_| require_images(shape).map(|()| true))
    }

    /// Writes the cells of `rows` that `columns` names. One that a row lacks is empty.
    pub fn write(&self, columns: &[&str], rows: impl Iterator<Item = Row>) -> Outcome {
        let cells = |row: Row| {
            let cell = |name: &&str| {
                row.iter().find(|cell| cell.0 == *name).map_or(Value::Null, |cell| cell.1.clone())
            };
            Vec::from_iter(columns.iter().map(cell))
        };
        let names = || columns.iter().map(|&name| name.to_owned());
        emit(self.out.as_deref(), |out| {
            if self.json {
                let objects = rows.map(|row| Map::from_iter(names().zip(cells(row))));
                return writeln!(out, "{}", Value::from_iter(objects));
            }
            let text = |cell: Value| match cell {
                Value::String(text) => text,
                Value::Null => String::new(),
                other => other.to_string(),
            };
            let rows = rows.map(|row| cells(row).into_iter().map(text).collect());
            write_csv(out, [names().collect()].into_iter().chain(rows))
        })
    }

    pub fn draw(&self, shape: &[usize], rows: &[Vec<(String, &[f32])>]) -> Outcome {
        let Some(file) = &self.picture else { return Ok(()) };
        if rows.is_empty() {
            note("note: there is nothing to draw, so no picture is written");
            return Ok(());
        }
        draw_samples(shape, rows)?.write_png(file)?;
        note(format_args!("Picture: {}", file.display()));
        Ok(())
    }
}

/// Checks that samples of `shape` can be drawn.
pub fn require_images(shape: &[usize]) -> Outcome {
    match shape.len() {
        2 | 3 => Ok(()),
        _ => Err(Failure::Usage(format!(
            "--picture needs images, but a sample has the shape {shape:?}; leave it out"
        ))),
    }
}

/// A sample's file, if it has one.
pub fn file_of(samples: &Samples, row: usize) -> Value {
    samples.files().map(|files| files[row].to_string_lossy()).into()
}

/// A sample's image under its file's name, or else its row.
pub fn captioned(samples: &Samples, row: usize) -> (String, &[f32]) {
    let caption =
        samples.files().map_or(format!("row {row}"), |files| files[row].display().to_string());
    (caption, samples.rows().nth(row).expect("the row is one of the samples"))
}

/// Those of `columns` that suit `samples`: the ones for files and for texts only if they have those.
pub fn columns_for<'a>(samples: &Samples, columns: &[&'a str]) -> Vec<&'a str> {
    columns
        .iter()
        .copied()
        .filter(|name| samples.files().is_some() || !name.ends_with("file"))
        .filter(|name| samples.text(0).is_some() || !name.ends_with("text"))
        .collect()
}
