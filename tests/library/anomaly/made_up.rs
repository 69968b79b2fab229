//! Made-up series, with incidents whose places are known.

use std::f64::consts::TAU;
use std::ops::Range;

use burn_plasticity::htm::{Anomaly, AnomalyDetector, AnomalyDetectorConfig};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, LogNormal, Poisson, StandardNormal};

use crate::common::cpu;

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 60.0 * MINUTE;
pub const DAY: f64 = 24.0 * HOUR;
/// 1 January 2024.
const A_MONDAY: f64 = 1_704_067_200.0;
/// A factor and an offset for each seed.
pub const SCALES: [[f64; 2]; 4] = [[1.0, 0.0], [1e-6, 0.0], [1e9, -3e10], [-37.0, 1e4]];

#[derive(Debug, Clone, Copy)]
pub enum Noise {
    Normal,
    Uniform,
    Poisson(f64),
    LogNormal,
    /// Zeros, with a count of about 3 in this share of the rows.
    Rare(f64),
}

impl Noise {
    fn draw(self, random: &mut ChaCha8Rng) -> f64 {
        match self {
            Self::Normal => random.sample(StandardNormal),
            Self::Uniform => random.random(),
            Self::Poisson(mean) => Poisson::new(mean).unwrap().sample(random),
            Self::LogNormal => LogNormal::new(0.0, 0.75).unwrap().sample(random),
            Self::Rare(share) if random.random_bool(share) => {
                (2.0 * random.sample::<f64, _>(Exp1)).ceil()
            }
            Self::Rare(_) => 0.0,
        }
    }
}

/// Times and values, from midnight on a Monday.
#[derive(Debug, Clone)]
pub struct Series(pub Vec<[f64; 2]>);

impl Series {
    pub fn noise(noise: Noise, rows: usize, step: f64, seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        Self((0..rows).map(|row| [A_MONDAY + row as f64 * step, noise.draw(random)]).collect())
    }

    /// Adds what `shape` makes of the seconds since the start.
    pub fn plus(mut self, shape: impl Fn(f64) -> f64) -> Self {
        self.0.iter_mut().for_each(|[time, value]| *value += shape(*time - A_MONDAY));
        self
    }

    pub fn changed(mut self, rows: Range<usize>, change: impl Fn(f64) -> f64) -> Self {
        self.0[rows].iter_mut().for_each(|[_, value]| *value = change(*value));
        self
    }

    pub fn stuck(self, rows: Range<usize>) -> Self {
        let value = self.0[rows.start][1];
        self.changed(rows, |_| value)
    }

    pub fn without(mut self, rows: Range<usize>) -> Self {
        self.0.drain(rows);
        self
    }

    /// Each value becomes the sum of those so far.
    pub fn counted(mut self) -> Self {
        (1..self.0.len()).for_each(|row| self.0[row][1] += self.0[row - 1][1]);
        self
    }

    pub fn scaled(self, [factor, offset]: [f64; 2]) -> Self {
        let all = 0..self.0.len();
        self.changed(all, |value| value * factor + offset)
    }

    pub fn shown_to(&self, detector: &mut AnomalyDetector) -> Vec<Anomaly> {
        self.0.iter().map(|&[time, value]| detector.learn(time, value).unwrap()).collect()
    }

    /// Each alarm of a new detector, with its row.
    pub fn alarms_with(&self, config: &AnomalyDetectorConfig) -> Vec<(usize, Anomaly)> {
        let verdicts = self.shown_to(&mut config.init(&cpu()));
        assert!(verdicts.iter().all(|verdict| (0.0..=1.0).contains(&verdict.score)));
        verdicts.into_iter().enumerate().filter(|(_, verdict)| verdict.is_alarm()).collect()
    }

    pub fn alarms(&self) -> Vec<usize> {
        self.alarms_with(&AnomalyDetectorConfig::new()).into_iter().map(|(row, _)| row).collect()
    }
}

/// From 0 at midnight to 40 at noon.
pub fn daily(seconds: f64) -> f64 {
    20.0 - 20.0 * (TAU * seconds / DAY).cos()
}

/// The same from Monday to Friday, and 0 at weekends.
pub fn weekly(seconds: f64) -> f64 {
    if seconds / DAY % 7.0 < 5.0 { daily(seconds) } else { 0.0 }
}
