//! Convolutions against dense rules on patches that a naive loop cuts.

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleName};
use burn_plasticity::learn::{FeatureExtractor, InstructionSet};
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

pub const RULES: [RuleName; 5] =
    [RuleName::Hopfield, RuleName::Bcm, RuleName::SoftHebb, RuleName::Oja, RuleName::Sanger];

pub fn images(
    [count, channels, height, width]: [usize; 4],
    seed: u64,
    device: &Device,
) -> Tensor<4> {
    (uniform([count, channels * height * width], seed, device) - 0.4)
        .reshape([count, channels, height, width])
}

#[derive(Debug, Clone, Copy)]
struct Geometry {
    kernel: [usize; 2],
    stride: [usize; 2],
    dilation: [usize; 2],
    padding: [usize; 2],
    reflect: bool,
    centre: bool,
    normalize: bool,
}

impl Geometry {
    /// For a signal, only the second axis counts.
    fn config(self, axes: usize) -> ConvConfig {
        let along = |pair: [usize; 2]| pair[2 - axes..].to_vec();
        ConvConfig::new(along(self.kernel))
            .with_stride(along(self.stride))
            .with_dilation(along(self.dilation))
            .with_padding(Padding::Explicit(along(self.padding)))
            .with_padding_mode(if self.reflect { PaddingMode::Reflect } else { PaddingMode::Zeros })
            .with_centre(self.centre)
            .with_normalize(self.normalize)
    }

    fn naive_patches(self, images: &Tensor<4>) -> Tensor<2> {
        let ([count, channels, height, width], pixels) = (images.dims(), values(images));
        let windows = |axis: usize, len: usize| -> Vec<Vec<Option<usize>>> {
            let (len, padding) = (len as isize, self.padding[axis] as isize);
            let padded: Vec<Option<usize>> = (-padding..len + padding)
                .map(|at| match at {
                    _ if (0..len).contains(&at) => Some(at as usize),
                    _ if !self.reflect => None,
                    ..0 => Some(-at as usize),
                    _ => Some((2 * (len - 1) - at) as usize),
                })
                .collect();
            let spans = padded.windows(self.dilation[axis] * (self.kernel[axis] - 1) + 1);
            spans
                .step_by(self.stride[axis])
                .map(|span| span.iter().copied().step_by(self.dilation[axis]).collect())
                .collect()
        };
        let mut all = Vec::new();
        for image in 0..count {
            for rows in windows(0, height) {
                for columns in windows(1, width) {
                    let mut patch = Vec::new();
                    for plane in image * channels..(image + 1) * channels {
                        for (y, x) in
                            rows.iter().flat_map(|y| columns.iter().map(move |x| (*y, *x)))
                        {
                            patch
                                .push(y.zip(x).map_or(0.0, |(y, x)| {
                                    pixels[(plane * height + y) * width + x]
                                }));
                        }
                    }
                    let len = patch.len() as f32;
                    let mean = if self.centre { patch.iter().sum::<f32>() / len } else { 0.0 };
                    let square = patch.iter().map(|x| (x - mean).powi(2)).sum::<f32>() / len;
                    let spread = if self.normalize { (square + 0.01).sqrt() } else { 1.0 };
                    all.extend(patch.iter().map(|x| (x - mean) / spread));
                }
            }
        }
        matrix(all, channels * self.kernel[0] * self.kernel[1], &images.device())
    }

    /// The output and a step of the convolution equal those of `rule` on the naive patches.
    fn assert_matches<const D: usize>(
        self,
        rule: impl Rule,
        input: Tensor<D>,
        patches: Tensor<2>,
        path: ComputePath,
    ) {
        let (what, config) =
            (format!("{self:?}, {path}, {:?}", input.device()), LearnerConfig::new());
        let (mut conv, mut dense) = (self.config(D - 2).init(rule.clone()), rule);
        let by_unit = dense.forward(patches.clone()).reshape([
            input.dims()[0] as i32,
            -1,
            dense.units() as i32,
        ]);
        let expected = values(&by_unit.swap_dims(1, 2));
        let on_path = config.clone().with_path(Some(path));
        let output = FeatureExtractor::new(&on_path).unwrap().transform(&conv, &input).unwrap();
        assert_close(&values(&output), &expected, 2e-5, &format!("transform, {what}"));
        assert_close(
            &values(&conv.forward(input.clone())),
            &expected,
            2e-5,
            &format!("forward, {what}"),
        );

        let before = values(dense.weight());
        on_path.init().step(0.05, &mut conv, input).unwrap();
        config.with_path(Some(ComputePath::Tensor)).init().step(0.05, &mut dense, patches).unwrap();
        assert_ne!(values(dense.weight()), before);
        assert_close(
            &values(conv.rule.weight()),
            &values(dense.weight()),
            2e-5,
            &format!("step, {what}"),
        );
    }
}

const UNEVEN: Geometry = Geometry {
    kernel: [3, 2],
    stride: [2, 1],
    dilation: [2, 3],
    padding: [1, 2],
    reflect: false,
    centre: false,
    normalize: false,
};

#[test]
fn every_rule_learns_from_the_patches_of_a_naive_loop_on_every_backend() {
    for (device, path) in routes() {
        for rule in RULES {
            for geometry in
                [UNEVEN, Geometry { reflect: true, centre: true, normalize: true, ..UNEVEN }]
            {
                let input = images([2, 3, 8, 7], 1, &device);
                let (layer, patches) =
                    (plain(rule, 18, 5).init(&device), geometry.naive_patches(&input));
                geometry.assert_matches(layer, input, patches, path);
            }
        }
    }
}

#[test]
fn a_signal_is_convolved_as_an_image_of_one_row() {
    for (device, path) in routes() {
        let geometry =
            Geometry { kernel: [1, 4], stride: [1, 2], padding: [0, 3], reflect: true, ..UNEVEN };
        let input = images([3, 2, 1, 20], 2, &device);
        let (layer, patches) =
            (plain(RuleName::SoftHebb, 8, 5).init(&device), geometry.naive_patches(&input));
        geometry.assert_matches(layer, input.reshape([3, 2, 20]), patches, path);
    }
}

#[test]
fn a_kernel_of_one_pixel_is_the_dense_layer() {
    for (device, path) in rule_routes() {
        let is_gpu_tuned = path == ComputePath::Tuned && !cpus().contains(&device);
        let has_gpu_kernels = |rule: &RuleName| matches!(rule, RuleName::Hopfield | RuleName::Bcm);
        for rule in RULES.into_iter().filter(|rule| !is_gpu_tuned || has_gpu_kernels(rule)) {
            let (rows, geometry) = (
                uniform([9, 6], 3, &device),
                Geometry { kernel: [1, 1], padding: [0, 0], ..UNEVEN },
            );
            geometry.assert_matches(
                plain(rule, 6, 4).init(&device),
                rows.clone().reshape([9, 6, 1, 1]),
                rows,
                path,
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_geometry_cuts_the_patches_of_a_naive_loop(
        (kernel, stride, dilation) in ([2..4_usize, 1..5_usize], [1..4_usize, 1..4_usize], [1..3_usize, 1..3_usize]),
        padding in [0..4_usize, 0..4_usize],
        [reflect, centre, normalize]: [bool; 3],
        shape in [1..4_usize, 1..5_usize, 7..12_usize, 7..12_usize],
        (rule, units) in (prop::sample::select(RULES.to_vec()), 2..70_usize),
        (route, seed) in (0..4_usize, any::<u64>()),
    ) {
        let (device, path) = (&cpus()[route % cpus().len()], [ComputePath::Tuned, ComputePath::Tensor][route / 2]);
        let (geometry, input) = (Geometry { kernel, stride, dilation, padding, reflect, centre, normalize }, images(shape, seed, device));
        let patches = geometry.naive_patches(&input);
        geometry.assert_matches(plain(rule, patches.dims()[1], units).with_seed(seed).init(device), input, patches, path);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    /// These take Winograd's product on the tuned path.
    #[test]
    fn wide_kernels_of_3_x_3_equal_the_naive_loop_on_every_instruction_set(
        (padding, reflect) in ([0..3_usize, 0..3_usize], any::<bool>()),
        [count, vectors, height, width] in [2..14_usize, 1..3_usize, 8..15_usize, 8..15_usize],
        (rule, units) in (prop::sample::select(RULES.to_vec()), 2..90_usize),
        seed: u64,
    ) {
        let geometry = Geometry { kernel: [3, 3], stride: [1, 1], dilation: [1, 1], padding, reflect, ..UNEVEN };
        let input = images([count, 16 * vectors, height, width], seed, &cpu());
        let patches = geometry.naive_patches(&input);
        let layer = plain(rule, patches.dims()[1], units).with_seed(seed).init(&cpu());
        let expected = layer.forward(patches.clone()).reshape([count as i32, -1, units as i32]).swap_dims(1, 2);
        for instructions in InstructionSet::available() {
            let mut extractor = FeatureExtractor::new(&LearnerConfig::new().with_instructions(Some(instructions))).unwrap();
            let output = extractor.transform(&geometry.config(2).init(layer.clone()), &input).unwrap();
            assert_close(&values(&output), &values(&expected), 2e-5, &instructions.to_string());
        }
        // Among so many patches, rounding would change some winner of the other rules.
        if matches!(rule, RuleName::Oja | RuleName::Sanger) {
            geometry.assert_matches(layer, input, patches, ComputePath::Tuned);
        }
    }
}

/// Plain Hebbian learning, as a user would write it.
#[derive(Module, Debug)]
struct Plain {
    weight: Param<Tensor<2>>,
}

impl Rule for Plain {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        input.matmul(self.weight.val().t()).sin()
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        vec![self.forward(batch.clone()).t().matmul(batch)]
    }
}

#[test]
fn a_users_rule_is_convolved_and_stacked() {
    for device in devices() {
        let (plain, input) = (
            Plain { weight: Param::from_tensor(uniform([4, 18], 0, &device)) },
            images([2, 3, 8, 7], 1, &device),
        );
        UNEVEN.assert_matches(
            plain.clone(),
            input.clone(),
            UNEVEN.naive_patches(&input),
            ComputePath::Tensor,
        );
        let mut stack =
            Stack::new(vec![3, 8, 7], vec![BlockConfig::new(UNEVEN.config(2)).init(plain)])
                .unwrap();
        assert_eq!(
            stack.fit(&input, &FitConfig::new().with_epochs(1)).unwrap().path,
            ComputePath::Tensor
        );
    }
}

#[test]
fn drawn_patches_are_distinct_and_differ_between_steps() {
    // Each pixel has a channel of its own, whose small weight doubles whenever it is drawn.
    for (device, path) in routes() {
        let input = Tensor::<2>::eye(12, &device).reshape([1, 12, 3, 4]);
        let rule = OjaConfig::new(12, 1)
            .with_initializer(Initializer::Uniform { scale: 1e-3 })
            .init(&device);
        let mut conv = ConvConfig::new(vec![1, 1]).with_patches_per_image(Some(5)).init(rule);
        let mut learner = LearnerConfig::new().with_path(Some(path)).init();
        let mut drawn = || {
            let before = values(conv.rule.weight());
            learner.step(5.0, &mut conv, input.clone()).unwrap();
            let growth = values(conv.rule.weight())
                .into_iter()
                .zip(before)
                .map(|(after, before)| after / before);
            growth.map(|growth| growth.round() as u8 - 1).collect::<Vec<u8>>()
        };
        let (first, second) = (drawn(), drawn());
        assert_eq!((first.iter().sum::<u8>(), first.iter().max()), (5, Some(&1)));
        assert_ne!(first, second);
    }
}

fn whitened(config: ConvConfig, rule: RuleName, input: &Tensor<4>) -> Conv<AnyRule> {
    let rule = plain(rule, config.inputs(input.dims()[1]), 6).init(&input.device());
    let mut conv = config.with_whiten(true).init(rule);
    conv.calibrate(input).unwrap();
    conv
}

#[test]
fn whitening_is_the_inverse_root_of_the_covariance() {
    for device in devices() {
        // Two channels with the variances 25 and 0.25 along the diagonals, around a mean of 3.
        let points = [[8.0, 8.0], [-2.0, -2.0], [3.5, 2.5], [2.5, 3.5]];
        let input = Tensor::<2>::from_data(points, &device).reshape([4, 2, 1, 1]);
        let conv =
            whitened(ConvConfig::new(vec![1, 1]).with_whiten_epsilon(0.01), RuleName::Oja, &input);
        let [along, across] =
            [25.0_f32, 0.25].map(|variance| (variance + 0.01 * 12.625).powf(-0.5));
        let (sum, difference) = ((along + across) / 2.0, (along - across) / 2.0);
        let whitening = conv.whitening.as_ref().unwrap();
        assert_close(
            &values(&whitening.matrix),
            &[sum, difference, difference, sum],
            1e-5,
            "matrix",
        );
        assert_close(&values(&conv.patches(input).unwrap())[..2], &[5.0 * along; 2], 1e-5, "patch");
    }
}

#[test]
fn whitened_patches_of_digits_are_uncorrelated() {
    let digits =
        (Mnist::sample().test.to_tensor(&cpu()) / 255.0).narrow(0, 0, 40).reshape([40, 1, 28, 28]);
    let conv =
        whitened(ConvConfig::new(vec![4, 4]).with_whiten_epsilon(0.001), RuleName::Oja, &digits);
    let patches = conv.patches(digits).unwrap();
    let covariance = patches.clone().t().matmul(patches.clone()) / patches.dims()[0] as f64;
    assert_close(&values(&covariance), &values(&Tensor::<2>::eye(16, &cpu())), 0.03, "covariance");
}

#[test]
fn a_linear_convolution_converts_to_burns() {
    for (device, path) in routes() {
        let input = images([4, 3, 8, 7], 5, &device);
        let same = ConvConfig::new(vec![2, 3]).with_padding(Padding::Same);
        for config in [Geometry { centre: true, ..UNEVEN }.config(2), same] {
            let mut conv = whitened(config, RuleName::Hopfield, &input);
            let bcm =
                BcmConfig::new(18, 6).with_activation(Activation::Linear).with_interaction(-0.3);
            let current =
                HopfieldConfig::published(18, 6).with_p(3.0).with_output(HopfieldOutput::Current);
            for rule in [AnyRule::Bcm(bcm.init(&device)), AnyRule::Hopfield(current.init(&device))]
            {
                conv.rule = rule;
                let by_patches = conv.rule.forward(conv.patches(input.clone()).unwrap());
                let expected = values(&by_patches.reshape([4, -1, 6]).swap_dims(1, 2));
                assert_close(
                    &values(&conv.to_conv2d().unwrap().forward(input.clone())),
                    &expected,
                    2e-5,
                    "Conv2d",
                );
                let mut extractor =
                    FeatureExtractor::new(&LearnerConfig::new().with_path(Some(path))).unwrap();
                assert_close(
                    &values(&extractor.transform(&conv, &input).unwrap()),
                    &expected,
                    2e-5,
                    "transform",
                );
            }
        }
    }
    let convert = |geometry: Geometry, rule: RuleName| {
        geometry.config(2).init(plain(rule, 6, 2).init(&cpu())).to_conv2d()
    };
    assert_fails(convert(Geometry { reflect: true, ..UNEVEN }, RuleName::Oja), &["zeros"]);
    assert_fails(convert(Geometry { normalize: true, ..UNEVEN }, RuleName::Oja), &["normalizing"]);
    assert_fails(convert(UNEVEN, RuleName::Bcm), &["not linear"]);
}

#[test]
fn images_that_do_not_fit_are_refused() {
    let fit = |config: ConvConfig, shape| {
        config
            .init(OjaConfig::new(50, 2).init(&cpu()))
            .fit(&images(shape, 0, &cpu()), &FitConfig::new())
    };
    let config = || ConvConfig::new(vec![5, 5]);
    assert_fails(
        fit(config(), [2, 2, 4, 9]),
        &["larger than the image of [4, 9]", "smaller kernel"],
    );
    assert_fails(fit(config().with_dilation(vec![3]), [2, 2, 9, 9]), &["spans 13 pixels"]);
    assert_fails(fit(config(), [2, 3, 9, 9]), &["3 channels", "takes 2", "75 inputs"]);
    let reflected = config().with_padding(Padding::Same).with_padding_mode(PaddingMode::Reflect);
    assert_fails(fit(reflected, [2, 2, 2, 9]), &["too small to reflect"]);
    assert_fails(fit(ConvConfig::new(vec![25]), [2, 2, 9, 30]), &["[channels, length]"]);
    assert_fails(
        fit(config().with_padding(Padding::Explicit(vec![9000])), [2, 2, 9, 9]),
        &["limit"],
    );
    assert_fails(config().with_stride(vec![0]).validate(), &["stride"]);
    assert_fails(config().with_dilation(vec![1, 1, 1]).validate(), &["dilation"]);
}

#[test]
fn constant_images_give_finite_results() {
    for (device, path) in routes() {
        for (rule, level) in RULES.into_iter().flat_map(|rule| [(rule, 0.0), (rule, 0.7)]) {
            let conv = ConvConfig::new(vec![3, 3])
                .with_centre(true)
                .with_normalize(true)
                .with_whiten(true);
            let block =
                BlockConfig::new(conv).with_activation(BlockActivation::Triangle { power: 0.7 });
            let (config, input) =
                (StackConfig::new(vec![2, 6, 6]), Tensor::<4>::full([3, 2, 6, 6], level, &device));
            let config = config
                .with_block(plain(rule, 0, 4), block.clone())
                .with_block(plain(rule, 0, 4), block);
            let mut stack = config.init_for(&input).unwrap();
            stack.fit(&input, &FitConfig::new().with_epochs(2).with_path(Some(path))).unwrap();
            assert!(
                values(&stack.transform(&input).unwrap()).iter().all(|y| y.is_finite()),
                "{rule}"
            );
        }
    }
}
