//! What a layer did in each epoch.

use burn::tensor::Tensor;
use kernels::{Isa, dot};

use crate::Result;
use crate::backend::host::Values;
use crate::learn::FitProgress;
use crate::model::{Layer, Model};

/// The units whose fields are kept.
const FOLLOWED: usize = 8;

/// Where a layer stood at the end of an epoch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Epoch {
    /// Counted from 1.
    pub number: usize,
    /// The rate of its last step.
    pub learning_rate: f64,
    /// The degrees by which a unit turned in it, on average. It falls as the layer settles.
    pub turn: f64,
    /// The mean of the units' [statistic](crate::learn::Learner::statistic) in its last step.
    pub statistic: Option<f64>,
    /// The [fields](Model::fields_of) of the first eight units.
    pub fields: Vec<Vec<f32>>,
}

impl Epoch {
    /// The one that ends `at` this step. `model` has the layer from before it.
    pub(super) fn since(model: &Model, at: &FitProgress<'_, Layer>) -> Result<Self> {
        let mut turns = Vec::new();
        for (before, after) in model.layer.weights().iter().zip(&at.layer.weights()) {
            let (width, before, after) =
                (after.dims()[1], Values::try_of(before)?, Values::try_of(after)?);
            turns.extend(before.chunks(width).zip(after.chunks(width)).map(|(a, b)| degrees(a, b)));
        }
        let statistic =
            at.training.learner().statistic().map(Tensor::mean).map(|mean| Values::try_of(&mean));
        let (fields, _) = model.first_fields_of(at.layer, FOLLOWED);
        Ok(Self {
            number: at.epoch,
            learning_rate: at.learning_rate,
            turn: turns.iter().sum::<f64>() / turns.len() as f64,
            statistic: statistic.transpose()?.map(|mean| mean[0].into()),
            fields: Values::try_of(&fields)?
                .chunks(fields.dims()[1])
                .map(<[f32]>::to_vec)
                .collect(),
        })
    }
}

fn degrees(a: &[f32], b: &[f32]) -> f64 {
    let dot = |a, b| f64::from(dot(Isa::chosen(), a, b));
    let lengths = (dot(a, a) * dot(b, b)).sqrt();
    if lengths > 0.0 { (dot(a, b) / lengths).clamp(-1.0, 1.0).acos().to_degrees() } else { 0.0 }
}
