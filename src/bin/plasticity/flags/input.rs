//! The flags that say what to read, and on which backend to work.

use std::path::{Path, PathBuf};

use burn::tensor::Device;
use burn_plasticity::data::{
    DateOrder, Decimal, Format, Parts, PixelOrder, ReadConfig, Rows, Split,
};
use burn_plasticity::model::{Evaluation, Model, Schema};
use burn_plasticity::prelude::*;

use crate::classifier::AnyModel;
use crate::failure::{Failure, Outcome};
use crate::feed;
use crate::output::check_destination;
use crate::progress::while_busy;
use crate::reading::{RowEvents, describe, is_mnist, read};
use crate::wording::show_notice;

#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub struct Data {
    /// A file, a folder, `mnist`, or - for standard input
    #[arg(long, value_name = "PATH")]
    data: Option<PathBuf>,
    /// A file with one label a sample: text, .npy or IDX
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// The table's column of labels: its name, its number from 1, or `last`
    #[arg(long, value_name = "NAME")]
    label_column: Option<String>,
    /// A label that means none, as in --unlabelled=-1; may be repeated. An empty cell always does
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    unlabelled: Vec<String>,
    /// A column to leave out, by name or number; may be repeated
    #[arg(long, value_name = "NAME")]
    ignore_column: Vec<String>,
    /// A column to learn from although it looks like an identifier; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "strict")]
    use_column: Vec<String>,
    /// A column whose numbers are categories; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "strict")]
    category_column: Vec<String>,
    /// A column of text, although its cells are short or repeat; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "strict")]
    text_column: Vec<String>,
    /// How to read a date such as 03/04/2024: day_first or month_first [default: recognized]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Refuse a table with missing values or words, in place of encoding it
    #[arg(long)]
    strict: bool,
    /// The index of a libsvm file's first input: 0 or 1 [default: the model's, or recognized]
    #[arg(long, value_name = "N")]
    first_index: Option<u8>,
    /// Whether the folders of images that are classes lie 1 or 2 levels down [default: recognized]
    #[arg(long, value_name = "N")]
    class_level: Option<u8>,
    /// For `mnist`: never use the network. Without a cached copy, this reads the bundled sample
    #[arg(long)]
    offline: bool,
    /// train or test, for data that has both [default: train when training, else test]
    #[arg(long)]
    split: Option<Split>,
    /// table, workbook, parquet, arff, libsvm, lines, npy, npz, idx, cifar10, images, patterns or patterns-binary [default: recognized]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    table: TableFlags,
    /// chw (channel, height, width: the official CIFAR-10 batches) or hwc
    #[arg(long, value_name = "ORDER")]
    pixel_order: Option<PixelOrder>,
    /// Scale and crop image files to HEIGHTxWIDTH [default: the model's, or the median size, which shrinks to about 64x64 if above 128x128]
    #[arg(long, value_name = "SIZE", value_parser = image_size)]
    image_size: Option<[usize; 2]>,
}

/// How a table is laid out.
#[derive(clap::Args)]
pub struct TableFlags {
    /// What separates cells: a character, `tab` or `space` [default: recognized]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<char>,
    /// point or comma [default: recognized]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// The first row names the columns [default: recognized]
    #[arg(long, overrides_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// Lines to skip at the top of a table
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip_rows: usize,
    /// The encoding of a text file, such as windows-1252 or shift_jis [default: recognized]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// A workbook's sheet: its name, or its number from 1 [default: the first with a table]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl TableFlags {
    pub fn header(&self) -> Option<bool> {
        (self.header || self.no_header).then_some(self.header)
    }
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, `tab` or `space`".into()),
    }
}

fn image_size(text: &str) -> Result<[usize; 2], &'static str> {
    match super::values::shape(text).map(|shape| shape.0).as_deref() {
        Ok(&[side]) => Ok([side; 2]),
        Ok(&[height, width]) => Ok([height, width]),
        _ => Err("write it as 32 or 48x64"),
    }
}

impl Data {
    /// The files and folders that will be read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.data.iter().chain(&self.labels).map(PathBuf::as_path)
    }

    pub fn path(&self) -> Outcome<&Path> {
        self.data.as_deref().ok_or_else(|| {
            Failure::Usage("--data is required: a file, a folder, or `mnist`".into())
        })
    }

    pub fn config(&self, usual_split: Split) -> ReadConfig {
        ReadConfig::new()
            .with_format(self.format)
            .with_split(self.split.unwrap_or(usual_split))
            .with_labels(self.labels.clone())
            .with_label_column(self.label_column.clone())
            .with_unlabelled(Some(self.unlabelled.clone()))
            .with_ignore_columns(self.ignore_column.clone())
            .with_encode(Some(!self.strict))
            .with_use_columns(Some(self.use_column.clone()))
            .with_category_columns(Some(self.category_column.clone()))
            .with_text_columns(Some(self.text_column.clone()))
            .with_date_order(self.date_order)
            .with_sheet(self.table.sheet.clone())
            .with_encoding(self.table.encoding.clone())
            .with_first_index(self.first_index)
            .with_class_level(self.class_level)
            .with_delimiter(self.table.delimiter)
            .with_decimal(self.table.decimal)
            .with_header(self.table.header())
            .with_skip_rows(self.table.skip_rows)
            .with_pixel_order(self.pixel_order)
            .with_image_size(self.image_size)
    }

    /// Reads data to train on, for `schema` if a fitted model is to go on.
    pub fn read_training(&self, schema: Option<&Schema>) -> Outcome<Samples> {
        self.read(&self.config(Split::Train), schema)
    }

    /// How to read data whose labels are of no use.
    pub fn config_without_labels(&self, usual_split: Split) -> ReadConfig {
        let mut config = self.config(usual_split).with_labels(None);
        config.ignore_columns.extend(config.label_column.take());
        config.with_needs_classes(Some(false))
    }

    /// Reads data to apply `model` to. Labels are not read.
    pub fn read_for(&self, model: &Model) -> Outcome<Samples> {
        self.read(&self.config_without_labels(Split::Test), Some(model.schema()))
    }

    /// Reads data with any labels that it has. A table's are by default where the model's were.
    pub fn read_with_labels_for(&self, schema: &Schema, usual_split: Split) -> Outcome<Samples> {
        let (config, path) = (self.config(usual_split), self.path()?);
        if is_mnist(path) {
            return self.read(&config, Some(schema));
        }
        let samples = schema.read_with_labels(path, &config, |notice| show_notice(&notice))?;
        describe(&samples, &path.display(), false);
        Ok(samples)
    }

    /// Compares the model's predictions with the labels.
    pub fn evaluate(&self, model: &AnyModel) -> Outcome<Evaluation> {
        if is_mnist(self.path()?) {
            let samples = self.read_with_labels_for(model.schema()?, Split::Test)?;
            return Ok(while_busy("Predicting", || model.evaluate(&samples))?);
        }
        Ok(model.evaluate_file(self.path()?, &self.config(Split::Test))?)
    }

    /// Reads as much as a new layer needs, and tells whether that is all.
    pub fn read_enough(&self) -> Outcome<(Samples, bool)> {
        let config = self.config(Split::Train).with_needs_classes(Some(false));
        let path = self.path()?;
        if is_mnist(path) {
            return Ok((self.read(&config, None)?, true));
        }
        let (samples, is_all) =
            while_busy("Reading", || config.read_enough(path, |notice| show_notice(&notice)))?;
        describe(
            &samples,
            &format_args!("{}{}", if is_all { "" } else { "all over " }, path.display()),
            true,
        );
        Ok((samples, is_all))
    }

    pub fn parts(&self, config: &ReadConfig, schema: &Schema) -> Outcome<Parts> {
        match self.path()? {
            path if is_mnist(path) => Ok(self.read(config, Some(schema))?.into()),
            path => Ok(schema.read_parts(path, config)?),
        }
    }

    /// Whether the data can be read only once.
    pub fn is_live(&self) -> Outcome<bool> {
        self.path().map(|path| !is_mnist(path) && !path.is_file() && !path.is_dir())
    }

    /// Starts reading rows on another thread, for a model that learns in one pass and may have a `schema`.
    pub fn rows(&self, config: &ReadConfig, schema: Option<Schema>) -> Outcome<RowEvents> {
        self.rows_of(self.path()?, config, schema)
    }

    /// The same from another `path`.
    pub fn rows_of(
        &self,
        path: &Path,
        config: &ReadConfig,
        schema: Option<Schema>,
    ) -> Outcome<RowEvents> {
        let digits = is_mnist(path).then(|| read(path, config, None, self.offline)).transpose()?;
        let (path, config) = (path.to_owned(), config.clone());
        Ok(Box::new(feed::start(1, move |send| {
            if let Some(digits) = digits {
                Parts::from(digits).map_while(Result::ok).all(|part| send(Rows::from(part)));
                return Ok(());
            }
            let mut stream = Schema::open_rows(schema.as_ref(), path, &config)?;
            loop {
                let rows = stream.next();
                stream.take_notices().iter().for_each(show_notice);
                if !rows.transpose()?.is_some_and(send) {
                    return Ok(());
                }
            }
        })))
    }

    pub fn read(&self, config: &ReadConfig, schema: Option<&Schema>) -> Outcome<Samples> {
        read(self.path()?, config, schema, self.offline)
    }
}

/// A model file to read.
#[derive(clap::Args)]
pub struct ModelFile {
    /// A model file, from `train`, `learn` or `import`
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
}

impl ModelFile {
    /// Checks, before any work, that there is data and that `out` can be written and is no input.
    pub fn check_use(&self, data: &Data, out: Option<&Path>, format: &str) -> Outcome {
        data.path()?;
        out.iter()
            .try_for_each(|out| check_destination(out, format, data.paths().chain([&*self.path])))
    }

    pub fn device(&self) -> Outcome<Device> {
        Ok(Backend::select(self.backend)?.device)
    }

    pub fn load_any(&self) -> Outcome<AnyModel> {
        AnyModel::load(&self.path, &self.device()?)
    }

    pub fn load(&self) -> Outcome<Model> {
        match self.load_any()? {
            AnyModel::Trained(model) => Ok(*model),
            AnyModel::Continual(_) => Err(Failure::Failed(format!(
                "{} is from `learn`, and has no layer; name a model from `train`",
                self.path.display()
            ))),
        }
    }
}
