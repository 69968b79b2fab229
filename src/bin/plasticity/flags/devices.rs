//! The flags that spread a training over several devices.

use std::time::Duration;

use burn::tensor::Device;
use burn_plasticity::learn::DataParallel;
use burn_plasticity::prelude::*;

use super::values::seconds;
use crate::failure::Outcome;

#[derive(clap::Args)]
#[command(next_help_heading = "Several devices")]
pub struct Devices {
    /// A device to learn on: HOST:PORT of `plasticity serve`, or a backend here such as wgpu:1; may be repeated
    #[arg(long, value_name = "ADDRESS")]
    device: Vec<String>,
    /// Let the devices learn alone, and average them every N steps [default: one exact step at a time]
    #[arg(long, value_name = "N", requires = "device")]
    average_every: Option<usize>,
    /// How long a device may take to answer
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    device_timeout: Duration,
}

impl Devices {
    pub fn open(&self) -> Outcome<Option<DataParallel>> {
        if self.device.is_empty() {
            return Ok(None);
        }
        let open = |name: &String| {
            let device = match name.parse::<Backend>() {
                Err(_) if name.contains(':') => connect(name, self.device_timeout)?,
                backend => backend?.device()?,
            };
            Ok((name.clone(), device))
        };
        let devices =
            DataParallel::named(self.device.iter().map(open).collect::<Outcome<Vec<_>>>()?);
        let devices =
            devices.with_average_every(self.average_every).with_timeout(self.device_timeout);
        Ok(devices.validate().map(|()| Some(devices))?)
    }
}

#[cfg(feature = "remote")]
fn connect(address: &str, timeout: Duration) -> Outcome<Device> {
    Ok(burn_plasticity::backend::connect(address, None, timeout)?)
}

#[cfg(not(feature = "remote"))]
fn connect(_: &str, _: Duration) -> Outcome<Device> {
    Err(no_remote_workers())
}

#[cfg(not(feature = "remote"))]
pub fn no_remote_workers() -> crate::failure::Failure {
    crate::failure::Failure::Failed(
        "this build has no remote workers; build it with `--features remote`".into(),
    )
}
