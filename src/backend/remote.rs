//! Devices on other machines, through Burn's remote backend over WebSocket.
//!
//! Nothing is encrypted, and no relay is contacted. `docs/devices.md` says what protects a worker.

use std::net::TcpListener;
use std::sync::mpsc::channel;
use std::time::Duration;

use burn::tensor::Device;
use burn::tensor::remote::RemoteHost;
use burn::tensor::server::{RemoteServer, TokenAuthorizer, WebSocketTransport};

use super::token;
use crate::error::require;
use crate::{Error, Result};

/// Opens the device of the worker at `address`, which is `HOST:PORT`, with the token that it asks for.
/// By default that is [this account's](super::token()).
pub fn connect(address: &str, token: Option<&str>, timeout: Duration) -> Result<Device> {
    let place = address.strip_prefix("ws://").unwrap_or(address);
    let is_address = place.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains(['/', '@', ' ']) && port.parse::<u16>().is_ok()
    });
    require(is_address, "a worker's address", address, "HOST:PORT, such as 127.0.0.1:7878")?;
    let token = token.map_or_else(token::find, |token| Ok(Some(token.into())))?;
    let host = token
        .as_deref()
        .into_iter()
        .fold(RemoteHost::websocket(&format!("ws://{place}")), RemoteHost::with_credential);
    // Burn waits as long as the other side keeps silent.
    let (reply, answer) = channel();
    std::thread::spawn(move || {
        reply.send(Device::remote_options(&host).init().map_err(|cause| cause.to_string())).is_ok()
    });
    let opened = answer
        .recv_timeout(timeout)
        .unwrap_or_else(|_| Err(format!("no answer within {timeout:?}")));
    opened.map_err(|cause| Error::Device {
        name: address.into(),
        problem: format!("cannot be reached, or asks for another token: {cause}"),
    })
}

/// Lets the clients who know the token compute on `device`, until Ctrl-C or `SIGTERM`. By default
/// that is [this account's](super::token()).
///
/// Burn's server installs its own logging and signal handlers.
pub fn serve(listener: TcpListener, device: Device, token: Option<&str>) -> Result<()> {
    let failed = |cause: &dyn std::fmt::Display| Error::backend("remote", cause);
    let token = token.map_or_else(token::token, |token| Ok(token.into()))?;
    let authorizer = TokenAuthorizer::new(&token).map_err(|cause| failed(&cause))?;
    let server = RemoteServer::new([device]).with_authorizer(authorizer);
    server.serve(WebSocketTransport::from_listener(listener)).map_err(|cause| failed(&cause))
}
