//! One step of a rule, a convolution or a stack, on any route.

use burn::tensor::{DType, Device, Tensor, TensorData};

use super::Optimizer;
use super::convolve::{Convolution, respond};
use super::processor::Processor;
use super::pupil::Pupil;
use super::route::Route;
use crate::Result;
use crate::hebbian::{Block, Builtin, Conv, FormMut, Maps, Rule, Shapes};
use crate::kernel::Batch;

/// A batch with one row a sample.
#[allow(clippy::large_enum_variant)] // A box would be allocated in every step.
pub(super) enum Rows<'a> {
    Host(Batch<'a>),
    Device(Tensor<2>),
}

impl Rows<'_> {
    fn into_tensor(self, device: &Device) -> Tensor<2> {
        let batch = match self {
            Self::Host(batch) => batch,
            Self::Device(rows) => return rows,
        };
        let samples: Vec<&[f32]> = (0..batch.len()).map(|sample| batch.sample(sample)).collect();
        let data = TensorData::new(samples.concat(), [batch.len(), batch.width]);
        Tensor::from_data(data, (&device.clone().without_autodiff(), DType::F32))
    }
}

pub(super) struct Step<'a> {
    pub(super) optimizer: Optimizer,
    pub(super) rate: f64,
    pub(super) route: Route,
    /// `None` unless the route is the CPU's kernels.
    pub(super) processor: Option<&'a mut Processor>,
    pub(super) convolution: &'a mut Convolution,
}

impl Step<'_> {
    /// Lets every rule learn, or only one block of a stack. `pupils` has one for each rule.
    pub(super) fn take<R: Rule>(
        mut self,
        layer: FormMut<'_, R>,
        pupils: &mut [Pupil],
        batch: Rows<'_>,
        shapes: &Shapes,
        only: Option<usize>,
    ) -> Result<()> {
        let maps = |batch: Rows<'_>, first: &R| {
            let rows = batch.into_tensor(&first.weight().device());
            shapes.check_batch(rows.dims()[0]).map(|()| Maps::new(rows, &shapes.input[1..]))
        };
        let stack = match layer {
            FormMut::Dense(rule) => return self.dense(rule, &mut pupils[0], batch),
            FormMut::Conv(conv) => {
                let maps = maps(batch, &conv.rule)?;
                return self.conv(self.rate, conv, &mut pupils[0], &maps).map(drop);
            }
            FormMut::Stack(stack) => stack,
        };
        let mut maps = maps(batch, &stack.blocks[0].conv.rule)?;
        let (first, last) = only.map_or((0, stack.blocks.len() - 1), |block| (block, block));
        for block in &stack.blocks[..first] {
            maps = self.output(block, block.normalized(maps));
        }
        for (at, (block, pupil)) in
            stack.blocks.iter_mut().zip(pupils).enumerate().take(last + 1).skip(first)
        {
            maps = block.normalized_to_learn(maps);
            if at == last {
                return self
                    .conv(self.rate * block.rate_factor, &mut block.conv, pupil, &maps)
                    .map(drop);
            }
            maps = self.block(block, pupil, maps)?;
        }
        Ok(())
    }

    fn dense(self, rule: &mut impl Rule, pupil: &mut Pupil, batch: Rows<'_>) -> Result<()> {
        match (self.processor, batch) {
            (Some(processor), Rows::Host(batch)) => {
                pupil.step_tuned(processor, self.optimizer, self.rate, rule, batch)
            }
            (_, batch) => {
                let batch = batch.into_tensor(&rule.weight().device());
                pupil.step_on_device(self.route, self.optimizer, self.rate, rule, batch)
            }
        }
    }

    /// Lets the rule learn from patches. Returns their grid, if it was all of them.
    fn conv(
        &mut self,
        rate: f64,
        conv: &mut Conv<impl Rule>,
        pupil: &mut Pupil,
        maps: &Maps,
    ) -> Result<Option<Vec<usize>>> {
        let taps = conv.learning_taps(maps, pupil.steps);
        match &mut self.processor {
            Some(processor) => {
                let patches = self.convolution.patches(processor, conv, maps, &taps);
                pupil.step_tuned(processor, self.optimizer, rate, &mut conv.rule, patches)?;
            }
            None => {
                let patches = conv.patches_at(maps, &taps).without_autodiff();
                pupil.step_on_device(self.route, self.optimizer, rate, &mut conv.rule, patches)?;
            }
        }
        Ok(taps.size)
    }

    /// Lets a block learn, and returns its output from the weights as they were before.
    fn block(
        &mut self,
        block: &mut Block<impl Rule>,
        pupil: &mut Pupil,
        maps: Maps,
    ) -> Result<Maps> {
        let reuses_product = self.processor.is_some()
            && matches!(block.conv.rule.builtin(), Some(Builtin::Linear(..)))
            && block.conv.config().patches_per_image.is_none();
        let output = (!reuses_product).then(|| self.output(block, maps.clone()));
        let size = self.conv(self.rate * block.rate_factor, &mut block.conv, pupil, &maps)?;
        Ok(output.unwrap_or_else(|| {
            let (processor, size) =
                self.processor.as_mut().zip(size).expect("the product is whole");
            respond(processor, block, pupil.kernels.linear.outputs(), &size, &maps.pixels.device())
        }))
    }

    /// A block's output, from its normalized input.
    fn output(&mut self, block: &Block<impl Rule>, maps: Maps) -> Maps {
        match &mut self.processor {
            Some(processor) => self.convolution.block_output(processor, block, &maps),
            None => block.respond(maps).map(Tensor::without_autodiff),
        }
    }
}
