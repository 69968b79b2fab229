//! `plasticity next-labels`.

use std::ops::ControlFlow;

use burn_plasticity::data::Split;
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use burn_plasticity::spreading::UnitGraph;

use crate::failure::Outcome;
use crate::flags::input::Data;
use crate::flags::model::OptionalModel;
use crate::listing::{DRAWN, Listing, captioned, columns_for, file_of};
use crate::output::note;
use crate::progress::{Meter, Status};

const ACROSS: usize = 10;

#[derive(clap::Args)]
pub struct NextLabels {
    #[command(flatten)]
    model: OptionalModel,
    /// How many samples to list
    #[arg(long, value_name = "N", default_value_t = 30)]
    count: usize,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    data: Data,
}

impl NextLabels {
    pub fn run(self) -> Outcome {
        self.data.path()?;
        self.listing.check(&Vec::from_iter(self.data.paths().chain(self.model.path())))?;
        let loaded = self.model.load()?;
        let samples = match &loaded {
            Some(model) => self.data.read_with_labels_for(model.schema(), Split::Train)?,
            None => self.data.read_training(None)?,
        };
        self.listing.draws(samples.shape())?;
        let (columns, known) =
            (columns_for(&samples, &["row", "file", "guess", "text"]), samples.known_labels());
        if samples.labels().is_some() {
            note(
                "note: every sample has a label; if one of them means none, pass it to --unlabelled",
            );
            return self.listing.write(&columns, std::iter::empty());
        }
        let model = loaded.map_or_else(|| self.model.learn(samples.clone()), Ok)?;
        let (graph, meter) = (graph_of(&model, &samples)?, Meter::new("Choosing"));
        let count = self.count.min(samples.len() - samples.labelled_count());
        let chosen = graph.worth_labelling_with(&known, count, |done| {
            meter.show(done as u64 + 1, count as u64, || format!("sample {}/{count}", done + 1));
            ControlFlow::Continue(())
        })?;
        drop(meter);

        let drawn = chosen.chunks(ACROSS).take(DRAWN);
        let drawn = drawn.map(|rows| rows.iter().map(|&row| captioned(&samples, row)).collect());
        self.listing.draw(samples.shape(), &Vec::from_iter(drawn))?;
        let guesses = graph.spread(&known)?;
        let rows = chosen.iter().map(|&row| {
            let guess = guesses[row].map(|guess| samples.classes()[guess.class].as_str());
            vec![
                ("row", row.into()),
                ("file", file_of(&samples, row)),
                ("guess", guess.into()),
                ("text", samples.text(row).into()),
            ]
        });
        self.listing.write(&columns, rows)
    }
}

fn graph_of(model: &Model, samples: &Samples) -> Outcome<UnitGraph> {
    let mut status = Status::new("Making");
    let graph = model.unit_graph(samples, |progress| {
        status.show(progress.trial, || progress.to_string());
        ControlFlow::Continue(())
    })?;
    Ok(graph.expect("nothing asked it to stop"))
}
