//! A frozen layer's outputs, computed once for all the epochs of a readout.

use std::ops::{ControlFlow, Range};

use burn::tensor::{DType, Device, Tensor};

use super::ReadoutFitConfig;
use crate::Result;
use crate::backend::ComputePath;
use crate::backend::place::is_cpu;
use crate::backend::precision::{wide, widened};
use crate::backend::processor::Processor;
use crate::backend::reduce::largest_value;
use crate::data::{DeviceRows, KeptBatches};

/// What a readout is put on.
pub(super) struct Source<'a> {
    /// The shape of a sample.
    pub(super) shape: Vec<usize>,
    /// The number of outputs that a sample has.
    pub(super) width: usize,
    pub(super) outputs_of: Box<dyn FnMut(Tensor<2>) -> Result<Tensor<2>> + 'a>,
}

/// A batch that was dealt once, which saves gathering its outputs again in every epoch.
#[derive(Debug, Clone)]
pub(crate) struct Dealt {
    pub(crate) labels: Vec<u32>,
    /// What each of its samples counts, unless all count 1.
    pub(super) weights: Option<Vec<f32>>,
    /// The numbers of its outputs in the store, and then of those of its copies.
    pub(super) versions: Range<usize>,
    /// The largest of them all.
    pub(super) largest: Tensor<1>,
}

/// Wide outputs, and where they are worked on.
pub(super) struct KeptOutputs {
    pub(super) store: KeptBatches,
    pub(super) device: Device,
    pub(super) dtype: DType,
    /// `None` where the readout runs in tensor operations.
    pub(super) processor: Option<Processor>,
}

impl KeptOutputs {
    /// Room for outputs of `dims`, copies included, of a layer in `dtype`.
    pub(super) fn new(
        (device, dtype): (&Device, DType),
        dims: [usize; 2],
        config: &ReadoutFitConfig,
    ) -> Result<Self> {
        let (device, dtype) = (device.clone().without_autodiff(), wide(dtype));
        let is_tuned =
            is_cpu(&device) && dtype == DType::F32 && config.path != Some(ComputePath::Tensor);
        Ok(Self {
            store: KeptBatches::new((&device, dtype), dims, config.memory)?,
            processor: is_tuned.then(|| Processor::new(None, None)).transpose()?,
            device,
            dtype,
        })
    }

    /// Keeps the outputs for the samples in `order` and their copies, unless `callback` breaks. It
    /// gets the number of samples that are done.
    pub(super) fn extend(
        &mut self,
        source: &mut Source<'_>,
        (rows, labels, order): (&DeviceRows, &[usize], &[u32]),
        config: &ReadoutFitConfig,
        callback: &mut dyn FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Option<Vec<Dealt>>> {
        config.augmentation.iter().try_for_each(|copies| copies.validate_for(&source.shape))?;
        let (mut dealt, mut done) = (Vec::new(), 0);
        let batches = rows.batches(order, config.batch_size)?;
        for (batch, order) in batches.zip(order.chunks(config.batch_size)) {
            let (batch, mut last, mut largest) = (batch?, 0, Vec::new());
            for version in 0..config.versions() {
                let inputs =
                    config.version_of(batch.clone(), &source.shape, (dealt.len(), version));
                let outputs = widened((source.outputs_of)(inputs)?);
                largest.push(largest_value(outputs.clone()));
                last = self.store.push(outputs)?;
            }
            dealt.push(Dealt {
                labels: order.iter().map(|&row| labels[row as usize] as u32).collect(),
                weights: None,
                versions: last + 1 - config.versions()..last + 1,
                largest: largest.into_iter().reduce(Tensor::max_pair).expect("there is a version"),
            });
            done += order.len();
            if callback(done).is_break() {
                return Ok(None);
            }
        }
        Ok(Some(dealt))
    }
}

/// The weight of each of so many `classes`, for a readout that learns from `batches`.
pub(super) fn class_weights(
    config: &ReadoutFitConfig,
    classes: usize,
    batches: &[Dealt],
) -> Result<Option<Vec<f32>>> {
    config.weights_for(classes, batches.iter().flat_map(|batch| batch.labels.iter().copied()))
}

/// Gives the samples of `batches`, which were dealt in `order`, their `weights`, scaled to a mean of 1.
pub(super) fn weigh(batches: &mut [Dealt], order: &[u32], weights: Option<&[f32]>) {
    let Some(weights) = weights else { return };
    let mean = weights.iter().copied().map(f64::from).sum::<f64>() / weights.len() as f64;
    let mut scaled = order.iter().map(|&row| (f64::from(weights[row as usize]) / mean) as f32);
    for batch in batches {
        batch.weights = Some(scaled.by_ref().take(batch.labels.len()).collect());
    }
}

/// What each sample of each of the `batches` counts, with the weight of its class, unless all count 1.
pub(super) fn sample_weights(
    config: &ReadoutFitConfig,
    classes: usize,
    batches: &[Dealt],
) -> Result<Vec<Option<Vec<f32>>>> {
    let of_classes = class_weights(config, classes, batches)?;
    let of_batch = |Dealt { labels, weights, .. }: &Dealt| {
        let Some(of_classes) = &of_classes else { return weights.clone() };
        let own = |row: usize| weights.as_ref().map_or(1.0, |weights| weights[row]);
        Some(
            labels
                .iter()
                .enumerate()
                .map(|(row, &label)| own(row) * of_classes[label as usize])
                .collect(),
        )
    };
    Ok(batches.iter().map(of_batch).collect())
}
