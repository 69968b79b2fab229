//! `plasticity anomaly`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use burn_plasticity::data::{DateOrder, SeriesConfig, SeriesReader, SeriesRow};
use burn_plasticity::htm::{AnomalyDetector, AnomalyDetectorConfig};
use burn_plasticity::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::input::TableFlags;
use crate::output::{as_text, check_destination, emit, note, same_place};
use crate::timeline::Timeline;

const SCORE_COLUMN: &str = "anomaly_score";
/// How often a live stream's state is saved.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Anomaly {
    /// A table of times and values [default: stdin, as a live stream]
    file: Option<PathBuf>,
    /// The column of times: its name, or its number from 1 [default: recognized]
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// The column of values [default: `value`, or the only other column of numbers]
    #[arg(long, value_name = "NAME")]
    value_column: Option<String>,
    /// day-first or month-first, for dates such as 03/04/2024 [default: recognized]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Give a row with no value an empty score, and go on
    #[arg(long)]
    allow_missing: bool,
    #[command(flatten)]
    table: TableFlags,
    /// Write the table here [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the series and its anomalies as a PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The score from which the picture marks a row
    #[arg(long, default_value_t = 0.5, value_parser = share)]
    threshold: f64,
    /// Save what was learned: at the end, on Ctrl-C, and every minute of a live stream
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Go on from a saved state, with the rows that follow it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["no_range_rule", "seed"])]
    resume: Option<PathBuf>,
    /// Do not count it against a value that it lies outside the range seen so far
    #[arg(long)]
    no_range_rule: bool,
    /// The seed of the detector's random connections
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give a number from 0 to 1")
}

/// What Ctrl-C must be able to write out, while the main thread waits for a row.
struct Work {
    detector: AnomalyDetector,
    timeline: Option<(PathBuf, Timeline)>,
    save: Option<PathBuf>,
}

impl Work {
    fn write(&self) -> Outcome {
        self.save.iter().try_for_each(|path| self.detector.save(path))?;
        Ok(self.timeline.iter().try_for_each(|(path, timeline)| timeline.draw().save_png(path))?)
    }
}

fn lock(work: &Mutex<Work>) -> MutexGuard<'_, Work> {
    work.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Anomaly {
    pub fn run(self) -> Outcome {
        let file = self.file.as_deref().filter(|&file| file != Path::new("-"));
        self.check_destinations(file)?;
        let device = Backend::cpu()?.device;
        let resumed =
            self.resume.as_ref().map(|path| AnomalyDetector::load(path, &device)).transpose()?;
        let mut rows = self.open(file)?;
        let timed = rows.time_column().is_some();
        let config = AnomalyDetectorConfig::new()
            .with_time_of_day(timed)
            .with_range_rule(!self.no_range_rule);
        let detector = resumed.unwrap_or_else(|| config.with_seed(self.seed).init(&device));
        if detector.config().time_of_day && !timed {
            return Err(Failure::Failed(
                "the saved state learned with times, and this table has none; pass --time-column"
                    .into(),
            ));
        }
        let timeline = self.plot.clone().map(|path| {
            (path, Timeline::new(&rows.columns()[rows.value_column()], self.threshold))
        });
        let work = Arc::new(Mutex::new(Work { detector, timeline, save: self.save.clone() }));

        // A stored file can be read again; the rows of a stream cannot, so what they taught is kept.
        if rows.is_live() {
            let shared = work.clone();
            let handled = ctrlc::set_handler(move || {
                let work = lock(&shared);
                work.write().err().map(Failure::report);
                std::process::exit(130)
            });
            if let (Err(error), true) = (handled, self.save.is_some()) {
                note(format_args!("warning: Ctrl-C will not save the state: {error}"));
            }
        }
        let mut failure = None;
        let written = emit(self.out.as_deref(), |out| match self.score(&mut rows, &work, out) {
            Ok(written) => written,
            Err(problem) => Err(io::Error::other(failure.insert(problem).to_string())),
        });
        let outcome = failure.map_or(written, |problem| Err(problem.into()));
        if outcome.is_ok() || rows.is_live() {
            lock(&work).write()?;
        }
        outcome
    }

    fn check_destinations(&self, file: Option<&Path>) -> Outcome {
        let outputs = [&self.out, &self.plot, &self.save].map(Option::as_deref);
        for (index, output) in
            outputs.iter().enumerate().filter_map(|(index, output)| Some((index, (*output)?)))
        {
            // Only a new state may replace the old.
            check_destination(
                output,
                file.into_iter().chain(self.resume.as_deref().filter(|_| index < 2)),
            )?;
            if outputs[..index].iter().flatten().any(|other| same_place(other, output)) {
                return Err(Failure::Usage(
                    "--out, --plot and --save must name different files".into(),
                ));
            }
        }
        Ok(())
    }

    fn open(&self, file: Option<&Path>) -> Outcome<SeriesReader> {
        let config = SeriesConfig::new()
            .with_time_column(self.time_column.clone())
            .with_value_column(self.value_column.clone())
            .with_date_order(self.date_order)
            .with_allow_missing(self.allow_missing)
            .with_delimiter(self.table.delimiter)
            .with_decimal(self.table.decimal)
            .with_header(self.table.header())
            .with_skip_rows(self.table.skip_rows);
        if file.is_none() && io::stdin().is_terminal() {
            note("Reading rows of `timestamp,value` from the keyboard; Ctrl-D ends them.");
        }
        let rows = file
            .map_or_else(|| config.open_stream("stdin", io::stdin()), |file| config.open(file))?;
        if rows.columns().iter().any(|name| name == SCORE_COLUMN) {
            return Err(Failure::Failed(format!(
                "the table already has a column `{SCORE_COLUMN}`; rename or remove it"
            )));
        }
        Ok(rows)
    }

    /// Fails outwardly if the table is bad, and inwardly if `out` is.
    fn score(
        &self,
        rows: &mut SeriesReader,
        work: &Mutex<Work>,
        out: &mut dyn Write,
    ) -> burn_plasticity::Result<io::Result<()>> {
        let (mut writer, mut cells) = (csv::Writer::from_writer(out), rows.columns().to_vec());
        let (mut saved_at, mut told_at, live) = (Instant::now(), Instant::now(), rows.is_live());
        let shows_progress = !live && (self.out.is_some() || !io::stdout().is_terminal());
        cells.push(SCORE_COLUMN.into());
        loop {
            let written = writer
                .write_record(cells.iter().map(|cell| as_text(cell).into_owned()))
                .map_err(csv_cause);
            if let Err(cause) = written.and_then(|()| if live { writer.flush() } else { Ok(()) }) {
                return Ok(Err(cause));
            }
            let row = rows.next();
            rows.take_notes().iter().for_each(|remark| note(format_args!("warning: {remark}")));
            let Some(SeriesRow { line, cells: read, time, value, .. }) = row.transpose()? else {
                return Ok(writer.flush());
            };
            cells = read;

            let Work { detector, timeline, save } = &mut *lock(work);
            let score = value
                .map(|value| detector.learn(time.unwrap_or(0.0), value))
                .transpose()?
                .map(|anomaly| anomaly.score);
            if let (Some((_, timeline)), Some(value), Some(score)) = (timeline, value, score) {
                timeline.push(value, score, || {
                    rows.time_column().map_or(line.to_string(), |column| cells[column].clone())
                });
            }
            // The output has decimal points, whatever the input had.
            let cell = &mut cells[rows.value_column()];
            if let Some(value) = value.filter(|&value| cell.parse() != Ok(value)) {
                *cell = value.to_string();
            }
            cells.push(score.map_or(String::new(), |score| format!("{score:.6}")));
            if let Some(path) = save.as_ref().filter(|_| live && saved_at.elapsed() > SAVE_INTERVAL)
            {
                detector.save(path)?;
                saved_at = Instant::now();
            }
            if shows_progress && told_at.elapsed() > PROGRESS_INTERVAL {
                note(format_args!("Scoring: row {line}"));
                told_at = Instant::now();
            }
        }
    }
}

fn csv_cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}
