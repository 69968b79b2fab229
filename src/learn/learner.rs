//! One learning step at a time.

use burn::optim::LearningRate;
use burn::prelude::*;

use super::descend::descend;
use super::path::Processor;
use super::tuned::{Kernels, Stride};
use super::{ComputePath, InstructionSet, Optimizer};
use crate::Error;
use crate::backend::host::{Values, all_finite, check_finite, check_shape, is_host, replace};
use crate::error::require_at_least;
use crate::hebbian::Rule;
use crate::kernel::{Batch, NotFinite};

/// Configuration of a [`Learner`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnerConfig {
    /// Default: SGD
    #[config(default = "Optimizer::Sgd")]
    pub optimizer: Optimizer,
    /// Forces a path. Default: the tuned one wherever it exists
    pub path: Option<ComputePath>,
    /// The most threads that the tuned path uses. The result does not depend on it.
    /// Default: as many as rayon, so `RAYON_NUM_THREADS` applies
    pub threads: Option<usize>,
    /// Forces the tuned path's vector instructions. Default: the widest available
    pub instructions: Option<InstructionSet>,
}

impl LearnerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.try_init().map(drop)
    }

    /// Makes the learner.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self) -> Learner {
        self.try_init().unwrap_or_else(|error| panic!("{error}"))
    }

    pub(super) fn try_init(&self) -> Result<Learner, Error> {
        self.optimizer.validate()?;
        Ok(Learner {
            optimizer: self.optimizer,
            requested_path: self.path,
            processor: Processor::new(self.threads, self.instructions)?,
            kernels: Kernels::default(),
            moments: Vec::new(),
            steps: 0,
            last: None,
        })
    }
}

/// Applies a rule's change to its weights, as an optimizer applies a gradient.
///
/// It holds the optimizer's state, so use one learner for each layer.
///
/// ```
/// use burn::prelude::*;
/// use burn_plasticity::prelude::*;
///
/// let device = Backend::select(None)?.device;
/// let mut layer = HopfieldConfig::new(784, 50).init(&device);
/// let mut learner = LearnerConfig::new().init();
/// for batch in Mnist::sample().train.to_tensor(&device).split(100, 0) {
///     learner.step(0.02, &mut layer, batch / 255.0)?;
/// }
/// assert_eq!(learner.steps(), 50);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug)]
pub struct Learner {
    optimizer: Optimizer,
    requested_path: Option<ComputePath>,
    processor: Processor,
    kernels: Kernels,
    /// What the optimizer remembers, each shaped as the weights.
    pub(super) moments: Vec<Tensor<2>>,
    pub(super) steps: u64,
    last: Option<LastStep>,
}

#[derive(Debug)]
struct LastStep {
    path: ComputePath,
    rate: LearningRate,
    device: Device,
    /// From the tensor path. The kernels keep their own.
    statistic: Option<Tensor<1>>,
}

impl Learner {
    /// Takes one step on `batch`, `[batch, inputs]`. A batch of one is fine.
    ///
    /// On the CPU, a batch with NaN or an infinity is refused and changes nothing. On other
    /// devices a step reads nothing back, so it cannot tell: call [`check`](Self::check) now and then.
    pub fn step(
        &mut self,
        learning_rate: LearningRate,
        layer: &mut impl Rule,
        batch: Tensor<2>,
    ) -> Result<(), Error> {
        require_at_least("learning_rate", learning_rate, 0.0)?;
        check_shape(&batch, layer.inputs())?;
        let batch = beside(layer, &batch);
        if self.path_for(layer)? == ComputePath::Tuned {
            let values = Values::of(&batch);
            let rows = Batch::whole(&values, layer.inputs());
            return self
                .step_tuned(learning_rate, layer, rows)
                .or_else(|error| check_finite(&batch).and(Err(error)));
        }
        if is_host(&batch) {
            check_finite(&batch)?;
        }
        self.step_tensor(learning_rate, layer, batch)
    }

    /// Fails if the weights are no longer finite. On a GPU this waits for the device.
    pub fn check(&self, layer: &impl Rule) -> Result<(), Error> {
        if all_finite(layer.weight()) {
            return Ok(());
        }
        Err(Error::Diverged {
            step: self.steps,
            learning_rate: self.last.as_ref().map_or(0.0, |last| last.rate),
        })
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The path that the last step took.
    pub fn path(&self) -> Option<ComputePath> {
        self.last.as_ref().map(|last| last.path)
    }

    /// The last step's statistic for each unit: `q` for Hopfield, the moving threshold for BCM.
    pub fn statistic(&self) -> Option<Tensor<1>> {
        let last = self.last.as_ref()?;
        match last.path {
            ComputePath::Tensor => last.statistic.clone(),
            ComputePath::Tuned => {
                Some(Tensor::from_data(self.kernels.statistic.as_slice(), &last.device))
            }
        }
    }

    pub(super) fn path_for(&self, layer: &impl Rule) -> Result<ComputePath, Error> {
        ComputePath::choose(self.requested_path, layer)
    }

    pub(super) fn step_tensor(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Rule,
        batch: Tensor<2>,
    ) -> Result<(), Error> {
        let device = self.prepare_moments(layer)?;
        let update = layer.update(batch);
        let (found, expected) = (update.change.dims(), layer.weight().dims());
        if found != expected {
            return Err(Error::InvalidData(format!(
                "the rule's change is {found:?}, but it must be [units, inputs] = {expected:?}"
            )));
        }
        self.steps += 1;
        let change = update.change.without_autodiff();
        replace(layer.weight_mut(), |weight| {
            (descend(self.optimizer, rate, self.steps, weight, change, &mut self.moments), ())
        });
        let statistic = update.statistic.map(Tensor::without_autodiff);
        self.last = Some(LastStep { path: ComputePath::Tensor, rate, device, statistic });
        Ok(())
    }

    pub(super) fn step_tuned(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Rule,
        batch: Batch<'_>,
    ) -> Result<(), Error> {
        let device = self.prepare_moments(layer)?;
        let step = self.steps + 1;
        let stride = Stride { optimizer: self.optimizer, rate, step, moments: &mut self.moments };
        self.kernels.step(&mut self.processor, layer, batch, stride).map_err(
            |fault| match fault {
                NotFinite::Input => too_large(),
                NotFinite::Result => Error::Diverged { step, learning_rate: rate },
            },
        )?;
        self.steps = step;
        self.last = Some(LastStep { path: ComputePath::Tuned, rate, device, statistic: None });
        Ok(())
    }

    /// Makes the moments at the first step, and later keeps them where the weights are.
    fn prepare_moments(&mut self, layer: &impl Rule) -> Result<Device, Error> {
        let weight = layer.weight();
        let (shape, device) = (weight.dims(), weight.device().without_autodiff());
        if let Some(found) = self.moments.first().map(Tensor::dims).filter(|&found| found != shape)
        {
            return Err(Error::InvalidData(format!(
                "this learner holds optimizer state for weights of {found:?}, not {shape:?}; \
                 use one learner for each layer"
            )));
        }
        self.moments.resize_with(self.optimizer.moments(), || {
            Tensor::zeros(shape, (&device, weight.dtype()))
        });
        for moment in self.moments.iter_mut().filter(|moment| moment.device() != device) {
            *moment = moment.clone().to_device(&device);
        }
        Ok(device)
    }
}

pub(super) fn too_large() -> Error {
    Error::InvalidData(
        "the data holds values too large to multiply; scale the inputs to about 1".into(),
    )
}

/// `samples` outside autodiff, on the layer's device and in its precision.
pub(super) fn beside(layer: &impl Rule, samples: &Tensor<2>) -> Tensor<2> {
    let (weight, mut samples) = (layer.weight(), samples.clone().without_autodiff());
    if samples.device() != weight.device() {
        samples = samples.to_device(&weight.device().without_autodiff());
    }
    if samples.dtype() != weight.dtype() { samples.cast(weight.dtype()) } else { samples }
}
