//! Whitening of whole samples, of any degree.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::components::Components;
use super::statistics::column_means;
use crate::backend::processor::{Processor, multiplied};
use crate::data::Samples;
use crate::error::{require, require_some};
use crate::{Error, Result};
use kernels::Right;

/// This share of the mean variance is added to each, so that noise is not blown up.
const EPSILON: f64 = 0.1;
/// The time to find components grows with the cube of their number.
const MAX_COMPONENTS: usize = 2048;

/// `(sample - means) matrix^T`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SampleWhitening {
    pub(crate) degree: f64,
    pub(crate) components: Option<usize>,
    pub(crate) means: Vec<f32>,
    /// `[outputs][inputs]`.
    pub(crate) matrix: Vec<f32>,
}

/// The number of values that a sample of `width` has afterwards, if the settings suit it.
pub(super) fn width_after(degree: f64, components: Option<usize>, width: usize) -> Result<usize> {
    require((0.0..=1.0).contains(&degree), "the whitening's degree", degree, "from 0 to 1")?;
    let (name, outputs) =
        ("the whitening's number of components", components.unwrap_or(width).min(width));
    require_some(name, outputs)?;
    let cut = format_args!(
        "at most {MAX_COMPONENTS}; cut it to the leading ones, as in whiten:{degree}:400"
    );
    require(outputs <= MAX_COMPONENTS, name, outputs, cut).map(|()| outputs)
}

/// What a whitening of any degree needs to know of the samples.
#[derive(Debug)]
pub(crate) struct Spectrum {
    cut: Option<usize>,
    means: Vec<f32>,
    components: Components,
}

impl Spectrum {
    pub(crate) fn of(samples: &Samples, cut: Option<usize>) -> Result<Self> {
        let (count, means) = (width_after(0.0, cut, samples.width())?, column_means(samples));
        Ok(Self { cut, components: Components::of(samples, &means, count)?, means })
    }

    /// The same, cut to the components that hold this `share` of the variance, and at least the `fewest`.
    pub(crate) fn holding(mut self, share: f64, fewest: usize) -> Self {
        let Components { variances, mean_variance, .. } = &mut self.components;
        let wanted = share * *mean_variance * self.means.len() as f64;
        let held_before = variances
            .iter()
            .scan(0.0, |sum, variance| Some(std::mem::replace(sum, *sum + variance)));
        let count = held_before.take_while(|&held| held < wanted).count().max(fewest);
        variances.truncate(count);
        Self { cut: Some(count), ..self }
    }

    pub(crate) fn whitening(&self, degree: f64) -> Result<SampleWhitening> {
        let Components { directions, variances, mean_variance } = &self.components;
        let floor = EPSILON * mean_variance + f64::from(f32::MIN_POSITIVE);
        let gain = |variance: &f64| (1.0 + variance / floor).powf(-degree);
        let after: f64 = variances.iter().map(|variance| variance * gain(variance).powi(2)).sum();
        // The components keep their summed variance, so that the same rates suit a layer.
        let restore =
            if after > 0.0 { (variances.iter().sum::<f64>() / after).sqrt() } else { 1.0 };
        let mut matrix =
            directions.scaled(variances.iter().map(|variance| restore * gain(variance)));
        if self.cut.is_none() {
            let Processor { isa, mut team } = Processor::new(None, None)?;
            matrix = directions.transposed().times(isa, &mut team, &matrix);
        }
        let (mut matrix, width) =
            (Vec::from_iter(matrix.values.iter().map(|&value| value as f32)), self.means.len());
        matrix.resize(self.cut.unwrap_or(width).min(width) * width, 0.0);
        Ok(SampleWhitening { degree, components: self.cut, means: self.means.clone(), matrix })
    }
}

impl SampleWhitening {
    /// `[outputs, inputs]`.
    pub(crate) fn dims(&self) -> [usize; 2] {
        let width = self.means.len();
        [self.components.unwrap_or(width).min(width), width]
    }

    /// Each component's direction, `[output][input]`, at the length of its gain to this `power`.
    pub(crate) fn directions(&self, power: i32) -> Vec<f32> {
        let rows = self.matrix.chunks(self.means.len()).flat_map(|row| {
            let gain = row.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
            let factor = if gain > 0.0 { gain.powi(power - 1) } else { 0.0 };
            row.iter().map(move |&value| (f64::from(value) * factor) as f32)
        });
        rows.collect()
    }

    pub(crate) fn apply(&self, mut samples: Samples) -> Result<Samples> {
        let [outputs, width] = self.dims();
        if samples.width() != width {
            return Err(Error::wrong_width(width, samples.width()));
        }
        let (name, len) = ("the length of the whitening's matrix", self.matrix.len());
        require(
            len > 0 && len == outputs * width,
            name,
            len,
            format_args!("{outputs} times {width}"),
        )?;
        samples.values_mut().par_chunks_mut(width).with_min_len(256).for_each(|row| {
            row.iter_mut().zip(&self.means).for_each(|(x, mean)| *x -= mean);
        });
        let whitened = multiplied((samples.values(), width), Right::Transposed(&self.matrix))?;
        let shape =
            if self.components.is_some() { vec![outputs] } else { samples.shape().to_vec() };
        Ok(samples.with_values(whitened, &shape))
    }

    /// The weights that give on centred samples what `weights`, `[unit][output]`, give on whitened ones.
    pub(crate) fn folded(&self, weights: &[f32]) -> Result<Vec<f32>> {
        multiplied((weights, self.dims()[0]), Right::Plain(&self.matrix))
    }
}
