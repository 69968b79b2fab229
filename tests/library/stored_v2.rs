//! Files that came with format version 2 must go on giving what they gave when they were written.
//! They must never be regenerated.

use std::ops::ControlFlow;

use burn::tensor::{DType, Tensor};
use burn_plasticity::backprop::{BackpropTraining, Classification};
use burn_plasticity::data::{ReadConfig, SparseCodes};
use burn_plasticity::htm::{HtmNetwork, Sdr, SpatialPooler, TemporalMemory};
use burn_plasticity::model::{Model, SampleIndex};
use burn_plasticity::nn::UNet3d;
use burn_plasticity::prelude::*;
use burn_plasticity::similarity::CodeIndex;
use burn_plasticity::sparse::Masks;
use burn_plasticity::spiking::{DiehlCook, SpikingNetwork};
use burn_plasticity::store::{Checkpoint, Contents, load_module};

use crate::backprop;
use crate::common::*;

#[test]
fn a_spiking_network_keeps_each_layers_neurons() {
    assert_eq!(Contents::read(v2_fixture("spiking.safetensors")).unwrap().format_version, 2);
    let network = SpikingNetwork::load(v2_fixture("spiking.safetensors"), &cpu()).unwrap();
    let time_steps = network.layers.iter().map(|layer| layer.neurons.config().time_step);
    assert_eq!(Vec::from_iter(time_steps), [1.0, 0.1]);
    let scores = network.scores(matrix(vec![0.9, 0.1, 0.6, 1.0], 4, &cpu()), 0);
    assert_close(&values(&scores), &[0.8404, -1.03474], 1e-4, "the scores");
}

#[test]
fn a_module_keeps_its_doubles() {
    let zeros = Tensor::zeros([1, 3], (&cpu(), DType::F64));
    let template = OjaConfig::new(3, 1).init_with_weights(zeros).unwrap();
    let layer = load_module(v2_fixture("doubles.safetensors"), template).unwrap();
    assert_eq!(layer.weight.try_to_vec_as::<f64>().unwrap(), [0.1, 1e-60, -3.0]);
}

#[test]
fn a_readout_goes_on_from_its_checkpoint() {
    let table = ReadConfig::new().with_label_column(Some("kind".into()));
    let flowers = table.read(v1_fixture("flowers.csv")).unwrap();
    let checkpoint = Checkpoint::load(v2_fixture("readout.checkpoint"), &cpu()).unwrap();
    assert_eq!(checkpoint.readout.as_ref().unwrap().steps(), 7);
    let mut before_readout = Checkpoint::load(v2_fixture("readout.checkpoint"), &cpu()).unwrap();
    before_readout.readout = None;
    let [resumed, unbroken] = [checkpoint, before_readout].map(|mut from| {
        from.data_checksum = Some(flowers.checksum());
        plain_trainer().with_resume(Some(from)).fit(flowers.clone()).unwrap().0
    });
    let [found, expected] =
        [resumed, unbroken].map(|model| values(&model.classifier().unwrap().head.weight.val()));
    assert_close(&found, &expected, 1e-3, "the head");
}

#[test]
fn whitening_both_signs_and_earlier_blocks_give_what_they_gave() {
    let table = ReadConfig::new().with_label_column(Some("kind".into()));
    let flowers = table.read(v1_fixture("flowers.csv")).unwrap();
    for name in ["whitened", "all_blocks"] {
        let model = Model::load(v2_fixture(&format!("{name}.safetensors")), &cpu()).unwrap();
        let expected = ReadConfig::new().read(v2_fixture(&format!("{name}.npy"))).unwrap();
        assert_close(model.transform(&flowers).unwrap().values(), expected.values(), 1e-4, name);
        assert!(model.evaluate(&flowers).unwrap().accuracy() > 0.9, "{name}");
    }
}

#[test]
fn both_kinds_of_index_find_what_they_found() {
    let codes = CodeIndex::load(v2_fixture("codes.index")).unwrap();
    // It holds the units {0, 1}, {1, 2} and {2, 3}.
    let query = SparseCodes::from_outputs(&[0.0, 0.0, 1.0, 2.0], 4, 2).unwrap();
    let found = codes.nearest(&query, 3).unwrap().remove(0);
    assert_eq!(
        Vec::from_iter(found.iter().map(|found| [found.sample, found.shared])),
        [[2, 2], [1, 1]]
    );

    let index = SampleIndex::load(v2_fixture("flowers.index"), &cpu()).unwrap();
    let table = ReadConfig::new().with_label_column(Some("kind".into()));
    let flowers = table.read(v1_fixture("flowers.csv")).unwrap();
    assert!(index.parts()[0].holds(&flowers));
    assert_eq!(index.parts()[0].origin.as_ref().unwrap().path, "flowers.csv");
    let nearest = index.nearest(&flowers, 1).unwrap();
    assert!(nearest.iter().map(|nearest| nearest[0].sample).eq(0..flowers.len()));
}

#[test]
fn a_table_is_encoded_and_scored_as_it_was() {
    let model = Model::load(v2_fixture("table.safetensors"), &cpu()).unwrap();
    let samples = model.schema().read(v2_fixture("table.csv"), &ReadConfig::new(), |_| ()).unwrap();
    let scored = ReadConfig::new().with_ignore_columns(vec!["class".into()]);
    let expected = scored.read(v2_fixture("table_probabilities.csv")).unwrap();
    assert_close(
        model.probabilities(&samples).unwrap().values(),
        expected.values(),
        1e-4,
        "the probabilities",
    );
}

#[test]
fn an_old_model_goes_on_guessing_thousands_even_once_it_is_saved_again() {
    let model = Model::load(v1_fixture("hopfield.safetensors"), &cpu()).unwrap();
    let model = Model::from_bytes(&model.to_bytes().unwrap(), &cpu()).unwrap();
    let names = model.schema().columns.as_ref().unwrap();
    let text = format!("{}\n{}\n", names.join(","), vec!["\"1,250\""; names.len()].join(","));
    assert_eq!(crate::meaning::later(&model, &text).unwrap().values()[0], 1250.0);
}

#[test]
fn recurrent_layers_contenders_and_regions_give_what_they_gave() {
    let (device, input) = (&cpu(), || matrix(vec![0.9, 0.1, 0.6, 1.0], 4, &cpu()));
    let recurrent =
        SpikingNetwork::load(v2_fixture("spiking_recurrent.safetensors"), device).unwrap();
    assert_eq!(values(&recurrent.scores(input(), 0)), [0.0, 0.0, 0.0, 9.0, 11.0, 0.0, 1.0, 0.0]);
    let circuit = DiehlCook::load(v2_fixture("diehl_cook.safetensors"), device).unwrap();
    assert_eq!(values(&circuit.transform(&input()).unwrap()), [0.0, 3.0, 0.0]);
    let unet = UNet3d::load(v2_fixture("unet_regions.safetensors"), device).unwrap();
    let found =
        unet.probabilities_in_windows(input().reshape([1, 1, 1, 2, 2]), [4; 3], 0.5, |_, _| ());
    assert_close(&values(&found.unwrap()), &[0.12378, 0.40632, 0.5, 0.5], 1e-4, "the regions");
}

#[test]
fn a_network_of_bits_and_its_parts_know_where_they_are() {
    // It learned three runs of ten bits over and over, and stopped after the first.
    let next = Sdr::new(30, 10..20).unwrap();
    let mut network = HtmNetwork::load(v2_fixture("htm_bits.safetensors"), &cpu()).unwrap();
    let expected = network.predict_bits(&next).unwrap();
    let pooler = SpatialPooler::load(v2_fixture("pooler.safetensors"), &cpu()).unwrap();
    let mut memory = TemporalMemory::load(v2_fixture("memory.safetensors")).unwrap();
    let columns = Sdr::from(&pooler.forward(next.to_tensor(&cpu()).unsqueeze()));
    assert_eq!(
        (expected.surprise, memory.predict(&columns), columns),
        (0.0, 0.0, expected.active_columns)
    );
}

#[test]
fn masks_keep_every_third_weight() {
    let masks = Masks::load(v2_fixture("masks.safetensors"), &cpu()).unwrap();
    let kept = masks.get("layers.0.weight").unwrap();
    assert_eq!(
        (kept.dims(), values(kept)),
        ([5, 7], Vec::from_iter((0..35).map(|at| f32::from(at % 3 == 0))))
    );
}

#[test]
fn a_training_by_gradients_goes_on_from_its_checkpoint() {
    let ((samples, labels), mut unbroken) =
        (backprop::largest_of_three(90), backprop::sparse(0, &cpu()));
    let (mut training, mut resumed) =
        BackpropTraining::load(v2_fixture("backprop.checkpoint"), backprop::sparse(1, &cpu()))
            .unwrap();
    assert_eq!(training.steps(), 7);
    let mut task = Classification::new(&samples, &labels, &cpu()).unwrap();
    training.run(&mut resumed, &mut task, |_| ControlFlow::Continue(())).unwrap();
    unbroken.fit(&samples, &labels, &backprop::config()).unwrap();
    let [found, expected] =
        [resumed, unbroken].map(|network| values(&network.forward(samples.clone())));
    assert_close(&found, &expected, 1e-3, "the scores");
}
