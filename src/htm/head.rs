//! The supervised head: a softmax on the active cells, learned online.

use std::collections::VecDeque;

use burn::config::Config;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{require, require_layer_size, require_positive};

const MAX_STEPS_AHEAD: usize = 1000;
/// The weight of a new value in its bucket's mean.
const MEAN_RATE: f64 = 0.3;

/// What a head predicts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Target {
    /// A class, counted from 0.
    Class {
        /// Their number.
        classes: usize,
    },
    /// A value: the recent mean of the likeliest of equal buckets. The outer ones take any beyond them.
    Value {
        /// The start of the first bucket.
        min: f64,
        /// The end of the last.
        max: f64,
        /// Their number.
        buckets: usize,
    },
}

/// Configuration of the head of an [`HtmNetwork`](super::HtmNetwork).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct HtmHeadConfig {
    /// A class or a value.
    pub target: Target,
    /// How many inputs later the predicted target comes; 0 is the input's own. Default: 1
    #[config(default = 1)]
    pub steps_ahead: usize,
    /// How far a step moves a score at most, shared among the active cells. Default: 4
    #[config(default = 4.0)]
    pub learning_rate: f64,
}

impl HtmHeadConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require(
            self.outputs() >= 2,
            "the number of classes or buckets",
            self.outputs(),
            "at least 2",
        )?;
        let ahead = self.steps_ahead;
        require(
            ahead <= MAX_STEPS_AHEAD,
            "steps_ahead",
            ahead,
            format_args!("at most {MAX_STEPS_AHEAD}"),
        )?;
        require(
            self.learning_rate > 0.0 && self.learning_rate <= 1e3,
            "learning_rate",
            self.learning_rate,
            "above 0, and at most 1000",
        )?;
        match self.target {
            Target::Class { .. } => Ok(()),
            Target::Value { min, max, .. } => require_positive("max - min", max - min),
        }
    }

    pub(super) fn validate_for(&self, cells: usize) -> Result<(), Error> {
        self.validate().and(require_layer_size(cells, self.outputs()))
    }

    pub(crate) fn outputs(&self) -> usize {
        let (Target::Class { classes: outputs } | Target::Value { buckets: outputs, .. }) =
            self.target;
        outputs
    }
}

/// What the head expects.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The likeliest class or bucket.
    pub class: usize,
    /// That class as a number, or that bucket's value.
    pub value: f64,
    /// The probability of each.
    pub probabilities: Vec<f32>,
}

#[derive(Debug, Clone)]
pub(crate) struct Head {
    pub(crate) config: HtmHeadConfig,
    /// `[cells, outputs]`.
    pub(crate) weights: Vec<f32>,
    /// The value of each output.
    pub(crate) values: Vec<f64>,
    /// The active cells of the latest steps, oldest first.
    pub(crate) history: VecDeque<Vec<u32>>,
}

impl Head {
    pub(super) fn new(config: &HtmHeadConfig, cells: usize) -> Self {
        let value = |output: usize| match config.target {
            Target::Class { .. } => output as f64,
            Target::Value { min, max, buckets } => {
                min + (output as f64 + 0.5) / buckets as f64 * (max - min)
            }
        };
        let (weights, values) =
            (vec![0.0; cells * config.outputs()], (0..config.outputs()).map(value).collect());
        Self { config: config.clone(), weights, values, history: VecDeque::new() }
    }

    /// The output that `target` belongs to.
    pub(super) fn output_of(&self, target: f64) -> Result<usize, Error> {
        let last = self.values.len() - 1;
        match self.config.target {
            Target::Class { .. } => {
                let known = target.fract() == 0.0 && (0.0..=last as f64).contains(&target);
                require(known, "a target", target, format_args!("a whole number from 0 to {last}"))
                    .map(|()| target as usize)
            }
            Target::Value { min, max, buckets } => {
                require(target.is_finite(), "a target", target, "a finite number")?;
                Ok((((target - min) / (max - min) * buckets as f64) as usize).min(last))
            }
        }
    }

    /// Takes the cells of a step, and learns that `target`, with its output, came in that step.
    pub(super) fn step(&mut self, cells: &[u32], target: Option<(f64, usize)>) -> Forecast {
        self.history.push_back(cells.into());
        let due = self.history.len() > self.config.steps_ahead;
        if let (Some(earlier), Some((target, output))) =
            (due.then(|| self.history.pop_front()).flatten(), target)
        {
            let (mut errors, rate) = (
                self.probabilities(&earlier),
                self.config.learning_rate as f32 / earlier.len() as f32,
            );
            errors[output] -= 1.0;
            for cell in earlier {
                let row = &mut self.weights[cell as usize * errors.len()..];
                row.iter_mut().zip(&errors).for_each(|(weight, error)| *weight -= rate * error);
            }
            if matches!(self.config.target, Target::Value { .. }) {
                self.values[output] = (1.0 - MEAN_RATE) * self.values[output] + MEAN_RATE * target;
            }
        }
        let probabilities = self.probabilities(cells);
        let likelier = |best: usize, output: usize| {
            if probabilities[output] > probabilities[best] { output } else { best }
        };
        let class = (0..probabilities.len()).fold(0, likelier);
        Forecast { class, value: self.values[class], probabilities }
    }

    fn probabilities(&self, cells: &[u32]) -> Vec<f32> {
        let mut scores = vec![0.0; self.values.len()];
        for &cell in cells {
            let row = &self.weights[cell as usize * scores.len()..];
            scores.iter_mut().zip(row).for_each(|(score, weight)| *score += weight);
        }
        let highest = scores.iter().copied().fold(f32::MIN, f32::max);
        scores.iter_mut().for_each(|score| *score = (*score - highest).exp());
        let total: f32 = scores.iter().sum();
        scores.into_iter().map(|score| score / total).collect()
    }
}
