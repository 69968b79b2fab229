//! `plasticity search`.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;

use burn_plasticity::ErrorKind;
use burn_plasticity::data::ReadConfig;
use burn_plasticity::model::{IndexedPart, SampleIndex, SampleOrigin};
use burn_plasticity::prelude::*;
use burn_plasticity::similarity::Neighbour;
use burn_plasticity::store::Contents;

use crate::failure::{Failure, Outcome};
use crate::flags::input::Data;
use crate::listing::{DRAWN, Listing, captioned, file_of};
use crate::progress::while_busy;
use crate::reading::read;

/// The most neighbours of a query in a picture.
const ACROSS: usize = 15;

#[derive(clap::Args)]
pub struct Search {
    /// An index file, from `index`. --data has the queries
    #[arg(value_name = "INDEX")]
    index: PathBuf,
    /// The most neighbours of a query
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    top: u32,
    /// The samples with the most shared units, which are then ranked by true distance [default: 60 a neighbour, at least 600]
    #[arg(long, value_name = "N")]
    candidates: Option<usize>,
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    data: Data,
}

impl Search {
    pub fn run(self) -> Outcome {
        self.data.path()?;
        let index = self.load()?;
        let origins = index.parts().iter().filter_map(|part| part.origin.as_ref());
        let indexed = Vec::from_iter(origins.map(|origin| PathBuf::from(&origin.path)));
        let inputs =
            indexed.iter().chain([&self.index]).map(PathBuf::as_path).chain(self.data.paths());
        self.listing.check(&Vec::from_iter(inputs))?;
        let draws = self.listing.draws(&index.model().schema().shape)?;
        let queries = self.data.read_for(index.model())?;
        let nearest = while_busy("Searching", || {
            index.nearest_among(&queries, self.top as usize, self.candidates)
        })?;
        if draws {
            self.draw(&index, &queries, &nearest[..DRAWN.min(nearest.len())])?;
        }

        let columns = [
            ("query", true),
            ("query_file", queries.files().is_some()),
            ("rank", true),
            ("source", index.parts().len() > 1),
            ("row", true),
            ("file", index.parts().iter().any(|part| part.files.is_some())),
            ("shared", true),
            ("distance", index.holds_samples()),
            ("query_text", queries.text(0).is_some()),
            ("text", index.text(0).is_some()),
        ];
        let columns = Vec::from_iter(
            columns.into_iter().filter_map(|(name, is_used)| is_used.then_some(name)),
        );
        let found = nearest
            .iter()
            .enumerate()
            .flat_map(|(query, nearest)| (1..).zip(nearest).map(move |found| (query, found)));
        let rows = found.map(|(query, (rank, neighbour)): (_, (usize, _))| {
            let (_, part, row) = locate(&index, neighbour);
            vec![
                ("query", query.into()),
                ("query_file", file_of(&queries, query)),
                ("rank", rank.into()),
                ("source", part.origin.as_ref().map(|origin| origin.path.as_str()).into()),
                ("row", row.into()),
                ("file", part.files.as_ref().map(|files| files[row].as_str()).into()),
                ("shared", neighbour.shared.into()),
                ("query_text", queries.text(query).into()),
                ("text", index.text(neighbour.sample).into()),
                (
                    "distance",
                    neighbour
                        .distance
                        .and_then(|far| format!("{far:.4e}").parse::<f64>().ok())
                        .into(),
                ),
            ]
        });
        self.listing.write(&columns, rows)
    }

    fn load(&self) -> Outcome<SampleIndex> {
        let is_model =
            || Contents::read(&self.index).is_ok_and(|contents| contents.kind == "Model");
        SampleIndex::load(&self.index, &Backend::select(self.backend)?.device).map_err(|error| {
            if error.kind() == ErrorKind::OtherModel && is_model() {
                let file = self.index.display();
                return Failure::Failed(format!(
                    "{file} is a model, not an index; make one of it with `plasticity index`"
                ));
            }
            error.into()
        })
    }

    /// Draws each query beside its neighbours. The images are read again, since an index need not hold them.
    fn draw(&self, index: &SampleIndex, queries: &Samples, nearest: &[Vec<Neighbour>]) -> Outcome {
        // A file is read by itself, and any other part as a whole.
        let key = |neighbour| match locate(index, neighbour) {
            (number, part, row) if part.files.is_some() => ((number, Some(row)), 0),
            (number, _, row) => ((number, None), row),
        };
        let mut images = BTreeMap::new();
        for neighbour in nearest.iter().flat_map(|nearest| nearest.iter().take(ACROSS)) {
            if let Entry::Vacant(entry) = images.entry(key(neighbour).0) {
                let (part, file) = *entry.key();
                entry.insert(read_again(index, &index.parts()[part], file)?);
            }
        }
        let rows = nearest.iter().enumerate().map(|(query, nearest)| {
            let (caption, image) = captioned(queries, query);
            let found = nearest
                .iter()
                .take(ACROSS)
                .map(key)
                .map(|(key, row)| captioned(&images[&key], row));
            [(caption.replacen("row", "query", usize::from(queries.files().is_none())), image)]
                .into_iter()
                .chain(found)
                .collect()
        });
        self.listing.draw(&index.model().schema().shape, &Vec::from_iter(rows))
    }
}

/// The number of a neighbour's part, that part, and its row there.
fn locate<'a>(index: &'a SampleIndex, neighbour: &Neighbour) -> (usize, &'a IndexedPart, usize) {
    let (number, row) = index.locate(neighbour.sample).expect("a neighbour is in the index");
    (number, &index.parts()[number], row)
}

/// The samples of `part`, or only its `file` of that number.
fn read_again(index: &SampleIndex, part: &IndexedPart, file: Option<usize>) -> Outcome<Samples> {
    let refuse = |cause: &str| {
        Failure::Failed(format!(
            "cannot draw the neighbours: {cause}; index the images again, or leave --picture out"
        ))
    };
    let SampleOrigin { path, read: config, .. } = part
        .origin
        .as_ref()
        .ok_or_else(|| refuse("the index does not say where its samples are"))?;
    let schema = index.model().schema();
    if let Some((files, file)) = part.files.as_ref().zip(file) {
        let image = schema.read(&files[file], &ReadConfig::new(), drop);
        return image.map_err(|error| refuse(&error.to_string()));
    }
    let samples = read(path.as_ref(), config, Some(schema), true)?;
    if !part.holds(&samples) {
        return Err(refuse(&format!("{path} has changed since it was indexed")));
    }
    Ok(samples)
}
