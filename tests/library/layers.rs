use burn::module::Param;
use burn::nn::conv::{Conv3d, Conv3dConfig};
use burn::nn::norm::Normalization;
use burn::nn::pool::{AvgPool2dConfig, MaxPool2dConfig};
use burn::nn::{GroupNormConfig, InstanceNormConfig, PaddingConfig3d};
use burn::prelude::*;
use burn::tensor::activation::softmax;
use burn_plasticity::nn::*;
use burn_plasticity::prelude::*;
use proptest::prelude::*;
use safetensors::SafeTensors;

use crate::common::*;

fn stored<const D: usize>(name: &str, device: &Device) -> Tensor<D> {
    let file = SafeTensors::deserialize(include_bytes!("../fixtures/layers.safetensors")).unwrap();
    let view = file.tensor(name).unwrap();
    let values: Vec<f32> =
        view.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    Tensor::from_data(TensorData::new(values, view.shape().to_vec()), device)
}

fn parameter<const D: usize>(name: &str, device: &Device) -> Param<Tensor<D>> {
    Param::from_tensor(stored(name, &device.clone().autodiff()))
}

/// Holds `layer` to PyTorch's output and gradient, and returns a check of a parameter's gradient.
fn check<const D: usize, const O: usize>(
    name: &str,
    device: &Device,
    layer: impl FnOnce(Tensor<D>) -> Tensor<O>,
) -> Checked {
    let input = parameter::<D>(&format!("{name}.x"), device);
    let (output, expected) = (layer(input.val()), stored::<O>(&format!("{name}.output"), device));
    assert_eq!(output.dims(), expected.dims(), "{name}");
    assert_close(&values(&output), &values(&expected), 1e-4, &format!("{name} on {device:?}"));
    let checked = Checked((output * stored(&format!("{name}.slopes"), device)).sum().backward());
    checked.gradient(&format!("{name}.x"), &input);
    checked
}

struct Checked(burn::tensor::Gradients);

impl Checked {
    fn gradient<const D: usize>(&self, name: &str, param: &Param<Tensor<D>>) {
        let expected = stored::<D>(&format!("{name}.gradient"), &cpu());
        assert_close(
            &values(&param.grad(&self.0).unwrap()),
            &values(&expected),
            2e-4,
            &format!("{name}'s gradient on {:?}", param.device()),
        );
    }
}

#[test]
fn pooling_upsampling_cropping_and_dice_match_pytorch() {
    for device in &devices() {
        let (window, strides, padding) = ([3, 2, 3], Some([2, 1, 2]), [1, 0, 1]);
        check("max3d", device, |x| MaxPool3dConfig::new([2; 3]).init().forward(x));
        check("max3d_ties", device, |x| MaxPool3dConfig::new([2; 3]).init().forward(x));
        check("max3d_overlapping", device, |x| {
            MaxPool3dConfig::new(window)
                .with_strides(strides)
                .with_padding(padding)
                .init()
                .forward(x)
        });
        check("avg3d", device, |x| AvgPool3dConfig::new([2; 3]).init().forward(x));
        check("avg3d_overlapping", device, |x| {
            AvgPool3dConfig::new(window)
                .with_strides(strides)
                .with_padding(padding)
                .init()
                .forward(x)
        });
        check("max2d", device, |x| {
            MaxPool2dConfig::new([3; 2]).with_strides([2; 2]).init().forward(x)
        });
        check("avg2d", device, |x| {
            AvgPool2dConfig::new([3; 2]).with_strides([2; 2]).init().forward(x)
        });
        check("upsample", device, |x| Upsample3dConfig::new([2, 1, 3]).init().forward(x));
        check::<5, 5>("crop", device, |x| {
            CropConfig::Edges(vec![[1, 2], [0, 0], [2, 1]]).init().forward(x)
        });
        check::<5, 1>("dice", device, |x| {
            DiceLossConfig::new().init().forward(softmax(x, 1), stored::<4>("labels", device).int())
        });
    }
}

#[test]
fn burns_norms_match_pytorch() {
    for device in &devices() {
        let (mut instance, mut group) =
            (InstanceNormConfig::new(4).init(device), GroupNormConfig::new(2, 4).init(device));
        let [gamma, beta] =
            ["gamma", "beta"].map(|name| parameter::<1>(&format!("group_norm.{name}"), device));
        (instance.gamma, instance.beta) = (Some(gamma.clone()), Some(beta.clone()));
        (group.gamma, group.beta) = (Some(gamma.clone()), Some(beta.clone()));
        for name in ["instance_norm", "group_norm"] {
            let checked = check::<5, 5>(name, device, |x| {
                if name == "group_norm" { group.forward(x) } else { instance.forward(x) }
            });
            checked.gradient(&format!("{name}.gamma"), &gamma);
            checked.gradient(&format!("{name}.beta"), &beta);
        }
    }
}

#[test]
fn burns_conv3d_and_our_ways_to_it_match_pytorch() {
    let cases = [
        ("conv", Conv3dConfig::new([2, 3], [3; 3]).with_padding(PaddingConfig3d::Same)),
        ("conv_pointwise", Conv3dConfig::new([2, 3], [1; 3])),
        (
            "conv_strided",
            Conv3dConfig::new([2, 3], [2, 3, 2])
                .with_padding(PaddingConfig3d::Explicit(1, 1, 0))
                .with_stride([2, 1, 2])
                .with_dilation([2, 1, 1]),
        ),
    ];
    let burns = devices().into_iter().map(|device| (device, None));
    for (device, path) in
        burns.chain(routes().into_iter().map(|(device, path)| (device, Some(path))))
    {
        for (name, config) in &cases {
            let (weight, bias) = (format!("{name}.weight"), format!("{name}.bias"));
            let conv = Conv3d {
                weight: parameter(&weight, &device),
                bias: Some(parameter(&bias, &device)),
                ..config.init(&device)
            };
            let checked = check(name, &device, |x| {
                if path.is_some() { conv3d_forward(&conv, x, path) } else { conv.forward(x) }
            });
            checked.gradient(&weight, &conv.weight);
            checked.gradient(&bias, conv.bias.as_ref().unwrap());
        }
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn the_volume_kernel_matches_the_tensor_version(
        batch in 1..3_usize, channels in [1..7_usize, 1..10_usize], size in [1..14_usize, 1..14_usize, 1..20_usize], seed in 0..1000_u64,
    ) {
        let device = cpu().autodiff();
        let random = |shape: [usize; 5], seed| (uniform([1, shape.iter().product()], seed, &device) - 0.5).reshape(shape).detach();
        let mut conv = Conv3dConfig::new(channels, [3; 3]).with_padding(PaddingConfig3d::Same).with_bias(false).init(&device);
        conv.weight = Param::from_tensor(random(conv.weight.dims(), seed));
        let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| {
            let input = random([batch, channels[0], size[0], size[1], size[2]], seed + 1).require_grad();
            let output = conv3d_forward(&conv, input.clone(), Some(path));
            let gradients = (output.clone() * random(output.dims(), seed + 2)).sum().backward();
            [output, input.grad(&gradients).unwrap(), conv.weight.grad(&gradients).unwrap()].map(|tensor| values(&tensor))
        });
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-4, "the kernel");
        }
    }
}

#[test]
fn the_unets_norm_kernel_matches_burns_norms() {
    for (device, norm) in
        cpus().into_iter().zip([UNetNorm::Group(2), UNetNorm::Instance].into_iter().cycle())
    {
        let (device, config) =
            (device.autodiff(), UNet3dConfig::new(1, 2).with_blocks(2).with_filters(4));
        let mut network = config.with_norm(norm).init(&device);
        let random = |seed| {
            Param::from_tensor((uniform([1, 4], seed, &device) - 0.3).flatten(0, 1).detach())
        };
        let (gamma, beta) = (random(1), random(2));
        match &mut network.decoder[0].norms[0] {
            Normalization::Group(norm) => {
                (norm.gamma, norm.beta) = (Some(gamma.clone()), Some(beta.clone()))
            }
            Normalization::Instance(norm) => {
                (norm.gamma, norm.beta) = (Some(gamma.clone()), Some(beta.clone()))
            }
            other => panic!("{other:?} was not asked for"),
        }
        let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| {
            let input =
                uniform([2, 210], 0, &device).reshape([2, 1, 5, 6, 7]).detach().require_grad();
            let output = network.clone().with_path(path).forward(input.clone());
            let gradients = output.clone().square().sum().backward();
            let [gamma, beta] = [&gamma, &beta].map(|part| values(&part.grad(&gradients).unwrap()));
            [values(&output), values(&input.grad(&gradients).unwrap()), gamma, beta]
        });
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-3, "the kernel");
        }
    }
}

#[test]
fn the_unet_matches_pytorch() {
    for (device, path) in routes() {
        let mut network = UNet3dConfig::new(2, 3)
            .with_blocks(2)
            .with_filters(2)
            .init(&device.clone().autodiff())
            .with_path(path);
        let mut convs = vec![
            ("narrowing.0".to_owned(), &mut network.narrowing[0]),
            ("head".into(), &mut network.head),
        ];
        for (name, block) in ["encoder.0", "encoder.1", "decoder.0"]
            .into_iter()
            .zip(network.encoder.iter_mut().chain(&mut network.decoder))
        {
            convs.extend(
                (0..)
                    .zip(&mut block.convs)
                    .map(|(index, conv)| (format!("{name}.convs.{index}"), conv)),
            );
        }
        let weights = Vec::from_iter(convs.into_iter().map(|(name, conv)| {
            conv.weight = parameter(&format!("unet.{name}.weight"), &device);
            (format!("unet.{name}.weight"), conv.weight.clone())
        }));
        network.head.bias = Some(parameter("unet.head.bias", &device));
        let checked = check("unet", &device, |x| network.forward(x));
        weights.iter().for_each(|(name, weight)| checked.gradient(name, weight));
        let loss = network.loss(stored("unet.x", &device), stored::<4>("labels", &device).int());
        assert_close(&values(&loss), &values(&stored::<1>("unet.loss", &device)), 1e-5, "the loss");
    }
}

#[test]
fn the_unet_takes_any_size_blends_windows_and_is_stored() {
    let config = UNet3dConfig::new(1, 2)
        .with_blocks(3)
        .with_filters(4)
        .with_norm(UNetNorm::Group(2))
        .with_pooling(UNetPooling::Average);
    let (network, folder) = (config.init(&cpu()), Folder::new());
    for [depth, height, width] in [[1, 1, 1], [3, 17, 10]] {
        assert_eq!(
            network.forward(Tensor::ones([2, 1, depth, height, width], &cpu())).dims(),
            [2, 2, depth, height, width]
        );
    }
    let volume = uniform([9, 200], 0, &cpu()).reshape([1, 1, 9, 10, 20]);
    let (mut told, whole) = ((0, 0), |volume: Tensor<5>| softmax(network.forward(volume), 1));
    let blended = network
        .probabilities_in_windows(volume.clone(), [64, 64, 8], 0.5, |done, total| {
            told = (done, total)
        })
        .unwrap();
    assert_eq!(told, (4, 4));
    assert_close(&values(&blended.clone().sum_dim(1)), &[1.0; 1800], 1e-5, "sums");
    // Column 5 is 3 from the end of the first window, and 2 from the start of the second.
    let [first, second] =
        [0, 4].map(|start| whole(volume.clone().narrow(4, start, 8)).narrow(4, 5 - start, 1));
    assert_close(
        &values(&blended.narrow(4, 5, 1)),
        &values(&(first * 0.6 + second * 0.4)),
        1e-5,
        "the blend",
    );

    let mut changed = network.clone();
    changed.head.bias = Some(Param::from_data([1.0, -1.0], &cpu()));
    changed.save(folder.path("unet")).unwrap();
    assert_eq!(
        values(&UNet3d::load(folder.path("unet"), &cpu()).unwrap().forward(volume.clone())),
        values(&changed.forward(volume))
    );
    assert_fails(config.with_norm(UNetNorm::Group(3)).validate(), &["groups", "divisor"]);
}

#[test]
fn crops_centre_and_refuse_what_does_not_fit() {
    let signal = Tensor::<3>::from_data([[[0.0, 1.0, 2.0, 3.0, 4.0]]], &cpu());
    assert_eq!(values(&CropConfig::Centred(vec![2]).init().forward(signal)), [1.0, 2.0]);
    assert_eq!(CropConfig::Centred(vec![2, 3]).ranges(&[9, 6, 7]).unwrap(), [0..9, 2..4, 2..5]);
    for config in [
        CropConfig::Centred(vec![6]),
        CropConfig::Edges(vec![[2, 3]]),
        CropConfig::Edges(vec![[0, 0]; 3]),
    ] {
        assert_fails(config.ranges(&[1, 5]), &["larger than its input", "[1, 5]"]);
    }
}

#[test]
fn dice_scores_count_each_class() {
    let [predicted, truth] =
        [[0, 1, 1, 2], [0, 0, 1, 1]].map(|labels| Tensor::<1, Int>::from_data(labels, &cpu()));
    assert_eq!(dice_scores(&predicted, &truth, 4).unwrap(), [2.0 / 3.0, 0.5, 0.0, 1.0]);
    assert_fails(dice_scores(&predicted, &truth, 2), &["label is 2"]);
}

#[test]
fn a_rule_on_3d_patches_learns_alike_on_every_route_and_is_a_conv3d() {
    let mut expected = None;
    for (device, path) in routes() {
        let volumes = (uniform([4, 2 * 60], 0, &device) - 0.5).reshape([4, 2, 3, 4, 5]);
        let config = ConvConfig::new(vec![3, 1, 3])
            .with_padding(Padding::Same)
            .with_stride(vec![1, 2, 1])
            .with_whiten(true);
        let mut conv = config.init(OjaConfig::new(18, 3).init(&device));
        let start = values(&conv.rule.weight);
        conv.fit(
            &volumes,
            &FitConfig::new().with_epochs(2).with_batch_size(2).with_path(Some(path)),
        )
        .unwrap();
        let learned = values(&conv.rule.weight);
        assert_ne!(learned, start);
        assert_close(&learned, expected.get_or_insert(learned.clone()), 1e-3, "weights");
        let burns = conv.to_conv3d().unwrap().forward(volumes.clone());
        assert_eq!(conv.forward(volumes.clone()).dims(), burns.dims());
        assert_close(&values(&conv.forward(volumes.clone())), &values(&burns), 1e-4, "outputs");
        assert_close(
            &values(&conv.transform(&volumes).unwrap()),
            &values(&burns),
            1e-4,
            "features",
        );
    }
}
