//! Reading a series while it is scored.

use std::io;
use std::path::PathBuf;

use burn_plasticity::data::{SeriesConfig, SeriesLayout, SeriesRow};

use crate::feed::{self, Event};
use crate::wording::show_notice;

/// Rows that may wait to be scored.
const BACKLOG: usize = 256;

pub enum Piece {
    Opened(Box<SeriesLayout>),
    Row(SeriesRow),
}

/// Starts reading `file`, or else stdin.
pub fn start(config: SeriesConfig, file: Option<PathBuf>) -> impl Iterator<Item = Event<Piece>> {
    feed::start(BACKLOG, move |send| {
        let mut rows = file
            .map_or_else(|| config.open_stream("stdin", io::stdin()), |file| config.open(file))?;
        let mut piece = Piece::Opened(rows.layout().clone().into());
        while send(piece) {
            let row = rows.next();
            rows.take_notices().iter().for_each(show_notice);
            let Some(row) = row else { break };
            piece = Piece::Row(row?);
        }
        Ok(())
    })
}
