//! Every way that data reaches a device, on one whose buffers really end at 32 KiB.

use std::sync::LazyLock;

use burn::prelude::*;
use burn_plasticity::Error;
use burn_plasticity::backend::MemoryLimits;
use burn_plasticity::data::{DeviceRows, Labels};
use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::nn::UNet3dConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::SparseLinearConfig;
use burn_plasticity::spiking::{DiehlCook, DiehlCookConfig, DiehlCookFitConfig};
use burn_plasticity::store::{load_module, save_module};

use crate::common::*;
use crate::private_gpu::private_gpu;

const LIMIT: u64 = 32 << 10;

fn small() -> Device {
    static SMALL: LazyLock<Device> = LazyLock::new(|| private_gpu(LIMIT).0);
    SMALL.clone()
}

/// 300 samples of 64 values on the CPU: two and a half buffers.
fn samples() -> Tensor<2> {
    uniform([300, 64], 0, &cpu()) - 0.5
}

fn labels() -> Vec<usize> {
    (0..300).map(|sample| sample % 3).collect()
}

fn short_fit() -> FitConfig {
    FitConfig::new().with_epochs(2).with_batch_size(40).with_learning_rate(0.01)
}

/// `work` gives one result with no limit in reach, in pieces, with half of it kept, and streamed.
#[track_caller]
fn assert_no_limit_matters(tolerance: f32, work: impl Fn(&Device) -> Vec<f32>) {
    let expected = work(&gpu());
    assert_close(&work(&small()), &expected, tolerance, "in pieces");
    for budget in [40_000, 0] {
        let found = MemoryLimits::new().with_budget(budget).apply(|| work(&small()));
        assert_close(&found, &expected, tolerance, &format!("with a budget of {budget}"));
    }
}

#[track_caller]
fn assert_too_large<T>(result: burn_plasticity::Result<T>, words: &[&str]) {
    assert!(matches!(result, Err(Error::TooLarge { limit: LIMIT, .. })), "{:?}", result.err());
    assert_fails(result, &[words, &["at most 32.0 KiB"]].concat());
}

fn panic_of<T>(work: impl FnOnce() -> T) -> String {
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).err();
    *panic.expect("it should panic").downcast().unwrap()
}

#[test]
fn the_device_is_asked_and_its_limit_can_only_be_lowered() {
    let of = |device: &Device| MemoryLimits::of(device).unwrap();
    assert_eq!((of(&small()).buffer, of(&cpu())), (Some(LIMIT), MemoryLimits::new()));
    let set = |bytes| MemoryLimits::new().with_buffer(bytes).apply(|| of(&small()).buffer);
    assert_eq!([set(100), set(u64::MAX), of(&small()).buffer], [100, LIMIT, LIMIT].map(Some));
    // The limit is real, or no other test here could fail.
    assert!(samples().to_device(&small()).try_to_vec_as::<f32>().is_err());
}

#[test]
fn samples_are_kept_in_pieces_within_the_budget_and_streamed_beyond_it() {
    for (budget, pieces) in [(76_800, 3), (76_799, 0)] {
        let limits = MemoryLimits::new().with_budget(budget);
        let rows = limits.apply(|| DeviceRows::new(&samples(), &small())).unwrap();
        assert_eq!(rows.pieces(), pieces);
        let batches: Vec<_> = rows.in_order(70).unwrap().map(Result::unwrap).collect();
        assert!(batches.iter().all(|batch| batch.device() == small()));
        assert_eq!(batches.iter().flat_map(values).collect::<Vec<_>>(), values(&samples()));
        assert_eq!(values(&rows.select(&[299]).unwrap()), values(&samples())[299 * 64..]);
        assert_fails(rows.select(&[300]), &["300", "below 300"]);
        assert_too_large(rows.in_order(129), &["a batch of at most 128"]);
    }
}

#[test]
fn an_order_longer_than_a_buffer_is_followed() {
    let order: Vec<u32> = (0..20_000).map(|place| place * 7 % 9001).collect();
    let numbers = Tensor::<1, Int>::arange(0..9001, &cpu()).float().unsqueeze_dim(1);
    let rows = DeviceRows::new(&numbers, &small()).unwrap();
    let batches = rows.batches(&order, 3000).unwrap();
    let found: Vec<u32> =
        batches.flat_map(|batch| batch.unwrap().try_to_vec_as::<u32>().unwrap()).collect();
    assert_eq!((rows.pieces(), found), (2, order));
}

#[test]
fn fit_gives_the_same_bits_on_either_path() {
    let hopfield =
        HopfieldConfig::published(64, 20).with_p(3.0).with_initializer(Initializer::Samples);
    for rule in [RuleConfig::from(hopfield), BcmConfig::new(64, 20).into()] {
        for path in [ComputePath::Tuned, ComputePath::Tensor] {
            let learned = |device: &Device| {
                let mut layer = rule.init_on(&samples(), device).unwrap();
                layer.fit(&samples(), &short_fit().with_path(Some(path))).unwrap();
                values(layer.weight())
            };
            assert_no_limit_matters(0.0, learned);
            // Another order of the samples would move the weights far more.
            assert_close(&learned(&small()), &learned(&cpu()), 1e-4, "against the CPU");
        }
    }
}

#[test]
fn steps_and_streams_take_their_batches_from_the_host() {
    assert_no_limit_matters(0.0, |device| {
        let (mut layer, batches) =
            (HopfieldConfig::published(64, 20).init(device), samples().split(40, 0));
        LearnerConfig::new().init().step(0.1, &mut layer, batches[0].clone()).unwrap();
        layer.fit_stream(&short_fit(), |_| batches.iter().cloned().map(Ok::<_, Error>)).unwrap();
        values(&layer.weight)
    });
}

#[test]
fn a_transform_too_large_for_the_device_ends_on_the_cpu() {
    for rule in [RuleName::Hopfield, RuleName::Bcm, RuleName::SoftHebb] {
        let on = |device: &Device| rule.config(64, 90).init(device).transform(&samples()).unwrap();
        assert_no_limit_matters(1e-6, |device| values(&on(device)));
        assert_eq!([on(&gpu()).device(), on(&small()).device()], [gpu(), cpu()]);
    }
}

#[test]
fn the_readout_keeps_its_features_wherever_there_is_room() {
    for fine_tune in [false, true] {
        assert_no_limit_matters(0.0, |device| {
            let layer = HopfieldConfig::published(64, 90).init(device);
            let mut classifier = ClassifierConfig::new(3).with_power(2.0).init(layer);
            let fit = ReadoutFitConfig::new().with_epochs(2).with_batch_size(50);
            classifier.fit(&samples(), &labels(), &fit.with_fine_tune(fine_tune)).unwrap();
            let classes =
                classifier.predict(&samples()).unwrap().into_iter().map(|class| class as f32);
            values(&classifier.head.weight).into_iter().chain(classes).collect()
        });
    }
}

#[test]
fn a_convolution_cuts_its_patches_in_parts() {
    // One image's patches are 72 KiB, and the sixty images are 84 KiB.
    let images = uniform([60, 360], 0, &cpu()).reshape([60, 1, 18, 20]);
    let config = ConvConfig::new(vec![7, 7]).with_padding(Padding::Same).with_normalize(true);
    let config = config.with_whiten(true).with_patches_per_image(Some(8));
    assert_no_limit_matters(1e-5, |device| {
        let mut conv = config.init(HopfieldConfig::published(49, 6).init(device));
        conv.fit(&images, &short_fit().with_epochs(1).with_batch_size(10)).unwrap();
        values(&conv.transform(&images.clone().narrow(0, 0, 7)).unwrap())
    });
    let mut conv = config
        .with_patches_per_image(Some(100))
        .init(HopfieldConfig::published(49, 6).init(&small()));
    assert_too_large(conv.fit(&images, &short_fit()), &["[40, 4900]", "a batch of at most 1"]);
}

#[test]
fn a_stack_starts_learns_and_classifies_beyond_the_limit() {
    let pooling = Pooling::Max { size: 2, stride: 2, padding: 0 };
    let block = BlockConfig::new(ConvConfig::new(vec![3, 3]).with_whiten(true));
    let hopfield = HopfieldConfig::published(0, 4).with_initializer(Initializer::Samples);
    let config = StackConfig::new(vec![1, 8, 8])
        .with_block(hopfield, block.clone().with_pooling(Some(pooling)))
        .with_block(SoftHebbConfig::published(0, 6), block);
    assert_no_limit_matters(1e-4, |device| {
        let mut stack = config.init_on(&samples(), device).unwrap();
        let fit = short_fit().with_epochs(1).with_batch_size(25).with_layer_by_layer(true);
        stack.fit(&samples(), &fit).unwrap();
        let mut classifier = ClassifierConfig::new(3).init(stack);
        let fit = ReadoutFitConfig::new().with_epochs(1).with_batch_size(100);
        classifier.fit(&samples(), &labels(), &fit).unwrap();
        values(&classifier.head.weight)
    });
}

#[test]
fn a_model_takes_samples_of_any_number() {
    let labels = Labels::new(labels().iter().map(usize::to_string));
    let table = Samples::from_tensor(samples()).unwrap().with_labels(labels).unwrap();
    let with_readout = ModelConfig::suggest(RuleName::Hopfield, &table, Some(40))
        .with_fit(short_fit())
        .with_readout_fit(ReadoutFitConfig::new().with_epochs(2).with_batch_size(50));
    for config in [with_readout.clone(), with_readout.with_readout(None).with_label_inputs(true)] {
        assert_no_limit_matters(1e-6, |device| {
            let mut model = config.init_for(&table, device).unwrap();
            model.fit(&table).unwrap();
            let classes = model.predict(&table).unwrap().into_iter().map(|class| class as f32);
            model.transform(&table).unwrap().values().iter().copied().chain(classes).collect()
        });
    }
}

#[test]
fn a_shard_of_a_split_fit_lies_in_pieces_too() {
    assert_no_limit_matters(0.0, |device| {
        let devices = DataParallel::new([device.clone(), cpu()]).with_shares(&[9.0, 1.0]).unwrap();
        let mut layer = HopfieldConfig::published(64, 20).init(&cpu());
        // The first step compiles the kernels, which takes long on a busy machine.
        layer
            .fit_on(&devices.with_timeout(10 * DataParallel::TIMEOUT), &samples(), &short_fit())
            .unwrap();
        values(&layer.weight)
    });
}

#[test]
fn the_other_families_work_beyond_the_limit() {
    let intensities = uniform([9, 1000], 0, &cpu());
    let config =
        DiehlCookConfig::new(1000, 4).with_steps(4).with_max_rate(500.0).with_max_repeats(0);
    assert_no_limit_matters(0.0, |device| {
        let mut network = config.init(device);
        assert!(
            network.fit(&intensities, &DiehlCookFitConfig::new().with_epochs(1)).unwrap().spikes
                > 0
        );
        [values(&network.weight), values(&network.transform(&intensities).unwrap())].concat()
    });
    assert_no_limit_matters(0.0, |device| {
        let layer = SparseLinearConfig::new(64, 30).with_sparsity(0.5).init(device);
        values(&layer.forward(samples().narrow(0, 0, 20).to_device(device)))
    });
    let volume = uniform([1, 9000], 0, &cpu()).reshape([1, 1, 10, 30, 30]).narrow(3, 0, 8);
    let unet = UNet3dConfig::new(1, 4).with_blocks(1).with_filters(2);
    let segmented = |device: &Device, side| {
        unet.init(device).probabilities_in_windows(volume.clone(), [side; 3], 0.0, |_, _| ())
    };
    assert_no_limit_matters(1e-6, |device| values(&segmented(device, 8).unwrap()));
    assert_too_large(segmented(&small(), 30), &["a smaller window"]);
}

#[test]
fn weights_above_the_limit_are_refused_wherever_they_come_from() {
    let (config, folder) = (HopfieldConfig::published(64, 129), Folder::new());
    let words = ["the weights, [129, 64],", "32.2 KiB", "a smaller layer"];
    assert_too_large(config.init_on(&samples(), &small()), &words);
    assert!(panic_of(|| config.init(&small())).contains("32.2 KiB"));
    let mut moved = config.init(&cpu()).to_device(&small());
    assert_too_large(moved.fit(&samples(), &short_fit()), &words);
    assert_too_large(moved.transform(&samples()), &words);
    let devices = DataParallel::new([small()]);
    assert_too_large(config.init(&cpu()).fit_on(&devices, &samples(), &short_fit()), &words);

    let (table, path) = (Samples::from_tensor(samples()).unwrap(), folder.path("file"));
    let model = ModelConfig::new(config.clone().into());
    assert_too_large(model.init_for(&table, &small()), &words);
    model.init_for(&table, &cpu()).unwrap().save(&path).unwrap();
    assert_too_large(Model::load(&path, &small()), &words);
    DiehlCookConfig::new(64, 129).init(&cpu()).save(&path).unwrap();
    assert_too_large(DiehlCook::load(&path, &small()), &words);
    save_module(&path, &config.init(&cpu())).unwrap();
    assert_too_large(load_module(&path, HopfieldConfig::published(2, 2).init(&small())), &words);

    let whitened = BlockConfig::new(ConvConfig::new(vec![10, 10]).with_whiten(true));
    let stack =
        StackConfig::new(vec![1, 10, 10]).with_block(HopfieldConfig::published(0, 2), whitened);
    assert_too_large(stack.init_on(&uniform([5, 100], 0, &cpu()), &small()), &["[100, 100]"]);
}

#[test]
fn a_batch_above_the_limit_is_refused_before_any_work() {
    let mut layer = HopfieldConfig::published(64, 100).init(&small());
    let (before, words) = (values(&layer.weight), ["[90, 100]", "a batch of at most 81"]);
    assert_too_large(layer.fit(&samples(), &short_fit().with_batch_size(90)), &words);
    let batch = samples().narrow(0, 0, 90);
    assert_too_large(LearnerConfig::new().init().step(0.1, &mut layer, batch), &words);
    assert_eq!(values(&layer.weight), before);
    let message = panic_of(|| layer.forward(samples().narrow(0, 0, 90).to_device(&small())));
    assert!(message.contains(words[1]), "{message}");
    let fit = ReadoutFitConfig::new().with_batch_size(90);
    assert_too_large(ClassifierConfig::new(3).init(layer).fit(&samples(), &labels(), &fit), &words);
}

#[test]
fn a_user_s_own_tensor_above_the_limit_gets_the_same_message() {
    let (own, config) = (samples().to_device(&small()), HopfieldConfig::published(64, 20));
    let (mut layer, words) = (config.init(&small()), ["[300, 64]", "75.0 KiB", "Backend::cpu()"]);
    assert_too_large(config.init_for(&own), &words);
    assert_too_large(layer.fit(&own, &short_fit()), &words);
    assert_too_large(layer.transform(&own), &words);
    assert_too_large(ClassifierConfig::new(3).init(layer.clone()).predict(&own), &words);
    let message = panic_of(|| Samples::from_tensor(samples()).unwrap().to_tensor(&small()));
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
    // The device is still good.
    layer.fit(&samples(), &short_fit()).unwrap();
}

/// The bytes of each row are those of CubeCL's `PitchedMemoryLayoutPolicy`, which CUDA and ROCm use.
#[test]
fn pieces_fit_a_buffer_with_their_rows_padded() {
    let padded = MemoryLimits::new().with_row_alignment(512);
    for (width, pitch) in
        [(1, 4), (3, 16), (10, 64), (64, 256), (65, 512), (129, 1024), (784, 3584)]
    {
        let most = (LIMIT / pitch) as usize;
        let rows = |count, limits: MemoryLimits| {
            limits.apply(|| DeviceRows::new(&uniform([count, width], 0, &cpu()), &small())).unwrap()
        };
        assert_eq!([most, most + 1].map(|count| rows(count, padded).pieces()), [1, 2], "{width}");
        assert_too_large(rows(most + 1, padded).in_order(most + 1), &[&format!("at most {most}")]);
        assert_eq!(rows(most, padded.with_budget(most as u64 * pitch - 1)).pieces(), 0);
    }
    // 784 floats take 3584 bytes, so ten units no longer fit.
    let config = HopfieldConfig::published(784, 10);
    assert!(config.try_init(&small()).is_ok());
    assert_too_large(padded.apply(|| config.try_init(&small())), &["35.0 KiB"]);
}
