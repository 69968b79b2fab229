use burn::module::Param;
use burn::nn::conv::{Conv2d, Conv2dConfig};
use burn::nn::{LayerNorm, LayerNormConfig, Linear, LinearConfig, PaddingConfig2d};
use burn::optim::decay::WeightDecayConfig;
use burn::optim::momentum::MomentumConfig;
use burn::optim::{AdamConfig, AdamWConfig, GradientsParams, SgdConfig};
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use burn_plasticity::store::{load_module, save_module};
use proptest::prelude::{prop_assert_eq, proptest};
use serde_json::Value;

use crate::common::*;

/// A layer with these weights, given as `[units, inputs]`.
fn linear(weights: Tensor<2>) -> Linear {
    let bias = Some(Param::from_tensor(Tensor::ones([weights.dims()[0]], &weights.device())));
    Linear { weight: Param::from_tensor(weights.t().detach()), bias }
}

fn kept(layer: &Linear) -> Vec<u8> {
    values(&layer.weight.val().t()).into_iter().map(|weight| u8::from(weight != 0.0)).collect()
}

#[derive(Module, Debug)]
struct Mixed {
    conv: Conv2d,
    norm: LayerNorm,
    head: Linear,
}

fn mixed(device: &Device) -> Mixed {
    let conv = Conv2dConfig::new([3, 5], [2, 2]).init(device);
    Mixed {
        conv,
        norm: LayerNormConfig::new(7).init(device),
        head: LinearConfig::new(7, 6).init(device),
    }
}

#[test]
fn masks_equal_pytorchs() {
    let fixture: Value = serde_json::from_str(include_str!("../fixtures/prune.json")).unwrap();
    let part = |name: &str, layer: usize| {
        serde_json::from_value::<Vec<f32>>(fixture[name][layer].clone()).unwrap()
    };
    for device in devices() {
        for name in ["layer", "global", "rows_l1", "rows_l2", "columns_l2"] {
            let mut model =
                Mixed { head: linear(matrix(part("weights", 1), 7, &device)), ..mixed(&device) };
            model.conv.weight =
                Param::from_tensor(matrix(part("weights", 0), 12, &device).reshape([5, 3, 2, 2]));
            let config = PrunerConfig::new();
            let report = match name {
                "layer" => config.init(Magnitude).prune(&mut model, 0.75, None),
                "global" => {
                    config.with_scope(Scope::Global).init(Magnitude).prune(&mut model, 0.75, None)
                }
                "rows_l1" => {
                    config.with_pattern(Pattern::Rows).init(Magnitude).prune(&mut model, 0.75, None)
                }
                "rows_l2" => config
                    .with_pattern(Pattern::Rows)
                    .init(Structured)
                    .prune(&mut model, 0.75, None),
                _ => config
                    .with_pattern(Pattern::Columns)
                    .init(Structured)
                    .prune(&mut model, 0.75, None),
            };
            assert_eq!(report.unwrap().layers.len(), 2);
            for (layer, found) in [values(&model.conv.weight), values(&model.head.weight.val().t())]
                .into_iter()
                .enumerate()
            {
                let expected = part("weights", layer)
                    .into_iter()
                    .zip(part(name, layer))
                    .map(|(weight, mask)| weight * mask);
                assert_eq!(found, Vec::from_iter(expected), "{name}");
            }
            assert_eq!(
                [values(&model.norm.gamma), values(&model.head.bias.unwrap())].concat(),
                [1.0; 13]
            );
        }
    }
}

#[test]
fn blocks_and_groups_are_cut_along_a_units_inputs() {
    let prune = |pattern, sparsity| {
        let mut layer = linear(matrix(vec![1., 9., 2., 8., 7., 3., 4., 5.], 4, &cpu()));
        PrunerConfig::new()
            .with_pattern(pattern)
            .init(Magnitude)
            .prune(&mut layer, sparsity, None)
            .map(|_| kept(&layer))
    };
    assert_eq!(prune(Pattern::TWO_OF_FOUR, 0.5).unwrap(), [0, 1, 0, 1, 1, 0, 0, 1]);
    assert_eq!(prune(Pattern::TWO_OF_FOUR, 0.375).unwrap(), [0, 1, 0, 1, 1, 0, 1, 1]);
    assert_eq!(prune(Pattern::NOfM { n: 1, m: 4 }, 0.75).unwrap(), [0, 1, 0, 0, 1, 0, 0, 0]);
    assert_eq!(
        prune(Pattern::Blocks { rows: 2, columns: 2 }, 0.5).unwrap(),
        [1, 1, 0, 0, 1, 1, 0, 0]
    );
    assert_fails(prune(Pattern::TWO_OF_FOUR, 0.9), &["at most 0.5"]);
    assert_fails(prune(Pattern::NOfM { n: 1, m: 3 }, 0.5), &["divisor of 4", "`weight`"]);
    assert_fails(prune(Pattern::Filters, 0.5), &["no parameter", "filters"]);
    assert_fails(
        PrunerConfig::new().with_pattern(Pattern::NOfM { n: 5, m: 4 }).validate(),
        &["n is 5", "4"],
    );
    for sparsity in [-0.1, 1.0, f64::NAN] {
        assert_fails(prune(Pattern::Unstructured, sparsity), &["sparsity", "below 1"]);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_sparsity_is_exact_when_scores_tie_and_masks_only_grow(units in 1..12_usize, inputs in 1..12_usize, sparsity in 0.0..1.0, seed in 0..99_u64) {
        let mut layer = linear((uniform([units, inputs], seed, &cpu()) * 2.0).floor() + 1.0);
        let mut pruner = PrunerConfig::new().init(Magnitude);
        pruner.prune(&mut layer, sparsity / 2.0, None).unwrap();
        let earlier = kept(&layer);
        // Even with its weights back, what was pruned goes first.
        layer = linear(uniform([units, inputs], seed + 1, &cpu()) + 1.0);
        pruner.prune(&mut layer, sparsity, None).unwrap();
        let zeros = kept(&layer).iter().filter(|&&kept| kept == 0).count();
        prop_assert_eq!(zeros, (sparsity * (units * inputs) as f64).round() as usize);
        prop_assert_eq!(kept(&layer).into_iter().zip(earlier).find(|(now, then)| now > then), None);
    }
}

#[test]
fn paths_choose_parameters() {
    let chosen = |include: &[&str], exclude: &[&str]| {
        let [include, exclude] =
            [include, exclude].map(|paths| paths.iter().map(|&path| path.into()).collect());
        let mut pruner =
            PrunerConfig::new().with_include(include).with_exclude(exclude).init(Magnitude);
        let report = pruner.prune(&mut vec![mixed(&cpu()), mixed(&cpu())], 0.5, None);
        report.map(|report| Vec::from_iter(report.layers.into_iter().map(|layer| layer.path)))
    };
    assert_eq!(chosen(&["1"], &[]).unwrap(), ["1.conv.weight", "1.head.weight"]);
    assert_eq!(
        chosen(&["*.head", "0.conv.bias"], &["1"]).unwrap(),
        ["0.conv.bias", "0.head.weight"]
    );
    assert_fails(chosen(&[], &["0.haed"]), &["0.haed", "0.head.weight"]);
}

#[test]
fn hebbian_layers_are_pruned_and_stay_frozen() {
    let mut layer = HopfieldConfig::new(8, 10).init(&cpu().autodiff());
    PrunerConfig::new()
        .with_pattern(Pattern::Rows)
        .init(Structured)
        .prune(&mut layer, 0.3, None)
        .unwrap();
    assert_eq!(
        values(&layer.weight.val().abs().sum_dim(1)).iter().filter(|&&sum| sum == 0.0).count(),
        3
    );
    assert!(!layer.weight.is_require_grad());
}

fn gradients_for(layer: &Linear, input: &Tensor<2>) -> GradientsParams {
    GradientsParams::from_grads(layer.forward(input.clone()).sum().backward(), layer)
}

#[test]
fn gradient_and_movement_scores_follow_their_formulas() {
    let (start, input) = (
        linear(matrix(vec![1.0, 2.0, 4.0], 3, &cpu().autodiff())),
        matrix(vec![-3.0, 4.0, 0.1], 3, &cpu()),
    );
    let (mut layer, mut pruner) = (start.clone(), PrunerConfig::new().init(Gradient));
    assert_fails(pruner.prune(&mut layer, 0.3, None), &["gradient is missing", "`weight`"]);
    assert_fails(
        pruner.prune(&mut layer, 0.3, Some(&gradients_for(&start, &(input.clone() * f32::NAN)))),
        &["NaN"],
    );
    pruner.prune(&mut layer, 0.3, Some(&gradients_for(&start, &input))).unwrap();
    assert_eq!(kept(&layer), [1, 1, 0]);

    // The second weight is pulled towards 0 over the steps together, though not in the last.
    let (mut layer, mut pruner, mut sgd) =
        (start, PrunerConfig::new().init(Movement::default()), SgdConfig::new().init());
    for factor in [1.0, -0.5] {
        let gradients = gradients_for(&layer, &(input.clone() * factor));
        layer = pruner.step(&mut sgd, 1e-3, layer, gradients);
    }
    pruner.prune(&mut layer, 0.3, None).unwrap();
    assert_eq!(kept(&layer), [1, 0, 1]);
    assert_fails(
        PrunerConfig::new().init(Structured).prune(&mut layer, 0.3, None),
        &["unstructured", "supports"],
    );
}

#[test]
fn pruned_weights_stay_zero_under_momentum_adam_and_decay() {
    for device in devices() {
        let decay = Some(WeightDecayConfig::new(0.1));
        let optimizers = [
            SgdConfig::new()
                .with_momentum(Some(MomentumConfig::new()))
                .with_weight_decay(decay.clone())
                .init(),
            AdamConfig::new().with_weight_decay(decay).init(),
            AdamWConfig::new().init(),
        ];
        for mut optimizer in optimizers {
            let (mut layer, input) = (
                linear(uniform([3, 4], 0, &device.clone().autodiff())),
                uniform([2, 4], 1, &device),
            );
            let mut pruner = PrunerConfig::new().init(Magnitude);
            for step in 0..4 {
                if step == 2 {
                    pruner.prune(&mut layer, 0.5, None).unwrap();
                }
                let (before, gradients) = (values(&layer.weight), gradients_for(&layer, &input));
                layer = pruner.step(&mut optimizer, 0.01, layer, gradients);
                assert!(
                    values(&layer.weight)
                        .iter()
                        .zip(before)
                        .all(|(&after, before)| (after == before) == (before == 0.0))
                );
            }
            assert_eq!(kept(&layer).iter().sum::<u8>(), 6);
        }
    }
}

#[test]
fn a_lottery_ticket_keeps_the_trained_mask_and_the_starting_values() {
    let mut layer = linear(matrix(vec![1.0, 2.0, 3.0, 4.0], 2, &cpu()));
    let mut pruner = PrunerConfig::new().init(LotteryTicket::new(&layer));
    layer.weight = linear(matrix(vec![9.0, 0.1, 8.0, 0.2], 2, &cpu())).weight;
    layer.bias = Some(Param::from_data([7.0, 7.0], &cpu()));
    pruner.prune(&mut layer, 0.5, None).unwrap();
    assert_eq!(
        [values(&layer.weight.val().t()), values(&layer.bias.unwrap())].concat(),
        [1.0, 0.0, 3.0, 0.0, 1.0, 1.0]
    );
    assert_eq!(Vec::from_iter(LotteryTicket::rounds(0.75, 2)), [0.5, 0.75]);
}

#[test]
fn the_gradual_schedule_is_cubic() {
    let schedule = GradualSchedule::new(0.8, 30).with_first_step(10).with_interval(10);
    assert_eq!(
        [0, 10, 15, 20, 30, 40].map(|step| schedule.due(step)),
        [None, None, None, Some(0.8 * 0.875), Some(0.8), None]
    );
}

#[test]
fn a_layer_pruned_to_nothing_gets_a_warning() {
    let mut layers =
        vec![linear(Tensor::ones([2, 2], &cpu())), linear(Tensor::full([2, 2], 0.1, &cpu()))];
    let mut pruner = PrunerConfig::new().with_scope(Scope::Global).init(Magnitude);
    assert_eq!(pruner.prune(&mut layers, 0.4, None).unwrap().warning(), None);
    assert!(
        pruner.prune(&mut layers, 0.5, None).unwrap().warning().unwrap().contains("`1.weight`")
    );
    assert_eq!(
        values(&SparseLinear::from_linear(&layers[1]).forward(Tensor::<2>::ones([1, 2], &cpu()))),
        [1.0; 2]
    );
}

#[test]
fn shrunken_layers_give_the_same_output_and_load_into_any_sizes() {
    let (folder, input) = (Folder::new(), uniform([3, 40], 0, &cpu()));
    let mut pair =
        vec![linear(uniform([50, 40], 1, &cpu()) - 0.5), linear(uniform([4, 50], 2, &cpu()))];
    let run = |pair: &[Linear]| values(&pair[1].forward(pair[0].forward(input.clone()).tanh()));
    let size = |name: &str, pair: &Vec<Linear>| {
        save_module(folder.path(name), pair).unwrap();
        let loaded =
            load_module(folder.path(name), vec![LinearConfig::new(1, 1).init(&cpu()); 2]).unwrap();
        assert!(
            loaded
                .iter()
                .zip(pair)
                .all(|(loaded, saved)| values(&loaded.weight) == values(&saved.weight))
        );
        assert_close(&run(&loaded), &run(pair), 1e-6, "outputs");
        std::fs::metadata(folder.path(name)).unwrap().len()
    };
    let whole = size("whole", &pair);
    let config = PrunerConfig::new().with_pattern(Pattern::Rows).with_include(vec!["0".into()]);
    config.init(Structured).prune(&mut pair, 0.8, None).unwrap();
    let shrunken =
        <[_; 2]>::from(shrink_linear(&pair[0], Activation::Tanh, &pair[1]).unwrap()).to_vec();
    assert_eq!([shrunken[0].weight.dims(), shrunken[1].weight.dims()], [[40, 10], [10, 4]]);
    assert_close(&run(&shrunken), &run(&pair), 1e-5, "outputs");
    assert!(size("masked", &pair) < whole * 2 / 3 && size("shrunken", &shrunken) < whole / 3);
    assert_fails(
        load_module(folder.path("whole"), vec![pair[0].clone()]),
        &["another structure", "`1.weight`"],
    );
    assert_fails(
        load_module(folder.path("whole"), mixed(&cpu())),
        &["another structure", "`conv.weight`"],
    );
}

#[test]
fn shrunken_convolutions_give_the_same_output_at_their_borders_too() {
    let conv = |channels: [usize; 2], seed| {
        let mut conv =
            Conv2dConfig::new(channels, [3, 3]).with_padding(PaddingConfig2d::Same).init(&cpu());
        conv.weight = Param::from_tensor(
            (uniform([channels[1], 9 * channels[0]], seed, &cpu()) - 0.5)
                .reshape(conv.weight.dims()),
        );
        conv.bias = Some(Param::from_tensor(
            (uniform([1, channels[1]], seed, &cpu()) - 0.3).reshape([channels[1]]),
        ));
        conv
    };
    let (mut first, second, input) =
        (conv([2, 12], 0), conv([12, 3], 1), uniform([2, 50], 2, &cpu()).reshape([2, 2, 5, 5]));
    PrunerConfig::new()
        .with_pattern(Pattern::Filters)
        .init(Structured)
        .prune(&mut first, 0.75, None)
        .unwrap();
    let small = shrink_conv2d(&first, Activation::Relu, &second).unwrap();
    assert_eq!([small.0.weight.dims(), small.1.weight.dims()], [[4, 2, 3, 3], [3, 4, 3, 3]]);
    let run = |(first, second): (Conv2d, Conv2d)| {
        values(&second.forward(first.forward(input.clone()).clamp_min(0.0)))
    };
    assert_close(&run(small), &run((first, second)), 1e-5, "outputs");
}

#[test]
fn masks_of_your_own_are_checked_applied_saved_and_pruned_further() {
    for device in devices() {
        let start = linear(matrix((1..=6).map(|weight| weight as f32).collect(), 3, &device));
        let (mut masks, mut layer, mut pruner) =
            (Masks::new(), start.clone(), PrunerConfig::new().init(Magnitude));
        assert_fails(
            masks.insert("weight", matrix(vec![0.5], 1, &cpu())),
            &["`weight`", "1 where"],
        );
        masks.insert("weight", Tensor::ones([3, 2], &cpu())).unwrap();
        assert_fails(pruner.set_masks(&mut layer, &masks), &["[3, 2]", "[2, 3]"]);
        masks.insert("weight", matrix(vec![1.0, 1.0, 1.0, 1.0, 0.0, 0.0], 3, &cpu())).unwrap();
        let mut masks = Masks::from_bytes(&masks.to_bytes().unwrap(), &device).unwrap();
        pruner.set_masks(&mut layer, &masks).unwrap();
        assert_eq!(kept(&layer), [1, 1, 1, 1, 0, 0]);
        pruner.prune(&mut layer, 0.5, None).unwrap();
        assert_eq!(kept(&layer), [0, 1, 1, 1, 0, 0]);
        masks.insert("wieght", Tensor::ones([2, 3], &cpu())).unwrap();
        assert_fails(pruner.set_masks(&mut layer, &masks), &["wieght", "weight"]);
    }
}

/// Prunes after 4 and 8 of 10 steps. After step `pause`, a new pruner goes on from the saved masks.
fn pruned_in_two_parts<S: Strategy>(
    strategy: impl Fn(&Linear) -> S,
    pause: Option<u64>,
) -> Vec<f32> {
    let (device, folder) = (cpu().autodiff(), Folder::new());
    let mut model = linear(uniform([6, 7], 0, &device) - 0.5);
    let (mut pruner, mut sgd) =
        (PrunerConfig::new().init(strategy(&model)), SgdConfig::new().init());
    for step in 1..=10 {
        let loss = (model.forward(uniform([5, 7], step, &device) - 0.5)
            - uniform([5, 6], 99 + step, &device))
        .square()
        .mean();
        let gradients = GradientsParams::from_grads(loss.backward(), &model);
        model = pruner.step(&mut sgd, 0.5, model, gradients);
        if step % 4 == 0 {
            pruner.prune(&mut model, step as f64 / 12.0, None).unwrap();
        }
        if Some(step) == pause {
            pruner.masks().save(folder.path("masks")).unwrap();
            pruner = PrunerConfig::new().init(strategy(&model));
            pruner
                .set_masks(&mut model, &Masks::load(folder.path("masks"), &cpu()).unwrap())
                .unwrap();
        }
    }
    values(&model.weight)
}

#[test]
fn a_resumed_pruning_ends_as_an_unbroken_one_whatever_its_strategy_remembers() {
    for pause in [3, 7] {
        let [resumed, whole] = [Some(pause), None].map(|pause| {
            [
                pruned_in_two_parts(|_| Movement::default(), pause),
                pruned_in_two_parts(LotteryTicket::new, pause),
            ]
        });
        assert_eq!(resumed, whole);
    }
}
