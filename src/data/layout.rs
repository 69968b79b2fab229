//! How a data set is laid out, whatever its format.

use serde::{Deserialize, Serialize};

use crate::names::{Names, named};

/// Which part of a data set that comes in two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// The training set.
    Train,
    /// The test set.
    Test,
}

impl Split {
    const NAMES: Names<Self> = &[(Self::Train, &["train"]), (Self::Test, &["test"])];
}

named!(Split, "split");

/// The order of an image's values. The bytes of a file do not tell the two apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PixelOrder {
    /// Channel, height, width: the official batches, and what [`Samples`](super::Samples) holds.
    ChannelsFirst,
    /// Height, width, channel: the concatenated file of the `plasticity` package.
    ChannelsLast,
}

impl PixelOrder {
    const NAMES: Names<Self> = &[
        (Self::ChannelsFirst, &["chw", "channels_first"]),
        (Self::ChannelsLast, &["hwc", "channels_last"]),
    ];
}

named!(PixelOrder, "pixel order");
