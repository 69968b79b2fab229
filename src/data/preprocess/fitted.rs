//! Steps with what was measured for them.

use burn::tensor::Tensor;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::statistics::{Bulk, column_means};
use super::{Preprocess, SampleWhitening, Spectrum};
use crate::backend::MemoryLimits;
use crate::backend::host::{Values, check_finite_values, tensor_as};
use crate::data::Samples;
use crate::error::require_positive;
use crate::{Error, Result};

/// A step with what was measured for it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
enum Fitted {
    Divide {
        divisor: f32,
    },
    Binarize,
    Centre {
        means: Vec<f32>,
    },
    Standardize {
        means: Vec<f32>,
        spreads: Vec<f32>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        bounds: Vec<[f32; 2]>,
    },
    UnitLength,
    Whiten(SampleWhitening),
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
        Preprocess::width_after(steps, training.width())?;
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
                    let bulk = Bulk::of(training.values(), training.width());
                    let (means, rows) = (bulk.means(), training.len());
                    let spreads = bulk.spreads(&training, &means);
                    Fitted::Standardize {
                        bounds: bulk.bounds(rows, &means, &spreads),
                        means,
                        spreads,
                    }
                }
                Preprocess::Whiten { degree, components } => {
                    check_finite_values(training.values(), training.width())?;
                    Fitted::Whiten(Spectrum::of(&training, components)?.whitening(degree)?)
                }
                fixed => Fitted::without_data(fixed)?,
            };
            training = step.apply(training)?;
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
    pub fn transform(&self, samples: Samples) -> Result<Samples> {
        let samples = self.steps.iter().try_fold(samples, |samples, step| step.apply(samples))?;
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
            Fitted::Whiten(SampleWhitening { degree, components, .. }) => {
                Preprocess::Whiten { degree, components }
            }
        };
        self.steps.iter().map(step).collect()
    }

    /// The weights of a dense layer, `[units, outputs]`, with any whitening folded into them: they
    /// apply to a sample as it is before that step, once centred, and can be drawn in its shape.
    pub fn fold_into(&self, weights: Tensor<2>) -> Result<Tensor<2>> {
        let Some(whitening) = self.whitening() else { return Ok(weights) };
        let ([units, found], [expected, inputs]) = (weights.dims(), whitening.dims());
        if found != expected {
            return Err(Error::wrong_width(expected, found));
        }
        let (device, dtype) = (weights.device(), weights.dtype());
        MemoryLimits::of(&device)?.check_weights(&[units, inputs], dtype)?;
        Ok(tensor_as(
            whitening.folded(&Values::try_of(&weights)?)?,
            [units, inputs],
            &device,
            dtype,
        ))
    }

    /// What a distance between samples needs of it: the standardizing, unless the columns are many and alike.
    pub(crate) fn column_scaling(&self) -> Option<Self> {
        let Some(Fitted::Standardize { means, spreads, .. }) = self.steps.first().cloned() else {
            return None;
        };
        let mut sorted = spreads.clone();
        sorted.sort_by(f32::total_cmp);
        let are_alike =
            sorted.len() >= 48 && sorted[sorted.len() - 1] <= 10.0 * sorted[sorted.len() / 2];
        (!are_alike).then(|| Self {
            steps: vec![Fitted::Standardize { means, spreads, bounds: Vec::new() }],
        })
    }

    pub(crate) fn whitening(&self) -> Option<&SampleWhitening> {
        self.steps
            .iter()
            .find_map(|step| if let Fitted::Whiten(found) = step { Some(found) } else { None })
    }

    pub(crate) fn whitening_mut(&mut self) -> Option<&mut SampleWhitening> {
        self.steps
            .iter_mut()
            .find_map(|step| if let Fitted::Whiten(found) = step { Some(found) } else { None })
    }

    /// The steps that are left when a whitening, which is the last, has gone into the weights.
    pub(crate) fn with_whitening_folded(&self) -> Option<Self> {
        let (Fitted::Whiten(SampleWhitening { means, .. }), before) = self.steps.split_last()?
        else {
            return None;
        };
        Some(Self { steps: [before, &[Fitted::Centre { means: means.clone() }]].concat() })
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
            _ => Err(error!(
                InvalidData,
                "`{step}` is measured on data, and there is none; use bytes, binarize or unit_length"
            )),
        }
    }

    fn apply(&self, mut samples: Samples) -> Result<Samples> {
        if let Self::Whiten(whitening) = self {
            return whitening.apply(samples);
        }
        let width = samples.width();
        if let Self::Centre { means } | Self::Standardize { means, .. } = self
            && means.len() != width
        {
            return Err(Error::wrong_width(means.len(), width));
        }
        samples.values_mut().par_chunks_mut(width).with_min_len(256).for_each(|row| match self {
            Self::Divide { divisor } => row.iter_mut().for_each(|x| *x /= divisor),
            Self::Binarize => row.iter_mut().for_each(|x| *x = f32::from(*x != 0.0)),
            Self::Centre { means } => row.iter_mut().zip(means).for_each(|(x, mean)| *x -= mean),
            Self::Standardize { means, spreads, bounds } => {
                row.iter_mut()
                    .zip(means)
                    .zip(spreads)
                    .for_each(|((x, mean), spread)| *x = (*x - mean) / spread);
                row.iter_mut().zip(bounds).for_each(|(x, &[low, high])| *x = x.max(low).min(high));
            }
            Self::UnitLength => {
                let length = row.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().sqrt();
                let factor = if length > 0.0 { length.recip() } else { 0.0 };
                row.iter_mut().for_each(|x| *x = (f64::from(*x) * factor) as f32);
            }
            Self::Whiten(_) => unreachable!("it takes all samples at once"),
        });
        Ok(samples)
    }
}
