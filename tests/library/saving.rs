//! What is loaded is what was saved, or `save` refuses and the old file stays.

use std::any::Any;
use std::path::Path;

use burn::module::{ModuleMapper, Param};
use burn::nn::conv::Conv2dConfig;
use burn::nn::norm::Normalization;
use burn::nn::{GroupNormConfig, LinearConfig};
use burn::prelude::*;
use burn::tensor::DType;
use burn_plasticity::hebbian::AnyRule;
use burn_plasticity::htm::*;
use burn_plasticity::model::Model;
use burn_plasticity::nn::{UNet3d, UNet3dConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use burn_plasticity::spiking::*;
use burn_plasticity::store::*;
use burn_plasticity::{Error, Result};
use proptest::prelude::{Just, prop, prop_oneof, proptest};
use proptest::strategy::Strategy as _;

use crate::adapters::adapted;
use crate::common::*;

/// One change to a public part. The numbers choose which.
#[derive(Debug, Clone, Copy)]
enum Change {
    Scale(usize),
    Fill(usize, f32),
    Lengthen(usize),
    Adapt,
    /// One of the changes that only this kind has.
    Own(usize),
}

fn changes() -> impl proptest::strategy::Strategy<Value = Vec<Change>> {
    let value = prop::sample::select(vec![0.0, 0.5, -3.0, f32::NAN, f32::INFINITY]);
    let change = prop_oneof![
        2 => (0..99_usize).prop_map(Change::Scale),
        2 => (0..99_usize, value).prop_map(|(at, value)| Change::Fill(at, value)),
        1 => (0..99_usize).prop_map(Change::Lengthen),
        1 => Just(Change::Adapt),
        5 => (0..99_usize).prop_map(Change::Own),
    ];
    prop::collection::vec(change, 1..3)
}

/// Changes the float parameter number `at`, and counts them all.
struct Changer {
    change: Change,
    at: usize,
    seen: usize,
}

impl ModuleMapper for Changer {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        self.seen += 1;
        match self.change {
            _ if self.seen != self.at + 1 => param,
            Change::Fill(_, value) => param.map(|old| old.full_like(value)),
            Change::Lengthen(_) => param.map(|old| Tensor::cat(vec![old.clone(), old], 0)),
            _ => param.map(|old| old * 0.75),
        }
    }
}

fn changed<M: Module>(mut module: M, changes: &[Change], own: &[fn(&mut M)]) -> M {
    let mut counter = Changer { change: Change::Adapt, at: usize::MAX - 1, seen: 0 };
    module = module.map(&mut counter);
    for &change in changes {
        module = match change {
            Change::Own(at) if !own.is_empty() => {
                own[at % own.len()](&mut module);
                module
            }
            Change::Adapt => adapted(module.materialize()),
            Change::Scale(at) | Change::Fill(at, _) | Change::Lengthen(at) | Change::Own(at) => {
                module.materialize().map(&mut Changer { change, at: at % counter.seen, seen: 0 })
            }
        };
    }
    module
}

/// Saves `value` over an old file. Returns whether it was saved.
fn survives<T>(
    value: &T,
    save: impl FnOnce(&T, &Path) -> Result<()>,
    load: impl FnOnce(&Path) -> Result<T>,
    outputs: impl Fn(&T) -> Vec<f32>,
) -> bool {
    let folder = Folder::new();
    let path = folder.write("model", "the old file");
    if let Err(error) = save(value, &path) {
        assert_eq!(std::fs::read(&path).unwrap(), b"the old file", "{error}");
        return false;
    }
    // A module that was changed into nonsense may panic, and then it must do so again.
    let bits = |value: &T| {
        let outputs = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| outputs(value)));
        let bits = |value: f32| if value.is_nan() { 1 } else { (value + 0.0).to_bits() };
        outputs
            .map(|outputs| Vec::from_iter(outputs.into_iter().map(bits)))
            .map_err(|_: Box<dyn Any + Send>| ())
    };
    assert_eq!(bits(&load(&path).unwrap()), bits(value), "{}", std::any::type_name::<T>());
    true
}

macro_rules! kind_survives {
    ($kind:ident, $value:expr, $outputs:expr) => {
        survives(
            &$value,
            |value, path| value.save(path),
            |path| $kind::load(path, &cpu()),
            $outputs,
        )
    };
}

fn input() -> Tensor<2> {
    uniform([3, 4], 0, &cpu())
}

fn spiking() -> SpikingNetwork {
    let config = SpikingNetworkConfig::new(vec![4, 5, 2]).with_steps(20);
    config.with_encoder(SpikeEncoder::Direct).with_decoder(SpikeDecoder::Potential).init(&cpu())
}

const SPIKING_CHANGES: &[fn(&mut SpikingNetwork)] = &[
    |network| network.layers[0].neurons = NeuronsConfig::new().with_time_step(1.0).init(5, &cpu()),
    |network| {
        network.layers[0].neurons =
            NeuronsConfig::new().with_model(Izhikevich::CHATTERING.into()).init(5, &cpu())
    },
    |network| network.layers[0].neurons = NeuronsConfig::new().init(6, &cpu()),
    |network| network.layers[0].synapses.bias = None,
    |network| network.layers.truncate(1),
    |network| network.layers.push(SpikingLayerConfig::new(2, 3).init(&cpu())),
    |network| network.layers.reverse(),
    |network| network.layers[0].feedback = Some(LinearConfig::new(5, 5).init(&cpu())),
    |network| network.layers[0] = crate::spiking_layers::with_every_option(4, 5).init(&cpu()),
    |network| {
        network.layers[0].neurons = NeuronsConfig::new().with_winners(Some(1)).init(5, &cpu())
    },
    |network| {
        let conv = SpikingConvConfig::new([1, 2, 2], 5, [2, 2]);
        network.layers[0] = SpikingLayerConfig::for_convolution(conv).init(&cpu());
    },
];

const UNET_CHANGES: &[fn(&mut UNet3d)] = &[
    |network| network.head.bias = None,
    |network| {
        network.encoder[0].convs[0].bias = Some(Param::from_tensor(Tensor::ones([2], &cpu())))
    },
    |network| network.encoder[1].convs[1].dilation = [2; 3],
    |network| {
        network.encoder[0].norms[0] = Normalization::Group(GroupNormConfig::new(1, 2).init(&cpu()))
    },
    |network| network.encoder[0].convs.swap(0, 1),
    |network| network.decoder.clear(),
];

const SPARSE_CHANGES: &[fn(&mut SparseNetwork)] = &[
    |network| network.layers[0] = network.layers[0].clone().with_activation(Activation::Tanh),
    |network| network.layers[0].bias = None,
    |network| network.layers.truncate(1),
    |network| network.layers.reverse(),
];

fn stack() -> Stack<AnyRule> {
    let block = BlockConfig::new(ConvConfig::new(vec![2]).with_whiten(true));
    let config = StackConfig::new(vec![1, 4]).with_block(BcmConfig::new(2, 3), block.clone());
    let mut stack = config.with_block(HopfieldConfig::new(6, 2), block).init(&cpu());
    stack.fit(&uniform([20, 4], 1, &cpu()), &FitConfig::new().with_epochs(1)).unwrap();
    stack
}

const STACK_CHANGES: &[fn(&mut Stack<AnyRule>)] = &[
    |stack| stack.blocks[0].norm = None,
    |stack| stack.blocks[0].conv.whitening = None,
    |stack| stack.blocks[0].conv.rule = AnyRule::Oja(OjaConfig::new(2, 3).init(&cpu())),
    |stack| stack.blocks[0].conv.rule = AnyRule::Oja(OjaConfig::new(2, 5).init(&cpu())),
    |stack| stack.blocks.truncate(1),
    |stack| stack.blocks.reverse(),
];

/// Whether each kind was saved, after `changes`.
fn every_kind(changes: &[Change]) -> Vec<bool> {
    let device = &cpu();
    let recurrent: &[fn(&mut RecurrentStdp)] = &[
        |layer| layer.synapses = StdpConfig::new(4, 4).with_trace_decay(0.5).init(&cpu()),
        |layer| layer.synapses = StdpConfig::new(4, 2).init(&cpu()),
    ];
    let unet = UNet3dConfig::new(1, 2).with_blocks(2).with_filters(2).init(device);
    let sparse = changed(
        SparseNetworkConfig::new(vec![4, 5, 2]).with_sparsity(0.4).init(device),
        changes,
        SPARSE_CHANGES,
    );
    let (stack, samples) =
        (changed(stack(), changes, STACK_CHANGES), Samples::from_tensor(input()).unwrap());
    let features = |model: &Model| model.transform(&samples).unwrap().values().to_vec();
    let (model, training) = (
        Model::from_stack(stack.clone()),
        burn_plasticity::learn::LayerTraining::new(&FitConfig::new()).unwrap(),
    );
    let learned = |layer: &RecurrentStdp| {
        // Learning under an adapter rounds differently.
        let mut layer = layer.clone().materialize();
        layer.learn_sequence(input().round().unsqueeze(), None);
        values(&layer.synapses.weight.val())
    };

    // These have no public part, so they change by what they see.
    let mut config = HtmNetworkConfig::for_encoders(vec![SdrEncoder::Scalar {
        min: 0.0,
        max: 99.0,
        size: 40,
        active: 10,
    }]);
    (config.pooler.columns, config.memory.columns, config.pooler.density) = (128, 128, 0.2);
    let (mut htm, mut detector) = (
        config.init(device),
        AnomalyDetector::load(v1_fixture("detector.safetensors"), device).unwrap(),
    );
    let mut set = AnomalyDetectorSet::new(AnomalyDetectorConfig::new(), device).unwrap();
    for change in changes {
        let value = match *change {
            Change::Fill(_, value) => f64::from(value) * 1e300,
            Change::Scale(at) | Change::Lengthen(at) | Change::Own(at) => at as f64,
            Change::Adapt => f64::MAX,
        };
        drop((htm.learn(&[value]), detector.learn(0.0, value), set.learn("one", value, value)));
    }
    let pooler = changed(
        SpatialPoolerConfig::new(4).with_columns(4).with_density(0.5).init(device),
        changes,
        &[],
    );
    let (mut pruner, mut pruned) = (
        PrunerConfig::new().init(Magnitude),
        changed(spiking(), changes, SPIKING_CHANGES).materialize(),
    );
    drop(pruner.prune(&mut pruned, 0.5, None));
    let regions = UNet3dConfig::for_regions(1, 1).with_blocks(2).with_filters(2).init(device);
    let backprop =
        burn_plasticity::backprop::BackpropTraining::new(&BackpropConfig::new()).unwrap();

    vec![
        kind_survives!(SpatialPooler, pooler, |pooler| values(&pooler.forward(input().round()))),
        survives(
            htm.memory(),
            |memory, path| memory.save(path),
            |path| TemporalMemory::load(path),
            |memory| Vec::from_iter(memory.active_cells().active().iter().map(|&cell| cell as f32)),
        ),
        kind_survives!(Masks, *pruner.masks(), |masks| masks
            .iter()
            .flat_map(|(_, kept)| values(kept))
            .collect()),
        kind_survives!(UNet3d, changed(regions, changes, UNET_CHANGES), |network| {
            values(
                &network
                    .probabilities_in_windows(
                        input().reshape([1, 1, 3, 2, 2]),
                        [4; 3],
                        0.5,
                        |_, _| (),
                    )
                    .unwrap(),
            )
        }),
        survives(
            &sparse,
            |network, path| backprop.save(path, network),
            |path| {
                Ok(burn_plasticity::backprop::BackpropTraining::load(
                    path,
                    sparse.clone().map(&mut Zeroer),
                )?
                .1)
            },
            |network| values(&network.forward(input())),
        ),
        kind_survives!(SpikingNetwork, changed(spiking(), changes, SPIKING_CHANGES), |network| {
            values(&network.scores(input(), 0))
        }),
        kind_survives!(
            Stdp,
            changed(StdpConfig::new(4, 2).init(device), changes, &[]),
            |synapses| values(&synapses.forward(input()))
        ),
        kind_survives!(
            RecurrentStdp,
            changed(StdpConfig::new(4, 4).init_recurrent(device), changes, recurrent),
            learned
        ),
        kind_survives!(
            DiehlCook,
            changed(DiehlCookConfig::new(4, 2).with_max_rate(900.0).init(device), changes, &[]),
            |network| {
                [values(&network.transform(&input()).unwrap()), values(&network.weight.val())]
                    .concat()
            }
        ),
        kind_survives!(UNet3d, changed(unet, changes, UNET_CHANGES), |network| values(
            &network.forward(input().reshape([1, 1, 3, 2, 2]))
        )),
        kind_survives!(SparseNetwork, sparse, |network| values(&network.forward(input()))),
        kind_survives!(SparseLinear, sparse.layers[0], |layer| values(&layer.forward(input()))),
        sparse.layers[0].to_matrix().is_ok_and(|matrix| {
            survives(
                &matrix,
                |matrix, path| matrix.save(path),
                |path| SparseMatrix::load(path),
                |matrix| matrix.values().to_vec(),
            )
        }),
        kind_survives!(HtmNetwork, htm, |network| vec![
            network.clone().learn(&[5.0]).unwrap().surprise as f32
        ]),
        kind_survives!(AnomalyDetector, detector, |detector| vec![
            detector.clone().learn(0.0, 5.0).unwrap().expected as f32
        ]),
        kind_survives!(AnomalyDetectorSet, set, |set| vec![
            set.clone().learn("one", 0.0, 5.0).unwrap().expected as f32
        ]),
        model.as_ref().is_ok_and(|model| kind_survives!(Model, *model, features)),
        model.as_ref().is_ok_and(|model| {
            let load =
                |path: &Path| Checkpoint::load(path, device).map(|checkpoint| checkpoint.model);
            survives(
                model,
                |model, path| {
                    Checkpoint::to_bytes(model, &training, "")
                        .map(|bytes| std::fs::write(path, bytes).unwrap())
                },
                load,
                features,
            )
        }),
        survives(
            &stack,
            |stack, path| save_module(path, stack),
            |path| load_module(path, stack.clone().map(&mut Zeroer)),
            |stack| values(&stack.forward(input())),
        ),
    ]
}

/// Makes a template that has nothing of a module's values.
struct Zeroer;

impl ModuleMapper for Zeroer {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        param.map(|old| old.zeros_like())
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn any_change_is_loaded_again_or_refused_with_the_old_file_whole(changes in changes()) {
        every_kind(&changes);
    }
}

#[test]
fn a_change_of_values_is_never_refused() {
    for change in [Change::Scale(0), Change::Scale(1), Change::Adapt] {
        assert_eq!(every_kind(&[change]), [true; 19], "{change:?}");
    }
}

#[test]
fn weights_that_became_nan_are_not_saved_over_a_good_file() {
    let folder = Folder::new();
    spiking().save(folder.path("network")).unwrap();
    let diverged = changed(spiking(), &[Change::Fill(0, f32::NAN)], &[]);
    assert!(matches!(diverged.save(folder.path("network")), Err(Error::NotSaved { .. })));
    assert_fails(
        diverged.save(folder.path("network")),
        &["not written", "`layers.0.synapses.weight`", "NaN"],
    );
    SpikingNetwork::load(folder.path("network"), &cpu()).unwrap();

    for layout in [WeightLayout::Npy, WeightLayout::Cpp, WeightLayout::Python] {
        assert_fails(
            write_weights(folder.path("weights"), &diverged.layers[0].synapses.weight, layout),
            &["NaN"],
        );
    }
    assert!(!folder.path("weights").exists());
}

#[test]
fn a_changed_layer_and_a_double_come_back_as_they_were() {
    let (folder, mut network) = (Folder::new(), spiking());
    SPIKING_CHANGES[0](&mut network);
    network.save(folder.path("file")).unwrap();
    let loaded = SpikingNetwork::load(folder.path("file"), &cpu()).unwrap();
    assert_eq!(loaded.layers[0].neurons.config().time_step, 1.0);

    for value in [0.5, 0.1] {
        let weights = Tensor::from_data([[value, 0.0_f64, 0.0]], (&cpu(), DType::F64));
        let layer = OjaConfig::new(3, 1).init_with_weights(weights).unwrap();
        save_module(folder.path("file"), &layer).unwrap();
        let loaded = load_module(folder.path("file"), layer.map(&mut Zeroer)).unwrap();
        assert_eq!(loaded.weight.try_to_vec_as::<f64>().unwrap(), [value, 0.0, 0.0]);
    }
}

#[test]
fn a_value_beyond_the_templates_precision_is_refused() {
    let (folder, layer) = (Folder::new(), |dtype, value: f32| {
        OjaConfig::new(1, 1)
            .init_with_weights(Tensor::from_data([[value]], (&cpu(), dtype)))
            .unwrap()
    });
    save_module(folder.path("file"), &layer(DType::F32, 1e5)).unwrap();
    if cpu().supports_dtype(DType::F16) {
        assert_fails(
            load_module(folder.path("file"), layer(DType::F16, 1.0)),
            &["`weight`", "too large for F16"],
        );
    }
}

#[test]
fn a_size_that_is_also_a_setting_must_be_the_templates() {
    fn refuses<M: Module>(of_size: impl Fn(usize) -> M, owner: &str) {
        let folder = Folder::new();
        save_module(folder.path("module"), &of_size(2)).unwrap();
        load_module(folder.path("module"), of_size(2)).unwrap();
        assert_fails(
            load_module(folder.path("module"), of_size(4)),
            &[&format!("settings of this {owner}")],
        );
    }
    let device = &cpu();
    refuses(|size| StdpConfig::new(3, size).init(device), "Stdp");
    refuses(|size| StdpConfig::new(size, size).init_recurrent(device), "Stdp");
    refuses(|size| DiehlCookConfig::new(size, 3).init(device), "DiehlCook");
    refuses(
        |size| SpatialPoolerConfig::new(size).with_columns(4).with_density(0.5).init(device),
        "SpatialPooler",
    );
    refuses(|size| SpikingNetworkConfig::new(vec![3, size]).init(device), "SpikingNetwork");
    refuses(
        |size| UNet3dConfig::new(1, size).with_blocks(1).with_filters(2).init(device),
        "UNet3d",
    );
    refuses(|size| Conv2dConfig::new([1, 1], [size; 2]).init(device), "Conv2d");
    refuses(|size| GroupNormConfig::new(2, size).init(device), "GroupNorm");
    let stack = |channels: usize, units: usize| {
        let block = BlockConfig::new(ConvConfig::new(vec![2]));
        let config = StackConfig::new(vec![channels, 4])
            .with_block(OjaConfig::new(2 * channels, units), block.clone());
        config.with_block(OjaConfig::new(2 * units, 2), block).init(device)
    };
    refuses(|size| stack(size, 3), "Stack");

    // Units are no setting of a stack or a linear layer.
    let folder = Folder::new();
    save_module(folder.path("module"), &(stack(1, 3), LinearConfig::new(2, 3).init(device)))
        .unwrap();
    let (loaded, _) =
        load_module(folder.path("module"), (stack(1, 5), LinearConfig::new(1, 1).init(device)))
            .unwrap();
    assert_eq!(values(&loaded.forward(input())), values(&stack(1, 3).forward(input())));
}
