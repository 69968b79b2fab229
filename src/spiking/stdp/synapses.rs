//! The rule, between two populations.

use burn::module::Param;
use burn::prelude::*;

use super::{Bounds, StdpConfig};
use crate::Error;
use crate::backend::host::all_finite;
use crate::backend::param::{frozen, replace};
use crate::backend::precision::{in_wide, widened};
use crate::display::module_display;
use crate::error::{assert_width, or_panic, require, require_some};
use crate::nn::Initializer;

/// The traces of recent spikes, for each sample. They hold no autodiff graph.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StdpState {
    /// `x`, `[batch, inputs]`.
    pub pre: Tensor<2>,
    /// `y`, `[batch, units]`.
    pub post: Tensor<2>,
    /// In the triplet form, the slow traces of the inputs and of the units.
    pub slow: Option<[Tensor<2>; 2]>,
    /// With a reward, the changes that await it, `[batch, units, inputs]`.
    pub eligibility: Option<Tensor<3>>,
}

/// Synapses that learn from the timing of spikes, with no gradient. Make them with [`StdpConfig`].
///
/// ```text
/// x, y = decay x, decay y
/// dW   = A+ post^T x - A- y^T pre + homeostasis (target_rate - post)^T |W|
/// x, y = x + pre, y + post
/// ```
///
/// A pair `n` steps apart thus changes its weight by `A+ decay^n`, or by `-A- decay^n` if the
/// postsynaptic spike came first. Spikes in the same step change nothing. Each sample has its own
/// traces, and the change is the mean over the batch.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Stdp {
    /// `W`, `[units, inputs]`. Backpropagation passes through it and leaves it alone. In half
    /// precision it is `f32`, since a spike's change would be lost in rounding.
    pub weight: Param<Tensor<2>>,
    #[module(skip)]
    pub(super) config: StdpConfig,
}

module_display!(Stdp, |synapses| {
    inputs: synapses.config.inputs,
    units: synapses.config.units,
    potentiation: synapses.config.potentiation,
    depression: synapses.config.depression,
    homeostasis: synapses.config.homeostasis,
    target_rate: synapses.config.target_rate,
    trace_decay: synapses.config.trace_decay,
    min_weight: synapses.config.min_weight,
    max_weight: synapses.config.max_weight,
    bounds: synapses.config.bounds,
    triplet: synapses.config.triplet,
    eligibility_decay: synapses.config.eligibility_decay,
});

impl StdpConfig {
    init!((device: &Device) -> Stdp);

    /// Makes synapses between two populations.
    pub fn try_init(&self, device: &Device) -> Result<Stdp, Error> {
        self.validate()?;
        let spread = Initializer::Uniform { scale: (self.max_weight - self.min_weight) / 4.0 };
        let offsets = spread.weights([self.units, self.inputs], self.seed, device)?;
        self.init_with_weights(offsets + (self.max_weight + self.min_weight) / 2.0)
    }

    /// Makes the synapses from given weights, `[units, inputs]`, which lie within the bounds.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Stdp, Error> {
        self.validate()?;
        let weights = widened(weights);
        let (found, expected) = (weights.dims(), [self.units, self.inputs]);
        require(
            found == expected,
            "the weights' shape",
            format!("{found:?}"),
            format!("{expected:?}"),
        )?;
        let [lowest, highest]: [f32; 2] =
            [weights.clone().min(), weights.clone().max()].map(Tensor::into_scalar);
        require(
            all_finite(&weights)?
                && lowest >= self.min_weight as f32
                && highest <= self.max_weight as f32,
            "the weights' range",
            format_args!("{lowest} to {highest}"),
            format_args!("within {} to {}", self.min_weight, self.max_weight),
        )?;
        Ok(Stdp { weight: frozen(weights), config: self.clone() })
    }
}

impl Stdp {
    /// What they were made from.
    pub fn config(&self) -> &StdpConfig {
        &self.config
    }

    /// What the spikes `pre`, `[batch, inputs]`, deliver to each unit: `[batch, units]`.
    ///
    /// # Panics
    /// If the input has another width.
    pub fn forward(&self, pre: Tensor<2>) -> Tensor<2> {
        let ([_, found], expected) = (pre.dims(), self.config.inputs);
        assert_width(found, expected);
        in_wide(pre, |pre| pre.matmul(widened(self.weight.val()).t()))
    }

    /// Learns from one step's spikes, `[batch, inputs]` and `[batch, units]`. Changes that await a
    /// reward in `state` stay there, and decay as under a reward of 0.
    ///
    /// # Panics
    /// If the spikes or the state have another shape.
    pub fn learn(
        &mut self,
        pre: Tensor<2>,
        post: Tensor<2>,
        state: Option<StdpState>,
    ) -> StdpState {
        self.step(pre, post, None, state)
    }

    /// [`learn`](Self::learn), where changes only become eligible, and each step adds what is
    /// eligible times its sample's `reward`, `[batch]`. It keeps a matrix for each sample.
    ///
    /// # Panics
    /// If the spikes, the reward or the state have another shape.
    pub fn learn_with_reward(
        &mut self,
        pre: Tensor<2>,
        post: Tensor<2>,
        reward: Tensor<1>,
        state: Option<StdpState>,
    ) -> StdpState {
        self.step(pre, post, Some(widened(reward.without_autodiff())), state)
    }

    fn step(
        &mut self,
        pre: Tensor<2>,
        post: Tensor<2>,
        reward: Option<Tensor<1>>,
        state: Option<StdpState>,
    ) -> StdpState {
        let config = &self.config;
        let [pre, post] = [pre, post].map(|spikes| widened(spikes.without_autodiff()));
        let [batch, _] = pre.dims();
        let state = state.unwrap_or_else(|| StdpState {
            pre: pre.zeros_like(),
            post: post.zeros_like(),
            slow: None,
            eligibility: None,
        });
        let found = [&pre, &post, &state.pre, &state.post].map(Tensor::dims);
        let expected =
            [config.inputs, config.units, config.inputs, config.units].map(|width| [batch, width]);
        let what = "the shape of the spikes and of their traces";
        or_panic(require(found == expected, what, format!("{found:?}"), format!("{expected:?}")));
        or_panic(require_some("the size of the batch", batch));

        let (x, y) = (state.pre * config.trace_decay, state.post * config.trace_decay);
        let (mut rising, mut falling) =
            (post.clone() * config.potentiation, pre.clone() * config.depression);
        let mut slow = None;
        if let Some(triplet) = &config.triplet {
            let before = state.slow.unwrap_or_else(|| [pre.zeros_like(), post.zeros_like()]);
            let [slow_x, slow_y] = before.map(|trace| trace * triplet.trace_decay);
            rising = rising + post.clone() * slow_y.clone() * triplet.potentiation;
            falling = falling + pre.clone() * slow_x.clone() * triplet.depression;
            slow = Some([slow_x + pre.clone(), slow_y + post.clone()]);
        }

        let mut eligibility = state.eligibility.map(|old| old * config.eligibility_decay);
        let [up, down] = match reward {
            None => [rising.t().matmul(x.clone()), y.clone().t().matmul(falling)],
            Some(reward) => {
                let [found] = reward.dims();
                or_panic(require(found == batch, "the number of rewards", found, batch));
                let outer = |post: Tensor<2>, pre: Tensor<2>| {
                    post.unsqueeze_dim::<3>(2) * pre.unsqueeze_dim(1)
                };
                let fresh = outer(rising, x.clone()) - outer(y.clone(), falling);
                let eligible = eligibility.take().into_iter().fold(fresh, Tensor::add);
                let change = eligibility.insert(eligible).clone() * reward.reshape([batch, 1, 1]);
                [change.clone(), -change]
                    .map(|change| change.clamp_min(0.0).sum_dim(0).squeeze_dim(0))
            }
        };
        let scaling = (config.target_rate - post.clone().mean_dim(0).t()) * config.homeostasis;
        let (lowest, highest) = (config.min_weight, config.max_weight);
        replace(&mut self.weight, |weight| {
            let weight = widened(weight);
            let timing = match config.bounds {
                Bounds::Hard => up - down,
                Bounds::Soft => {
                    let filled = (weight.clone() - lowest) / (highest - lowest);
                    up * (1.0 - filled.clone()) - down * filled
                }
            };
            let change = timing / batch as f64 + weight.clone().abs() * scaling;
            ((weight + change).clamp(lowest, highest), ())
        });
        StdpState { pre: x + pre, post: y + post, slow, eligibility }
    }
}
