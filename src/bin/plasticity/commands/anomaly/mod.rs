//! `plasticity anomaly`.

mod feed;
mod timeline;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use burn_plasticity::data::{DateOrder, SeriesConfig, SeriesRow};
use burn_plasticity::htm::{AnomalyDetector, AnomalyDetectorConfig};
use burn_plasticity::prelude::*;

use self::feed::{Columns, Event};
use self::timeline::Timeline;
use crate::failure::{Failure, Outcome};
use crate::flags::input::TableFlags;
use crate::output::{as_text, check_destination, csv_cause, emit, note, same_place};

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
    /// Save what was learned: at the end, and for a live stream every minute and on Ctrl-C, SIGTERM or SIGHUP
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

impl Anomaly {
    pub fn run(self) -> Outcome {
        let file = self.file.as_deref().filter(|&file| file != Path::new("-"));
        self.check_destinations(file)?;
        let device = Backend::cpu()?.device;
        let resumed =
            self.resume.as_ref().map(|path| AnomalyDetector::load(path, &device)).transpose()?;
        if file.is_none() && io::stdin().is_terminal() {
            note("Reading rows of `timestamp,value` from the keyboard; Ctrl-D ends them.");
        }
        let mut events = feed::start(self.series_config(), file.map(PathBuf::from));
        let columns = match events.next() {
            Some(Event::Opened(columns)) => columns,
            Some(Event::End(ending)) => return ending,
            _ => unreachable!("the columns or the end come first"),
        };
        let config = AnomalyDetectorConfig::new()
            .with_time_of_day(columns.time.is_some())
            .with_range_rule(!self.no_range_rule);
        let mut detector = resumed.unwrap_or_else(|| config.with_seed(self.seed).init(&device));
        if detector.config().time_of_day && columns.time.is_none() {
            return Err(Failure::Failed(
                "the saved state learned with times, and this table has none; pass --time-column"
                    .into(),
            ));
        }
        if columns.names.iter().any(|name| name == SCORE_COLUMN) {
            return Err(Failure::Failed(format!(
                "the table already has a column `{SCORE_COLUMN}`; rename or remove it"
            )));
        }

        // A stored file can be read again. The rows of a stream cannot, so their results are kept.
        let (mut timeline, mut ending) =
            (Timeline::new(&columns.names[columns.value], self.threshold), Ok(()));
        let written = emit(self.out.as_deref(), |out| {
            ending = self.score(&mut events, &columns, &mut detector, &mut timeline, out)?;
            if ending.is_ok() || columns.live { Ok(()) } else { Err(io::ErrorKind::Other.into()) }
        });
        let outcome = ending.and(written);
        if outcome.is_ok() || columns.live {
            self.save.iter().try_for_each(|path| detector.save(path))?;
            self.plot.iter().try_for_each(|path| timeline.draw().write_png(path))?;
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

    fn series_config(&self) -> SeriesConfig {
        SeriesConfig::new()
            .with_time_column(self.time_column.clone())
            .with_value_column(self.value_column.clone())
            .with_date_order(self.date_order)
            .with_allow_missing(self.allow_missing)
            .with_delimiter(self.table.delimiter)
            .with_decimal(self.table.decimal)
            .with_header(self.table.header())
            .with_skip_rows(self.table.skip_rows)
    }

    /// Returns how the rows ended, unless `out` fails first.
    fn score(
        &self,
        events: &mut impl Iterator<Item = Event>,
        columns: &Columns,
        detector: &mut AnomalyDetector,
        timeline: &mut Timeline,
        out: &mut dyn Write,
    ) -> io::Result<Outcome> {
        let mut writer = csv::Writer::from_writer(out);
        let mut write = |cells: Vec<String>, score: String| {
            writer
                .write_record(cells.iter().map(|cell| as_text(cell).into_owned()).chain([score]))
                .map_err(csv_cause)?;
            if columns.live { writer.flush() } else { Ok(()) }
        };
        write(columns.names.clone(), SCORE_COLUMN.into())?;
        let (mut saved_at, mut told_at) = (Instant::now(), Instant::now());
        let shows_progress = !columns.live && (self.out.is_some() || !io::stdout().is_terminal());
        let ending = loop {
            let SeriesRow { line, mut cells, time, value, .. } = match events.next() {
                Some(Event::Row(row)) => row,
                Some(Event::End(ending)) => break ending,
                _ => unreachable!("rows follow the columns, up to the end"),
            };
            let mut score = String::new();
            if let Some(value) = value {
                let anomaly = match detector.learn(time.unwrap_or(0.0), value) {
                    Ok(anomaly) => anomaly,
                    Err(error) => break Err(error.into()),
                };
                timeline.push(value, anomaly.score, || {
                    columns.time.map_or(line.to_string(), |column| cells[column].clone())
                });
                score = format!("{:.6}", anomaly.score);
                // The output has decimal points, whatever the input had.
                if cells[columns.value].parse() != Ok(value) {
                    cells[columns.value] = value.to_string();
                }
            }
            write(cells, score)?;
            if let Some(path) =
                self.save.as_ref().filter(|_| columns.live && saved_at.elapsed() > SAVE_INTERVAL)
            {
                detector.save(path).unwrap_or_else(|error| note(format_args!("warning: {error}")));
                saved_at = Instant::now();
            }
            if shows_progress && told_at.elapsed() > PROGRESS_INTERVAL {
                note(format_args!("Scoring: row {line}"));
                told_at = Instant::now();
            }
        };
        writer.flush().map(|()| ending)
    }
}
