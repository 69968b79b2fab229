//! BCM's lateral interaction, which needs only the sum of all units' weights.

use crate::matmul::background::GROUP;
use crate::matmul::batch::Batch;
use crate::support::isa::Isa;
use crate::support::prefetch::Prefetch;
use crate::support::team::Team;
use crate::support::vector::{combine_rows, dot};

/// Lateral interaction in closed form: `v = own * u + shared * (sum of u over units)`.
#[derive(Debug, Clone, Copy)]
pub struct Interaction {
    pub own: f32,
    pub shared: f32,
}

impl Interaction {
    /// The shared term of each sample, from the sum of all units' weights.
    pub fn shared_terms(
        self,
        isa: Isa,
        team: &mut Team,
        batch: Batch<'_>,
        summed_weights: &[f32],
        terms: &mut Vec<f32>,
    ) {
        terms.resize(batch.len(), 0.0);
        // In the groups that were packed, whose samples each thread has at hand.
        team.for_each(
            terms.chunks_mut(GROUP).enumerate(),
            &mut Vec::new(),
            |(group, terms), _: &mut ()| {
                for (sample, term) in (group * GROUP..).zip(terms) {
                    *term = self.shared * dot(isa, batch.sample(sample), summed_weights);
                }
            },
        );
    }

    /// Applies the interaction to a tile's `[sample][unit]`.
    pub fn apply(self, isa: Isa, shared_terms: &[f32], drive: &mut [f32]) {
        let units = isa.tile();
        isa.vectorize(
            #[inline(always)]
            || {
                for (drive, shared) in drive.chunks_mut(units).zip(shared_terms) {
                    drive.iter_mut().for_each(|u| *u = self.own * *u + shared);
                }
            },
        )
    }
}

/// The sum of the rows of `weights`.
pub fn sum_rows(isa: Isa, weights: &[f32], sum: &mut [f32]) {
    let terms = Vec::from_iter((0..weights.len()).step_by(sum.len()).map(|start| (1.0, start)));
    combine_rows(isa, weights, &terms, sum, &mut Prefetch::default());
}
