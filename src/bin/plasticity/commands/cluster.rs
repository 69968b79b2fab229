//! `plasticity cluster`.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::path::PathBuf;

use burn_plasticity::continual::Scaling;
use burn_plasticity::data::{Keywords, Rows, Split};
use burn_plasticity::groups::{Assignment, Group};
use burn_plasticity::prelude::*;
use burn_plasticity::view::{Chart, draw_samples};

use crate::failure::{Failure, Outcome};
use crate::flags::input::Data;
use crate::flags::values::set;
use crate::listing::{DRAWN, WORDS, require_images};
use crate::output::{Stop, check_destinations, emit, lock, note, streamed, write_csv};
use crate::progress::while_busy;
use crate::reading::{Notices, describe_columns, each_rows};

#[derive(clap::Args)]
pub struct Cluster {
    /// A file that keeps the groups. It is made if there is none, and otherwise goes on learning
    #[arg(value_name = "MODEL")]
    model: Option<PathBuf>,
    /// The number of groups [default: chosen]
    #[arg(long, value_name = "N")]
    groups: Option<usize>,
    /// The share of samples that get a group [default: all but those far from the rest]
    #[arg(long, value_name = "SHARE")]
    keep: Option<f64>,
    /// The most units. A group needs about twenty [default: 4000]
    #[arg(long, value_name = "N")]
    units: Option<usize>,
    /// columns, length or roots [default: the first row decides]
    #[arg(long)]
    scaling: Option<Scaling>,
    /// Only give the samples the model's groups, and leave it as it is
    #[arg(long, requires = "model")]
    no_learn: bool,
    /// A CSV file with each sample's group, or -1 for an outlier [default: CSV on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the units, coloured by group, as a PNG
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// For images: draw the typical ones of the first groups as a PNG
    #[arg(long, value_name = "FILE", conflicts_with = "no_learn")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

/// What the samples of this run showed.
#[derive(Default)]
struct Seen {
    rows: u64,
    /// For each group, or for the outliers, how often each label occurs.
    labels: BTreeMap<Option<usize>, BTreeMap<Option<String>, u64>>,
    /// The typical images, by their rows in the model.
    images: HashMap<u64, Vec<f32>>,
    words: Keywords,
}

impl Cluster {
    pub fn run(self) -> Outcome {
        let outputs = [
            (&self.model, "safetensors"),
            (&self.out, "csv"),
            (&self.map, "png"),
            (&self.picture, "png"),
        ];
        check_destinations(
            &outputs[usize::from(self.no_learn)..],
            &Vec::from_iter(self.data.paths()),
        )?;
        let _lock = self.model.as_deref().filter(|_| !self.no_learn).map(lock).transpose()?;
        let (mut clustering, config) =
            (self.open()?, self.data.config(Split::Train).with_needs_classes(Some(false)));
        let (first, schema, mut held) =
            (clustering.rows(), clustering.schema().ok().cloned(), Vec::new());
        let is_read_once = self.data.is_live()? && !self.no_learn;
        if !self.no_learn {
            let mut notices = Notices::default();
            each_rows(self.data.rows(&config, schema.clone())?, "Learning", |rows| {
                held.extend(is_read_once.then(|| rows.clone()));
                notices.show(&clustering.learn(rows)?);
                Ok(())
            })?;
            schema.is_none().then(|| clustering.schema().map(describe_columns)).transpose()?;
        }
        let shape = &clustering.schema()?.shape;
        self.picture.iter().try_for_each(|_| require_images(shape))?;
        let (groups, mut seen) = (while_busy("Cutting", || clustering.groups())?, Seen::default());

        // The groups are kept first, so that a reader who leaves early loses nothing.
        self.model.iter().filter(|_| !self.no_learn).try_for_each(|path| clustering.save(path))?;
        if let Some(file) = &self.map {
            Chart::of_groups(&while_busy("Drawing", || clustering.map())?)
                .draw()
                .write_png(file)?;
        }
        let again = (!is_read_once)
            .then(|| self.data.rows(&config, clustering.schema().ok().cloned()))
            .transpose()?;
        let typical = Vec::from_iter(
            groups
                .iter()
                .take(DRAWN)
                .flat_map(|group| &group.typical)
                .filter(|_| self.picture.is_some()),
        );
        streamed(|stop| {
            emit(self.out.as_deref(), |out| {
                let mut assign = |rows: Rows<'_>| {
                    for &&row in &typical {
                        let own = row
                            .checked_sub(first + seen.rows)
                            .and_then(|at| rows.samples()?.rows().nth(at as usize));
                        seen.images.extend(own.map(|values| (row, values.to_vec())));
                    }
                    write(out, &clustering, &rows, &mut seen)
                };
                match again {
                    Some(events) => each_rows(events, "Assigning", assign),
                    None => held.into_iter().try_for_each(&mut assign),
                }
                .map_err(stop)
            })
        })?;
        summarize(&groups, &seen);
        let Some(file) = &self.picture else { return Ok(()) };
        let drawn = groups.iter().take(DRAWN).map(|group| {
            let image = |row: &u64| {
                Some((format!("{}: row {row}", group.number), &seen.images.get(row)?[..]))
            };
            group.typical.iter().filter_map(image).collect()
        });
        Ok(draw_samples(shape, &Vec::from_iter(drawn))?.write_png(file)?)
    }

    fn open(&self) -> Outcome<Clustering> {
        let old = self
            .model
            .as_ref()
            .filter(|path| self.no_learn || path.exists())
            .map(Clustering::load)
            .transpose()?;
        let mut config =
            old.as_ref().map_or_else(ClusteringConfig::new, |old| old.config().clone());
        set(&mut config.units, self.units);
        (config.groups, config.keep, config.scaling) = (
            self.groups.or(config.groups),
            self.keep.or(config.keep),
            self.scaling.or(config.scaling),
        );
        match old {
            Some(old) if *old.config() != config => Err(Failure::Usage(
                "the model keeps the settings that it was made with; leave out --groups, --keep, --units and --scaling, or name a new model".into(),
            )),
            Some(old) => Ok(old),
            None => Ok(config.try_init()?),
        }
    }
}

fn write(
    out: &mut dyn Write,
    clustering: &Clustering,
    rows: &Rows<'_>,
    seen: &mut Seen,
) -> Result<(), Stop> {
    let (Assignment { groups, texts, .. }, files, labels) =
        (clustering.assign(rows.clone())?, rows.names(None), rows.labels()?);
    let header = ["row", "file", "group"]
        .into_iter()
        .filter(|&name| name != "file" || files.is_some())
        .chain((!texts.is_empty()).then_some("text"));
    let lines = groups.iter().enumerate().map(|(at, group)| {
        let (row, file) =
            ((seen.rows + at as u64).to_string(), files.as_ref().map(|files| files[at].clone()));
        [row]
            .into_iter()
            .chain(file)
            .chain([group.map_or("-1".into(), |group| group.to_string())])
            .chain(texts.get(at).cloned())
            .collect()
    });
    write_csv(
        out,
        (seen.rows == 0).then(|| header.map(String::from).collect()).into_iter().chain(lines),
    )?;
    for (at, &group) in groups.iter().enumerate() {
        group.zip(texts.get(at)).into_iter().for_each(|(group, text)| seen.words.add(group, text));
        *seen
            .labels
            .entry(group)
            .or_default()
            .entry(labels.as_ref().and_then(|labels| labels[at].clone()))
            .or_default() += 1;
    }
    seen.rows += groups.len() as u64;
    Ok(out.flush()?)
}

fn summarize(groups: &[Group], seen: &Seen) {
    let count = |group: Option<usize>| {
        seen.labels.get(&group).map_or(0, |labels| labels.values().sum::<u64>())
    };
    note(format_args!(
        "{} groups, and {} outliers among {} samples",
        groups.len(),
        count(None),
        seen.rows
    ));
    for Group { number, typical, .. } in groups {
        let labels = seen
            .labels
            .get(&Some(*number))
            .into_iter()
            .flatten()
            .filter_map(|(label, count)| Some((count, label.as_ref()?)));
        let commonest = labels
            .max()
            .map(|(own, label)| format!(", {own} labelled {label}"))
            .unwrap_or_default();
        let typical = Vec::from_iter(typical.iter().map(u64::to_string)).join(", ");
        let words =
            Some(seen.words.strongest(*number, WORDS).join(", ")).filter(|words| !words.is_empty());
        let words = words.map(|words| format!("; words: {words}")).unwrap_or_default();
        note(format_args!(
            "  {number}: {} samples{commonest}{words}; typical rows {typical}",
            count(Some(*number))
        ));
    }
}
