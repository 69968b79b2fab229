//! A model's weights in the space of its samples, with their whitening folded in.

use burn::module::Param;
use burn::tensor::{DType, Tensor};

use super::inputs::fit_to_schema;
use super::{Layer, LayerConfig, Model, State};
use crate::Result;
use crate::backend::place::host_of;
use crate::backend::transfer::moved;
use crate::error::or_panic;
use crate::hebbian::{HopfieldOutput, LocalLayer, RuleConfig};

impl Model {
    /// Each rule's weights, `[units, inputs]`, from the input on. Any whitening of the samples is
    /// folded into those of a dense layer, so that they have a column for each value of a sample.
    pub fn folded_weights(&self) -> Result<Vec<Tensor<2>>> {
        let mut weights = self.layer.weights();
        if matches!(self.layer, Layer::Dense(_)) {
            weights = vec![self.folded(weights.remove(0))?];
        }
        Ok(weights)
    }

    fn folded(&self, weights: Tensor<2>) -> Result<Tensor<2>> {
        let (own, labels) = (self.prepared_width(), weights.dims()[1] - self.prepared_width());
        let folded = self.preprocessing.fold_into(weights.clone().narrow(1, 0, own))?;
        Ok(if labels == 0 {
            folded
        } else {
            Tensor::cat(vec![folded, weights.narrow(1, own, labels)], 1)
        })
    }

    /// The number of values that preprocessing makes of a sample.
    pub(super) fn prepared_width(&self) -> usize {
        self.preprocessing.whitening().map_or(self.schema.width(), |whitening| whitening.dims()[0])
    }

    /// The same function with the whitening folded into the weights, so that a sample needs one
    /// product and not two. `transform` and `predict` do this by themselves where it is less work.
    ///
    /// It is an error if the model has no whitening, or if what follows that is not a product with
    /// the weights: scaling to unit length, a convolution, or Hopfield's powered current.
    pub fn fold_whitening(&self) -> Result<Self> {
        let refuse = |cause: &str| {
            error!(InvalidData, "the whitening cannot be folded into the weights: {cause}")
        };
        let (LayerConfig::Dense(rule), Some(_)) =
            (&self.config.layer, self.preprocessing.whitening())
        else {
            return Err(refuse("that needs a dense layer whose preprocessing has a `whiten` step"));
        };
        if matches!(rule, RuleConfig::Hopfield(rule) if rule.output == HopfieldOutput::Current && rule.p != 2.0)
        {
            return Err(refuse("the powered current is not linear in them; use the linear output"));
        }
        let scales =
            self.readout.is_some() && self.config.readout.iter().any(|readout| readout.unit_length);
        let preprocessing = self.preprocessing.with_whitening_folded().filter(|_| !scales).ok_or_else(|| {
            refuse("whitened samples are scaled to unit length; do that before the whitening, and not in the readout")
        })?;
        let config = self.config.clone().with_preprocess(preprocessing.steps());
        let config = fit_to_schema(&config, &self.schema)?;
        let mut layer = config.layer.init_with_weights(self.folded_weights()?)?;
        State::of(&mut layer).adopt(State::of(&mut self.layer.clone()));
        let mut readout = self.readout.clone();
        if let Some(linear) = readout.as_mut().and_then(|readout| readout.linear.as_mut()) {
            linear.weight = Param::from_tensor(self.folded(linear.weight.val().t())?.t());
        }
        Ok(Self {
            memory: self.memory.clone(),
            config,
            schema: self.schema.clone(),
            preprocessing,
            layer,
            readout,
        })
    }

    /// That, if it is possible and less work for so many samples.
    pub(super) fn folded_for(&self, samples: usize) -> Option<Self> {
        let [outputs, inputs] = self.preprocessing.whitening()?.dims().map(|len| len as f64);
        let (units, samples) = (self.layer.form().weight().dims()[0] as f64, samples as f64);
        let pays = units * inputs * (outputs + samples) < samples * outputs * (inputs + units);
        pays.then(|| self.fold_whitening().ok())?
    }

    /// The receptive fields of `layer`, this model's at any stage: its first rule's weights without
    /// those of the label inputs, and the shape of a row of them. Those of a dense layer have any
    /// whitening folded into them, and so lie in the samples' own space.
    pub fn fields_of(&self, layer: &Layer) -> (Tensor<2>, Vec<usize>) {
        self.first_fields_of(layer, usize::MAX)
    }

    /// Those of at most so many `units`.
    pub(crate) fn first_fields_of(&self, layer: &Layer, units: usize) -> (Tensor<2>, Vec<usize>) {
        let shape = match layer {
            Layer::Dense(_) => self.schema.shape.clone(),
            // A signal's channels are drawn as the rows of a picture.
            Layer::Stack(stack) => stack.blocks[0].conv.filter_shape(),
        };
        let all = layer.form().weight();
        let mut weights = all.clone().narrow(0, 0, units.min(all.dims()[0]));
        if let (Layer::Dense(_), Some(_)) = (layer, self.preprocessing.whitening()) {
            // Folded, they may be larger than a buffer of the device.
            let on_host = moved(weights, &host_of(&self.device()), DType::F32);
            weights = or_panic(on_host.and_then(|weights| self.folded(weights)));
        }
        let width = weights.dims()[1].min(shape.iter().product());
        (weights.narrow(1, 0, width), shape)
    }
}
