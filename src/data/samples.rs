//! The one data set type.

use std::path::PathBuf;

use burn::tensor::{Device, Tensor, TensorData};
use sha2::{Digest, Sha256};

use super::sparse::SparseRows;
use super::{ColumnEncoding, ColumnKind, Labels, PixelOrder, TableEncoding};
use crate::backend::MemoryLimits;
use crate::backend::host::{Values, check_finite_values};
use crate::backend::precision::float_of;
use crate::error::or_panic;
use crate::{Notice, Result};

/// Samples of one shape, held on the host as finite `f32`, with labels for all, some or none.
#[derive(Clone, PartialEq)]
pub struct Samples {
    values: Vec<f32>,
    shape: Vec<usize>,
    pub(super) labels: Option<Labels>,
    pub(super) table: TableColumns,
    pub(super) files: Option<Vec<PathBuf>>,
    pub(super) ids: Option<Vec<String>>,
    pub(super) weights: Option<Vec<f32>>,
    pub(crate) fingerprints: Option<Vec<Fingerprint>>,
    /// All that the samples hold, if their values have only a fold of it.
    pub(crate) sparse: Option<SparseRows>,
    /// Each one's cell in each column of text.
    pub(crate) texts: Option<Vec<Vec<String>>>,
    notices: Notices,
}

/// Hashes of what a sample was read from, which its values show only in part.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Fingerprint {
    pub(crate) whole: u64,
    /// Of the text in the columns that give no value.
    pub(crate) words: u64,
}

/// They are about the file, and make no two sets of samples differ.
#[derive(Clone, Default)]
struct Notices(Vec<Notice>);

impl PartialEq for Notices {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What the table that samples came from says about its columns.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct TableColumns {
    pub(crate) names: Option<Vec<String>>,
    pub(crate) label_name: Option<String>,
    /// The number of inputs before the label column.
    pub(crate) label_place: Option<usize>,
    pub(crate) encoding: Option<TableEncoding>,
    /// The index of a libsvm file's first input.
    pub(crate) first_index: Option<u8>,
    /// The width of the sparse rows that the samples are a fold of.
    pub(crate) folded_from: Option<usize>,
}

impl TableColumns {
    pub(crate) fn of(encoding: &TableEncoding) -> Self {
        let columns = &encoding.columns;
        let label = columns.iter().position(|column| column.kind == ColumnKind::Label);
        let has_names = columns.iter().any(|column| column.name.is_some());
        Self {
            names: (has_names || !encoding.is_plain()).then(|| encoding.value_names()),
            label_name: label.and_then(|label| columns[label].name.clone()),
            label_place: label
                .map(|label| columns[..label].iter().map(ColumnEncoding::width).sum()),
            encoding: Some(encoding.clone()),
            first_index: None,
            folded_from: None,
        }
    }
}

impl Samples {
    /// Samples that lie one after another in `values`. `shape` is that of one sample: `[columns]`
    /// for a table, `[height, width]` or `[channels, height, width]` for an image.
    pub fn new(values: Vec<f32>, shape: &[usize]) -> Result<Self> {
        let width =
            shape.iter().try_fold(1_usize, |width, &len| width.checked_mul(len)).unwrap_or(0);
        if values.is_empty()
            || shape.is_empty()
            || width == 0
            || !values.len().is_multiple_of(width)
        {
            return Err(error!(
                InvalidData,
                "{} values do not make one or more whole samples of shape {shape:?}",
                values.len()
            ));
        }
        check_finite_values(&values, width)?;
        Ok(Self {
            values,
            shape: shape.to_vec(),
            labels: None,
            table: TableColumns::default(),
            files: None,
            ids: None,
            weights: None,
            fingerprints: None,
            sparse: None,
            texts: None,
            notices: Notices::default(),
        })
    }

    /// Samples from rows of one length, such as nested vectors or slices.
    pub fn from_rows(rows: &[impl AsRef<[f32]>]) -> Result<Self> {
        let width = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(ragged) = rows.iter().position(|row| row.as_ref().len() != width) {
            let found = rows[ragged].as_ref().len();
            return Err(error!(
                InvalidData,
                "row {ragged} has {found} values, but row 0 has {width}; give all rows one length"
            ));
        }
        Self::new(rows.iter().flat_map(AsRef::as_ref).copied().collect(), &[width])
    }

    /// Samples from a tensor whose first axis counts them.
    pub fn from_tensor<const D: usize>(tensor: Tensor<D>) -> Result<Self> {
        Self::from_array(Values::try_of(&tensor)?.to_vec(), &tensor.dims().map(|len| len as u64))
    }

    /// Samples from an array whose first axis counts them.
    pub(crate) fn from_array(values: Vec<f32>, shape: &[u64]) -> Result<Self> {
        let sample: Vec<usize> = shape[1..].iter().map(|&len| len as usize).collect();
        Self::new(values, if sample.is_empty() { &[1] } else { &sample })
    }

    /// Names each value of a sample, so that a model can match columns by name.
    pub fn with_columns(mut self, names: Vec<String>) -> Result<Self> {
        if names.len() != self.width() {
            return Err(error!(
                InvalidData,
                "there are {} columns but {} names",
                self.width(),
                names.len()
            ));
        }
        self.table.names = Some(names);
        Ok(self)
    }

    /// Adds one label a sample.
    pub fn with_labels(self, labels: Labels) -> Result<Self> {
        labels.check_count(self.len())?;
        Ok(Self { labels: Some(labels), ..self })
    }

    /// The number of samples, which is never 0.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.values.len() / self.width()
    }

    /// The number of values in a sample.
    pub fn width(&self) -> usize {
        self.shape.iter().product()
    }

    /// The shape of one sample.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// All values, sample after sample.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The values of each sample.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f32]> + Clone {
        self.values.chunks(self.width())
    }

    /// The labels, if every sample has one. For only some, see [`known_labels`](Self::known_labels).
    pub fn labels(&self) -> Option<&Labels> {
        self.labels.as_ref().filter(|labels| labels.missing() == 0)
    }

    /// The name of each column, if they have names.
    pub fn columns(&self) -> Option<&[String]> {
        self.table.names.as_deref()
    }

    /// The file of each sample, if they were read from images.
    pub fn files(&self) -> Option<&[PathBuf]> {
        self.files.as_deref()
    }

    /// The text of each sample's cell in [`ReadConfig::id_column`](super::ReadConfig::id_column).
    pub fn ids(&self) -> Option<&[String]> {
        self.ids.as_deref()
    }

    /// What was done with each column of the table that they came from, if it was [encoded](super::ReadConfig::encode).
    pub fn encoding(&self) -> Option<&TableEncoding> {
        self.table.encoding.as_ref()
    }

    /// What [`ReadConfig::read`](super::ReadConfig::read) skipped, assumed or found odd. A trainer passes them on.
    pub fn notices(&self) -> &[Notice] {
        &self.notices.0
    }

    /// All values, without a copy.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    /// A copy as nested vectors.
    pub fn to_rows(&self) -> Vec<Vec<f32>> {
        self.rows().map(<[f32]>::to_vec).collect()
    }

    /// A SHA-256 of the values and labels, which tells whether two data sets are the same.
    pub fn checksum(&self) -> String {
        self.checksum_with(self.labels.as_ref())
    }

    /// That of a checksum, before any values.
    pub(crate) fn hasher(&self) -> Sha256 {
        Sha256::new_with_prefix((self.width() as u64).to_le_bytes())
    }

    pub(crate) fn checksum_with(&self, labels: Option<&Labels>) -> String {
        let mut hasher = self.hasher();
        hasher.update(bytemuck::cast_slice(&self.values));
        hasher.update(bytemuck::cast_slice(self.weights().unwrap_or_default()));
        labels
            .into_iter()
            .flat_map(Labels::known_names)
            .for_each(|name| hasher.update([name.unwrap_or_default(), "\n"].concat()));
        format!("sha256:{:x}", hasher.finalize())
    }

    /// Each sample's class, counted from 0. An error unless every sample has a label.
    pub fn label_indices(&self) -> Result<&[usize]> {
        let missing = || match self.labels.as_ref().map_or(self.len(), Labels::missing) {
            all if all == self.len() => {
                error!(NoLabels, "the samples have no labels"; "add them with {}", Labels)
            }
            some => error!(
                NoLabels,
                "{some} of the samples have no label; take the others with `labelled`"
            ),
        };
        self.labels().map(Labels::indices).ok_or_else(missing)
    }

    /// The first `count` samples, and the rest. Neither may be empty.
    pub fn split_at(mut self, count: usize) -> Result<(Self, Self)> {
        if count == 0 || count >= self.len() {
            return Err(error!(
                InvalidData,
                "splitting {} samples at {count} leaves one part empty",
                self.len()
            ));
        }
        let rest = self.selected(&Vec::from_iter(count as u32..self.len() as u32));
        self.values.truncate(count * rest.width());
        self.labels = self.labels.map(|labels| labels.selected(0..count));
        self.files.iter_mut().for_each(|files| files.truncate(count));
        self.ids.iter_mut().for_each(|ids| ids.truncate(count));
        self.weights.iter_mut().for_each(|weights| weights.truncate(count));
        self.fingerprints.iter_mut().for_each(|prints| prints.truncate(count));
        self.texts.iter_mut().for_each(|texts| texts.truncate(count));
        self.sparse = self.sparse.map(|rows| rows.selected(&Vec::from_iter(0..count as u32)));
        Ok((self, rest))
    }

    /// A copy of the samples with these numbers, in this order. It keeps all the classes.
    pub fn select(&self, rows: &[usize]) -> Result<Self> {
        match rows.iter().max() {
            Some(&last) if last < self.len() => {
                Ok(self.selected(&Vec::from_iter(rows.iter().map(|&row| row as u32))))
            }
            _ => Err(error!(
                InvalidData,
                "there are {} samples; select one or more, by their numbers from 0",
                self.len()
            )),
        }
    }

    /// A copy as a tensor, `[samples, width]`.
    ///
    /// # Panics
    /// If it is larger than a buffer of the device. Make a large one on the CPU: `fit`, `transform`
    /// and [`DeviceRows`](super::DeviceRows) move it to a GPU in pieces.
    #[track_caller]
    pub fn to_tensor(&self, device: &Device) -> Tensor<2> {
        let shape = or_panic(self.shape_on(device));
        Tensor::from_data(TensorData::new(self.values.clone(), shape), device)
    }

    /// The same without the copy: on the CPU it takes over the memory.
    ///
    /// # Panics
    /// As [`to_tensor`](Self::to_tensor).
    #[track_caller]
    pub fn into_tensor(self, device: &Device) -> Tensor<2> {
        let shape = or_panic(self.shape_on(device));
        Tensor::from_data(TensorData::new(self.values, shape), device)
    }

    /// `[samples, width]`, if one buffer of `device` holds that.
    fn shape_on(&self, device: &Device) -> Result<[usize; 2]> {
        let shape = [self.len(), self.width()];
        MemoryLimits::of(device)?.check_samples(&shape, float_of(device)).map(|()| shape)
    }

    /// Samples of `shape` whose values are those at `places` in these.
    pub(crate) fn gathered(self, places: &[usize], shape: &[usize]) -> Self {
        let values = self.rows().flat_map(|row| places.iter().map(|&place| row[place])).collect();
        Self { values, shape: shape.to_vec(), table: TableColumns::default(), ..self }
    }

    /// The same values, from which the first of `origins` were subtracted, with the second subtracted instead.
    ///
    /// Samples that do not come from a table may be as stored or as encoded. An origin lies so far from 0, compared
    /// with its column's spread, that each value shows which.
    pub(crate) fn with_origins(mut self, origins: [Option<Vec<f64>>; 2]) -> Self {
        if origins[0] == origins[1] {
            return self;
        }
        let width = self.width();
        for (at, value) in self.values.iter_mut().enumerate() {
            let [from, to] = origins
                .each_ref()
                .map(|origins| origins.as_ref().map_or(0.0, |origins| origins[at % width]));
            let moved = (f64::from(*value) + from - to) as f32;
            *value = if from != 0.0 || moved.abs() < value.abs() { moved } else { *value };
        }
        self.table.encoding = None;
        self
    }

    /// As many samples of `shape`, with the same labels and files.
    pub(super) fn with_values(self, values: Vec<f32>, shape: &[usize]) -> Self {
        let table = if shape == self.shape { self.table } else { TableColumns::default() };
        Self { values, shape: shape.to_vec(), table, ..self }
    }

    /// The samples with these numbers, of which there is at least one.
    pub(crate) fn selected(&self, rows: &[u32]) -> Self {
        let sparse = self.sparse.as_ref().map(|all| all.selected(rows));
        let (width, rows) = (self.width(), rows.iter().map(|&row| row as usize));
        let values = Vec::from_iter(rows.clone().map(|row| &self.values[row * width..][..width]));
        Self {
            values: values.concat(),
            sparse,
            texts: self
                .texts
                .as_ref()
                .map(|texts| rows.clone().map(|row| texts[row].clone()).collect()),
            shape: self.shape.clone(),
            labels: self.labels.as_ref().map(|labels| labels.selected(rows.clone())),
            table: self.table.clone(),
            notices: Notices::default(),
            weights: self
                .weights
                .as_ref()
                .map(|weights| rows.clone().map(|row| weights[row]).collect()),
            ids: self.ids.as_ref().map(|ids| rows.clone().map(|row| ids[row].clone()).collect()),
            fingerprints: self
                .fingerprints
                .as_ref()
                .map(|prints| rows.clone().map(|row| prints[row]).collect()),
            files: self.files.as_ref().map(|files| rows.map(|row| files[row].clone()).collect()),
        }
    }

    /// The `parts` of one file, of which there is at least one.
    pub(super) fn joined(parts: Vec<Self>) -> Self {
        let names = parts.iter().flat_map(|part| {
            part.known_labels().into_iter().map(|label| Some(&part.classes()[label?]))
        });
        let labels = parts.iter().any(|part| part.labels.is_some()).then(|| Labels::of_some(names));
        let len: usize = parts.iter().map(|part| part.values.len()).sum();
        let all = parts.into_iter().reduce(|mut all, part| {
            all.values.reserve_exact(len - all.values.len());
            all.values.extend(part.values);
            all.sparse.iter_mut().zip(&part.sparse).for_each(|(all, part)| all.append(part));
            all.texts.iter_mut().zip(part.texts).for_each(|(all, part)| all.extend(part));
            all.files.iter_mut().zip(part.files).for_each(|(all, part)| all.extend(part));
            all.ids.iter_mut().zip(part.ids).for_each(|(all, part)| all.extend(part));
            all.fingerprints
                .iter_mut()
                .zip(part.fingerprints)
                .for_each(|(all, part)| all.extend(part));
            all
        });
        Self { labels, ..all.expect("there is a part") }
    }

    /// Moves the channels of `[height, width, channels]` images to the front. With no `order`, those
    /// are the ones whose last axis alone has length 1 or 3.
    pub fn into_channels_first(self, order: Option<PixelOrder>) -> Self {
        let &[height, width, channels] = self.shape() else { return self };
        let looks_last = matches!(channels, 1 | 3) && !matches!(height, 1 | 3);
        if !order.map_or(looks_last, |order| order == PixelOrder::ChannelsLast) {
            return self;
        }
        let pixels = height * width;
        let places: Vec<usize> =
            (0..self.width()).map(|at| at % pixels * channels + at / pixels).collect();
        self.gathered(&places, &[channels, height, width])
    }

    /// Images of red, green and blue as grey ones of `shape`, with the weights of Rec. 601.
    pub(crate) fn into_grey(self, shape: &[usize]) -> Self {
        let pixels = self.width() / 3;
        let grey = |image: &[f32], at: usize| {
            0.299 * image[at] + 0.587 * image[pixels + at] + 0.114 * image[2 * pixels + at]
        };
        let values =
            self.rows().flat_map(|image| (0..pixels).map(move |at| grey(image, at))).collect();
        self.with_values(values, shape)
    }

    pub(crate) fn table_columns(&self) -> &TableColumns {
        &self.table
    }

    pub(crate) fn with_notices(self, notices: Vec<Notice>) -> Self {
        Self { notices: Notices(notices), ..self }
    }

    pub(super) fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }
}

impl std::fmt::Debug for Samples {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let classes = self.labels.as_ref().map(Labels::classes);
        let mut fields = formatter.debug_struct("Samples");
        fields
            .field("len", &self.len())
            .field("shape", &self.shape)
            .field("classes", &classes)
            .finish()
    }
}
