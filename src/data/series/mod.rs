//! A table of times and values, read a row at a time. `docs/formats.md` has the rules.

mod clock;
mod config;
mod layout;
mod order;
mod reader;

use std::io::{BufReader, Read};
use std::path::Path;

pub use config::SeriesConfig;
pub use layout::SeriesLayout;

pub(crate) use order::time_order;
pub use reader::{SeriesReader, SeriesRow};

use crate::Error;
use crate::data::Source;

impl SeriesConfig {
    /// Opens a table in any format, or a folder of Parquet parts. A pipe is read as [`open_stream`](Self::open_stream) does.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<SeriesReader, Error> {
        let open = || {
            SeriesReader::new(self, !path.as_ref().is_file() && !path.as_ref().is_dir(), |opener| {
                opener.open(path.as_ref())
            })
        };
        let mut reader = open()?;
        reader.layout.origin =
            (!reader.layout.is_live).then(|| (self.clone(), path.as_ref().into()));
        if !reader.layout.is_live && reader.layout.time.is_some() {
            reader.look_ahead(open()?);
        }
        Ok(reader)
    }

    /// Reads a live stream, which messages call `name`. It never waits for more than the next row.
    pub fn open_stream(
        &self,
        name: &str,
        stream: impl Read + 'static,
    ) -> Result<SeriesReader, Error> {
        let source = Source::new(name.as_ref(), BufReader::new(stream), None)?;
        SeriesReader::new(self, true, |opener| opener.open_source(source, false))
    }
}
