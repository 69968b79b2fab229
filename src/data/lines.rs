//! Text that is decoded as it arrives, by the rules of `text`, and handed on a line at a time.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, Encoding, UTF_8};

use super::text::{unmarked_encoding, with_windows_1252};

/// The longest row, in bytes.
const MAX_ROW: usize = 1 << 20;

pub(super) struct Lines {
    input: Box<dyn BufRead>,
    /// For UTF-16.
    decoder: Option<Decoder>,
    /// What has arrived, from `start` on, as UTF-8 or Windows-1252.
    pending: Vec<u8>,
    start: usize,
    /// Whether the last line ended in a carriage return, which a line feed may still follow.
    after_return: bool,
    /// What `read` hands on next.
    pub(super) ready: io::Cursor<String>,
    /// The lines taken so far.
    pub(super) count: usize,
    /// The bytes taken since the caller last set this to 0, at the end of a row.
    pub(super) row_bytes: usize,
}

impl Lines {
    pub(super) fn new(mut input: Box<dyn BufRead>) -> io::Result<Self> {
        let first = input.fill_buf()?;
        let (encoding, mark) =
            Encoding::for_bom(first).unwrap_or_else(|| (unmarked_encoding(first), 0));
        input.consume(mark);
        let decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        let (pending, ready) = Default::default();
        Ok(Self {
            input,
            decoder,
            pending,
            start: 0,
            after_return: false,
            ready,
            count: 0,
            row_bytes: 0,
        })
    }

    /// The next line, ending in `\n`. It waits for no byte beyond that line.
    pub(super) fn next_line(&mut self) -> io::Result<Option<String>> {
        let len = loop {
            if self.start < self.pending.len() && std::mem::take(&mut self.after_return) {
                self.start += usize::from(self.pending[self.start] == b'\n');
            }
            let rest = &self.pending[self.start..];
            let (end, arrived) = (rest.iter().position(|byte| b"\n\r".contains(byte)), rest.len());
            if self.row_bytes + end.unwrap_or(arrived) > MAX_ROW {
                let problem = format!(
                    "the row at line {} is above the limit of 1 MiB; close its quotes, or check that this is a table",
                    self.count + 1
                );
                return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
            }
            match end {
                Some(len) => break len,
                None if self.fetch()? => {}
                None if arrived == 0 => return Ok(None),
                None => self.pending.push(b'\n'),
            }
        };
        let line = with_windows_1252(&self.pending[self.start..][..len]) + "\n";
        self.after_return = self.pending[self.start + len] == b'\r';
        self.start += len + 1;
        self.row_bytes += len;
        self.count += 1;
        Ok(Some(line))
    }

    /// Waits for more bytes. False at the end.
    fn fetch(&mut self) -> io::Result<bool> {
        self.pending.drain(..std::mem::take(&mut self.start));
        let bytes = self.input.fill_buf()?;
        match &mut self.decoder {
            None => self.pending.extend_from_slice(bytes),
            Some(decoder) => {
                let mut text = String::with_capacity(2 * bytes.len() + 16);
                let _ = decoder.decode_to_string(bytes, &mut text, false);
                self.pending.extend_from_slice(text.as_bytes());
            }
        }
        let len = bytes.len();
        self.input.consume(len);
        Ok(len > 0)
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.fill_buf()?.is_empty() {
            self.ready = io::Cursor::new(self.next_line()?.unwrap_or_default());
        }
        self.ready.read(buffer)
    }
}
