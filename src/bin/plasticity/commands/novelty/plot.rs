//! The picture of the scores, in bounded memory.

use burn_plasticity::view::{Chart, Picture};

/// More stretches than a picture has pixels across.
const MOST_STRETCHES: usize = 4096;
const MOST_COLUMNS: usize = 4;
/// A large score must not hide whether the others pass 1.
const LOWEST_POWER: f64 = -1.5;
const TICKS: usize = 5;

/// Neighbouring rows, by the first one's name and the worst one's score and shares.
#[derive(Clone)]
struct Stretch {
    name: String,
    score: f32,
    shares: Vec<f32>,
    is_labelled: bool,
}

impl Stretch {
    fn absorb(&mut self, later: &Self) {
        self.is_labelled |= later.is_labelled;
        if later.score > self.score {
            (self.score, self.shares) = (later.score, later.shares.clone());
        }
    }
}

pub struct Plot {
    columns: Vec<String>,
    stretches: Vec<Stretch>,
    rows: usize,
    rows_per_stretch: usize,
}

impl Plot {
    pub fn new(columns: Vec<String>) -> Self {
        Self { columns, stretches: Vec::new(), rows: 0, rows_per_stretch: 1 }
    }

    pub fn push(&mut self, name: &str, score: f32, shares: &[f32], is_labelled: bool) {
        let row = Stretch {
            name: name.chars().take(25).collect(),
            score,
            shares: shares.into(),
            is_labelled,
        };
        match self.stretches.last_mut().filter(|_| !self.rows.is_multiple_of(self.rows_per_stretch))
        {
            Some(last) => last.absorb(&row),
            None => self.stretches.push(row),
        }
        self.rows += 1;
        if self.rows == self.rows_per_stretch * MOST_STRETCHES {
            self.stretches.chunks_mut(2).for_each(|pair| pair[0].absorb(&pair[1].clone()));
            self.stretches = self.stretches.iter().step_by(2).cloned().collect();
            self.rows_per_stretch *= 2;
        }
    }

    pub fn draw(&self) -> Picture {
        let all = || (0..).map(f64::from).zip(&self.stretches);
        let last = self.stretches.len().saturating_sub(1) as f64;
        let power = |stretch: &Stretch| f64::from(stretch.score).log10().max(LOWEST_POWER);
        let mut scores = Chart::new("Novelty", "", "score, as a power of 10")
            .with_line("", all().map(|(at, stretch)| [at, power(stretch)]))
            .with_line("an alarm above this", [[0.0, 0.0], [last, 0.0]]);
        if self.stretches.iter().any(|stretch| stretch.is_labelled) {
            scores = scores.with_dots(
                "labelled as a fault",
                all().filter(|(_, stretch)| stretch.is_labelled).map(|(at, _)| [at, LOWEST_POWER]),
            );
        }
        let part =
            |stretch: &Stretch, column: usize| f64::from(stretch.score * stretch.shares[column]);
        let blame = |&column: &usize| {
            self.stretches.iter().map(|stretch| part(stretch, column).powi(2)).sum::<f64>()
        };
        let mut columns = Vec::from_iter(0..self.columns.len());
        columns.sort_by(|a, b| blame(b).total_cmp(&blame(a)));
        let parts = columns.into_iter().take(MOST_COLUMNS).fold(
            Chart::new("The largest parts of it", "", "score"),
            |chart, column| {
                chart.with_line(
                    &self.columns[column],
                    all().map(|(at, stretch)| [at, part(stretch, column)]),
                )
            },
        );
        let ticks = all()
            .step_by(self.stretches.len().div_ceil(TICKS).max(1))
            .map(|(at, stretch)| (at, stretch.name.clone()));
        let charts =
            [scores, parts].map(|chart| chart.with_y_range([0.0, 1.0]).with_x_ticks(ticks.clone()));
        Chart::draw_grid(&charts[..1 + usize::from(!self.columns.is_empty())], 1)
    }
}
