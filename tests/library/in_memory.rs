//! What a program needs that holds its own data: parts of a data set, tables, and files as bytes.

use std::ops::ControlFlow::{Break, Continue};

use burn_plasticity::data::{ReadConfig, Table, TableColumn};
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::LayerTraining;
use burn_plasticity::model::{Model, SampleIndex};
use burn_plasticity::prelude::*;
use burn_plasticity::train::Event;

use crate::common::*;
use crate::model::{fitted, small};

#[test]
fn parts_give_the_weights_of_a_fit_on_the_whole() {
    for (device, path) in rule_routes() {
        let (samples, start) = (
            uniform([30, 6], 0, &device),
            BcmConfig::new(6, 4).with_initializer(Initializer::HeNormal).init(&device),
        );
        let config = FitConfig::new()
            .with_epochs(1)
            .with_batch_size(5)
            .with_shuffle(false)
            .with_schedule(Schedule::Constant)
            .with_optimizer(Optimizer::ADAM)
            .with_learning_rate(0.02)
            .with_path(Some(path));
        let (mut whole, mut parted) = (start.clone(), start);
        whole.fit(&samples, &config).unwrap();
        let mut training = LayerTraining::new(&config).unwrap();
        for part in samples.split(10, 0) {
            training.partial_fit(0.02, &mut parted, &part, |_| Continue(())).unwrap();
        }
        assert_close(&values(&parted.weight.val()), &values(&whole.weight.val()), 1e-6, "weights");
    }
}

#[test]
fn a_part_that_diverges_leaves_the_layer_as_it_was() {
    let (samples, mut layer) = (uniform([90, 6], 0, &cpu()), BcmConfig::new(6, 4).init(&cpu()));
    let before = values(&layer.weight.val());
    let mut training = LayerTraining::new(&FitConfig::new().with_batch_size(5)).unwrap();
    assert!(training.partial_fit(1e38, &mut layer, &(samples * 1e9), |_| Continue(())).is_err());
    assert_eq!(values(&layer.weight.val()), before);
}

#[test]
fn train_gives_the_model_of_init_and_fit() {
    let samples = flowers(90, 0);
    for (rule, label_inputs) in [(RuleName::Hopfield, false), (RuleName::Bcm, true)] {
        let config = small(rule, &samples).with_label_inputs(label_inputs);
        let (model, _) = trainer_of(&config).fit(samples.clone()).unwrap();
        assert_eq!(model.to_bytes().unwrap(), fitted(&config, &samples).to_bytes().unwrap());
    }
    let in_readout = |at: Event<'_>| match at {
        Event::Readout(_) => Break(()),
        _ => Continue(()),
    };
    let config = small(RuleName::Hopfield, &samples);
    let stopped = trainer_of(&config).fit_with(samples, in_readout).unwrap_err();
    assert_eq!(stopped.kind(), burn_plasticity::ErrorKind::Interrupted);
}

#[test]
fn a_models_bytes_are_its_file() {
    let (folder, samples) = (Folder::new(), flowers(60, 0));
    let model = fitted(&small(RuleName::Hopfield, &samples), &samples);
    model.save(folder.path("model")).unwrap();
    let mut bytes = model.to_bytes().unwrap();
    assert_eq!(bytes, std::fs::read(folder.path("model")).unwrap());
    let loaded = Model::from_bytes(&bytes, &cpu()).unwrap();
    assert_eq!(loaded.predict(&samples).unwrap(), model.predict(&samples).unwrap());
    *bytes.last_mut().unwrap() ^= 1;
    assert_fails(Model::from_bytes(&bytes, &cpu()), &["checksum"]);
}

#[test]
fn an_addition_that_is_broken_off_adds_nothing() {
    let samples = flowers(60, 0);
    let model = fitted(&small(RuleName::Hopfield, &samples), &samples);
    let mut index = SampleIndex::new(model, Some(3)).unwrap();
    assert!(!index.add_with(&samples, None, |_| Break(())).unwrap());
    assert_eq!((index.codes().len(), index.parts().len()), (0, 0));
    assert!(index.add_with(&samples, None, |_| Continue(())).unwrap());
    assert_eq!(index.codes().len(), 60);
}

#[test]
fn a_table_in_memory_reads_as_its_file() {
    let sizes = [1.5, f64::NAN, 1e-7, 4.0, 2.25, 8.0];
    let places = ["north, east", "south", "", "north, east", "south", "say \"hi\""];
    let lines = sizes
        .iter()
        .zip(places)
        .map(|(size, place)| format!("{size},\"{}\"\n", place.replace('"', "\"\"")));
    let folder = Folder::new();
    let file = folder.write("t.csv", format!("size,place\n{}", String::from_iter(lines)));
    let columns = vec![
        TableColumn::Numbers(sizes.into()),
        TableColumn::Text(places.map(String::from).into()),
    ];
    let table = Table::new(columns.clone(), Some(vec!["size".into(), "place".into()])).unwrap();
    let config = ReadConfig::new().with_encode(Some(true));
    let (held, read) = (config.read_table(&table, |_| ()).unwrap(), config.read(file).unwrap());
    assert_eq!((held.to_rows(), held.columns()), (read.to_rows(), read.columns()));
    assert_fails(Table::new(columns, Some(vec!["size".into()])), &["one a column"]);
}

/// With one sample `x = [1, 0]` and the weights `[0.6, 0.8]` and `[0, 1]`, by hand.
#[test]
fn precision_bounds_what_a_change_is_divided_by() {
    for (device, path) in rule_routes() {
        let (start, x) =
            (matrix(vec![0.6, 0.8, 0.0, 1.0], 2, &device), matrix(vec![1.0, 0.0], 2, &device));
        let learner = || LearnerConfig::new().with_path(Some(path)).init();

        // The changes `[0.64, -0.48]` and `[-0.4, 0]` are divided by 10 and not by 0.64.
        let config = HopfieldConfig::published(2, 2).with_precision(Some(10.0));
        let mut layer = config.init_with_weights(start.clone()).unwrap();
        learner().step(1.0, &mut layer, x.clone()).unwrap();
        assert_close(&values(&layer.weight.val()), &[0.664, 0.752, -0.04, 1.0], 1e-5, "Hopfield");

        // The first unit has y = 0.6 and theta = 0.36, so its change is 0.144 / (0.36 + 0.64).
        let config = BcmConfig::new(2, 2)
            .with_interaction(0.0)
            .with_threshold(BcmThreshold::Batch)
            .with_precision(Some(0.64));
        let mut layer = config.init_with_weights(start).unwrap();
        learner().step(1.0, &mut layer, x).unwrap();
        assert_close(&values(&layer.weight.val()), &[0.744, 0.8, 0.0, 1.0], 1e-5, "BCM");
    }
    assert_fails(
        BcmConfig::new(2, 2).with_precision(Some(0.0)).validate(),
        &["precision", "1e-37"],
    );
}
