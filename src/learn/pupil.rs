//! What a learner keeps for one rule, and that rule's step.

use burn::tensor::{DType, Device, Tensor};

use super::Optimizer;
use super::descend::descend_by_unit;
#[cfg(feature = "_gpu")]
use super::gpu::{GpuKernels, has_kernels};
use super::processor::Processor;
use super::route::Route;
use super::tuned::{Kernels, Stride};
use crate::backend::param::replace;
use crate::backend::precision::wide;
use crate::backend::transfer::moved;
use crate::hebbian::{Rule, Update};
use crate::kernel::{Batch, NotFinite};
use crate::{Error, Result};

#[derive(Debug, Default)]
pub(super) struct Pupil {
    pub(super) kernels: Kernels,
    #[cfg(feature = "_gpu")]
    gpu: GpuKernels,
    /// What the optimizer remembers, each shaped as the weights.
    pub(super) moments: Vec<Tensor<2>>,
    pub(super) steps: u64,
    statistic: Option<Statistic>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // A box would be allocated in every step.
enum Statistic {
    Tensor(Tensor<1>),
    /// The kernels hold the values, and the weights are on this device.
    InKernels(Device),
    #[cfg(feature = "_gpu")]
    OnGpu,
}

impl Pupil {
    pub(super) fn resumed(steps: u64, moments: Vec<Tensor<2>>) -> Self {
        Self { steps, moments, ..Self::default() }
    }

    pub(super) fn statistic(&self) -> Option<Tensor<1>> {
        match self.statistic.as_ref()? {
            Statistic::Tensor(statistic) => Some(statistic.clone()),
            Statistic::InKernels(device) => {
                Some(Tensor::from_data(&self.kernels.statistic[..], (device, DType::F32)))
            }
            #[cfg(feature = "_gpu")]
            Statistic::OnGpu => self.gpu.statistic(),
        }
    }

    /// Takes a step where the weights lie: on the rule's GPU kernels, if `route` has them.
    pub(super) fn step_on_device(
        &mut self,
        route: Route,
        optimizer: Optimizer,
        rate: f64,
        rule: &mut impl Rule,
        batch: Tensor<2>,
    ) -> Result<()> {
        match route {
            #[cfg(feature = "_gpu")]
            Route::Gpu if has_kernels(rule) => {
                self.prepare_moments(optimizer, rule)?;
                (self.steps, self.statistic) = (self.steps + 1, Some(Statistic::OnGpu));
                let stride =
                    Stride { optimizer, rate, step: self.steps, moments: &mut self.moments };
                self.gpu.step(rule, batch, stride);
                Ok(())
            }
            _ => self.step_tensor(optimizer, rate, rule, batch),
        }
    }

    pub(super) fn step_tensor(
        &mut self,
        optimizer: Optimizer,
        rate: f64,
        rule: &mut impl Rule,
        batch: Tensor<2>,
    ) -> Result<()> {
        self.step_by(optimizer, rate, rule, |rule| rule.update(batch))
    }

    /// Takes a step along what `update` gets from the rule.
    pub(super) fn step_by<R: Rule>(
        &mut self,
        optimizer: Optimizer,
        rate: f64,
        rule: &mut R,
        update: impl FnOnce(&mut R) -> Update,
    ) -> Result<()> {
        self.prepare_moments(optimizer, rule)?;
        let update = update(rule);
        let (found, expected) = (update.change.dims(), rule.weight().dims());
        if found != expected {
            return Err(Error::InvalidData(format!(
                "the rule's change is {found:?}, but it must be [units, inputs] = {expected:?}"
            )));
        }
        self.steps += 1;
        let (change, rates) = (update.change.without_autodiff(), (rate, update.unit_rates));
        replace(rule.weight_mut(), |weight| {
            (descend_by_unit(optimizer, rates, self.steps, weight, change, &mut self.moments), ())
        });
        self.statistic = update.statistic.map(Tensor::without_autodiff).map(Statistic::Tensor);
        Ok(())
    }

    pub(super) fn step_tuned(
        &mut self,
        processor: &mut Processor,
        optimizer: Optimizer,
        rate: f64,
        rule: &mut impl Rule,
        batch: Batch<'_>,
    ) -> Result<()> {
        let (device, step) = (self.prepare_moments(optimizer, rule)?, self.steps + 1);
        let stride = Stride { optimizer, rate, step, moments: &mut self.moments };
        self.kernels.step(processor, rule, batch, stride).map_err(|fault| match fault {
            NotFinite::Input => too_large(),
            NotFinite::Result => Error::Diverged { step, learning_rate: rate },
        })?;
        (self.steps, self.statistic) = (step, Some(Statistic::InKernels(device)));
        Ok(())
    }

    /// Makes the moments at the first step, and later keeps them where the weights are.
    fn prepare_moments(&mut self, optimizer: Optimizer, rule: &impl Rule) -> Result<Device> {
        let weight = rule.weight();
        let (shape, device) = (weight.dims(), weight.device().without_autodiff());
        if let Some(found) = self.moments.first().map(Tensor::dims).filter(|&found| found != shape)
        {
            return Err(Error::InvalidData(format!(
                "this learner holds optimizer state for weights of {found:?}, not {shape:?}; \
                 use one learner for each layer"
            )));
        }
        let dtype = wide(weight.dtype());
        self.moments.resize_with(optimizer.moments(), || Tensor::zeros(shape, (&device, dtype)));
        for moment in &mut self.moments {
            if moment.device() != device || moment.dtype() != dtype {
                *moment = moved(moment.clone(), &device, dtype)?;
            }
        }
        Ok(device)
    }
}

pub(super) fn too_large() -> Error {
    Error::InvalidData(
        "the data holds values too large to multiply; scale the inputs to about 1".into(),
    )
}
