//! Deep networks of plastic convolutions.

mod block;
mod config;
mod normalization;
mod pooling;

use burn::prelude::*;

pub use self::block::{Block, BlockActivation, BlockConfig};
pub use self::config::StackConfig;
pub use self::normalization::BlockNorm;
pub use self::pooling::Pooling;
use self::pooling::averaged_to;
use super::{ConvConfig, Maps, Rule, Shapes};
use crate::display::module_display;
use crate::error::{or_panic, require};
use crate::{Error, Result};

const MAX_BLOCKS: usize = 64;

/// Blocks that each learn from the output of the one before, with no gradient between them.
///
/// ```
/// use burn_plasticity::prelude::*;
///
/// let device = Backend::select(None)?.device;
/// let images = Mnist::sample().test.to_tensor(&device).reshape([-1, 1, 28, 28]);
///
/// let pooling = Pooling::Max { size: 2, stride: 2, padding: 0 };
/// let block = BlockConfig::new(ConvConfig::new(vec![5, 5])).with_pooling(Some(pooling));
/// let mut stack = StackConfig::new(vec![1, 28, 28])
///     .with_block(SoftHebbConfig::new(25, 8), block.clone())
///     .with_block(SoftHebbConfig::new(8 * 25, 32), block)
///     .init(&device);
/// stack.fit(&images, &FitConfig::new().with_epochs(1).with_batch_size(10))?;
/// assert_eq!(stack.transform(&images)?.dims()[1..], [32, 4, 4]);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Stack<R> {
    /// The blocks, from the input on.
    pub blocks: Vec<Block<R>>,
    #[module(skip)]
    shape: Vec<usize>,
    #[module(skip)]
    output_from: Option<usize>,
    mirror: bool,
}

module_display!(Stack<R>, |stack| { shape: stack.shape, output_from: stack.output_from, mirror: stack.mirror }, parts: [blocks]);

impl<R: Rule> Stack<R> {
    /// A stack of `blocks` for samples of `shape`, `[channels, ...]`. Each must fit the one before.
    pub fn new(shape: Vec<usize>, blocks: Vec<Block<R>>) -> Result<Self> {
        let stack = Self { blocks, shape, output_from: None, mirror: false };
        stack.shapes(None).map(|_| stack)
    }

    /// The same with another [`output_from`](StackConfig::output_from).
    pub fn with_output_from(self, output_from: Option<usize>) -> Result<Self> {
        let stack = Self { output_from, ..self };
        stack.shapes(None).map(|_| stack)
    }

    /// The same with or without the [`mirror`](StackConfig::mirror).
    pub fn with_mirror(self, mirror: bool) -> Self {
        Self { mirror, ..self }
    }

    /// The shape of the samples that it was made for.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The last block's output, after those of any [others](StackConfig::output_from).
    ///
    /// # Shapes
    /// `[batch, channels, ...]` of any size that the kernels fit, to `[batch, channels, ...]`. Rows,
    /// `[batch, values]`, are taken to have the stack's [`shape`](Self::shape), and give rows.
    ///
    /// # Panics
    /// If the input has other axes or channels, or is too small.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (rows, shapes) = or_panic(Shapes::flatten(&input, |sample| self.shapes(sample)));
        shapes.forward(rows, |rows| self.forward_maps(shapes.maps(rows)).into_rows())
    }

    pub(super) fn forward_maps(&self, maps: Maps) -> Maps {
        self.output_by(
            maps,
            &mut (),
            |(), block, input| block.respond(input),
            |(), maps, size| averaged_to(maps, size),
        )
    }

    /// The stack's output. `respond` gets each block with its normalized input, and `shrink` brings
    /// an earlier block's output to the last one's size. Both work with `tools`.
    pub(crate) fn output_by<T>(
        &self,
        maps: Maps,
        tools: &mut T,
        mut respond: impl FnMut(&mut T, &Block<R>, Maps) -> Maps,
        shrink: impl Fn(&mut T, Maps, &[usize]) -> Maps,
    ) -> Maps {
        let first = self.output_from.unwrap_or(self.blocks.len() - 1);
        let mut through = |mut maps: Maps| {
            let mut outputs = Vec::new();
            for (index, block) in self.blocks.iter().enumerate() {
                maps = respond(tools, block, block.normalized(maps));
                outputs.extend((index >= first).then(|| maps.clone()));
            }
            Maps::joined(outputs, |maps, size| shrink(tools, maps, size))
        };
        let of_mirror = self.mirror.then(|| through(maps.clone().mirrored()).pixels);
        through(maps)
            .map(|own| of_mirror.into_iter().fold(own, |own, other| own * 0.5 + other * 0.5))
    }

    /// What becomes of a sample, `[channels, ...]`. Rows are taken to have the stack's own shape.
    pub(super) fn shapes(&self, sample: Option<&[usize]>) -> Result<Shapes> {
        let blocks = self.blocks.iter();
        shapes_through(
            blocks.map(|b| {
                (
                    [b.conv.rule.units(), b.conv.rule.inputs()],
                    &b.conv.config,
                    b.activation,
                    b.pooling,
                )
            }),
            self.output_from,
            sample.unwrap_or(&self.shape),
        )
    }
}

/// Follows a sample through blocks, each given as its `[units, inputs]`, convolution, activation and pooling.
fn shapes_through<'a>(
    blocks: impl ExactSizeIterator<
        Item = ([usize; 2], &'a ConvConfig, BlockActivation, Option<Pooling>),
    >,
    output_from: Option<usize>,
    sample: &[usize],
) -> Result<Shapes> {
    let (depth, some) = (blocks.len(), format_args!("from 1 to {MAX_BLOCKS}"));
    require((1..=MAX_BLOCKS).contains(&depth), "the number of blocks", depth, some)?;
    let first = output_from.unwrap_or(depth - 1);
    require(
        first < depth,
        "output_from",
        first,
        format_args!("a block's number, from 0 to {}", depth - 1),
    )?;
    let (mut shapes, mut outputs) = (Shapes::unchanged(sample), Vec::new());
    for (number, (weights, conv, activation, pooling)) in (1..).zip(blocks) {
        let through = |shapes: Shapes| {
            let kernel = format_args!("{:?}", conv.kernel_size);
            require(
                conv.kernel_size.len() < 3,
                "kernel_size",
                kernel,
                "[length] or [height, width] in a stack",
            )?;
            let mut shapes =
                shapes.convolved(conv, weights)?.with_channels(activation.channels(weights[0]))?;
            if let Some(pooling) = pooling {
                shapes.output =
                    [&shapes.output[..1], &pooling.output_size(&shapes.output[1..])?].concat();
            }
            Ok(shapes)
        };
        shapes = through(shapes).map_err(|error: Error| match depth {
            1 => error,
            _ => error!(InvalidData, "block {number}: {error}"),
        })?;
        outputs.push(shapes.output.clone());
    }
    let is_smaller = |output: &Vec<usize>| {
        output.iter().zip(&shapes.output).skip(1).any(|(own, last)| own < last)
    };
    let no_smaller = "a block from which on none has fewer pixels than the last";
    require(!outputs[first..].iter().any(is_smaller), "output_from", first, no_smaller)?;
    shapes.with_channels(
        outputs[first..].iter().fold(0, |sum: usize, output| sum.saturating_add(output[0])),
    )
}
