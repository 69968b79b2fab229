//! Changes to the inputs that are measured on training data and then repeated on any data.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Samples;
use crate::backend::host::check_finite_values;
use crate::error::require_positive;
use crate::names::{Names, named};
use crate::{Error, Result};

/// One step of a [`Preprocessing`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Preprocess {
    /// Divides everything by the largest magnitude in the training data.
    Scale,
    /// Divides everything by this.
    DivideBy(f32),
    /// Turns every value that is not 0 into 1.
    Binarize,
    /// Subtracts each column's mean.
    Centre,
    /// Gives each column mean 0 and variance 1. A constant column becomes 0.
    Standardize,
    /// Scales each sample to length 1. Put it before `Centre` to keep sparse data fast.
    UnitLength,
}

impl Preprocess {
    const NAMES: Names<Self> = &[
        (Self::Scale, &["scale"]),
        (Self::DivideBy(255.0), &["bytes"]),
        (Self::Binarize, &["binarize"]),
        (Self::Centre, &["centre", "center"]),
        (Self::Standardize, &["standardize", "standardise"]),
        (Self::UnitLength, &["unit_length"]),
    ];
}

named!(Preprocess, "preprocessing step");

/// A step with what was measured for it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
enum Fitted {
    Divide { divisor: f32 },
    Binarize,
    Centre { means: Vec<f32> },
    Standardize { means: Vec<f32>, spreads: Vec<f32> },
    UnitLength,
}

/// Steps that were fitted on training data. The default has none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Preprocessing {
    steps: Vec<Fitted>,
}

impl Preprocessing {
    /// Fits `steps` on `training`, each after the one before, and returns the changed samples too.
    pub fn fit(steps: &[Preprocess], mut training: Samples) -> Result<(Self, Samples)> {
        let mut fitted = Vec::new();
        for step in steps {
            let step = match *step {
                Preprocess::Scale => {
                    let largest =
                        training.values().iter().fold(0.0_f32, |largest, x| largest.max(x.abs()));
                    Fitted::Divide { divisor: if largest > 0.0 { largest } else { 1.0 } }
                }
                Preprocess::Centre => Fitted::Centre { means: column_means(&training) },
                Preprocess::Standardize => {
                    let means = column_means(&training);
                    Fitted::Standardize { spreads: column_spreads(&training, &means), means }
                }
                fixed => Fitted::without_data(fixed)?,
            };
            step.apply(&mut training)?;
            fitted.push(step);
        }
        check_finite_values(training.values(), training.width())?;
        Ok((Self { steps: fitted }, training))
    }

    /// Steps that measure nothing, and so need no training data.
    pub(crate) fn without_data(steps: &[Preprocess]) -> Result<Self> {
        Ok(Self {
            steps: steps.iter().map(|&step| Fitted::without_data(step)).collect::<Result<_>>()?,
        })
    }

    /// Repeats the steps on other samples, with what was measured on the training data.
    pub fn transform(&self, mut samples: Samples) -> Result<Samples> {
        self.steps.iter().try_for_each(|step| step.apply(&mut samples))?;
        check_finite_values(samples.values(), samples.width())?;
        Ok(samples)
    }

    /// The steps, in order. `Scale` appears as the division that it came to.
    pub fn steps(&self) -> Vec<Preprocess> {
        let step = |fitted: &Fitted| match *fitted {
            Fitted::Divide { divisor } => Preprocess::DivideBy(divisor),
            Fitted::Binarize => Preprocess::Binarize,
            Fitted::Centre { .. } => Preprocess::Centre,
            Fitted::Standardize { .. } => Preprocess::Standardize,
            Fitted::UnitLength => Preprocess::UnitLength,
        };
        self.steps.iter().map(step).collect()
    }
}

impl Fitted {
    fn without_data(step: Preprocess) -> Result<Self> {
        match step {
            Preprocess::DivideBy(divisor) => {
                require_positive("divisor", divisor.into()).map(|()| Self::Divide { divisor })
            }
            Preprocess::Binarize => Ok(Self::Binarize),
            Preprocess::UnitLength => Ok(Self::UnitLength),
            _ => Err(Error::InvalidData(format!(
                "`{step}` is measured on data, and there is none; use bytes, binarize or unit_length"
            ))),
        }
    }

    fn apply(&self, samples: &mut Samples) -> Result<()> {
        let width = samples.width();
        if let Self::Centre { means } | Self::Standardize { means, .. } = self
            && means.len() != width
        {
            return Err(Error::WrongWidth { expected: means.len(), found: width });
        }
        samples.values_mut().par_chunks_mut(width).with_min_len(256).for_each(|row| match self {
            Self::Divide { divisor } => row.iter_mut().for_each(|x| *x /= divisor),
            Self::Binarize => row.iter_mut().for_each(|x| *x = f32::from(*x != 0.0)),
            Self::Centre { means } => row.iter_mut().zip(means).for_each(|(x, mean)| *x -= mean),
            Self::Standardize { means, spreads } => {
                row.iter_mut()
                    .zip(means)
                    .zip(spreads)
                    .for_each(|((x, mean), spread)| *x = (*x - mean) / spread);
            }
            Self::UnitLength => {
                let length = row.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().sqrt();
                let factor = if length > 0.0 { length.recip() } else { 0.0 };
                row.iter_mut().for_each(|x| *x = (f64::from(*x) * factor) as f32);
            }
        });
        Ok(())
    }
}

/// The mean of `term(column, value)` in each column.
fn column_average(
    samples: &Samples,
    term: impl Fn(usize, f64) -> f64,
) -> impl Iterator<Item = f64> {
    let mut sums = vec![0.0; samples.width()];
    for row in samples.rows() {
        for (column, (sum, &x)) in sums.iter_mut().zip(row).enumerate() {
            *sum += term(column, f64::from(x));
        }
    }
    let count = samples.len() as f64;
    sums.into_iter().map(move |sum| sum / count)
}

fn column_means(samples: &Samples) -> Vec<f32> {
    column_average(samples, |_, x| x).map(|mean| mean as f32).collect()
}

/// Each column's standard deviation, or 1 where it is constant.
fn column_spreads(samples: &Samples, means: &[f32]) -> Vec<f32> {
    let variances = column_average(samples, |column, x| (x - f64::from(means[column])).powi(2));
    variances
        .map(|variance| variance.sqrt() as f32)
        .map(|spread| if spread.is_normal() { spread } else { 1.0 })
        .collect()
}
