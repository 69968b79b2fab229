//! The batches and rates of a training loop that you write yourself.

use burn::prelude::*;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use crate::Error;
use crate::error::{require, require_at_least, require_some};

/// Epochs of shuffled batches at a rate that falls linearly to 0, for a loop of your own, such as
/// backpropagation through a spiking or a sparse network.
///
/// ```
/// use burn_plasticity::learn::StepPlan;
///
/// let steps: Vec<_> = StepPlan::new(2, 4, 0.6).steps(10)?.collect();
/// assert_eq!(steps.iter().map(|step| step.rows.len()).collect::<Vec<_>>(), [4, 4, 2, 4, 4, 2]);
/// assert_eq!((steps[3].learning_rate, steps[2].ends_epoch), (0.3, true));
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Config, Debug, Copy, PartialEq)]
#[non_exhaustive]
pub struct StepPlan {
    /// Passes over the samples.
    pub epochs: usize,
    /// Samples in a step. An epoch's last step may have fewer.
    pub batch_size: usize,
    /// The rate of the first step.
    pub learning_rate: f64,
    /// The seed of the order of samples. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

/// One step of a [`StepPlan`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PlannedStep {
    /// The number of steps before it.
    pub index: u64,
    /// Its epoch, counted from 0.
    pub epoch: u64,
    /// Steps in the whole plan.
    pub steps: u64,
    /// Whether it is the last of an epoch.
    pub ends_epoch: bool,
    /// Its rate.
    pub learning_rate: f64,
    /// Its samples, as [`DeviceRows::select`](crate::data::DeviceRows::select) takes them.
    pub rows: Vec<u32>,
}

impl StepPlan {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("batch_size", self.batch_size)?;
        require_at_least("learning_rate", self.learning_rate, 0.0)
    }

    /// The number of steps over so many samples.
    pub fn step_count(&self, samples: usize) -> u64 {
        (self.epochs as u64).saturating_mul(samples.div_ceil(self.batch_size.max(1)) as u64)
    }

    /// The steps over so many samples, in order.
    pub fn steps(self, samples: usize) -> Result<impl Iterator<Item = PlannedStep>, Error> {
        self.validate()?;
        let most = format_args!("from 1 to {}", u32::MAX);
        require(
            (1..=u32::MAX as usize).contains(&samples),
            "the number of samples",
            samples,
            most,
        )?;
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        Ok(self.steps_from(0, samples, move |_| {
            let mut order: Vec<u32> = (0..samples as u32).collect();
            order.shuffle(&mut random);
            order
        }))
    }

    /// The steps from number `first` on, where `order_of` gives the order of the samples in an epoch.
    pub(crate) fn steps_from(
        self,
        first: u64,
        samples: usize,
        mut order_of: impl FnMut(u64) -> Vec<u32>,
    ) -> impl Iterator<Item = PlannedStep> {
        let (steps, batches) = (self.step_count(samples), samples.div_ceil(self.batch_size) as u64);
        let rows = (first / batches..self.epochs as u64).flat_map(move |epoch| {
            Vec::from_iter(order_of(epoch).chunks(self.batch_size).map(<[u32]>::to_vec))
        });
        (first..).zip(rows.skip((first % batches) as usize)).map(move |(index, rows)| PlannedStep {
            index,
            epoch: index / batches,
            steps,
            ends_epoch: (index + 1) % batches == 0,
            learning_rate: self.learning_rate * (1.0 - index as f64 / steps as f64),
            rows,
        })
    }
}

/// Notes the number of samples that a fit begins on, and refuses to go on with another.
pub(crate) fn check_same_samples(
    began_with: &mut Option<usize>,
    count: usize,
) -> Result<(), Error> {
    match *began_with.get_or_insert(count) {
        same if same == count => Ok(()),
        other => Err(error!(
            OtherSamples,
            "this fit began on {other} samples, not {count}; go on with the same data"
        )),
    }
}

impl PlannedStep {
    /// The classes of its samples, as Burn's losses take them.
    ///
    /// # Panics
    /// If `labels` does not have one for each sample of the plan.
    pub fn labels(&self, labels: &[usize], device: &Device) -> Tensor<1, Int> {
        let classes: Vec<u32> = self.rows.iter().map(|&row| labels[row as usize] as u32).collect();
        Tensor::from_data(classes.as_slice(), device)
    }
}
