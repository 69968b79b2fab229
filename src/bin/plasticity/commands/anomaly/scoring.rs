//! The way of the rows, from the reader through the detectors to the output.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use burn_plasticity::data::{SeriesRow, time_order};

use super::detectors::Detectors;
use super::feed::{Columns, Event};
use super::overlap::Overlap;
use super::report::Report;
use super::timeline::Timelines;
use crate::failure::{Failure, Outcome};
use crate::output::note;
use crate::signals;

const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);
/// A file that must be sorted is held in memory.
const MAX_UNSORTED_ROWS: usize = 5_000_000;

pub struct Scoring<'a> {
    pub columns: &'a Columns,
    pub detectors: Detectors,
    pub overlap: Overlap,
    pub timelines: Option<Timelines>,
    /// Where a live stream's state goes, and how often.
    pub save: Option<(&'a Path, Duration)>,
    pub has_unsaved_rows: bool,
    pub shows_progress: bool,
    pub saved_at: Instant,
    pub told_at: Instant,
}

/// Why the rows stop short.
enum Stop {
    Rows(Failure),
    Output(io::Error),
}

impl Scoring<'_> {
    /// Returns how the rows ended, unless the output fails first.
    pub fn run(
        &mut self,
        events: impl Iterator<Item = Event>,
        mut report: Report<'_>,
    ) -> io::Result<Outcome> {
        let mut rows = events.map_while(|event| match event {
            Event::Row(row) => Some(Ok(Some(row))),
            Event::Tick => Some(Ok(None)),
            Event::End(ending) => ending.err().map(|failure| Err(Stop::Rows(failure))),
            Event::Opened(_) => unreachable!("the columns come first, and once"),
        });
        let ending = match self.columns.is_unsorted {
            true => self.in_time_order(rows.filter_map(Result::transpose), &mut report),
            false => rows.try_for_each(|row| {
                if let Some(row) = row?
                    && let Some(scores) = self.score(&row, &mut report)?
                {
                    report.row(row, &scores).map_err(Stop::Output)?;
                }
                self.save_if_due();
                Ok(())
            }),
        };
        let ending = match ending {
            Err(Stop::Output(error)) => return Err(error),
            Err(Stop::Rows(failure)) => Err(failure),
            Ok(()) => Ok(()),
        };
        report.finish(&self.detectors).map(|()| ending)
    }

    fn in_time_order(
        &mut self,
        rows: impl Iterator<Item = Result<SeriesRow, Stop>>,
        report: &mut Report<'_>,
    ) -> Result<(), Stop> {
        note(
            "The rows are not in the order of time. They are scored in that order, and printed in their own.",
        );
        let rows = rows.take(MAX_UNSORTED_ROWS + 1).collect::<Result<Vec<_>, _>>()?;
        if rows.len() > MAX_UNSORTED_ROWS {
            return Err(Stop::Rows(Failure::Failed(format!(
                "the table has more than {MAX_UNSORTED_ROWS} rows out of order; sort it by time, the oldest first"
            ))));
        }
        let times = Vec::from_iter(rows.iter().map(|row| row.time.unwrap_or(0.0)));
        let mut scores = vec![None; rows.len()];
        for at in time_order(&times) {
            if let Some(code) = signals::received() {
                return Err(Stop::Rows(Failure::Interrupted("Interrupted.".into(), code)));
            }
            scores[at] = self.score(&rows[at], report)?;
        }
        rows.into_iter()
            .zip(scores)
            .try_for_each(|(row, scores)| scores.map_or(Ok(()), |scores| report.row(row, &scores)))
            .map_err(Stop::Output)
    }

    fn save_if_due(&mut self) {
        let is_due =
            |&(_, interval): &_| self.has_unsaved_rows && self.saved_at.elapsed() >= interval;
        if let Some((path, _)) = self.save.filter(is_due) {
            let saved = self
                .detectors
                .save(path)
                .inspect_err(|error| note(format_args!("warning: {error}")));
            (self.has_unsaved_rows, self.saved_at) = (saved.is_err(), Instant::now());
        }
    }

    /// `None` for a row that the detectors had seen before.
    fn score(
        &mut self,
        row: &SeriesRow,
        report: &mut Report<'_>,
    ) -> Result<Option<Vec<Option<f64>>>, Stop> {
        let Some(values) = self.overlap.new_part(self.columns, row) else { return Ok(None) };
        let verdicts = self.detectors.judge(self.columns, row, values).map_err(Stop::Rows)?;
        self.has_unsaved_rows = true;
        report.events(&verdicts).map_err(Stop::Output)?;
        if let Some(timelines) = &mut self.timelines {
            let label =
                || self.columns.time.map_or(row.line.to_string(), |at| row.cells[at].clone());
            verdicts.iter().flatten().for_each(|verdict| timelines.push(verdict, label));
        }
        if self.shows_progress && self.told_at.elapsed() > PROGRESS_INTERVAL {
            note(format_args!("Scoring: row {}", row.line));
            self.told_at = Instant::now();
        }
        Ok(Some(verdicts.iter().map(|verdict| Some(verdict.as_ref()?.anomaly.score)).collect()))
    }
}
