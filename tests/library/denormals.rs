//! The kernels keep denormals from arising, and leave the processor's mode alone.

use burn::prelude::*;
use burn_plasticity::learn::LayerTraining;
use burn_plasticity::model::ModelConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::NeuronsConfig;
use burn_plasticity::store::Checkpoint;

use crate::common::*;

#[test]
fn a_kernel_computes_with_a_denormal_as_any_rust_code_does() {
    let tiny = f32::MIN_POSITIVE / 4.0;
    let layer = OjaConfig::new(1, 1).init_with_weights(matrix(vec![0.5], 1, &cpu())).unwrap();
    assert_eq!(values(&layer.transform(&matrix(vec![tiny], 1, &cpu())).unwrap()), [tiny / 2.0]);
}

#[test]
fn the_weights_and_moments_of_a_silent_input_end_at_zero() {
    // The last input is always 0.
    let rows = values(&uniform([8, 3], 0, &cpu()))
        .chunks(3)
        .flat_map(|row| [row[0], row[1], row[2], 0.0])
        .collect();
    let samples = Samples::new(rows, &[4]).unwrap();
    // Adam would keep such a weight swinging around 0.
    for optimizer in [Optimizer::Sgd, Optimizer::MOMENTUM] {
        let fit = FitConfig::new()
            .with_optimizer(optimizer)
            .with_schedule(Schedule::Constant)
            .with_learning_rate(0.05);
        let rule = HopfieldConfig::new(4, 2).with_p(3.0).with_weight_decay(0.5);
        let mut model = ModelConfig::new(rule.into())
            .with_fit(fit.with_epochs(8000))
            .init_for(&samples, &cpu())
            .unwrap();
        let mut training = LayerTraining::new(&model.config().fit).unwrap();
        model
            .fit_layer(&mut training, samples.clone(), |_| std::ops::ControlFlow::Continue(()))
            .unwrap();
        let file = Checkpoint::to_bytes(&model, &training, "").unwrap();
        for (name, tensor) in safetensors::SafeTensors::deserialize(&file).unwrap().iter() {
            let stored = Vec::from_iter(
                tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)),
            );
            assert!(
                stored[3] == 0.0 && stored[7] == 0.0 && stored[0] != 0.0,
                "{optimizer}, {name}: {stored:?}"
            );
        }
    }
}

#[test]
fn a_potential_that_leaks_away_ends_at_zero() {
    let neurons = NeuronsConfig::new().with_time_step(1.0).init(1, &cpu());
    let currents = Tensor::zeros([1, 5000, 1], &cpu()).slice_fill(s![.., 0..1], 0.1);
    let potentials = values(&neurons.forward(currents, None).0.potentials);
    assert!(potentials[0] > 0.0 && potentials[4999] == 0.0);
    assert!(!potentials.iter().any(|potential| potential.is_subnormal()));
}
