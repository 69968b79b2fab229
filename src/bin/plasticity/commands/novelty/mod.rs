//! `plasticity novelty`.

mod plot;
mod report;

use std::io::Write;
use std::path::PathBuf;

use burn_plasticity::continual::Scaling;
use burn_plasticity::data::{Rows, Split};
use burn_plasticity::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::flags::input::Data;
use crate::flags::values::set;
use crate::output::{PastClosing, Stop, check_destinations, emit, note};
use crate::reading::{Notices, each_rows};
use report::Report;

#[derive(clap::Args)]
pub struct Novelty {
    /// Healthy data to learn from, with the columns of --data [default: the first rows of --data]
    #[arg(long, value_name = "PATH")]
    healthy: Option<PathBuf>,
    /// The first rows of --data that are healthy, and are learned and not scored [default: 400, or 0 with --healthy or --resume]
    #[arg(long, value_name = "N")]
    healthy_rows: Option<usize>,
    /// The share of healthy rows that raise no alarm [default: 0.99]
    #[arg(long, value_name = "SHARE")]
    keep: Option<f64>,
    /// Judge each row with those before it [default: if the table has times, and otherwise only numbers]
    #[arg(long, overrides_with = "no_series", conflicts_with = "resume")]
    series: bool,
    /// Judge each row alone
    #[arg(long, conflicts_with_all = ["resume", "window"])]
    no_series: bool,
    /// The rows that a series is judged by [default: 10]
    #[arg(long, value_name = "N", conflicts_with = "resume")]
    window: Option<usize>,
    /// The most units [default: 2000]
    #[arg(long, value_name = "N", conflicts_with = "resume")]
    units: Option<usize>,
    /// columns, length or roots [default: the first row decides]
    #[arg(long, conflicts_with = "resume")]
    scaling: Option<Scaling>,
    /// A CSV file with each row's score [default: CSV on stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the scores, and the columns that raised them, as a PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save the detector, as soon as it has learned
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Start from a saved detector
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

impl Novelty {
    pub fn run(self) -> Outcome {
        let inputs = Vec::from_iter(self.data.paths().chain(self.healthy.as_deref()));
        check_destinations(
            &[(&self.out, "csv"), (&self.plot, "png"), (&self.save, "safetensors")],
            &inputs,
        )?;
        let (is_live, config) =
            (self.data.is_live()?, self.data.config(Split::Test).with_needs_classes(Some(false)));
        let mut detector = self.resume.as_ref().map(NoveltyDetector::load).transpose()?;
        detector
            .iter_mut()
            .zip(self.keep)
            .try_for_each(|(detector, keep)| detector.set_keep(keep))?;
        self.config(NoveltyConfig::new()).validate()?;
        if let Some(path) = &self.healthy {
            let (own, mut notices) =
                (config.clone().with_split(Split::Train).with_labels(None), Notices::default());
            let events = self.data.rows_of(
                path,
                &own.clone().with_label_column(None),
                schema_of(&detector),
            )?;
            each_rows(events, "Learning", |rows| {
                // Healthy data need not have the column of labels.
                let labelled = rows.clone().with_config(own.clone());
                Ok(self.learn(
                    &mut detector,
                    if labelled.labels().is_ok() { labelled } else { rows },
                    &mut notices,
                )?)
            })?;
        }

        let healthy = self.healthy_rows.unwrap_or(if detector.is_some() {
            0
        } else {
            NoveltyConfig::HEALTHY_ROWS
        });
        let (events, mut report, mut ending) =
            (self.data.rows(&config, schema_of(&detector))?, None, Ok(()));
        let (mut done, mut notices) = (0, Notices::default());
        let written = emit(self.out.as_deref(), |out| {
            let out: &mut dyn Write =
                if self.plot.is_some() && !is_live { &mut PastClosing(Some(out)) } else { out };
            let scored = each_rows(events, "Scoring", |rows| {
                let (first, learned) = (done.max(healthy), healthy.saturating_sub(done));
                done += rows.len();
                rows.part(..learned)
                    .into_iter()
                    .try_for_each(|rows| self.learn(&mut detector, rows, &mut notices))?;
                let Some(rows) = rows.part(learned..) else { return Ok(()) };
                let detector = detector.as_mut().ok_or_else(|| {
                    Failure::Usage(
                        "there are no healthy rows; give --healthy, --healthy-rows or --resume"
                            .into(),
                    )
                })?;
                let report = match &mut report {
                    Some(report) => report,
                    none => none.insert(self.start(detector, &rows, healthy)?),
                };
                let found = detector.watch(rows.clone())?;
                notices.show(&found.notices);
                report.add(out, &rows, first, &found)
            });
            // A stored file can be read again. The rows of a stream cannot, so their results are kept.
            match scored {
                Err(Stop::Output(error)) => return Err(error),
                Err(Stop::Rows(failure)) => ending = Err(failure),
                Ok(()) if report.is_none() => ending = self.only_learned(detector.as_ref(), done),
                Ok(()) => {}
            }
            if ending.is_ok() || is_live && report.is_some() {
                Ok(())
            } else {
                Err(std::io::ErrorKind::Other.into())
            }
        });
        let outcome = ending.and(written);
        if let Some(report) = report.filter(|_| outcome.is_ok() || is_live) {
            report.summarize();
            self.plot.iter().try_for_each(|file| report.plot.draw().write_png(file))?;
        }
        outcome
    }

    fn config(&self, mut config: NoveltyConfig) -> NoveltyConfig {
        config.series = !self.no_series && (config.series || self.series || self.window.is_some());
        set(&mut config.keep, self.keep);
        set(&mut config.window, self.window);
        set(&mut config.units, self.units);
        config.with_scaling(self.scaling)
    }

    fn learn(
        &self,
        detector: &mut Option<NoveltyDetector>,
        rows: Rows<'_>,
        notices: &mut Notices,
    ) -> Outcome {
        let detector = match detector {
            Some(detector) => detector,
            none => none.insert(self.config(NoveltyConfig::suited_to(&rows)?).try_init()?),
        };
        notices.show(&detector.learn(rows)?);
        Ok(())
    }

    /// Once all is learned, and the first `rows` to score have come.
    fn start(
        &self,
        detector: &mut NoveltyDetector,
        rows: &Rows<'_>,
        healthy: usize,
    ) -> Outcome<Report> {
        detector.threshold()?;
        self.save.iter().try_for_each(|path| detector.save(path))?;
        let (columns, config) = (detector.columns()?, detector.config());
        if healthy > 0 {
            note(format_args!(
                "The first {healthy} rows are learned as healthy; --healthy-rows or --healthy names others"
            ));
        }
        match config.series {
            true => note(format_args!(
                "Watching {} in windows of {} rows; --no-series judges each row alone",
                columns.join(", "),
                config.window
            )),
            false => note(format_args!(
                "Judging each row alone, by {} values; --series judges windows of them",
                columns.len()
            )),
        }
        Ok(Report::new(columns, rows.time_column()?))
    }

    /// With nothing to score, a run is of use only if it saves.
    fn only_learned(&self, detector: Option<&NoveltyDetector>, rows: usize) -> Outcome {
        match detector.zip(self.save.as_ref()) {
            Some((detector, path)) => Ok(detector.save(path).inspect(|()| {
                note(format_args!(
                    "All {rows} rows are learned as healthy, and saved in {}",
                    path.display()
                ))
            })?),
            None => Err(Failure::Failed(format!(
                "all {rows} rows were learned as healthy, so none is left to score; lower --healthy-rows, or give --healthy"
            ))),
        }
    }
}

fn schema_of(detector: &Option<NoveltyDetector>) -> Option<burn_plasticity::model::Schema> {
    detector.as_ref()?.schema().ok().cloned()
}
