//! How unusual an anomaly score is for its own stream.

use std::collections::VecDeque;
use std::f64::consts::SQRT_2;

use burn::config::Config;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{or_panic, require, require_positive};

const MAX_WINDOW: usize = 1_000_000;

/// Configuration of an [`AnomalyLikelihood`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct AnomalyLikelihoodConfig {
    /// The latest scores whose mean is judged. Default: 12
    #[config(default = 12)]
    pub recent: usize,
    /// The earlier such means that it is judged against. Default: 1000
    #[config(default = 1000)]
    pub window: usize,
    /// Added to their standard deviation, so that a calm stream does not make every ripple rare. Default: 0.02
    #[config(default = 0.02)]
    pub tolerance: f64,
}

impl AnomalyLikelihoodConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        for (name, len) in [("recent", self.recent), ("window", self.window)] {
            require(
                (1..=MAX_WINDOW).contains(&len),
                name,
                len,
                format_args!("from 1 to {MAX_WINDOW}"),
            )?;
        }
        require_positive("tolerance", self.tolerance)
    }

    /// Makes one with no history.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self) -> AnomalyLikelihood {
        or_panic(self.try_init())
    }

    /// [`init`](Self::init), with an error in place of a panic.
    pub fn try_init(&self) -> Result<AnomalyLikelihood, Error> {
        self.validate()?;
        Ok(AnomalyLikelihood {
            config: self.clone(),
            scores: VecDeque::new(),
            means: VecDeque::new(),
        })
    }
}

/// Where the recent scores stand among the earlier ones, if those are taken as normally distributed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// Standard deviations above their mean.
    pub deviations: f64,
    /// The probability of a lower score: 0.5 for a usual one, and near 1 for an anomaly.
    pub probability: f64,
}

/// Judges each anomaly score against the earlier ones, so that a noisy stream raises no more alarms
/// than a calm one. Make one with [`AnomalyLikelihoodConfig`]; serde stores it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AnomalyLikelihood {
    config: AnomalyLikelihoodConfig,
    scores: VecDeque<f64>,
    means: VecDeque<f64>,
}

impl AnomalyLikelihood {
    /// Takes the next score. The first is usual by definition.
    ///
    /// # Panics
    /// If the score is not finite.
    pub fn learn(&mut self, score: f64) -> Likelihood {
        assert!(score.is_finite(), "an anomaly score must be finite, not {score}");
        remember(&mut self.scores, score, self.config.recent);
        let recent = self.scores.iter().sum::<f64>() / self.scores.len() as f64;
        let (count, (sum, squares)) = (
            self.means.len() as f64,
            self.means
                .iter()
                .fold((0.0, 0.0), |(sum, squares), mean| (sum + mean, squares + mean * mean)),
        );
        let spread =
            (squares / count - (sum / count).powi(2)).max(0.0).sqrt() + self.config.tolerance;
        let deviations = if self.means.is_empty() { 0.0 } else { (recent - sum / count) / spread };
        remember(&mut self.means, recent, self.config.window);
        Likelihood { deviations, probability: 0.5 * libm::erfc(-deviations / SQRT_2) }
    }
}

/// Appends `item`, and keeps the latest `most`.
fn remember<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    queue.push_back(item);
    queue.drain(..queue.len().saturating_sub(most));
}
