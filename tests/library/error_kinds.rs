//! A program can tell errors apart without reading their messages.

use std::ops::ControlFlow;

use burn_plasticity::data::{Labels, ReadConfig};
use burn_plasticity::learn::LayerTraining;
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{DiehlCookConfig, Stdp};
use burn_plasticity::{Error, ErrorKind, Result};

use crate::common::*;

fn kind<T>(result: Result<T>) -> ErrorKind {
    result.err().expect("it fails").kind()
}

#[test]
fn faults_of_data_have_their_kinds() {
    let (device, mut layer) = (&cpu(), OjaConfig::new(2, 1).init(&cpu()));
    let data = uniform([6, 2], 0, device);
    assert_eq!(kind("tpu".parse::<Backend>()), ErrorKind::UnknownName);
    assert_eq!(kind(layer.transform(&uniform([6, 3], 0, device))), ErrorKind::WrongWidth);
    assert_eq!(kind(layer.transform(&(data.clone() * f32::NAN))), ErrorKind::NotFinite);
    assert_eq!(
        kind(layer.transform(&burn::Tensor::<2>::zeros([0, 2], device))),
        ErrorKind::NoSamples
    );
    assert_eq!(kind(layer.transform(&data.clone().reshape([6, 2, 1]))), ErrorKind::InvalidData);
    assert_eq!(kind(DiehlCookConfig::new(2, 2).init(device).predict(&data)), ErrorKind::NotTrained);

    let mut training = LayerTraining::new(&FitConfig::new()).unwrap();
    training.run(&mut layer, &data, |_| ControlFlow::Break(())).unwrap();
    let fewer = training.run(&mut layer, &uniform([5, 2], 0, device), |_| ControlFlow::Break(()));
    assert_eq!(kind(fewer), ErrorKind::OtherSamples);
    assert_eq!(
        kind(layer.fit(&(data * 1e4), &FitConfig::new().with_learning_rate(0.02))),
        ErrorKind::Diverged
    );
}

#[test]
fn what_a_model_misses_in_samples_has_its_kind() {
    let model = Model::load(v1_fixture("hopfield.safetensors"), &cpu()).unwrap();
    let read = |config: ReadConfig| {
        config.with_label_column(Some("kind".into())).read(v1_fixture("flowers.csv")).unwrap()
    };
    let flowers = read(ReadConfig::new());
    let strangers = Labels::new(vec!["fern"; flowers.len()]);
    assert_eq!(
        kind(model.evaluate(&flowers.with_labels(strangers).unwrap())),
        ErrorKind::UnknownClass
    );
    let narrower = read(ReadConfig::new().with_ignore_columns(vec!["1".into()]));
    assert_eq!(kind(model.predict(&narrower)), ErrorKind::MissingColumn);

    let error = Samples::new(vec![0.0; 2], &[2]).unwrap().label_indices().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoLabels);
    let lookalike = Error::new(ErrorKind::InvalidData, error.to_string());
    assert_eq!(lookalike.kind(), ErrorKind::InvalidData, "a kind does not follow from the text");
}

#[test]
fn faults_of_files_have_their_kinds() {
    let (folder, good) = (Folder::new(), std::fs::read(v1_fixture("stdp.safetensors")).unwrap());
    let load = |bytes: &[u8]| {
        std::fs::write(folder.path("file"), bytes).unwrap();
        kind(Stdp::load(folder.path("file"), &cpu()))
    };
    assert_eq!(kind(Stdp::load(folder.path("file"), &cpu())), ErrorKind::FileNotFound);
    assert_eq!(kind(Stdp::load(v1_fixture("htm.safetensors"), &cpu())), ErrorKind::OtherModel);
    assert_eq!(load(b"no model, but a few words"), ErrorKind::InvalidFile);

    let mut damaged = good.clone();
    *damaged.last_mut().unwrap() ^= 1;
    assert_eq!(load(&damaged), ErrorKind::DamagedFile);
    let (mut newer, key) = (good, br#""format_version":""#);
    let at = newer.windows(key.len()).position(|bytes| bytes == key).unwrap();
    newer[at + key.len()] = b'9';
    assert_eq!(load(&newer), ErrorKind::NewerFile);
}
