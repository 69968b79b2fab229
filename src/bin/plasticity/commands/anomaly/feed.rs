//! Reading a series on its own thread, so that a signal and the time are noticed while a stream is silent.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use burn_plasticity::data::{SeriesConfig, SeriesLayout, SeriesRow};

use crate::failure::{Failure, Outcome};
use crate::signals;
use crate::wording::show_notice;

/// Rows that may wait to be scored.
const BACKLOG: usize = 256;
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub enum Event {
    Opened(Box<SeriesLayout>),
    Row(SeriesRow),
    /// Time has passed, with or without rows.
    Tick,
    /// The end of the rows, or why they stop short of it.
    End(Outcome),
}

/// Starts reading `file`, or else stdin. A signal ends the rows after those that were read.
pub fn start(config: SeriesConfig, file: Option<PathBuf>) -> impl Iterator<Item = Event> {
    let (sender, events) = sync_channel(BACKLOG);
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
        let ending = std::panic::catch_unwind(|| read(&config, file, &sender));
        let _ = sender.send(Event::End(
            ending.unwrap_or(Err(Failure::Failed("the table could not be read".into()))),
        ));
    });
    // Taking all that waits at once wakes the reader far less often.
    let waiting = move || {
        Some(Vec::from_iter(
            [events.recv().ok()?].into_iter().chain(events.try_iter().take(BACKLOG)),
        ))
    };
    std::iter::from_fn(waiting).flatten()
}

fn read(config: &SeriesConfig, file: Option<PathBuf>, sender: &SyncSender<Event>) -> Outcome {
    let mut rows =
        file.map_or_else(|| config.open_stream("stdin", io::stdin()), |file| config.open(file))?;
    let mut event = Event::Opened(rows.layout().clone().into());
    while sender.send(event).is_ok() {
        let row = rows.next();
        rows.take_notices().iter().for_each(show_notice);
        let Some(row) = row else { break };
        event = Event::Row(row?);
    }
    Ok(())
}
