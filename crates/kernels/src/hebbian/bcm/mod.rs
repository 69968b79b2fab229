//! The BCM step. A tile goes through the forward product, the rule and the optimizer in one
//! visit, so the weights are read from memory once a step.

mod active;
pub mod interaction;

use std::sync::atomic::{AtomicBool, Ordering};

use self::active::ActiveSamples;
use self::interaction::{Interaction, sum_rows};
use super::optimizer_step::{OptimizerStep, Synapses};
use crate::matmul::batch::Batch;
use crate::matmul::lookahead::Lookahead;
use crate::matmul::packed::{PackedBatch, PackedColumns};
use crate::matmul::product::Tile;
use crate::support::buffer::Buffer;
use crate::support::denormals::zero_below;
use crate::support::isa::{Isa, MAX_TILE, dispatch};
use crate::support::not_finite::NotFinite;
use crate::support::team::Team;
use crate::support::vector::{Activate, max_abs};

/// Smaller outputs have denormal squares, and count as 0.
const LEAST_OUTPUT: f32 = 1e-17;
const LEAST_THRESHOLD: f32 = 1e-36;

#[derive(Clone, Copy)]
pub struct BcmStep<'a> {
    pub interaction: Option<Interaction>,
    pub activate: Activate<'a>,
    pub memory_factor: f32,
    pub use_moving_threshold: bool,
    /// Added to the threshold that the change is divided by.
    pub precision: f32,
    pub optimizer_step: OptimizerStep,
}

#[derive(Debug, Default)]
pub struct BcmKernel {
    batch: PackedBatch,
    columns: PackedColumns,
    /// The sum of each tile's rows, `[tile][input]`, kept only under lateral interaction.
    tile_sums: Buffer,
    tile_sums_are_current: bool,
    summed_weights: Buffer,
    shared_terms: Vec<f32>,
    scratch: Vec<Scratch>,
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Scratch {
    /// `[input][unit]`, for some inputs: first the weights, then their change.
    tile: Buffer,
    /// `[row][unit]`: first the outputs, then the factor that each sample is added with.
    outputs: Buffer,
    /// That of one unit.
    change: Buffer,
    active: ActiveSamples,
}

impl BcmKernel {
    /// Says that the weights are no longer those that the last step left.
    pub fn forget_weights(&mut self) {
        self.tile_sums_are_current = false;
    }

    /// Takes one step, and updates each unit's `moving_threshold`.
    pub fn step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        step: BcmStep<'_>,
        batch: Batch<'_>,
        mut synapses: Synapses<'_>,
        moving_threshold: &mut [f32],
    ) -> Result<(), NotFinite> {
        let (width, units) = (batch.width, isa.tile());
        let tiles = moving_threshold.len().div_ceil(units);
        // Even one sample has every weight read and written, which costs as much as some more.
        team.size_for(synapses.weights.len() * (batch.len() + 16), tiles);
        self.batch.pack(isa, team, batch)?;
        self.columns.pack(isa, team, &self.batch);

        let tile_sums = self.tile_sums.resize(tiles * width);
        let sums_were_current = std::mem::take(&mut self.tile_sums_are_current);
        if let Some(interaction) = step.interaction {
            if !sums_were_current {
                let tiles = synapses.weights.chunks(units * width).zip(tile_sums.chunks_mut(width));
                team.for_each(tiles, &mut self.scratch, |(rows, sum), _| sum_rows(isa, rows, sum));
            }
            sum_rows(isa, tile_sums, self.summed_weights.resize(width));
            interaction.shared_terms(
                isa,
                team,
                batch,
                &self.summed_weights,
                &mut self.shared_terms,
            );
        }

        let (packed, columns, shared_terms) = (&self.batch, &self.columns, &self.shared_terms);
        let failed = AtomicBool::new(false);
        let coming = Lookahead::plan(team, synapses.weights.chunks(units * width), batch);
        let tiles = synapses.chunks(units * width).zip(moving_threshold.chunks_mut(units));
        let tiles = tiles.zip(tile_sums.chunks_mut(width)).zip(coming);
        team.for_each(
            tiles,
            &mut self.scratch,
            |(((mut synapses, moving), sum), ahead), scratch| {
                let ahead = &mut ahead.after([synapses.moments[0], synapses.moments[1]]);
                let (tile, outputs) = (&mut scratch.tile, &mut scratch.outputs);
                let rows = packed.multiply(isa, synapses.weights, tile, outputs, ahead);
                let (background, outputs) = rows.split_at_mut(packed.first_sample() * units);
                if let Some(interaction) = step.interaction {
                    interaction.apply(isa, shared_terms, outputs);
                }
                let drive_is_finite = max_abs(isa, outputs).is_finite();
                (step.activate)(outputs);
                if !drive_is_finite || !outputs_to_factors(isa, step, outputs, moving) {
                    return failed.store(true, Ordering::Relaxed);
                }
                if !background.is_empty() {
                    sum_rows(isa, outputs, background);
                }

                if dispatch!(isa, |vectors| scratch.active.find(vectors, rows, moving.len(), width))
                {
                    scratch.active.descend(
                        isa,
                        step.optimizer_step,
                        packed,
                        &mut synapses,
                        scratch.change.resize(width),
                    );
                } else {
                    let factors = Tile { values: rows, units: moving.len() };
                    columns.multiply(isa, factors, tile, ahead, |first, change| {
                        step.optimizer_step.apply_to_strip(
                            isa,
                            &mut synapses,
                            [first, width],
                            change,
                        )
                    });
                    step.optimizer_step.finish(isa, &mut synapses, width);
                }
                if step.interaction.is_some() {
                    sum_rows(isa, synapses.weights, sum);
                }
            },
        );
        if failed.into_inner() {
            return Err(NotFinite::Result);
        }
        self.tile_sums_are_current = step.interaction.is_some();
        Ok(())
    }
}

/// Replaces each `y` by `y (y - theta) / theta / B`. False, with `moving` kept, on overflow.
fn outputs_to_factors(
    isa: Isa,
    step: BcmStep<'_>,
    outputs: &mut [f32],
    moving: &mut [f32],
) -> bool {
    let units = isa.tile();
    let per_sample = ((outputs.len() / units) as f32).recip();
    let (mut threshold, mut moved) = ([0.0_f32; MAX_TILE], [0.0_f32; MAX_TILE]);
    moved[..moving.len()].copy_from_slice(moving);
    isa.vectorize(
        #[inline(always)]
        || {
            for outputs in outputs.chunks_mut(units) {
                for (sum, y) in threshold.iter_mut().zip(outputs) {
                    *y = zero_below(LEAST_OUTPUT, *y);
                    *sum += *y * *y;
                }
            }
            let mut gain = [0.0_f32; MAX_TILE];
            for unit in 0..MAX_TILE {
                let of_batch = threshold[unit] * per_sample;
                let blended =
                    step.memory_factor * moved[unit] + (1.0 - step.memory_factor) * of_batch;
                moved[unit] = zero_below(LEAST_THRESHOLD, blended);
                threshold[unit] = if step.use_moving_threshold { moved[unit] } else { of_batch };
                gain[unit] = per_sample / (threshold[unit] + step.precision);
            }
            for outputs in outputs.chunks_mut(units) {
                for ((y, threshold), gain) in outputs.iter_mut().zip(&threshold).zip(&gain) {
                    *y = *y * (*y - threshold) * gain;
                }
            }
        },
    );
    let finite = max_abs(isa, outputs).is_finite();
    if finite {
        moving.copy_from_slice(&moved[..moving.len()]);
    }
    finite
}
