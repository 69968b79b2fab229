//! The picture of a scored series, in bounded memory.

use std::collections::VecDeque;

use burn_plasticity::htm::{Evidence, Incident};
use burn_plasticity::series::Verdict;
use burn_plasticity::view::{Chart, Picture};

use super::report::SCORE_COLUMN;
use crate::output::note;

/// More stretches than a picture has pixels across.
const MAX_STRETCHES: usize = 4096;
const MAX_SERIES: usize = 8;
const TICKS: usize = 5;

/// Neighbouring rows. Each point is a row's number and its value.
#[derive(Clone)]
struct Stretch {
    label: String,
    lowest: [f64; 2],
    highest: [f64; 2],
    /// The row with the highest score, and that score.
    worst: ([f64; 2], f64),
}

impl Stretch {
    fn absorb(&mut self, later: &Self) {
        self.lowest = if later.lowest[1] < self.lowest[1] { later.lowest } else { self.lowest };
        self.highest =
            if later.highest[1] > self.highest[1] { later.highest } else { self.highest };
        self.worst = if later.worst.1 > self.worst.1 { later.worst } else { self.worst };
    }
}

struct Timeline {
    name: String,
    /// The values that its detector had seen before.
    first_row: u64,
    /// The latest, each with the row of its alarm.
    incidents: VecDeque<(f64, Incident)>,
    stretches: Vec<Stretch>,
    rows: u64,
    rows_per_stretch: u64,
}

impl Timeline {
    fn new(name: &str, first_row: u64) -> Self {
        let (incidents, stretches) = Default::default();
        Self { name: name.into(), first_row, incidents, stretches, rows: 0, rows_per_stretch: 1 }
    }

    fn push(&mut self, Verdict { value, anomaly, .. }: &Verdict, label: impl FnOnce() -> String) {
        let (point, score) = ([self.rows as f64, *value], anomaly.score);
        match (anomaly.incident, self.incidents.back_mut()) {
            (Some(incident), _) if anomaly.is_alarm() => {
                self.incidents.push_back((point[0], incident))
            }
            (Some(incident), Some((_, latest))) => *latest = incident,
            _ => {}
        }
        if self.incidents.len() > MAX_STRETCHES {
            self.incidents.pop_front();
        }
        let row =
            Stretch { label: String::new(), lowest: point, highest: point, worst: (point, score) };
        match self.stretches.last_mut().filter(|_| !self.rows.is_multiple_of(self.rows_per_stretch))
        {
            Some(last) => last.absorb(&row),
            None => {
                self.stretches.push(Stretch { label: label().chars().take(25).collect(), ..row })
            }
        }
        self.rows += 1;
        if self.rows == self.rows_per_stretch * MAX_STRETCHES as u64 {
            let joined = self.stretches.chunks(2).map(|pair| {
                let mut first = pair[0].clone();
                first.absorb(&pair[1]);
                first
            });
            (self.stretches, self.rows_per_stretch) = (joined.collect(), 2 * self.rows_per_stretch);
        }
    }

    /// The chart of its values with the incidents, and that of its scores.
    fn charts(&self, threshold: f64) -> [Chart; 2] {
        let stretches = || self.stretches.iter();
        let ticks = stretches().enumerate().step_by(self.stretches.len().div_ceil(TICKS).max(1));
        let ticks = ticks.map(|(index, stretch)| {
            (index as f64 * self.rows_per_stretch as f64, stretch.label.clone())
        });
        let extremes = |&Stretch { lowest, highest, .. }: &Stretch| {
            if lowest[0] < highest[0] { [lowest, highest] } else { [highest, lowest] }
        };
        let incidents =
            || self.incidents.iter().filter(|(_, incident)| incident.score >= threshold);
        let span = |(_, incident): &(f64, Incident)| {
            let [first, last] = incident.rows.map(|row| row.saturating_sub(self.first_row));
            let expected = incident.expected;
            (first..=last)
                .step_by(self.rows_per_stretch as usize)
                .map(move |row| [row as f64, expected])
        };
        let mut values =
            Chart::new(&self.name, "", "").with_line("", stretches().flat_map(extremes));
        if incidents().next().is_some() {
            values = values.with_dots("expected, start to end", incidents().flat_map(span));
        }
        for kind in Evidence::all() {
            let of_kind = incidents().filter(|(_, incident)| incident.evidence == kind);
            let alarms = Vec::from_iter(of_kind.map(|(row, incident)| [*row, incident.value]));
            if !alarms.is_empty() {
                values = values.with_dots(kind.to_string(), alarms);
            }
        }
        // Below an alarm there are no incidents.
        if threshold < 0.5 {
            let near = stretches().filter(|stretch| (threshold..0.5).contains(&stretch.worst.1));
            values = values.with_dots(
                format!("score of {threshold} or more"),
                near.map(|stretch| stretch.worst.0),
            );
        }
        let scores = Chart::new(SCORE_COLUMN, "", "")
            .with_y_range([0.0, 1.0])
            .with_line("", stretches().map(|stretch| [stretch.worst.0[0], stretch.worst.1]));
        [values, scores]
            .map(|chart| chart.with_x_range([0.0, self.rows as f64]).with_x_ticks(ticks.clone()))
    }
}

/// The first few series of a table.
pub struct Timelines {
    /// The name of a table's only series.
    name: String,
    threshold: f64,
    shown: Vec<Timeline>,
    has_more: bool,
}

impl Timelines {
    pub fn new(name: &str, threshold: f64) -> Self {
        Self { name: name.into(), threshold, shown: Vec::new(), has_more: false }
    }

    pub fn push(&mut self, verdict: &Verdict, label: impl FnOnce() -> String) {
        let name = if verdict.series.is_empty() { &self.name } else { &verdict.series };
        let place = self
            .shown
            .iter()
            .position(|timeline| timeline.name == *name)
            .unwrap_or(self.shown.len());
        if place == self.shown.len() && place < MAX_SERIES {
            self.shown.push(Timeline::new(name, verdict.row));
        }
        match self.shown.get_mut(place) {
            Some(timeline) => timeline.push(verdict, label),
            None => self.has_more = true,
        }
    }

    pub fn draw(&self) -> Picture {
        if self.has_more {
            note(format_args!("The picture shows the first {MAX_SERIES} series."));
        }
        let charts = match &self.shown[..] {
            [] => Timeline::new(&self.name, 0).charts(self.threshold).into(),
            [only] => only.charts(self.threshold).into(),
            several => Vec::from_iter(
                several.iter().flat_map(|one| one.charts(self.threshold).into_iter().take(1)),
            ),
        };
        Chart::draw_grid(&charts, 1)
    }
}
