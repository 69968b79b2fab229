//! What lies beyond an image's edges.

use serde::{Deserialize, Serialize};

use crate::names::named;

/// How far an image is extended beyond its edges.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Padding {
    /// Not at all.
    Valid,
    /// So that a stride of 1 keeps the size. An odd pixel goes after the image.
    Same,
    /// By this many pixels on both sides: one number, or one for each axis.
    Explicit(Vec<usize>),
}

/// What lies beyond an image's edges.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PaddingMode {
    /// Zeros.
    Zeros,
    /// The image mirrored, without repeating its edge.
    Reflect,
}

named!(PaddingMode, "padding mode", "zero" => Zeros);
