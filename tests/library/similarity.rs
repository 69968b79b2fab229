//! Sparse codes, and the index over them.

use burn::prelude::*;
use burn_plasticity::data::SparseCodes;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::FeatureExtractor;
use burn_plasticity::model::{ModelConfig, SampleIndex};
use burn_plasticity::prelude::*;
use burn_plasticity::similarity::{CodeIndex, Neighbour};
use proptest::prelude::*;

use crate::common::*;

/// The strongest units by a stable sort of all of them.
fn sorted_top(outputs: &[f32], active: usize) -> Vec<u32> {
    let mut units = Vec::from_iter(0..outputs.len() as u32);
    units.sort_by(|&a, &b| outputs[b as usize].total_cmp(&outputs[a as usize]));
    units[..active].to_vec()
}

fn pairs(found: &[Neighbour]) -> Vec<[usize; 2]> {
    found.iter().map(|found| [found.sample, found.shared]).collect()
}

/// Each sample and the number of units that it shares with a query, by comparing all, the nearest first.
fn brute_force(codes: &SparseCodes, queries: &SparseCodes, query: usize) -> Vec<[usize; 2]> {
    let mean =
        |codes: &SparseCodes, at| codes.strengths(at).iter().sum::<f32>() / codes.active() as f32;
    let shared =
        |at| codes.units(at).iter().filter(|unit| queries.units(query).contains(unit)).count();
    let gap = |at| (mean(codes, at) - mean(queries, query)).abs();
    let mut all = Vec::from_iter((0..codes.len()).map(|at| [at, shared(at)]));
    all.sort_by(|a, b| b[1].cmp(&a[1]).then(gap(a[0]).total_cmp(&gap(b[0]))));
    all
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Few distinct outputs make many ties.
    #[test]
    fn the_index_finds_what_a_brute_force_search_finds(
        outputs in prop::collection::vec(-3..4_i8, 12..2000),
        (width, active) in (1..=12_usize).prop_flat_map(|width| (Just(width), 1..=width)),
        (cut, count, least) in (0..200_usize, 0..20_usize, 0..4_usize),
    ) {
        let outputs = Vec::from_iter(outputs[outputs.len() % width..].iter().map(|&x| f32::from(x)));
        let codes = |outputs| SparseCodes::from_outputs(outputs, width, active).unwrap();
        let (all, queries, least) = (codes(&outputs), codes(&outputs[..outputs.len().min(5 * width)]), least.min(active));
        for (sample, outputs) in outputs.chunks(width).enumerate() {
            prop_assert_eq!(all.units(sample), sorted_top(outputs, active));
        }
        let (mut index, (first, second)) = (CodeIndex::new(width, active).unwrap(), outputs.split_at(cut.min(all.len()) * width));
        index.add(&codes(first)).and_then(|()| index.add(&codes(second))).unwrap();
        let nearest = index.nearest(&queries, count).unwrap();
        let sharing = index.sharing(&queries, least, |_, found| pairs(&found)).unwrap();
        for query in 0..queries.len() {
            let mut expected = brute_force(&all, &queries, query);
            let best = expected.iter().copied().filter(|found| found[1] > 0).take(count);
            prop_assert_eq!(pairs(&nearest[query]), Vec::from_iter(best));
            expected.retain(|found| found[1] >= least);
            expected.sort_unstable();
            prop_assert_eq!(&sharing[query], &expected);
        }
    }
}

#[test]
fn an_index_of_several_blocks_is_exact_and_small_and_comes_back_whole() {
    let outputs = values(&uniform([140_000, 24], 1, &cpu()));
    let codes = SparseCodes::from_outputs(&outputs, 24, 4).unwrap();
    let queries = SparseCodes::from_outputs(&outputs[24 * 65_534..24 * 65_538], 24, 4).unwrap();
    let (mut index, folder) = (CodeIndex::new(24, 4).unwrap(), Folder::new());
    index.add(&codes).unwrap();
    assert_eq!(index.bytes() / index.len(), 2 * 4 + 4);
    for (query, found) in index.nearest(&queries, 100).unwrap().iter().enumerate() {
        let mut expected = brute_force(&codes, &queries, query);
        assert_eq!(pairs(found)[0], [65_534 + query, 4]);
        assert!(
            found.iter().map(|found| found.shared).eq(expected[..100].iter().map(|found| found[1]))
        );
        expected.sort_unstable();
        assert!(found.iter().all(|found| expected[found.sample][1] == found.shared));
    }
    index.save(folder.path("index")).unwrap();
    assert_eq!(CodeIndex::load(folder.path("index")).unwrap(), index);
}

#[test]
fn a_damaged_index_is_refused_by_name() {
    let (whole, folder) = (std::fs::read(v2_fixture("codes.index")).unwrap(), Folder::new());
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped[..], &whole[..at]] {
            assert_fails(
                CodeIndex::load(folder.write("damaged.index", damaged)),
                &["damaged.index"],
            );
        }
    }
    assert_fails(CodeIndex::load(v1_fixture("hopfield.safetensors")), &["hopfield", "Model::load"]);
}

#[test]
fn an_empty_index_finds_nothing_and_can_be_stored() {
    let (index, folder) = (CodeIndex::new(3, 1).unwrap(), Folder::new());
    index.save(folder.path("index")).unwrap();
    let query = SparseCodes::from_outputs(&[1.0, 2.0, 3.0], 3, 1).unwrap();
    assert_eq!(CodeIndex::load(folder.path("index")).unwrap().nearest(&query, 5).unwrap(), [[]]);
}

#[test]
fn codes_that_do_not_fit_are_refused() {
    let codes = |active| SparseCodes::from_outputs(&[1.0, 2.0, 3.0], 3, active);
    assert_fails(codes(0), &["active units is 0"]);
    assert_fails(codes(4), &["at most the layer's 3 outputs"]);
    assert_fails(SparseCodes::from_outputs(&[1.0, f32::NAN], 2, 1), &["NaN"]);
    assert_fails(CodeIndex::new(1000, 256), &["at most 255"]);
    assert_fails(
        CodeIndex::new(3, 1).unwrap().add(&codes(2).unwrap()),
        &["2 units out of 3", "1 out of 3"],
    );
}

#[test]
fn a_layers_codes_are_its_largest_outputs_on_every_path() {
    for (device, path) in routes() {
        let mut extractor =
            FeatureExtractor::new(&LearnerConfig::new().with_path(Some(path))).unwrap();
        let samples = uniform([30, 36], 2, &device);
        let dense = HopfieldConfig::new(36, 20).init(&device);
        let block = BlockConfig::new(ConvConfig::new(vec![3, 3]));
        let stack = StackConfig::new(vec![1, 6, 6])
            .with_block(HopfieldConfig::new(9, 4), block)
            .init_for(&samples)
            .unwrap();
        let images: Tensor<4> = samples.clone().reshape([30, 1, 6, 6]);
        let found = [
            (
                extractor.codes(&dense, &samples, 5),
                values(&extractor.transform(&dense, &samples).unwrap()),
            ),
            (
                extractor.codes(&stack, &images, 5),
                values(&extractor.transform(&stack, &images).unwrap()),
            ),
        ];
        for (codes, outputs) in found {
            let codes = codes.unwrap();
            for (sample, outputs) in outputs.chunks(outputs.len() / 30).enumerate() {
                assert_eq!(codes.units(sample), sorted_top(outputs, 5));
            }
        }
    }
}

#[test]
fn codes_of_many_samples_keep_their_order_and_name_a_bad_one() {
    let (layer, mut samples) =
        (OjaConfig::new(2, 50_000).init(&cpu()), values(&uniform([200, 2], 3, &cpu())));
    let outputs = values(&layer.transform(&matrix(samples.clone(), 2, &cpu())).unwrap());
    let codes = layer.codes(&matrix(samples.clone(), 2, &cpu()), 3).unwrap();
    assert_eq!(codes, SparseCodes::from_outputs(&outputs, 50_000, 3).unwrap());
    samples[2 * 190] = f32::NAN;
    assert_fails(layer.codes(&matrix(samples, 2, &cpu()), 3), &["sample 190"]);
}

#[test]
fn planted_copies_are_the_near_duplicates_and_each_finds_its_original() {
    let images = Mnist::sample().test;
    let noise = values(&uniform([20, 784], 4, &cpu()));
    let noisy = images
        .values()
        .iter()
        .zip(noise)
        .enumerate()
        .map(|(at, (pixel, noise))| pixel + 0.5 * noise * (at / 784) as f32);
    let copies = Samples::new(noisy.collect(), images.shape()).unwrap();
    let all = Samples::new([images.values(), copies.values()].concat(), images.shape()).unwrap();
    let config = ModelConfig::suggest(RuleName::Hopfield, &all, Some(100));
    let mut model = config.init_for(&all, &cpu()).unwrap();
    model.fit(&all).unwrap();

    let found = burn_plasticity::model::near_duplicates(&all, 0.12, |_| ()).unwrap();
    let mut planted =
        Vec::from_iter(found.iter().map(|found| [found.sample - images.len(), found.earlier]));
    planted.sort_unstable();
    assert_eq!(planted, Vec::from_iter((0..20).map(|copy| [copy; 2])));
    assert!(found[0].distance == 0.0 && found.is_sorted_by(|a, b| a.distance <= b.distance));

    let mut index = SampleIndex::new(model, Some(16)).unwrap();
    index.add(&images, None).unwrap();
    // Noise can change a unit of the code, which then ties with those of similar digits.
    for (original, found) in index.nearest(&copies, 10).unwrap().iter().enumerate() {
        assert!(found.iter().any(|found| found.sample == original), "{original}: {found:?}");
    }
    index.add(&copies, None).unwrap();
    assert_eq!(
        [images.len() + 3, images.len() + 20].map(|at| index.locate(at)),
        [Some((1, 3)), None]
    );
    assert_fails(index.add(&copies, None), &["already holds"]);
}
