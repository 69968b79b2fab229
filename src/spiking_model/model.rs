//! Training a spiking model, and asking it.

use std::fmt;
use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::activation::softmax;
use burn::tensor::{Device, Tensor};

use super::{Coding, SpikingModelConfig, SpikingRule};
use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::Values;
use crate::backend::place::host_of;
use crate::backend::precision::float_of;
use crate::backprop::Classify;
use crate::data::evaluation::likeliest;
use crate::data::schema::Schema;
use crate::data::{DeviceRows, MAX_CLASSES, Samples};
use crate::error::require;
use crate::model::go_on;
use crate::spiking::{DiehlCook, DiehlCookFitConfig, SpikeEncoder, SpikingNetwork};

/// Samples that are scored at a time.
const AT_ONCE: usize = 500;

/// A trained spiking classifier, whose methods take samples as they were read. [`SpikingModelConfig::fit`] makes one.
#[derive(Debug, Clone)]
pub struct SpikingModel {
    pub(crate) config: SpikingModelConfig,
    pub(crate) schema: Schema,
    pub(crate) coding: Coding,
    pub(crate) network: Network,
}

#[derive(Debug, Clone)]
pub(crate) enum Network {
    Gradients(Box<SpikingNetwork>),
    Stdp(Box<DiehlCook>),
}

/// How far its training has come. It displays as a short line.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct SpikingProgress {
    /// Steps taken so far.
    pub step: u64,
    /// Steps in the whole training.
    pub steps: u64,
}

impl fmt::Display for SpikingProgress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "step {}/{}", self.step, self.steps)
    }
}

impl SpikingModelConfig {
    /// Trains a model on `samples`, some of which may have no label.
    pub fn fit(&self, samples: &Samples, device: &Device) -> Result<SpikingModel> {
        self.fit_with(samples, device, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every step. If that breaks, the error is of the kind `Interrupted`.
    pub fn fit_with(
        &self,
        samples: &Samples,
        device: &Device,
        mut callback: impl FnMut(SpikingProgress) -> ControlFlow<()>,
    ) -> Result<SpikingModel> {
        let (schema, classes) = (Schema::of(samples), samples.classes().len());
        require(
            (2..=MAX_CLASSES).contains(&classes),
            "the number of classes",
            classes,
            format_args!("from 2 to {MAX_CLASSES}"),
        )?;
        let coding = Coding::fit(self.rule, samples)?;
        let inputs_of = |samples: Samples| {
            coding.inputs(samples).map(|inputs| inputs.into_tensor(&host_of(device)))
        };
        let labelled = samples.labelled()?;
        let (labels, mut flow) = (labelled.label_indices()?.to_vec(), ControlFlow::Continue(()));
        let mut show = |step, steps| {
            flow = callback(SpikingProgress { step, steps });
            flow
        };
        let (known, mut config) = (inputs_of(labelled)?, self.clone());
        let network = match self.rule {
            SpikingRule::Gradients => {
                let (network, fit) = self.for_gradients([labels.len(), known.dims()[1], classes]);
                (config.units, config.steps) = (Some(network.sizes[1]), Some(network.steps));
                (config.epochs, config.learning_rate) = (Some(fit.epochs), Some(fit.learning_rate));
                // Random spikes keep it from overfitting. It then answers from their mean, so that a sample always gets the same class.
                let encoder =
                    if coding.gives_rates() { SpikeEncoder::POISSON } else { SpikeEncoder::Direct };
                let mut network = network.with_encoder(encoder).try_init(device)?;
                network.fit_with(&known, &labels, &fit, |at| show(at.step, at.steps))?;
                network.config.encoder = SpikeEncoder::Direct;
                go_on(flow)?;
                Network::Gradients(network.valid().into())
            }
            SpikingRule::Stdp => {
                let all = if labels.len() == samples.len() {
                    known.clone()
                } else {
                    inputs_of(samples.clone())?
                };
                let (network, epochs) = self.for_stdp([samples.len(), known.dims()[1], classes]);
                (config.units, config.steps) = (Some(network.units), Some(network.steps));
                (config.epochs, config.learning_rate) = (Some(epochs), Some(network.learning_rate));
                let (mut network, steps) =
                    (network.try_init(device)?, epochs.saturating_mul(samples.len()) as u64);
                let fit = DiehlCookFitConfig::new().with_epochs(epochs).with_seed(self.seed);
                network.fit_with(&all, &fit, |at| show(at.samples, steps))?;
                go_on(flow)?;
                network.assign_classes(&known, &labels)?;
                Network::Stdp(network.into())
            }
        };
        Ok(SpikingModel { config, schema, coding, network })
    }
}

impl SpikingModel {
    /// Its settings, with all that were chosen.
    pub fn config(&self) -> &SpikingModelConfig {
        &self.config
    }

    /// The form of its data.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The same with a [`class_type`](Schema::class_type).
    pub fn with_class_type(mut self, class_type: Option<String>) -> Self {
        self.schema.class_type = class_type;
        self
    }

    /// Each sample's probability of each of the schema's classes. By STDP they are only the shares of the neurons' votes.
    pub fn probabilities(&self, samples: &Samples) -> Result<Samples> {
        let (inputs, classes, mut shares) =
            (self.inputs(samples)?, self.schema.classes.len(), Vec::new());
        match &self.network {
            Network::Gradients(network) => {
                let device = self.weight().device();
                let rows = DeviceRows::streamed(&inputs, &device, float_of(&device))?;
                guarded(&device, || {
                    rows.in_order(AT_ONCE)?.try_for_each(|batch| {
                        Values::try_of(&softmax(network.logits(batch?, 0), 1))
                            .map(|own| shares.extend_from_slice(&own))
                    })
                })?;
            }
            Network::Stdp(network) => {
                for mut votes in network.votes(&inputs)? {
                    votes.resize(classes, 0.0);
                    let total: f64 = votes.iter().sum();
                    shares.extend(votes.iter().map(|vote| {
                        if total > 0.0 { (vote / total) as f32 } else { 1.0 / classes as f32 }
                    }));
                }
            }
        }
        Samples::new(shares, &[classes])
    }

    /// Each sample's class, as an index into the schema's classes.
    pub fn predict(&self, samples: &Samples) -> Result<Vec<usize>> {
        Ok(self.probabilities(samples)?.rows().map(likeliest).collect())
    }

    /// The weights of each hidden neuron, in the shape of a sample. Where STDP learned from a narrow table, they are the
    /// standardized values that the neuron favours.
    pub fn fields(&self) -> Result<Samples> {
        let weight = self.weight();
        let fields = Vec::from_iter(
            Values::try_of(&weight)?.chunks(weight.dims()[1]).map(|own| self.coding.field(own)),
        );
        Samples::new(fields.concat(), &self.schema.shape)
    }

    /// The spikes of each layer that fires, `[steps, neurons]`, while the first of `samples` is shown.
    pub fn spikes(&self, samples: &Samples) -> Result<Vec<Tensor<2>>> {
        let input = self.inputs(&samples.select(&[0])?)?;
        match &self.network {
            Network::Gradients(network) => {
                let (config, input) = (network.config(), input.to_device(&self.weight().device()));
                let (layers, _) =
                    network.forward(config.encoder.encode(input, config.steps, 1.0, 0), None);
                Ok(layers.into_iter().map(|layer| layer.spikes.squeeze_dim(0)).collect())
            }
            Network::Stdp(network) => network.spikes(&input).map(Vec::from),
        }
    }

    /// That of the hidden neurons, `[units, inputs]`.
    pub(crate) fn weight(&self) -> Tensor<2> {
        match &self.network {
            Network::Gradients(network) => network.layers[0].synapses.weight.val().t(),
            Network::Stdp(network) => network.weight.val(),
        }
    }

    fn inputs(&self, samples: &Samples) -> Result<Tensor<2>> {
        let inputs = self.coding.inputs(self.schema.align(samples.clone())?)?;
        Ok(inputs.into_tensor(&host_of(&self.weight().device())))
    }
}
