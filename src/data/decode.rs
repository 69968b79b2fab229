//! The one place where bytes become text.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::rc::Rc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::notes::Notes;
use super::source::{Source, unreadable};
use crate::error::require;
use crate::{Error, Message, Result};

/// The bytes that an encoding is judged by, from the first on that is not ASCII.
const EVIDENCE: usize = 1 << 16;
/// The longest row, in bytes.
pub(super) const MAX_ROW: usize = 1 << 24;

/// Reads a text file of at most `limit` bytes as every reader here does: plain or gzipped, in any
/// usual encoding, with any line ends. The result has no byte-order mark, and each line ends in `\n`.
pub fn read_text(path: impl AsRef<Path>, limit: u64) -> Result<String> {
    let (path, notes) = (path.as_ref(), Notes::default());
    let text = Text::new(Source::open(path)?, None, &notes)?.rest(limit);
    text.map_err(|problem| Error::file(path, message!("{}; save it as UTF-8", problem.cause)))
}

pub(super) fn encoding_called(name: Option<&str>) -> Result<Option<&'static Encoding>> {
    let found = name.and_then(|name| Encoding::for_label_no_replacement(name.as_bytes()));
    let usual = "a name such as utf-8, utf-16le, windows-1252 or shift_jis";
    require(found.is_some() == name.is_some(), "the encoding", name.unwrap_or_default(), usual)?;
    Ok(found)
}

/// Text that is decoded as it arrives, in which each line ends in `\n`.
pub(crate) struct Text {
    source: Source<'static>,
    /// There is none for as long as all is ASCII.
    decoder: Option<Decoder>,
    /// What has arrived, and how much of that is read.
    ready: String,
    taken: usize,
    /// The bytes before those.
    dropped: usize,
    last: Option<char>,
    has_ended: bool,
    /// The lines that [`next_line`](Self::next_line) has given.
    pub(super) line: usize,
    /// Of a live text: the lines that have arrived, and those up to the last that holds anything.
    lines: usize,
    pub(super) arrived: Rc<Cell<usize>>,
    notes: Notes,
}

impl Text {
    pub(super) fn new(source: Source<'static>, name: Option<&str>, notes: &Notes) -> Result<Self> {
        let (decoder, notes) = (encoding_called(name)?.map(Encoding::new_decoder), notes.clone());
        let (ready, taken, dropped, last, has_ended, line, lines, arrived) = Default::default();
        Ok(Self {
            source,
            decoder,
            ready,
            taken,
            dropped,
            last,
            has_ended,
            line,
            lines,
            arrived,
            notes,
        })
    }

    pub(super) fn is_live(&self) -> bool {
        self.source.is_live
    }

    /// What is unread, once that `is_enough` or all has arrived.
    pub(super) fn ahead(&mut self, is_enough: impl Fn(&str) -> bool) -> Result<&str, Message> {
        while !is_enough(&self.ready[self.taken..]) && self.fetch().map_err(unreadable)? {}
        let start = &self.ready.as_bytes()[..self.ready.len().min(1000)];
        match start.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25)).count() {
            controls if controls > 2 + start.len() / 50 => Err(message!(
                "it is not text, nor a format that we know";
                "export it as CSV, or use {}, or {} if it is UTF-16", Format, Encoding = "utf-16le"
            )),
            _ => Ok(&self.ready[self.taken..]),
        }
    }

    pub(super) fn rest(&mut self, limit: u64) -> Result<String, Message> {
        match self.ahead(|text| text.len() as u64 > limit)?.len() as u64 > limit {
            true => Err(message!("it is above the limit of {} MiB", limit.div_ceil(1 << 20))),
            false => Ok(self.ready.split_off(self.taken)),
        }
    }

    /// Roughly how many lines of a stored file are unread, judged by the next ones.
    pub(super) fn expected_lines(&mut self) -> Result<u64, Message> {
        let left = self.source.stored_len().saturating_sub((self.dropped + self.taken) as u64);
        let next = self.ahead(|next| left == 0 || next.len() > EVIDENCE)?;
        Ok((next.lines().count() as f64 * left as f64 / next.len().max(1) as f64) as u64)
    }

    /// The next line, after its number from 1.
    pub(super) fn next_line(&mut self) -> Option<Result<(usize, String), Message>> {
        let mut line = String::new();
        self.line += 1;
        match self.by_ref().take(MAX_ROW as u64).read_line(&mut line) {
            Ok(0) => None,
            Ok(MAX_ROW) => Some(Err(too_long(self.line))),
            read => Some(read.map(|_| (self.line, line)).map_err(unreadable)),
        }
    }

    /// Waits for more. False at the end.
    fn fetch(&mut self) -> io::Result<bool> {
        if self.has_ended {
            return Ok(false);
        }
        let (is_live, input) = (self.source.is_live, &mut self.source.reader);
        let mut bytes = input.fill_buf()?.to_vec();
        input.consume(bytes.len());
        self.has_ended = bytes.is_empty();
        if self.decoder.is_none() && !bytes.is_ascii() {
            let is_all =
                !is_live && input.take(EVIDENCE as u64).read_to_end(&mut bytes)? < EVIDENCE;
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&bytes, is_all);
            let guess = detector.guess(None, Utf8Detection::Allow);
            if guess != UTF_8 && Encoding::for_bom(&bytes).is_none() {
                self.notes.add(
                    notice!(Note, "it is read as {}", guess.name(); "{} overrules that", Encoding),
                );
            }
            self.decoder = Some(guess.new_decoder());
        }
        let (mut text, ascii) =
            (String::with_capacity(3 * bytes.len() + 16), &mut UTF_8.new_decoder());
        let decoder = self.decoder.as_mut().unwrap_or(ascii);
        if let (DecoderResult::Malformed(..), _) =
            decoder.decode_to_string_without_replacement(&bytes, &mut text, self.has_ended)
        {
            return Err(io::Error::other(error!(
                InvalidFile, "not all of it is {}", decoder.encoding().name(); "save it as UTF-8, or use {}", Encoding
            )));
        }
        let mut new = text.strip_prefix('\n').filter(|_| self.last == Some('\r')).unwrap_or(&text);
        if self.has_ended && !matches!(self.last, None | Some('\r' | '\n')) {
            new = "\n";
        }
        self.last = text.chars().next_back().or(self.last);
        let start = self.ready.len();
        match new.contains('\r') {
            true => self.ready += &new.replace("\r\n", "\n").replace('\r', "\n"),
            false => self.ready += new,
        }
        if is_live {
            let (new, ends) = (&self.ready[start..], |text: &str| text.matches('\n').count());
            self.lines += ends(new);
            self.arrived.set(self.lines - ends(&new[new.trim_end().len()..]).saturating_sub(1));
        }
        Ok(true)
    }
}

pub(super) fn too_long(line: usize) -> Message {
    message!(
        "the row at line {line} is above the limit of 16 MiB; close its quotes, or check that this is a table"
    )
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.ready.len() && !self.has_ended {
            self.dropped += std::mem::take(&mut self.taken);
            self.ready.clear();
            self.fetch()?;
        }
        Ok(&self.ready.as_bytes()[self.taken..])
    }

    fn consume(&mut self, len: usize) {
        self.taken += len;
    }
}

impl Read for Text {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&len| self.consume(len))
    }
}
