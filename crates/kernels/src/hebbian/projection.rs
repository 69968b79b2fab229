//! The forward pass of every built-in rule.

use crate::hebbian::bcm::interaction::{Interaction, sum_rows};
use crate::matmul::batch::Batch;
use crate::matmul::lookahead::Lookahead;
use crate::matmul::packed::PackedBatch;
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::power::signed_power;
use crate::support::team::Team;
use crate::support::vector::{Activate, map_in_place, sum};

/// `activate(interaction(X (sign(W) |W|^exponent)^T))`.
#[derive(Clone, Copy)]
pub struct Projection<'a> {
    pub weights: &'a [f32],
    pub exponent: f32,
    pub interaction: Option<Interaction>,
    pub activate: Activate<'a>,
}

impl Projection<'_> {
    /// Turns whole rows of the product with `units` units into outputs.
    pub fn finish(&self, isa: Isa, units: usize, outputs: &mut [f32]) {
        if let Some(interaction) = self.interaction {
            for drive in outputs.chunks_mut(units) {
                let shared = interaction.shared * sum(isa, drive);
                map_in_place(isa, drive, move |u| interaction.own * u + shared);
            }
        }
        (self.activate)(outputs);
    }
}

#[derive(Debug, Default)]
pub struct Projector {
    batch: PackedBatch,
    summed_weights: Buffer,
    shared_terms: Vec<f32>,
    scratch: Vec<Scratch>,
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Scratch {
    powered: Buffer,
    tile: Buffer,
    outputs: Buffer,
}

impl Projector {
    /// Writes `[sample][unit]` to `out`.
    pub fn project(
        &mut self,
        isa: Isa,
        team: &mut Team,
        projection: Projection<'_>,
        batch: Batch<'_>,
        out: &mut [f32],
    ) -> Result<(), NotFinite> {
        let Projection { weights, exponent, interaction, activate } = projection;
        let (width, units) = (batch.width, isa.tile());
        let tiles = weights.chunks(units * width);
        team.size_for(weights.len() * (batch.len() + 8), tiles.len());
        self.batch.pack(isa, team, batch)?;
        if let Some(interaction) = interaction {
            sum_rows(isa, weights, self.summed_weights.resize(width));
            interaction.shared_terms(
                isa,
                team,
                batch,
                &self.summed_weights,
                &mut self.shared_terms,
            );
        }

        let mut pieces: Vec<Vec<&mut [f32]>> =
            (0..tiles.len()).map(|_| Vec::with_capacity(batch.len())).collect();
        for sample in out.chunks_mut(weights.len() / width) {
            pieces
                .iter_mut()
                .zip(sample.chunks_mut(units))
                .for_each(|(tile, piece)| tile.push(piece));
        }
        let (packed, shared_terms) = (&self.batch, &self.shared_terms);
        let coming = Lookahead::plan(team, tiles.clone(), batch);
        team.for_each(
            tiles.zip(&mut pieces).zip(coming),
            &mut self.scratch,
            |((rows, pieces), mut ahead), scratch| {
                let rows = signed_power(isa, rows, exponent, scratch.powered.resize(rows.len()));
                let all =
                    packed.multiply(isa, rows, &mut scratch.tile, &mut scratch.outputs, &mut ahead);
                let outputs = &mut all[packed.first_sample() * units..];
                if let Some(interaction) = interaction {
                    interaction.apply(isa, shared_terms, outputs);
                }
                activate(outputs);
                for (piece, outputs) in pieces.iter_mut().zip(outputs.chunks(units)) {
                    piece.copy_from_slice(&outputs[..piece.len()]);
                }
            },
        );
        Ok(())
    }
}
