//! Moving connections during training: Mocanu et al.'s SET (Nature Communications, 2018) and Evci
//! et al.'s RigL ("Rigging the lottery", 2020).

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use burn::module::ParamId;
use burn::optim::{
    GradientsParams, ModuleOptimizer, Optimizer, RecordState, StateSink, StateSource,
};
use burn::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::seq::index::sample;
use serde::{Deserialize, Serialize};

use super::matrix::Entry;
use super::{SparseFormat, SparseLinear, SparseMatrix, SparseNetwork};
use crate::Error;
use crate::backend::host::Values;
use crate::backend::param::replace;
use crate::error::{require_fraction, require_some};
use crate::names::named;
use crate::random::{Purpose, generator};

/// A model whose sparse layers [`Regrowth`] may rewire.
pub trait SparseLayers: Module {
    /// Those layers, always in the same order.
    fn sparse_layers(&mut self) -> Vec<&mut SparseLinear>;
}

impl SparseLayers for SparseLinear {
    fn sparse_layers(&mut self) -> Vec<&mut SparseLinear> {
        vec![self]
    }
}

impl SparseLayers for SparseNetwork {
    fn sparse_layers(&mut self) -> Vec<&mut SparseLinear> {
        self.layers.iter_mut().collect()
    }
}

/// Where new connections grow.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Growth {
    /// Anywhere, at random.
    Set,
    /// Where the gradient is largest.
    Rigl,
}

named!(Growth, "growth");

/// Configuration of [`Regrowth`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegrowthConfig {
    /// SET or RigL.
    pub growth: Growth,
    /// The step from which no connection moves. Three quarters of the training is usual.
    pub last_step: u64,
    /// The steps between two rewirings. Default: 100
    #[config(default = 100)]
    pub interval: u64,
    /// The share of a layer's connections that move at first; it falls to 0 along a cosine. Default: 0.3
    #[config(default = 0.3)]
    pub share: f64,
    /// In a layer with more free places than this, RigL looks at a random sample of this many. Default: 4,194,304
    #[config(default = 4_194_304)]
    pub max_candidates: usize,
    /// The seed of the random choices. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl RegrowthConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("interval", self.interval as usize)?;
        require_some("max_candidates", self.max_candidates)?;
        require_fraction("share", self.share)
    }

    init!(<O: Optimizer>(optimizer: O) -> Regrowth<O>);

    /// Wraps one of Burn's optimizers, such as `AdamConfig::new().build()`.
    pub fn try_init<O: Optimizer>(&self, optimizer: O) -> Result<Regrowth<O>, Error> {
        self.validate()?;
        Ok(Regrowth {
            config: self.clone(),
            others: optimizer.clone().into(),
            optimizer,
            states: HashMap::new(),
            steps: 0,
        })
    }
}

/// An optimizer that also drops each sparse layer's weakest connections, and grows as many new ones.
///
/// A new connection starts with a weight of 0 and moments of 0; the others keep theirs. Make one
/// with [`RegrowthConfig`].
pub struct Regrowth<O: Optimizer> {
    config: RegrowthConfig,
    /// For the connections, whose state must move with them.
    optimizer: O,
    states: HashMap<ParamId, O::State<1>>,
    /// For every other parameter.
    others: ModuleOptimizer,
    steps: u64,
}

impl<O: Optimizer> std::fmt::Debug for Regrowth<O> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Regrowth");
        fields.field("config", &self.config).field("steps", &self.steps).finish_non_exhaustive()
    }
}

impl<O: Optimizer> Regrowth<O> {
    /// An ordinary step of the optimizer.
    pub fn step<M: SparseLayers>(
        &mut self,
        learning_rate: f64,
        mut model: M,
        mut gradients: GradientsParams,
    ) -> M {
        self.steps += 1;
        for layer in model.sparse_layers() {
            let id = layer.values.id;
            let Some(gradient) = gradients.remove::<1>(id) else { continue };
            let state = replace(&mut layer.values, |values| {
                self.optimizer.step(learning_rate, values, gradient, self.states.remove(&id))
            });
            self.states.extend(state.map(|state| (id, state)));
        }
        self.others.step(learning_rate, model, gradients)
    }

    /// Call it after each step. When a rewiring is due it makes one, and returns how many connections moved.
    ///
    /// For RigL, `loss` is then called on a copy of the model that also has the candidate connections,
    /// at weight 0. After an error the model is as it was.
    pub fn rewire<M: SparseLayers>(
        &mut self,
        model: &mut M,
        loss: impl FnOnce(&M) -> Tensor<1>,
    ) -> Result<usize, Error> {
        let layers = self.config.rewire(self.steps, model, |model| Ok(loss(model)))?;
        for Rewired { id, device, origins } in &layers {
            let moved = self.states.remove(id).and_then(|state| follow(&state, origins, device));
            self.states.extend(moved.map(|state| (*id, state)));
        }
        Ok(layers.iter().flat_map(|layer| &layer.origins).filter(|origin| origin.is_none()).count())
    }
}

/// The connections of a layer after a rewiring.
pub(crate) struct Rewired {
    pub(crate) id: ParamId,
    pub(crate) device: Device,
    /// The index that each had before, unless it is new.
    pub(crate) origins: Vec<Option<usize>>,
}

impl RegrowthConfig {
    /// Rewires `model`, if that is due after so many steps.
    pub(crate) fn rewire<M: SparseLayers>(
        &self,
        steps: u64,
        model: &mut M,
        loss: impl FnOnce(&M) -> Result<Tensor<1>, Error>,
    ) -> Result<Vec<Rewired>, Error> {
        let Self { growth, last_step, interval, share, max_candidates, seed } = *self;
        if steps == 0 || steps >= last_step || !steps.is_multiple_of(interval) {
            return Ok(Vec::new());
        }
        let share = share / 2.0 * (1.0 + (PI * steps as f64 / last_step as f64).cos());
        let (random, mut plans) = (&mut generator(seed, Purpose::Growth(steps)), Vec::new());
        for layer in model.sparse_layers() {
            let (weights, moving) =
                (layer.to_matrix()?, (share * layer.connections() as f64) as usize);
            let wanted = if growth == Growth::Rigl { max_candidates.max(moving) } else { moving };
            let candidates = free_places(&weights, wanted, random);
            plans.push(Plan { moving: moving.min(candidates.len()), weights, candidates });
        }
        if growth == Growth::Rigl {
            rank_by_gradient(&mut plans, model.clone(), loss)?;
        }
        let mut rewired = Vec::new();
        for (layer, plan) in model.sparse_layers().into_iter().zip(&plans) {
            let (entries, origins) = plan.outcome();
            layer.reconnect(&SparseMatrix::from_entries(
                plan.weights.shape(),
                entries,
                SparseFormat::Csr,
            )?);
            let (id, device) = (layer.values.id, layer.values.device().without_autodiff());
            rewired.push(Rewired { id, device, origins });
        }
        Ok(rewired)
    }
}

/// A layer's rewiring: its weakest `moving` connections give way to the first of the candidates.
struct Plan {
    weights: SparseMatrix,
    candidates: Vec<[u32; 2]>,
    moving: usize,
}

impl Plan {
    /// The new entries in order, each with its index among the old ones.
    fn outcome(&self) -> (Vec<Entry>, Vec<Option<usize>>) {
        let mut all: Vec<(Entry, Option<usize>)> =
            self.weights.entries().zip((0..).map(Some)).collect();
        all.sort_by(|a, b| a.0.1.abs().total_cmp(&b.0.1.abs()));
        for (weakest, &place) in all.iter_mut().zip(&self.candidates[..self.moving]) {
            *weakest = ((place, 0.0), None);
        }
        all.sort_unstable_by_key(|((place, _), _)| *place);
        all.into_iter().unzip()
    }
}

/// Up to `wanted` of the places that `weights` does not store, in random order.
fn free_places(weights: &SparseMatrix, wanted: usize, random: &mut ChaCha8Rng) -> Vec<[u32; 2]> {
    let ([rows, columns], taken) = (
        weights.shape(),
        HashSet::<[u32; 2]>::from_iter(weights.entries().map(|(place, _)| place)),
    );
    let drawn =
        sample(random, rows * columns, wanted.saturating_add(taken.len()).min(rows * columns));
    drawn
        .into_iter()
        .map(|at| [(at / columns) as u32, (at % columns) as u32])
        .filter(|place| !taken.contains(place))
        .take(wanted)
        .collect()
}

/// Puts each plan's candidates with the largest gradients first.
fn rank_by_gradient<M: SparseLayers>(
    plans: &mut [Plan],
    mut probe: M,
    loss: impl FnOnce(&M) -> Result<Tensor<1>, Error>,
) -> Result<(), Error> {
    let mut widened = Vec::new();
    for (layer, plan) in probe.sparse_layers().into_iter().zip(&*plans) {
        let entries =
            plan.weights.entries().chain(plan.candidates.iter().map(|&place| (place, 0.0)));
        widened.push(SparseMatrix::from_entries(
            plan.weights.shape(),
            entries.collect(),
            SparseFormat::Csr,
        )?);
        layer.reconnect(&widened[widened.len() - 1]);
    }
    let missing = || {
        error!(
            InvalidData,
            "RigL needs the gradient of every sparse layer; put the model on an autodiff device, unfrozen, and use each layer in the loss"
        )
    };
    if !probe.sparse_layers().iter().all(|layer| layer.values.is_require_grad()) {
        return Err(missing());
    }
    let gradients = loss(&probe)?.backward();
    for ((layer, plan), widened) in probe.sparse_layers().into_iter().zip(plans).zip(widened) {
        let gradient = Values::of(&layer.values.grad(&gradients).ok_or_else(missing)?);
        if gradient.iter().any(|slope| slope.is_nan()) {
            return Err(error!(
                InvalidData,
                "a gradient is NaN, so RigL cannot rank connections; lower the learning rate, or check the batch"
            ));
        }
        let mut stored = plan.weights.entries().map(|(place, _)| place).peekable();
        let all =
            widened.entries().zip(gradient.iter()).map(|((place, _), slope)| (place, slope.abs()));
        let mut ranked: Vec<Entry> =
            all.filter(|(place, _)| stored.next_if_eq(place).is_none()).collect();
        if plan.moving < ranked.len() {
            ranked.select_nth_unstable_by(plan.moving, |a, b| {
                b.1.total_cmp(&a.1).then(a.0.cmp(&b.0))
            });
        }
        plan.candidates = ranked.into_iter().map(|(place, _)| place).collect();
    }
    Ok(())
}

/// An optimizer's state with each moment moved to its connection's new index, and 0 for new ones.
fn follow<S: RecordState>(state: &S, origins: &[Option<usize>], device: &Device) -> Option<S> {
    let mut sink = StateSink::default();
    state.state_flatten("", &mut sink);
    let mut source = StateSource::new(sink.scalars.into_iter().collect());
    for (name, mut data) in sink.tensors {
        if data.num_elements() == origins.len() {
            let old: Vec<f64> = data.iter().collect();
            let new: Vec<f64> =
                origins.iter().map(|origin| origin.map_or(0.0, |origin| old[origin])).collect();
            data = TensorData::new(new, [origins.len()]).convert_dtype(data.dtype());
        }
        source.insert_tensor(name, data);
    }
    S::state_unflatten("", &mut source, device)
}
