//! What a learner keeps for one rule, and that rule's step on a CPU kernel, a GPU kernel or in
//! tensor operations.

use burn::module::Param;
use burn::tensor::{DType, Device, Tensor};

use super::Optimizer;
use super::tensor_optimizer::descend_by_unit;
use crate::backend::param::{is_same, replace};
use crate::backend::precision::wide;
use crate::backend::transfer::moved;
use crate::hebbian::tuned::{CpuInput, KernelSlot, KernelStep};
use crate::hebbian::{Rule, Update};
use crate::{Error, Result};
use kernels::NotFinite;

/// What a rule learns from in a step, in the form that its route takes.
#[allow(clippy::large_enum_variant)] // A box would be allocated in every step.
pub(super) enum RuleInput<'a> {
    Cpu(CpuInput<'a>),
    #[cfg(feature = "_gpu")]
    Gpu(Tensor<2>),
    Tensor(Tensor<2>),
    /// With a factor for each row and unit.
    Modulated(Tensor<2>, Tensor<2>),
}

#[derive(Debug, Default)]
pub(super) struct RuleState {
    /// What the optimizer remembers, each shaped as the weights.
    pub(super) moments: Vec<Tensor<2>>,
    pub(super) steps: u64,
    kernel: KernelSlot,
    /// The weights as the last kernel left them; see [`is_same`].
    left: Option<Param<Tensor<2>>>,
    statistic: Option<Statistic>,
    host_statistic: Vec<f32>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // A box would be allocated in every step.
enum Statistic {
    Tensor(Tensor<1>),
    /// It is in `host_statistic`, and the weights are on this device.
    OnHost(Device),
    #[cfg(feature = "_gpu")]
    OnGpu,
}

/// What the kernels keep follows from the weights.
impl Clone for RuleState {
    fn clone(&self) -> Self {
        Self {
            statistic: self.statistic().map(Statistic::Tensor),
            ..Self::resumed(self.steps, self.moments.clone())
        }
    }
}

impl RuleState {
    pub(super) fn resumed(steps: u64, moments: Vec<Tensor<2>>) -> Self {
        Self { steps, moments, ..Self::default() }
    }

    pub(super) fn statistic(&self) -> Option<Tensor<1>> {
        match self.statistic.as_ref()? {
            Statistic::Tensor(statistic) => Some(statistic.clone()),
            Statistic::OnHost(device) => {
                Some(Tensor::from_data(&self.host_statistic[..], (device, DType::F32)))
            }
            #[cfg(feature = "_gpu")]
            Statistic::OnGpu => self.kernel.0.as_ref()?.statistic(),
        }
    }

    /// The last batch's outputs, `[sample][unit]`, if its kernel keeps them.
    pub(super) fn outputs(&self) -> Option<&[f32]> {
        self.kernel.0.as_ref()?.outputs()
    }

    /// Takes one step: in the rule's own kernels, unless `input` is for tensor operations.
    pub(super) fn step(
        &mut self,
        optimizer: Optimizer,
        rate: f64,
        rule: &mut impl Rule,
        input: RuleInput<'_>,
    ) -> Result<()> {
        match input {
            RuleInput::Tensor(batch) => {
                return self.step_by(optimizer, rate, rule, |rule| rule.update(batch));
            }
            RuleInput::Modulated(batch, factors) => {
                return self
                    .step_by(optimizer, rate, rule, |rule| rule.modulated_update(batch, factors));
            }
            _ => {}
        }
        let (device, number) = (self.prepare_moments(optimizer, rule)?, self.steps + 1);
        if !self.left.take().is_some_and(|left| is_same(&left, rule.weight())) {
            self.kernel.0.iter_mut().for_each(|kernel| kernel.forget_weights());
        }
        self.host_statistic.resize(rule.units(), 0.0);
        let (moments, kernel) = (&mut self.moments, &mut self.kernel);
        let step = KernelStep { optimizer, rate, number, moments, kernel };
        let tuned = rule.kernels_mut().expect("only built-in rules take the tuned path").0;
        self.statistic = Some(match input {
            RuleInput::Cpu(input) => match tuned.step_on_cpu(step, input, &mut self.host_statistic)
            {
                Ok(()) => Statistic::OnHost(device),
                Err(NotFinite::Input) => return Err(too_large()),
                Err(NotFinite::Result) => {
                    return Err(Error::Diverged { step: number, learning_rate: rate });
                }
            },
            #[cfg(feature = "_gpu")]
            RuleInput::Gpu(batch) => {
                tuned.step_on_gpu(step, batch);
                Statistic::OnGpu
            }
            RuleInput::Tensor(_) | RuleInput::Modulated(..) => unreachable!("it needs no kernel"),
        });
        (self.steps, self.left) = (number, Some(rule.weight().clone()));
        Ok(())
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
            return Err(error!(
                InvalidData,
                "the rule's change is {found:?}, but it must be [units, inputs] = {expected:?}"
            ));
        }
        self.steps += 1;
        let (change, rates) = (update.change.without_autodiff(), (rate, update.unit_rates));
        replace(rule.weight_mut(), |weight| {
            (descend_by_unit(optimizer, rates, self.steps, weight, change, &mut self.moments), ())
        });
        self.statistic = update.statistic.map(Tensor::without_autodiff).map(Statistic::Tensor);
        Ok(())
    }

    /// Makes the moments at the first step, and later keeps them where the weights are.
    fn prepare_moments(&mut self, optimizer: Optimizer, rule: &impl Rule) -> Result<Device> {
        let weight = rule.weight();
        let (shape, device) = (weight.dims(), weight.device().without_autodiff());
        if let Some(found) = self.moments.first().map(Tensor::dims).filter(|&found| found != shape)
        {
            return Err(error!(
                InvalidData,
                "this learner holds optimizer state for weights of {found:?}, not {shape:?}; \
                 use one learner for each layer"
            ));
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
    error!(InvalidData, "the data holds values too large to multiply; scale the inputs to about 1")
}
