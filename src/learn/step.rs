//! One step of a rule, a convolution or a stack.

use burn::optim::LearningRate;
use burn::tensor::{DType, Device, Tensor, TensorData};

use super::convolve::respond;
use super::factors::{factors_for, for_rows};
use super::input::batch_for;
use super::learner::LastStep;
use super::lookout::Lookout;
use super::restart::restart_units;
use super::route::Route;
use super::rule_state::{RuleInput, RuleState};
use super::warm_up::WarmUp;
use super::{ComputePath, Learn, Learner};
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_finite};
use crate::backend::place::is_cpu;
use crate::error::{require, require_at_least};
use crate::hebbian::tuned::CpuInput;
use crate::hebbian::{Block, CommonDirection, Conv, LayerMut, LayerRef, Maps, Rule, Shapes, Stack};
use crate::{Error, Result};
use kernels::Batch;

/// A batch with one row a sample.
#[allow(clippy::large_enum_variant)] // A box would be allocated in every step.
pub(super) enum Rows<'a> {
    Host(Batch<'a>),
    Device(Tensor<2>),
    /// With a third factor for each sample, or for each sample and unit.
    Modulated(Tensor<2>, Tensor<2>),
}

impl Rows<'_> {
    fn into_tensor(self, device: &Device) -> Tensor<2> {
        let batch = match self {
            Self::Host(batch) => batch,
            Self::Device(rows) | Self::Modulated(rows, _) => return rows,
        };
        let samples: Vec<&[f32]> = (0..batch.len()).map(|sample| batch.sample(sample)).collect();
        let data = TensorData::new(samples.concat(), [batch.len(), batch.width]);
        Tensor::from_data(data, (&device.clone().without_autodiff(), DType::F32))
    }
}

/// How `rule` takes `rows` that lie beside its weights.
fn input(
    route: Route,
    rule: &impl Rule,
    rows: Tensor<2>,
    factors: Option<&Tensor<2>>,
) -> RuleInput<'static> {
    match factors.map(|factors| for_rows(factors, [rows.dims()[0], rule.units()])) {
        Some(factors) => RuleInput::Modulated(rows, factors),
        None => route.input(rule, rows),
    }
}

impl Learner {
    /// Takes one step on `batch`: `[..., inputs]`, or `[batch, channels, ...]` for a convolution
    /// or a stack. A batch of one is fine. All blocks of a stack learn.
    ///
    /// On the CPU, a batch with NaN or an infinity is refused and changes nothing. On other
    /// devices a step reads nothing back, so it cannot tell: call [`check`](Self::check) now and then.
    ///
    /// A layer that has met no samples takes its whitening and its start from the first ones: as many
    /// as it has units, or 256 images. Until those have come, a step does wait for the device.
    pub fn step<const D: usize>(
        &mut self,
        learning_rate: LearningRate,
        layer: &mut impl Learn,
        batch: Tensor<D>,
    ) -> Result<()> {
        require_at_least("learning_rate", learning_rate, 0.0)?;
        let (batch, shapes) = batch_for(layer, &batch)?;
        guarded(&batch.device(), || {
            self.step_on_tensor(learning_rate, layer, (batch, None), &shapes, None)
        })
    }

    /// A [`step`](Self::step) with a third factor, such as a reward or an error. Each sample's share of the change is
    /// multiplied by its factor, so 0 leaves it out and a negative one reverses it.
    ///
    /// `factors` has one value for each sample, such as `[batch]`, or one for each sample and unit, `[batch, units]`.
    /// A stack of several blocks takes only the former. It runs in tensor operations, and restarts no unit.
    pub fn step_modulated<const D: usize, const F: usize>(
        &mut self,
        learning_rate: LearningRate,
        layer: &mut impl Learn,
        batch: Tensor<D>,
        factors: Tensor<F>,
    ) -> Result<()> {
        require_at_least("learning_rate", learning_rate, 0.0)?;
        let path = self.config.path;
        require(
            path != Some(ComputePath::Tuned),
            "path",
            ComputePath::Tuned,
            "unset for a step with a third factor",
        )?;
        let (rows, shapes) = batch_for(layer, &batch)?;
        let factors = Some(factors_for(layer, &batch.dims(), factors)?);
        guarded(&rows.device(), || {
            self.step_on_tensor(learning_rate, layer, (rows, factors), &shapes, None)
        })
    }

    /// Fails if the weights are no longer finite. On a GPU this waits for the device, and also
    /// fails if that has.
    pub fn check(&self, layer: &impl Learn) -> Result<()> {
        if layer.form().has_finite_weights()? {
            return Ok(());
        }
        Err(Error::Diverged {
            step: self.steps,
            learning_rate: self.last.as_ref().map_or(0.0, |last| last.rate),
        })
    }

    pub(super) fn route_for(&self, layer: &impl Learn) -> Result<Route> {
        Route::choose(self.config.path, layer)
    }

    /// Takes a step on rows that are beside the layer, but were not yet checked.
    pub(super) fn step_on_tensor(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Learn,
        (batch, factors): (Tensor<2>, Option<Tensor<2>>),
        shapes: &Shapes,
        only: Option<usize>,
    ) -> Result<()> {
        let (route, is_first) = (self.route_for(layer)?, self.steps_of(only) == 0);
        let on_kernel =
            matches!(layer.form(), LayerRef::Dense(_)) && route == Route::Cpu && factors.is_none();
        let is_centred = layer.form().leaves_out_common_direction();
        // A dense kernel finds bad values as it reads them.
        let is_read_before = is_first || is_centred || self.warm_up.is_some();
        if is_cpu(&batch.device()) && (is_read_before || !on_kernel) {
            check_finite(&batch)?;
        }
        if is_first {
            self.warm_up = Some(WarmUp::new(layer, only.filter(|&block| block > 0))?);
            self.lookout = Lookout::new(self.config.restarts, layer)?;
        }
        if let Some(warm_up) = self.warm_up.take() {
            self.warm_up = warm_up.before_step(layer, (&batch, shapes))?;
        }
        let batch = match is_centred {
            true => {
                let common = self
                    .common
                    .take()
                    .into_iter()
                    .filter(|old| old.mean.dims()[1] == batch.dims()[1]);
                let common = common.fold(CommonDirection::of(&batch), CommonDirection::after);
                self.common.insert(common).remove(batch)
            }
            false => batch,
        };
        let restarts = factors.is_none() && rate > 0.0;
        if on_kernel {
            let values = Values::of(&batch);
            let rows = Rows::Host(Batch::whole(&values, shapes.inputs()));
            self.step_on(rate, layer, rows, shapes, only)
                .or_else(|error| check_finite(&batch).and(Err(error)))?;
        } else {
            let rows = factors.map_or(Rows::Device(batch.clone()), |factors| {
                Rows::Modulated(batch.clone(), factors)
            });
            self.step_on(rate, layer, rows, shapes, only)?;
        }
        if let Some(lookout) = self.lookout.as_mut().filter(|_| restarts)
            && lookout.take_in(layer, (batch, shapes))
        {
            let (rows, how) = lookout.look()?;
            self.check(layer)?;
            restart_units(layer, (&rows, shapes), None, how)?;
        }
        self.warm_up = self.warm_up.take().map(|warm_up| warm_up.after_step(layer)).transpose()?;
        Ok(())
    }

    /// Takes a step with every rule, or with the block `only`.
    pub(super) fn step_on(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Learn,
        batch: Rows<'_>,
        shapes: &Shapes,
        only: Option<usize>,
    ) -> Result<()> {
        let (route, factors) = match &batch {
            Rows::Modulated(_, factors) => (Route::Tensor, Some(factors.clone())),
            _ => (self.route_for(layer)?, None),
        };
        let (factors, optimizer) = (factors.as_ref(), self.config.optimizer);
        self.rules.resize_with(layer.form().rules().len(), RuleState::default);
        let maps = |batch: Rows<'_>, device: Device| {
            let rows = batch.into_tensor(&device);
            shapes.check_batch(rows.dims()[0]).map(|()| shapes.maps(rows))
        };
        let stepped = match layer.form_mut() {
            LayerMut::Dense(rule) => {
                let input = match (route, batch) {
                    (Route::Cpu, Rows::Host(batch)) => RuleInput::Cpu(CpuInput {
                        processor: &mut self.processor,
                        batch,
                        squares: None,
                    }),
                    (_, batch) => {
                        input(route, rule, batch.into_tensor(&rule.weight().device()), factors)
                    }
                };
                self.rules[0].step(optimizer, rate, rule, input)
            }
            LayerMut::Conv(conv) => {
                let maps = maps(batch, conv.rule.weight().device())?;
                self.step_conv(route, rate, (0, conv), (&maps, factors)).map(drop)
            }
            LayerMut::Stack(stack) => {
                let maps = maps(batch, LayerRef::Stack(stack).weight().device())?;
                self.step_stack(route, rate, stack, (maps, factors), only)
            }
        };
        stepped.map_err(|error| match error {
            Error::Diverged { .. } => Error::Diverged { step: self.steps + 1, learning_rate: rate },
            other => other,
        })?;
        self.steps += 1;
        self.last = Some(LastStep { path: route.path(), rate });
        Ok(())
    }

    /// Lets rule number `at` learn from patches. Returns their grid, if it was all of them.
    fn step_conv(
        &mut self,
        route: Route,
        rate: f64,
        (at, conv): (usize, &mut Conv<impl Rule>),
        (maps, factors): (&Maps, Option<&Tensor<2>>),
    ) -> Result<Option<Vec<usize>>> {
        let taps = conv.learning_taps(maps, self.rules[at].steps);
        let patches = match route {
            Route::Cpu => {
                RuleInput::Cpu(self.convolution.patches(&mut self.processor, conv, maps, &taps))
            }
            _ => input(route, &conv.rule, conv.patches_at(maps, &taps).without_autodiff(), factors),
        };
        self.rules[at].step(self.config.optimizer, rate, &mut conv.rule, patches)?;
        Ok(taps.size)
    }

    /// Each block that learns passes on its output from the weights as they were before.
    fn step_stack(
        &mut self,
        route: Route,
        rate: f64,
        stack: &mut Stack<impl Rule>,
        (mut maps, factors): (Maps, Option<&Tensor<2>>),
        only: Option<usize>,
    ) -> Result<()> {
        let (first, last) = only.map_or((0, stack.blocks.len() - 1), |block| (block, block));
        for block in &stack.blocks[..first] {
            maps = self.block_output(route, block, block.normalized(maps));
        }
        for (at, block) in stack.blocks.iter_mut().enumerate().take(last + 1).skip(first) {
            let input = block.normalized_to_learn(maps);
            let reuses_product = route == Route::Cpu
                && block.conv.rule.kernels().is_some_and(|tuned| tuned.0.keeps_outputs())
                && block.conv.config().patches_per_image.is_none();
            let output = (at < last && !reuses_product)
                .then(|| self.block_output(route, block, input.clone()));
            let size = self.step_conv(
                route,
                rate * block.rate_factor,
                (at, &mut block.conv),
                (&input, factors),
            )?;
            if at == last {
                break;
            }
            maps = output.unwrap_or_else(|| {
                let (product, size) =
                    self.rules[at].outputs().zip(size).expect("the product is whole");
                respond(&mut self.processor, block, product, &size, &input.pixels.device())
            });
        }
        Ok(())
    }

    /// A block's output, from its normalized input.
    fn block_output(&mut self, route: Route, block: &Block<impl Rule>, maps: Maps) -> Maps {
        match route {
            Route::Cpu => self.convolution.block_output(&mut self.processor, block, &maps),
            _ => block.respond(maps).map(Tensor::without_autodiff),
        }
    }
}
