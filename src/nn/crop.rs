//! Cutting the edges off signals, images and volumes.

use std::ops::Range;

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::display::module_display;
use crate::error::{or_panic, require_some};

/// What [`Crop`] cuts from the last axes: one for a signal, two for an image, three for a volume.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CropConfig {
    /// `[before, after]` for each axis.
    Edges(Vec<[usize; 2]>),
    /// Down to this size around the centre. An odd element is cut after it.
    Centred(Vec<usize>),
}

impl CropConfig {
    /// Checks what can be judged without an input: that a centred crop leaves something.
    pub fn validate(&self) -> Result<()> {
        let Self::Centred(size) = self else { return Ok(()) };
        size.iter().try_for_each(|&len| require_some("a crop's size", len))
    }

    init!(() -> Crop);

    /// Makes the layer.
    pub fn try_init(&self) -> Result<Crop> {
        self.validate()?;
        Ok(Crop { config: self.clone() })
    }

    /// What is kept along each axis of `shape`, or why this crop does not fit it.
    pub fn ranges(&self, shape: &[usize]) -> Result<Vec<Range<usize>>> {
        let axes = match self {
            Self::Edges(edges) => edges.len(),
            Self::Centred(size) => size.len(),
        };
        let range = |(axis, &len): (usize, &usize)| {
            let kept = match ((axis + axes).checked_sub(shape.len()), self) {
                (None, _) => return Some(0..len),
                (Some(at), Self::Edges(edges)) => edges[at][0]..len.checked_sub(edges[at][1])?,
                (Some(at), Self::Centred(size)) => {
                    len.checked_sub(size[at])? / 2..(len + size[at]) / 2
                }
            };
            (!kept.is_empty()).then_some(kept)
        };
        shape.iter().enumerate().map(range).collect::<Option<_>>().filter(|_| axes <= shape.len()).ok_or_else(|| {
            error!(InvalidData, "the crop {self:?} is larger than its input of {shape:?}, or leaves nothing; crop less, or pad the input")
        })
    }
}

/// Crops the last axes of its input. Make one with [`CropConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Crop {
    #[module(skip)]
    config: CropConfig,
}

module_display!(Crop, |layer| { cut: layer.config });

impl Crop {
    /// The input without its edges.
    ///
    /// # Panics
    /// If the crop does not fit, which [`CropConfig::ranges`] tells beforehand.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let ranges = or_panic(self.config.ranges(&input.dims()));
        input.slice(std::array::from_fn::<_, D, _>(|axis| ranges[axis].clone()))
    }
}
