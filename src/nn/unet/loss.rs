//! The U-Net's losses, from labels or from masks.

use burn::optim::GradientsParams;
use burn::prelude::*;
use burn::tensor::activation::{log_sigmoid, log_softmax};

use super::UNet3d;
use crate::Result;
use crate::backend::precision::in_wide;
use crate::backend::reduce::mean_of;
use crate::error::{or_panic, require};
use crate::nn::dice::one_hot;
use crate::nn::{DiceLossConfig, clipped_gradients};

impl UNet3d {
    /// The cross-entropy plus the [Dice loss](crate::nn::DiceLoss), for `labels` of `[batch, depth, height, width]`.
    ///
    /// Under a sigmoid, 0 is the background, and the regions count from 1.
    ///
    /// # Panics
    /// As [`forward`](Self::forward), and if the labels have another shape or one is out of range.
    pub fn loss(&self, volumes: Tensor<5>, labels: Tensor<4, Int>) -> Tensor<1> {
        let masks = or_panic(self.masks_of(volumes.dims(), labels));
        self.loss_of_masks(volumes, masks)
    }

    /// The same for a mask of 0 and 1 for each output, `[batch, classes, depth, height, width]`.
    /// Under a sigmoid they may overlap.
    ///
    /// # Panics
    /// As [`forward`](Self::forward), and if the masks have another shape.
    pub fn loss_of_masks(&self, volumes: Tensor<5>, masks: Tensor<5>) -> Tensor<1> {
        or_panic(self.check_masks(volumes.dims(), masks.dims()));
        let (truth, has_regions) = (masks.flatten::<3>(2, 4), self.config.has_regions());
        let dice = DiceLossConfig::new().with_include_background(has_regions).init();
        in_wide(self.forward(volumes).reshape(truth.dims()), |logits| {
            let truth = truth.cast(logits.dtype());
            let (entropy, logs) = if has_regions {
                // log(1 - sigmoid(x)) is log(sigmoid(x)) - x.
                let logs = log_sigmoid(logits.clone());
                (mean_of(logits * (-truth.clone() + 1.0) - logs.clone()), logs)
            } else {
                let logs = log_softmax(logits, 1);
                (mean_of(logs.clone() * truth.clone()) * -(self.config.classes as f64), logs)
            };
            entropy + dice.of_truth(logs.exp(), truth)
        })
    }

    /// The gradients of `loss` for an optimizer, with their joint norm clipped.
    pub fn gradients(&self, loss: Tensor<1>) -> GradientsParams {
        clipped_gradients(self, loss, self.config.max_gradient_norm)
    }

    /// A mask for each output, from the labels of volumes of `shape`.
    pub(crate) fn masks_of(
        &self,
        mut shape: [usize; 5],
        labels: Tensor<4, Int>,
    ) -> Result<Tensor<5>> {
        let (first, classes) = (usize::from(self.config.has_regions()), self.config.classes);
        shape[1] = first + classes;
        Ok(one_hot(&shape, labels)?.reshape(shape).narrow(1, first, classes))
    }

    /// Checks that masks of the shape `found` belong to volumes of `shape`.
    pub(crate) fn check_masks(&self, mut shape: [usize; 5], found: [usize; 5]) -> Result<()> {
        shape[1] = self.config.classes;
        let expected = format_args!("{shape:?}, with a mask for each output");
        require(found == shape, "the masks' shape", format_args!("{found:?}"), expected)
    }
}
