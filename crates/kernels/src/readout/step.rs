//! One step of a head, and the statistics of its features.

use std::ops::Range;

use super::features::Raising;
use super::loss::Loss;
use super::outputs::Outputs;
use super::parameters::{Block, GROUP, HeadParameters, PADDED_TO, WithMoments, blocks_of};
use super::products::{gradient, score_pair};
use crate::support::buffer::Buffer;
use crate::support::denormals::zero_below;
use crate::support::isa::{Isa, Vectors, dispatch};
use crate::support::team::Team;

/// How many rows ahead the outputs are fetched.
const AHEAD: usize = 4;
/// Rows of features lie this much further apart than they are long, or they would share cache sets.
const GAP: usize = 16;

/// What a step learns from, and how.
#[derive(Debug, Clone, Copy)]
pub struct HeadStep<'a> {
    pub outputs: Outputs<'a>,
    pub labels: &'a [u32],
    /// What the slopes of each sample are multiplied by.
    pub weights: Option<&'a [f32]>,
    pub raising: Raising,
    pub mean: &'a [f32],
    pub scale: &'a [f32],
    /// The dropout's factor for each feature of each row.
    pub mask: Option<&'a [f32]>,
    pub loss: Loss,
    /// Slopes below this count as 0.
    pub negligible: f32,
    pub adam: Adam,
}

/// Burn's Adam, with its L2 penalty.
#[derive(Debug, Clone, Copy)]
pub struct Adam {
    pub rate: f32,
    pub betas: [f32; 2],
    pub epsilon: f32,
    pub weight_decay: f32,
    /// Counted from 1.
    pub step: i32,
}

impl Adam {
    #[inline(always)]
    fn apply(self, [values, means, squares]: WithMoments<&mut [f32]>, gradients: &[f32]) {
        let Self { rate, betas: [beta_1, beta_2], epsilon, weight_decay, step } = self;
        let correction = (1.0 - beta_2.powi(step)).sqrt();
        let (rate, epsilon) = (rate * correction / (1.0 - beta_1.powi(step)), epsilon * correction);
        for (((value, mean), square), gradient) in
            values.iter_mut().zip(means).zip(squares).zip(gradients)
        {
            // The floors are far below epsilon, and keep every product normal.
            let gradient = zero_below(1e-17, gradient + weight_decay * *value);
            *mean = zero_below(1e-25, beta_1 * *mean + (1.0 - beta_1) * gradient);
            *square = zero_below(1e-36, beta_2 * *square + (1.0 - beta_2) * gradient * gradient);
            *value -= rate * *mean / (square.sqrt() + epsilon);
        }
    }
}

/// The memory of a head's steps.
#[derive(Debug, Default)]
pub struct HeadKernel {
    batches: Vec<BlockBatch>,
    /// `[group][row]`.
    slopes: Vec<[f32; GROUP]>,
    gradients: Vec<Buffer>,
}

/// A block's part of the batch.
#[derive(Debug, Default)]
struct BlockBatch {
    /// `[row][feature]`, for an even number of rows.
    features: Buffer,
    /// `[row][group]`.
    scores: Vec<[f32; GROUP]>,
}

impl HeadKernel {
    /// Takes a step, and returns the batch's mean loss before it.
    pub fn step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        step: HeadStep<'_>,
        HeadParameters { blocks, bias }: &mut HeadParameters,
    ) -> f32 {
        let (Outputs { rows, width, .. }, classes) = (step.outputs, bias[0].len());
        team.size_for(4 * rows * width * (classes + GROUP), blocks.len());
        self.batches.resize_with(blocks.len(), BlockBatch::default);
        team.for_each(
            blocks.iter().zip(&mut self.batches),
            &mut Vec::new(),
            |(block, batch), _: &mut ()| {
                dispatch!(isa, |vectors| batch.score(vectors, step, block))
            },
        );

        let (loss, bias_gradient) = isa.vectorize(
            #[inline(always)]
            || self.differentiate(step, &bias[0]),
        );
        step.adam.apply(bias.each_mut().map(Vec::as_mut_slice), &bias_gradient);

        let slopes = &self.slopes;
        team.for_each(
            blocks.iter_mut().zip(&self.batches),
            &mut self.gradients,
            |(block, batch), room| {
                let width = block.columns.len().next_multiple_of(PADDED_TO);
                let (room, len) = (room.resize(GROUP * width), GROUP * width);
                for (group, slopes) in slopes.chunks(rows).enumerate() {
                    let weights =
                        block.weights.each_mut().map(|all| &mut all[group * len..][..len]);
                    dispatch!(isa, |vectors| {
                        gradient(vectors, (&batch.features, width + GAP), slopes, room);
                        step.adam.apply(weights, room);
                    });
                }
            },
        );
        loss
    }

    /// Sums the blocks' scores, and keeps the slopes. Returns the mean loss and the bias's gradient.
    #[inline(always)]
    fn differentiate(&mut self, step: HeadStep<'_>, bias: &[f32]) -> (f32, Vec<f32>) {
        let (rows, classes, groups) = (step.outputs.rows, bias.len(), bias.len().div_ceil(GROUP));
        let (first, others) = self.batches.split_first_mut().expect("there is a feature");
        for other in others {
            let pairs = first.scores.as_flattened_mut().iter_mut().zip(other.scores.as_flattened());
            pairs.for_each(|(sum, score)| *sum += score);
        }
        self.slopes.resize(groups * rows, [0.0; GROUP]);
        let (mut loss, mut bias_gradient) = (0.0, vec![0.0; classes]);
        let share = (rows as f32).recip();
        for (row, (grouped, &label)) in first.scores.chunks_mut(groups).zip(step.labels).enumerate()
        {
            let scores = &mut grouped.as_flattened_mut()[..classes];
            scores.iter_mut().zip(bias).for_each(|(score, bias)| *score += bias);
            let weight = step.weights.map_or(1.0, |weights| weights[row]);
            loss +=
                step.loss.differentiate(scores, label as usize, [share * weight, step.negligible]);
            bias_gradient.iter_mut().zip(&*scores).for_each(|(sum, slope)| *sum += slope);
            for (group, &slopes) in grouped.iter().enumerate() {
                self.slopes[group * rows + row] = slopes;
            }
        }
        (loss * share, bias_gradient)
    }
}

impl BlockBatch {
    /// Makes the block's features, and their share of the scores.
    #[inline(always)]
    fn score<V: Vectors>(&mut self, vectors: V, step: HeadStep<'_>, block: &Block) {
        let (columns, rows) = (&block.columns, step.outputs.rows);
        let width = columns.len().next_multiple_of(PADDED_TO);
        let (stride, groups) = (width + GAP, block.weights[0].len() / (GROUP * width));
        // A buffer starts as zeros, and nothing is ever written to its padding.
        let features = self.features.resize(rows.next_multiple_of(2) * stride);
        self.scores.resize(rows.next_multiple_of(2) * groups, [0.0; GROUP]);
        for (pair, features) in features.chunks_mut(2 * stride).enumerate() {
            for (row, features) in (2 * pair..rows).zip(features.chunks_mut(stride)) {
                step.write_features(row, columns.clone(), &mut features[..width]);
            }
            let rows = [&features[..width], &features[stride..][..width]];
            for (group, weights) in block.weights[0].chunks(GROUP * width).enumerate() {
                let [first, second] = score_pair(vectors, rows, weights);
                self.scores[2 * pair * groups + group] = first;
                self.scores[(2 * pair + 1) * groups + group] = second;
            }
        }
    }
}

impl HeadStep<'_> {
    #[inline(always)]
    fn write_features(&self, row: usize, columns: Range<usize>, out: &mut [f32]) {
        self.outputs.memory_of(row + AHEAD, columns.clone()).all_lines();
        self.raising.apply(self.outputs, row, columns.clone(), out);
        let statistics = self.mean[columns.clone()].iter().zip(&self.scale[columns.clone()]);
        for (feature, (mean, scale)) in out.iter_mut().zip(statistics) {
            *feature = (*feature - mean) * scale;
        }
        if let Some(mask) = self.mask {
            for (feature, factor) in out.iter_mut().zip(&mask[row * self.outputs.width..][columns])
            {
                *feature *= factor;
            }
        }
    }
}

/// Adds each raised output to its column's `sums`, and its square to the `squares`.
pub fn add_moments(
    isa: Isa,
    team: &mut Team,
    (outputs, raising): (Outputs<'_>, Raising),
    [sums, squares]: [&mut [f64]; 2],
) {
    let blocks: Vec<Range<usize>> = blocks_of(outputs.width).collect();
    let len = blocks[0].len();
    team.size_for(32 * outputs.rows * outputs.width, blocks.len());
    let items = blocks.into_iter().zip(sums.chunks_mut(len).zip(squares.chunks_mut(len)));
    team.for_each(items, &mut Vec::new(), |(columns, (sums, squares)), _: &mut ()| {
        let mut raised = vec![0.0; columns.len().next_multiple_of(PADDED_TO)];
        isa.vectorize(
            #[inline(always)]
            || {
                for row in 0..outputs.rows {
                    outputs.memory_of(row + AHEAD, columns.clone()).all_lines();
                    raising.apply(outputs, row, columns.clone(), &mut raised);
                    for ((sum, square), &value) in sums.iter_mut().zip(&mut *squares).zip(&raised) {
                        *sum += f64::from(value);
                        *square += f64::from(value) * f64::from(value);
                    }
                }
            },
        );
    });
}
