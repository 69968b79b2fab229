//! Each row's score as CSV, and the totals.

use std::io::Write;

use burn_plasticity::data::Rows;
use burn_plasticity::novelty::{FaultTally, Novelty};

use super::plot::Plot;
use crate::output::{Stop, note, write_csv};

/// With more columns, only the one with the largest share is written.
const MOST_LISTED: usize = 64;

pub struct Report {
    columns: Vec<String>,
    time_column: Option<String>,
    /// The rows so far, and those with an alarm.
    counts: [u64; 2],
    tally: FaultTally,
    pub plot: Plot,
}

impl Report {
    pub fn new(columns: Vec<String>, time_column: Option<String>) -> Self {
        Self {
            plot: Plot::new(listed(&columns).to_vec()),
            columns,
            time_column,
            counts: [0; 2],
            tally: FaultTally::default(),
        }
    }

    /// Takes what was `found` in `rows`, the first of which has the number `first`.
    pub fn add(
        &mut self,
        out: &mut dyn Write,
        rows: &Rows<'_>,
        first: usize,
        found: &Novelty,
    ) -> Result<(), Stop> {
        let (names, labels) = (rows.names(self.time_column.as_deref()), rows.labels()?);
        let (listed, mut lines) = (listed(&self.columns), Vec::new());
        if self.counts[0] == 0 {
            let name = names.as_ref().map(|_| self.time_column.clone().unwrap_or("file".into()));
            let own = ["novelty_score", "fault", "column"].map(String::from);
            lines.push(
                ["row".into()]
                    .into_iter()
                    .chain(name)
                    .chain(own)
                    .chain(listed.iter().map(|name| format!("share_{name}")))
                    .collect(),
            );
        }
        for (at, ((score, has_alarm), shares)) in
            found.scores().zip(found.faults()).zip(found.shares.rows()).enumerate()
        {
            let is_fault =
                labels.as_ref().and_then(|labels| labels[at].as_deref()).map(FaultTally::is_fault);
            is_fault.into_iter().for_each(|is_fault| self.tally.add(is_fault, has_alarm));
            self.counts = [self.counts[0] + 1, self.counts[1] + u64::from(has_alarm)];
            let (row, name) =
                ((first + at).to_string(), names.as_ref().map(|names| names[at].clone()));
            let time = name.as_ref().filter(|_| self.time_column.is_some());
            self.plot.push(
                time.unwrap_or(&row),
                score,
                &shares[..listed.len()],
                is_fault == Some(true),
            );
            let largest = (0..shares.len())
                .max_by(|&a, &b| shares[a].total_cmp(&shares[b]))
                .filter(|_| has_alarm);
            let own = [
                format!("{score:.4}"),
                u8::from(has_alarm).to_string(),
                largest.map_or(String::new(), |at| self.columns[at].clone()),
            ];
            lines.push(
                [row]
                    .into_iter()
                    .chain(name)
                    .chain(own)
                    .chain(shares[..listed.len()].iter().map(|share| format!("{share:.3}")))
                    .collect(),
            );
        }
        write_csv(out, lines.into_iter())?;
        Ok(out.flush()?)
    }

    pub fn summarize(&self) {
        let percent = |share: Option<f64>| {
            share.map_or("none".into(), |share| format!("{:.1}%", 100.0 * share))
        };
        let [rows, alarms] = self.counts;
        note(format_args!(
            "Alarms: {alarms} of {rows} rows ({})",
            percent(Some(alarms as f64 / rows.max(1) as f64))
        ));
        if let Some((f1, all)) = self.tally.f1().zip(self.tally.f1_of_flagging_all()) {
            let (wrong, missed) =
                (percent(self.tally.false_alarms()), percent(self.tally.missed()));
            note(format_args!(
                "Beside the labels: F1 {f1:.3}, false alarms {wrong}, missed {missed}. Flagging every row has an F1 of {all:.3}"
            ));
        }
    }
}

fn listed(columns: &[String]) -> &[String] {
    if columns.len() <= MOST_LISTED { columns } else { &[] }
}
