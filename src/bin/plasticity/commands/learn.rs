//! `plasticity learn`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use burn_plasticity::continual::{LearnReport, Scaling};
use burn_plasticity::data::Split;

use burn_plasticity::prelude::*;

use crate::classifier::load_continual;
use crate::failure::{Failure, Outcome};
use crate::feed::Event;
use crate::flags::input::Data;
use crate::flags::values::{seconds, set};
use crate::output::{check_destination, emit, lock, note};
use crate::reading::{Notices, describe_columns};
use crate::summary::describe_classes;

const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Learn {
    /// The model file. It is made if there is none, and otherwise goes on learning
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// The most units of a class, in a new model [default: 600]
    #[arg(long, value_name = "N")]
    units: Option<usize>,
    /// For a stream that drifts, in a new model: the rows after which a row counts half [default: nothing fades]
    #[arg(long, value_name = "ROWS")]
    half_life: Option<f64>,
    /// columns, length or roots, in a new model [default: the first row decides]
    #[arg(long)]
    scaling: Option<Scaling>,
    /// Do not predict each row before it is learned, which is most of the work
    #[arg(long)]
    no_test: bool,
    /// Seconds between two saves while a pipe is read
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    save_every: Duration,
    /// Print one JSON object, with `accuracy` from 0 to 1
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: Data,
}

/// The rows of this run.
#[derive(Clone, Copy, Default)]
struct Count {
    rows: usize,
    skipped: usize,
    tested: usize,
    correct: usize,
}

impl Count {
    fn add(&mut self, report: &LearnReport) {
        (self.rows, self.skipped) = (self.rows + report.rows, self.skipped + report.skipped);
        self.tested += report.correct.len();
        self.correct += report.correct.iter().filter(|&&is_correct| is_correct).count();
    }

    fn accuracy_since(self, earlier: Self) -> Option<f64> {
        (self.tested > earlier.tested).then(|| {
            (self.correct - earlier.correct) as f64 / (self.tested - earlier.tested) as f64
        })
    }
}

impl Learn {
    pub fn run(self) -> Outcome {
        let is_live = self.data.is_live()?;
        check_destination(&self.model, "safetensors", self.data.paths())?;
        let _lock = lock(&self.model)?;
        let (mut model, start, mut count) = (self.open()?, Instant::now(), Count::default());

        let ending = self.learn(&mut model, is_live, &mut count);
        // A stored file can be read again. The rows of a pipe cannot, so they are kept.
        if count.rows > 0 && (ending.is_ok() || is_live) {
            model.save(&self.model)?;
        }
        match (&ending, count.rows) {
            (Ok(()), 0) => {
                return Err(Failure::Failed(format!(
                    "none of the {} rows has a label; check --label-column",
                    count.skipped
                )));
            }
            (Ok(()), _) | (_, 0) => {}
            (_, rows) if is_live => note(format_args!(
                "The first {rows} labelled rows are learned, and saved in {}",
                self.model.display()
            )),
            _ => note(format_args!("Nothing is saved, so {} is as it was", self.model.display())),
        }
        ending?;
        let (accuracy, seconds) =
            (count.accuracy_since(Count::default()), start.elapsed().as_secs_f64());
        emit(None, |out| {
            if self.json {
                let result = serde_json::json!({
                    "model": self.model.to_string_lossy(), "rows": count.rows, "unlabelled": count.skipped, "accuracy": accuracy,
                    "classes": model.summary(), "seconds": seconds,
                });
                return writeln!(out, "{result}");
            }
            let skipped = (count.skipped > 0)
                .then(|| format!("; {} with no label are skipped", count.skipped));
            writeln!(
                out,
                "Learned {} rows in {seconds:.1} s{}",
                count.rows,
                skipped.unwrap_or_default()
            )?;
            if let Some(accuracy) = accuracy {
                writeln!(
                    out,
                    "Accuracy on each row before it was learned: {:.2}% ({} of {})",
                    100.0 * accuracy,
                    count.correct,
                    count.tested
                )?;
            }
            writeln!(out, "Model: {}, with {}", self.model.display(), describe_classes(&model))
        })
    }

    fn open(&self) -> Outcome<ContinualClassifier> {
        let old = self.model.exists().then(|| load_continual(&self.model)).transpose()?;
        let before = old.as_ref().map_or_else(ContinualConfig::new, |old| {
            old.config().clone().with_scaling(old.scaling())
        });
        let mut config = before.clone();
        set(&mut config.units, self.units);
        (config.half_life, config.scaling) =
            (self.half_life.or(config.half_life), self.scaling.or(config.scaling));
        match old {
            Some(_) if config != before => Err(Failure::Usage(format!(
                "{} keeps the settings that it was made with; leave out --units, --half-life and --scaling, or name a new model",
                self.model.display()
            ))),
            Some(old) => Ok(old),
            None => Ok(config.try_init()?),
        }
    }

    fn learn(&self, model: &mut ContinualClassifier, is_live: bool, count: &mut Count) -> Outcome {
        let (events, is_new) = (
            self.data.rows(&self.data.config(Split::Train), model.schema().ok().cloned())?,
            model.classes().is_empty(),
        );
        let (mut told, mut saved, mut notices) =
            ((Instant::now(), *count), (Instant::now(), 0), Notices::default());
        for event in events {
            match event {
                Event::Read(rows) => {
                    let report =
                        if self.no_test { model.learn(rows) } else { model.test_and_learn(rows) }?;
                    notices.show(&report.notices);
                    count.add(&report);
                }
                Event::End(ending) => {
                    model
                        .schema()
                        .into_iter()
                        .filter(|_| is_new && ending.is_ok())
                        .for_each(describe_columns);
                    return ending;
                }
                Event::Tick => {}
            }
            if told.0.elapsed() >= PROGRESS_INTERVAL && count.rows > told.1.rows {
                let lately = count.accuracy_since(told.1).map(|share| {
                    format!(
                        ", {:.2}% right in the last {}",
                        100.0 * share,
                        count.rows - told.1.rows
                    )
                });
                note(format_args!("Learning: row {}{}", count.rows, lately.unwrap_or_default()));
                told = (Instant::now(), *count);
            }
            if is_live && count.rows > saved.1 && saved.0.elapsed() >= self.save_every {
                let result = model
                    .save(&self.model)
                    .inspect_err(|error| note(format_args!("warning: {error}")));
                saved = (Instant::now(), if result.is_ok() { count.rows } else { saved.1 });
            }
        }
        Ok(())
    }
}
