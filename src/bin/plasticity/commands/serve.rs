//! `plasticity serve`.

use burn_plasticity::prelude::*;

use crate::failure::Outcome;

#[derive(clap::Args)]
#[command(
    after_help = "Only clients that know the token get in. It is PLASTICITY_TOKEN, or else a private file that is made on first use."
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
        use burn_plasticity::backend::{token, token_file};

        use crate::failure::Failure;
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
            note(
                "warning: whoever is on the network can read the traffic, the token included; prefer loopback and an SSH tunnel",
            );
        }
        if let Some(file) = token_file() {
            note(format_args!(
                "Token: in {}. From another account, give it to `train` as PLASTICITY_TOKEN",
                file.display()
            ));
        }
        note(format_args!("Backend: {} on {}", selection.backend, selection.reason));
        emit(None, |out| writeln!(out, "Listening on {address}"))?;
        Ok(burn_plasticity::backend::serve(listener, selection.device, Some(&token))?)
    }

    #[cfg(not(feature = "remote"))]
    pub fn run(self) -> Outcome {
        Err(crate::flags::devices::no_remote_workers())
    }
}
