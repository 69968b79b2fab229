//! Classifies digits from ten labels a class. A layer learns from all the images, the labels spread
//! over its units, and a readout learns from the result.
//!
//! `cargo run --example few_labels`

mod common;

use std::ops::ControlFlow;

use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{BlockOutline, Control, ModelConfig, ModelSettings};
use burn_plasticity::prelude::*;
use burn_plasticity::train::Event;
use burn_plasticity::view::FieldsConfig;
use clap::Parser;
use common::{Data, Fallible, Flags, Report, Size, progress, shuffled, while_busy};
use serde_json::json;

/// Hide all but a few of MNIST's labels, and classify the digits all the same.
#[derive(Parser)]
struct Arguments {
    /// How many labels are kept, as many of each class
    #[arg(long, value_name = "N", default_value_t = 100)]
    labels: usize,
    /// Learn filters from patches, in place of a dense layer
    #[arg(long)]
    conv: bool,
    /// How large a network
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    #[command(flatten)]
    flags: Flags,
}

/// `samples` with only `count` of their labels, drawn at random from each class in turn.
fn with_few_labels(samples: Samples, count: usize, seed: u64) -> Fallible<Samples> {
    let labels = samples.labels().cloned().ok_or("the images have no labels")?;
    let (classes, mut kept) = (labels.classes(), vec![None; samples.len()]);
    if count < classes.len() {
        return Err(
            format!("--labels must be at least {}, one for each class", classes.len()).into()
        );
    }
    let mut wanted =
        Vec::from_iter((0..classes.len()).map(|class| (count - class).div_ceil(classes.len())));
    for sample in shuffled(samples.len(), seed) {
        let class = labels.indices()[sample];
        if wanted[class] > 0 {
            (kept[sample], wanted[class]) = (Some(&classes[class]), wanted[class] - 1);
        }
    }
    Ok(samples.with_known_labels(kept)?)
}

fn main() -> Fallible {
    let Arguments { labels, conv, preset, flags } = &Arguments::parse();
    let mut report =
        Report::start(flags, "few_labels.png", json!({ "preset": preset, "conv": conv }))?;
    let device = report.backend(Backend::select(flags.backend)?).device;
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(2000), None))?;
    let train = with_few_labels(train, *labels, flags.seed)?;
    report.facts["labels"] = json!(train.labelled_count());

    let mut settings = ModelSettings::new()
        .with_epochs(flags.epochs)
        .with_seed(Some(flags.seed))
        .with_search_seconds(0.0)
        .with_compare(false);
    if *conv {
        let block = BlockOutline::new(RuleName::Hopfield, vec![7]);
        settings.blocks = vec![block.with_units(flags.units.or(Some(64)))];
    } else {
        settings.units = flags.units.or(Some((train.len() / 8).clamp(30, 2000)));
    }
    let (mut learning, mut readout) = (progress::learning(), progress::readout());
    let trainer = Trainer::new().with_settings(settings).with_device(device.clone());
    let (model, trained) = trainer.fit_with(train.clone(), |event| match event {
        Event::Layer(step) => learning(step),
        Event::Readout(step) => readout(step),
        _ => ControlFlow::Continue(()),
    })?;
    drop((learning, readout));
    report.learned(&trained.layer, train.len());
    let (weights, shape) = model.fields_of(model.layer());
    FieldsConfig::new(shape).draw(&weights)?.write_png(&report.picture)?;
    report.score(&model.predict(&test)?, test.label_indices()?);

    let config = model.config().clone().with_linear_share(None);
    let score = |config: ModelConfig| -> Fallible<f64> {
        let mut model = config.init_for(&train, &device)?;
        while_busy("Comparing", || model.fit(&train))?;
        Ok(model.evaluate(&test)?.accuracy())
    };
    let [samples, random, alone] = report.apart(|| {
        let (samples, random) = (config.control(Control::Samples), config.control(Control::Random));
        Ok([score(samples)?, score(random)?, score(config.clone().with_spread(Some(false)))?])
    })?;
    let best = if random > samples { Control::Random } else { Control::Samples };
    report.figure("control_accuracy", format!("the best control: {best}"), samples.max(random));
    report.figure("unspread_accuracy", "learned units, with no spreading", alone);
    report.print(&origin);
    Ok(())
}
