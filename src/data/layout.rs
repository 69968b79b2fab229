//! How a data set is laid out, whatever its format.

use serde::{Deserialize, Serialize};

use crate::names::named;

/// Which part of a data set that comes in two.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// The training set.
    Train,
    /// The test set.
    Test,
}

named!(Split, "split");

/// The order of an image's values. The bytes of a file do not tell the two apart.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PixelOrder {
    /// Channel, height, width: the official batches, and what [`Samples`](super::Samples) holds.
    #[strum(to_string = "chw")]
    ChannelsFirst,
    /// Height, width, channel: the concatenated file of the `plasticity` package.
    #[strum(to_string = "hwc")]
    ChannelsLast,
}

named!(
    PixelOrder, "pixel order", "channels_first" => ChannelsFirst,
    "channels_last" => ChannelsLast
);
