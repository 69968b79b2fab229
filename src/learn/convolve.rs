//! The bridge from a convolution's tensors to its kernels.

use burn::tensor::{DType, Device, Tensor, TensorData};

use super::folded_filters::FoldedFilterCache;
use super::projection::with_projection;
use crate::backend::host::Values;
use crate::backend::processor::Processor;
use crate::hebbian::tuned::CpuInput;
use crate::hebbian::{Block, BlockActivation, Conv, Maps, Pooling, Rule, Taps};
use crate::nn::Activation;
use kernels::{Convolver, Cutting, Response, Window};

/// The memory of the tuned path's convolutions. Blocks take turns with it.
#[derive(Debug, Default)]
pub(super) struct Convolution {
    convolver: Convolver,
    folds: FoldedFilterCache,
}

impl Convolution {
    /// For weights that stay as they are, so that their whitening is folded into them only once.
    pub(super) fn for_frozen_weights() -> Self {
        Self { folds: FoldedFilterCache::kept(), ..Self::default() }
    }

    /// The patches at `taps`, as the rule sees them.
    pub(super) fn patches<'a>(
        &'a mut self,
        processor: &'a mut Processor,
        conv: &Conv<impl Rule>,
        maps: &Maps,
        taps: &Taps,
    ) -> CpuInput<'a> {
        let Processor { isa, team } = processor;
        let (batch, squares) =
            with_cutting(conv, maps, taps, |cutting| self.convolver.patches(*isa, team, cutting));
        CpuInput { processor, batch, squares }
    }

    /// The rule's outputs, `[patch][unit]`, and the grid of an image's patches.
    fn outputs(
        &mut self,
        processor: &mut Processor,
        conv: &Conv<impl Rule>,
        maps: &Maps,
    ) -> (&[f32], Vec<usize>) {
        let (taps, Processor { isa, team }) = (conv.taps(maps), processor);
        let (isa, units) = (*isa, conv.rule.units());
        let folded = self.folds.of((isa, team), conv, taps.pixels.len() / taps.len);
        let outputs = with_cutting(conv, maps, &taps, |cutting| {
            with_projection(&conv.rule, |projection| {
                let (cutting, weights) = match folded {
                    Some(folded) => {
                        (Cutting { whitening: None, ..cutting }, (&folded.filters[..], 1.0))
                    }
                    None => (cutting, (projection.weights, projection.exponent)),
                };
                let finish = |outputs: &mut _| {
                    folded.into_iter().for_each(|folded| folded.add_bias(isa, outputs));
                    projection.finish(isa, units, outputs)
                };
                self.convolver.project(isa, team, cutting, weights, &finish)
            })
        });
        (outputs, taps.size.expect("every patch was cut"))
    }

    pub(super) fn conv_output(
        &mut self,
        processor: &mut Processor,
        conv: &Conv<impl Rule>,
        maps: &Maps,
    ) -> Maps {
        let (outputs, size) = self.outputs(processor, conv, maps);
        to_maps(outputs.to_vec(), conv.rule.units(), size, &maps.pixels.device())
    }

    /// A block's output, from its normalized input.
    pub(super) fn block_output(
        &mut self,
        processor: &mut Processor,
        block: &Block<impl Rule>,
        maps: &Maps,
    ) -> Maps {
        let (outputs, size) = self.outputs(processor, &block.conv, maps);
        respond(processor, block, outputs, &size, &maps.pixels.device())
    }
}

/// Lends `work` the kernels' description of the patches at `taps`.
fn with_cutting<T>(
    conv: &Conv<impl Rule>,
    maps: &Maps,
    taps: &Taps,
    work: impl FnOnce(Cutting<'_>) -> T,
) -> T {
    let (config, whitening) = (conv.config(), conv.whitening.as_ref());
    let whitening =
        whitening.map(|zca| [Values::of(&zca.mean.val()), Values::of(&zca.matrix.val())]);
    let at_every_pixel = config.stride.iter().chain(&config.dilation).all(|&step| step == 1);
    let grid = taps.size.as_deref().and_then(|size| size.try_into().ok());
    work(Cutting {
        pixels: &Values::of(&maps.pixels),
        channels: maps.channels(),
        taps: &taps.pixels,
        taps_per_patch: taps.len,
        grid_of_3x3: grid.filter(|_| config.kernel_size == [3, 3] && at_every_pixel),
        centre: config.centre,
        normalize: config.normalize.then_some(config.normalize_epsilon as f32),
        whitening: whitening.as_ref().map(|[mean, matrix]| [&**mean, &**matrix]),
    })
}

/// A block's activation and pooling of `outputs`, `[patch][unit]`, for a grid of `size`.
pub(super) fn respond(
    processor: &mut Processor,
    block: &Block<impl Rule>,
    outputs: &[f32],
    size: &[usize],
    device: &Device,
) -> Maps {
    let pooling = block.pooling.unwrap_or(Pooling::Max { size: 1, stride: 1, padding: 0 });
    let poolings = vec![pooling; size.len()];
    activated_and_pooled(
        processor,
        (block.activation, &poolings),
        (outputs, block.conv.rule.units()),
        size,
        device,
    )
}

/// The means of a grid of regions of `size`.
pub(super) fn averaged_to(processor: &mut Processor, maps: Maps, size: &[usize]) -> Maps {
    let poolings = Vec::from_iter(size.iter().map(|&size| Pooling::Grid { size }));
    let (linear, values) =
        (BlockActivation::Pointwise(Activation::Linear), Values::of(&maps.pixels));
    activated_and_pooled(
        processor,
        (linear, &poolings),
        (&values, maps.channels()),
        &maps.size,
        &maps.pixels.device(),
    )
}

/// There is a pooling for each axis, and all are of one kind.
fn activated_and_pooled(
    processor: &mut Processor,
    (activation, poolings): (BlockActivation, &[Pooling]),
    (outputs, units): (&[f32], usize),
    size: &[usize],
    device: &Device,
) -> Maps {
    let windows: Vec<Vec<Window>> =
        size.iter().zip(poolings).map(|(&len, pooling)| pooling.windows(len)).collect();
    let only_row = [Window { start: 0, shares: vec![1.0] }];
    let (height, rows) =
        if size.len() == 2 { (size[0], &windows[0][..]) } else { (1, &only_row[..]) };
    let (channels, last) = (activation.channels(units), size.len() - 1);
    let (triangle, pointwise) = match activation {
        BlockActivation::Triangle { power } | BlockActivation::BothSigns { power } => {
            (Some(power as f32), Activation::Linear)
        }
        BlockActivation::Pointwise(activation) => (None, activation),
    };
    let response = Response {
        shape: [height, size[last], units],
        triangle,
        both_signs: channels > units,
        activate: &|values| pointwise.apply(values),
        windows: [rows, &windows[last]],
        summary: poolings[0].summary(),
    };
    let pooled = kernels::respond(processor.isa, &mut processor.team, response, outputs);
    to_maps(pooled, channels, windows.iter().map(Vec::len).collect(), device)
}

fn to_maps(values: Vec<f32>, channels: usize, size: Vec<usize>, device: &Device) -> Maps {
    let shape = [values.len() / channels, channels];
    Maps { pixels: Tensor::from_data(TensorData::new(values, shape), (device, DType::F32)), size }
}
