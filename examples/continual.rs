//! Learns the digits two at a time, each image once, beside a network that learns by backpropagation and forgets.
//!
//! `cargo run --example continual`

mod common;

use burn::nn::loss::CrossEntropyLossConfig;
use burn::nn::{Linear, LinearConfig};
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::prelude::*;
use burn_plasticity::view::Chart;
use clap::Parser;
use common::{Data, Fallible, Flags, Meter, Report, Size, accuracy, shuffled};
use serde_json::json;

/// The accuracy is measured so many times while a pair is learned.
const LOOKS: usize = 4;

/// Learn MNIST two digits at a time, and draw what stays of each pair.
#[derive(Parser)]
struct Arguments {
    /// How much of the data
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    /// Only learn the images in the file's order and score, with no rival and no picture
    #[arg(long)]
    no_compare: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Module, Debug)]
struct Network {
    hidden: Linear,
    output: Linear,
}

impl Network {
    fn forward(&self, images: Tensor<2>) -> Tensor<2> {
        self.output.forward(relu(self.hidden.forward(images / 255.0)))
    }
}

/// The test images' digits, as `model` sees them.
fn digits(model: &ContinualClassifier, test: &Samples) -> Fallible<Vec<usize>> {
    let place =
        |name: &String| test.classes().iter().position(|class| class == name).unwrap_or(usize::MAX);
    let places = Vec::from_iter(model.classes().iter().map(place));
    Ok(model.predict(test)?.into_iter().map(|class| places[class]).collect())
}

fn main() -> Fallible {
    let Arguments { preset, no_compare, flags } = &Arguments::parse();
    let mut report =
        Report::start(flags, "continual.png", json!({ "preset": preset, "path": "tuned" }))?;
    let device = &report.backend(Backend::cpu()?).device;
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(2000), None))?;
    let (labels, truth) = (train.label_indices()?, test.label_indices()?);
    let order = shuffled(train.len(), flags.seed);
    let of_pair =
        |pair| Vec::from_iter(order.iter().copied().filter(|&row| labels[row] / 2 == pair));
    let pairs = Vec::from_iter((0..train.classes().len().div_ceil(2)).map(of_pair));

    let config = flags.units.into_iter().fold(ContinualConfig::new(), ContinualConfig::with_units);
    let mut model = config.try_init()?;
    if *no_compare {
        // No class sees another, so they may as well come mixed.
        model.learn(&train)?;
        report.score(&digits(&model, &test)?, truth);
        report.facts["picture"].take();
        report.print(&origin);
        return Ok(());
    }

    device.seed(flags.seed);
    let [hidden, output] = [[train.width(), 512], [512, train.classes().len()]]
        .map(|[inputs, outputs]| LinearConfig::new(inputs, outputs).init(device));
    let (mut network, mut adam) = (Network { hidden, output }.train(), AdamConfig::new().init());
    let (loss, meter) = (CrossEntropyLossConfig::new().init(device), Meter::new("Learning"));
    let (mut history, mut seen) = (Vec::new(), 0);
    for rows in pairs.iter().flat_map(|pair| pair.chunks(pair.len().div_ceil(LOOKS).max(1))) {
        model.learn(train.select(rows)?)?;
        for batch in rows.chunks(100) {
            let targets = Vec::from_iter(batch.iter().map(|&row| labels[row] as i32));
            let scores = network.forward(train.select(batch)?.into_tensor(device).autodiff());
            let gradients =
                loss.forward(scores, Tensor::from_data(&targets[..], device)).backward();
            network =
                adam.step(1e-3, network.clone(), GradientsParams::from_grads(gradients, &network));
        }
        let rival = network.valid().forward(test.to_tensor(device)).argmax(1).into_data();
        seen += rows.len();
        history.push((
            seen,
            [digits(&model, &test)?, rival.iter::<i64>().map(|digit| digit as usize).collect()],
        ));
        meter.show(seen as u64, train.len() as u64, || format!("image {seen}/{}", train.len()));
    }

    let titles = ["A memory for each class", "A network that learns by backpropagation"];
    let charts = [0, 1].map(|side| {
        let chart = Chart::new(titles[side], "images seen, two digits at a time", "accuracy, %")
            .with_y_range([0.0, 100.0]);
        (0..pairs.len()).fold(chart, |chart, pair| {
            let first: usize = pairs[..pair].iter().map(Vec::len).sum();
            let points =
                history.iter().filter(|(seen, _)| *seen > first).map(|(seen, predicted)| {
                    let (own, right): (Vec<usize>, Vec<usize>) = predicted[side]
                        .iter()
                        .zip(truth)
                        .filter(|(_, digit)| **digit / 2 == pair)
                        .unzip();
                    [*seen as f64, 100.0 * accuracy(&own, &right)]
                });
            chart.with_line(
                format!("{} and {}", 2 * pair, 2 * pair + 1),
                [[first as f64, 0.0]].into_iter().chain(points),
            )
        })
    });
    Chart::draw_grid(&charts, 1).write_png(&report.picture)?;
    let (_, [ours, rivals]) = history.last().ok_or("there are no images")?;
    report.score(ours, truth);
    report.figure(
        "backpropagation_accuracy",
        "a network that learned the same stream by backpropagation",
        accuracy(rivals, truth),
    );
    report.print(&origin);
    Ok(())
}
