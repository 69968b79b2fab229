//! Activations, initializers, and the layers that Burn lacks: for volumes, and over the octonions.
//!
//! ```
//! use burn::prelude::*;
//! use burn_plasticity::nn::UNet3dConfig;
//! use burn_plasticity::prelude::*;
//!
//! let device = Backend::select(None)?.device;
//! let network = UNet3dConfig::new(1, 3).with_blocks(2).with_filters(4).init(&device);
//! assert_eq!(network.forward(Tensor::ones([1, 1, 9, 14, 11], &device)).dims(), [1, 3, 9, 14, 11]);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod activation;
mod clipping;
mod conv3d;
mod crop;
mod dice;
mod initializer;
mod octonion;
mod pool3d;
mod power;
mod triangle;
mod unet;
mod upsample3d;

pub use activation::Activation;
pub use clipping::clip_gradient_norm;
pub(crate) use clipping::clipped_gradients;
pub use conv3d::conv3d_forward;
pub use crop::{Crop, CropConfig};
pub use dice::{DiceLoss, DiceLossConfig, dice_scores};
pub use initializer::Initializer;
pub use octonion::{OctonionLinear, OctonionLinearConfig, octonion_product};
pub use pool3d::{AvgPool3d, AvgPool3dConfig, MaxPool3d, MaxPool3dConfig};
pub(crate) use power::{power, signed_power};
pub use triangle::triangle;
pub use unet::{UNet3d, UNet3dConfig, UNet3dOutput, UNetBlock, UNetNorm, UNetPooling};
pub use upsample3d::{Upsample3d, Upsample3dConfig};
