//! Rebuilding samples from one class, with all that shows: which units, and which values they miss.

use kernels::{Distances, Isa, Near, Rebuilder, add_scaled, dot};
use rayon::prelude::*;

use super::knowledge::Knowledge;
use super::ties;

/// A unit that weighs up to so many rows is a single one.
const SINGLE: f32 = 1.5;
/// A unit this close to a sample, as a share of its squared length, is its copy.
const SAME: f32 = 1e-5;

/// How much of a learned sample is taken out of the nearest means. It is more than all, since those have
/// also drawn in other samples near it.
const HOLDERS: [f32; 3] = [1.0, 0.5, 0.25];

/// Whether the class has learned the samples that it rebuilds.
#[derive(Clone, Copy)]
pub(crate) enum Rebuilding<'a> {
    /// They are taken as they are.
    New,
    /// One that is still a unit is not rebuilt from itself.
    PerhapsLearned,
    /// They are the rows with these numbers, and each is first taken out of its unit.
    Learned(&'a [u64]),
}

/// How one sample is rebuilt.
pub(crate) struct Neighbourhood {
    pub(crate) familiarity: f32,
    /// Its units, the nearest first, and the share of each.
    pub(crate) units: Vec<Near>,
    pub(crate) shares: Vec<f32>,
    /// Where faults are looked for: each value's part in the error.
    pub(crate) blame: Vec<f32>,
}

impl Knowledge {
    /// How the class at `place` rebuilds each of the `compared` samples.
    pub(crate) fn neighbourhoods(
        &self,
        isa: Isa,
        place: usize,
        compared: &[f32],
        rebuilding: Rebuilding<'_>,
    ) -> Vec<Neighbourhood> {
        let (class, width, span) = (&self.classes[place], self.schema.width(), self.role.span());
        let (units, view) = class.view(isa, self.readout.scales.as_ref());
        let (counts, members) = (&class.units.counts, &class.units.members);
        // What a sample and its overlapping neighbours in time weigh together.
        let own_weight = span as f32 * class.usual_weight();
        let nearest =
            view.distances.nearest(isa, units, compared, Rebuilder::MOST_NEIGHBOURS + 2 * span - 1);
        let rebuilt =
            nearest.into_par_iter().zip(compared.par_chunks(width)).enumerate().with_min_len(64);
        let rebuilt = rebuilt.map(|(number, (mut near, sample))| {
            let row = match rebuilding {
                Rebuilding::New => None,
                Rebuilding::Learned(rows) => Some(rows[number]),
                Rebuilding::PerhapsLearned => (near[0].1 <= SAME * dot(isa, sample, sample))
                    .then(|| members[near[0].0].typical),
            };
            let is_own = |&(unit, _): &Near| {
                row.is_some_and(|row| {
                    members[unit].typical.abs_diff(row) < span as u64
                        && counts[unit] <= SINGLE * own_weight
                })
            };
            let is_joined = matches!(rebuilding, Rebuilding::Learned(_))
                && (span > 1 || !near.iter().any(is_own));
            if !near.iter().all(is_own) {
                near.retain(|near| !is_own(near));
            }
            near.truncate(Rebuilder::MOST_NEIGHBOURS);
            let mut own =
                Vec::from_iter(near.iter().map(|(unit, _)| &units[unit * width..][..width]))
                    .concat();
            // It has moved one of the nearest means towards itself.
            let means = near.iter().zip(own.chunks_mut(width)).filter(|((unit, _), _)| {
                is_joined && counts[*unit] > SINGLE * class.usual_weight()
            });
            for (((unit, _), values), part) in means.zip(HOLDERS) {
                let gain =
                    counts[*unit] / (counts[*unit] - part * own_weight.min(counts[*unit] / 2.0));
                values.iter_mut().for_each(|value| *value *= gain);
                add_scaled(isa, values, 1.0 - gain, sample);
            }
            let distances = &Distances::of(isa, &own, width);
            let rebuilder = Rebuilder {
                units: &own,
                distances,
                neighbours: near.len(),
                ridge: self.readout.ridge,
            };
            let (mut error, mut shares) = (0.0, vec![0.0; near.len()]);
            rebuilder.rebuild(
                isa,
                sample,
                |_| None,
                |rebuilt| {
                    error = rebuilt.error;
                    rebuilt.shares().for_each(|(unit, share)| shares[unit] = share);
                },
            );
            let mut blame = Vec::new();
            if self.role.finds_faults() {
                blame.extend(sample);
                own.chunks(width)
                    .zip(&shares)
                    .for_each(|(unit, share)| add_scaled(isa, &mut blame, -share, unit));
                error += ties::blame(isa, self.readout.factor.as_ref(), &mut blame);
            }
            Neighbourhood {
                blame,
                familiarity: -libm::logf(error + self.scaling.least_error()),
                units: near,
                shares,
            }
        });
        rebuilt.collect()
    }
}
