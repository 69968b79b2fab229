//! Fragments of samples, and the layers that learn from them.

use burn::prelude::*;
use burn_plasticity::data::fragments;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig, ModelSettings};
use burn_plasticity::prelude::*;

use crate::common::*;

const WIDTH: usize = 100;
/// Column `c` holds the place `c * STRIDE % WIDTH`.
const STRIDE: usize = 37;

/// Smooth signals on a ring, whose columns are in no useful order.
fn rings(count: usize) -> Tensor<2> {
    let noise = values(&(uniform([count, WIDTH], 0, &cpu()) - 0.5));
    let value = |at: usize| {
        (0..9).map(|step| noise[at / WIDTH * WIDTH + (at * STRIDE + step) % WIDTH]).sum()
    };
    matrix((0..count * WIDTH).map(value).collect(), WIDTH, &cpu())
}

#[test]
fn a_fragment_keeps_one_stretch_of_neighbours_whatever_the_order_of_the_columns() {
    let samples = rings(3000);
    let (cut, mut sizes) = (values(&fragments(&samples, 0).unwrap()), Vec::new());
    let mut in_one_piece = 0;
    for (cut, whole) in cut.chunks(WIDTH).zip(values(&samples).chunks(WIDTH)) {
        assert!(cut.iter().zip(whole).all(|(cut, whole)| cut == whole || *cut == 0.0));
        let mut is_kept = [false; WIDTH];
        (0..WIDTH).for_each(|column| is_kept[column * STRIDE % WIDTH] = cut[column] != 0.0);
        let ends = (0..WIDTH).filter(|&place| is_kept[place] != is_kept[(place + 1) % WIDTH]);
        in_one_piece += usize::from(ends.count() <= 2);
        sizes.push(is_kept.iter().filter(|&&kept| kept).count());
    }
    sizes.sort_unstable();
    assert!(in_one_piece > 2950, "{in_one_piece}");
    assert_eq!([375, 1125, 1875, 2625].map(|at| sizes[at]), [10, 20, 40, 100]);
}

#[test]
fn fragments_follow_their_seed_and_spare_what_has_no_parts() {
    let of = |samples: &Tensor<2>, seed| values(&fragments(samples, seed).unwrap());
    let samples = rings(400);
    assert!(of(&samples, 1) == of(&samples, 1) && of(&samples, 1) != of(&samples, 2));
    for whole in [rings(399), rings(400).narrow(1, 0, 47), samples.ones_like()] {
        assert_eq!(of(&whole, 0), values(&whole));
    }
    assert_fails(fragments(&samples.slice_fill(s![3, 4], f32::NAN), 0), &["sample 3, input 4"]);
}

#[test]
fn whitened_components_are_cut_among_the_inputs_that_they_came_from() {
    let samples = Samples::from_tensor(rings(2000)).unwrap();
    let whiten = Preprocess::Whiten { degree: 0.25, components: Some(60) };
    let config =
        ModelConfig::suggest(RuleName::Hopfield, &samples, Some(200)).with_preprocess(vec![whiten]);
    // The units that have most of their weight on a quarter of the ring.
    let local_units = |fragments| {
        let model =
            config.clone().with_fragments(Some(fragments)).init_for(&samples, &cpu()).unwrap();
        let is_local = |row: &&[f32]| {
            let within = |first: usize, len: usize| -> f32 {
                let near = (0..WIDTH).filter(|column| (column * STRIDE + first) % WIDTH < len);
                near.map(|column| row[column].powi(2)).sum()
            };
            (0..WIDTH).any(|first| within(first, 25) > 0.8 * within(0, WIDTH))
        };
        values(&model.folded_weights().unwrap()[0]).chunks(WIDTH).filter(is_local).count()
    };
    assert!(local_units(false) < 5 && local_units(true) > 70, "{}", local_units(true));
}

#[test]
fn a_search_takes_fragments_on_digits_and_says_how_to_repeat_that() {
    let digits = Mnist::sample();
    let trained = |settings: ModelSettings| {
        let settings = settings.with_units(Some(1000)).with_epochs(Some(10)).with_compare(false);
        Trainer::new().with_device(cpu()).with_settings(settings).fit(digits.train.clone()).unwrap()
    };
    let (model, report) = trained(ModelSettings::new());
    let (again, _) = trained(report.search.unwrap().chosen.with_search_seconds(0.0));
    assert_eq!(model.config().fragments, Some(true));
    assert_eq!(values(&model.layer().weights()[0]), values(&again.layer().weights()[0]));
    let loaded = Model::from_bytes(&model.to_bytes().unwrap(), &cpu()).unwrap();
    assert_eq!(loaded.config(), model.config());
}

#[test]
fn a_training_on_fragments_resumes_with_the_same_bytes() {
    let samples = Samples::from_tensor(rings(400)).unwrap();
    let config = ModelConfig::suggest(RuleName::Hopfield, &samples, Some(8))
        .with_fit(FitConfig::new().with_epochs(2).with_batch_size(200))
        .with_fragments(Some(true));
    assert!(assert_every_checkpoint_resumes(&config, &samples, &cpu()) >= 4);
    assert_fails(config.with_label_inputs(true).validate(), &["fragments", "label inputs"]);
}
