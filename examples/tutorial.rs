//! The program that `docs/tutorial.md` builds up. It writes two files to the current folder.
//!
//! `cargo run --example tutorial`

use burn_plasticity::prelude::*;
use burn_plasticity::store::{load_module, save_module};
use burn_plasticity::view::FieldsConfig;

fn main() -> burn_plasticity::Result<()> {
    let backend = Backend::select(None)?;
    let mnist = Mnist::sample();
    let images = mnist.train.to_tensor(&backend.host) / 255.0;
    println!("{:?} on {}", images.dims(), backend.backend);

    let config = HopfieldConfig::new(784, 200);
    let mut layer = config.try_init(&backend.device)?;
    println!("{layer}");

    let report = layer.fit(&images, &FitConfig::new())?;
    println!("{} steps, {} dead units", report.steps, report.health.dead);

    FieldsConfig::new(vec![28, 28]).draw(&layer.weight.val())?.write_png("fields.png")?;

    let (labels, test_labels) = (mnist.train.label_indices()?, mnist.test.label_indices()?);
    let test_images = mnist.test.to_tensor(&backend.host) / 255.0;
    let readout = ClassifierConfig::new(10).with_power(4.0);
    let training = ReadoutFitConfig::new().with_epochs(40).with_learning_rate(0.02);

    let mut classifier = readout.try_init(layer)?;
    classifier.fit(&images, labels, &training)?;
    println!("learned: {:.1}%", 100.0 * classifier.accuracy(&test_images, test_labels)?);

    for start in [Initializer::LecunNormal, Initializer::Samples] {
        let unlearned = config.clone().with_initializer(start).init_on(&images, &backend.device)?;
        let mut control = readout.try_init(unlearned)?;
        control.fit(&images, labels, &training)?;
        println!("{start}: {:.1}%", 100.0 * control.accuracy(&test_images, test_labels)?);
    }

    save_module("digits.safetensors", &classifier)?;
    let template = readout.try_init(config.try_init(&backend.device)?)?;
    let loaded = load_module("digits.safetensors", template)?;
    println!("predicted {:?}", &loaded.predict(&test_images)?[..10]);
    println!("the truth {:?}", &test_labels[..10]);
    Ok(())
}
