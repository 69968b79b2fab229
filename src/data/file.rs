//! Reading one file, by the reader of its format.

use std::path::Path;

use super::matrix::Matrix;
use super::read_config::delimiter_byte;
use super::source::Source;
use super::table::{self, Converted, Trained, arff};
use super::text::{self, MAX_TEXT};
use super::{Format, Labels, PixelOrder, ReadConfig, Samples, cifar10, idx, libsvm, npy, patterns};
use crate::{Error, Message, Notice, Result};

pub(super) struct FileReader<'a> {
    config: &'a ReadConfig,
    trained: Option<&'a Trained<'a>>,
    note: &'a mut dyn FnMut(Notice),
    #[cfg_attr(not(feature = "workbook"), allow(dead_code))]
    is_in_archive: bool,
}

impl<'a> FileReader<'a> {
    pub(super) fn new(
        config: &'a ReadConfig,
        trained: Option<&'a Trained<'a>>,
        note: &'a mut dyn FnMut(Notice),
    ) -> Self {
        Self { config, trained, note, is_in_archive: false }
    }

    pub(super) fn read(&mut self, mut source: Source<'_>) -> Result<Samples> {
        let (config, path) = (self.config, &source.path().to_owned());
        let format = config.format.map_or_else(|| Format::of_file(&mut source), Ok)?;
        let has_columns =
            matches!(format, Format::Table | Format::Workbook | Format::Parquet | Format::Arff);
        let has_own_labels = matches!(format, Format::Npz | Format::Libsvm);
        if let Some(column) =
            config.label_column.as_ref().filter(|_| !has_columns && !has_own_labels)
        {
            return Err(source.invalid(message!(
                "it is {format} data, which has no column `{column}`"; "give the labels with {}", Labels
            )));
        }
        if config.sheet.is_some() && format != Format::Workbook {
            self.note_for(path)(notice!(Warning, "it is no workbook"; "{} does nothing", Sheet));
        }
        let samples = match format {
            Format::Table | Format::Arff | Format::Libsvm => {
                let text = text::read(&mut source, MAX_TEXT)?;
                self.of_text(path, &text, format)?
            }
            #[cfg(feature = "workbook")]
            Format::Workbook => self.of_workbook(path, &source.rest(MAX_TEXT)?)?,
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                self.of_converted(path, table::parquet::convert(source.rest(MAX_TEXT)?))?
            }
            #[cfg(feature = "npz")]
            Format::Npz => {
                let bytes = source.rest(8 * super::source::MAX_VALUES)?;
                let matrix = super::npz::read(path, &bytes, config, &mut self.note_for(path))?;
                self.of_matrix(path, matrix)?
            }
            Format::Npy => {
                let header = npy::Header::read(&mut source)?;
                let values = header.values(&mut source)?;
                self.of_matrix(path, Matrix { values, shape: header.shape, labels: None })?
            }
            Format::Idx => idx::read(source)?.into_channels_first(config.pixel_order),
            Format::Cifar10 => cifar10::read(
                [Ok(source)].into_iter(),
                config.pixel_order.unwrap_or(PixelOrder::ChannelsFirst),
            )?,
            Format::Images => read_images(path, config, self.note)?,
            Format::Patterns => patterns::read_text(source, config.delimiter)?,
            Format::PatternsBinary => patterns::read_binary(source)?,
            #[cfg(not(all(feature = "workbook", feature = "parquet", feature = "npz")))]
            _ => {
                return Err(source.invalid(format_args!(
                    "reading it needs the crate's `{format}` feature; or save it as CSV"
                )));
            }
        };
        match (&config.id_column, samples.ids()) {
            (Some(column), None) => Err(Error::file(
                path,
                format_args!("it is no table, so it has no column `{column}`"),
            )),
            _ => Ok(samples),
        }
    }

    /// Passes remarks on with the file's name.
    fn note_for(&mut self, path: &Path) -> impl FnMut(Notice) {
        move |notice: Notice| (self.note)(notice.at(path.display()))
    }

    fn of_text(&mut self, path: &Path, text: &str, format: Format) -> Result<Samples> {
        let (config, trained, invalid) =
            (self.config, self.trained, |problem| Error::file(path, problem));
        let is_open = config.format.is_none();
        if format == Format::Arff || is_open && arff::is_arff(text) {
            return self.of_converted(path, arff::convert(text));
        }
        if format == Format::Libsvm || is_open && libsvm::is_libsvm(text) {
            let inputs = trained.map(|model| match model.encoding {
                Some(encoding) => {
                    encoding.columns.iter().filter(|column| column.is_input()).count()
                }
                None => model.inputs,
            });
            let matrix = libsvm::parse(text, inputs, &mut self.note_for(path)).map_err(invalid)?;
            return self.of_matrix(path, matrix);
        }
        if is_open
            && ["[{", "{\"", "[\n", "{\n", "<?xml", "<!DOCTYPE", "<html"]
                .iter()
                .any(|start| text.starts_with(start))
        {
            return Err(invalid(
                "it is JSON, XML or a web page; export its table as CSV or Parquet".into(),
            ));
        }
        let (delimiter, note) = (delimiter_byte(config.delimiter)?, &mut self.note_for(path));
        let has_labels = config.label_column.is_some()
            || trained.is_some_and(|model| model.wants_labels && model.label.is_some());
        let samples = match (is_open && config.header.is_none() && !has_labels)
            .then(|| patterns::looks_like_patterns(text))
            .flatten()
        {
            Some(true) => Err(message!(
                "its first row may be a sample or the labels of rFBP patterns";
                "use {} or {}", Format = "patterns", Format = "table"
            )),
            Some(false) => {
                note(notice!(
                    Note,
                    "it is taken as rFBP patterns, with the labels in its first row"
                ));
                patterns::parse_text(text, config.delimiter)
            }
            None => table::read((text, delimiter), config, trained, note),
        };
        samples.map_err(invalid)
    }

    fn of_converted(&mut self, path: &Path, table: Result<Converted, Message>) -> Result<Samples> {
        let (config, trained) = (self.config, self.trained);
        let samples = table.and_then(|table| {
            table::read_converted(table, config, trained, &mut self.note_for(path))
        });
        samples.map_err(|problem| Error::file(path, problem))
    }

    /// A zip archive that is no workbook may hold one file of data, as downloads do.
    #[cfg(feature = "workbook")]
    fn of_workbook(&mut self, path: &Path, bytes: &[u8]) -> Result<Samples> {
        let invalid = |problem| Error::file(path, problem);
        if bytes.starts_with(b"PK") {
            let mut archive = super::archive::Archive::new(bytes).map_err(invalid)?;
            let names = archive.names().to_vec();
            if !names.iter().any(|name| name == "content.xml" || name == "[Content_Types].xml") {
                let is_file = |&index: &usize| {
                    !names[index].ends_with('/') && !names[index].starts_with("__MACOSX")
                };
                let ([only], false) = (
                    &Vec::from_iter((0..names.len()).filter(is_file))[..],
                    std::mem::replace(&mut self.is_in_archive, true),
                ) else {
                    return Err(invalid("it is an archive of several files or of another archive; unpack it, and name one".into()));
                };
                let (member, len) = archive.open(*only).map_err(invalid)?;
                let name =
                    path.join(Path::new(&names[*only]).file_name().unwrap_or("member".as_ref()));
                return self.read(Source::new(&name, std::io::BufReader::new(member), Some(len))?);
            }
        }
        let sheet = self.config.sheet.as_deref();
        let table = table::workbook::convert(bytes, sheet, &mut self.note_for(path));
        self.of_converted(path, table)
    }

    /// Rows with gaps, and those for a model that encodes its columns, are read as a table is.
    fn of_matrix(
        &mut self,
        path: &Path,
        Matrix { values, shape, labels }: Matrix,
    ) -> Result<Samples> {
        let (config, invalid) = (self.config, |error: Error| Error::file(path, error));
        let has_gaps = || values.iter().any(|value| value.is_nan());
        let is_table = match (self.trained, &shape[..]) {
            (Some(Trained { encoding: Some(encoding), .. }), &[_, width]) => {
                !encoding.is_plain() || encoding.width() as u64 != width || has_gaps()
            }
            (None, [_, _]) => {
                config.encode != Some(false) && (config.names_columns() || has_gaps())
            }
            _ => false,
        };
        let samples = if is_table {
            let mut table = Converted::with_header(false);
            let written = values.chunks(shape[1] as usize).try_for_each(|row| {
                row.iter().for_each(|value| table.plain(value));
                table.end_row()
            });
            let (config, note) = (&config.clone().with_label_column(None), &mut *self.note);
            FileReader::new(config, self.trained, note)
                .of_converted(path, written.map(|()| table))?
        } else {
            Samples::from_array(values, &shape)
                .map_err(invalid)?
                .into_channels_first(config.pixel_order)
        };
        match labels {
            Some(names) => samples.with_labels(Labels::new(names)).map_err(invalid),
            None => Ok(samples),
        }
    }
}

#[cfg(feature = "image")]
pub(super) use super::images::read as read_images;

#[cfg(not(feature = "image"))]
pub(super) fn read_images(
    path: &Path,
    _: &ReadConfig,
    _: &mut dyn FnMut(Notice),
) -> Result<Samples> {
    Err(Error::file(path, "reading images needs the crate's `image` feature"))
}
