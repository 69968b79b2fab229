//! Opening a file or a folder, by the reader of its format.

use std::path::{Path, PathBuf};

use super::decode::Text;
use super::folder::{IMAGES, PARQUET, files_in, has_extension};
use super::matrix::Matrices;
use super::read_config::delimiter_byte;
use super::source::Source;
use super::sparse_file::SparseFile;
use super::table::Blocks;
use super::table::formats::{arff, lines};
use super::table::rows::{Row, Sheet};
use super::{
    Format, Notes, PixelOrder, ReadConfig, Samples, TableEncoding, Trained, cifar10, idx, libsvm,
    mnist, npy, patterns,
};
use crate::{Error, Message, Result};

/// Data that is yet to be read, in the form that its format has.
pub(super) enum Content {
    Sheet(Sheet),
    Blocks(Blocks),
    Matrices(Matrices),
    #[cfg(feature = "image")]
    Images(super::images::Images),
    /// Of a format that is read whole.
    Samples(Box<Samples>),
    /// Of sparse rows, after about how many those are.
    Folds(u64, Box<dyn Iterator<Item = Result<Samples>>>),
}

impl Content {
    fn of_sparse(file: SparseFile, path: &Path) -> Result<Self, Message> {
        match file.is_folded {
            true => Ok(Self::Folds(file.dims[0], Box::new(file.folds(path)))),
            false => file.matrices().map(Self::Matrices),
        }
    }
}

pub(super) struct Opener<'a> {
    pub(super) config: &'a ReadConfig,
    pub(super) trained: Option<&'a Trained>,
    pub(super) notes: &'a Notes,
    /// For a series, which can only be a table: whether so many rows of a live one are enough to begin.
    pub(super) series: Option<fn(&[Row]) -> bool>,
}

impl Opener<'_> {
    /// The content, after what messages call it.
    pub(super) fn open(&self, path: &Path) -> Result<(PathBuf, Content)> {
        match path.is_dir() {
            true => Ok((path.into(), self.open_folder(path)?)),
            false => self.open_source(Source::open_or_stdin(path)?, false),
        }
    }

    fn open_folder(&self, folder: &Path) -> Result<Content> {
        let (config, batches) = (self.config, cifar10::batches(folder, self.config.split));
        let may_be = |format| config.format.is_none_or(|asked| asked == format);
        if may_be(Format::Cifar10) && !batches.is_empty() {
            let order = config.pixel_order.unwrap_or(PixelOrder::ChannelsFirst);
            return Ok(Content::Samples(Samples::read_cifar10(&batches, order)?.into()));
        }
        if config.format.map_or_else(|| mnist::has_idx_files(folder), |asked| asked == Format::Idx)
        {
            return Ok(Content::Samples(mnist::labelled_part(folder, config.split)?.into()));
        }
        let files = files_in(folder, 0)?;
        let has = |extensions| files.iter().any(|file| has_extension(file, extensions));
        match config.format.unwrap_or(if has(PARQUET) && !has(IMAGES) {
            Format::Parquet
        } else {
            Format::Images
        }) {
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let parts = super::folder::parquet_parts(folder, &files, config.split).into_iter();
                let count = parts.len();
                let parts =
                    parts.map(|(file, columns)| Ok((Source::open(&file)?.into_file()?, columns)));
                let blocks = super::table::formats::parquet::read(parts, count, self.is_untyped());
                blocks.map(Content::Blocks).map_err(|problem| Error::file(folder, problem))
            }
            #[cfg(feature = "image")]
            Format::Images => super::images::open(folder, files, config, self.trained, self.notes)
                .map(Content::Images),
            #[allow(unreachable_patterns)]
            format @ (Format::Images | Format::Parquet) => Err(not_built(folder, format)),
            format => Err(Error::file(
                folder,
                message!("it is a folder with no {format} data that we know; name the file"),
            )),
        }
    }

    #[cfg_attr(not(any(feature = "npz", feature = "workbook")), allow(unused_variables))]
    pub(super) fn open_source(
        &self,
        mut source: Source<'static>,
        is_in_archive: bool,
    ) -> Result<(PathBuf, Content)> {
        let (config, path) = (self.config, source.path().to_owned());
        let (format, invalid) =
            (config.format.map_or_else(|| Format::of_file(&mut source), Ok)?, |problem| {
                Error::file(&path, problem)
            });
        let is_bare = matches!(
            format,
            Format::Npy
                | Format::Idx
                | Format::Cifar10
                | Format::Images
                | Format::Patterns
                | Format::PatternsBinary
        );
        if let Some(column) = config.label_column.as_ref().filter(|_| is_bare) {
            return Err(invalid(
                message!("it is {format} data, which has no column `{column}`"; "give the labels with {}", Labels),
            ));
        }
        if config.sheet.is_some() && format != Format::Workbook {
            self.notes.add(notice!(Warning, "it is no workbook"; "{} does nothing", Sheet));
        }
        let content = match format {
            Format::Table | Format::Arff | Format::Libsvm | Format::Lines | Format::Patterns => {
                let delimiter = delimiter_byte(config.delimiter)?;
                source.is_live = self.series.is_some() && source.stored_len() == 0;
                let text = Text::new(source, config.encoding.as_deref(), self.notes)?;
                self.of_text(text, &path, (format, delimiter)).map_err(invalid)?
            }
            #[cfg(feature = "workbook")]
            Format::Workbook => {
                let (is_zip, file) = (source.peek()?.starts_with(b"PK"), source.into_file()?);
                let archive = is_zip.then(|| {
                    super::archive::Archive::new(
                        file.try_clone().map_err(super::source::unreadable)?,
                    )
                });
                let mut archive = archive.transpose().map_err(invalid)?;
                // An archive that is no workbook may hold one file of data, as downloads do.
                let is_workbook =
                    |name: &String| name == "content.xml" || name == "[Content_Types].xml";
                if let Some(archive) =
                    archive.as_mut().filter(|archive| !archive.names.iter().any(is_workbook))
                {
                    let files =
                        archive.names.iter().enumerate().filter(|(_, name)| {
                            !name.ends_with('/') && !name.starts_with("__MACOSX")
                        });
                    return match Vec::from_iter(files.map(|(index, _)| index))[..] {
                        [only] if !is_in_archive => self.open_source(archive.source(&path, only)?, true),
                        _ => Err(invalid("it is an archive of several files or of another archive; unpack it, and name one".into())),
                    };
                }
                Content::Sheet(
                    super::table::formats::workbook::read(file, archive, config, self.notes)
                        .map_err(invalid)?,
                )
            }
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let parts = [Ok((source.into_file()?, Vec::new()))].into_iter();
                Content::Blocks(
                    super::table::formats::parquet::read(parts, 1, self.is_untyped())
                        .map_err(invalid)?,
                )
            }
            #[cfg(feature = "npz")]
            Format::Npz => {
                let archive = super::archive::Archive::new(source.into_file()?).map_err(invalid)?;
                match super::npz::is_sparse(&archive) {
                    true => Content::of_sparse(
                        super::npz::read_sparse(&path, archive, self.trained)?,
                        &path,
                    )
                    .map_err(invalid)?,
                    false => {
                        Content::Matrices(super::npz::read(&path, archive, config, self.notes)?)
                    }
                }
            }
            #[cfg(feature = "image")]
            Format::Images => Content::Images(super::images::open(
                &path,
                Vec::new(),
                config,
                self.trained,
                self.notes,
            )?),
            Format::Npy => {
                Content::Matrices(npy::Header::read(&mut source)?.matrices(source, Vec::new())?)
            }
            Format::Idx => {
                Content::Matrices(idx::header(&mut source)?.matrices(source, Vec::new())?)
            }
            Format::Cifar10 => {
                let order = config.pixel_order.unwrap_or(PixelOrder::ChannelsFirst);
                Content::Samples(cifar10::read([Ok(source)].into_iter(), order)?.into())
            }
            Format::PatternsBinary => Content::Samples(patterns::read_binary(source)?.into()),
            #[cfg(not(all(
                feature = "workbook",
                feature = "parquet",
                feature = "npz",
                feature = "image"
            )))]
            _ => return Err(not_built(&path, format)),
        };
        Ok((path, content))
    }

    fn of_text(
        &self,
        mut text: Text,
        path: &Path,
        (format, delimiter): (Format, Option<u8>),
    ) -> Result<Content, Message> {
        let (config, is_live) = (self.config, text.is_live());
        let top = text.ahead(|top| {
            top.len() > super::decode::MAX_ROW
                || (is_live || top.len() > 1 << 15)
                    && top.matches('\n').nth(usize::from(!is_live)).is_some()
        })?;
        let (top, is_open) = (&top[..top.rfind('\n').unwrap_or(0)], config.format.is_none());
        if format == Format::Arff || is_open && arff::is_arff(top) {
            return arff::read(text, self.is_untyped()).map(Content::Blocks);
        }
        if format == Format::Libsvm || is_open && self.series.is_none() && libsvm::is_libsvm(top) {
            return Content::of_sparse(
                libsvm::read(text, path, config, self.trained, self.notes)?,
                path,
            );
        }
        if is_open
            && ["[{", "{\"", "[\n", "{\n", "<?xml", "<!DOCTYPE", "<html"]
                .iter()
                .any(|start| top.starts_with(start))
        {
            return Err("it is JSON, XML or a web page; export its table as CSV or Parquet".into());
        }
        let may_be_lines = is_open
            && config.label_column.is_none()
            && config.header.is_none()
            && delimiter.is_none()
            && config.skip_rows == 0
            && !is_live
            && self
                .trained
                .is_none_or(|model| model.encoding.as_ref().is_some_and(TableEncoding::has_text));
        if format == Format::Lines || may_be_lines && lines::are_lines(top) {
            return lines::read(text).map(Content::Blocks);
        }
        let has_labels = config.label_column.is_some()
            || self.trained.is_some_and(|model| model.wants_labels && model.label.is_some());
        let may_be_patterns =
            is_open && self.series.is_none() && config.header.is_none() && !has_labels;
        if format == Format::Patterns || may_be_patterns && patterns::are_in(&mut text, self.notes)?
        {
            return Ok(Content::Samples(
                patterns::parse_text(&text.rest(1 << 30)?, config.delimiter)?.into(),
            ));
        }
        Sheet::of_text(text, config.skip_rows, delimiter, self.series.filter(|_| is_live))
            .map(Content::Sheet)
    }

    fn is_untyped(&self) -> bool {
        self.trained.is_some_and(|model| model.is_untyped)
    }
}

fn not_built(path: &Path, format: Format) -> Error {
    let feature = if format == Format::Images { "image".into() } else { format.to_string() };
    Error::file(path, message!("reading it needs the crate's `{feature}` feature"))
}
