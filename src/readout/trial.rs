//! Readouts that are trained only to be scored. All those on one layer share its outputs.

use std::ops::ControlFlow;

use burn::module::Module;
use burn::nn::Identity;
use burn::tensor::{DType, Device, Int, Tensor};

use super::adam::with_values;
use super::outputs::{Dealt, KeptOutputs, Source, class_weights};
use super::scores::Scores;
use super::{Classifier, ClassifierConfig, ReadoutFitConfig, ReadoutProgress, ReadoutTraining};
use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::Values;
use crate::data::DeviceRows;
use crate::learn::Learn;

/// The samples of `inputs` that `rows` numbers, in that order.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub(crate) inputs: &'a Tensor<2>,
    /// Those of all the inputs.
    pub(crate) labels: &'a [usize],
    pub(crate) rows: &'a [u32],
}

impl Part<'_> {
    /// At most so many of its samples, from the first on.
    pub(crate) fn first(&self, most: usize) -> Tensor<2> {
        let rows = &self.rows[..most.min(self.rows.len())];
        self.inputs.clone().select(0, Tensor::<1, Int>::from_data(rows, &self.inputs.device()))
    }
}

type Callback<'a> = &'a mut dyn FnMut(ReadoutProgress) -> ControlFlow<()>;

/// Its methods return `None` if their callback breaks.
pub(crate) struct Trial<'a> {
    source: Source<'a>,
    /// The precision of the layer's inputs.
    dtype: DType,
    outputs: KeptOutputs,
}

impl<'a> Trial<'a> {
    /// For readouts on the layer of `classifier`, and so many samples, copies included.
    pub(crate) fn on_layer(
        classifier: &'a Classifier<impl Learn>,
        samples: usize,
        config: &ReadoutFitConfig,
    ) -> Result<Self> {
        let place = (&classifier.layer.form().weight().device(), classifier.dtype());
        Self::new(classifier.source(config.path)?, place, samples, config)
    }

    /// For readouts on inputs of `width` themselves.
    pub(crate) fn on_inputs(
        width: usize,
        place: (&Device, DType),
        samples: usize,
        config: &ReadoutFitConfig,
    ) -> Result<Self> {
        Self::new(
            Source { shape: vec![width], width, outputs_of: Box::new(Ok) },
            place,
            samples,
            config,
        )
    }

    fn new(
        source: Source<'a>,
        place: (&Device, DType),
        samples: usize,
        config: &ReadoutFitConfig,
    ) -> Result<Self> {
        let outputs = KeptOutputs::new(place, [samples, source.width], config)?;
        Ok(Self { source, dtype: place.1, outputs })
    }

    /// Keeps the outputs for `part`, in the batches and with the copies of `config`.
    pub(crate) fn deal(
        &mut self,
        Part { inputs, labels, rows: order }: Part<'_>,
        config: &ReadoutFitConfig,
        callback: Callback<'_>,
    ) -> Result<Option<Vec<Dealt>>> {
        let rows = DeviceRows::streamed(inputs, &self.outputs.device, self.dtype)?;
        let show = &mut |done| callback(ReadoutProgress { done, total: order.len(), loss: None });
        guarded(rows.device(), || {
            self.outputs.extend(&mut self.source, (&rows, labels, order), config, show)
        })
    }

    /// The samples in `batches`, and the values of each.
    pub(crate) fn dims(&self, batches: &[Dealt]) -> [usize; 2] {
        [batches.iter().map(|batch| batch.labels.len()).sum(), self.source.width]
    }

    /// Trains a readout on some batches.
    pub(super) fn train(
        &mut self,
        (config, fit): (&ClassifierConfig, &ReadoutFitConfig),
        training: &[Dealt],
        callback: Callback<'_>,
    ) -> Result<Option<Classifier<Identity>>> {
        let (device, outputs) = (&self.outputs.device.clone(), &mut self.outputs);
        guarded(device, || {
            let mut readout = config.init_alone(self.source.width, (device, outputs.dtype))?;
            readout.features.fit(outputs, training)?;
            let (readout, mut steps) = (readout.train(), ReadoutTraining::new(fit)?);
            steps.train_head(readout.clone(), outputs, training, &mut |_, at| callback(at))?;
            if steps.losses.len() < fit.epochs {
                return Ok(None);
            }
            Ok(Some(with_values(readout, steps.parameters.tensors())?.valid()))
        })
    }

    /// Trains a readout on some batches, and scores it on others.
    pub(crate) fn score(
        &mut self,
        (config, fit): (&ClassifierConfig, &ReadoutFitConfig),
        [training, scored]: [&[Dealt]; 2],
        callback: Callback<'_>,
    ) -> Result<Option<Scores>> {
        let Some(readout) = self.train((config, fit), training, callback)? else { return Ok(None) };
        let weights = class_weights(fit, config.classes, training)?;
        guarded(&self.outputs.device.clone(), || {
            let (mut scores, mut labels) = (Vec::new(), Vec::new());
            for batch in scored {
                let outputs = self.outputs.store.get(batch.versions.start)?;
                scores.extend_from_slice(&Values::try_of(&readout.scores_of(outputs))?);
                labels.extend_from_slice(&batch.labels);
            }
            Ok(Some(Scores::new(scores, labels, weights)))
        })
    }
}
