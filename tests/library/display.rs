//! Modules print their settings, as Burn's layers do.

use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::htm::SpatialPoolerConfig;
use burn_plasticity::nn::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::SparseNetworkConfig;
use burn_plasticity::spiking::*;

use crate::common::*;

#[test]
fn a_rule_prints_on_one_line() {
    let config = HopfieldConfig::published(4, 5).with_p(3.0);
    let line = "Hopfield {inputs: 4, units: 5, p: 3.0, k: 2, delta: 0.4, weight_decay: 0.0, \
                output: Linear, params: 20}";
    assert_eq!(config.init(&cpu()).to_string(), line);
    assert_eq!(RuleConfig::from(config).init(&cpu()).to_string(), line);
}

#[test]
fn every_module_prints_its_settings_and_its_parts() {
    let device = &cpu();
    let block = BlockConfig::new(ConvConfig::new(vec![3, 3]).with_whiten(true));
    let stack =
        StackConfig::new(vec![1, 8, 8]).with_block(BcmConfig::new(9, 2), block).init(device);
    let cases: [(String, &[&str]); 16] = [
        (
            ClassifierConfig::new(3).with_power(4.5).init(stack).to_string(),
            &[
                "shape: [1, 8, 8]",
                "kernel_size: [3, 3]",
                "whiten: true",
                "Bcm {inputs: 9",
                "power: 4.5",
                "Linear {",
            ],
        ),
        (SoftHebbConfig::published(4, 2).init(device).to_string(), &["inverse_temperature: 1.0"]),
        (OjaConfig::new(4, 2).init(device).to_string(), &["Oja {inputs: 4, units: 2"]),
        (SangerConfig::new(4, 2).init(device).to_string(), &["Sanger {inputs: 4, units: 2"]),
        (
            SpikingNetworkConfig::new(vec![4, 2]).with_steps(7).init(device).to_string(),
            &["steps: 7", "Neurons {units: 2, model: Leaky"],
        ),
        (StdpConfig::new(3, 3).init_recurrent(device).to_string(), &["Stdp {inputs: 3", "bounds:"]),
        (DiehlCookConfig::new(4, 2).init(device).to_string(), &["units: 2", "inhibition:"]),
        (SpatialPoolerConfig::new(8).init(device).to_string(), &["inputs: 8, columns: 2048"]),
        (
            SparseNetworkConfig::new(vec![4, 5]).with_sparsity(0.5).init(device).to_string(),
            &["SparseLinear {inputs: 4, units: 5, connections: 10"],
        ),
        (
            UNet3dConfig::new(1, 2).with_filters(2).init(device).to_string(),
            &["filters: 2", "Conv3d {"],
        ),
        (OctonionLinearConfig::new(3, 2).init(device).to_string(), &["inputs: 3, units: 2"]),
        (MaxPool3dConfig::new([2; 3]).init().to_string(), &["strides: [2, 2, 2]"]),
        (AvgPool3dConfig::new([3; 3]).init().to_string(), &["kernel_size: [3, 3, 3]"]),
        (Upsample3dConfig::new([1, 2, 3]).init().to_string(), &["factors: [1, 2, 3]"]),
        (CropConfig::Centred(vec![4]).init().to_string(), &["Centred([4])"]),
        (DiceLossConfig::new().init().to_string(), &["smoothing:"]),
    ];
    for (text, parts) in cases {
        for part in parts {
            assert!(text.contains(part), "`{part}` is not in: {text}");
        }
        assert!(!text.contains("ParamTensor {rank: 2") && !text.contains("Config"), "{text}");
    }
}
