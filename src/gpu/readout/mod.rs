//! A readout's step in four launches: `features`, `scores`, `loss` and `apply`.
//!
//! The bias is the last row of the weights, for a feature that is always 1. The two products are
//! our own, since Burn's tiles would be mostly empty with ten classes.

mod apply;
mod features;
mod loss;
mod scores;

use burn::tensor::{DType, Tensor};
use burn_cubecl::tensor::CubeTensor;
use kernels::{Loss, OptimizerStep, Raising};

use super::buffer::{
    Scratch, argument, empty, floats, integers, readable, strided, tensor, unshared, writable,
};
use super::cubes::{ROW_THREADS, THREADS, cubes, threads};
use super::optimizer::settings;
use super::power::Power;

/// A head's values and Adam's two moments, each flat: `[feature][class]`, and then the bias.
#[derive(Debug, Clone)]
pub(crate) struct HeadBuffers {
    parts: [CubeTensor; 3],
    classes: usize,
}

impl HeadBuffers {
    pub(crate) fn new(weights: [Tensor<1>; 3], bias: [Tensor<1>; 3]) -> Self {
        let joined = |at: usize| Tensor::cat(vec![weights[at].clone(), bias[at].clone()], 0);
        Self { parts: [0, 1, 2].map(joined).map(writable), classes: bias[0].dims()[0] }
    }

    /// The weights and the bias, each with its moments.
    pub(crate) fn to_tensors(&self) -> [[Tensor<1>; 3]; 2] {
        let parts = self.parts.clone().map(tensor::<1>);
        let weights = parts[0].dims()[0] - self.classes;
        [(0, weights), (weights, self.classes)]
            .map(|(first, len)| parts.clone().map(|part| part.narrow(0, first, len)))
    }
}

/// What the steps of one training share.
#[derive(Debug)]
pub(crate) struct HeadKernels {
    raising: Raising,
    loss: Loss,
    /// Slopes below this count as 0.
    negligible: f32,
    /// Each feature's mean, and then each one's factor.
    statistics: CubeTensor,
    /// The dropout's long mask.
    masks: Option<CubeTensor>,
    /// Each batch's labels, and what each of its samples counts.
    batches: Vec<[CubeTensor; 2]>,
    features: Scratch,
    /// The scores, and then the loss's slopes.
    slopes: Scratch,
    losses: Scratch,
}

impl HeadKernels {
    pub(crate) fn new<'a>(
        head: &HeadBuffers,
        (raising, statistics): (Raising, [Vec<f32>; 2]),
        (loss, negligible): (Loss, f32),
        masks: Option<Tensor<1>>,
        batches: impl Iterator<Item = (&'a [u32], Option<Vec<f32>>)>,
    ) -> Self {
        let like = &head.parts[0];
        let batches = batches.map(|(labels, weights)| {
            [integers(like, labels), floats(like, &weights.unwrap_or(vec![1.0; labels.len()]))]
        });
        Self {
            raising,
            loss,
            negligible,
            statistics: floats(like, &statistics.concat()),
            masks: masks.map(readable),
            batches: batches.collect(),
            features: Scratch::default(),
            slopes: Scratch::default(),
            losses: Scratch::default(),
        }
    }

    /// Takes a step on the `outputs` of batch number `batch`, with the dropout's mask from
    /// `window` on. Returns the mean loss before it.
    pub(crate) fn step(
        &mut self,
        (batch, outputs): (usize, Tensor<2>),
        window: usize,
        adam: OptimizerStep,
        HeadBuffers { parts, classes }: HeadBuffers,
    ) -> (HeadBuffers, Tensor<1>) {
        let ([samples, width], outputs) = (outputs.dims(), strided(outputs));
        let (like, client, depth) = (&self.statistics, &self.statistics.client, width + 1);
        let features = self.features.get(like, [samples, depth], DType::F32);
        let Raising { gain, floor, cap, power, leak } = self.raising;
        features::make_features::launch(
            client,
            cubes(client, (samples * depth).div_ceil(THREADS)),
            threads(THREADS),
            outputs.into_tensor_arg(),
            argument(&self.statistics),
            argument(self.masks.as_ref().unwrap_or(&self.statistics)),
            argument(&features),
            features::RaisingLaunch::new(gain, floor, cap, power, leak),
            samples,
            width,
            window,
            Power::of(power),
            self.masks.is_some(),
        );

        let (parts, slopes) =
            (parts.map(unshared), self.slopes.get(like, [samples, classes], DType::F32));
        scores::score_classes::launch(
            client,
            cubes(client, samples * classes.div_ceil(scores::COLUMNS)),
            threads(THREADS),
            argument(&features),
            argument(&parts[0]),
            argument(&slopes),
            samples,
            depth,
            classes,
        );

        let ([labels, counts], losses) =
            (&self.batches[batch], self.losses.get(like, [samples], DType::F32));
        let (is_tanh, beta, m, smoothing) = match self.loss {
            Loss::CrossEntropy { smoothing } => (false, 0.0, 1.0, smoothing),
            Loss::Tanh { beta, m } => (true, beta, m, 0.0),
        };
        loss::differentiate::launch(
            client,
            cubes(client, samples.div_ceil(ROW_THREADS)),
            threads(ROW_THREADS),
            argument(&slopes),
            argument(labels),
            argument(counts),
            argument(&losses),
            samples,
            classes,
            beta,
            m,
            smoothing,
            self.negligible,
            is_tanh,
            Power::of(m),
        );

        let ((rates, method), mean_loss) = (settings(adam), empty(like, [1], DType::F32));
        apply::move_head::launch(
            client,
            cubes(client, (depth * classes + 1).div_ceil(ROW_THREADS)),
            threads(ROW_THREADS),
            argument(&features),
            argument(&slopes),
            argument(&losses),
            argument(&mean_loss),
            argument(&parts[0]),
            argument(&parts[1]),
            argument(&parts[2]),
            rates,
            samples,
            depth,
            classes,
            method,
        );
        (HeadBuffers { parts, classes }, tensor(mean_loss))
    }
}
