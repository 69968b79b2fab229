//! What each module is asked to do. A case gives its outputs, or how far its weights have moved.

use std::ops::ControlFlow;

use burn::nn::LinearConfig;
use burn::optim::{AdamConfig, GradientsParams, SgdConfig};
use burn::prelude::*;
use burn::tensor::DType;
use burn_plasticity::backprop::*;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::htm::*;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::nn::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use burn_plasticity::spiking::*;

use crate::common::*;

type Case = fn(&Device) -> Vec<f32>;

pub const ALL: &[(&str, Case)] = &[
    ("Hopfield", |device| rule(HopfieldConfig::new(8, 4).with_p(3.0).init(device), Optimizer::Sgd)),
    ("Bcm", |device| {
        rule(BcmConfig::new(8, 4).with_interaction(-0.3).init(device), Optimizer::ADAM)
    }),
    ("Oja", |device| rule(OjaConfig::new(8, 4).init(device), Optimizer::MOMENTUM)),
    ("Sanger", |device| rule(SangerConfig::new(8, 4).init(device), Optimizer::RMSPROP)),
    ("SoftHebb", |device| rule(SoftHebbConfig::new(8, 4).init(device), Optimizer::Sgd)),
    ("Conv", conv),
    ("Stack", stack),
    ("Classifier", |device| classifier(device, false)),
    ("Classifier, fine-tuned", |device| classifier(device, true)),
    ("Model", model),
    ("Neurons", neurons),
    ("SpikingNetwork", spiking_network),
    ("SpikingLayer", spiking_layers),
    ("fit_stdp", fit_stdp),
    ("BackpropTraining", backprop),
    ("Stdp", stdp),
    ("RecurrentStdp", recurrent_stdp),
    ("DiehlCook", diehl_cook),
    ("SpatialPooler", spatial_pooler),
    ("HtmNetwork", htm_network),
    ("AnomalyDetector", anomaly_detector),
    ("SparseNetwork", sparse_network),
    ("Pruner", pruner),
    ("Regrowth", regrowth),
    ("MaxPool3d", |device| {
        through(device, VOLUME, |x| MaxPool3dConfig::new([2; 3]).init().forward(x))
    }),
    ("AvgPool3d", |device| {
        through(device, VOLUME, |x| AvgPool3dConfig::new([2; 3]).init().forward(x))
    }),
    ("Upsample3d", |device| {
        through(device, VOLUME, |x| Upsample3dConfig::new([2; 3]).init().forward(x))
    }),
    ("Crop", |device| {
        through(device, VOLUME, |x| CropConfig::Edges(vec![[1, 0]; 3]).init().forward(x))
    }),
    ("DiceLoss", |device| {
        through(device, VOLUME, |x| DiceLossConfig::new().init().forward(x, voxel_labels(device)))
    }),
    ("OctonionLinear", |device| {
        through(device, [3, 16], |x| OctonionLinearConfig::new(2, 3).init(device).forward(x))
    }),
    ("UNet3d", unet),
];

const VOLUME: [usize; 5] = [1, 2, 4, 4, 4];

fn precision(device: &Device) -> DType {
    device.settings().float_dtype.into()
}

/// Values from 0 to 1 that every precision holds exactly, with no ties among 128 in a row.
fn input<const D: usize>(shape: [usize; D], device: &Device) -> Tensor<D> {
    let value = |at: usize| ((at * 37 + at / 128 * at) % 128) as f32 / 128.0;
    Tensor::from_data(
        TensorData::new((0..shape.iter().product()).map(value).collect(), shape),
        device,
    )
}

fn spikes<const D: usize>(shape: [usize; D], device: &Device) -> Tensor<D> {
    input(shape, device).mul_scalar(1.5).floor()
}

fn voxel_labels(device: &Device) -> Tensor<4, Int> {
    spikes([1, 4, 4, 4], device).int()
}

/// `parts` in a row, each scaled down by about its norm, so that a large one does not hide the rest.
fn balanced(parts: impl IntoIterator<Item = Vec<f32>>) -> Vec<f32> {
    let scaled = |part: Vec<f32>| {
        let norm = part.iter().map(|value| value * value).sum::<f32>().sqrt();
        part.into_iter().map(move |value| value / (1.0 + norm))
    };
    parts.into_iter().flat_map(scaled).collect()
}

/// The output, which must be in the device's precision, and under autodiff the input's gradient.
fn through<const D: usize, const E: usize>(
    device: &Device,
    shape: [usize; D],
    forward: impl FnOnce(Tensor<D>) -> Tensor<E>,
) -> Vec<f32> {
    let x = input(shape, device).set_require_grad(device.is_autodiff());
    let y = forward(x.clone());
    assert_eq!(y.dtype(), precision(device));
    let gradient = device
        .is_autodiff()
        .then(|| values(&x.grad(&y.clone().square().mean().backward()).unwrap()));
    [values(&y), gradient.unwrap_or_default()].concat()
}

fn moved(after: &Tensor<2>, before: &[f32]) -> Vec<f32> {
    values(after).iter().zip(before).map(|(after, before)| after - before).collect()
}

fn rule(mut layer: impl Rule, optimizer: Optimizer) -> Vec<f32> {
    let (device, before) = (layer.weight().device(), values(layer.weight()));
    let outputs = through(&device, [3, 8], |x| layer.forward(x));
    let config = FitConfig::new().with_epochs(2).with_learning_rate(0.1).with_optimizer(optimizer);
    layer.fit(&input([16, 8], &device), &config).unwrap();
    assert_eq!(layer.transform(&input([3, 8], &device)).unwrap().dtype(), precision(&device));
    balanced([outputs, moved(layer.weight(), &before)])
}

fn conv(device: &Device) -> Vec<f32> {
    let mut conv =
        ConvConfig::new(vec![2, 2]).with_whiten(true).init(OjaConfig::new(4, 3).init(device));
    conv.fit(&input([8, 1, 5, 5], device), &FitConfig::new().with_epochs(2)).unwrap();
    through(device, [2, 1, 5, 5], |x| conv.forward(x))
}

fn stack(device: &Device) -> Vec<f32> {
    let pooling = Pooling::Average { size: 2, stride: 2, padding: 0 };
    let block = BlockConfig::new(ConvConfig::new(vec![2, 2]));
    let mut stack = StackConfig::new(vec![1, 7, 7])
        .with_block(SoftHebbConfig::new(4, 3), block.clone().with_pooling(Some(pooling)))
        .with_block(SoftHebbConfig::new(12, 4), block)
        .init(device);
    stack.fit(&input([8, 1, 7, 7], device), &FitConfig::new().with_epochs(1)).unwrap();
    through(device, [2, 1, 7, 7], |x| stack.forward(x))
}

/// The paper's powers on real pixels, which are far beyond the range of `f16`.
fn classifier(device: &Device, fine_tune: bool) -> Vec<f32> {
    let digits = Mnist::sample().test;
    let images = Tensor::<2>::from_data(
        TensorData::new(digits.values()[..300 * 784].to_vec(), [300, 784]),
        device,
    ) / 256.0;
    let (labels, mut layer) = (
        &digits.label_indices().unwrap()[..300],
        HopfieldConfig::new(784, 64).with_p(3.0).init_for(&images).unwrap(),
    );
    layer.fit(&images, &FitConfig::new().with_epochs(2)).unwrap();
    let mut classifier =
        ClassifierConfig::new(10).with_power(4.5).with_unit_length(false).init(layer);
    let config = ReadoutFitConfig::new()
        .with_epochs(8)
        .with_batch_size(100)
        .with_dropout(0.1)
        .with_learning_rate(0.01);
    classifier.fit(&images, labels, &config.with_fine_tune(fine_tune)).unwrap();
    assert_eq!(classifier.forward(images.clone()).dtype(), precision(device));
    vec![f32::from(classifier.accuracy(&images, labels).unwrap() > 0.5)]
}

fn model(device: &Device) -> Vec<f32> {
    let noise = |at: usize| (at * 37 % 16) as f32 / 16.0;
    let value = |at: usize| noise(at) + f32::from(at % 4 == at / 4 % 3) * 2.0;
    let labels =
        burn_plasticity::data::Labels::new((0..60).map(|sample| ["a", "b", "c"][sample % 3]));
    let samples =
        Samples::new((0..240).map(value).collect(), &[4]).unwrap().with_labels(labels).unwrap();
    let mut config = ModelConfig::suggest(RuleName::Bcm, &samples, Some(8));
    (config.fit.epochs, config.readout_fit.epochs) = (Some(5), 30);
    let (mut model, folder) = (config.init_for(&samples, device).unwrap(), Folder::new());
    model.fit(&samples).unwrap();
    model.save(folder.path("model")).unwrap();
    let loaded = Model::load(folder.path("model"), device).unwrap();
    let [found, expected] =
        [&loaded, &model].map(|model| model.layer().weights().remove(0).into_data());
    assert_eq!(found, expected);
    vec![loaded.evaluate(&samples).unwrap().accuracy() as f32]
}

fn neurons(device: &Device) -> Vec<f32> {
    let models: [(NeuronModel, f32); 5] = [
        (IntegrateAndFire::new().into(), 0.375),
        (Leaky::new().into(), 4.0),
        (Izhikevich::CHATTERING.into(), 10.0),
        (AdaptiveExponential::new().into(), 3008.0),
        (HodgkinHuxley::new().into(), 10.0),
    ];
    balanced(models.map(|(model, current)| {
        let neurons = NeuronsConfig::new().with_model(model).init(2, device);
        let (activity, _) = neurons.forward(Tensor::full([1, 40, 2], current, device), None);
        assert_eq!(activity.spikes.dtype(), precision(device));
        values(&activity.potentials)
    }))
}

fn spiking_network(device: &Device) -> Vec<f32> {
    let config = SpikingNetworkConfig::new(vec![8, 6, 3])
        .with_steps(10)
        .with_decoder(SpikeDecoder::Potential);
    let poisson = config.init(device).scores(input([4, 8], device), 0);
    assert_eq!(poisson.dtype(), precision(device));
    let direct = config.with_encoder(SpikeEncoder::Direct).init(device);
    balanced([values(&poisson), through(device, [4, 8], |x| direct.scores(x, 0))])
}

fn spiking_layers(device: &Device) -> Vec<f32> {
    let conv =
        SpikingConvConfig::new([2, 2, 2], 3, [1, 1]).with_pooling(Some(SpikingPooling::Max(2)));
    let quiet = NeuronsConfig::new().with_time_step(1.0);
    let configs =
        [crate::spiking_layers::with_every_option(8, 3), SpikingLayerConfig::for_convolution(conv)];
    balanced(configs.map(|config| {
        let layer = config.with_neurons(quiet.clone()).init(device);
        through(device, [2, 2, 8], |x| layer.forward(x * 0.25, None).0.potentials)
    }))
}

fn fit_stdp(device: &Device) -> Vec<f32> {
    let mut network = SpikingNetworkConfig::for_stdp(vec![8, 2, 2]).with_steps(6).init(device);
    network
        .fit_stdp(&input([2, 8], device), &[0, 1], &StdpFitConfig::new().with_epochs(1))
        .unwrap();
    assert_eq!(network.layers[0].synapses.weight.dtype(), precision(device));
    balanced([values(&network.layers[0].synapses.weight)])
}

/// Half of a training, and the rest from its checkpoint.
fn backprop(device: &Device) -> Vec<f32> {
    let (new, folder) =
        (|| SparseNetworkConfig::new(vec![8, 6, 2]).with_sparsity(0.2).init(device), Folder::new());
    let (samples, labels, config) =
        (input([4, 8], device), [0, 1, 1, 0], BackpropConfig::new().with_epochs(2));
    let save = |at: BackpropProgress<'_, _>| {
        at.training.save(folder.path("checkpoint"), at.model).unwrap();
        ControlFlow::Break(())
    };
    new().fit_with(&samples, &labels, &config, save).unwrap();
    let (mut training, mut network) =
        BackpropTraining::load(folder.path("checkpoint"), new()).unwrap();
    let mut task = Classification::new(&samples, &labels, device).unwrap();
    let report = training.run(&mut network, &mut task, |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(network.layers[0].values.dtype(), precision(device));
    report.losses.into_iter().map(|loss| loss as f32).collect()
}

fn stdp(device: &Device) -> Vec<f32> {
    let (mut synapses, mut state) = (StdpConfig::new(5, 3).init(device), None);
    let before = values(&synapses.weight);
    for (step, both) in spikes([12, 8], device).split(2, 0).into_iter().enumerate() {
        let (pre, post) = (both.clone().narrow(1, 0, 5), both.narrow(1, 5, 3));
        state = Some(match step % 2 {
            0 => synapses.learn(pre, post, state),
            _ => synapses.learn_with_reward(pre, post, Tensor::ones([2], device), state),
        });
    }
    [
        through(device, [2, 5], |x| synapses.forward(x)),
        Vec::from_iter(moved(&synapses.weight, &before).iter().map(|change| change * 100.0)),
    ]
    .concat()
}

fn recurrent_stdp(device: &Device) -> Vec<f32> {
    let mut layer = StdpConfig::new(4, 4).init_recurrent(device);
    let before = values(&layer.synapses.weight);
    layer.learn_sequence(spikes([2, 8, 4], device), None);
    moved(&layer.synapses.weight, &before)
}

fn diehl_cook(device: &Device) -> Vec<f32> {
    let mut network = DiehlCookConfig::new(256, 3)
        .with_steps(40)
        .with_max_rate(500.0)
        .with_max_repeats(0)
        .init(device);
    let (samples, before) = (input([2, 256], device), values(&network.weight));
    network.fit(&samples, &DiehlCookFitConfig::new().with_epochs(1)).unwrap();
    assert_eq!(network.transform(&samples).unwrap().dtype(), precision(device));
    moved(&network.weight, &before)
}

fn spatial_pooler(device: &Device) -> Vec<f32> {
    let mut pooler = SpatialPoolerConfig::new(32).with_columns(16).with_density(0.25).init(device);
    pooler.learn(spikes([4, 32], device));
    let pooler = SpatialPooler::from_bytes(&pooler.to_bytes().unwrap(), device).unwrap();
    let winners = pooler.forward(spikes([4, 32], device));
    assert_eq!(winners.dtype(), precision(device));
    values(&winners)
}

fn htm_network(device: &Device) -> Vec<f32> {
    let mut config =
        HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 3, active: 10 }]);
    (config.pooler.columns, config.memory.columns, config.pooler.density) = (128, 128, 0.2);
    let mut network = config.init(device);
    (0..24).map(|step| network.learn(&[f64::from(step % 3)]).unwrap().surprise as f32).collect()
}

fn anomaly_detector(device: &Device) -> Vec<f32> {
    let mut detector = AnomalyDetectorConfig::new().init(device);
    (0..4)
        .map(|step| {
            1.0 + detector.learn(f64::from(step) * 300.0, f64::from(step % 3)).unwrap().expected
                as f32
        })
        .collect()
}

fn sparse_network(device: &Device) -> Vec<f32> {
    let network = SparseNetworkConfig::new(vec![8, 12, 3]).with_sparsity(0.5).init(device);
    through(device, [4, 8], |x| network.forward(x))
}

fn pruner(device: &Device) -> Vec<f32> {
    let linear = |inputs, units| {
        let weight =
            burn::module::Param::from_tensor((input([inputs, units], device) - 0.25).detach());
        burn::nn::Linear {
            weight,
            ..LinearConfig::new(inputs, units).with_bias(false).init(device)
        }
    };
    let (mut first, second) = (linear(8, 6), linear(6, 2));
    let mut pruner = PrunerConfig::new().with_pattern(Pattern::Rows).init(Structured);
    for sparsity in [0.2, 0.5] {
        pruner.prune(&mut first, sparsity, None).unwrap();
        let masks = Masks::from_bytes(&pruner.masks().to_bytes().unwrap(), device).unwrap();
        pruner.set_masks(&mut first, &masks).unwrap();
    }
    if device.is_autodiff() {
        let gradients = GradientsParams::from_grads(
            first.forward(input([2, 8], device)).sum().backward(),
            &first,
        );
        first = pruner.step(&mut SgdConfig::new().init(), 0.1, first, gradients);
    }
    let (first, second) = shrink_linear(&first, Activation::Relu, &second).unwrap();
    through(device, [4, 8], |x| {
        second.forward(SparseLinear::from_linear(&first).to_linear().unwrap().forward(x))
    })
}

fn regrowth(device: &Device) -> Vec<f32> {
    let mut layer =
        SparseLinearConfig::new(8, 4).with_sparsity(0.5).init(&device.clone().autodiff());
    let mut regrowth = RegrowthConfig::new(Growth::Rigl, 100)
        .with_interval(1)
        .init(AdamConfig::new().with_epsilon(1e-3).build());
    let loss =
        |layer: &SparseLinear| layer.forward(input([4, 8], &device.clone().autodiff())).sum();
    let mut counts = Vec::new();
    for _ in 0..2 {
        let gradients = GradientsParams::from_grads(loss(&layer).backward(), &layer);
        layer = regrowth.step(0.01, layer, gradients);
        counts.push(regrowth.rewire(&mut layer, loss).unwrap() as f32);
    }
    assert_eq!(layer.values.dtype(), precision(device));
    counts
}

fn unet(device: &Device) -> Vec<f32> {
    let network = UNet3dConfig::new(2, 2).with_blocks(2).with_filters(2).init(device);
    let windows =
        network.probabilities_in_windows(input(VOLUME, device), [4; 3], 0.5, |_, _| ()).unwrap();
    let loss = network.loss(input(VOLUME, device), voxel_labels(device));
    if device.is_autodiff() {
        assert!(!network.gradients(loss.clone()).is_empty());
    }
    let regions = UNet3dConfig::for_regions(2, 1).with_blocks(1).with_filters(2).init(device);
    [
        values(&windows),
        values(&loss),
        values(&regions.loss(input(VOLUME, device), voxel_labels(device))),
    ]
    .concat()
}
