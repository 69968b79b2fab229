//! The forward pass outside autodiff: checked, and on the tuned path where that exists.

use burn::tensor::{Tensor, TensorData};

use super::learner::{beside, too_large};
use super::path::Processor;
use super::tuned::interaction;
use super::{ComputePath, LearnerConfig};
use crate::Result;
use crate::backend::host::{Values, check_finite, check_shape};
use crate::hebbian::{Builtin, Rule};
use crate::kernel::{Batch, Projection, Projector};
use crate::nn::Activation;

/// Samples in one product: enough to pay for reading the weights, few enough to stay in cache.
const AT_ONCE: usize = 600;

/// Computes a layer's output for batch after batch, reusing its threads and memory.
///
/// For one call, [`Learn::transform`](super::Learn::transform) is shorter.
#[derive(Debug)]
pub struct Transformer {
    requested_path: Option<ComputePath>,
    processor: Processor,
    projector: Projector,
}

impl Transformer {
    /// A transformer with the path, threads and instructions of `config`.
    pub fn new(config: &LearnerConfig) -> Result<Self> {
        let processor = Processor::new(config.threads, config.instructions)?;
        Ok(Self { requested_path: config.path, processor, projector: Projector::default() })
    }

    /// The output of `layer`, `[samples, inputs]` to `[samples, units]`, with no gradient.
    pub fn transform(&mut self, layer: &impl Rule, samples: &Tensor<2>) -> Result<Tensor<2>> {
        check_shape(samples, layer.inputs())?;
        let samples = beside(layer, samples);
        let (ComputePath::Tuned, Some(builtin)) =
            (ComputePath::choose(self.requested_path, layer)?, layer.builtin())
        else {
            check_finite(&samples)?;
            return Ok(layer.valid().forward(samples));
        };
        let (exponent, interaction, activation) = match builtin {
            Builtin::Hopfield(layer) => (layer.output_exponent() as f32, None, Activation::Linear),
            Builtin::Bcm(layer) => (1.0, interaction(layer), layer.activation),
        };
        let weights = &Values::of(layer.weight());
        let projection = Projection {
            weights,
            exponent,
            interaction,
            activate: &|values| activation.apply(values),
        };

        let ([count, width], units) = (samples.dims(), layer.units());
        let mut outputs = vec![0.0_f32; count * units];
        for (values, out) in
            Values::of(&samples).chunks(AT_ONCE * width).zip(outputs.chunks_mut(AT_ONCE * units))
        {
            let (Processor { isa, team }, batch) =
                (&mut self.processor, Batch::whole(values, width));
            if self.projector.project(*isa, team, projection, batch, out).is_err() {
                return check_finite(&samples).and(Err(too_large()));
            }
        }
        Ok(Tensor::from_data(
            TensorData::new(outputs, [count, units]),
            (&samples.device(), samples.dtype()),
        ))
    }
}
