//! Keeping names from files from steering the terminal that shows them.

use std::fmt::Display;
use std::io::{self, Write};

/// The first byte of each control character from U+0080 to U+009F.
const LEAD: u8 = 0xc2;

/// Passes text on with its control characters spelled out, as in `\x1b`. Line ends and tabs stay.
pub struct Escaped<W> {
    out: W,
    /// Whether a [`LEAD`] waits for its second byte.
    has_lead: bool,
}

impl<W: Write> Escaped<W> {
    pub fn new(out: W) -> Self {
        Self { out, has_lead: false }
    }
}

impl<W: Write> Write for Escaped<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::replace(&mut self.has_lead, byte == LEAD), byte) {
                (_, LEAD) => {}
                (_, b'\n' | b'\t') => shown.push(byte),
                (_, ..0x20 | 0x7f) | (true, 0x80..0xa0) => write!(shown, "\\x{byte:02x}")?,
                (true, _) => shown.extend([LEAD, byte]),
                (false, _) => shown.push(byte),
            }
        }
        self.out.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Writes a line to stderr. Unlike `eprintln!`, it survives a closed one.
pub fn tell(message: impl Display) {
    drop(Escaped::new(io::stderr()).write_all(format!("{message}\n").as_bytes()));
}
