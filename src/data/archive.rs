//! Zip archives, without trusting the sizes that they claim.

use std::io::{Cursor, Read};

use crate::Message;
use zip::ZipArchive;

pub(super) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    names: Vec<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Message {
    message!("its archive is cut off, damaged or encrypted ({cause}); fetch or export it again")
}

impl<'a> Archive<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Result<Self, Message> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let names = (0..zip.len()).map(|index| {
            let member = zip.by_index_raw(index).map_err(damaged)?;
            Ok(String::from_utf8_lossy(member.name_raw()).into())
        });
        let names = names.collect::<Result<_, Message>>()?;
        Ok(Self { zip, names })
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    /// A member's content, which ends just past the length that it claims, and that length.
    pub(super) fn open(&mut self, index: usize) -> Result<(impl Read, u64), Message> {
        let member = self.zip.by_index(index).map_err(damaged)?;
        let len = member.size();
        Ok((member.take(len.saturating_add(1)), len))
    }

    /// Checks that all members together are within the limit for text, and as long as they claim.
    #[cfg(feature = "workbook")]
    pub(super) fn check_unpacked_size(&mut self) -> Result<(), Message> {
        use super::text::MAX_TEXT;
        let mut total = 0_u64;
        for index in 0..self.names.len() {
            total = total.saturating_add(self.open(index)?.1);
        }
        if total > MAX_TEXT {
            return Err(message!(
                "it unpacks to more than the limit of {} MiB; save the sheet as CSV or Parquet",
                MAX_TEXT >> 20
            ));
        }
        (0..self.names.len()).try_for_each(|index| self.check_member(index, MAX_TEXT))
    }

    /// Checks that a member is whole and as long as it claims, as far as its first `most` bytes show.
    pub(super) fn check_member(&mut self, index: usize, most: u64) -> Result<(), Message> {
        let (member, len) = self.open(index)?;
        match std::io::copy(&mut member.take(most), &mut std::io::sink()).map_err(damaged)? {
            found if found == len.min(most) => Ok(()),
            _ => Err(damaged("a member is not as long as it claims")),
        }
    }
}
