//! The one data set type.

use burn::tensor::{Device, Tensor, TensorData};

use super::Labels;
use crate::backend::host::check_finite_values;
use crate::{Error, Result};

/// Samples of one shape, held on the host as finite `f32`, with optional labels.
#[derive(Clone, PartialEq)]
pub struct Samples {
    values: Vec<f32>,
    shape: Vec<usize>,
    labels: Option<Labels>,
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
            let problem = format!(
                "{} values do not make one or more whole samples of shape {shape:?}",
                values.len()
            );
            return Err(Error::InvalidData(problem));
        }
        check_finite_values(&values, width)?;
        Ok(Self { values, shape: shape.to_vec(), labels: None })
    }

    /// Adds one label a sample.
    pub fn with_labels(self, labels: Labels) -> Result<Self> {
        let (count, found) = (self.len(), labels.indices().len());
        if found != count {
            return Err(Error::InvalidData(format!(
                "there are {count} samples but {found} labels; give one label a sample"
            )));
        }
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

    /// The labels, if there are any.
    pub fn labels(&self) -> Option<&Labels> {
        self.labels.as_ref()
    }

    /// Each sample's class, counted from 0. An error if there are no labels.
    pub fn label_indices(&self) -> Result<&[usize]> {
        let missing =
            || Error::InvalidData("the samples have no labels; add them with `with_labels`".into());
        self.labels().map(Labels::indices).ok_or_else(missing)
    }

    /// The first `count` samples, and the rest. Neither may be empty.
    pub fn split_at(mut self, count: usize) -> Result<(Self, Self)> {
        if count == 0 || count >= self.len() {
            return Err(Error::InvalidData(format!(
                "splitting {} samples at {count} leaves one part empty",
                self.len()
            )));
        }
        let values = self.values.split_off(count * self.width());
        let labels = self.labels.as_mut().map(|labels| labels.split_off(count));
        let rest = Self { values, labels, shape: self.shape.clone() };
        Ok((self, rest))
    }

    /// A copy as a tensor, `[samples, width]`.
    pub fn to_tensor(&self, device: &Device) -> Tensor<2> {
        Tensor::from_data(TensorData::new(self.values.clone(), [self.len(), self.width()]), device)
    }

    /// The tensor `[samples, width]`. On the CPU it takes over the memory.
    pub fn into_tensor(self, device: &Device) -> Tensor<2> {
        let shape = [self.len(), self.width()];
        Tensor::from_data(TensorData::new(self.values, shape), device)
    }

    pub(super) fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }
}

impl std::fmt::Debug for Samples {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let classes = self.labels().map(Labels::classes);
        let mut fields = formatter.debug_struct("Samples");
        fields
            .field("len", &self.len())
            .field("shape", &self.shape)
            .field("classes", &classes)
            .finish()
    }
}
