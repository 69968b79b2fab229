//! The optimizers' names, and the ranges of their settings.

use crate::Result;
use crate::error::{require_fraction, require_positive};
use crate::kernel::Optimizer;
use crate::names::{Names, named};

impl Optimizer {
    const NAMES: Names<Self> = &[
        (Self::Sgd, &["sgd"]),
        (Self::MOMENTUM, &["momentum"]),
        (Self::NESTEROV_MOMENTUM, &["nesterov_momentum", "nesterov"]),
        (Self::ADAGRAD, &["adagrad"]),
        (Self::RMSPROP, &["rmsprop"]),
        (Self::ADADELTA, &["adadelta"]),
        (Self::ADAM, &["adam"]),
        (Self::ADAMAX, &["adamax"]),
    ];

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        match *self {
            Self::Sgd => Ok(()),
            Self::Momentum { momentum } | Self::NesterovMomentum { momentum } => {
                require_fraction("momentum", momentum)
            }
            Self::Adagrad { epsilon } => require_positive("epsilon", epsilon),
            Self::RmsProp { rho, epsilon } | Self::Adadelta { rho, epsilon } => {
                require_fraction("rho", rho)?;
                require_positive("epsilon", epsilon)
            }
            Self::Adam { beta_1, beta_2, epsilon } | Self::Adamax { beta_1, beta_2, epsilon } => {
                require_fraction("beta_1", beta_1)?;
                require_fraction("beta_2", beta_2)?;
                require_positive("epsilon", epsilon)
            }
        }
    }
}

named!(Optimizer, "optimizer");
