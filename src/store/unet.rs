//! U-Nets in model files.

use super::modules::stored;
use crate::nn::{UNet3d, UNet3dConfig};

stored!(UNet3d, UNet3dConfig, |network| network.config(), init, |file, config| {
    let (filters, widest) = (config.filters, config.filters << (config.blocks - 1));
    (file.expect("encoder.0.convs.0.weight", &[filters, config.channels, 3, 3, 3]))
        .and(file.expect(
            &format!("encoder.{}.convs.1.weight", config.blocks - 1),
            &[widest, widest, 3, 3, 3],
        ))
        .and(file.expect("head.weight", &[config.classes, filters, 1, 1, 1]))
});
