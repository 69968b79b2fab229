//! The overlap of two segmentations. Milletari, Navab and Ahmadi, "V-Net", 2016.

use burn::prelude::*;

use crate::Error;
use crate::backend::host::integers_of;
use crate::backend::precision::in_wide;
use crate::backend::reduce::mean_of;
use crate::display::module_display;
use crate::error::{or_panic, require, require_positive};

/// Configuration of [`DiceLoss`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiceLossConfig {
    /// `s`, which lets an absent class that is not predicted count as right. Default: 0.00001
    #[config(default = 1e-5)]
    pub smoothing: f64,
    /// Whether class 0 counts. Default: false
    #[config(default = false)]
    pub include_background: bool,
}

impl DiceLossConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_positive("smoothing", self.smoothing)
    }

    init!(() -> DiceLoss);

    /// Makes the loss.
    pub fn try_init(&self) -> Result<DiceLoss, Error> {
        self.validate()?;
        Ok(DiceLoss { config: self.clone() })
    }
}

/// `1 - (2 sum(p t) + s) / (sum(p) + sum(t) + s)`, as the mean over samples and classes.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct DiceLoss {
    #[module(skip)]
    config: DiceLossConfig,
}

module_display!(DiceLoss, |loss| {
    smoothing: loss.config.smoothing,
    include_background: loss.config.include_background,
});

impl DiceLoss {
    /// The loss of `probabilities`, `[batch, classes, ...]`, for the classes in `labels`, `[batch, ...]`.
    ///
    /// # Panics
    /// If the shapes do not fit, no class counts, or a label is out of range.
    pub fn forward<const D: usize, const L: usize>(
        &self,
        probabilities: Tensor<D>,
        labels: Tensor<L, Int>,
    ) -> Tensor<1> {
        let truth = or_panic(one_hot(&probabilities.dims(), labels));
        in_wide(probabilities.reshape(truth.dims()), |probabilities| {
            let truth = truth.cast(probabilities.dtype());
            self.of_truth(probabilities, truth)
        })
    }

    /// Both are `[batch, classes, voxels]`.
    pub(super) fn of_truth(&self, probabilities: Tensor<3>, truth: Tensor<3>) -> Tensor<1> {
        let ([_, classes, _], first) = (truth.dims(), usize::from(!self.config.include_background));
        assert!(
            classes > first,
            "the Dice loss needs a class besides the background, or `include_background`"
        );
        let shared =
            (probabilities.clone() * truth.clone()).sum_dim(2) * 2.0 + self.config.smoothing;
        let dice = shared / (probabilities.sum_dim(2) + truth.sum_dim(2) + self.config.smoothing);
        -mean_of(dice.narrow(1, first, classes - first)) + 1.0
    }
}

/// `[batch, classes, voxels]`, for scores of `shape`.
pub(super) fn one_hot<const L: usize>(
    shape: &[usize],
    labels: Tensor<L, Int>,
) -> Result<Tensor<3>, Error> {
    let (found, device) = (labels.dims(), labels.device());
    let expected = [&shape[..1], shape.get(2..).unwrap_or_default()].concat();
    require(
        shape.len() > 1 && found[..] == expected,
        "the labels' shape",
        format!("{found:?}"),
        format!("{expected:?}, for scores of {shape:?}"),
    )?;
    let ([lowest, highest], classes) = (
        [labels.clone().min(), labels.clone().max()].map(Tensor::into_scalar::<i64>),
        shape[1] as i64,
    );
    require(
        lowest >= 0 && highest < classes,
        "a label",
        if lowest < 0 { lowest } else { highest },
        format_args!("from 0 to {}", classes - 1),
    )?;
    let each = Tensor::<1, Int>::arange(0..classes, &device)
        .cast(labels.dtype())
        .reshape([1, shape[1], 1]);
    Ok((labels.reshape([shape[0] as i64, 1, -1]) - each).equal_elem(0).float())
}

/// The Dice score of each class, `2 |P and T| / (|P| + |T|)`; 1 for a class that is in neither.
pub fn dice_scores<const D: usize>(
    predicted: &Tensor<D, Int>,
    truth: &Tensor<D, Int>,
    classes: usize,
) -> Result<Vec<f64>, Error> {
    let (found, expected) = (predicted.dims(), truth.dims());
    require(
        found == expected,
        "the prediction's shape",
        format!("{found:?}"),
        format!("{expected:?}, as the truth's"),
    )?;
    let [predicted, truth] =
        [predicted, truth].map(|labels| integers_of(&labels.clone().flatten(0, D - 1)));
    let (mut shared, mut sizes) = (vec![0.0; classes], vec![0.0; classes]);
    for (&predicted, &truth) in predicted.iter().zip(&truth) {
        let highest = predicted.max(truth);
        require(
            (highest as usize) < classes,
            "a label",
            highest as i32,
            format_args!("0 or more, and below {classes}"),
        )?;
        sizes[predicted as usize] += 1.0;
        sizes[truth as usize] += 1.0;
        shared[truth as usize] += f64::from(predicted == truth);
    }
    Ok(shared
        .into_iter()
        .zip(sizes)
        .map(|(shared, size)| if size > 0.0 { 2.0 * shared / size } else { 1.0 })
        .collect())
}
