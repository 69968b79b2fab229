//! `plasticity explain`.

use std::io::{self, Write};
use std::path::PathBuf;

use burn_plasticity::continual::Explanation;
use burn_plasticity::data::Split;
use burn_plasticity::view::draw_samples;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::flags::input::{Data, ModelFile};
use crate::listing::{DRAWN, require_images};
use crate::output::{check_destination, emit, note};
use crate::progress::while_busy;
use crate::reading::each_part;

/// The units and the columns that the text and the picture show.
const SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Explain {
    #[command(flatten)]
    model: ModelFile,
    /// The samples to explain, counted from 0; may be repeated [default: the first 20]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    row: Vec<usize>,
    /// Print a JSON array, with every unit and column
    #[arg(long)]
    json: bool,
    /// For images: draw each beside its reconstruction, what spoke for its class, and its units, as a PNG
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

/// A sample's row and values, and why it got its class.
type Explained = (usize, Vec<f32>, Explanation);

impl Explain {
    pub fn run(self) -> Outcome {
        self.model.check_use(&self.data, None, "")?;
        self.picture
            .iter()
            .try_for_each(|file| check_destination(file, "png", self.data.paths()))?;
        let model = self.model.load_any()?;
        let (schema, mut done, mut all) = (model.schema()?, 0, Vec::<Explained>::new());
        self.picture.iter().try_for_each(|_| require_images(&schema.shape))?;
        let is_wanted =
            |row: usize| if self.row.is_empty() { row < DRAWN } else { self.row.contains(&row) };
        let parts = self.data.parts(&self.data.config_without_labels(Split::Test), schema)?;
        each_part(parts, "Reading", |part| {
            let rows = Vec::from_iter((0..part.len()).filter(|row| is_wanted(done + row)));
            if !rows.is_empty() {
                let chosen = part.select(&rows)?;
                let found = while_busy("Explaining", || model.explain(&chosen))?;
                all.extend(
                    rows.iter()
                        .zip(chosen.to_rows())
                        .zip(found)
                        .map(|((row, values), why)| (done + row, values, why)),
                );
            }
            done += part.len();
            Ok(())
        })?;
        if let Some(row) = self.row.iter().find(|&&row| row >= done) {
            return Err(Failure::Usage(format!(
                "there is no row {row}; the data has {done}, counted from 0"
            )));
        } else if self.row.is_empty() && done > DRAWN {
            note(format_args!(
                "note: these are the first {DRAWN} of {done} samples; --row names others"
            ));
        }
        if let Some(file) = &self.picture {
            draw(&schema.shape, &schema.classes, &all[..all.len().min(DRAWN)])?.write_png(file)?;
            note(format_args!("Picture: {}", file.display()));
        }
        // An image's pixels are for the picture.
        let columns = if schema.shape.len() == 1 && schema.folded_from.is_none() {
            schema.input_names()
        } else {
            Vec::new()
        };
        emit(None, |out| match self.json {
            true => writeln!(
                out,
                "{}",
                Value::from_iter(all.iter().map(|one| as_json(&schema.classes, &columns, one)))
            ),
            false => all.iter().try_for_each(|one| write(out, &schema.classes, &columns, one)),
        })
    }
}

fn as_json(classes: &[String], columns: &[String], (row, _, why): &Explained) -> Value {
    let units = why
        .units
        .iter()
        .map(|unit| json!({ "row": unit.row, "count": unit.count, "share": unit.share }));
    let shares = columns
        .iter()
        .zip(&why.shares)
        .map(|(name, share)| json!({ "name": name, "share": share }));
    json!({
        "row": row, "class": classes[why.class], "probability": why.probability, "rival": why.rival.map(|rival| &classes[rival]),
        "units": Value::from_iter(units), "columns": Value::from_iter(shares),
    "words": Value::from_iter(why.words.iter().map(|(word, share)| json!({ "word": word, "share": share }))),
    })
}

fn write(
    out: &mut dyn Write,
    classes: &[String],
    columns: &[String],
    (row, _, why): &Explained,
) -> io::Result<()> {
    let rival = why.rival.map(|rival| format!(", ahead of {}", classes[rival]));
    writeln!(
        out,
        "Row {row}: {} ({:.1}%){}",
        classes[why.class],
        100.0 * why.probability,
        rival.unwrap_or_default()
    )?;
    let units = why
        .units
        .iter()
        .take(SHOWN)
        .map(|unit| format!("{} ({:.0}%)", unit.row, 100.0 * unit.share));
    writeln!(out, "  like training rows {}", Vec::from_iter(units).join(", "))?;
    // A text that is the only column has all the share.
    let named =
        columns.iter().zip(&why.shares).filter(|_| columns.len() > 1 || why.words.is_empty());
    let mut shares = Vec::from_iter(named.map(|(name, &share)| (name.clone(), share)));
    shares.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let words =
        why.words.iter().take(SHOWN).map(|(word, share)| (format!("the word \"{word}\""), *share));
    shares
        .into_iter()
        .take(SHOWN)
        .chain(words)
        .filter(|(_, share)| share.abs() >= 0.005)
        .try_for_each(|(name, share)| writeln!(out, "  {:+4.0}%  {name}", 100.0 * share))
}

fn draw(
    shape: &[usize],
    classes: &[String],
    all: &[Explained],
) -> burn_plasticity::Result<burn_plasticity::view::Picture> {
    // A picture has one scale, so the shares are brought to the sample's.
    let evidence = Vec::from_iter(all.iter().map(|(_, values, why)| {
        let [dark, bright] =
            [f32::min, f32::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
        let most = why.shares.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        Vec::from_iter(
            why.shares.iter().map(|share| dark + (bright - dark) * share.max(0.0) / most),
        )
    }));
    let rows = all.iter().zip(&evidence).map(|((row, values, why), evidence)| {
        let rival = why.rival.map_or(String::new(), |rival| format!("not {}", classes[rival]));
        let first = [
            (format!("row {row}"), values),
            (format!("as {}", classes[why.class]), &why.reconstruction),
            (rival, evidence),
        ];
        let units = why
            .units
            .iter()
            .take(SHOWN)
            .map(|unit| (format!("{}: {:.0}%", unit.row, 100.0 * unit.share), &unit.values));
        first.into_iter().chain(units).map(|(caption, values)| (caption, &values[..])).collect()
    });
    draw_samples(shape, &Vec::from_iter(rows))
}
