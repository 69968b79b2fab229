//! How much each kind of evidence counts, so that the probabilities come true.

use serde::{Deserialize, Serialize};

use super::Scaling;

const ITERATIONS: usize = 12;

/// What speaks for a class: its familiarity, its discriminant, and the logarithm of its units' mean count.
pub(super) type Evidence = [f32; 3];

/// The factor of each kind of evidence in a class's score.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mix(pub(crate) [f64; 3]);

/// Samples that the evidence has not seen.
pub(super) struct HeldOut {
    /// `[sample][class]`.
    pub(super) evidence: Vec<Evidence>,
    /// Each one's class and weight.
    pub(super) truths: Vec<(usize, f64)>,
}

impl Mix {
    /// What holds until samples say otherwise.
    pub(super) fn usual(scaling: Scaling) -> Self {
        Self(if scaling == Scaling::Columns { [2.0, 0.25, 0.8] } else { [6.0, 0.04, 0.5] })
    }

    /// The same where so many `spare` units show how classes vary. A covariance of few is worth little.
    pub(super) fn expected(scaling: Scaling, spare: usize, width: usize) -> Self {
        let Self([familiarity, discriminant, count]) = Self::usual(scaling);
        Self([familiarity, discriminant * spare as f64 / (spare + width) as f64, count])
    }

    /// Replaces `out` by the probability of each class. Returns the logarithm of what they were divided by.
    pub(super) fn probabilities(self, classes: &[Evidence], out: &mut Vec<f64>) -> f64 {
        out.clear();
        out.extend(classes.iter().map(|&evidence| self.score(evidence)));
        let highest = out.iter().copied().fold(f64::MIN, f64::max);
        out.iter_mut().for_each(|score| *score = libm::exp(*score - highest));
        let sum: f64 = out.iter().sum();
        out.iter_mut().for_each(|share| *share /= sum);
        highest + libm::log(sum)
    }

    pub(super) fn score(self, evidence: Evidence) -> f64 {
        self.0.iter().zip(evidence).map(|(factor, value)| factor * f64::from(value)).sum()
    }

    /// The likeliest mix, by Newton's method, if each factor is expected within about its own size of this one's.
    pub(super) fn fitted(self, scaling: Scaling, held_out: &HeldOut) -> Self {
        let doubts = [0, 1, 2].map(|kind| self.0[kind].max(Self::usual(scaling).0[kind] / 2.0));
        let (mut mix, mut at) = (self, self.loss(doubts, self, held_out));
        for _ in 0..ITERATIONS {
            let (loss, mut step, mut curvature) = at;
            // No evidence counts against its class, so a factor at 0 that would fall stays.
            for kind in (0..3).filter(|&kind| mix.0[kind] == 0.0 && at.1[kind] > 0.0) {
                (0..3).for_each(|other| {
                    (curvature[kind][other], curvature[other][kind]) = (0.0, 0.0)
                });
                (step[kind], curvature[kind][kind]) = (0.0, 1.0);
            }
            for pivot in 0..3 {
                for row in (0..3).filter(|&row| row != pivot) {
                    let factor = curvature[row][pivot] / curvature[pivot][pivot];
                    (0..3).for_each(|column| {
                        curvature[row][column] -= factor * curvature[pivot][column]
                    });
                    step[row] -= factor * step[pivot];
                }
            }
            let step = [0, 1, 2].map(|kind| step[kind] / curvature[kind][kind]);
            if step.iter().zip(at.1).map(|(step, slope)| step * slope).sum::<f64>() < 0.05 {
                break;
            }
            let mut tries = (0..8).map(|halvings| {
                let next = Self([0, 1, 2].map(|kind| {
                    (mix.0[kind] - step[kind] / f64::from(1 << (2 * halvings))).max(0.0)
                }));
                (next, self.loss(doubts, next, held_out))
            });
            let Some(better) = tries.find(|(_, (next, ..))| *next < loss) else { break };
            (mix, at) = better;
        }
        // Without any evidence, every sample would get the first class.
        Self([mix.0[0].max(0.05 * self.0[0]), mix.0[1], mix.0[2]])
    }

    /// The loss of `mix` around this one, with its slope and its curvature.
    fn loss(
        self,
        doubts: [f64; 3],
        mix: Self,
        HeldOut { evidence, truths }: &HeldOut,
    ) -> (f64, [f64; 3], [[f64; 3]; 3]) {
        let offsets = [0, 1, 2].map(|kind| (mix.0[kind] - self.0[kind]) / doubts[kind]);
        let mut loss = offsets.iter().map(|offset| offset * offset / 2.0).sum::<f64>();
        let mut slope = [0, 1, 2].map(|kind| offsets[kind] / doubts[kind]);
        let mut curvature = [0, 1, 2]
            .map(|row| [0, 1, 2].map(|column| f64::from(row == column) / doubts[row].powi(2)));
        let mut shares = Vec::new();
        for (classes, &(truth, weight)) in
            evidence.chunks(evidence.len() / truths.len()).zip(truths)
        {
            loss += weight * (mix.probabilities(classes, &mut shares) - mix.score(classes[truth]));
            let mut mean = [0.0; 3];
            for (class, share) in classes.iter().zip(&shares) {
                let lead = [0, 1, 2].map(|kind| f64::from(class[kind] - classes[truth][kind]));
                for row in 0..3 {
                    mean[row] += share * lead[row];
                    (0..3).for_each(|column| {
                        curvature[row][column] += weight * share * lead[row] * lead[column]
                    });
                }
            }
            for row in 0..3 {
                slope[row] += weight * mean[row];
                (0..3)
                    .for_each(|column| curvature[row][column] -= weight * mean[row] * mean[column]);
            }
        }
        (loss, slope, curvature)
    }
}
