//! A readout's step: by Burn's autodiff and Adam, or the same in our kernels.

use burn::module::ModuleDisplay;
use burn::nn::{Identity, Linear};
use burn::optim::decay::WeightDecayConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;

use super::adam::{AdamStep, BETAS, EPSILON, Moved, with_values};
use super::dropout::Dropout;
use super::features::NEGLIGIBLE;
use super::outputs::{Dealt, sample_weights};
use super::{Classifier, ReadoutFitConfig};
use crate::Result;
use crate::backend::gradient::flat;
use crate::backend::host::{Values, tensor_of};
use crate::backend::processor::Processor;
use crate::data::KeptBatches;
use crate::module_path::ModulePath;
use kernels::{Adam, HeadKernel, HeadParameters, HeadStep};

/// Which step to take.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) batch: usize,
    /// 0 for the samples themselves, or the number of their copy.
    pub(super) version: usize,
    pub(super) rate: f64,
    pub(super) steps_before: u64,
}

/// Takes a step, and returns its loss.
pub(super) type Stepper<'a> =
    Box<dyn FnMut(Step, Option<&mut Dropout>, &mut Moved) -> Result<Tensor<1>> + 'a>;

/// Steps for a wide `model` under autodiff, whose head gets `features_of` each.
pub(super) fn by_autodiff<'a, R: Module + ModuleDisplay + 'a>(
    model: Classifier<R>,
    mut features_of: impl FnMut(&Classifier<R>, Step) -> Result<Tensor<2>> + 'a,
    batches: &[Dealt],
    config: &ReadoutFitConfig,
) -> Result<Stepper<'a>> {
    let device = model.head.weight.device().without_autodiff();
    let labels =
        batches.iter().map(|batch| Tensor::<1, Int>::from_data(&batch.labels[..], &device));
    let (labels, decay) = (Vec::from_iter(labels), config.weight_decay as f32);
    let adam = AdamConfig::new().with_beta_1(BETAS[0]).with_beta_2(BETAS[1]).with_epsilon(EPSILON);
    let adam = adam.with_weight_decay((decay > 0.0).then(|| WeightDecayConfig::new(decay))).build();
    let weights = sample_weights(config, model.head.weight.dims()[1], batches)?.into_iter();
    let weights = Vec::from_iter(weights.map(|weights| {
        Some(Tensor::<1>::from_data(&weights?[..], (&device, model.head.weight.dtype())))
    }));
    let mut kept = Some(model);
    Ok(Box::new(move |step, dropout, moved| {
        let model = kept.take().expect("a failed step is the last");
        let features = features_of(&model, step)?;
        let thinned = dropout.into_iter().fold(features, |kept, mask| mask.forward(kept));
        let (loss, gradients) = gradients(
            &model,
            thinned.autodiff(),
            labels[step.batch].clone(),
            weights[step.batch].clone(),
        );
        kept = Some(model.map(&mut AdamStep {
            adam: &adam,
            rate: step.rate,
            steps_before: step.steps_before,
            gradients,
            parameters: moved.tensors(),
            path: ModulePath::default(),
        }));
        Ok(loss)
    }))
}

/// The loss of a batch's features, and its gradients without their negligible parts.
fn gradients<R: Module + ModuleDisplay>(
    model: &Classifier<R>,
    features: Tensor<2>,
    labels: Tensor<1, Int>,
    weights: Option<Tensor<1>>,
) -> (Tensor<1>, GradientsParams) {
    let scores = model.head.forward(features);
    let leaf = scores.clone().detach().require_grad();
    let loss = model.loss.forward(leaf.clone(), labels);
    let slopes = leaf.grad(&loss.backward()).expect("the loss depends on the scores");
    let slopes =
        weights.into_iter().fold(slopes, |slopes, weights| slopes * weights.unsqueeze_dim(1));
    let slopes = slopes.clone().mask_fill(slopes.abs().lower_elem(NEGLIGIBLE), 0.0);
    (
        loss.without_autodiff(),
        GradientsParams::from_grads((scores * slopes).sum().backward(), model),
    )
}

/// Steps in the kernel for a `readout` in `f32` on the CPU, going on from what has `moved`.
pub(super) fn in_kernel<'a>(
    readout: Classifier<Identity>,
    (store, Processor { isa, team }): (&'a mut KeptBatches, &'a mut Processor),
    (batches, config): (&'a [Dealt], &ReadoutFitConfig),
    moved: &mut Moved,
) -> Result<Stepper<'a>> {
    let Classifier { features, head, loss, .. } = with_values(readout, moved.tensors())?;
    let [weights, bias] =
        with_moments(&head, moved).map(|part| part.map(|own| Values::of(&own).to_vec()));
    *moved = Moved::InKernel(HeadParameters::new(weights, bias));

    let (raising, [mean, scale], loss) =
        (features.raising(), features.shift_and_factor(), loss.for_kernels());
    let (device, weight_decay) = (head.weight.device(), config.weight_decay as f32);
    let (mut kernel, weights) =
        (HeadKernel::default(), sample_weights(config, head.weight.dims()[1], batches)?);
    Ok(Box::new(move |Step { batch, version, rate, steps_before }, dropout, moved| {
        let Moved::InKernel(parameters) = moved else { unreachable!("they were put there") };
        let masks = dropout.map(|dropout| (Values::of(dropout.masks()), dropout.next_window()));
        let (mask, Dealt { labels, versions, .. }) =
            (masks.as_ref().map(|(all, start)| &all[*start..]), &batches[batch]);
        let step = (steps_before + 1).min(i32::MAX as u64) as i32;
        let adam = Adam { rate: rate as f32, betas: BETAS, epsilon: EPSILON, weight_decay, step };
        let (mean, scale, negligible) = (&mean[..], &scale[..], NEGLIGIBLE as f32);
        let loss = store.lend(versions.start + version, |outputs| {
            let step = HeadStep {
                outputs,
                labels,
                weights: weights[batch].as_deref(),
                raising,
                mean,
                scale,
                mask,
                loss,
                negligible,
                adam,
            };
            kernel.step(*isa, team, step, parameters)
        })?;
        Ok(tensor_of(vec![loss], [1], &device))
    }))
}

/// The same in the kernels of a GPU.
#[cfg(feature = "_gpu")]
pub(super) fn on_gpu<'a>(
    readout: Classifier<Identity>,
    (store, dropout): (&'a mut KeptBatches, Option<&Dropout>),
    (batches, config): (&'a [Dealt], &ReadoutFitConfig),
    moved: &mut Moved,
) -> Result<Stepper<'a>> {
    use kernels::{Optimizer, OptimizerStep};

    use crate::gpu::{HeadBuffers, HeadKernels};

    let Classifier { features, head, loss, .. } = with_values(readout, moved.tensors())?;
    let counts = sample_weights(config, head.weight.dims()[1], batches)?;
    let [weights, bias] = with_moments(&head, moved);
    let head = HeadBuffers::new(weights, bias);
    let mut kernels = HeadKernels::new(
        &head,
        (features.raising(), features.shift_and_factor()),
        (loss.for_kernels(), NEGLIGIBLE as f32),
        dropout.map(|dropout| dropout.masks().clone()),
        batches.iter().map(|batch| &batch.labels[..]).zip(counts),
    );
    *moved = Moved::OnGpu(head.into());
    let ([beta_1, beta_2], weight_decay) = (BETAS.map(f64::from), config.weight_decay);
    let adam = Optimizer::Adam { beta_1, beta_2, epsilon: EPSILON.into() };
    Ok(Box::new(move |Step { batch, version, rate, steps_before }, dropout, moved| {
        let outputs = store.get(batches[batch].versions.start + version)?;
        let Moved::OnGpu(head) = std::mem::replace(moved, Moved::Tensors(Default::default()))
        else {
            unreachable!("they were put there")
        };
        let adam = OptimizerStep::new(adam, rate, weight_decay, steps_before + 1);
        let window = dropout.map_or(0, Dropout::next_window);
        let (head, loss) = kernels.step((batch, outputs), window, adam, *head);
        *moved = Moved::OnGpu(head.into());
        Ok(loss)
    }))
}

/// The weights and the bias of `head`, flat, each with its moments from what has `moved`.
fn with_moments(head: &Linear, moved: &mut Moved) -> [[Tensor<1>; 3]; 2] {
    let bias = head.bias.as_ref().expect("the kernels are for a head with a bias");
    let starts = [flat(head.weight.val()), bias.val()];
    [0, 1].map(|part| {
        let start = &starts[part];
        let fresh = || [start.clone(), start.zeros_like(), start.zeros_like()];
        moved.tensors().get(Moved::HEAD[part]).cloned().unwrap_or_else(fresh)
    })
}
