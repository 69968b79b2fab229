use burn::data::dataloader::DataLoaderBuilder;
use burn_plasticity::data::SampleBatcher;
use burn_plasticity::prelude::*;

use crate::common::*;

#[test]
fn a_stream_of_known_length_gives_the_weights_of_fit() {
    for (device, path) in rule_routes() {
        let (samples, start) =
            (uniform([25, 6], 0, &device), HopfieldConfig::published(6, 4).init(&device));
        let config = FitConfig::new()
            .with_learning_rate(0.02)
            .with_epochs(3)
            .with_batch_size(10)
            .with_shuffle(false)
            .with_path(Some(path));
        let (mut fitted, mut streamed) = (start.clone(), start);
        fitted.fit(&samples, &config).unwrap();
        let report = streamed
            .fit_stream(&config, |_| samples.clone().split(10, 0).into_iter().map(Ok::<_, String>))
            .unwrap();
        assert_eq!((report.steps, report.path), (9, path));
        assert_close(&values(&streamed.weight), &values(&fitted.weight), 1e-6, "weights");
    }
}

#[test]
fn burns_data_loader_is_a_stream() {
    let (samples, start) = (flowers(25, 0), HopfieldConfig::published(4, 4).init(&cpu()));
    let loader = DataLoaderBuilder::new(SampleBatcher)
        .batch_size(10)
        .set_device(cpu())
        .build(samples.clone());
    let labels = loader.iter().next().unwrap().unwrap().labels.unwrap();
    assert_eq!(values(&labels.float())[..4], [0.0, 1.0, 2.0, 0.0]);

    let config = FitConfig::new()
        .with_learning_rate(0.02)
        .with_epochs(2)
        .with_batch_size(10)
        .with_shuffle(false)
        .with_schedule(Schedule::Constant);
    let (mut fitted, mut streamed) = (start.clone(), start);
    fitted.fit(&samples.to_tensor(&cpu()), &config).unwrap();
    streamed
        .fit_stream(&config, |_| loader.iter().map(|batch| batch.map(|batch| batch.inputs)))
        .unwrap();
    assert_eq!(values(&streamed.weight), values(&fitted.weight));
}

#[test]
fn a_failing_or_spent_stream_is_an_error() {
    let (mut layer, batch) =
        (HopfieldConfig::published(6, 4).init(&cpu()), uniform([5, 6], 0, &cpu()));
    let failing = |_| [Ok(batch.clone()), Err("the disk is gone")];
    assert_fails(layer.fit_stream(&FitConfig::new(), failing), &["batch 2", "the disk is gone"]);
    let mut once = Some(Ok::<_, String>(batch));
    assert_fails(layer.fit_stream(&FitConfig::new(), |_| once.take()), &["epoch 2 has no batch"]);
}
