//! Files of format version 1 must go on giving what they gave when they were written.

use burn::nn::LinearConfig;
use burn_plasticity::htm::{AnomalyDetector, HtmNetwork};
use burn_plasticity::nn::UNet3d;
use burn_plasticity::sparse::{SparseMatrix, SparseNetwork};
use burn_plasticity::spiking::{DiehlCook, SpikingNetwork, Stdp};
use burn_plasticity::store::load_module;

use crate::common::*;

fn file(name: &str) -> String {
    format!("{}/tests/fixtures/v1/{name}.safetensors", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn stored_modules_give_their_outputs() {
    let (device, input) = (&cpu(), || matrix(vec![0.9, 0.1, 0.6, 1.0], 4, &cpu()));
    let linear = load_module(LinearConfig::new(1, 1).init(device), file("module")).unwrap();
    let logits =
        UNet3d::load(file("unet"), device).unwrap().forward(input().reshape([1, 1, 1, 2, 2]));
    let cases: [(_, &[f32]); 6] = [
        (
            SpikingNetwork::load(file("spiking"), device).unwrap().scores(input(), 0),
            &[2.94555, -3.6267],
        ),
        (Stdp::load(file("stdp"), device).unwrap().forward(input()), &[1.04555, 1.6579]),
        (
            SparseNetwork::load(file("sparse"), device).unwrap().forward(input()),
            &[-0.23331, 0.93831],
        ),
        (
            SparseMatrix::load(file("matrix")).unwrap().to_dense(device).unwrap(),
            &[0.0, 1.0, 0.0, 2.0],
        ),
        (linear.forward(input()), &[-0.43817, 1.04717, 1.19017]),
        (logits.reshape([2, 4]).narrow(0, 0, 1), &[0.00075, -0.37291, 0.34936, -0.06889]),
    ];
    for (found, expected) in cases {
        assert_close(&values(&found), expected, 1e-4, "a stored module");
    }
    let network = DiehlCook::load(file("diehl_cook"), device).unwrap();
    assert_eq!(
        (network.classes(), network.predict(&input()).unwrap()),
        (vec![None, Some(3)], vec![3])
    );
}

#[test]
fn stored_memories_know_where_they_are() {
    // It learned 0, 1, 2 over and over, and stopped after a 0.
    let next = HtmNetwork::load(file("htm"), &cpu()).unwrap().predict(&[1.0]).unwrap();
    assert_eq!((next.anomaly_score, next.forecast.unwrap().class), (0.0, 2));

    // It saw 60 values from 0 to 3. Its network is a small stand-in.
    let mut detector = AnomalyDetector::load(file("detector"), &cpu()).unwrap();
    assert_eq!(detector.rows(), 60);
    assert_eq!(detector.learn(0.0, 2.0).unwrap().novelty, 0.0);
    assert_eq!(detector.learn(0.0, 6.0).unwrap().range_excess, 0.5);
}
