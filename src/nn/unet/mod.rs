//! Cicek et al., "3D U-Net: learning dense volumetric segmentation from sparse annotation", 2016.

mod config;
mod init;
mod loss;
mod network;
mod norm;
mod windows;

pub use config::{UNet3dConfig, UNet3dOutput, UNetNorm, UNetPooling};
pub use network::{UNet3d, UNetBlock};
