//! Zip archives, without trusting the sizes that they claim.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::source::{Source, unreadable};
use crate::{Error, Message, Result};

pub(super) struct Archive {
    zip: ZipArchive<File>,
    /// It shares its place with the archive's own, so one member is read at a time.
    pub(super) file: File,
    pub(super) names: Vec<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Message {
    message!("its archive is cut off, damaged or encrypted ({cause}); fetch or export it again")
}

impl Archive {
    pub(super) fn new(file: File) -> Result<Self, Message> {
        let mut zip = ZipArchive::new(file.try_clone().map_err(unreadable)?).map_err(damaged)?;
        let names = (0..zip.len()).map(|index| {
            let member = zip.by_index_raw(index).map_err(damaged)?;
            Ok(String::from_utf8_lossy(member.name_raw()).into())
        });
        let names = names.collect::<Result<_, Message>>()?;
        Ok(Self { zip, file, names })
    }

    /// A member's content, which may outlive the archive, and the length that it claims.
    pub(super) fn open(&mut self, index: usize) -> Result<(Member, u64), Message> {
        let about = self.zip.by_index(index).map_err(damaged)?;
        let (mut file, len) = (self.file.try_clone().map_err(unreadable)?, about.size());
        file.seek(SeekFrom::Start(about.data_start().unwrap_or_default())).map_err(damaged)?;
        let stored = file.take(about.compressed_size());
        let content: Box<dyn Read> = match about.compression() {
            CompressionMethod::Stored => Box::new(stored),
            _ => Box::new(DeflateDecoder::new(stored)),
        };
        Ok((Member { content: CrcReader::new(content.take(len)), checksum: about.crc32() }, len))
    }

    /// The same for the archive at `path`, to be read as a file.
    pub(super) fn source(&mut self, path: &Path, index: usize) -> Result<Source<'static>> {
        let (member, len) = self.open(index).map_err(|problem| Error::file(path, problem))?;
        let name =
            path.join(Path::new(&self.names[index]).file_name().unwrap_or("member".as_ref()));
        Source::new(&name, BufReader::with_capacity(1 << 16, member), Some(len))
    }

    /// Checks that all members together are within `limit` bytes, and each whole.
    #[cfg(feature = "workbook")]
    pub(super) fn check_members(&mut self, limit: u64) -> Result<(), Message> {
        let lens = (0..self.names.len()).map(|index| Ok(self.open(index)?.1));
        if lens.collect::<Result<Vec<u64>, Message>>()?.into_iter().fold(0, u64::saturating_add)
            > limit
        {
            return Err(message!(
                "it unpacks to more than the limit of {} MiB; save the sheet as CSV or Parquet",
                limit >> 20
            ));
        }
        (0..self.names.len()).try_for_each(|index| self.check_member(index, limit))
    }

    /// Checks that a member is whole, as far as its first `most` bytes show.
    pub(super) fn check_member(&mut self, index: usize, most: u64) -> Result<(), Message> {
        io::copy(&mut self.open(index)?.0.take(most), &mut io::sink()).map(drop).map_err(damaged)
    }
}

pub(super) struct Member {
    content: CrcReader<io::Take<Box<dyn Read>>>,
    checksum: u32,
}

impl Read for Member {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.content.read(out)?;
        let is_whole =
            || self.content.crc().sum() == self.checksum && self.content.get_ref().limit() == 0;
        match len > 0 || out.is_empty() || is_whole() {
            true => Ok(len),
            false => Err(io::Error::other("a member fails its checksum")),
        }
    }
}
