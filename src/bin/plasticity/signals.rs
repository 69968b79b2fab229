//! The signals that end the command, or ask a long run to save and stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use std::time::Duration;

use burn_plasticity::store::abandon_writes;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::terminal::tell as note;

/// The exit code of the last signal, or 0.
static EXIT_CODE: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

static IS_LISTENING: AtomicBool = AtomicBool::new(false);
const INTERVAL: Duration = Duration::from_millis(10);

/// From now on Ctrl-C, SIGTERM and SIGHUP remove any unfinished file before they end the command.
pub fn watch() {
    let interrupted = Arc::new(AtomicBool::new(false));
    let registered = flag::register(SIGINT, interrupted.clone()).and_then(|_| {
        [SIGINT, SIGTERM].into_iter().chain(hangup()).try_for_each(|signal| {
            flag::register_usize(signal, EXIT_CODE.clone(), 128 + signal as usize).map(drop)
        })
    });
    if let Err(error) = registered {
        note(format_args!("warning: Ctrl-C and other signals will not save anything: {error}"));
    }
    std::thread::spawn(move || {
        let mut interrupts = 0;
        loop {
            std::thread::sleep(INTERVAL);
            interrupts += usize::from(interrupted.swap(false, Ordering::Relaxed));
            let is_listening = IS_LISTENING.load(Ordering::Relaxed);
            let Some(code) = received().filter(|_| !is_listening || interrupts > 1) else {
                continue;
            };
            abandon_writes();
            // A shell's loop stops only if its child died of the signal.
            if !is_listening {
                drop(low_level::emulate_default_handler(i32::from(code) - 128));
            }
            low_level::exit(code.into());
        }
    });
}

/// From now on those signals only show in [`received`].
///
/// A second Ctrl-C leaves at once. The others do not, since schedulers and terminals send them twice.
pub fn listen() {
    IS_LISTENING.store(true, Ordering::Relaxed);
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
