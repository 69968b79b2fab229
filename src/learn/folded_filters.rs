//! When a convolution's whitening is folded into its filters, and for how long that is kept.

use burn::module::Param;
use burn::tensor::Tensor;

use super::projection::with_projection;
use crate::backend::host::Values;
use crate::backend::param::is_same;
use crate::hebbian::{Conv, Rule, Whitening};
use kernels::{FoldedFilters, Isa, Team};

/// More than any stack has whitened blocks. Beyond it, an extractor is being given many layers.
const MOST_KEPT: usize = 64;

#[derive(Debug, Default)]
pub(super) struct FoldedFilterCache {
    is_kept: bool,
    folds: Vec<Fold>,
}

#[derive(Debug)]
struct Fold {
    /// What it was made of, if it is kept.
    of: Option<(Param<Tensor<2>>, Whitening, f32)>,
    filters: FoldedFilters,
}

impl FoldedFilterCache {
    pub(super) fn kept() -> Self {
        Self { is_kept: true, folds: Vec::new() }
    }

    /// The folded filters, unless there is no whitening, or whitening so many `patches` is less work.
    pub(super) fn of(
        &mut self,
        (isa, team): (Isa, &mut Team),
        conv: &Conv<impl Rule>,
        patches: usize,
    ) -> Option<&FoldedFilters> {
        let whitening =
            conv.whitening.as_ref().filter(|_| self.is_kept || patches > conv.rule.units())?;
        let weight = conv.rule.weight();
        let index = with_projection(&conv.rule, |projection| {
            let still_holds = |fold: &Fold| {
                fold.of.as_ref().is_some_and(|(made_of, by, exponent)| {
                    is_same(made_of, weight)
                        && is_same(&by.matrix, &whitening.matrix)
                        && is_same(&by.mean, &whitening.mean)
                        && *exponent == projection.exponent
                })
            };
            self.folds.iter().position(still_holds).unwrap_or_else(|| {
                // A layer that went on learning leaves its old fold behind.
                self.folds
                    .retain(|fold| fold.of.as_ref().is_some_and(|(old, ..)| old.id != weight.id));
                self.folds.truncate(MOST_KEPT);
                let (mean, matrix) =
                    (Values::of(&whitening.mean.val()), Values::of(&whitening.matrix.val()));
                self.folds.push(Fold {
                    of: self
                        .is_kept
                        .then(|| (weight.clone(), whitening.clone(), projection.exponent)),
                    filters: FoldedFilters::new(
                        isa,
                        team,
                        (projection.weights, projection.exponent),
                        [&mean, &matrix],
                    ),
                });
                self.folds.len() - 1
            })
        });
        Some(&self.folds[index].filters)
    }
}
