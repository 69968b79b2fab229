//! Segmenting a volume a window at a time.

use burn::prelude::*;
use burn::tensor::activation::{sigmoid, softmax};

use super::UNet3d;
use super::network::size_of;
use crate::Error;
use crate::backend::MemoryLimits;
use crate::backend::host::tensor_as;
use crate::backend::limits::{check_samples_fit, result_device};
use crate::backend::precision::wide;
use crate::backend::transfer::moved;
use crate::error::{require, require_fraction, require_some};

impl UNet3d {
    /// The probability of each class or region, `[batch, classes, depth, height, width]`, from windows of at most
    /// `window` that share at least `overlap` of it with their neighbours. No autodiff graph is kept.
    ///
    /// The features then take the memory of one window. Use the size that it was trained on, since
    /// the norms measure what they see. A window counts most at its centre. After each, `progress`
    /// gets how many are done, and of how many.
    ///
    /// The volumes may lie on any device, and only a window at a time goes to the network's. The
    /// result lies with them, or on the CPU if it is larger than a buffer there.
    pub fn probabilities_in_windows(
        &self,
        volumes: Tensor<5>,
        window: [usize; 3],
        overlap: f64,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<Tensor<5>, Error> {
        let ([batch, channels, ..], size) = (volumes.dims(), size_of(&volumes));
        require(
            channels == self.config.channels,
            "the number of channels",
            channels,
            self.config.channels,
        )?;
        window.iter().try_for_each(|&len| require_some("a side of the window", len))?;
        require_some("the number of voxels", volumes.shape().num_elements())?;
        require_fraction("overlap", overlap)?;
        self.path()?;
        let (network, volumes) = (self.valid(), volumes.without_autodiff());
        let window = [0, 1, 2].map(|axis| window[axis].min(size[axis]));
        let (weight, shape) =
            (&network.head.weight, [batch, self.config.classes, size[0], size[1], size[2]]);
        check_samples_fit(&volumes)?;
        self.check_window(batch, window)?;
        let dtype = wide(volumes.dtype());
        let device = result_device(&volumes.device(), &shape, dtype)?;
        let [deep, down, across] = [0, 1, 2].map(|axis| placed(size[axis], window[axis], overlap));
        let along = |axis: usize, weights: &[f32]| {
            tensor_as(
                weights.into(),
                std::array::from_fn::<_, 5, _>(|at| if at == axis + 2 { weights.len() } else { 1 }),
                &device,
                dtype,
            )
        };

        let mut sums = Tensor::<5>::zeros(shape, (&device, dtype));
        let total = deep.len() * down.len() * across.len();
        for index in 0..total {
            let places = [
                &deep[index / across.len() / down.len()],
                &down[index / across.len() % down.len()],
                &across[index % across.len()],
            ];
            let [z, y, x] = places.map(|(start, weights)| *start..start + weights.len());
            let region = s![.., .., z, y, x];
            let part = moved(volumes.clone().slice(region), &weight.device(), weight.dtype())?;
            let logits = network.forward(part);
            let probabilities =
                if self.config.has_regions() { sigmoid(logits) } else { softmax(logits, 1) };
            let probabilities = moved(probabilities, &device, dtype)?;
            let weighted = (0..3)
                .fold(probabilities, |weighted, axis| weighted * along(axis, &places[axis].1));
            let added = sums.clone().slice(region) + weighted;
            sums = sums.slice_assign(region, added);
            progress(index + 1, total);
        }
        Ok(sums.cast(volumes.dtype()))
    }

    /// The label of each voxel of one volume, `[channels, depth, height, width]`, from windows that overlap by half.
    ///
    /// Under a sigmoid it is the likeliest region, counted from 1, or 0 where none is above 0.5.
    pub fn segment(&self, volume: Tensor<4>, window: [usize; 3]) -> Result<Tensor<3, Int>, Error> {
        let mut scores =
            self.probabilities_in_windows(volume.unsqueeze(), window, 0.5, |_, _| ())?;
        if self.config.has_regions() {
            scores = Tensor::cat(vec![scores.clone().narrow(1, 0, 1).full_like(0.5), scores], 1);
        }
        let size = size_of(&scores);
        Ok(scores.argmax(1).reshape(size))
    }

    /// Checks the largest tensor of a window: three slices of the last block's input, for each slice.
    fn check_window(&self, batch: usize, window: [usize; 3]) -> Result<(), Error> {
        let (config, weight) = (&self.config, &self.head.weight);
        let channels = (3 * config.channels.max(2 * config.filters)).max(config.classes);
        let padded = window.map(|len| len.max(1 << config.blocks));
        MemoryLimits::of(&weight.device())?.check(
            "a window's features",
            &[&[batch, channels], &padded[..]].concat(),
            weight.dtype(),
            "use a smaller window or batch, or the flex backend",
        )
    }
}

/// Each window's start along one axis, with its weights. Over all windows, a voxel's weights sum to 1.
fn placed(len: usize, window: usize, overlap: f64) -> Vec<(usize, Vec<f32>)> {
    let gaps = (len - window).div_ceil(((window as f64 * (1.0 - overlap)) as usize).max(1));
    let starts = (0..=gaps).map(|index| index * (len - window) / gaps.max(1));
    let (tent, mut totals) = (|at: usize| (at + 1).min(window - at) as f32, vec![0.0; len]);
    starts.clone().for_each(|start| (0..window).for_each(|at| totals[start + at] += tent(at)));
    starts
        .map(|start| (start, (0..window).map(|at| tent(at) / totals[start + at]).collect()))
        .collect()
}
