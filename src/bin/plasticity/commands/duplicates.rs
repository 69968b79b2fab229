//! `plasticity duplicates`.

use std::path::PathBuf;

use burn_plasticity::data::Split;
use burn_plasticity::model::{Duplicate, Model, near_duplicates};
use burn_plasticity::prelude::*;

use crate::failure::Outcome;
use crate::flags::input::Data;

use crate::listing::{DRAWN, Listing, captioned, columns_for, file_of};
use crate::output::note;
use crate::progress::Meter;

/// Pairs in a row of the picture.
const ACROSS: usize = 4;

#[derive(clap::Args)]
pub struct Duplicates {
    /// A model whose columns and image size the data is read with
    #[arg(value_name = "MODEL")]
    model: Option<PathBuf>,
    /// The largest distance, where 1 is that of unrelated samples, and 0 means equal in everything
    #[arg(long, value_name = "DISTANCE", default_value_t = 0.15)]
    within: f64,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    data: Data,
}

impl Duplicates {
    pub fn run(self) -> Outcome {
        self.data.path()?;
        self.listing.check(&Vec::from_iter(self.data.paths().chain(self.model.as_deref())))?;
        let loaded = self
            .model
            .as_ref()
            .map(|path| Model::load(path, &Backend::cpu()?.device))
            .transpose()?;
        let read = self.data.config_without_labels(Split::Train).with_fingerprints(Some(true));
        let samples = self.data.read(&read, loaded.as_ref().map(|model| model.schema()))?;
        self.listing.draws(samples.shape())?;

        let (meter, count) = (Meter::new("Searching"), samples.len());
        let found = near_duplicates(&samples, self.within, |done| {
            if done.is_multiple_of(1000) {
                meter.show(done as u64, count as u64, || format!("sample {done}/{count}"));
            }
        })?;
        drop(meter);
        note(format_args!(
            "{} of the {count} samples lie within {} of an earlier one",
            found.len(),
            self.within
        ));

        let pair =
            |found: &Duplicate| [found.earlier, found.sample].map(|row| captioned(&samples, row));
        let drawn =
            found.chunks(ACROSS).take(DRAWN).map(|found| found.iter().flat_map(pair).collect());
        self.listing.draw(samples.shape(), &Vec::from_iter(drawn))?;
        let rows = found.iter().map(|&Duplicate { sample, earlier, distance, .. }| {
            vec![
                ("row", sample.into()),
                ("file", file_of(&samples, sample)),
                ("earlier_row", earlier.into()),
                ("text", samples.text(sample).into()),
                ("earlier_text", samples.text(earlier).into()),
                ("earlier_file", file_of(&samples, earlier)),
                ("distance", ((1e6 * distance).round() / 1e6).into()),
            ]
        });
        let columns =
            ["row", "file", "earlier_row", "earlier_file", "distance", "text", "earlier_text"];
        self.listing.write(&columns_for(&samples, &columns), rows)
    }
}
