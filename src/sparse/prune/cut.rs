//! From scores to masks, with an exact count.

use burn::tensor::Tensor;

use super::{Pattern, Scope, Weights};
use crate::Result;
use crate::backend::host::{Values, tensor_of};
use crate::error::require;
use crate::sparse::matrix::check_groups;

/// What one pruning asks for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PruneGoal {
    /// What is removed at a time.
    pub pattern: Pattern,
    /// Among which weights.
    pub scope: Scope,
    /// The share to remove.
    pub sparsity: f64,
    /// For each parameter, the rectangle that is removed at a time.
    groups: Vec<[usize; 2]>,
}

/// A rectangle that may be removed: its score, its parameter, and its number there.
type Candidate = (f32, u32, u32);

impl PruneGoal {
    pub(super) fn new(
        pattern: Pattern,
        scope: Scope,
        sparsity: f64,
        chosen: &[Weights],
    ) -> Result<Self> {
        let group = |weights: &Weights| {
            let ([units, inputs], path) = (weights.values.dims(), &weights.path);
            let divides = |name, size: usize, len: usize| {
                require(
                    len.is_multiple_of(size),
                    name,
                    size,
                    format_args!("a divisor of {len}, since `{path}` has {units} rows of {inputs}"),
                )
            };
            match pattern {
                Pattern::Unstructured => Ok([1, 1]),
                Pattern::Rows | Pattern::Filters => Ok([1, inputs]),
                Pattern::Columns => Ok([units, weights.kernel]),
                Pattern::Blocks { rows, columns } => divides("rows", rows, units)
                    .and(divides("columns", columns, inputs))
                    .map(|()| [rows, columns]),
                Pattern::NOfM { m, .. } => divides("m", m, inputs).map(|()| [1, 1]),
            }
        };
        if let Pattern::NOfM { n, m } = pattern {
            check_groups(n, m, m)?;
            let most = 1.0 - n as f64 / m as f64;
            require(
                sparsity <= most + 1e-9,
                "sparsity",
                sparsity,
                format_args!("at most {most}, which is {pattern} in full"),
            )?;
        }
        Ok(Self {
            pattern,
            scope,
            sparsity,
            groups: chosen.iter().map(group).collect::<Result<_>>()?,
        })
    }

    /// Masks, with 1 for what is kept, that remove the lowest scores. There is a matrix for each
    /// chosen parameter. A row, column or block has its mean score, and among equals the first goes.
    pub fn lowest(&self, scores: &[Tensor<2>]) -> Vec<Tensor<2>> {
        let mut masks: Vec<Vec<f32>> =
            scores.iter().map(|scores| vec![1.0; scores.shape().num_elements()]).collect();
        let mut pools: Vec<(Vec<Candidate>, usize)> = scores
            .iter()
            .enumerate()
            .map(|(index, scores)| self.candidates(index, scores))
            .collect();
        if self.scope == Scope::Global {
            let total = pools.iter().map(|&(_, total)| total).sum();
            pools =
                vec![(pools.into_iter().flat_map(|(candidates, _)| candidates).collect(), total)];
        }
        for (mut candidates, total) in pools {
            let count =
                ((self.sparsity * total as f64).round_ties_even() as usize).min(candidates.len());
            if count < candidates.len() {
                candidates.select_nth_unstable_by(count, order);
            }
            for &(_, index, group) in &candidates[..count] {
                let index = index as usize;
                self.members(index, scores[index].dims()[1], group as usize)
                    .for_each(|at| masks[index][at] = 0.0);
            }
        }
        masks
            .into_iter()
            .zip(scores)
            .map(|(mask, like)| tensor_of(mask, like.dims(), &like.device()))
            .collect()
    }

    /// The groups of a parameter that may go, and the number of all its groups.
    fn candidates(&self, index: usize, scores: &Tensor<2>) -> (Vec<Candidate>, usize) {
        let (values, [_, width], size) =
            (Values::of(scores), scores.dims(), self.groups[index].iter().product::<usize>());
        // Adding 0 makes -0 equal to 0.
        let mean = |group| {
            (self.members(index, width, group).map(|at| f64::from(values[at])).sum::<f64>()
                / size as f64) as f32
                + 0.0
        };
        let mut all: Vec<Candidate> = (0..values.len() / size)
            .map(|group| (mean(group), index as u32, group as u32))
            .collect();
        let total = all.len();
        if let Pattern::NOfM { n, m } = self.pattern {
            all.chunks_mut(m).for_each(|group| group.sort_unstable_by(order));
            all = all.chunks(m).flat_map(|group| &group[..m - n]).copied().collect();
        }
        (all, total)
    }

    /// The places of a group in its matrix.
    fn members(&self, index: usize, width: usize, group: usize) -> impl Iterator<Item = usize> {
        let [rows, columns] = self.groups[index];
        let corner = group / (width / columns) * rows * width + group % (width / columns) * columns;
        (0..rows).flat_map(move |row| corner + row * width..corner + row * width + columns)
    }
}

fn order(a: &Candidate, b: &Candidate) -> std::cmp::Ordering {
    a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2)))
}
