//! Giving each voxel of a volume a class, or its regions.

use std::ops::ControlFlow;

use burn::optim::GradientsParams;
use burn::prelude::*;
use rand::RngExt;

use super::run::device_of;
use super::{BackpropConfig, BackpropProgress, BackpropReport, BackpropTraining, Task};
use crate::Result;
use crate::backend::host::{Values, all_finite};
use crate::backend::precision::float_of;
use crate::backend::reduce::mean_of;
use crate::backend::transfer::moved;
use crate::error::{require, require_some};
use crate::nn::{UNet3d, dice_scores};
use crate::random::{Purpose, generator};

#[derive(Debug, Clone)]
enum Truth {
    Labels(Tensor<3, Int>),
    Masks(Tensor<4>),
}

/// Volumes of any sizes, with their labels or masks: the [`Task`] of a [`UNet3d`].
///
/// A volume is `[channels, depth, height, width]`, on any device. Its score is the mean Dice score of
/// the foreground classes, or of the regions.
#[derive(Debug, Clone)]
pub struct Segmentation {
    cases: Vec<(Tensor<4>, Truth)>,
    window: [usize; 3],
}

impl Segmentation {
    /// Volumes with a label for each voxel, where 0 is the background.
    pub fn new(cases: impl IntoIterator<Item = (Tensor<4>, Tensor<3, Int>)>) -> Self {
        Self::of(cases.into_iter().map(|(volume, labels)| (volume, Truth::Labels(labels))))
    }

    /// Volumes with a mask of 0 and 1 for each output, `[regions, depth, height, width]`. Regions may overlap.
    pub fn from_masks(cases: impl IntoIterator<Item = (Tensor<4>, Tensor<4>)>) -> Self {
        Self::of(cases.into_iter().map(|(volume, masks)| (volume, Truth::Masks(masks))))
    }

    fn of(cases: impl Iterator<Item = (Tensor<4>, Truth)>) -> Self {
        Self { cases: cases.collect(), window: [64; 3] }
    }

    /// The largest part of a volume that is trained on or segmented at once. Default: 64 voxels a side
    pub fn with_window(self, window: [usize; 3]) -> Self {
        Self { window, ..self }
    }

    /// The score of `network` on all the volumes. After each, `progress` gets how many are done.
    pub fn mean_dice(&self, network: &UNet3d, mut progress: impl FnMut(usize)) -> Result<f64> {
        let (count, mut sum) = (self.samples(network)?, 0.0);
        for case in 0..count {
            sum += self.dice(network, case)?;
            progress(case + 1);
        }
        Ok(sum / count as f64)
    }

    /// A volume and its masks, each as a batch of one.
    fn case(&self, network: &UNet3d, index: usize) -> Result<[Tensor<5>; 2]> {
        let (volume, truth) = &self.cases[index];
        let volume: Tensor<5> = volume.clone().unsqueeze();
        let masks = match truth {
            Truth::Labels(labels) => network.masks_of(volume.dims(), labels.clone().unsqueeze())?,
            Truth::Masks(masks) => masks.clone().unsqueeze(),
        };
        network.check_masks(volume.dims(), masks.dims()).map(|()| [volume, masks])
    }

    fn check_case(&self, network: &UNet3d, index: usize) -> Result<()> {
        let shape @ [channels, ..] = self.cases[index].0.dims();
        require_some("the number of voxels", shape.iter().product())?;
        let expected = network.config().channels;
        require(channels == expected, "the number of channels", channels, expected)?;
        let [volume, masks] = self.case(network, index)?;
        require(all_finite(&volume)?, "a voxel", "not finite", "a finite number")?;
        let other =
            Values::try_of(&masks)?.iter().copied().find(|&mask| mask != 0.0 && mask != 1.0);
        other.map_or(Ok(()), |mask| require(false, "a value of a mask", mask, "0 or 1"))
    }

    fn dice(&self, network: &UNet3d, index: usize) -> Result<f64> {
        let ([volume, truth], config) = (self.case(network, index)?, network.config());
        let found = match config.has_regions() {
            true => network.probabilities_in_windows(volume, self.window, 0.5, |_, _| ())?,
            false => {
                let labels = network.segment(volume.squeeze_dim(0), self.window)?;
                network.masks_of(truth.dims(), labels.unsqueeze())?
            }
        };
        let first = usize::from(!config.has_regions());
        let dice = |output: usize| {
            let [found, truth] = [&found, &truth]
                .map(|masks| masks.clone().narrow(1, output, 1).greater_elem(0.5).int());
            Ok(dice_scores(&found, &truth, 2)?[1])
        };
        Ok((first..config.classes).map(dice).sum::<Result<f64>>()?
            / (config.classes - first) as f64)
    }
}

impl Task<UNet3d> for Segmentation {
    fn samples(&self, network: &UNet3d) -> Result<usize> {
        require_some("the number of volumes", self.cases.len())?;
        self.window.iter().try_for_each(|&len| require_some("a side of the window", len))?;
        network.path()?;
        for index in 0..self.cases.len() {
            self.check_case(network, index).map_err(|error| match error {
                _ if error.kind() == crate::ErrorKind::InvalidSetting => {
                    error!(InvalidData, "in volume {index} (counted from 0), {error}")
                }
                other => other,
            })?;
        }
        Ok(self.cases.len())
    }

    /// On a random window of each volume.
    fn loss(&self, network: &UNet3d, rows: &[u32], seed: u64) -> Result<Tensor<1>> {
        let (device, mut losses) = (device_of(network)?, Vec::new());
        let random = &mut generator(network.config().seed, Purpose::Patches(seed));
        for &row in rows {
            let case = self.case(network, row as usize)?;
            let [z, y, x] = [0, 1, 2].map(|axis| {
                let (len, window) = (case[0].dims()[axis + 2], self.window[axis]);
                let start = random.random_range(0..=len.saturating_sub(window));
                start..start + window.min(len)
            });
            let window = s![.., .., z, y, x];
            let [volume, masks] =
                case.map(|whole| moved(whole.slice(window), &device, float_of(&device)));
            losses.push(network.loss_of_masks(volume?, masks?));
        }
        Ok(mean_of(Tensor::cat(losses, 0)))
    }

    fn score(&self, network: &UNet3d, rows: &[u32]) -> Result<f64> {
        let sum = rows.iter().map(|&row| self.dice(network, row as usize)).sum::<Result<f64>>()?;
        Ok(sum / rows.len() as f64)
    }

    fn gradients(&mut self, network: &UNet3d, loss: Tensor<1>) -> GradientsParams {
        network.gradients(loss)
    }
}

impl UNet3d {
    /// Trains on `volumes` by its [`loss`](Self::loss). [`BackpropConfig::for_volumes`] suits it.
    pub fn fit(
        &mut self,
        volumes: &Segmentation,
        config: &BackpropConfig,
    ) -> Result<BackpropReport> {
        self.fit_with(volumes, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every step, which can save a checkpoint or end it.
    pub fn fit_with(
        &mut self,
        volumes: &Segmentation,
        config: &BackpropConfig,
        callback: impl FnMut(BackpropProgress<'_, Self>) -> ControlFlow<()>,
    ) -> Result<BackpropReport> {
        BackpropTraining::new(config)?.run(self, &mut volumes.clone(), callback)
    }
}
