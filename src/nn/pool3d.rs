//! Pooling of volumes, as two of Burn's 2D poolings: over each slice, and then across the slices.

use burn::nn::PaddingConfig2d;
use burn::nn::pool::{AvgPool2dConfig, MaxPool2dConfig};
use burn::prelude::*;

use crate::Error;
use crate::backend::precision::in_wide;
use crate::display::module_display;
use crate::error::require;

/// A window along the depth, the height and the width.
#[derive(Debug, Clone, Copy)]
struct Window {
    size: [usize; 3],
    strides: [usize; 3],
    padding: [usize; 3],
}

impl Window {
    fn validate(self) -> Result<(), Error> {
        require(
            !self.size.contains(&0),
            "kernel_size",
            format!("{:?}", self.size),
            "at least 1 each way",
        )?;
        require(
            !self.strides.contains(&0),
            "strides",
            format!("{:?}", self.strides),
            "at least 1 each way",
        )?;
        let within = (0..3).all(|axis| self.padding[axis] <= self.size[axis] / 2);
        require(within, "padding", format!("{:?}", self.padding), "at most half of the kernel")
    }

    #[track_caller]
    fn apply(
        self,
        input: Tensor<5>,
        pool: impl Fn(Tensor<4>, [usize; 2], [usize; 2], PaddingConfig2d) -> Tensor<4>,
    ) -> Tensor<5> {
        let ([batch, channels, depth, height, width], Self { size, strides, padding }) =
            (input.dims(), self);
        let volume = [depth, height, width];
        assert!(
            (0..3).all(|axis| volume[axis] + 2 * padding[axis] >= size[axis]),
            "the window {size:?} is larger than the volume {volume:?}; use a smaller one, or padding"
        );
        let around = |down, across| PaddingConfig2d::Explicit(down, across, down, across);
        let slices = input.reshape([batch * channels, depth, height, width]);
        let slices = pool(
            slices,
            [size[1], size[2]],
            [strides[1], strides[2]],
            around(padding[1], padding[2]),
        );
        let [_, _, height, width] = slices.dims();
        let pooled = pool(
            slices.reshape([batch, channels, depth, height * width]),
            [size[0], 1],
            [strides[0], 1],
            around(padding[0], 0),
        );
        let [_, _, depth, _] = pooled.dims();
        pooled.reshape([batch, channels, depth, height, width])
    }
}

macro_rules! pool3d {
    ($(#[$doc:meta])* $module:ident, $(#[$config_doc:meta])* $config:ident, $flat:ident) => {
        $(#[$config_doc])*
        #[derive(Config, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $config {
            /// The window: `[depth, height, width]`.
            pub kernel_size: [usize; 3],
            /// Default: the window
            pub strides: Option<[usize; 3]>,
            /// On both sides of each axis, and at most half of the window. Default: none
            #[config(default = "[0; 3]")]
            pub padding: [usize; 3],
        }

        impl $config {
            /// Checks that every setting is in its range.
            pub fn validate(&self) -> Result<(), Error> {
                self.window().validate()
            }

            init!(() -> $module);

            /// Makes the layer.
            pub fn try_init(&self) -> Result<$module, Error> {
                self.validate()?;
                Ok($module { window: self.window() })
            }

            fn window(&self) -> Window {
                Window { size: self.kernel_size, strides: self.strides.unwrap_or(self.kernel_size), padding: self.padding }
            }
        }

        $(#[$doc])*
        #[derive(Module, Debug)]
        #[module(custom_display)]
        pub struct $module {
            #[module(skip)]
            window: Window,
        }

        module_display!($module, |layer| {
            kernel_size: layer.window.size,
            strides: layer.window.strides,
            padding: layer.window.padding,
        });

        impl $module {
            /// `[batch, channels, depth, height, width]`, with `(size + 2 padding - window) / stride + 1`
            /// along each axis, rounded down.
            ///
            /// # Panics
            /// If the window is larger than the padded volume.
            pub fn forward(&self, input: Tensor<5>) -> Tensor<5> {
                let pool = |input, size, strides, padding| {
                    $flat::new(size).with_strides(strides).with_padding(padding).init().forward(input)
                };
                in_wide(input, |input| self.window.apply(input, pool))
            }
        }
    };
}

pool3d!(
    /// The largest value in each window. In a tie, one element gets the gradient.
    MaxPool3d,
    /// Configuration of [`MaxPool3d`].
    MaxPool3dConfig,
    MaxPool2dConfig
);
pool3d!(
    /// The mean of each window, in which padding counts as zeros.
    AvgPool3d,
    /// Configuration of [`AvgPool3d`].
    AvgPool3dConfig,
    AvgPool2dConfig
);
