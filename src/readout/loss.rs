//! What the head minimizes.

use burn::nn::loss::CrossEntropyLossConfig;
use burn::tensor::activation::log_softmax;
use burn::tensor::{IndexingUpdateOp, Int, Tensor};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::precision::in_wide;
use crate::backend::reduce::sum_of;
use crate::error::{require_at_least, require_fraction, require_positive};
use crate::nn::{Activation, power};

/// The loss of a readout.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReadoutLoss {
    /// Cross-entropy of the softmax of the scores.
    CrossEntropy,
    /// The same with label smoothing. That keeps a wide readout from chasing single samples, and
    /// makes its probabilities too modest.
    Smoothed {
        /// The share of each target that is spread over all classes, from 0 to 1. 0.1 is usual.
        share: f64,
    },
    /// Krotov and Hopfield's `sum |tanh(beta * score) - target|^m`, with targets of +1 and -1.
    Tanh {
        /// The gain inside the tanh.
        beta: f64,
        /// The exponent. The higher it is, the more only the worst mistakes count.
        m: f64,
    },
}

impl ReadoutLoss {
    /// The paper's loss for MNIST: beta 0.1, m 6.
    pub const PAPER: Self = Self::Tanh { beta: 0.1, m: 6.0 };

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        match *self {
            Self::CrossEntropy => Ok(()),
            Self::Smoothed { share } => require_fraction("the smoothing's share", share),
            Self::Tanh { beta, m } => {
                require_positive("beta", beta).and(require_at_least("m", m, 1.0))
            }
        }
    }

    /// The mean loss of a batch.
    ///
    /// # Shapes
    /// `[batch, classes]` and `[batch]` to `[1]`.
    pub fn forward(&self, scores: Tensor<2>, labels: Tensor<1, Int>) -> Tensor<1> {
        in_wide(scores, |scores| self.of_wide(scores, labels))
    }

    pub(super) fn for_kernels(self) -> kernels::Loss {
        match self {
            Self::CrossEntropy => kernels::Loss::CrossEntropy { smoothing: 0.0 },
            Self::Smoothed { share } => kernels::Loss::CrossEntropy { smoothing: share as f32 },
            Self::Tanh { beta, m } => kernels::Loss::Tanh { beta: beta as f32, m: m as f32 },
        }
    }

    fn of_wide(&self, scores: Tensor<2>, labels: Tensor<1, Int>) -> Tensor<1> {
        let ([batch, classes], device) = (scores.dims(), scores.device());
        match *self {
            Self::CrossEntropy => {
                CrossEntropyLossConfig::new().init(&device).forward(scores, labels)
            }
            Self::Smoothed { share } => {
                let of_every_class =
                    -sum_of(log_softmax(scores.clone(), 1)) / (batch * classes) as f64;
                Self::CrossEntropy.of_wide(scores, labels) * (1.0 - share) + of_every_class * share
            }
            Self::Tanh { beta, m } => {
                let raise = Tensor::full([batch, 1], 2.0, (&device, scores.dtype()));
                let targets = scores.full_like(-1.0).scatter(
                    1,
                    labels.unsqueeze_dim(1),
                    raise,
                    IndexingUpdateOp::Add,
                );
                sum_of(power((Activation::Tanh.forward(scores * beta) - targets).abs(), m))
                    / batch as f64
            }
        }
    }
}
