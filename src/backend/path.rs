//! The choice between tensor operations and our kernels.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::names::named;

/// How a layer is computed. Both ways give the same result, up to rounding.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ComputePath {
    /// Burn tensor operations: any layer on any backend.
    Tensor,
    /// Our kernels, in `f32`: on flex and ndarray for the layers that have one, and on a GPU for
    /// Hopfield, BCM, a memory and a readout.
    Tuned,
}

named!(ComputePath, "path");

impl ComputePath {
    /// `requested`, or else the tuned path if it is `tunable`. `what` names what has a kernel.
    pub(crate) fn resolve(requested: Option<Self>, tunable: bool, what: &str) -> Result<Self> {
        let path = requested.unwrap_or(if tunable { Self::Tuned } else { Self::Tensor });
        require(
            tunable || path == Self::Tensor,
            "path",
            path,
            format_args!("tensor here: the tuned path runs {what}, in f32, on flex and ndarray"),
        )?;
        Ok(path)
    }
}
