//! The forward pass outside autodiff: checked, and on the tuned path where that exists.

use burn::tensor::{Tensor, TensorData};

use super::convolve::{Convolution, averaged_to};
use super::input::rows_for;
use super::projection::with_projection;
use super::route::Route;
use super::rule_state::too_large;
use super::{ComputePath, Learn, LearnerConfig};
use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_finite, joined};
use crate::backend::limits::result_device;
use crate::backend::place::is_cpu;
use crate::backend::processor::Processor;
use crate::backend::transfer::moved;
use crate::data::{DeviceRows, SparseCodes};
use crate::hebbian::{LayerRef, Rule, Shapes};
use kernels::{Batch, Projector};

/// Samples in one product: enough to pay for reading the weights, few enough to stay in cache.
const AT_ONCE: usize = 600;
/// Values in the patches or outputs of the samples that go through a layer together otherwise.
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
            convolution: Convolution::for_frozen_weights(),
        })
    }

    /// The output of `layer` for each sample, with no gradient. The samples may lie on any device,
    /// and go through a few at a time, so only the result takes memory.
    ///
    /// That is on the layer's device, or on the CPU if it is larger than a buffer there.
    pub fn transform<const D: usize>(
        &mut self,
        layer: &impl Learn,
        samples: &Tensor<D>,
    ) -> Result<Tensor<D>> {
        let (rows, shapes) = rows_for(layer, samples)?;
        guarded(rows.device(), || {
            if !is_cpu(rows.device()) {
                check_finite(rows.source())?;
            }
            self.outputs(layer, &rows, &shapes).map(|outputs| shapes.unflatten(outputs))
        })
    }

    /// Each sample's `active` strongest outputs, as [`Learn::codes`] gives them.
    pub fn codes<const D: usize>(
        &mut self,
        layer: &impl Learn,
        samples: &Tensor<D>,
        active: usize,
    ) -> Result<SparseCodes> {
        let (rows, shapes) = rows_for(layer, samples)?;
        let mut codes = SparseCodes::empty(shapes.outputs(), active)?;
        check_finite(rows.source())?;
        for part in samples.clone().split(VALUES_AT_ONCE.div_ceil(shapes.outputs()), 0) {
            codes.extend(&Values::try_of(&self.transform(layer, &part)?)?)?;
        }
        Ok(codes)
    }

    /// `transform` for rows. As in a step, only a CPU checks them, since a GPU would have to wait.
    pub(crate) fn transform_rows(
        &mut self,
        layer: &impl Learn,
        rows: &Tensor<2>,
    ) -> Result<Tensor<2>> {
        let (rows, shapes) = rows_for(layer, rows)?;
        self.outputs(layer, &rows, &shapes)
    }

    fn outputs(
        &mut self,
        layer: &impl Learn,
        rows: &DeviceRows,
        shapes: &Shapes,
    ) -> Result<Tensor<2>> {
        let (device, dtype) = (rows.device(), layer.form().weight().dtype());
        let ([count, _], limits) = (rows.dims(), MemoryLimits::of(device)?);
        limits.check_batch(1, shapes.forward_peak, dtype)?;
        let route = Route::choose(self.requested_path, layer)?;
        if let (Route::Cpu, LayerRef::Dense(rule)) = (route, layer.form()) {
            return self.project(rule, &rows.whole()?);
        }
        if is_cpu(device) {
            check_finite(rows.source())?;
        }
        let at_once = (VALUES_AT_ONCE / shapes.peak.max(shapes.forward_peak)).max(1);
        let batches =
            rows.in_order(at_once.min(limits.rows_in_buffer(shapes.forward_peak, dtype)))?;
        let shape = [count, shapes.outputs()];
        if route == Route::Cpu {
            let mut outputs = Vec::with_capacity(count * shapes.outputs());
            for batch in batches {
                outputs.extend_from_slice(&Values::of(&self.convolve(
                    layer.form(),
                    batch?,
                    shapes,
                )));
            }
            return Ok(Tensor::from_data(TensorData::new(outputs, shape), (device, dtype)));
        }
        let (layer, target) = (layer.valid(), result_device(device, &shape, dtype)?);
        let forward: Box<dyn Fn(Tensor<2>) -> Tensor<2>> = match (route, layer.form()) {
            #[cfg(feature = "_gpu")]
            (Route::Gpu, LayerRef::Dense(rule)) => {
                rule.kernels().expect("the route has kernels").0.output_on_gpu()
            }
            (_, form) => Box::new(move |batch| form.forward_rows(batch, shapes)),
        };
        let outputs = batches.map(|batch| moved(forward(batch?), &target, dtype));
        Ok(joined(outputs.collect::<Result<_>>()?))
    }

    fn convolve(
        &mut self,
        layer: LayerRef<'_, impl Rule>,
        rows: Tensor<2>,
        shapes: &Shapes,
    ) -> Tensor<2> {
        let (Self { processor, convolution, .. }, maps) = (self, shapes.maps(rows));
        let output = match layer {
            LayerRef::Dense(_) => unreachable!("a dense layer is projected"),
            LayerRef::Conv(conv) => convolution.conv_output(processor, conv, &maps),
            LayerRef::Stack(stack) => stack.output_by(
                maps,
                processor,
                |processor, block, input| convolution.block_output(processor, block, &input),
                averaged_to,
            ),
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
