//! The way of the rows, from the reader through the detectors to the output.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use burn_plasticity::data::SeriesRow;

use super::detectors::Detectors;
use super::feed::{Columns, Event};
use super::report::Report;
use super::timeline::Timelines;
use crate::failure::{Failure, Outcome};
use crate::output::note;
use crate::signals;

/// How often a live stream's state is saved.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);
/// A file that must be sorted is held in memory.
const MAX_UNSORTED_ROWS: usize = 5_000_000;

pub struct Scoring<'a> {
    pub columns: &'a Columns,
    pub detectors: Detectors,
    pub timelines: Option<Timelines>,
    /// Where a live stream's state goes.
    pub save: Option<&'a Path>,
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
            Event::Row(row) => Some(Ok(row)),
            Event::End(ending) => ending.err().map(|failure| Err(Stop::Rows(failure))),
            Event::Opened(_) => unreachable!("the columns come first, and once"),
        });
        let ending = match self.columns.is_unsorted {
            true => self.in_time_order(rows, &mut report),
            false => rows.try_for_each(|row| {
                let row = row?;
                let scores = self.score(&row, &mut report)?;
                report.row(row, &scores).map_err(Stop::Output)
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
        let (time, mut order) =
            (|at: usize| rows[at].time.unwrap_or(0.0), Vec::from_iter(0..rows.len()));
        // Rows of one time are then newest first too.
        if order.last().is_some_and(|&last| time(last) < time(0)) {
            order.reverse();
        }
        order.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let mut scores = vec![Vec::new(); rows.len()];
        for at in order {
            if let Some(code) = signals::received() {
                return Err(Stop::Rows(Failure::Interrupted("Interrupted.".into(), code)));
            }
            scores[at] = self.score(&rows[at], report)?;
        }
        rows.into_iter()
            .zip(scores)
            .try_for_each(|(row, scores)| report.row(row, &scores))
            .map_err(Stop::Output)
    }

    fn score(
        &mut self,
        row: &SeriesRow,
        report: &mut Report<'_>,
    ) -> Result<Vec<Option<f64>>, Stop> {
        let verdicts = self.detectors.judge(self.columns, row).map_err(Stop::Rows)?;
        report.events(&verdicts).map_err(Stop::Output)?;
        if let Some(timelines) = &mut self.timelines {
            let label =
                || self.columns.time.map_or(row.line.to_string(), |at| row.cells[at].clone());
            verdicts.iter().flatten().for_each(|verdict| timelines.push(verdict, label));
        }
        if let Some(path) = self.save.filter(|_| self.saved_at.elapsed() > SAVE_INTERVAL) {
            self.detectors
                .save(path)
                .unwrap_or_else(|error| note(format_args!("warning: {error}")));
            self.saved_at = Instant::now();
        }
        if self.shows_progress && self.told_at.elapsed() > PROGRESS_INTERVAL {
            note(format_args!("Scoring: row {}", row.line));
            self.told_at = Instant::now();
        }
        Ok(verdicts.iter().map(|verdict| Some(verdict.as_ref()?.anomaly.score)).collect())
    }
}
