//! The signals that ask a long run to save and stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::output::note;

/// The exit code of the last signal, or 0.
static EXIT_CODE: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on Ctrl-C, SIGTERM and SIGHUP only show in [`received`].
///
/// A second Ctrl-C leaves at once. The others do not, since schedulers and terminals send them twice.
pub fn listen() {
    let register = || {
        let interrupted = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, interrupted.clone())?;
        flag::register(SIGINT, interrupted)?;
        [SIGINT, SIGTERM].into_iter().chain(hangup()).try_for_each(|signal| {
            flag::register_usize(signal, EXIT_CODE.clone(), 128 + signal as usize).map(drop)
        })
    };
    if let Err(error) = register() {
        note(format_args!("warning: Ctrl-C and other signals will not save anything: {error}"));
    }
}

/// The exit code that shells give the signal that has come, if one has.
pub fn received() -> Option<u8> {
    Some(EXIT_CODE.load(Ordering::Relaxed) as u8).filter(|&code| code != 0)
}

/// SIGHUP, unless it is ignored, as under `nohup`.
#[cfg(unix)]
fn hangup() -> Option<i32> {
    // A child inherits what is ignored, and asking one needs no unsafe code.
    let child = std::process::Command::new("/bin/sh").args(["-c", "kill -s HUP $$"]).output();
    (!child.is_ok_and(|child| child.status.success())).then_some(signal_hook::consts::SIGHUP)
}

#[cfg(not(unix))]
fn hangup() -> Option<i32> {
    None
}

/// For a callback, to end its work once a signal has come.
pub fn until_received() -> ControlFlow<()> {
    if received().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
