//! The one road from a table of times and values to anomaly scores. The command and Python take it too.
//!
//! ```
//! use burn_plasticity::series::SeriesScorer;
//!
//! let mut values = Vec::from_iter((0..600).map(|row| f64::from(row % 20)));
//! values[500] = 90.0;
//! let found = SeriesScorer::default().score_values(None, &values, |_| std::ops::ControlFlow::Continue(()))?;
//! assert!(found.scores[500] >= 0.5 && found.incidents.len() == 1);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use crate::backend::place::any_host;
use crate::data::{SeriesLayout, SeriesReader, SeriesRow, Time, time_order};
use crate::htm::{
    Anomaly, AnomalyDetector, AnomalyDetectorConfig, AnomalyDetectorSet, Incident, SeenRows,
};
use crate::model::go_on;
use crate::{Error, ErrorKind, Notice, Result};

/// A table that must be sorted is held in memory.
const MAX_UNSORTED_ROWS: usize = 5_000_000;

/// The verdict on one value of a row.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verdict {
    /// The name of its series; empty if there is only one.
    pub series: String,
    /// The value.
    pub value: f64,
    /// What its detector made of it.
    pub anomaly: Anomaly,
    /// The values that its detector saw before it.
    pub row: u64,
}

/// What a [`SeriesScorer`] has found, or has to say.
#[derive(Debug)]
#[non_exhaustive]
pub enum SeriesEvent<'a> {
    /// A row was judged, in the order of time. It has a verdict for each value that is there and new.
    Judged(&'a SeriesRow, &'a [Option<Verdict>]),
    /// A row with its scores, in the table's own order. One that the detectors had seen does not come.
    Scored(SeriesRow, Vec<Option<f64>>),
    /// Something that a person should know.
    Notice(Notice),
}

/// The result for a whole table.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SeriesScores {
    /// The score of each value, row after row, and NaN for a missing one.
    pub scores: Vec<f64>,
    /// Each incident after the name of its series. The last of a series may still be going on.
    pub incidents: Vec<(String, Incident)>,
    /// What was skipped, assumed or found odd.
    pub notices: Vec<Notice>,
}

/// Scores tables of one series or of several. It puts their rows in the order of time, gives each series its
/// detector, and skips the rows that it has seen before.
#[derive(Debug, Clone)]
pub struct SeriesScorer {
    set: AnomalyDetectorSet,
    /// That of the table that it is scoring, or that it scored last.
    layout: SeriesLayout,
    is_several: bool,
    seen: BTreeMap<String, SeenRows>,
    unsorted: Vec<SeriesRow>,
}

impl Default for SeriesScorer {
    fn default() -> Self {
        Self::new(AnomalyDetectorConfig::new()).expect("the defaults are valid")
    }
}

impl From<AnomalyDetector> for SeriesScorer {
    fn from(detector: AnomalyDetector) -> Self {
        let mut scorer = Self::new(detector.config().clone()).expect("it made a detector");
        scorer.set.detectors.insert(String::new(), detector);
        scorer
    }
}

impl SeriesScorer {
    /// One that has seen nothing. Its first table says whether there are times.
    pub fn new(config: AnomalyDetectorConfig) -> Result<Self> {
        let (layout, seen, unsorted) = Default::default();
        Ok(Self {
            set: AnomalyDetectorSet::new(config, &any_host())?,
            layout,
            is_several: false,
            seen,
            unsorted,
        })
    }

    /// Reads the state of an [`AnomalyDetector`] or of an [`AnomalyDetectorSet`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        match AnomalyDetectorSet::load(&path, &any_host()) {
            Err(error) if error.kind() == ErrorKind::OtherModel => {
                AnomalyDetector::load(path, &any_host()).map(Self::from)
            }
            set => Ok(Self { set: set?, is_several: true, ..Self::default() }),
        }
    }

    /// Writes its state, atomically: as one detector, unless its tables hold several series.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        if self.is_several { self.set.save(path) } else { self.only_detector()?.save(path) }
    }

    /// The detector of each series.
    pub fn detectors(&self) -> &AnomalyDetectorSet {
        &self.set
    }

    /// A copy of the detector of a table with one series.
    pub fn only_detector(&self) -> Result<AnomalyDetector> {
        self.set.get("").cloned().map_or_else(|| self.set.config().try_init(&any_host()), Ok)
    }

    /// Scores all the `rows` of a table.
    pub fn score(&mut self, mut rows: SeriesReader) -> Result<SeriesScores> {
        self.begin(rows.layout())?;
        let mut found = self.collect(&mut rows, |_| ControlFlow::Continue(()))?;
        found.notices.splice(..0, rows.take_notices());
        Ok(found)
    }

    /// Scores the next `values` of one series, where NaN is a gap. `callback` gets the number that are done.
    pub fn score_values(
        &mut self,
        times: Option<&[Time]>,
        values: &[f64],
        callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<SeriesScores> {
        if let Some(times) = times.filter(|times| times.len() != values.len()) {
            return Err(error!(
                InvalidData,
                "there are {} values but {} times; give one time a value",
                values.len(),
                times.len()
            ));
        }
        self.begin(&SeriesLayout::of_values(times))?;
        self.seen.clear();
        let mut offset = None;
        let rows = values.iter().enumerate().map(|(line, &value)| {
            let (time, values) = (
                times.map(|times| times[line].following(offset)),
                vec![Some(value).filter(|value| !value.is_nan())],
            );
            offset = time.and_then(|time| time.offset);
            Ok(SeriesRow {
                line,
                cells: Vec::new(),
                time: time.map(|time| time.clock),
                offset,
                values,
            })
        });
        self.collect(rows, callback)
    }

    fn collect(
        &mut self,
        mut rows: impl Iterator<Item = Result<SeriesRow>>,
        mut callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<SeriesScores> {
        let (mut found, mut done) = (SeriesScores::default(), 0);
        let mut take = |event: SeriesEvent<'_>| {
            match event {
                SeriesEvent::Judged(_, verdicts) => {
                    let ended = verdicts.iter().flatten().filter_map(|verdict| {
                        Some((verdict.series.clone(), verdict.anomaly.ended?))
                    });
                    found.incidents.extend(ended);
                    done += 1;
                }
                SeriesEvent::Scored(_, scores) => {
                    found.scores.extend(scores.into_iter().map(|score| score.unwrap_or(f64::NAN)))
                }
                SeriesEvent::Notice(notice) => found.notices.push(notice),
            }
            go_on(callback(done))
        };
        rows.try_for_each(|row| self.push(row?, &mut take))?;
        self.finish(take)?;
        found.incidents.extend(
            self.set
                .iter()
                .filter_map(|(name, detector)| Some((name.into(), detector.incident()?))),
        );
        Ok(found)
    }

    /// Begins a table whose rows are then [pushed](Self::push) one by one, as those of a live stream must be.
    pub fn begin(&mut self, layout: &SeriesLayout) -> Result<()> {
        if self.set.detectors.is_empty() {
            let config = self.set.config().clone();
            let has_times = config.time_of_day && layout.time.is_some();
            (self.set, self.is_several) = (
                AnomalyDetectorSet::new(config.with_time_of_day(has_times), &any_host())?,
                layout.is_several(),
            );
        }
        if self.is_several != layout.is_several() {
            return Err(error!(
                OtherModel, "the detector holds the state of {}", if self.is_several { "several series" } else { "one series" };
                "use the {} and {} that it learned with", SeriesColumn, ValueColumns
            ));
        }
        if self.set.config().time_of_day && layout.time.is_none() {
            return Err(
                error!(InvalidData, "the detector has learned with times, and these rows have none"; "use {}", TimeColumn),
            );
        }
        let learned = self.set.iter().filter(|(_, detector)| detector.rows() > 0);
        self.seen = learned.map(|(name, detector)| (name.into(), detector.seen_rows())).collect();
        (self.layout, self.unsorted) = (layout.clone(), Vec::new());
        // Rows with no times can be told only by their place.
        let Some((config, file)) = layout
            .origin
            .as_ref()
            .filter(|_| !self.set.config().time_of_day && !self.seen.is_empty())
        else {
            return Ok(());
        };
        // Scoring reports a bad row.
        for row in config.open(file)?.map_while(Result::ok) {
            let mut is_open = layout.series.is_some();
            for (series, value) in named_values(layout, &row) {
                is_open |= value
                    .zip(self.seen.get_mut(&series))
                    .is_none_or(|(value, seen)| seen.look_ahead(value));
            }
            if !is_open {
                break;
            }
        }
        Ok(())
    }

    /// Scores the table's next row. Those of an unsorted table wait until [`finish`](Self::finish).
    pub fn push<E: From<Error>>(
        &mut self,
        row: SeriesRow,
        mut on_event: impl FnMut(SeriesEvent<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        if !self.layout.is_unsorted {
            let scores = self.judge(&row, &mut on_event)?;
            return scores.map_or(Ok(()), |scores| on_event(SeriesEvent::Scored(row, scores)));
        }
        self.unsorted.push(row);
        match self.unsorted.len() {
            1 => on_event(SeriesEvent::Notice(notice!(Note, "the rows are not in the order of time; they are scored in that order, and answered in their own"))),
            ..=MAX_UNSORTED_ROWS => Ok(()),
            _ => Err(error!(InvalidData, "the table has more than {MAX_UNSORTED_ROWS} rows out of order; sort it by time, the oldest first").into()),
        }
    }

    /// Ends the table.
    pub fn finish<E: From<Error>>(
        &mut self,
        mut on_event: impl FnMut(SeriesEvent<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let rows = std::mem::take(&mut self.unsorted);
        let mut scores = vec![None; rows.len()];
        for at in time_order(&Vec::from_iter(rows.iter().map(|row| time_of(row).instant()))) {
            scores[at] = self.judge(&rows[at], &mut on_event)?;
        }
        let scored = rows
            .into_iter()
            .zip(scores)
            .filter_map(|(row, scores)| Some(SeriesEvent::Scored(row, scores?)));
        let skipped: u64 = self.seen.values().map(SeenRows::skipped).sum();
        let skipped = (skipped > 0)
            .then(|| notice!(Note, "skipped {skipped} values that lie in the saved state's past"));
        scored
            .chain(skipped.into_iter().chain(self.warm_up_notice()).map(SeriesEvent::Notice))
            .try_for_each(on_event)
    }

    /// The scores of `row`, unless the detectors have seen all of it.
    fn judge<E: From<Error>>(
        &mut self,
        row: &SeriesRow,
        mut on_event: impl FnMut(SeriesEvent<'_>) -> Result<(), E>,
    ) -> Result<Option<Vec<Option<f64>>>, E> {
        let (time, mut verdicts) = (time_of(row), Vec::new());
        for (series, value) in named_values(&self.layout, row) {
            let new = value.filter(|&value| {
                self.seen.get_mut(&series).is_none_or(|seen| !seen.holds(time.clock, value))
            });
            let row = self.set.get(&series).map_or(0, AnomalyDetector::rows);
            let judged = new.map(|value| {
                self.set.learn(&series, time, value).map(|anomaly| Verdict {
                    series,
                    value,
                    anomaly,
                    row,
                })
            });
            verdicts.push(judged.transpose()?);
        }
        if verdicts.iter().all(Option::is_none) && row.values.iter().any(Option::is_some) {
            return Ok(None);
        }
        on_event(SeriesEvent::Judged(row, &verdicts))?;
        Ok(Some(verdicts.iter().map(|verdict| Some(verdict.as_ref()?.anomaly.score)).collect()))
    }

    /// Says so if a series is too short to have had an alarm.
    fn warm_up_notice(&self) -> Option<Notice> {
        let warm_up = self.set.config().warm_up;
        let short =
            Vec::from_iter(self.set.iter().filter(|(_, detector)| detector.rows() <= warm_up));
        let which = match short.first()? {
            (_, detector) if !self.is_several => {
                format!("the series has only {} values", detector.rows())
            }
            (name, _) => format!(
                "{} of {} series are too short, such as `{name}`",
                short.len(),
                self.set.iter().len()
            ),
        };
        Some(notice!(
            Warning,
            "{which}; the first {warm_up} values are the warm-up, which scores 0, so give it more of the past"
        ))
    }
}

fn time_of(row: &SeriesRow) -> Time {
    Time { clock: row.time.unwrap_or(0.0), offset: row.offset }
}

/// Each of a row's values, after the name of its series. That is empty if there is only one.
fn named_values(
    layout: &SeriesLayout,
    row: &SeriesRow,
) -> impl Iterator<Item = (String, Option<f64>)> {
    layout.values.iter().zip(&row.values).map(|(&column, &value)| {
        let name = layout.series.map(|series| row.cells[series].as_str());
        let column = (layout.values.len() > 1).then(|| layout.names[column].as_str());
        (Vec::from_iter(name.into_iter().chain(column)).join(": "), value)
    })
}
