//! Choosing parameters, pruning them by a strategy, and training on under the masks.

use burn::optim::{GradientsParams, ModuleOptimizer};
use burn::prelude::*;

use super::masks::Holes;
use super::weights::collect;
use super::{Masks, Pattern, PruneGoal, PruneReport, Scope, Strategy, Weights};
use crate::Error;
use crate::backend::host::Values;
use crate::backend::transfer::moved;
use crate::error::{require, require_fraction, require_some};
use crate::sparse::matrix::check_groups;

/// Configuration of a [`Pruner`].
///
/// A path names fields from the model down, such as `layers.0`, and `*` stands for any one field.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrunerConfig {
    /// Default: unstructured
    #[config(default = "Pattern::Unstructured")]
    pub pattern: Pattern,
    /// Default: by layer
    #[config(default = "Scope::Layer")]
    pub scope: Scope,
    /// Prunes only the weights under these paths. A parameter's whole path chooses it even if it is
    /// a bias. Default: every parameter called `weight` that has two axes or more
    #[config(default = "Vec::new()")]
    pub include: Vec<String>,
    /// Leaves alone whatever is under these paths. Default: none
    #[config(default = "Vec::new()")]
    pub exclude: Vec<String>,
}

impl PrunerConfig {
    /// Checks that the pattern is a possible one.
    pub fn validate(&self) -> Result<(), Error> {
        match self.pattern {
            Pattern::Blocks { rows, columns } => {
                require_some("rows", rows).and(require_some("columns", columns))
            }
            Pattern::NOfM { n, m } => check_groups(n, m, m),
            _ => Ok(()),
        }
    }

    init!(<S: Strategy>(strategy: S) -> Pruner<S>);

    /// Makes a pruner that has pruned nothing.
    pub fn try_init<S: Strategy>(&self, strategy: S) -> Result<Pruner<S>, Error> {
        self.validate()?;
        let (masks, holes) = Default::default();
        let mut pruner = Pruner { config: self.clone(), strategy, masks, holes };
        pruner.note_memory();
        Ok(pruner)
    }

    fn chooses(&self, weights: &Weights) -> bool {
        let names = |prefix: &String| {
            depth_below(prefix, &weights.path).is_some_and(|depth| depth == 0 || weights.is_weight)
        };
        let included = if self.include.is_empty() {
            weights.is_weight
        } else {
            self.include.iter().any(names)
        };
        included
            && self.exclude.iter().all(|prefix| depth_below(prefix, &weights.path).is_none())
            && (weights.is_filters || self.pattern != Pattern::Filters)
    }
}

fn refuse_adapter(Weights { path, has_adapter, .. }: &Weights) -> Result<(), Error> {
    if *has_adapter {
        return Err(error!(
            InvalidData,
            "`{path}` has an adapter, which would fill its pruned weights again; call `materialize` on the model first, or exclude it"
        ));
    }
    Ok(())
}

/// How many fields `path` goes on below `prefix`, if it is under it.
fn depth_below(prefix: &str, path: &str) -> Option<usize> {
    let mut fields = path.split('.');
    prefix
        .split('.')
        .all(|wanted| fields.next().is_some_and(|field| wanted == "*" || wanted == field))
        .then(|| fields.count())
}

/// Prunes a model, and remembers its masks. Make one with [`PrunerConfig`].
#[derive(Debug, Clone)]
pub struct Pruner<S> {
    config: PrunerConfig,
    strategy: S,
    masks: Masks,
    holes: Holes,
}

impl<S: Strategy> Pruner<S> {
    /// The masks of the last pruning.
    pub fn masks(&self) -> &Masks {
        &self.masks
    }

    /// Prunes `model` by `masks`, which are your own or were saved, and goes on from them. If they
    /// come from the same strategy, it also takes over what that remembered.
    ///
    /// After an error the model and the pruner are as they were.
    pub fn set_masks<M: Module>(
        &mut self,
        model: &mut M,
        masks: &Masks,
    ) -> Result<PruneReport, Error> {
        let all = collect(model, None);
        let place = |(path, matrix): (&String, &Tensor<2>)| {
            let Some(weights) = all.iter().find(|weights| weights.path == *path) else {
                let known = Vec::from_iter(all.iter().map(|weights| weights.path.clone()));
                return Err(Error::unknown_name(
                    "parameter",
                    path,
                    known.iter().map(String::as_str),
                ));
            };
            if masks.kept.contains_key(path) {
                refuse_adapter(weights)?;
            }
            let ([found, expected], like) =
                ([matrix, &weights.values].map(Tensor::dims), &weights.values);
            if found != expected {
                return Err(error!(
                    InvalidData,
                    "the mask of `{path}` is {found:?}, but it must be {expected:?}, with a row for each unit"
                ));
            }
            Ok((path.clone(), moved(matrix.clone(), &like.device(), like.dtype())?))
        };
        let kept = masks.kept.iter().map(place).collect::<Result<_, _>>()?;
        let own = masks.memory.iter().find(|(name, _)| name == self.strategy.name());
        if let Some(((_, saved), memory)) = own.zip(self.strategy.memory()) {
            *memory = saved.iter().map(place).collect::<Result<_, _>>()?;
        }
        (self.masks.kept, self.holes) = (kept, Holes::default());
        self.note_memory();
        *model = self.masked(model.clone());
        Ok(self.masks.report())
    }

    /// Prunes `model` to `sparsity`, taking first what is already pruned.
    ///
    /// The count is exact: the nearest whole number of weights, or of rows, columns or blocks. Show the
    /// report's [`warning`](PruneReport::warning). After an error the model is as it was.
    pub fn prune<M: Module>(
        &mut self,
        model: &mut M,
        sparsity: f64,
        gradients: Option<&GradientsParams>,
    ) -> Result<PruneReport, Error> {
        let (&PrunerConfig { pattern, scope, .. }, name) = (&self.config, self.strategy.name());
        require_fraction("sparsity", sparsity)?;
        require(
            self.strategy.supports(pattern),
            "pattern",
            pattern,
            format_args!("one that the {name} strategy supports"),
        )?;
        let chosen = self.choose(collect(model, gradients))?;
        let cut = PruneGoal::new(pattern, scope, sparsity, &chosen)?;
        let scores =
            chosen.iter().map(|weights| self.scores(weights)).collect::<Result<Vec<_>, _>>()?;
        let masks = self.strategy.mask(&scores, &cut);
        if !masks.iter().map(Tensor::dims).eq(scores.iter().map(Tensor::dims)) {
            return Err(error!(
                InvalidData,
                "the {name} strategy must give a mask in the shape of each matrix of scores"
            ));
        }
        self.masks.kept.extend(chosen.into_iter().map(|weights| weights.path).zip(masks));
        self.holes = Holes::default();
        *model = self.strategy.apply(model.clone(), &self.masks);
        Ok(self.masks.report())
    }

    /// A step of `optimizer`, after which pruned weights are still 0, whatever its momentum or decay.
    ///
    /// # Panics
    /// If a parameter no longer has its mask's size.
    pub fn step<M: Module>(
        &mut self,
        optimizer: &mut ModuleOptimizer,
        learning_rate: f64,
        model: M,
        mut gradients: GradientsParams,
    ) -> M {
        let model = self.mask_gradients(model, &mut gradients);
        self.masked(optimizer.step(learning_rate, model, gradients))
    }

    pub(crate) fn needs_gradients(&self) -> bool {
        self.strategy.needs_gradients()
    }

    /// `model` with its pruned weights at 0.
    pub(crate) fn masked<M: Module>(&mut self, model: M) -> M {
        self.masks.zero(model, &mut self.holes, None)
    }

    /// Shows the strategy the gradients, and then sets those of pruned weights to 0.
    pub(crate) fn mask_gradients<M: Module>(
        &mut self,
        model: M,
        gradients: &mut GradientsParams,
    ) -> M {
        if self.strategy.needs_gradients() {
            let all = collect(&model, Some(gradients));
            all.iter()
                .filter(|weights| self.config.chooses(weights))
                .for_each(|weights| self.strategy.observe(weights));
            self.note_memory();
        }
        self.masks.zero(model, &mut self.holes, Some(gradients))
    }

    fn note_memory(&mut self) {
        let name = self.strategy.name().to_owned();
        self.masks.memory = self.strategy.memory().map(|memory| (name, memory.clone()));
    }

    fn choose(&self, mut all: Vec<Weights>) -> Result<Vec<Weights>, Error> {
        let known: Vec<String> = all.iter().map(|weights| weights.path.clone()).collect();
        let mut prefixes = self.config.include.iter().chain(&self.config.exclude);
        if let Some(name) =
            prefixes.find(|prefix| known.iter().all(|path| depth_below(prefix, path).is_none()))
        {
            return Err(Error::unknown_name("parameter", name, known.iter().map(String::as_str)));
        }
        all.retain(|weights| self.config.chooses(weights));
        if all.is_empty() {
            let (pattern, known) = (self.config.pattern, known.join(", "));
            return Err(error!(
                InvalidData,
                "no parameter is chosen for the pattern `{pattern}`; include some of: {known}"
            ));
        }
        all.iter().try_for_each(refuse_adapter)?;
        Ok(all)
    }

    fn scores(&self, weights: &Weights) -> Result<Tensor<2>, Error> {
        let (name, path) = (self.strategy.name(), &weights.path);
        let refuse = |problem: &str| {
            Err(error!(InvalidData, "the {name} strategy cannot score `{path}`: {problem}"))
        };
        let Some(scores) = self.strategy.scores(weights) else {
            return refuse(
                "its gradient is missing; pass the gradients of a batch, and unfreeze or exclude what has none",
            );
        };
        let earlier = self.masks.get(path);
        if scores.dims() != weights.values.dims()
            || earlier.is_some_and(|mask| mask.dims() != scores.dims())
        {
            return refuse(
                "its scores, weights and earlier mask differ in shape; after shrinking, make a new pruner",
            );
        }
        if Values::of(&scores).iter().any(|score| score.is_nan()) {
            return refuse(
                "a score is NaN; check its weights and gradients, and lower the learning rate",
            );
        }
        Ok(earlier
            .into_iter()
            .fold(scores, |scores, kept| scores.mask_fill(kept.clone().equal_elem(0.0), f32::MIN)))
    }
}
