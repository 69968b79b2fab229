//! What the learner needs of a rule.

use burn::module::{Module, ModuleDisplay, Param};
use burn::tensor::Tensor;

use super::tuned::{RuleKernels, RuleKernelsMut};

/// A module that can say how its own weights should change for a batch.
///
/// Implementing it gives a module `fit`, `transform`, every optimizer, convolution, the readout and
/// learning on several devices.
///
/// ```
/// use burn::{module::Param, prelude::*};
/// use burn_plasticity::prelude::*;
///
/// /// Oja's rule: the unit turns towards the first principal component.
/// #[derive(Module, Debug)]
/// struct Principal {
///     weight: Param<Tensor<2>>,
/// }
///
/// impl Rule for Principal {
///     fn weight(&self) -> &Param<Tensor<2>> {
///         &self.weight
///     }
///
///     fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
///         &mut self.weight
///     }
///
///     fn forward(&self, input: Tensor<2>) -> Tensor<2> {
///         input.matmul(self.weight.val().t())
///     }
///
///     fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
///         let output = self.forward(batch.clone()).t();
///         let decay = output.clone().square().sum_dim(1) * self.weight.val();
///         vec![output.matmul(batch) - decay]
///     }
/// }
///
/// let device = Backend::select(None)?.device;
/// let mut oja = Principal { weight: Param::from_data([[1.0, 0.0]], &device) };
/// let data = Tensor::<2>::from_data([[0.6, 0.8], [-0.6, -0.8]], &device);
/// oja.fit(&data, &FitConfig::new().with_epochs(200).with_learning_rate(0.1))?;
/// assert!(oja.weight.val().all_close(Tensor::from_data([[0.6, 0.8]], &device), None, Some(1e-3)));
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
pub trait Rule: Module + ModuleDisplay + 'static {
    /// The weights that learn, `[units, inputs]`.
    fn weight(&self) -> &Param<Tensor<2>>;

    /// The same weights, for the learner to replace.
    fn weight_mut(&mut self) -> &mut Param<Tensor<2>>;

    /// The layer's output: `[batch, inputs]` to `[batch, units]`.
    fn forward(&self, input: Tensor<2>) -> Tensor<2>;

    /// What the rule needs to know of `batch`, `[batch, inputs]`, as sums over its samples.
    ///
    /// The sums of two batches must add up to those of both together, since that is how a batch is
    /// split over devices. So anything that is not linear, such as a division, belongs in `update_from`.
    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>>;

    /// How the weights should change, given the [`sums`](Self::sums) over a whole batch of `samples`.
    ///
    /// It leaves the weights to the learner, and may advance other state such as a threshold. By
    /// default the change is the first sum over the number of samples.
    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        Update::new(sums[0].clone() / samples as f64)
    }

    /// How the weights should change for `batch`. A rule may replace it by a faster way to the same result.
    fn update(&mut self, batch: Tensor<2>) -> Update {
        let [samples, _] = batch.dims();
        self.update_from(self.sums(batch), samples)
    }

    /// How the weights should change if each sample's share in each unit's change is multiplied by its
    /// entry of `factors`, `[batch, units]`. Other state, such as a threshold, advances as in [`update`](Self::update).
    ///
    /// By default it is the mean of what each sample alone would change, times its factors. That suits
    /// any rule, but takes an update for each sample, so replace it where speed matters.
    fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
        let [samples, _] = batch.dims();
        let each = batch.clone().split(1, 0).into_iter().zip(factors.split(1, 0));
        let changes =
            each.map(|(sample, factors)| self.clone().update(sample).change * factors.t());
        let change = changes.reduce(|sum, change| sum + change).expect("a batch has a sample");
        Update { change: change / samples as f64, ..self.update(batch) }
    }

    /// The number of units.
    fn units(&self) -> usize {
        self.weight().dims()[0]
    }

    /// The number of values in a sample. Override it if that is not the width of the weights.
    fn inputs(&self) -> usize {
        self.weight().dims()[1]
    }

    /// The matrix `M`, if `forward` is `x M^T`. A [`Conv`](super::Conv) of such a rule runs as
    /// Burn's convolution, and converts to its `Conv2d`.
    fn linear_weight(&self) -> Option<Tensor<2>> {
        None
    }

    /// Gives the learner the kernels of a built-in rule.
    #[doc(hidden)]
    fn kernels(&self) -> Option<RuleKernels<'_>> {
        None
    }

    #[doc(hidden)]
    fn kernels_mut(&mut self) -> Option<RuleKernelsMut<'_>> {
        None
    }
}

/// A rule's answer to a batch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Update {
    /// `dW`, `[units, inputs]`: the direction in which the weights should move.
    pub change: Tensor<2>,
    /// A value for each unit that settles as learning does, to detect convergence.
    pub statistic: Option<Tensor<1>>,
    /// A factor on each unit's learning rate, `[units]`.
    pub unit_rates: Option<Tensor<1>>,
}

impl Update {
    /// An update with no statistic.
    pub fn new(change: Tensor<2>) -> Self {
        Self { change, statistic: None, unit_rates: None }
    }

    /// Adds the statistic, `[units]`.
    pub fn with_statistic(self, statistic: Tensor<1>) -> Self {
        Self { statistic: Some(statistic), ..self }
    }

    /// Gives each unit a rate of its own: the learning rate times its factor, `[units]`.
    pub fn with_unit_rates(self, factors: Tensor<1>) -> Self {
        Self { unit_rates: Some(factors), ..self }
    }

    /// Subtracts `weight_decay * weight` from the change.
    pub fn with_weight_decay(self, weight_decay: f64, weight: Tensor<2>) -> Self {
        if weight_decay == 0.0 {
            return self;
        }
        Self { change: self.change - weight * weight_decay, ..self }
    }

    /// A change that was computed wide, as one that can be added to `weight`.
    pub(super) fn in_precision_of(self, weight: &Tensor<2>) -> Self {
        Self { change: self.change.cast(weight.dtype()), ..self }
    }
}
