//! Reading on a thread of its own, so that a signal and the time are noticed while a stream is silent.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::sync_channel;
use std::time::Duration;

use crate::failure::{Failure, Outcome};
use crate::signals;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub enum Event<T> {
    Read(T),
    /// Time has passed, with or without rows.
    Tick,
    /// The end of the rows, or why they stop short of it.
    End(Outcome),
}

/// Starts `read`, which sends what it reads for as long as that returns true. Up to `backlog` of those
/// may wait. A signal ends them after those that were sent.
pub fn start<T: Send + 'static>(
    backlog: usize,
    read: impl FnOnce(&dyn Fn(T) -> bool) -> Outcome + Send + 'static,
) -> impl Iterator<Item = Event<T>> {
    let (sender, events) = sync_channel(backlog);
    let interrupt = sender.clone();
    signals::listen();
    std::thread::spawn(move || {
        let code = loop {
            match signals::received() {
                Some(code) => break code,
                None => std::thread::sleep(SIGNAL_INTERVAL),
            }
            drop(interrupt.try_send(Event::Tick));
        };
        let _ = interrupt.send(Event::End(Err(Failure::Interrupted("Interrupted.".into(), code))));
    });
    std::thread::spawn(move || {
        let send = |read| sender.send(Event::Read(read)).is_ok();
        let ending = catch_unwind(AssertUnwindSafe(|| read(&send)));
        let _ = sender.send(Event::End(
            ending.unwrap_or(Err(Failure::Failed("the table could not be read".into()))),
        ));
    });
    // Taking all that waits at once wakes the reader far less often.
    let waiting = move || {
        Some(Vec::from_iter(
            [events.recv().ok()?].into_iter().chain(events.try_iter().take(backlog - 1)),
        ))
    };
    std::iter::from_fn(waiting).flatten()
}
