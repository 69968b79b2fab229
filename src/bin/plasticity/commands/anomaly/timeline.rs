//! The picture of a scored series, in bounded memory.

use burn_plasticity::view::{Chart, Picture};

/// More stretches than a picture has pixels across.
const MAX_STRETCHES: usize = 4096;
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

pub struct Timeline {
    name: String,
    threshold: f64,
    stretches: Vec<Stretch>,
    rows: u64,
    rows_per_stretch: u64,
}

impl Timeline {
    pub fn new(name: &str, threshold: f64) -> Self {
        Self { name: name.into(), threshold, stretches: Vec::new(), rows: 0, rows_per_stretch: 1 }
    }

    pub fn push(&mut self, value: f64, score: f64, label: impl FnOnce() -> String) {
        let point = [self.rows as f64, value];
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

    pub fn draw(&self) -> Picture {
        let stretches = || self.stretches.iter();
        let ticks = stretches().enumerate().step_by(self.stretches.len().div_ceil(TICKS).max(1));
        let ticks = ticks.map(|(index, stretch)| {
            (index as f64 * self.rows_per_stretch as f64, stretch.label.clone())
        });
        let extremes = |&Stretch { lowest, highest, .. }: &Stretch| {
            if lowest[0] < highest[0] { [lowest, highest] } else { [highest, lowest] }
        };
        let alarms = stretches()
            .filter(|stretch| stretch.worst.1 >= self.threshold)
            .map(|stretch| stretch.worst.0);
        let charts = [
            Chart::new(&self.name, "", "")
                .with_line("", stretches().flat_map(extremes))
                .with_dots(format!("score of {} or more", self.threshold), alarms),
            Chart::new("anomaly_score", "", "")
                .with_y_range([0.0, 1.0])
                .with_line("", stretches().map(|stretch| [stretch.worst.0[0], stretch.worst.1])),
        ];
        Chart::draw_grid(
            &charts.map(|chart| {
                chart.with_x_range([0.0, self.rows as f64]).with_x_ticks(ticks.clone())
            }),
            1,
        )
    }
}
