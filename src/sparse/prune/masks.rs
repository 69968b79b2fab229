//! Which weights are pruned.

use std::collections::BTreeMap;

use burn::module::{Module, ModuleMapper, Param};
use burn::optim::GradientsParams;
use burn::tensor::{Bool, Tensor};

use super::weights::as_stored;
use crate::Error;
use crate::backend::host::{Values, tensor_of};
use crate::backend::param::replace;
use crate::backend::precision::widened;
use crate::module_path::{ModulePath, tracks_path};

/// A mask for each pruned parameter of a model. A [`Pruner`](super::Pruner) makes them, or you do.
///
/// A pruner's also carry what its strategy remembers, so that a run can go on from them.
#[derive(Debug, Clone, Default)]
pub struct Masks {
    pub(super) kept: BTreeMap<String, Tensor<2>>,
    /// The name of that strategy, and its [`memory`](super::Strategy::memory).
    pub(crate) memory: Option<(String, BTreeMap<String, Tensor<2>>)>,
}

/// Where each parameter is pruned, flat and in its own layout, which a step needs.
#[derive(Debug, Clone, Default)]
pub(super) struct Holes(BTreeMap<String, Tensor<1, Bool>>);

struct Zeroer<'a> {
    path: ModulePath,
    masks: &'a Masks,
    holes: &'a mut Holes,
    /// If given, these are masked instead of the weights.
    gradients: Option<&'a mut GradientsParams>,
}

impl ModuleMapper for Zeroer<'_> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let (path, shape) = (self.path.to_string(), param.dims());
        let Some(kept) = self.masks.kept.get(&path) else { return param };
        let len = kept.shape().num_elements();
        assert!(
            len == shape.iter().product::<usize>(),
            "`{path}` has changed its size since it was pruned; make a new pruner"
        );
        let holes = self.holes.0.entry(path).or_insert_with(|| {
            let stored = Values::of(&as_stored(kept.clone(), shape, &self.path)).to_vec();
            tensor_of(stored, [len], &param.device().without_autodiff()).equal_elem(0.0)
        });
        let zeroed = |values: Tensor<D>| values.mask_fill(holes.clone().reshape(shape), 0.0);
        match &mut self.gradients {
            Some(gradients) => gradients
                .remove::<D>(param.id)
                .into_iter()
                .for_each(|gradient| gradients.register(param.id, zeroed(gradient))),
            None => replace(&mut param, |values| (zeroed(values), ())),
        }
        param
    }
}

impl Masks {
    /// No masks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the parameter at `path` a mask of your own, in the form that [`get`](Self::get) returns.
    ///
    /// That has a row for each unit, also for Burn's `Linear`, which stores the transpose.
    /// [`Pruner::set_masks`](super::Pruner::set_masks) checks the paths and the shapes against a model.
    pub fn insert(&mut self, path: impl Into<String>, kept: Tensor<2>) -> Result<(), Error> {
        let (path, values) = (path.into(), Values::try_of(&kept)?);
        if values.is_empty() || values.iter().any(|&value| value != 0.0 && value != 1.0) {
            return Err(error!(
                InvalidData,
                "the mask of `{path}` must hold 1 where a weight is kept and 0 elsewhere, and nothing else"
            ));
        }
        self.kept.insert(path, widened(kept.without_autodiff()));
        Ok(())
    }

    /// Each path with its mask, in the order of the paths.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Tensor<2>)> {
        self.kept.iter().map(|(path, kept)| (path.as_str(), kept))
    }

    /// The mask of the parameter at `path`, `[units, inputs]`: 1 where a weight is kept, and 0 elsewhere.
    pub fn get(&self, path: &str) -> Option<&Tensor<2>> {
        self.kept.get(path)
    }

    /// Sets the pruned weights of `model` to 0.
    ///
    /// # Panics
    /// If a parameter no longer has its mask's size.
    pub fn apply<M: Module>(&self, model: M) -> M {
        self.zero(model, &mut Holes::default(), None)
    }

    pub(super) fn zero<M: Module>(
        &self,
        model: M,
        holes: &mut Holes,
        gradients: Option<&mut GradientsParams>,
    ) -> M {
        model.map(&mut Zeroer { path: ModulePath::default(), masks: self, holes, gradients })
    }

    /// What they remove.
    pub fn report(&self) -> PruneReport {
        let layer = |(path, kept): (&String, &Tensor<2>)| {
            let kept = Values::of(kept);
            LayerSparsity {
                path: path.clone(),
                weights: kept.len(),
                pruned: kept.iter().filter(|&&kept| kept == 0.0).count(),
            }
        };
        PruneReport { layers: self.kept.iter().map(layer).collect() }
    }
}

/// How much of one parameter is pruned.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerSparsity {
    /// The parameter.
    pub path: String,
    /// All its weights.
    pub weights: usize,
    /// Those that are held at 0.
    pub pruned: usize,
}

/// What a pruning did.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PruneReport {
    /// The chosen parameters, in the order of their paths.
    pub layers: Vec<LayerSparsity>,
}

impl PruneReport {
    /// The share of the chosen parameters' weights that is pruned.
    pub fn sparsity(&self) -> f64 {
        let [pruned, weights] = self
            .layers
            .iter()
            .fold([0; 2], |sums, layer| [sums[0] + layer.pruned, sums[1] + layer.weights]);
        pruned as f64 / weights.max(1) as f64
    }

    /// What to tell the user if a layer has lost every weight.
    pub fn warning(&self) -> Option<String> {
        let empty: Vec<&str> = self
            .layers
            .iter()
            .filter(|layer| layer.pruned == layer.weights)
            .map(|layer| layer.path.as_str())
            .collect();
        (!empty.is_empty()).then(|| {
            format!("no weight is left in `{}`, so nothing passes there; prune less, prune by layer, or exclude it", empty.join("`, `"))
        })
    }
}
