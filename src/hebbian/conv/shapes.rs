//! The shapes that a sample takes on its way through a layer.

use burn::tensor::Tensor;

use super::{ConvConfig, Maps};
use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::host::{check_shape, spaced_rows};
use crate::backend::transfer::moved;
use crate::error::or_panic;

/// The most values that a convolution's patches or outputs may have at once: 4 GiB.
const MAX_VALUES: usize = 1 << 30;
/// Images that normalization, whitening and health are measured on, and values that they may fill.
const PROBED: usize = 256;
const PROBED_VALUES: usize = 1 << 25;

/// What becomes of one sample.
#[derive(Debug, Clone)]
pub(crate) struct Shapes {
    pub(crate) input: Vec<usize>,
    pub(crate) output: Vec<usize>,
    /// The most values that its patches or outputs have in any convolution; 0 if there is none.
    pub(crate) peak: usize,
    /// The most values that it has in one tensor of a forward pass, which can cut patches in parts.
    pub(crate) forward_peak: usize,
    /// The same in a learning step, which has all its patches at once.
    pub(crate) learning_peak: usize,
    /// The axes along which a dense layer's samples came, if they were no matrix.
    leading: Option<Vec<usize>>,
}

fn len(shape: &[usize]) -> usize {
    shape.iter().fold(1, |len, &axis| len.saturating_mul(axis))
}

impl Shapes {
    pub(crate) fn unchanged(sample: &[usize]) -> Self {
        let (input, output, values) = (sample.to_vec(), sample.to_vec(), len(sample));
        Self { input, output, peak: 0, forward_peak: values, learning_peak: values, leading: None }
    }

    pub(crate) fn dense([units, inputs]: [usize; 2]) -> Self {
        let (input, output, values) = (vec![inputs], vec![units], units.max(inputs));
        Self { input, output, peak: 0, forward_peak: values, learning_peak: values, leading: None }
    }

    /// The shapes after one more convolution, whose weights are `[units, inputs]`.
    pub(crate) fn convolved(self, conv: &ConvConfig, weights: [usize; 2]) -> Result<Self> {
        conv.validate_for(weights[1])?;
        let output = conv.output_shape(weights, &self.output)?;
        let (positions, widest) = (len(&output[1..]), weights[0].max(weights[1]));
        let drawn = positions.min(conv.patches_per_image.unwrap_or(positions));
        let before = self.forward_peak.max(conv.padded_len(&self.output));
        let shapes = Self {
            peak: self.peak.max(positions.saturating_mul(widest)).max(len(&self.output)),
            forward_peak: before.max(len(&output)),
            learning_peak: self.learning_peak.max(before).max(drawn.saturating_mul(widest)),
            output,
            ..self
        };
        shapes.check_batch(1).map(|()| shapes)
    }

    /// The shapes once the output has so many channels.
    pub(crate) fn with_channels(mut self, channels: usize) -> Result<Self> {
        self.output[0] = channels;
        let values = self.outputs();
        (self.peak, self.forward_peak) = (self.peak.max(values), self.forward_peak.max(values));
        self.check_batch(1).map(|()| self)
    }

    pub(crate) fn inputs(&self) -> usize {
        len(&self.input)
    }

    pub(crate) fn outputs(&self) -> usize {
        len(&self.output)
    }

    /// Checks that the patches of `samples` at once are within the limit.
    pub(crate) fn check_batch(&self, samples: usize) -> Result<()> {
        match MAX_VALUES / self.peak.max(1) {
            most if most >= samples || self.peak == 0 => Ok(()),
            most => Err(error!(
                InvalidData,
                "the patches or outputs of a batch of {samples} are above the limit of {MAX_VALUES} values; {}",
                match most {
                    0 => "use smaller images, a larger stride or fewer units".into(),
                    _ => format!("use a batch of at most {most}"),
                }
            )),
        }
    }

    /// The number of images that a probe has, if there are as many.
    pub(crate) fn probed(&self) -> usize {
        (PROBED_VALUES / self.peak.max(1)).clamp(1, PROBED)
    }

    /// Evenly spaced images of `rows`, few enough to go through in one batch, beside `weight`.
    pub(crate) fn probe(&self, rows: &Tensor<2>, weight: &Tensor<2>) -> Result<Maps> {
        let images = moved(spaced_rows(rows, self.probed()), &weight.device(), weight.dtype())?;
        Ok(Maps::new(images, &self.input[1..]))
    }

    /// Rows of outputs in the rank that the samples came in.
    pub(crate) fn unflatten<const D: usize>(&self, rows: Tensor<2>) -> Tensor<D> {
        let flat = rows.dims();
        if let Some(leading) = &self.leading {
            return rows.reshape(std::array::from_fn::<_, D, _>(|axis| {
                leading.get(axis).map_or(flat[1], |&len| len)
            }));
        }
        let axis =
            |axis: usize| if D == 2 || axis == 0 { flat[axis] } else { self.output[axis - 1] };
        rows.reshape(std::array::from_fn::<_, D, _>(axis))
    }

    /// `samples` with one row each. `shapes_for` gets a sample's shape, unless they come as rows.
    pub(crate) fn flatten<const D: usize>(
        samples: &Tensor<D>,
        shapes_for: impl FnOnce(Option<&[usize]>) -> Result<Self>,
    ) -> Result<(Tensor<2>, Self)> {
        let dims = samples.dims();
        let (count, sample) = (dims[0], &dims[1..]);
        let shapes = shapes_for((D != 2).then_some(sample))?;
        check_shape([count, len(sample)], shapes.inputs())?;
        Ok((samples.clone().reshape([count, len(sample)]), shapes))
    }

    /// The vectors along the last axis of `samples` as the rows of a dense layer.
    pub(crate) fn along_last<const D: usize>(
        self,
        samples: &Tensor<D>,
    ) -> Result<(Tensor<2>, Self)> {
        let dims = samples.dims();
        let shape = [len(&dims[..D - 1]), dims[D - 1]];
        if D > 2 && shape[1] != self.inputs() {
            return Err(error!(
                InvalidData,
                "the samples are {dims:?}, but a dense layer takes its {} inputs along the last axis; flatten images",
                self.inputs()
            ));
        }
        check_shape(shape, self.inputs())?;
        Ok((
            samples.clone().reshape(shape),
            Self { leading: (D != 2).then(|| dims[..D - 1].into()), ..self },
        ))
    }

    /// Rows of inputs as images.
    pub(crate) fn maps(&self, rows: Tensor<2>) -> Maps {
        Maps::new(rows, &self.input[1..])
    }

    /// Runs `forward` on `rows`, and gives the outputs the rank `D`.
    ///
    /// # Panics
    /// If a tensor on the way would be larger than a buffer of the device.
    #[track_caller]
    pub(crate) fn forward<const D: usize>(
        &self,
        rows: Tensor<2>,
        forward: impl FnOnce(Tensor<2>) -> Tensor<2>,
    ) -> Tensor<D> {
        let limits = or_panic(MemoryLimits::of(&rows.device()));
        or_panic(limits.check_batch(rows.dims()[0], self.forward_peak, rows.dtype()));
        self.unflatten(forward(rows))
    }
}
