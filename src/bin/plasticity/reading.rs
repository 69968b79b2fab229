//! Reading data, and telling what was read and how far the work on it is.

use std::fmt::Display;
use std::path::Path;
use std::time::Instant;

use burn_plasticity::Notice;
use burn_plasticity::data::{Parts, ReadConfig, Rows, Split};
use burn_plasticity::model::Schema;
use burn_plasticity::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::feed::Event;
use crate::output::{Stop, note};
use crate::progress::while_busy;
use crate::wording::show_notice;

/// Reads `path`, which may be `mnist`, and says what it holds.
pub fn read(
    path: &Path,
    config: &ReadConfig,
    schema: Option<&Schema>,
    offline: bool,
) -> Outcome<Samples> {
    let (samples, origin) = match schema {
        _ if is_mnist(path) => {
            let Mnist { train, test, origin, .. } = mnist(offline)?;
            let samples = if config.split == Split::Test { test } else { train };
            (
                config.relabel(samples, |notice| show_notice(&notice))?,
                format!("the {} set of {origin}", config.split),
            )
        }
        Some(schema) => (
            while_busy("Reading", || schema.read(path, config, |notice| show_notice(&notice)))?,
            path.display().to_string(),
        ),
        None => (
            while_busy("Reading", || config.read_with(path, |notice| show_notice(&notice)))?,
            path.display().to_string(),
        ),
    };
    describe(&samples, &origin, schema.is_none());
    Ok(samples)
}

pub fn describe(samples: &Samples, origin: &dyn Display, is_new: bool) {
    if let Some(width) = samples.folded_from().filter(|_| is_new) {
        note(format_args!(
            "Rows of {width} values stay sparse for a linear model, and units see a fold of them"
        ));
    }
    let classes =
        (samples.labelled_count() > 0).then(|| format!(", {} classes", samples.classes().len()));
    note(format_args!(
        "Data: {} samples of {:?}{}, from {origin}",
        samples.len(),
        samples.shape(),
        classes.unwrap_or_default()
    ));
    if let Some(encoding) = samples.encoding().filter(|_| is_new) {
        note(format_args!("Columns:\n{encoding}"));
    }
}

/// Gives `work` each of the `parts`, and shows their notices and how far it is.
pub fn each_part(
    mut parts: Parts,
    label: &'static str,
    mut work: impl FnMut(&Samples) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let (mut show, mut done) = (counter(label), 0);
    loop {
        let part = parts.next();
        parts.take_notices().iter().for_each(show_notice);
        let Some(part) = part.transpose()? else { return Ok(()) };
        work(&part)?;
        done += part.len();
        show(done);
    }
}

pub type RowEvents = Box<dyn Iterator<Item = Event<Rows<'static>>>>;

/// Gives `work` the rows of `events` up to their end, and shows how far it is.
pub fn each_rows(
    events: RowEvents,
    label: &'static str,
    mut work: impl FnMut(Rows<'static>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let (mut show, mut done) = (counter(label), 0);
    for event in events {
        match event {
            Event::Read(rows) => {
                done += rows.len();
                work(rows)?;
                show(done);
            }
            Event::End(ending) => return Ok(ending?),
            Event::Tick => {}
        }
    }
    Ok(())
}

/// Shows only the first notices, since an endless stream may have as many stray cells.
#[derive(Default)]
pub struct Notices(usize);

impl Notices {
    pub fn show(&mut self, notices: &[Notice]) {
        notices.iter().take(20_usize.saturating_sub(self.0)).for_each(show_notice);
        self.0 += notices.len();
    }
}

pub fn describe_columns(schema: &Schema) {
    schema.encoding.iter().for_each(|encoding| note(format_args!("Columns:\n{encoding}")));
}

/// Shows the number of samples that are done, once the work turns out to be long.
pub fn counter(label: &'static str) -> impl FnMut(usize) {
    let mut told_at = Instant::now();
    move |done| {
        if told_at.elapsed().as_secs() >= 5 {
            note(format_args!("{label}: sample {done}"));
            told_at = Instant::now();
        }
    }
}

pub fn is_mnist(path: &Path) -> bool {
    path == Path::new("mnist") && !path.exists()
}

fn mnist(offline: bool) -> Outcome<Mnist> {
    if offline {
        return Ok(Mnist::cached().unwrap_or_else(Mnist::sample));
    }
    let spinner = indicatif::ProgressBar::new_spinner();
    let downloaded = Mnist::download(|name, bytes| {
        spinner.set_message(format!("Downloading {name}: {} kB", bytes / 1000))
    });
    spinner.finish_and_clear();
    downloaded.map_err(|error| {
        Failure::Failed(format!("{error}. Give --data a folder that holds MNIST, or add --offline for the small bundled sample"))
    })
}
