use burn::prelude::*;
use burn_plasticity::htm::*;
use burn_plasticity::prelude::*;
use proptest::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::*;

#[test]
fn sdrs_overlap_unite_and_concatenate() {
    let (a, b) = (Sdr::new(8, [5, 1, 1, 3]).unwrap(), Sdr::new(8, [3, 7]).unwrap());
    assert_eq!((a.overlap(&b), a.union(&b).active()), (1, &[1, 3, 5, 7][..]));
    assert_eq!(Sdr::concat(&[a.clone(), b]), Sdr::new(16, [1, 3, 5, 11, 15]).unwrap());
    assert_eq!(Sdr::from_tensor(&a.to_tensor(&cpu())), a);
    assert_fails(Sdr::new(8, [8]), &["bit", "8"]);
}

#[test]
fn encoders_share_bits_between_near_values() {
    let shared =
        |encoder: SdrEncoder, a, b| encoder.encode(a).unwrap().overlap(&encoder.encode(b).unwrap());
    let scalar = SdrEncoder::Scalar { min: -10.0, max: 10.0, size: 25, active: 5 };
    assert_eq!(
        [shared(scalar, 0.0, 2.0), shared(scalar, 0.0, 5.0), shared(scalar, 10.0, 99.0)],
        [3, 0, 5]
    );
    let (hour, day) = (3600.0, 86_400.0);
    let daily = SdrEncoder::TimeOfDay { size: 24, active: 4 };
    assert_eq!(
        [
            shared(daily, 23.5 * hour, 0.5 * hour),
            shared(daily, hour, hour - 9.0 * day),
            shared(daily, 0.0, 12.0 * hour)
        ],
        [3, 4, 0]
    );
    // 1 January 2024 was a Monday.
    let weekly = SdrEncoder::DayOfWeek { size: 7, active: 1 };
    assert_eq!(
        [0.0, 6.5].map(|days| weekly.encode(1_704_067_200.0 + days * day).unwrap().active()[0]),
        [0, 6]
    );
    let category = SdrEncoder::Category { categories: 3, active: 2 };
    assert_eq!(
        SdrEncoder::encode_all(&[category, scalar], &[2.0, -10.0]).unwrap().active(),
        [4, 5, 6, 7, 8, 9, 10]
    );
    assert_fails(category.encode(3.0), &["category", "0 to 2"]);
    assert_fails(scalar.encode(f64::NAN), &["finite"]);
    assert_fails(SdrEncoder::encode_all(&[scalar], &[1.0, 2.0]), &["one for each encoder"]);
}

fn patterns(shape: [usize; 2], seed: u64, device: &Device) -> Tensor<2> {
    uniform(shape, seed, device).lower_elem(0.1).float()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_hashed_encoder_needs_no_range(bucket in -1e12..1e12_f64, steps in 0..21_usize, seed: u64) {
        let encoder = SdrEncoder::HashedScalar { resolution: 0.5, size: 420, active: 21, seed };
        let [here, near, far] = [0, steps, 1000].map(|steps| encoder.encode(bucket.floor() + 0.5 * steps as f64).unwrap());
        prop_assert_eq!(here.active().len(), 21);
        prop_assert!(here.overlap(&near) >= 21 - steps && here.overlap(&far) < 7);
    }

    #[test]
    fn the_pooler_kernel_matches_the_tensor_version(
        inputs in 5..300_usize, columns in 20..200_usize, min_overlap in 1..6_usize, boosted: bool, seed in 0..1000_u64,
    ) {
        let config = SpatialPoolerConfig::new(inputs).with_columns(columns).with_density(0.1).with_min_overlap(min_overlap)
            .with_increment(0.1).with_decrement(0.05).with_duty_period(10).with_boost_strength(if boosted { 3.0 } else { 0.0 }).with_seed(seed);
        let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| {
            let (mut pooler, input) = (config.init(&cpu()).with_path(path), patterns([12, inputs], seed, &cpu()));
            [values(&pooler.learn(input.clone())), values(&pooler.forward(input)), values(&pooler.permanence), values(&pooler.duty)]
        });
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-6, "the kernel");
        }
    }
}

#[test]
fn the_pooler_agrees_on_every_backend() {
    let outcome = |(device, path): (Device, ComputePath)| {
        let config =
            SpatialPoolerConfig::new(60).with_columns(50).with_density(0.1).with_increment(0.1);
        let mut pooler = config.init(&device).with_path(path);
        [values(&pooler.learn(patterns([4, 60], 0, &device))), values(&pooler.permanence)].concat()
    };
    for route in routes() {
        assert_close(&outcome(route), &outcome((cpu(), ComputePath::Tuned)), 1e-6, "a backend");
    }
}

#[test]
fn the_pooler_holds_its_sparsity_and_degrades_gradually() {
    let (mut pooler, clean) =
        (SpatialPoolerConfig::new(1000).init(&cpu()), patterns([30, 1000], 0, &cpu()));
    pooler.learn(clean.clone().repeat_dim(0, 10));
    for density in [0.02, 0.3, 0.9] {
        let input = uniform([5, 1000], 1, &cpu()).lower_elem(density).float();
        assert_eq!(values(&pooler.forward(input).sum_dim(1)), [40.0; 5]);
    }
    assert_eq!(values(&pooler.forward(Tensor::zeros([1, 1000], &cpu())).sum()), [0.0]);
    let kept = [0.0, 0.1, 0.2, 0.4, 0.7, 1.0].map(|noise| {
        let noisy = clean.clone().mask_where(
            uniform([30, 1000], 2, &cpu()).lower_elem(noise),
            patterns([30, 1000], 3, &cpu()),
        );
        (pooler.forward(noisy) * pooler.forward(clean.clone())).sum().into_scalar::<f32>() / 1200.0
    });
    assert!(kept[0] == 1.0 && kept[1] > 0.6 && kept[5] < 0.1, "{kept:?}");
    assert!(kept.is_sorted_by(|more, less| more > less && more - less < 0.4), "{kept:?}");
}

#[test]
fn boosting_brings_idle_columns_into_use() {
    let [plain, boosted] = [0.0, 20.0].map(|strength| {
        let config = SpatialPoolerConfig::new(200)
            .with_columns(400)
            .with_duty_period(50)
            .with_boost_strength(strength);
        let wins = config.init(&cpu()).learn(patterns([300, 200], 0, &cpu())).sum_dim(0);
        values(&wins).iter().filter(|&&wins| wins == 0.0).count()
    });
    assert!(2 * boosted < plain, "{boosted} idle, against {plain}");
}

fn speller() -> HtmNetwork {
    HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 26, active: 20 }])
        .with_head(Some(HtmHeadConfig::new(Target::Class { classes: 26 })))
        .init(&cpu())
}

fn spell(network: &mut HtmNetwork, word: &str, learning: bool) -> Prediction {
    network.reset();
    let step = |letter: u8| {
        let letter = f64::from(letter - b'A');
        if learning {
            network.learn_with_target(&[letter], letter)
        } else {
            network.predict(&[letter])
        }
        .unwrap()
    };
    Vec::from_iter(word.bytes().map(step)).pop().unwrap()
}

#[test]
fn it_tells_contexts_apart_and_relearns_them() {
    let mut network = speller();
    for words in [["ABCD", "XBCY"], ["ABCY", "XBCD"]] {
        for word in words.repeat(80) {
            spell(&mut network, word, true);
        }
        for (word, other) in [(words[0], words[1]), (words[1], words[0])] {
            let after = spell(&mut network, &word[..3], false);
            let [right, wrong] =
                [word, other].map(|word| spell(&mut network, &word[3..], false).active_columns);
            assert_eq!(after.predicted_columns, right, "{word}");
            assert!(right.overlap(&wrong) < 5);
            assert_eq!(after.forecast.unwrap().class, usize::from(word.as_bytes()[3] - b'A'));
            assert_eq!(spell(&mut network, word, false).surprise, 0.0);
            assert!(
                spell(&mut network, &format!("{}{}", &word[..3], &other[3..]), false).surprise
                    > 0.85
            );
        }
    }
}

#[test]
fn the_head_predicts_a_value_some_steps_ahead() {
    let head =
        HtmHeadConfig::new(Target::Value { min: -1.0, max: 1.0, buckets: 20 }).with_steps_ahead(3);
    let encoder = SdrEncoder::Scalar { min: -1.0, max: 1.0, size: 400, active: 21 };
    let mut network =
        HtmNetworkConfig::for_encoders(vec![encoder]).with_head(Some(head)).init(&cpu());
    // Most values come twice in a period, so the answer needs the context.
    let wave = |step: i32| (f64::from(step % 12) * std::f64::consts::TAU / 12.0).sin();
    let errors = (0..600).map(|step| {
        network.learn_with_target(&[wave(step)], wave(step)).unwrap().forecast.unwrap().value
            - wave(step + 3)
    });
    let late = Vec::from_iter(errors).split_off(480);
    assert!(late.iter().map(|error| error.abs()).sum::<f64>() / 120.0 < 0.1, "{late:?}");
}

#[test]
fn the_memory_bursts_takes_tensors_and_respects_its_caps() {
    let config = TemporalMemoryConfig::new()
        .with_columns(60)
        .with_cells_per_column(2)
        .with_max_synapses_per_segment(21);
    for (config, most) in
        [(config.clone().with_max_segments(100), 100), (config.with_max_segments_per_cell(2), 240)]
    {
        let (mut memory, mut random) = (config.init(), ChaCha8Rng::seed_from_u64(0));
        let columns = Sdr::new(60, [0, 7]).unwrap();
        assert_eq!((memory.predict(&columns), memory.segments()), (1.0, 0));
        let (cells, anomaly) = memory.learn_tensor(&columns.to_tensor(&cpu()));
        assert_eq!((Sdr::from_tensor(&cells).active(), anomaly), (&[0, 1, 14, 15][..], 1.0));
        for _ in 0..3000 {
            memory.learn(&Sdr::new(60, (0..20).map(|_| random.random_range(0..60))).unwrap());
            assert!(memory.segments() <= most && memory.synapses() <= 21 * most);
        }
        assert_eq!(memory.segments(), most);
    }
}

#[test]
fn a_saved_network_goes_on_as_if_never_stopped() {
    let (folder, mut random) = (Folder::new(), ChaCha8Rng::seed_from_u64(0));
    let mut config =
        HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 6, active: 10 }])
            .with_memory(
                TemporalMemoryConfig::new().with_cells_per_column(3).with_max_segments(900),
            )
            .with_head(Some(
                HtmHeadConfig::new(Target::Value { min: 0.0, max: 6.0, buckets: 4 })
                    .with_steps_ahead(2),
            ));
    config.pooler.boost_strength = 1.0;
    let [mut unbroken, mut resumed] = [(); 2].map(|()| config.init(&cpu()));
    for step in 0..400 {
        if step % 130 == 0 {
            resumed.save(folder.path("network")).unwrap();
            resumed = HtmNetwork::load(folder.path("network"), &cpu()).unwrap();
        }
        let value = f64::from(random.random_range(0..6));
        assert_eq!(
            resumed.learn_with_target(&[value], value).unwrap(),
            unbroken.learn_with_target(&[value], value).unwrap()
        );
    }
    resumed.save(folder.path("resumed")).unwrap();
    unbroken.save(folder.path("unbroken")).unwrap();
    assert!(
        std::fs::read(folder.path("resumed")).unwrap()
            == std::fs::read(folder.path("unbroken")).unwrap()
    );
    assert_eq!(unbroken.memory().segments(), 900);
}

#[test]
fn a_network_agrees_on_every_route() {
    let mut config =
        HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 3, active: 10 }]);
    (config.pooler.columns, config.memory.columns, config.pooler.density) = (128, 128, 0.2);
    let run = |(device, path): (Device, ComputePath)| {
        let mut network = config.init(&device).with_path(path);
        [0.0, 1.0, 2.0, 0.0].map(|symbol| network.learn(&[symbol]).unwrap())
    };
    routes().into_iter().for_each(|route| assert_eq!(run(route), run((cpu(), ComputePath::Tuned))));
}

#[test]
fn bad_settings_and_inputs_are_named() {
    let config = speller().config().clone();
    assert_fails(
        config.clone().with_memory(TemporalMemoryConfig::new().with_columns(10)).validate(),
        &["columns", "2048"],
    );
    assert_fails(
        TemporalMemoryConfig::new().with_activation_threshold(30).validate(),
        &["activation_threshold", "20"],
    );
    assert_fails(SpatialPoolerConfig::new(9).with_columns(10).validate(), &["density"]);
    assert_fails(speller().learn_with_target(&[0.0], 26.0), &["target", "0 to 25"]);
    assert_fails(config.with_head(None).init(&cpu()).learn_with_target(&[0.0], 0.0), &["no head"]);
}

#[test]
fn an_encoder_with_too_few_distinct_codes_is_refused() {
    let hashed = |size, active| SdrEncoder::HashedScalar { resolution: 1.0, size, active, seed: 0 };
    assert_fails(hashed(40, 21).validate(), &["size is 40", "at least 42", "distinct codes"]);
    assert_fails(hashed(40, 21).encode(1.0), &["distinct codes"]);
    assert_fails(hashed(20, 3).validate(), &["at least 30"]);
    assert_fails(
        SdrEncoder::Scalar { min: 0.0, max: 1.0, size: 5, active: 5 }.validate(),
        &["at least 6"],
    );
    assert_fails(SdrEncoder::TimeOfDay { size: 5, active: 5 }.validate(), &["at least 6"]);
    assert_ne!(hashed(42, 21).encode(0.0).unwrap(), hashed(42, 21).encode(50.0).unwrap());
}

#[test]
fn ready_bits_do_what_the_encoders_bits_do() {
    let encoder = SdrEncoder::Category { categories: 3, active: 20 };
    let mut encoding = HtmNetworkConfig::for_encoders(vec![encoder]).init(&cpu());
    let mut plain = HtmNetworkConfig::for_bits(60).init(&cpu());
    for step in 0..30 {
        let (bits, value) =
            (Vec::from_iter((0..60).map(|bit| bit / 20 == step % 3)), [f64::from(step % 3)]);
        let found = match step % 2 {
            0 => plain.learn_bits(&bits),
            _ => plain.learn_bits(&Sdr::from(&bits).to_tensor(&cpu()).reshape([6, 10])),
        };
        assert_eq!(found.unwrap(), encoding.learn(&value).unwrap());
    }
    plain = HtmNetwork::from_bytes(&plain.to_bytes().unwrap(), &cpu()).unwrap();
    assert_eq!(plain.predict_bits(Sdr::new(60, 0..20).unwrap()).unwrap().surprise, 0.0);
    assert_fails(plain.learn_bits(&[true; 59]), &["59", "60"]);
    assert_fails(plain.learn(&[0.0]), &["learn_bits"]);
}

#[test]
fn a_pooler_and_a_memory_saved_alone_go_on_as_if_never_stopped() {
    let config = SpatialPoolerConfig::new(50).with_boost_strength(3.0);
    let mut unbroken = (config.init(&cpu()), TemporalMemoryConfig::new().init());
    let (mut resumed, folder) = (unbroken.clone(), Folder::new());
    for step in 0..24 {
        let [expected, found] = [&mut unbroken, &mut resumed].map(|(pooler, memory)| {
            let columns = pooler.learn(patterns([1, 50], step % 3, &cpu()));
            (memory.learn(&Sdr::from(&columns)), memory.active_cells(), memory.predicted_columns())
        });
        assert_eq!(found, expected);
        if step % 7 == 0 {
            resumed
                .0
                .save(folder.path("pooler"))
                .and(resumed.1.save(folder.path("memory")))
                .unwrap();
            let pooler = SpatialPooler::load(folder.path("pooler"), &cpu()).unwrap();
            resumed = (pooler, TemporalMemory::load(folder.path("memory")).unwrap());
        }
    }
    assert_eq!(resumed.1.to_bytes().unwrap(), unbroken.1.to_bytes().unwrap());
    assert_fails(TemporalMemory::load(folder.path("pooler")), &["SpatialPooler::load"]);
}
