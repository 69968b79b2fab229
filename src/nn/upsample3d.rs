//! Enlarging volumes.

use burn::prelude::*;

use crate::Error;
use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, is_host, tensor_of};
use crate::display::module_display;
use crate::error::require;
use kernels::Upsampling;

/// Configuration of [`Upsample3d`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct Upsample3dConfig {
    /// `[depth, height, width]`.
    pub factors: [usize; 3],
}

impl Upsample3dConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require(
            !self.factors.contains(&0),
            "factors",
            format!("{:?}", self.factors),
            "at least 1 each way",
        )
    }

    init!(() -> Upsample3d);

    /// Makes the layer.
    pub fn try_init(&self) -> Result<Upsample3d, Error> {
        self.validate()?;
        Ok(Upsample3d { factors: self.factors })
    }
}

/// Nearest-neighbour upsampling: each voxel becomes a block of the factors.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Upsample3d {
    #[module(skip)]
    factors: [usize; 3],
}

module_display!(Upsample3d, |layer| { factors: layer.factors });

impl Upsample3d {
    /// `[batch, channels, depth, height, width]`, with each of the last three times its factor.
    pub fn forward(&self, mut volume: Tensor<5>) -> Tensor<5> {
        if is_host(&volume) && volume.shape().num_elements() > 0 {
            return self.by_kernel(volume);
        }
        // The width has the shortest runs to copy, so it goes first, while the volume is small.
        for (axis, &factor) in (2..5).zip(&self.factors).rev().filter(|&(_, &factor)| factor > 1) {
            let mut shape = volume.dims();
            let (runs, run) = (
                shape[..=axis].iter().product::<usize>(),
                shape[axis + 1..].iter().product::<usize>(),
            );
            shape[axis] *= factor;
            volume = Tensor::cat(vec![volume.reshape([runs, run]); factor], 1).reshape(shape);
        }
        volume
    }

    fn by_kernel(&self, volume: Tensor<5>) -> Tensor<5> {
        let (mut shape, factors) = (volume.dims(), self.factors);
        let kernel = Upsampling { slice: [shape[3], shape[4]], factors };
        shape[2..].iter_mut().zip(factors).for_each(|(len, factor)| *len *= factor);
        let (output, device) = (kernel.forward(&Values::of(&volume)), volume.device());
        let output = tensor_of(output, shape, &device.without_autodiff());
        with_gradient(output, [flat(volume)], move |upstream, _| [kernel.backward(upstream)])
    }
}
