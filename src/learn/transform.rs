//! The forward pass outside autodiff: checked, and on the tuned path where that exists.

use burn::tensor::{Tensor, TensorData};

use super::convolve::Convolution;
use super::learner::rows_beside;
use super::path::Processor;
use super::pupil::too_large;
use super::tuned::with_projection;
use super::{ComputePath, Learn, LearnerConfig};
use crate::Result;
use crate::backend::host::{Values, check_finite};
use crate::hebbian::{Form, Maps, Rule, Shapes};
use crate::kernel::{Batch, Projector};

/// Samples in one product: enough to pay for reading the weights, few enough to stay in cache.
const AT_ONCE: usize = 600;
/// Values in the patches or outputs of the images that go through a convolution together.
const VALUES_AT_ONCE: usize = 1 << 22;

/// Computes a layer's output for batch after batch, reusing its threads and memory.
///
/// For one call, [`Learn::transform`] is shorter.
#[derive(Debug)]
pub struct FeatureExtractor {
    requested_path: Option<ComputePath>,
    processor: Processor,
    projector: Projector,
    convolution: Convolution,
}

impl FeatureExtractor {
    /// An extractor with the path, threads and instructions of `config`.
    pub fn new(config: &LearnerConfig) -> Result<Self> {
        Ok(Self {
            requested_path: config.path,
            processor: Processor::new(config.threads, config.instructions)?,
            projector: Projector::default(),
            convolution: Convolution::default(),
        })
    }

    /// The output of `layer` for each sample, with no gradient. Images go through a convolution a
    /// few at a time, so only the result takes memory.
    pub fn transform<const D: usize>(
        &mut self,
        layer: &impl Learn,
        samples: &Tensor<D>,
    ) -> Result<Tensor<D>> {
        let (rows, shapes) = rows_beside(layer, samples)?;
        let path = ComputePath::choose(self.requested_path, layer)?;
        if let (ComputePath::Tuned, Form::Dense(rule)) = (path, layer.form()) {
            return self.project(rule, &rows).map(|outputs| shapes.unflatten(outputs));
        }
        check_finite(&rows)?;
        let ([count, _], device, dtype) = (rows.dims(), rows.device(), rows.dtype());
        let batches =
            rows.split(VALUES_AT_ONCE.checked_div(shapes.peak).unwrap_or(count).max(1), 0);
        if path == ComputePath::Tensor {
            let layer = layer.valid();
            let outputs =
                batches.into_iter().map(|batch| layer.form().forward_rows(batch, &shapes));
            return Ok(shapes.unflatten(Tensor::cat(outputs.collect(), 0)));
        }
        let mut outputs = Vec::with_capacity(count * shapes.outputs());
        for batch in batches {
            outputs.extend_from_slice(&Values::of(&self.convolve(layer.form(), batch, &shapes)));
        }
        let outputs = TensorData::new(outputs, [count, shapes.outputs()]);
        Ok(shapes.unflatten(Tensor::from_data(outputs, (&device, dtype))))
    }

    fn convolve(
        &mut self,
        layer: Form<'_, impl Rule>,
        rows: Tensor<2>,
        shapes: &Shapes,
    ) -> Tensor<2> {
        let (Self { processor, convolution, .. }, maps) =
            (self, Maps::new(rows, &shapes.input[1..]));
        let output = match layer {
            Form::Dense(_) => unreachable!("a dense layer is projected"),
            Form::Conv(conv) => convolution.conv_output(processor, conv, &maps),
            Form::Stack(stack) => stack.blocks.iter().fold(maps, |maps, block| {
                convolution.block_output(processor, block, &block.normalized(maps))
            }),
        };
        output.into_rows()
    }

    fn project(&mut self, rule: &impl Rule, rows: &Tensor<2>) -> Result<Tensor<2>> {
        let ([count, width], units) = (rows.dims(), rule.units());
        let (values, mut outputs) = (Values::of(rows), vec![0.0_f32; count * units]);
        let Processor { isa, team } = &mut self.processor;
        let projected = with_projection(rule, |projection| {
            let mut batches =
                values.chunks(AT_ONCE * width).zip(outputs.chunks_mut(AT_ONCE * units));
            batches.try_for_each(|(values, out)| {
                self.projector.project(*isa, team, projection, Batch::whole(values, width), out)
            })
        });
        projected.or_else(|_| check_finite(rows).and(Err(too_large())))?;
        Ok(Tensor::from_data(
            TensorData::new(outputs, [count, units]),
            (&rows.device(), rows.dtype()),
        ))
    }
}
