//! One MNIST row through a `Predictor`, beside the layer and the head alone, and beside `Model::probabilities`.

use std::hint::black_box;
use std::time::Instant;

use burn_plasticity::learn::FeatureExtractor;
use burn_plasticity::model::ModelSettings;
use burn_plasticity::prelude::*;

const ROUNDS: usize = 7;

/// The microseconds that `answer` takes for one of so many rows, in its best round.
fn time(rows: usize, mut answer: impl FnMut(usize)) -> f64 {
    let round = |_| {
        let start = Instant::now();
        (0..rows).for_each(&mut answer);
        start.elapsed().as_secs_f64() * 1e6 / rows as f64
    };
    (0..ROUNDS).map(round).fold(f64::INFINITY, f64::min)
}

fn main() -> burn_plasticity::Result<()> {
    let (Mnist { train, test, .. }, device) = (Mnist::sample(), Backend::cpu()?.device);
    let settings = ModelSettings::new().with_units(Some(1000));
    let (model, _) =
        Trainer::new().with_settings(settings).with_device(device.clone()).fit(train)?;
    let (predictor, rows) = (model.predictor()?, Vec::from_iter(test.rows()));
    println!("Accuracy: {:.1}%", 100.0 * model.evaluate(&test)?.accuracy());

    // The layer and the head get rows that are already preprocessed, and threads that are already running.
    let classifier = model.classifier().expect("the samples have labels");
    let prepared = model.preprocessing().transform(test.clone())?.into_tensor(&device).split(1, 0);
    let mut extractor = FeatureExtractor::new(&LearnerConfig::new())?;
    let bare = time(rows.len(), |at| {
        let outputs = extractor.transform(&classifier.layer, &prepared[at]).expect("it is finite");
        black_box(classifier.head.forward(outputs));
    });
    let served = time(rows.len(), |at| drop(black_box(predictor.predict(rows[at]))));
    let whole = time(rows.len(), |at| {
        drop(black_box(Samples::from_rows(&[rows[at]]).and_then(|row| model.probabilities(&row))))
    });
    for (name, micros) in
        [("The layer and the head", bare), ("Predictor", served), ("Model::probabilities", whole)]
    {
        println!("{name:24} {micros:7.1} µs {:6.2} times the first", micros / bare);
    }
    Ok(())
}
