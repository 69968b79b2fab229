//! The choice of optimizer. Plain data, shared by the learner and the kernels.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How a rule's change `dW` becomes new weights. The optimizer takes `-dW` as its gradient.
///
/// The constants hold the usual settings, and so does a name: `"adam".parse()`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Optimizer {
    /// `W += rate * dW`.
    Sgd,
    /// Classical momentum, with no dampening.
    Momentum {
        /// The share of the velocity that is kept.
        momentum: f64,
    },
    /// Nesterov's momentum.
    NesterovMomentum {
        /// The share of the velocity that is kept.
        momentum: f64,
    },
    /// Divides by the root of the sum of all squared gradients.
    Adagrad {
        /// Added to the root.
        epsilon: f64,
    },
    /// Divides by the root of a moving mean of squared gradients.
    #[serde(rename = "rmsprop")]
    #[strum(to_string = "rmsprop")]
    RmsProp {
        /// The memory of the moving mean.
        rho: f64,
        /// Added to the root.
        epsilon: f64,
    },
    /// Scales by the ratio of recent steps to recent gradients.
    Adadelta {
        /// The memory of both moving means.
        rho: f64,
        /// Added inside both roots.
        epsilon: f64,
    },
    /// Adam.
    Adam {
        /// The memory of the mean gradient.
        beta_1: f64,
        /// The memory of the mean squared gradient.
        beta_2: f64,
        /// Added to the root.
        epsilon: f64,
    },
    /// Adam with a decaying maximum in place of the root mean square.
    Adamax {
        /// The memory of the mean gradient.
        beta_1: f64,
        /// The decay of the maximum.
        beta_2: f64,
        /// Added to the maximum.
        epsilon: f64,
    },
}

impl Optimizer {
    /// Momentum 0.9.
    pub const MOMENTUM: Self = Self::Momentum { momentum: 0.9 };
    /// Nesterov's momentum, 0.9.
    pub const NESTEROV_MOMENTUM: Self = Self::NesterovMomentum { momentum: 0.9 };
    /// Adagrad with epsilon 1e-6.
    pub const ADAGRAD: Self = Self::Adagrad { epsilon: 1e-6 };
    /// RMSProp with rho 0.9 and epsilon 1e-6.
    pub const RMSPROP: Self = Self::RmsProp { rho: 0.9, epsilon: 1e-6 };
    /// Adadelta with rho 0.9 and epsilon 1e-6.
    pub const ADADELTA: Self = Self::Adadelta { rho: 0.9, epsilon: 1e-6 };
    /// Adam with betas 0.9 and 0.999, and epsilon 1e-8.
    pub const ADAM: Self = Self::Adam { beta_1: 0.9, beta_2: 0.999, epsilon: 1e-8 };
    /// Adamax with betas 0.9 and 0.999, and epsilon 1e-8.
    pub const ADAMAX: Self = Self::Adamax { beta_1: 0.9, beta_2: 0.999, epsilon: 1e-8 };

    /// How many values the optimizer remembers for each weight.
    pub fn moments(&self) -> usize {
        match self {
            Self::Sgd => 0,
            Self::Adadelta { .. } | Self::Adam { .. } | Self::Adamax { .. } => 2,
            _ => 1,
        }
    }
}

const ALL: [Optimizer; 8] = {
    use Optimizer as O;
    [
        O::Sgd,
        O::MOMENTUM,
        O::NESTEROV_MOMENTUM,
        O::ADAGRAD,
        O::RMSPROP,
        O::ADADELTA,
        O::ADAM,
        O::ADAMAX,
    ]
};

/// A name that no [`Optimizer`] has.
#[derive(Debug)]
pub struct UnknownOptimizer(String);

impl fmt::Display for UnknownOptimizer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known = ALL.map(|known| known.to_string()).join(", ");
        write!(formatter, "there is no optimizer called `{}`; choose one of: {known}", self.0)
    }
}

impl std::error::Error for UnknownOptimizer {}

impl FromStr for Optimizer {
    type Err = UnknownOptimizer;

    fn from_str(name: &str) -> Result<Self, UnknownOptimizer> {
        let fold = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let found = ALL.into_iter().find(|known| fold(&known.to_string()) == fold(name));
        let short = (fold(name) == "nesterov").then_some(Self::NESTEROV_MOMENTUM);
        found.or(short).ok_or_else(|| UnknownOptimizer(name.into()))
    }
}
