//! The graph of a model's samples: on the layer's own units where they suit, and else on new ones.

use std::ops::ControlFlow;

use burn::tensor::{Int, Tensor};

use super::tuning::{Watcher, unless_stopped};
use super::{Layer, LayerConfig, Model, TrialProgress};
use crate::Result;
use crate::backend::place::any_host;
use crate::data::{Preprocess, Preprocessing, Samples};
use crate::hebbian::{HopfieldConfig, RuleConfig};
use crate::learn::{FitConfig, Learn, usual_epochs};
use crate::nn::Initializer;
use crate::random::{Purpose, permutation};
use crate::spreading::UnitGraph;

/// What wide samples and a stack's outputs are cut to.
pub(super) const COMPONENTS: usize = 100;
pub(super) const WHITENING: Preprocess =
    Preprocess::Whiten { degree: 0.25, components: Some(COMPONENTS) };
/// An embedding's units in the graph.
const EMBEDDING_ACTIVE: usize = 9;
/// The outputs that a stack's whitening is measured on: at most so many samples, and so many values.
const MEASURED: [usize; 2] = [5000, 1 << 26];
const AT_ONCE: usize = 500;
/// New units: one for so many samples, within these bounds.
const SAMPLES_PER_UNIT: usize = 25;
const UNITS: [usize; 2] = [30, 2000];
/// The direction alone of a sample with fewer values says too little.
const NARROW: usize = 48;
/// A table gets a unit for each row, up to this many. A unit that covers several may bridge a gap between classes.
const TABLE_UNITS: usize = 400;
/// A row then has many units, so that its class hangs together, but little of all but the nearest.
const TABLE_ACTIVE: usize = 12;
const TABLE_SHARPNESS: f64 = 6.0;

impl Model {
    /// The graph that links `samples` through units. If `callback` breaks, the result is `None`.
    ///
    /// For a dense Hopfield layer on images, those are its own units. For a table, a stack or another rule,
    /// Hopfield units are learned for the graph alone, as `docs/few-labels.md` describes.
    pub fn unit_graph(
        &self,
        samples: &Samples,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<UnitGraph>> {
        unless_stopped(self.own_graph(&self.inputs(samples)?, &mut Watcher::new(&mut callback)))
    }

    pub(super) fn own_graph(
        &self,
        inputs: &Tensor<2>,
        watcher: &mut Watcher<'_>,
    ) -> Result<UnitGraph> {
        watcher.begin("the graph of units")?;
        self.graph_of((&self.layer, inputs), self.config.fit.epochs != Some(0), watcher)
    }

    /// Whether the layer has any part in the graph of so many samples.
    pub(super) fn shapes_graph(&self, samples: usize) -> bool {
        match &self.config.layer {
            LayerConfig::Stack(_) => true,
            // With more units, the nearest ones of a sample would be its own copies.
            LayerConfig::Dense(RuleConfig::Hopfield(rule)) => {
                !self.is_table() && (UNITS[0]..=samples / 2).contains(&rule.units)
            }
            LayerConfig::Dense(_) => false,
        }
    }

    fn graph_from(&self, layer: &impl Learn, inputs: &Tensor<2>) -> Result<UnitGraph> {
        let units = layer.form().row_shapes()?.outputs();
        match self.config.has_embeddings() {
            true => Ok(UnitGraph::new(&layer.codes(inputs, EMBEDDING_ACTIVE.min(units))?)?
                .with_points(Samples::from_tensor(inputs.clone())?.into_values())),
            false => UnitGraph::new(&layer.codes(inputs, UnitGraph::ACTIVE.min(units))?),
        }
    }

    fn is_table(&self) -> bool {
        self.schema.width() < NARROW || self.config.preprocess.contains(&Preprocess::Standardize)
    }

    /// The graph for `layer`, which is this model's or a control's. Unless they `learn`, new units stay samples.
    pub(super) fn graph_of(
        &self,
        (layer, inputs): (&Layer, &Tensor<2>),
        learn: bool,
        watcher: &mut Watcher<'_>,
    ) -> Result<UnitGraph> {
        let [count, width] = inputs.dims();
        let points = match layer {
            Layer::Stack(_) => self.whitened_outputs(layer, inputs, watcher)?,
            Layer::Dense(_) if self.shapes_graph(count) => {
                return self.graph_from(layer, inputs);
            }
            Layer::Dense(_) if self.is_table() => lifted(Samples::from_tensor(inputs.clone())?)?,
            Layer::Dense(_) => {
                let steps = Vec::from_iter(
                    (width > COMPONENTS && !self.config.has_embeddings()).then_some(WHITENING),
                );
                Preprocessing::fit(&steps, Samples::from_tensor(inputs.clone())?)?.1
            }
        };
        let points = unit_length(points)?.into_tensor(&any_host());

        let units = (count / SAMPLES_PER_UNIT).clamp(UNITS[0], UNITS[1]);
        let units = units.max(4 * self.schema.classes.len()).min(count / 2);
        let is_table = matches!(layer, Layer::Dense(_)) && self.is_table();
        let units = units.max(if is_table { count.min(TABLE_UNITS) } else { 0 }).max(2);
        let (seed, batch_size) = (self.config.fit.seed, (count / 10).clamp(8, 100));
        let epochs = usual_epochs(units, count.div_ceil(batch_size));
        let fit =
            FitConfig::new().with_batch_size(batch_size).with_learning_rate(0.02).with_seed(seed);
        let config = HopfieldConfig::new(points.dims()[1], units).with_delta(0.0).with_seed(seed);
        let mut rule = config.clone().with_initializer(Initializer::Samples).init_for(&points)?;
        rule.fit_with(&points, &fit.with_epochs(if learn { epochs } else { 0 }), |_| {
            watcher.show(None)
        })?;
        watcher.count(count, count)?;
        // Close points differ by less than the lengths that learning leaves the weights with.
        let weights = unit_length(Samples::from_tensor(rule.weight.val())?)?;
        let rule = config.init_with_weights(weights.into_tensor(&any_host()))?;
        Ok(match is_table {
            true => {
                UnitGraph::sharp(&rule.codes(&points, TABLE_ACTIVE.min(units))?, TABLE_SHARPNESS)?
            }
            false => self.graph_from(&rule, &points)?,
        })
    }

    /// A stack's outputs, cut to their leading components a few samples at a time.
    fn whitened_outputs(
        &self,
        layer: &Layer,
        inputs: &Tensor<2>,
        watcher: &mut Watcher<'_>,
    ) -> Result<Samples> {
        let ([count, _], [_, width]) = (inputs.dims(), self.config.layer.widths()?);
        let outputs = |inputs: &Tensor<2>| Samples::from_tensor(layer.transform(inputs)?);
        let mut measured = permutation(count, self.config.fit.seed, Purpose::Subset);
        measured.truncate((MEASURED[1] / width).clamp(COMPONENTS, MEASURED[0]));
        let measured = Tensor::<1, Int>::from_data(&measured[..], &inputs.device());
        let (whitening, _) =
            Preprocessing::fit(&[WHITENING], outputs(&inputs.clone().select(0, measured))?)?;

        let (mut values, components) = (Vec::new(), COMPONENTS.min(width));
        for part in inputs.clone().split(AT_ONCE, 0) {
            values.extend_from_slice(whitening.transform(outputs(&part)?)?.values());
            watcher.count(values.len() / components, count)?;
        }
        Samples::new(values, &[components])
    }
}

fn unit_length(samples: Samples) -> Result<Samples> {
    Ok(Preprocessing::fit(&[Preprocess::UnitLength], samples)?.1)
}

/// Centred samples with one more value, which is constant and large. The angle between two of them
/// then follows their distance, so that units, which compare directions, see lengths too.
fn lifted(samples: Samples) -> Result<Samples> {
    let (_, centred) = Preprocessing::fit(&[Preprocess::Centre], samples)?;
    let squares: f64 = centred.values().iter().map(|&value| f64::from(value).powi(2)).sum();
    let height = 2.0 * (squares / centred.len() as f64).sqrt() as f32;
    let values = centred.rows().flat_map(|row| row.iter().copied().chain([height]));
    Samples::new(values.collect(), &[centred.width() + 1])
}
