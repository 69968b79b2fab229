//! Files that came with format version 3 must go on giving what they gave when they were written.
//! They must never be regenerated.

use burn::module::Param;
use burn::nn::Linear;
use burn_plasticity::continual::ContinualClassifier;
use burn_plasticity::data::{ReadConfig, Rows, Samples, Table, TableColumn};
use burn_plasticity::groups::Clustering;
use burn_plasticity::hebbian::OjaConfig;
use burn_plasticity::htm::AnomalyDetector;
use burn_plasticity::learn::Learner;
use burn_plasticity::model::{Model, SampleIndex};
use burn_plasticity::novelty::NoveltyDetector;
use burn_plasticity::sparse::{LotteryTicket, Masks, PrunerConfig};
use burn_plasticity::spiking_model::SpikingModel;
use burn_plasticity::store::Contents;

use crate::common::*;

fn fixture(name: &str) -> String {
    let path = format!("{}/tests/fixtures/v3/{name}", env!("CARGO_MANIFEST_DIR"));
    assert_eq!(Contents::read(&path).unwrap().format_version, 3);
    path
}

#[test]
fn an_index_finds_its_data_from_its_own_folder() {
    let index = SampleIndex::load(fixture("flowers.index"), &cpu()).unwrap();
    let part = &index.parts()[0];
    let path = &part.origin.as_ref().unwrap().path;
    assert_eq!(std::path::Path::new(path), "tests/fixtures/v1/flowers.csv");
    assert!(
        part.holds(&ReadConfig::new().with_label_column(Some("kind".into())).read(path).unwrap())
    );
}

#[test]
fn masks_keep_the_start_of_a_lottery_ticket() {
    let layer = |weights: Vec<f32>| Linear {
        weight: Param::from_tensor(matrix(weights, 2, &cpu())),
        bias: None,
    };
    let mut trained = layer(vec![9.0, 0.1, 7.0, 8.0]);
    let mut pruner = PrunerConfig::new().init(LotteryTicket::new(&trained));
    pruner
        .set_masks(&mut trained, &Masks::load(fixture("masks.safetensors"), &cpu()).unwrap())
        .unwrap();
    pruner.prune(&mut trained, 0.5, None).unwrap();
    assert_eq!(values(&trained.weight), [0.0, 0.0, 3.0, 4.0]);
}

#[test]
fn a_model_reads_a_table_as_it_has_stored() {
    let model = Model::load(fixture("readings.safetensors"), &cpu()).unwrap();
    let samples =
        crate::meaning::later(&model, "mass,code,at\n\"39,125 kg\",500000007,06/03/2024 01:00Z\n")
            .unwrap();
    // 06:00 at +05:00 is a quarter of the span, and of the day.
    assert_close(samples.values(), &[39.125, -3.0, 0.25, 1.0, 0.0], 1e-6, "the values");
    let wild = Samples::new(vec![1e9; 5], &[5]).unwrap();
    assert_eq!(model.preprocessing().transform(wild).unwrap().values(), [6.0; 5]);
}

#[test]
fn an_index_keeps_its_samples() {
    let index = SampleIndex::load(fixture("samples.index"), &cpu()).unwrap();
    let flowers = ReadConfig::new()
        .with_label_column(Some("kind".into()))
        .read(v1_fixture("flowers.csv"))
        .unwrap();
    let nearest = index.nearest(&flowers, 2).unwrap();
    assert!(
        nearest.iter().all(|found| found[0].distance == Some(0.0) && found[1].distance > Some(0.0))
    );
}

/// A bird of each class that `continual.safetensors` knows, one with a gap.
pub fn birds() -> Rows<'static> {
    let islands = TableColumn::Text(["Dream", "Biscoe"].map(String::from).into());
    let table = Table::new(
        vec![TableColumn::Numbers(vec![3.2, f64::NAN]), islands],
        Some(vec!["mass".into(), "island".into()]),
    );
    Rows::from(table.unwrap()).with_labels([Some("small"), Some("large")]).unwrap()
}

#[test]
fn a_continual_classifier_goes_on() {
    let path = fixture("continual.safetensors");
    let mut model = ContinualClassifier::load(&path).unwrap();
    // Its units have no numbers of rows, so none is named.
    assert!(model.explain(birds()).unwrap().iter().all(|why| why.units.is_empty()));
    assert_eq!(model.predict(birds()).unwrap(), [1, 0]);
    model.learn(birds()).unwrap();
    // Each class had ten rows: the large ones of 5.0 to 5.9, and the small ones of 3.0 to 3.9.
    assert_eq!(
        Vec::from_iter(model.summary().into_iter().map(|class| (class.rows, class.units))),
        [(11, 4); 2]
    );
}

/// These four learned 60 birds by turns: small ones of 3.0 to 3.9 on Dream, and large ones of 5.0 to 5.9 on Biscoe.
#[test]
fn memories_keep_their_rows_their_thresholds_and_their_groups() {
    let rows = |masses: &[f64]| {
        let islands = masses.iter().map(|&mass| if mass < 4.5 { "Dream" } else { "Biscoe" }.into());
        let columns =
            vec![TableColumn::Numbers(masses.into()), TableColumn::Text(islands.collect())];
        Table::new(columns, Some(vec!["mass".into(), "island".into()])).unwrap()
    };
    let (asked, path) = (rows(&[3.4, 5.4, 30.0]), fixture("witnesses.safetensors"));
    let continual = ContinualClassifier::load(&path).unwrap();
    assert!(continual.to_bytes().unwrap() == std::fs::read(path).unwrap());
    assert_eq!(continual.predict_known(&asked, 0.95).unwrap(), [Some(1), Some(0), None]);
    assert!(continual.explain(&asked).unwrap()[1].units.iter().all(|unit| unit.row % 2 == 1));

    let model = Model::load(fixture("remembering.safetensors"), &cpu()).unwrap();
    let samples = model.schema().read_table(&asked, &ReadConfig::new(), drop).unwrap();
    assert_eq!(model.predict_known(&samples, 0.95).unwrap(), [Some(1), Some(0), None]);
    let groups =
        Clustering::load(fixture("clustering.safetensors")).unwrap().assign(&asked).unwrap().groups;
    assert!(matches!(groups[..], [Some(one), Some(other), None] if one != other));
    let found =
        NoveltyDetector::load(fixture("novelty.safetensors")).unwrap().score(&asked).unwrap();
    assert_eq!(Vec::from_iter(found.faults()), [false, false, true]);
}

#[test]
fn a_detector_of_one_series_goes_on() {
    // It has seen 0, 1, 2, 0, 1, 2 and so on, with no times.
    let mut detector = AnomalyDetector::load(fixture("detector.safetensors"), &cpu()).unwrap();
    assert_eq!(detector.rows(), 150);
    assert_eq!(
        [0.0, 50.0].map(|value| detector.learn(0.0, value).unwrap().is_alarm()),
        [false, true]
    );
}

/// It learned the tickets on passwords and on deliveries.
#[test]
fn texts_are_hashed_as_they_were() {
    let asked = crate::text::texts(&["Where is my PARCEL?", "forgot my password"]);
    let index = SampleIndex::load(fixture("tickets.index"), &cpu()).unwrap();
    let samples = index.model().schema().read_table(&asked, &ReadConfig::new(), drop).unwrap();
    assert_eq!(index.model().predict(&samples).unwrap(), [0, 1]);
    let nearest = index.nearest(&samples, 1).unwrap()[1][0].sample;
    assert_eq!(index.text(nearest), Some("I forgot my password and cannot log in"));
}

/// Its one step, from (1, 0) on the sample (1, 2), left the momentum (0, -2).
#[test]
fn a_learner_keeps_its_momentum() {
    let mut learner = Learner::load(fixture("learner.safetensors"), &cpu()).unwrap();
    let weights = matrix(vec![1.0, 0.5], 2, &cpu());
    let mut layer = OjaConfig::new(2, 1).init_with_weights(weights).unwrap();
    learner.step(0.25, &mut layer, matrix(vec![0.0, 0.0], 2, &cpu())).unwrap();
    assert_eq!((learner.steps(), values(&layer.weight)), (2, vec![1.0, 0.75]));
}

#[test]
fn a_spiking_model_answers_as_it_did() {
    let model = SpikingModel::load(fixture("spiking.safetensors"), &cpu()).unwrap();
    let flowers = model.schema().read(v1_fixture("flowers.csv"), &ReadConfig::new(), drop).unwrap();
    assert_eq!(model.predict(&flowers).unwrap()[..8], [0, 1, 2, 0, 1, 2, 0, 1]);
}
