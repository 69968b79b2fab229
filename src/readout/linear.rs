//! Logistic regression on a layer's inputs: as a rival, and beside a readout's head.

use std::ops::ControlFlow;

use burn::module::Param;
use burn::nn::Linear;
use burn::tensor::{DType, Tensor};

use super::outputs::weigh;
use super::{Classifier, ClassifierConfig, Part, ReadoutFitConfig, Trial};
use crate::Result;
use crate::backend::param::{constant, replace};
use crate::backend::place::host_of;
use crate::backend::transfer::moved;
use crate::learn::Learn;
use crate::random::{Purpose, permutation};

/// The settings for `[samples, inputs]`, with the seed, the memory and the class weights of `fit`.
pub(crate) fn linear_model(
    [count, width]: [usize; 2],
    classes: usize,
    fit: &ReadoutFitConfig,
) -> (ClassifierConfig, ReadoutFitConfig) {
    let linear = ReadoutFitConfig::new()
        .with_epochs(500_usize.div_ceil(count.div_ceil(200)).max(10))
        .with_learning_rate(0.2 / (width as f64).sqrt())
        .with_weight_decay((count as f64).recip())
        .with_class_weights(fit.class_weights.clone());
    let readout = ClassifierConfig { leak: 1.0, ..ClassifierConfig::new(classes) };
    (readout, linear.with_seed(fit.seed).with_memory(fit.memory).with_path(fit.path))
}

impl<R: Learn> Classifier<R> {
    /// Trains logistic regression on `samples` themselves, as `fit` says, and lets it give `share` of every score.
    /// The trained head gives the rest.
    pub(crate) fn mix_with<const D: usize>(
        &mut self,
        (share, fit): (f64, &ReadoutFitConfig),
        samples: &Tensor<D>,
        (labels, weights): (&[usize], Option<&[f32]>),
    ) -> Result<()> {
        let rows = self.checked_rows(samples)?;
        let dims @ [count, width] = rows.dims();

        let (readout, _) = linear_model(dims, self.classes(), fit);
        // Its steps are too small to gain from a GPU.
        let mut trial = Trial::on_inputs(width, (&host_of(rows.device()), DType::F32), count, fit)?;
        let (order, go_on) =
            (permutation(count, fit.seed, Purpose::Epoch(0)), &mut |_| ControlFlow::Continue(()));
        let batches =
            trial.deal(Part { inputs: rows.source(), labels, rows: &order }, fit, go_on)?;
        let mut batches = batches.expect("nothing asked it to stop");
        weigh(&mut batches, &order, weights);
        let trained = trial.train((&readout, fit), &batches, go_on)?;
        let Classifier { features, head, .. } = trained.expect("nothing asked it to stop");

        // Its features are `(gain * x - mean) * scale`.
        let scaled = head.weight.val() * features.scale.val().unsqueeze_dim(1);
        let shift = constant(&features.mean, DType::F32).matmul(scaled.clone()).flatten(0, 1);
        let bias = head.bias.iter().fold(-shift, |shift, bias| bias.val() + shift);
        let weight = scaled * constant(&features.gain, DType::F32);
        let (device, dtype) = (self.head.weight.device(), self.head.weight.dtype());
        self.linear = Some(Linear {
            weight: Param::from_tensor(moved(weight * share, &device, dtype)?),
            bias: Some(Param::from_tensor(moved(bias * share, &device, dtype)?)),
        });
        self.give_up(share);
        Ok(())
    }

    /// Takes `share` away from the head's scores.
    pub(crate) fn give_up(&mut self, share: f64) {
        replace(&mut self.head.weight, |weight| (weight * (1.0 - share), ()));
        self.head.bias.iter_mut().for_each(|bias| replace(bias, |bias| (bias * (1.0 - share), ())));
    }
}
