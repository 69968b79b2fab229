//! What makes a weight important.

use std::collections::BTreeMap;

use burn::module::Module;
use burn::tensor::Tensor;

use super::weights::{collect, rewrite};
use super::{Masks, Pattern, PruneGoal, Weights};

/// A way to prune: importance scores, then a mask, then applying it.
///
/// Only [`name`](Self::name) and [`scores`](Self::scores) are required.
pub trait Strategy {
    /// Its name, for messages.
    fn name(&self) -> &str;

    /// Whether its scores come from gradients.
    fn needs_gradients(&self) -> bool {
        false
    }

    /// Whether it can prune in `pattern`.
    fn supports(&self, _pattern: Pattern) -> bool {
        true
    }

    /// If it needs gradients, it sees each chosen parameter before each [`step`](super::Pruner::step).
    fn observe(&mut self, _weights: &Weights) {}

    /// What it has to remember from step to step: a matrix for each path, shaped as that parameter's
    /// scores. It is saved with the pruner's masks.
    fn memory(&mut self) -> Option<&mut BTreeMap<String, Tensor<2>>> {
        None
    }

    /// The importance of each weight, `[units, inputs]`; `None` for lack of a gradient.
    fn scores(&self, weights: &Weights) -> Option<Tensor<2>>;

    /// A mask for each matrix of scores, with 1 for what is kept. What is already pruned scores lowest.
    fn mask(&self, scores: &[Tensor<2>], cut: &PruneGoal) -> Vec<Tensor<2>> {
        cut.lowest(scores)
    }

    /// Brings new masks to bear on the model.
    fn apply<M: Module>(&self, model: M, masks: &Masks) -> M {
        masks.apply(model)
    }
}

/// `|w|`. Han et al., "Learning both weights and connections for efficient neural networks", 2015.
#[derive(Debug, Clone, Copy, Default)]
pub struct Magnitude;

impl Strategy for Magnitude {
    fn name(&self) -> &str {
        "magnitude"
    }

    fn scores(&self, weights: &Weights) -> Option<Tensor<2>> {
        Some(weights.values.clone().abs())
    }
}

/// `|w g|`: to first order, what removing the weight does to the loss. Lee et al., "SNIP", 2019.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gradient;

impl Strategy for Gradient {
    fn name(&self) -> &str {
        "gradient"
    }

    fn needs_gradients(&self) -> bool {
        true
    }

    fn scores(&self, weights: &Weights) -> Option<Tensor<2>> {
        Some((weights.gradient.clone()? * weights.values.clone()).abs())
    }
}

/// `-w g`, summed over the steps so far: how far training has pulled the weight away from 0.
/// Sanh, Wolf and Rush, "Movement pruning", 2020.
#[derive(Debug, Clone, Default)]
pub struct Movement {
    sums: BTreeMap<String, Tensor<2>>,
}

fn pull(weights: &Weights) -> Option<Tensor<2>> {
    Some(-(weights.gradient.clone()? * weights.values.clone()))
}

impl Strategy for Movement {
    fn name(&self) -> &str {
        "movement"
    }

    fn needs_gradients(&self) -> bool {
        true
    }

    fn memory(&mut self) -> Option<&mut BTreeMap<String, Tensor<2>>> {
        Some(&mut self.sums)
    }

    fn observe(&mut self, weights: &Weights) {
        let sum =
            pull(weights).into_iter().chain(self.sums.remove(&weights.path)).reduce(Tensor::add);
        self.sums.extend(sum.map(|sum| (weights.path.clone(), sum)));
    }

    fn scores(&self, weights: &Weights) -> Option<Tensor<2>> {
        self.sums.get(&weights.path).cloned().or_else(|| pull(weights))
    }
}

/// Whole neurons, filters or inputs, by their L2 norm. [`shrink_linear`](crate::sparse::shrink_linear)
/// then removes them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Structured;

impl Strategy for Structured {
    fn name(&self) -> &str {
        "structured"
    }

    fn supports(&self, pattern: Pattern) -> bool {
        matches!(pattern, Pattern::Rows | Pattern::Columns | Pattern::Filters)
    }

    fn scores(&self, weights: &Weights) -> Option<Tensor<2>> {
        Some(weights.values.clone().square())
    }
}

/// Prunes by magnitude, and then rewinds every float parameter to an earlier value. Train between
/// prunings with a new optimizer. Frankle and Carbin, "The lottery ticket hypothesis", 2019.
#[derive(Debug, Clone)]
pub struct LotteryTicket {
    start: BTreeMap<String, Tensor<2>>,
}

impl LotteryTicket {
    /// Remembers `model` as it now is: before training, or a few steps into it.
    pub fn new(model: &impl Module) -> Self {
        Self {
            start: collect(model, None)
                .into_iter()
                .map(|weights| (weights.path, weights.values))
                .collect(),
        }
    }

    /// The sparsities of `rounds` prunings that end at `sparsity`, and each remove the same share of what is left.
    pub fn rounds(sparsity: f64, rounds: usize) -> impl Iterator<Item = f64> {
        (1..=rounds).map(move |round| {
            if round == rounds {
                sparsity
            } else {
                1.0 - (1.0 - sparsity).powf(round as f64 / rounds as f64)
            }
        })
    }
}

impl Strategy for LotteryTicket {
    fn name(&self) -> &str {
        "lottery ticket"
    }

    fn memory(&mut self) -> Option<&mut BTreeMap<String, Tensor<2>>> {
        Some(&mut self.start)
    }

    fn scores(&self, weights: &Weights) -> Option<Tensor<2>> {
        Magnitude.scores(weights)
    }

    fn apply<M: Module>(&self, model: M, masks: &Masks) -> M {
        masks.apply(rewrite(model, |path| self.start.get(path).cloned()))
    }
}
