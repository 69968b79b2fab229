//! A population of neurons: a model, with a threshold, a reset and a refractory period.

use burn::module::Param;
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::state::step_by_step;
use super::{Activity, Leaky, NeuronModel, NeuronState, Surrogate};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::host::{all_finite, is_host};
use crate::backend::limits::check_weights_on;
use crate::backend::param::{frozen, replace};
use crate::backend::precision::wide_on;
use crate::display::module_display;
use crate::error::{
    assert_width, or_panic, require, require_finite, require_positive, require_some,
};

const MAX_SUBSTEPS: f64 = 1000.0;
/// The counter is an `f32`, which is exact up to here.
const MAX_REFRACTORY_STEPS: usize = 1 << 24;

/// What a spike does to the potential.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reset {
    /// Sets it to this value.
    To(f64),
    /// Subtracts the distance from the model's reset value to the threshold, so that the overshoot
    /// is kept. With a rest of 0, that is the threshold.
    Subtract,
}

/// Configuration of [`Neurons`]. Each model's page gives its threshold, reset and units.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct NeuronsConfig {
    /// Default: leaky integrate-and-fire
    #[config(default = "NeuronModel::Leaky(Leaky::new())")]
    pub model: NeuronModel,
    /// In ms. A step too long for the model is subdivided. Default: 0.1
    #[config(default = 0.1)]
    pub time_step: f64,
    /// The potential at which a neuron fires. Default: the model's
    pub threshold: Option<f64>,
    /// Default: to the model's value
    pub reset: Option<Reset>,
    /// After a spike, the steps in which the potential is held and no spike is fired. Default: the model's
    pub refractory_steps: Option<usize>,
    /// Default: the arctangent
    #[config(default = "Surrogate::ARCTAN")]
    pub surrogate: Surrogate,
    /// Makes integrate-and-fire neurons compete. Of those that cross their thresholds in a step, so many
    /// fire: the furthest, and any that tie with them. All the others are reset. Default: no competition
    pub winners: Option<usize>,
}

impl NeuronsConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.model.dynamics().validate()?;
        self.surrogate.validate()?;
        let traits = self.model.dynamics().traits();
        require_positive("time_step", self.time_step)?;
        let longest = traits.longest_step * MAX_SUBSTEPS;
        let limit = format_args!("at most {longest} ms for this model");
        require(self.time_step <= longest, "time_step", self.time_step, limit)?;
        if let Some(winners) = self.winners {
            require_some("winners", winners)?;
            let is_linear = self.model.dynamics().affine(self.time_step).is_some();
            require(
                is_linear,
                "winners",
                winners,
                "left unset: only integrate-and-fire neurons compete",
            )?;
        }
        let (threshold, steps) = (self.firing_level(), self.refractory());
        require_finite("threshold", threshold)?;
        let limit = format_args!("at most {MAX_REFRACTORY_STEPS}");
        require(steps <= MAX_REFRACTORY_STEPS, "refractory_steps", steps, limit)?;
        let Some(lowered) = self.reset_level() else {
            let unset = "left unset: this model's equations bring that about";
            require(self.reset.is_none(), "reset", "set", unset)?;
            return require(steps == 0, "refractory_steps", steps, unset);
        };
        require_finite("reset", lowered)?;
        let above = format_args!("above the potential after a reset, {lowered}");
        require(threshold > lowered, "threshold", threshold, above)
    }

    init!((units: usize, device: &Device) -> Neurons);

    /// Makes `units` neurons.
    ///
    /// # Errors
    /// If [`validate`](Self::validate) fails, or `units` is 0.
    pub fn try_init(&self, units: usize, device: &Device) -> Result<Neurons, Error> {
        self.validate().and(require_some("units", units))?;
        check_weights_on(device, &[units])?;
        let threshold =
            frozen(Tensor::full([units], self.firing_level(), (device, wide_on(device))));
        Ok(Neurons { threshold, config: self.clone(), requested_path: None })
    }

    pub(super) fn firing_level(&self) -> f64 {
        self.threshold.unwrap_or(self.model.dynamics().traits().threshold)
    }

    /// The potential after a spike with no overshoot.
    pub(super) fn reset_level(&self) -> Option<f64> {
        self.model.dynamics().traits().reset.map(|level| match self.reset {
            Some(Reset::To(chosen)) => chosen,
            _ => level,
        })
    }

    pub(super) fn refractory(&self) -> usize {
        self.refractory_steps.unwrap_or(self.model.dynamics().traits().refractory_steps)
    }
}

/// Spiking neurons that are driven by a current. Make them with [`NeuronsConfig`].
///
/// Gradients pass through a spike by the surrogate, and not through the reset that it causes. In half
/// precision the thresholds and the state are `f32`, since a step's change would be lost in rounding.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Neurons {
    /// Each neuron's threshold, `[units]`. After `unfreeze()`, backpropagation trains it.
    pub threshold: Param<Tensor<1>>,
    #[module(skip)]
    pub(super) config: NeuronsConfig,
    #[module(skip)]
    requested_path: Option<ComputePath>,
}

module_display!(Neurons, |neurons| {
    units: neurons.units(),
    model: neurons.config.model,
    time_step: neurons.config.time_step,
    reset: neurons.config.reset,
    refractory_steps: neurons.config.refractory_steps,
    surrogate: neurons.config.surrogate,
    winners: neurons.config.winners,
});

impl Neurons {
    /// The number of neurons.
    pub fn units(&self) -> usize {
        self.threshold.dims()[0]
    }

    /// What they were made from.
    pub fn config(&self) -> &NeuronsConfig {
        &self.config
    }

    /// Gives each neuron its own threshold, `[units]`.
    pub fn with_thresholds(mut self, thresholds: Tensor<1>) -> Result<Self, Error> {
        let ([found], units) = (thresholds.dims(), self.units());
        require(found == units, "the number of thresholds", found, units)?;
        require(all_finite(&thresholds)?, "a threshold", "not finite", "a finite number")?;
        let lowest = thresholds.clone().min().into_scalar();
        self.config.clone().with_threshold(Some(lowest)).validate()?;
        replace(&mut self.threshold, |old| {
            (thresholds.without_autodiff().to_device(&old.device()), ())
        });
        Ok(self)
    }

    /// Forces the path of [`forward`](Self::forward). By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { requested_path: Some(path), ..self }
    }

    /// The path that [`forward`](Self::forward) takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        let linear = self.config.model.dynamics().affine(self.config.time_step).is_some();
        let tunable = linear && is_host(&self.threshold);
        ComputePath::resolve(
            self.requested_path,
            tunable,
            "integrate-and-fire neurons, leaky or not",
        )
    }

    /// The state at the start, for `batch` samples.
    pub fn resting_state(&self, batch: usize) -> NeuronState {
        let (model, like) = (self.config.model.dynamics(), self.threshold.val());
        let full =
            |value: f64| Tensor::full([batch, self.units()], value, (&like.device(), like.dtype()));
        NeuronState {
            potential: full(model.traits().rest),
            refractory: full(0.0),
            variables: model.resting_variables().into_iter().map(full).collect(),
            synaptic: None,
            spikes: None,
        }
    }

    /// One step under `current`, from `state` or from rest. Returns the spikes and the new state.
    ///
    /// # Shapes
    /// The current and the spikes are `[batch, units]`.
    ///
    /// # Panics
    /// If the current or the state has another shape.
    pub fn step(&self, current: Tensor<2>, state: Option<NeuronState>) -> (Tensor<2>, NeuronState) {
        let NeuronState { mut potential, refractory, mut variables, .. } =
            self.checked(current.dims(), state);
        let (dtype, current) = (current.dtype(), current.cast(self.threshold.dtype()));
        let NeuronsConfig { model, time_step, surrogate, reset, .. } = &self.config;
        let (model, period) = (model.dynamics(), self.config.refractory());
        let (traits, threshold) = (model.traits(), self.threshold.val().unsqueeze::<2>());
        // The tolerance keeps 0.1 / 0.05 from becoming three parts.
        let parts = (time_step / traits.longest_step - 1e-9).ceil().max(1.0);

        let mut held = (period > 0).then(|| refractory.clone().greater_elem(0.0));
        let mut total: Option<Tensor<2>> = None;
        for _ in 0..parts as usize {
            let before = potential.clone();
            (potential, variables) = model.advance(
                (potential, variables),
                current.clone(),
                threshold.clone(),
                time_step / parts,
            );
            if let Some(held) = &held {
                potential = potential.mask_where(held.clone(), before.clone());
            }
            let mut spikes = surrogate.spike(potential.clone() - threshold.clone());
            if let Some(held) = &held {
                spikes = spikes.mask_fill(held.clone(), 0.0);
            }
            if let Some(level) = self.config.reset_level() {
                if let Some(lost) = self.losers(potential.clone() - threshold.clone(), &held) {
                    spikes = spikes.mask_fill(lost.clone(), 0.0);
                    potential = potential.mask_fill(lost, level);
                }
                let count = spikes.clone().without_autodiff();
                let fired = count.clone().greater_elem(0.0);
                potential = match reset {
                    Some(Reset::Subtract) => {
                        potential - count.clone() * (threshold.clone().without_autodiff() - level)
                    }
                    _ => potential.mask_fill(fired.clone(), level),
                };
                if traits.jump != 0.0 {
                    variables[0] = variables[0].clone() + count * traits.jump;
                }
                held = held.map(|held| held.bool_or(fired));
            } else {
                spikes =
                    spikes.mask_fill((before - threshold.clone()).greater_equal_elem(0.0), 0.0);
            }
            total = Some(total.into_iter().fold(spikes, Tensor::add));
        }
        let spikes = total.expect("a step has a part");
        let refractory = match period {
            0 => refractory,
            _ => (refractory - 1.0)
                .clamp_min(0.0)
                .mask_fill(spikes.clone().greater_elem(0.0), period as f64),
        };
        (
            spikes.cast(dtype),
            NeuronState { potential, refractory, variables, synaptic: None, spikes: None },
        )
    }

    /// Where the neurons compete, those that another's spike resets.
    fn losers(&self, excess: Tensor<2>, held: &Option<Tensor<2, Bool>>) -> Option<Tensor<2, Bool>> {
        let winners = self.config.winners?;
        let without_held = |values, with: f64| {
            held.iter().fold(values, |values: Tensor<2>, held| values.mask_fill(held.clone(), with))
        };
        let excess = without_held(excess.without_autodiff(), -1.0);
        let best =
            if winners < self.units() { excess.clone().topk(winners, 1) } else { excess.clone() };
        let any_crossed =
            best.clone().max_dim(1).greater_equal_elem(0.0).float().cast(excess.dtype());
        Some(
            without_held((excess - best.min_dim(1).clamp_min(0.0)) * any_crossed, 0.0)
                .lower_elem(0.0),
        )
    }

    /// A whole sequence of currents, `[batch, steps, units]`, from `state` or from rest.
    ///
    /// # Panics
    /// If the currents or the state have another shape, there is no step, or [`path`](Self::path) fails.
    pub fn forward(
        &self,
        currents: Tensor<3>,
        state: Option<NeuronState>,
    ) -> (Activity, NeuronState) {
        let [batch, steps, units] = currents.dims();
        or_panic(require_some("the number of steps", steps));
        let state = self.checked([batch, units], state);
        let (dtype, currents) = (currents.dtype(), currents.cast(self.threshold.dtype()));
        if or_panic(self.path()) == ComputePath::Tuned {
            let (activity, state) = self.forward_fused(currents, state);
            return (activity.narrowed(dtype), state);
        }
        let (activity, state) =
            step_by_step(currents, state, |current, state| self.step(current, Some(state)));
        (activity.narrowed(dtype), state)
    }

    #[track_caller]
    pub(super) fn checked(
        &self,
        shape @ [batch, found]: [usize; 2],
        state: Option<NeuronState>,
    ) -> NeuronState {
        assert_width(found, self.units());
        or_panic(require_some("the size of the batch", batch));
        let Some(state) = state else { return self.resting_state(batch) };
        let variables = self.config.model.dynamics().resting_variables().len();
        let fits = [&state.potential, &state.refractory]
            .into_iter()
            .chain(&state.variables)
            .chain(&state.synaptic)
            .chain(&state.spikes)
            .all(|tensor| tensor.dims() == shape);
        assert!(
            state.variables.len() == variables && fits,
            "the state is of {:?} with {} more variables, but these neurons need {shape:?} with \
             {variables}; pass `None` to start from rest",
            state.potential.dims(),
            state.variables.len(),
        );
        state
    }
}
