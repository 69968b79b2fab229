//! `plasticity anomaly`.

mod reader;
mod report;
mod timeline;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use burn_plasticity::data::{DateOrder, SeriesConfig, SeriesLayout};
use burn_plasticity::htm::{AnomalyDetectorConfig, Evidence};
use burn_plasticity::series::{SeriesEvent, SeriesScorer};

use self::reader::Piece;
use self::report::{Report, score_columns};
use self::timeline::Timelines;
use crate::failure::{Failure, Outcome};
use crate::feed::Event;
use crate::flags::input::TableFlags;
use crate::flags::values::seconds;
use crate::output::{PastClosing, Stop, check_destination, emit, lock, note, same_place};
use crate::signals;
use crate::wording::show_notice;

const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Anomaly {
    /// A table of times and values, in any format [default: stdin, as a live stream]
    file: Option<PathBuf>,
    /// The column of times: its name, or its number from 1 [default: recognized]
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// The column of values; repeat it to score several [default: `value`, or the only other column of numbers]
    #[arg(long, value_name = "NAME")]
    value_column: Vec<String>,
    /// In a long table, the column that names each row's series. Each is scored apart
    #[arg(long, value_name = "NAME")]
    series_column: Option<String>,
    /// day-first or month-first, for dates such as 03/04/2024 [default: recognized]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Give a row with no value an empty score, and go on
    #[arg(long)]
    allow_missing: bool,
    #[command(flatten)]
    table: TableFlags,
    /// Print only the alarms, each with its start, its end, the expected value and the kind of evidence
    #[arg(long)]
    events: bool,
    /// Write the table here [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the series and its anomalies as a PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The least score of an event that is printed or drawn
    #[arg(long, default_value_t = 0.5, value_parser = share)]
    threshold: f64,
    /// Save what was learned: at the end, and for a live stream as it goes and on Ctrl-C, SIGTERM or SIGHUP
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Seconds between two saves of a live stream's state
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    save_every: Duration,
    /// Go on from a saved state. Rows that it has seen are skipped
    #[arg(long, value_name = "FILE", conflicts_with = "ignore")]
    resume: Option<PathBuf>,
    /// Evidence that does not count: range, jump, level, pattern, novelty,  flat, pulse or gap
    #[arg(long, value_name = "KINDS", value_delimiter = ',')]
    ignore: Vec<Evidence>,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give a number from 0 to 1")
}

impl Anomaly {
    pub fn run(self) -> Outcome {
        let file = self.file.as_deref().filter(|&file| file != Path::new("-"));
        self.check_destinations(file)?;
        let _lock = self.save.as_deref().map(lock).transpose()?;
        let config = AnomalyDetectorConfig::new()
            .with_ignored((!self.ignore.is_empty()).then(|| self.ignore.clone()));
        let mut scorer =
            self.resume.as_ref().map_or_else(|| SeriesScorer::new(config), SeriesScorer::load)?;
        if file.is_none() && io::stdin().is_terminal() {
            note("Reading rows of `timestamp,value` from the keyboard; Ctrl-D ends them.");
        }
        let mut events = reader::start(self.series_config(), file.map(PathBuf::from));
        let columns = &match events.find(|event| !matches!(event, Event::Tick)) {
            Some(Event::Read(Piece::Opened(columns))) => columns,
            Some(Event::End(ending)) => return ending,
            _ => unreachable!("the columns or the end come first"),
        };
        scorer.begin(columns)?;
        if let Some(name) =
            score_columns(columns).iter().find(|name| columns.names.contains(name) && !self.events)
        {
            return Err(Failure::Failed(format!(
                "the table already has a column `{name}`; rename or remove it"
            )));
        }
        let mut timelines = self
            .plot
            .as_ref()
            .map(|_| Timelines::new(&columns.names[columns.values[0]], self.threshold));
        // A stored file can be read again. The rows of a stream cannot, so their results are kept.
        let mut ending = Ok(());
        let goes_on = !columns.is_live && (self.save.is_some() || self.plot.is_some());
        let written = emit(self.out.as_deref(), |out| {
            let out: &mut dyn Write = if goes_on { &mut PastClosing(Some(out)) } else { out };
            let mut report = Report::start(out, columns, self.events.then_some(self.threshold))?;
            ending = match self.score(&mut scorer, (columns, events), &mut report, &mut timelines) {
                Err(Stop::Output(error)) => return Err(error),
                Err(Stop::Rows(failure)) => Err(failure),
                Ok(()) => Ok(()),
            };
            report.finish(scorer.detectors())?;
            if ending.is_ok() || columns.is_live {
                Ok(())
            } else {
                Err(io::ErrorKind::Other.into())
            }
        });
        let outcome = ending.and(written.or_else(|failure| match failure {
            Failure::ClosedPipe if goes_on => Ok(()),
            other => Err(other),
        }));
        if outcome.is_ok() || columns.is_live {
            self.save.iter().try_for_each(|path| scorer.save(path))?;
            self.plot
                .iter()
                .zip(timelines)
                .try_for_each(|(path, timelines)| timelines.draw().write_png(path))?;
        }
        outcome
    }

    fn score(
        &self,
        scorer: &mut SeriesScorer,
        (columns, events): (&SeriesLayout, impl Iterator<Item = Event<Piece>>),
        report: &mut Report<'_>,
        timelines: &mut Option<Timelines>,
    ) -> Result<(), Stop> {
        let shows_progress =
            !columns.is_live && (self.out.is_some() || self.events || !io::stdout().is_terminal());
        let (mut told_at, mut saved_at, mut is_saved) = (Instant::now(), Instant::now(), true);
        let mut show = |event: SeriesEvent<'_>| {
            match event {
                SeriesEvent::Judged(row, verdicts) => {
                    if let Some(code) = signals::received().filter(|_| columns.is_unsorted) {
                        return Err(Stop::Rows(Failure::Interrupted("Interrupted.".into(), code)));
                    }
                    report.events(verdicts).map_err(Stop::Output)?;
                    if let Some(timelines) = timelines {
                        let label = || {
                            columns.time.map_or(row.line.to_string(), |at| row.cells[at].clone())
                        };
                        verdicts
                            .iter()
                            .flatten()
                            .for_each(|verdict| timelines.push(verdict, label));
                    }
                    if shows_progress && told_at.elapsed() > PROGRESS_INTERVAL {
                        note(format_args!("Scoring: row {}", row.line));
                        told_at = Instant::now();
                    }
                }
                SeriesEvent::Scored(row, scores) => {
                    report.row(row, &scores).map_err(Stop::Output)?
                }
                SeriesEvent::Notice(notice) => show_notice(&notice),
                _ => {}
            }
            Ok(())
        };
        for event in events {
            match event {
                Event::Read(Piece::Row(row)) => {
                    is_saved = scorer.push(row, &mut show).map(|()| false)?
                }
                Event::End(ending) => {
                    return ending.map_err(Stop::Rows).and_then(|()| scorer.finish(show));
                }
                _ => {}
            }
            let is_due = columns.is_live && !is_saved && saved_at.elapsed() >= self.save_every;
            if let Some(path) = self.save.as_ref().filter(|_| is_due) {
                let saved =
                    scorer.save(path).inspect_err(|error| note(format_args!("warning: {error}")));
                (is_saved, saved_at) = (saved.is_ok(), Instant::now());
            }
        }
        Ok(())
    }

    fn check_destinations(&self, file: Option<&Path>) -> Outcome {
        let outputs = [&self.out, &self.plot, &self.save].map(Option::as_deref);
        for (index, output) in
            outputs.iter().enumerate().filter_map(|(index, output)| Some((index, (*output)?)))
        {
            // Only a new state may replace the old.
            check_destination(
                output,
                ["csv", "png", "safetensors"][index],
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
            .with_value_columns(self.value_column.clone())
            .with_series_column(self.series_column.clone())
            .with_date_order(self.date_order)
            .with_allow_missing(self.allow_missing)
            .with_delimiter(self.table.delimiter)
            .with_decimal(self.table.decimal)
            .with_header(self.table.header())
            .with_skip_rows(self.table.skip_rows)
            .with_encoding(self.table.encoding.clone())
            .with_sheet(self.table.sheet.clone())
    }
}
