//! Which weights are pruned together.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::names::named;

/// What is removed at a time. A weight of any rank counts as a matrix, `[units, inputs]`: a row is
/// all that feeds one neuron or filter, also in Burn's `Linear`, which stores the transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Pattern {
    /// Single weights.
    Unstructured,
    /// Whole units: neurons or filters.
    Rows,
    /// Whole inputs; in one of Burn's convolutions, input channels.
    Columns,
    /// Whole units, in convolutions alone.
    Filters,
    /// Rectangles, which must tile the matrix.
    Blocks {
        /// Their height.
        rows: usize,
        /// Their width.
        columns: usize,
    },
    /// In each `m` neighbours along a row, `n` are **kept**.
    NOfM {
        /// The weights of a group that remain.
        n: usize,
        /// The width of a group, which must divide a row.
        m: usize,
    },
}

impl Pattern {
    /// Two kept of every four, which NVIDIA's sparse tensor cores run. Its sparsity is 0.5.
    pub const TWO_OF_FOUR: Self = Self::NOfM { n: 2, m: 4 };
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unstructured => formatter.pad("unstructured"),
            Self::Rows => formatter.pad("rows"),
            Self::Columns => formatter.pad("columns"),
            Self::Filters => formatter.pad("filters"),
            Self::Blocks { rows, columns } => write!(formatter, "blocks of {rows}x{columns}"),
            Self::NOfM { n, m } => write!(formatter, "{n}:{m}"),
        }
    }
}

/// Among which weights the least important are sought.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scope {
    /// Within each parameter, so that all get the same sparsity.
    Layer,
    /// Among all chosen parameters together.
    Global,
}

named!(Scope, "scope");
