//! `plasticity serve`.

use burn_plasticity::prelude::*;

use crate::failure::Outcome;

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

impl Serve {
    #[cfg(feature = "remote")]
    pub fn run(self) -> Outcome {
        use crate::failure::Failure;
        use crate::flags::devices::token;
        use crate::output::{emit, note};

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
        Ok(burn_plasticity::backend::serve(listener, selection.device, token.as_deref())?)
    }

    #[cfg(not(feature = "remote"))]
    pub fn run(self) -> Outcome {
        Err(crate::flags::devices::no_remote_workers())
    }
}
