//! [`Samples`] in Burn's data loader.

use burn::data::dataloader::batcher::Batcher;
use burn::data::dataset::{Dataset, DatasetError};
use burn::tensor::{Device, Int, Tensor, TensorData};

use super::Samples;

/// One item of [`Samples`] as a Burn [`Dataset`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Its values.
    pub values: Vec<f32>,
    /// Its class, counted from 0.
    pub label: Option<usize>,
}

impl Dataset<Sample> for Samples {
    fn get(&self, index: usize) -> Result<Sample, DatasetError> {
        let missing = || {
            DatasetError::new(error!(
                InvalidData,
                "there is no sample {index} among {}",
                self.len()
            ))
        };
        let values = self.rows().nth(index).ok_or_else(missing)?.to_vec();
        Ok(Sample { values, label: self.labels.as_ref().and_then(|labels| labels.of(index)) })
    }

    fn len(&self) -> usize {
        self.len()
    }
}

/// What [`SampleBatcher`] makes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SampleBatch {
    /// `[batch, width]`.
    pub inputs: Tensor<2>,
    /// `[batch]`, if every sample has a label.
    pub labels: Option<Tensor<1, Int>>,
}

/// Stacks [`Sample`]s of one width, for Burn's `DataLoaderBuilder`.
#[derive(Debug, Clone, Copy, Default)]
pub struct SampleBatcher;

impl Batcher<Sample, SampleBatch> for SampleBatcher {
    fn batch(&self, items: Vec<Sample>, device: &Device) -> SampleBatch {
        let shape = [items.len(), items.first().map_or(0, |item| item.values.len())];
        let labels: Option<Vec<i32>> = items.iter().map(|item| Some(item.label? as i32)).collect();
        let values: Vec<f32> = items.into_iter().flat_map(|item| item.values).collect();
        SampleBatch {
            inputs: Tensor::from_data(TensorData::new(values, shape), device),
            labels: labels.map(|labels| Tensor::from_data(labels.as_slice(), device)),
        }
    }
}
