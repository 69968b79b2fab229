//! Reading a data set of any format: whole for a new model, and in parts for one that is trained.

use std::path::{Path, PathBuf};

use super::decode::Text;
use super::open::{Content, Opener};
use super::room::Gathering;
use super::source::Source;
use super::table::{self, Applier, Block, Blocks};
use super::{Format, Labels, Notes, Parts, ReadConfig, Samples, Table, Trained, idx, npy};
use crate::{Error, Message, Notice, Result};

impl ReadConfig {
    /// Reads a file, a folder, or standard input if the path is `-`. Values stay as stored: bytes are 0 to 255.
    ///
    /// Whatever was skipped or assumed is in the samples' [`notices`](Samples::notices).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Samples> {
        let mut notices = Vec::new();
        let samples = self.read_with(path, |notice| notices.push(notice))?;
        Ok(samples.with_notices(notices))
    }

    /// [`read`](Self::read), giving each notice to `note` instead.
    pub fn read_with(
        &self,
        path: impl AsRef<Path>,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples> {
        self.relabel(self.gather(path.as_ref(), Gathering::Whole, &mut note)?.0, note)
    }

    /// Reads as much as a layer needs to learn from, and tells whether that is all. Of a file with more than
    /// 2^26 values or 2^18 rows, it keeps evenly spaced stretches. It ignores [`labels`](Self::labels).
    pub fn read_enough(
        &self,
        path: impl AsRef<Path>,
        mut note: impl FnMut(Notice),
    ) -> Result<(Samples, bool)> {
        // A pipe cannot be read again for the rest.
        let is_stored = path.as_ref().is_file() || path.as_ref().is_dir();
        let (samples, is_all) = self.gather(
            path.as_ref(),
            if is_stored { Gathering::Spaced } else { Gathering::Whole },
            &mut note,
        )?;
        Ok((self.clone().with_labels(None).relabel(samples, note)?, is_all))
    }

    /// [`read_with`](Self::read_with) for a table in memory.
    pub fn read_table(&self, table: &Table, mut note: impl FnMut(Notice)) -> Result<Samples> {
        self.relabel(self.read_table_for(table, None, &mut note)?, note)
    }

    /// Reads for a model, or for training if there is none.
    pub(crate) fn read_table_for(
        &self,
        Table { head, block }: &Table,
        trained: Option<&Trained>,
        note: &mut dyn FnMut(Notice),
    ) -> Result<Samples> {
        let notes = &Notes::default();
        let samples = match trained {
            Some(trained) => Applier::new(head.clone(), block, self, trained, notes)
                .and_then(|mut applier| applier.apply(block)),
            None => table::fit(head.clone(), std::slice::from_ref(block), self, notes),
        };
        notes.take().into_iter().for_each(note);
        samples.map_err(|problem| Error::data(problem.at("the table")))
    }

    /// Applies only [`labels`](Self::labels) and [`unlabelled`](Self::unlabelled), to samples that are already read.
    pub fn relabel(&self, mut samples: Samples, mut note: impl FnMut(Notice)) -> Result<Samples> {
        if let Some(labels) = self.read_labels(samples.len())? {
            samples = samples.with_labels(labels)?;
        }
        samples.without_marks(self.unlabelled.as_deref().unwrap_or_default(), &mut note)
    }

    /// Those in the file of labels, if there is one, for `count` samples.
    pub(crate) fn read_labels(&self, count: usize) -> Result<Option<Labels>> {
        let Some(path) = &self.labels else { return Ok(None) };
        let (mut source, notes) = (Source::open(path)?, &Notes::default());
        let labels = match Format::of_file(&mut source)? {
            Format::Npy => Labels::new(npy::Header::read(&mut source)?.labels(&mut source)?),
            Format::Idx => Labels::new(idx::header(&mut source)?.labels(&mut source)?),
            _ => table::read_labels(
                Text::new(source, self.encoding.as_deref(), notes)?,
                count,
                notes,
            )
            .map_err(at(path))?,
        };
        labels.check_count(count).map(|()| Some(labels)).map_err(|error| Error::file(path, error))
    }

    /// The content, in which a sheet has become blocks.
    fn open(
        &self,
        path: &Path,
        trained: Option<&Trained>,
        notes: &Notes,
    ) -> Result<(PathBuf, Content)> {
        let (path, content) = Opener { config: self, trained, notes, series: None }.open(path)?;
        let content = match (content, &self.id_column) {
            (Content::Sheet(sheet), _) => {
                Content::Blocks(sheet.into_blocks(self, trained, notes).map_err(at(&path))?)
            }
            (content @ Content::Blocks(_), _) | (content, None) => content,
            (_, Some(column)) => {
                return Err(Error::file(
                    &path,
                    message!("it is no table, so it has no column `{column}`"),
                ));
            }
        };
        Ok((path, content))
    }

    fn gather(
        &self,
        path: &Path,
        gathering: Gathering,
        note: &mut dyn FnMut(Notice),
    ) -> Result<(Samples, bool)> {
        self.validate()?;
        let notes = &Notes::default();
        let gathered = self.open(path, None, notes).and_then(|(ref path, content)| match content {
            Content::Blocks(Blocks { head, rows, blocks }) => {
                let blocks = blocks.map(|block| block.map_err(at(path)));
                let (blocks, is_all) = gathering.collect(path, blocks, Block::shape, [rows, 12])?;
                Ok((table::fit(head, &blocks, self, notes).map_err(at(path))?, is_all))
            }
            Content::Matrices(matrices) => matrices.fit(path, self, gathering, notes),
            #[cfg(feature = "image")]
            Content::Images(super::images::Images { size, count, parts }) => {
                let (parts, is_all) = gathering.collect(
                    path,
                    parts,
                    |part| [part.len(), 3 * size[0] * size[1]],
                    [count, 6],
                )?;
                Ok((
                    super::images::samples_of(parts.into_iter().flatten().collect(), size)?,
                    is_all,
                ))
            }
            Content::Samples(samples) => Ok((*samples, true)),
            Content::Folds(rows, parts) => {
                let (parts, is_all) =
                    gathering.collect(path, parts, |part| [part.len(), part.width()], [rows, 8])?;
                Ok((Samples::joined(parts), is_all))
            }
            Content::Sheet(_) => unreachable!("it has become blocks"),
        });
        notes.take().into_iter().for_each(|notice| note(notice.at(path.display())));
        gathered
    }

    /// Starts reading for a model. Each part goes through `align`.
    pub(crate) fn read_parts(
        &self,
        path: &Path,
        trained: Trained,
        align: impl Fn(Samples, &Notes) -> Result<Samples> + 'static,
    ) -> Result<Parts> {
        let notes = Notes::default();
        let (path, content) = self.open(path, Some(&trained), &notes)?;
        let (own_path, own_notes) = (path.clone(), notes.clone());
        let (rows, parts): (u64, Box<dyn Iterator<Item = Result<Samples>>>) = match content {
            Content::Blocks(Blocks { head, rows, mut blocks }) => {
                let first = blocks
                    .next()
                    .unwrap_or(Err("it has no rows; export it again".into()))
                    .map_err(at(&path))?;
                let (mut applier, path) = (
                    Applier::new(head, &first, self, &trained, &notes).map_err(at(&path))?,
                    path.clone(),
                );
                (
                    rows,
                    Box::new([Ok(first)].into_iter().chain(blocks).map(move |block| {
                        block.and_then(|block| applier.apply(&block)).map_err(at(&path))
                    })),
                )
            }
            Content::Matrices(matrices) => {
                (matrices.rows, Box::new(matrices.apply(&path, self, trained, &notes)))
            }
            #[cfg(feature = "image")]
            Content::Images(super::images::Images { size, count, parts }) => {
                (count, Box::new(parts.map(move |part| super::images::samples_of(part?, size))))
            }
            Content::Folds(rows, parts) => (rows, parts),
            Content::Samples(samples) => {
                (samples.len() as u64, Box::new(samples.into_parts().map(Ok)))
            }
            Content::Sheet(_) => unreachable!("it has become blocks"),
        };
        let parts = parts.map(move |part| {
            align(part?, &own_notes).map_err(|error| Error::file(&own_path, error))
        });
        Ok(Parts { path, rows, parts: Some(Box::new(parts)), notes })
    }
}

fn at(path: &Path) -> impl Fn(Message) -> Error {
    move |problem| Error::file(path, problem)
}
