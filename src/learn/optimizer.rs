//! The ranges of the optimizers' settings.

use crate::Result;
use crate::error::{require_fraction, require_positive};
use kernels::Optimizer;

pub(super) fn validate(optimizer: Optimizer) -> Result<()> {
    match optimizer {
        Optimizer::Sgd => Ok(()),
        Optimizer::Momentum { momentum } | Optimizer::NesterovMomentum { momentum } => {
            require_fraction("momentum", momentum)
        }
        Optimizer::Adagrad { epsilon } => require_positive("epsilon", epsilon),
        Optimizer::RmsProp { rho, epsilon } | Optimizer::Adadelta { rho, epsilon } => {
            require_fraction("rho", rho)?;
            require_positive("epsilon", epsilon)
        }
        Optimizer::Adam { beta_1, beta_2, epsilon }
        | Optimizer::Adamax { beta_1, beta_2, epsilon } => {
            require_fraction("beta_1", beta_1)?;
            require_fraction("beta_2", beta_2)?;
            require_positive("epsilon", epsilon)
        }
    }
}
