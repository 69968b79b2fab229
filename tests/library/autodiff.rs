//! A rule's layer among Burn's own.

use burn::nn::{Linear, LinearConfig};
use burn::optim::{GradientsParams, SgdConfig};
use burn::prelude::*;
use burn_plasticity::prelude::*;

use crate::common::*;

#[derive(Module, Debug)]
struct Net {
    below: Linear,
    hopfield: Hopfield,
    bcm: Bcm,
}

impl Net {
    fn new(device: &Device) -> Self {
        Self {
            below: LinearConfig::new(4, 6).init(device),
            hopfield: HopfieldConfig::new(6, 5)
                .with_p(2.5)
                .with_output(HopfieldOutput::Current)
                .init(device),
            bcm: BcmConfig::new(5, 3)
                .with_activation(Activation::Tanh)
                .with_interaction(-0.1)
                .init(device),
        }
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        self.bcm.forward(self.hopfield.forward(self.below.forward(input)) * 0.1)
    }

    /// Both rules take a step, which must not change what backpropagation may move.
    fn pretrained(mut self, device: &Device) -> Self {
        LearnerConfig::new()
            .init()
            .step(0.01, &mut self.hopfield, uniform([8, 6], 0, device))
            .unwrap();
        LearnerConfig::new().init().step(0.01, &mut self.bcm, uniform([8, 5], 0, device)).unwrap();
        self
    }

    /// Which of the three layers a step of Burn's SGD moves.
    fn moved_by_backprop(self, device: &Device) -> [bool; 3] {
        let weights = |net: &Self| {
            [&net.below.weight, &net.hopfield.weight, &net.bcm.weight].map(|weight| values(weight))
        };
        let before = weights(&self);
        let gradients = GradientsParams::from_grads(
            self.forward(uniform([8, 4], 1, device)).sum().backward(),
            &self,
        );
        let after = weights(&SgdConfig::new().init().step(0.1, self, gradients));
        assert!(after.iter().flatten().all(|weight| weight.is_finite()));
        [0, 1, 2].map(|layer| before[layer] != after[layer])
    }
}

#[test]
fn gradients_pass_through_while_the_weights_stay() {
    for device in devices().into_iter().map(Device::autodiff) {
        assert_eq!(Net::new(&device).moved_by_backprop(&device), [true, false, false]);
        assert_eq!(
            Net::new(&device).pretrained(&device).moved_by_backprop(&device),
            [true, false, false]
        );
    }
}

#[test]
fn the_weights_move_once_unfrozen() {
    for device in devices().into_iter().map(Device::autodiff) {
        assert_eq!(Net::new(&device).unfreeze().moved_by_backprop(&device), [true; 3]);
        assert_eq!(
            Net::new(&device).unfreeze().pretrained(&device).moved_by_backprop(&device),
            [true; 3]
        );
    }
}

#[test]
fn burns_records_keep_the_weights_the_threshold_and_the_freeze() {
    let (device, folder) = (cpu().autodiff(), tempfile::tempdir().unwrap());
    let (net, path) = (Net::new(&device).pretrained(&device), folder.path().join("net.bpk"));
    net.clone().save_file(&path).unwrap();
    let loaded = Net::new(&device).try_load_file(&path).unwrap();
    let input = uniform([8, 4], 2, &device);
    assert_eq!(values(&loaded.forward(input.clone())), values(&net.forward(input)));
    assert_eq!(values(&loaded.bcm.moving_threshold), values(&net.bcm.moving_threshold));
    assert_eq!(loaded.moved_by_backprop(&device), [true, false, false]);
}
