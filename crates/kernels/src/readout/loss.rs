//! A readout's losses, with their slopes.

use std::f32::consts::LOG2_E;

use crate::support::denormals::zero_below;
use crate::support::power::{exp2, power};

#[derive(Debug, Clone, Copy)]
pub enum Loss {
    /// `smoothing` is the share of the target that is spread over all classes.
    CrossEntropy { smoothing: f32 },
    /// `sum |tanh(beta * score) - target|^m`.
    Tanh { beta: f32, m: f32 },
}

impl Loss {
    /// One sample's loss. Its `scores` become the loss's slopes times `share`, or 0 below `floor`.
    #[inline(always)]
    pub(super) fn differentiate(
        self,
        scores: &mut [f32],
        label: usize,
        [share, floor]: [f32; 2],
    ) -> f32 {
        let mut loss = 0.0;
        match self {
            Self::CrossEntropy { smoothing } => {
                let highest = scores.iter().copied().fold(f32::NEG_INFINITY, f32::max);
                let (mut targeted, each) =
                    (scores[label] - highest, smoothing / scores.len() as f32);
                if smoothing > 0.0 {
                    let all: f32 = scores.iter().map(|score| score - highest).sum();
                    targeted = (1.0 - smoothing) * targeted + each * all;
                }
                for score in &mut *scores {
                    *score = exp2((*score - highest) * LOG2_E);
                }
                let total: f32 = scores.iter().sum();
                scores.iter_mut().for_each(|score| *score = *score / total - each);
                scores[label] -= 1.0 - smoothing;
                loss = total.ln() - targeted;
            }
            Self::Tanh { beta, m } => {
                for (class, score) in scores.iter_mut().enumerate() {
                    // With the target's sign, `miss` is the distance from it, from 0 to 2.
                    let sign = if class == label { 1.0 } else { -1.0 };
                    let miss = 2.0 / (1.0 + exp2(2.0 * LOG2_E * beta * sign * *score));
                    let powered = power(miss, m);
                    loss += powered;
                    *score = -sign * beta * m * powered * (2.0 - miss);
                }
            }
        }
        scores.iter_mut().for_each(|slope| *slope = zero_below(floor, *slope * share));
        loss
    }
}
