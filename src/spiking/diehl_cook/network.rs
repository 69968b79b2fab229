//! Showing samples to the network, with and without learning.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use burn::module::Param;
use burn::prelude::*;
use rayon::prelude::*;

use super::tensors::TensorCircuit;
use super::{DiehlCookConfig, DiehlCookFitConfig};
use crate::Error;
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_shape, is_host, tensor_as, tensor_of};
use crate::backend::limits::{check_samples_fit, result_device};
use crate::backend::param::{assign, constant, frozen, replace};
use crate::backend::place::any_host;
use crate::backend::precision::{float_of, wide_on, widened};
use crate::backend::{ComputePath, MemoryLimits};
use crate::display::module_display;
use crate::error::require;
use crate::learn::StepPlan;
use crate::nn::Initializer;
use crate::random::{Purpose, generator, permutation};
use crate::spiking::coding::check_intensities;
use crate::spiking::poisson;
use kernels::{CircuitKernel, SpikeTrain};

/// Neurons that compete for Poisson inputs, and learn prototypes of them by STDP, with no labels.
///
/// ```text
/// 100 dv/dt = (-65 - v) + ge (0 - v) + gi (-100 - v)      fires at -52 + shift
/// an input spike:     ge += w,  x += 1
/// a neuron's spike:   w += eta (x - x_tar) (1 - w),  shift += increment,  the others' gi += inhibition
/// ```
///
/// `ge` fades in 1 ms and `gi` in 2. Of the neurons that cross in one step, the furthest fires.
/// Samples hold values from 0 to 1. In half precision its parameters are `f32`, since a spike's change
/// would be lost in rounding. Make one with [`DiehlCookConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct DiehlCook {
    /// `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    /// How far each threshold has risen, in mV: the paper's `theta`. `[units]`.
    pub threshold_shift: Param<Tensor<1>>,
    /// Each neuron's class, or -1.
    pub(crate) class: Param<Tensor<1>>,
    #[module(skip)]
    pub(super) config: DiehlCookConfig,
    #[module(skip)]
    pub(super) requested_path: Option<ComputePath>,
}

module_display!(DiehlCook, |network| {
    inputs: network.config.inputs,
    units: network.config.units,
    time_step: network.config.time_step,
    steps: network.config.steps,
    max_rate: network.config.max_rate,
    min_spikes: network.config.min_spikes,
    max_repeats: network.config.max_repeats,
    inhibition: network.config.inhibition,
    threshold_increment: network.config.threshold_increment,
    threshold_tau: network.config.threshold_tau,
    learning_rate: network.config.learning_rate,
    target_trace: network.config.target_trace,
    trace_tau: network.config.trace_tau,
    mean_weight: network.config.mean_weight,
    contenders: network.config.contenders,
});

/// What a training has done so far.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DiehlCookReport {
    /// The path that it takes.
    pub path: ComputePath,
    /// The samples learned from, over all epochs.
    pub samples: u64,
    /// The same, and their repeats at higher rates.
    pub showings: u64,
    /// The neurons' spikes in all of those.
    pub spikes: u64,
    /// The time spent.
    pub duration: Duration,
}

enum Engine {
    Tensor(Box<TensorCircuit>),
    Tuned(Box<CircuitKernel>),
}

impl DiehlCookConfig {
    init!((device: &Device) -> DiehlCook);

    /// Makes the network, with uniformly random weights and no classes.
    pub fn try_init(&self, device: &Device) -> Result<DiehlCook, Error> {
        self.validate()?;
        let uniform = Initializer::Uniform { scale: 1.0 };
        let weight = uniform.weights([self.units, self.inputs], self.seed, device)?;
        let (weight, wide) = (widened(weight) + 1.0, (device, wide_on(device)));
        Ok(DiehlCook {
            weight: frozen(weight.clone() * (weight.mean_dim(1).recip() * self.mean_weight)),
            threshold_shift: frozen(Tensor::zeros([self.units], wide)),
            class: frozen(Tensor::full([self.units], -1.0, wide)),
            config: self.clone(),
            requested_path: None,
        })
    }
}

impl DiehlCook {
    /// What it was made from.
    pub fn config(&self) -> &DiehlCookConfig {
        &self.config
    }

    /// Forces the path. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { requested_path: Some(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        ComputePath::resolve(self.requested_path, is_host(&self.weight), "this network")
    }

    /// Learns from `samples`, `[count, inputs]`, one at a time. Any classes are forgotten.
    ///
    /// The samples may lie on any device; only their spikes go to the network's.
    pub fn fit(
        &mut self,
        samples: &Tensor<2>,
        config: &DiehlCookFitConfig,
    ) -> Result<DiehlCookReport, Error> {
        self.fit_with(samples, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every sample, which can also end it.
    pub fn fit_with(
        &mut self,
        samples: &Tensor<2>,
        config: &DiehlCookFitConfig,
        callback: impl FnMut(&DiehlCookReport) -> ControlFlow<()>,
    ) -> Result<DiehlCookReport, Error> {
        guarded(&self.weight.device(), || self.learn(samples, config, callback))
    }

    fn learn(
        &mut self,
        samples: &Tensor<2>,
        config: &DiehlCookFitConfig,
        mut callback: impl FnMut(&DiehlCookReport) -> ControlFlow<()>,
    ) -> Result<DiehlCookReport, Error> {
        let (start, values, mut engine) = (Instant::now(), self.checked(samples)?, self.engine()?);
        let [count, inputs] = samples.dims();
        let mut report = DiehlCookReport {
            path: self.path()?,
            samples: 0,
            showings: 0,
            spikes: 0,
            duration: Duration::ZERO,
        };
        let order = |epoch: u64| permutation(count, config.seed, Purpose::Epoch(epoch));
        let mut train = Vec::new();
        let plan = StepPlan::new(config.epochs_for(self.config.units, count), 1, 1.0);
        for step in plan.steps_from(0, count, order) {
            let sample = &values[step.rows[0] as usize * inputs..][..inputs];
            let stream = (config.seed, Purpose::Spikes(report.samples));
            present(&self.config, sample, stream, &mut train, |train| {
                let counts = match &mut engine {
                    Engine::Tensor(circuit) => circuit.show(train, true),
                    Engine::Tuned(kernel) => kernel.learn(train),
                };
                report.showings += 1;
                report.spikes += counts.iter().sum::<f32>() as u64;
                counts
            });
            report.samples += 1;
            report.duration = start.elapsed();
            if callback(&report).is_break() {
                break;
            }
        }
        let (device, [units, _]) = (self.weight.device().without_autodiff(), self.weight.dims());
        let (weight, shift) = match engine {
            Engine::Tensor(circuit) => (circuit.weight, circuit.shift.reshape([units])),
            Engine::Tuned(kernel) => (
                tensor_of(kernel.weights, [units, inputs], &device),
                tensor_of(kernel.shifts, [units], &device),
            ),
        };
        assign(&mut self.weight, weight);
        assign(&mut self.threshold_shift, shift);
        replace(&mut self.class, |class| (class.full_like(-1.0), ()));
        Ok(report)
    }

    /// Each neuron's count of spikes for each sample, `[count, units]`, with weights and thresholds frozen.
    ///
    /// A sample's spikes are seeded by its values, so its result does not depend on the others.
    /// The result is on the network's device, or on the CPU if it is larger than a buffer there.
    pub fn transform(&self, samples: &Tensor<2>) -> Result<Tensor<2>, Error> {
        let (values, [count, inputs], config) =
            (self.checked(samples)?, samples.dims(), &self.config);
        let stream = |sample: &[f32]| stream_of(config, sample);
        let counts: Vec<Vec<f32>> = match self.engine()? {
            Engine::Tensor(mut circuit) => {
                let respond = |sample| {
                    present(config, sample, stream(sample), &mut Vec::new(), |train| {
                        circuit.show(train, false)
                    })
                };
                guarded(&self.weight.device(), || Ok(values.chunks(inputs).map(respond).collect()))?
            }
            Engine::Tuned(kernel) => (values.par_chunks(inputs))
                .map_init(Vec::new, |train, sample| {
                    present(config, sample, stream(sample), train, |train| kernel.respond(train))
                })
                .collect(),
        };
        let shape = [count, config.units];
        let (device, dtype) = (self.weight.device(), float_of(&self.weight.device()));
        Ok(tensor_as(counts.concat(), shape, &result_device(&device, &shape, dtype)?, dtype))
    }

    /// The spikes of the inputs and of the neurons, `[steps, inputs]` and `[steps, units]` on the CPU, in the showing
    /// of one `sample`, `[1, inputs]`, that [`transform`](Self::transform) counts.
    pub fn spikes(&self, sample: &Tensor<2>) -> Result<[Tensor<2>; 2], Error> {
        let (values, config) = (self.checked(sample)?, &self.config);
        require(sample.dims()[0] == 1, "the number of samples", sample.dims()[0], "1")?;
        let [weights, shifts] =
            [Values::try_of(&self.weight)?, Values::try_of(&self.threshold_shift)?];
        let (kernel, mut train) =
            (CircuitKernel::new(config.circuit(), weights.to_vec(), shifts.to_vec()), Vec::new());
        present(config, &values, stream_of(config, &values), &mut train, |train| {
            kernel.respond(train)
        });
        let (mut inputs, mut units) =
            (vec![0.0; config.steps * config.inputs], vec![0.0; config.steps * config.units]);
        for (step, (fired, winner)) in train.iter().zip(kernel.winners(&train)).enumerate() {
            fired.iter().for_each(|&input| inputs[step * config.inputs + input as usize] = 1.0);
            winner.into_iter().for_each(|unit| units[step * config.units + unit] = 1.0);
        }
        Ok([(inputs, config.inputs), (units, config.units)]
            .map(|(spikes, width)| tensor_of(spikes, [config.steps, width], &any_host())))
    }

    pub(super) fn checked(&self, samples: &Tensor<2>) -> Result<Values, Error> {
        check_shape(samples.dims(), self.config.inputs)?;
        check_samples_fit(samples)?;
        let values = Values::try_of(samples)?;
        check_intensities(&values, self.config.inputs)?;
        Ok(values)
    }

    fn engine(&self) -> Result<Engine, Error> {
        let (circuit, weight) =
            (self.config.circuit(), widened(self.weight.val().without_autodiff()));
        let shift = constant(&self.threshold_shift, weight.dtype()).t();
        Ok(match self.path()? {
            ComputePath::Tensor => {
                let (limits, train) =
                    (MemoryLimits::of(&weight.device())?, [self.config.steps, self.config.inputs]);
                limits.check(
                    "a sample's spikes",
                    &train,
                    weight.dtype(),
                    "use fewer steps, or the flex backend",
                )?;
                Engine::Tensor(Box::new(TensorCircuit { circuit, weight, shift }))
            }
            ComputePath::Tuned => {
                let [weights, shifts] = [weight, shift].map(|tensor| Values::of(&tensor).to_vec());
                Engine::Tuned(Box::new(CircuitKernel::new(circuit, weights, shifts)))
            }
        })
    }
}

/// What draws the spikes of `sample` outside a fit.
fn stream_of(config: &DiehlCookConfig, sample: &[f32]) -> (u64, Purpose) {
    let mix =
        |hash: u64, value: &f32| (hash ^ u64::from(value.to_bits())).wrapping_mul(0x100_0000_01b3);
    (sample.iter().fold(config.seed, mix), Purpose::Spikes(0))
}

/// Shows `sample` at rising rates until the neurons answer it, and returns their last counts.
fn present(
    config: &DiehlCookConfig,
    sample: &[f32],
    (seed, purpose): (u64, Purpose),
    train: &mut Vec<Vec<u32>>,
    mut show: impl FnMut(&SpikeTrain) -> Vec<f32>,
) -> Vec<f32> {
    let (random, mut counts) = (&mut generator(seed, purpose), Vec::new());
    train.resize_with(config.steps, Vec::new);
    for repeat in 0..=config.max_repeats {
        let probability = config.max_rate * (1.0 + 0.5 * repeat as f64) * config.time_step / 1000.0;
        train.iter_mut().for_each(Vec::clear);
        poisson::draw(sample, probability as f32, config.steps, random, |step, input| {
            train[step].push(input as u32)
        });
        counts = show(train);
        if counts.iter().sum::<f32>() >= config.min_spikes as f32 {
            break;
        }
    }
    counts
}
