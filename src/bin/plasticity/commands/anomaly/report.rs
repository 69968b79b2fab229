//! The output: the table with its scores, or only the incidents.

use std::io::{self, Write};

use burn_plasticity::data::{SeriesLayout, SeriesRow};
use burn_plasticity::htm::{AnomalyDetectorSet, Incident};
use burn_plasticity::series::Verdict;

use crate::output::{as_text, csv_cause};

pub const SCORE_COLUMN: &str = "anomaly_score";

/// The name of the scores of each column of values.
pub fn score_columns(columns: &SeriesLayout) -> Vec<String> {
    match &columns.values[..] {
        [_] => vec![SCORE_COLUMN.into()],
        several => {
            several.iter().map(|&at| format!("{SCORE_COLUMN}_{}", columns.names[at])).collect()
        }
    }
}

pub struct Report<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    columns: &'a SeriesLayout,
    /// If only incidents are written, the least score of those.
    least_event: Option<f64>,
}

impl<'a> Report<'a> {
    /// Writes the header.
    pub fn start(
        out: &'a mut dyn Write,
        columns: &'a SeriesLayout,
        least_event: Option<f64>,
    ) -> io::Result<Self> {
        let mut report = Self { writer: csv::Writer::from_writer(out), columns, least_event };
        let event = ["series", "start", "end", "value", "expected", "evidence", SCORE_COLUMN];
        match least_event {
            Some(_) => report.write_event_cells(event.map(String::from)),
            None => report.write(&[columns.names.clone(), score_columns(columns)].concat()),
        }?;
        Ok(report)
    }

    /// Takes each row in the order of time.
    pub fn events(&mut self, verdicts: &[Option<Verdict>]) -> io::Result<()> {
        for Verdict { series, anomaly, .. } in verdicts.iter().flatten() {
            anomaly.ended.iter().try_for_each(|incident| self.event(series, incident, true))?;
            // Whoever watches a stream cannot wait for the end.
            if let Some(incident) =
                anomaly.incident.filter(|_| self.columns.is_live && anomaly.is_alarm())
            {
                self.event(series, &incident, false)?;
            }
        }
        Ok(())
    }

    /// Takes each row in the table's own order.
    pub fn row(&mut self, row: SeriesRow, scores: &[Option<f64>]) -> io::Result<()> {
        if self.least_event.is_some() {
            return Ok(());
        }
        let SeriesRow { mut cells, values, .. } = row;
        // The output has decimal points, whatever the input had.
        for (&column, value) in self.columns.values.iter().zip(values) {
            if let Some(value) = value.filter(|&value| cells[column].parse() != Ok(value)) {
                cells[column] = value.to_string();
            }
        }
        cells.extend(scores.iter().map(|score| score.map_or(String::new(), score_text)));
        self.write(&cells)
    }

    /// Writes the incidents that are still going on, as far as they are known.
    pub fn finish(mut self, detectors: &AnomalyDetectorSet) -> io::Result<()> {
        for (series, detector) in detectors.iter() {
            detector
                .incident()
                .iter()
                .try_for_each(|incident| self.event(series, incident, true))?;
        }
        self.writer.flush()
    }

    fn event(&mut self, series: &str, incident: &Incident, with_end: bool) -> io::Result<()> {
        if self.least_event.is_none_or(|least| incident.score < least) {
            return Ok(());
        }
        let [start, end] = [0, 1].map(|at| match self.columns.time {
            Some(_) => time_text(incident.times[at]),
            None => (incident.rows[at] + 1).to_string(),
        });
        let (value, expected) =
            (incident.value.to_string(), (incident.expected as f32).to_string());
        let end = if with_end { end } else { String::new() };
        self.write_event_cells([
            series.into(),
            start,
            end,
            value,
            expected,
            incident.evidence.to_string(),
            score_text(incident.score),
        ])
    }

    fn write_event_cells(&mut self, cells: [String; 7]) -> io::Result<()> {
        self.write(&cells[usize::from(!self.columns.is_several())..])
    }

    fn write(&mut self, cells: &[String]) -> io::Result<()> {
        self.writer
            .write_record(cells.iter().map(|cell| as_text(cell).into_owned()))
            .map_err(csv_cause)?;
        if self.columns.is_live { self.writer.flush() } else { Ok(()) }
    }
}

fn score_text(score: f64) -> String {
    // Rounding must not make an alarm of a near miss.
    format!("{:.6}", if score < 0.5 { score.min(0.499_999) } else { score })
}

fn time_text(seconds: f64) -> String {
    let time = chrono::DateTime::from_timestamp_millis((seconds * 1e3).round() as i64);
    time.map_or(seconds.to_string(), |time| time.naive_utc().to_string())
}
