//! Files of format version 1 must go on giving what they gave when they were written.

use burn::module::Module;
use burn::nn::LinearConfig;
use burn_plasticity::hebbian::AnyRule;
use burn_plasticity::htm::{AnomalyDetector, HtmNetwork, SpatialPooler, SpatialPoolerConfig};
use burn_plasticity::nn::{OctonionLinear, OctonionLinearConfig, UNet3d};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{SparseLinear, SparseMatrix, SparseNetwork};
use burn_plasticity::spiking::{DiehlCook, RecurrentStdp, SpikingNetwork, Stdp};
use burn_plasticity::store::{load_module, save_module};

use crate::common::*;

fn file(name: &str) -> String {
    v1_fixture(&format!("{name}.safetensors"))
}

#[test]
fn stored_modules_give_their_outputs() {
    let (device, input) = (&cpu(), || matrix(vec![0.9, 0.1, 0.6, 1.0], 4, &cpu()));
    let linear = load_module(file("module"), LinearConfig::new(1, 1).init(device)).unwrap();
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
        (network.unit_classes(), network.predict(&input()).unwrap()),
        (vec![None, Some(3)], vec![3])
    );
}

#[test]
fn stored_memories_know_where_they_are() {
    // It learned 0, 1, 2 over and over, and stopped after a 0.
    let next = HtmNetwork::load(file("htm"), &cpu()).unwrap().predict(&[1.0]).unwrap();
    assert_eq!((next.surprise, next.forecast.unwrap().class), (0.0, 2));

    // It saw 60 values from 0 to 3. Its network is a small stand-in.
    let mut detector = AnomalyDetector::load(file("detector"), &cpu()).unwrap();
    assert_eq!(detector.rows(), 60);
    assert!((1.0..=2.0).contains(&detector.learn(0.0, 6.0).unwrap().expected));
}

/// The layers that users put in their own modules, and that have no file of their own.
#[derive(Module, Debug)]
struct Composed {
    hopfield: Hopfield,
    bcm: Bcm,
    soft_hebb: SoftHebb,
    oja: Oja,
    sanger: Sanger,
    classifier: Classifier<Stack<AnyRule>>,
    octonion: OctonionLinear,
    pooler: SpatialPooler,
}

fn composed(seed: u64) -> Composed {
    let (device, conv) = (&cpu(), ConvConfig::new(vec![2, 2]).with_whiten(true));
    let rule = BcmConfig::new(4, 2).with_seed(seed);
    let stack = StackConfig::new(vec![1, 2, 2]).with_block(rule.clone(), BlockConfig::new(conv));
    Composed {
        hopfield: HopfieldConfig::new(4, 2).with_seed(seed).init(device),
        bcm: rule.init(device),
        soft_hebb: SoftHebbConfig::new(4, 2).with_seed(seed).init(device),
        oja: OjaConfig::new(4, 2).with_seed(seed).init(device),
        sanger: SangerConfig::new(4, 2).with_seed(seed).init(device),
        classifier: ClassifierConfig::new(2).init(stack.init(device)),
        octonion: OctonionLinearConfig::new(1, 1).with_seed(seed).init(device),
        pooler: SpatialPoolerConfig::new(4)
            .with_columns(4)
            .with_density(0.5)
            .with_seed(seed)
            .init(device),
    }
}

/// A parameter's path is its name in Burn's records too, so a field cannot be renamed.
#[test]
fn parameters_keep_their_paths_and_values() {
    let folder = Folder::new();
    let loaded = load_module(file("composed"), composed(1)).unwrap();
    save_module(folder.path("composed"), &loaded).unwrap();
    SparseLinear::load(file("sparse_linear"), &cpu())
        .unwrap()
        .save(folder.path("sparse_linear"))
        .unwrap();
    RecurrentStdp::load(file("recurrent"), &cpu()).unwrap().save(folder.path("recurrent")).unwrap();
    for name in ["composed", "sparse_linear", "recurrent"] {
        let [old, new] =
            [file(name).into(), folder.path(name)].map(|path| std::fs::read(path).unwrap());
        let [old, new] =
            [&old, &new].map(|bytes| safetensors::SafeTensors::deserialize(bytes).unwrap());
        assert!(old.iter().all(|(path, tensor)| new.tensor(path).unwrap() == tensor), "{name}");
    }
}
