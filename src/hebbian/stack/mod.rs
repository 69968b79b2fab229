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
}

module_display!(Stack<R>, |stack| { shape: stack.shape }, parts: [blocks]);

impl<R: Rule> Stack<R> {
    /// A stack of `blocks` for samples of `shape`, `[channels, ...]`. Each must fit the one before.
    pub fn new(shape: Vec<usize>, blocks: Vec<Block<R>>) -> Result<Self> {
        let stack = Self { blocks, shape };
        stack.shapes(None).map(|_| stack)
    }

    /// The shape of the samples that it was made for.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The last block's output.
    ///
    /// # Shapes
    /// `[batch, channels, ...]` of any size that the kernels fit, to `[batch, units, ...]`. Rows,
    /// `[batch, values]`, are taken to have the stack's [`shape`](Self::shape), and give rows.
    ///
    /// # Panics
    /// If the input has other axes or channels, or is too small.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (rows, shapes) = or_panic(Shapes::flatten(&input, |sample| self.shapes(sample)));
        shapes.forward(rows, |rows| self.forward_maps(shapes.maps(rows)).into_rows())
    }

    pub(super) fn forward_maps(&self, maps: Maps) -> Maps {
        self.blocks.iter().fold(maps, |maps, block| block.respond(block.normalized(maps)))
    }

    /// What becomes of a sample, `[channels, ...]`. Rows are taken to have the stack's own shape.
    pub(super) fn shapes(&self, sample: Option<&[usize]>) -> Result<Shapes> {
        let blocks = self.blocks.iter();
        shapes_through(
            blocks.map(|b| (b.conv.rule.weight().dims(), &b.conv.config, b.pooling)),
            sample.unwrap_or(&self.shape),
        )
    }
}

/// Follows a sample through blocks, each given as its `[units, inputs]`, convolution and pooling.
fn shapes_through<'a>(
    blocks: impl ExactSizeIterator<Item = ([usize; 2], &'a ConvConfig, Option<Pooling>)>,
    sample: &[usize],
) -> Result<Shapes> {
    let (depth, some) = (blocks.len(), format_args!("from 1 to {MAX_BLOCKS}"));
    require((1..=MAX_BLOCKS).contains(&depth), "the number of blocks", depth, some)?;
    let mut shapes = Shapes::unchanged(sample);
    for (number, (weights, conv, pooling)) in (1..).zip(blocks) {
        let through = |shapes: Shapes| {
            let kernel = format_args!("{:?}", conv.kernel_size);
            require(
                conv.kernel_size.len() < 3,
                "kernel_size",
                kernel,
                "[length] or [height, width] in a stack",
            )?;
            let mut shapes = shapes.convolved(conv, weights)?;
            if let Some(pooling) = pooling {
                shapes.output =
                    [&shapes.output[..1], &pooling.output_size(&shapes.output[1..])?].concat();
            }
            Ok(shapes)
        };
        shapes = through(shapes).map_err(|error: Error| match depth {
            1 => error,
            _ => Error::InvalidData(format!("block {number}: {error}")),
        })?;
    }
    Ok(shapes)
}
