//! A head's weights and Adam's moments, in the order in which a step visits them.

use std::ops::Range;

use crate::support::buffer::Buffer;

/// The most features in a block, whose weights for ten classes then fit the first-level cache.
const BLOCK: usize = 512;
/// A block's features are padded to whole pairs of the widest vectors.
pub(super) const PADDED_TO: usize = 32;
/// Classes whose sums fill the registers.
pub(super) const GROUP: usize = 5;

/// The values, the first moments and the second moments.
pub type WithMoments<T> = [T; 3];

#[derive(Debug, Clone)]
pub struct HeadParameters {
    pub(super) blocks: Vec<Block>,
    pub bias: WithMoments<Vec<f32>>,
}

#[derive(Debug, Clone)]
pub(super) struct Block {
    pub(super) columns: Range<usize>,
    /// `[class][feature]`, both padded with zeros.
    pub(super) weights: WithMoments<Buffer>,
}

/// The blocks of `features`. They do not depend on the number of threads, and so no sum does.
pub(super) fn blocks_of(features: usize) -> impl Iterator<Item = Range<usize>> {
    let count = features.div_ceil(BLOCK).next_multiple_of(2);
    let len = features.div_ceil(count).next_multiple_of(PADDED_TO);
    (0..features).step_by(len).map(move |first| first..features.min(first + len))
}

impl HeadParameters {
    /// From `weights` that are `[feature][class]`.
    pub fn new(weights: WithMoments<Vec<f32>>, bias: WithMoments<Vec<f32>>) -> Self {
        let classes = bias[0].len();
        let block = |columns: Range<usize>| {
            let width = columns.len().next_multiple_of(PADDED_TO);
            let weights = weights.each_ref().map(|all| {
                let mut buffer = Buffer::default();
                buffer.resize(classes.next_multiple_of(GROUP) * width).fill(0.0);
                for (at, &value) in
                    all[columns.start * classes..columns.end * classes].iter().enumerate()
                {
                    buffer[at % classes * width + at / classes] = value;
                }
                buffer
            });
            Block { columns, weights }
        };
        Self { blocks: blocks_of(weights[0].len() / classes).map(block).collect(), bias }
    }

    /// The weights, `[feature][class]`.
    pub fn weights(&self) -> WithMoments<Vec<f32>> {
        let classes = self.bias[0].len();
        [0, 1, 2].map(|part| {
            let blocks = self.blocks.iter().flat_map(|Block { columns, weights }| {
                let width = columns.len().next_multiple_of(PADDED_TO);
                let place = move |at: usize| at % classes * width + at / classes;
                (0..columns.len() * classes).map(move |at| weights[part][place(at)])
            });
            blocks.collect()
        })
    }
}
