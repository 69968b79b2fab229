//! The samples of a file, a few at a time.

use std::path::PathBuf;

use super::room::{Gathering, rows_at_once};
use super::{Notes, Samples};
use crate::{Notice, Result};

/// The samples of a file, some thousands at a time, in memory that does not grow with their number.
/// [`Schema::read_parts`](crate::model::Schema::read_parts) starts them, and they end after an error.
pub struct Parts {
    pub(super) path: PathBuf,
    pub(super) rows: u64,
    pub(super) parts: Option<Box<dyn Iterator<Item = Result<Samples>>>>,
    pub(super) notes: Notes,
}

impl Parts {
    /// What a person should know of the samples so far, and has not been told. Some notices come at the end.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        self.notes.take().into_iter().map(|notice| notice.at(self.path.display())).collect()
    }

    /// Roughly how many samples there are in all; 0 if there is no telling.
    pub fn expected_len(&self) -> u64 {
        self.rows
    }

    /// All of them as one.
    pub(crate) fn whole(&mut self) -> Result<Samples> {
        let (path, rows) = (self.path.clone(), self.rows);
        let (parts, _) =
            Gathering::Whole.collect(&path, self, |part| [part.len(), part.width()], [rows, 4])?;
        Ok(Samples::joined(parts))
    }
}

impl From<Samples> for Parts {
    fn from(samples: Samples) -> Self {
        let ((path, notes), rows) = (Default::default(), samples.len() as u64);
        Self { path, rows, parts: Some(Box::new(samples.into_parts().map(Ok))), notes }
    }
}

impl Iterator for Parts {
    type Item = Result<Samples>;

    fn next(&mut self) -> Option<Result<Samples>> {
        let part = self.parts.as_mut()?.next();
        self.parts.take_if(|_| !matches!(part, Some(Ok(_))));
        part
    }
}

impl std::fmt::Debug for Parts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Parts").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Samples {
    pub(super) fn into_parts(self) -> impl Iterator<Item = Self> {
        let (len, at_once) = (self.len() as u32, rows_at_once(self.width()));
        (0..len)
            .step_by(at_once)
            .map(move |start| self.selected(&Vec::from_iter((start..len).take(at_once))))
    }
}
