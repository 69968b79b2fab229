//! The flags that spread a training over several devices, and `plasticity serve`, which offers one.

use std::time::Duration;

use burn::tensor::Device;
use burn_plasticity::learn::DataParallel;
use burn_plasticity::prelude::*;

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
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = crate::train::seconds)]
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

#[derive(clap::Args)]
#[command(
    after_help = "Set PLASTICITY_TOKEN, here and for `train`, to admit only clients that know it."
)]
pub struct Serve {
    /// The address to listen on. Any but a loopback one lets the network in, unencrypted
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:7878")]
    listen: std::net::SocketAddr,
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
}

#[cfg(feature = "remote")]
mod remote {
    use super::*;
    use crate::failure::Failure;
    use crate::output::{emit, note};
    use burn_plasticity::backend;

    /// From the environment, where other users of the machine cannot read it.
    fn token() -> Outcome<Option<String>> {
        let token = std::env::var_os("PLASTICITY_TOKEN")
            .map(|token| token.into_string().ok().filter(|token| !token.is_empty()));
        token
            .map(|token| {
                token.ok_or(Failure::Usage(
                    "PLASTICITY_TOKEN is empty or not text; set a secret, or unset it".into(),
                ))
            })
            .transpose()
    }

    pub fn connect(address: &str, timeout: Duration) -> Outcome<Device> {
        Ok(backend::connect(address, token()?.as_deref(), timeout)?)
    }

    impl Serve {
        pub fn run(self) -> Outcome {
            let (token, selection) = (token()?, Backend::select(self.backend)?);
            let bound = std::net::TcpListener::bind(self.listen)
                .and_then(|listener| Ok((listener.local_addr()?, listener)));
            let (address, listener) = bound.map_err(|cause| {
                Failure::Failed(format!(
                    "cannot listen on {}: {cause}; choose another --listen",
                    self.listen
                ))
            })?;
            if !address.ip().is_loopback() {
                let who = if token.is_some() {
                    "read the traffic, the token included"
                } else {
                    "use this worker, and read the traffic"
                };
                note(format_args!(
                    "warning: whoever is on the network can {who}; prefer loopback and an SSH tunnel"
                ));
            }
            note(format_args!("Backend: {} on {}", selection.backend, selection.reason));
            emit(None, |out| writeln!(out, "Listening on {address}"))?;
            Ok(backend::serve(listener, selection.device, token.as_deref())?)
        }
    }
}

#[cfg(not(feature = "remote"))]
mod remote {
    use super::*;
    use crate::failure::Failure;

    fn missing() -> Failure {
        Failure::Failed(
            "this build has no remote workers; build it with `--features remote`".into(),
        )
    }

    pub fn connect(_: &str, _: Duration) -> Outcome<Device> {
        Err(missing())
    }

    impl Serve {
        pub fn run(self) -> Outcome {
            Err(missing())
        }
    }
}

use remote::connect;
