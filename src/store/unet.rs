//! U-Nets in model files.

use burn::module::{Module, ModuleMapper, Param, ParamId};
use burn::tensor::{Device, Tensor};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::nn::{UNet3d, UNet3dConfig};

save_and_load!(UNet3d);

impl Stored for UNet3d {
    const KIND: Kind = Kind::UNet3d;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_configured(self.config(), self)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let config = file.config(UNet3dConfig::validate)?;
        let (filters, last) = (config.filters, config.blocks - 1);
        let widest = filters << last;
        file.expect("encoder.0.convs.0.weight", &[filters, config.channels, 3, 3, 3])?;
        file.expect(&format!("encoder.{last}.convs.1.weight"), &[widest, widest, 3, 3, 3])?;
        file.expect("head.weight", &[config.classes, filters, 1, 1, 1])?;
        file.check_fits(device)?;
        file.fill(config.try_init(device)?)
    }

    fn check_whole(&self, loaded: &Self) -> Result<()> {
        if layer_settings(self) == layer_settings(loaded) {
            return Ok(());
        }
        Err(error!(
            InvalidData,
            "a convolution or a norm no longer has the settings that the config gives it; \
             store this network with `save_module`"
        ))
    }
}

/// Burn's layers cannot be compared, but they print every setting.
fn layer_settings(network: &UNet3d) -> String {
    struct SameIds;

    impl ModuleMapper for SameIds {
        fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
            Param::initialized(ParamId::from(0_u64), param.val())
        }
    }

    let network = network.clone().materialize().map(&mut SameIds);
    format!("{:?}", (network.encoder, network.narrowing, network.decoder, network.head))
}
