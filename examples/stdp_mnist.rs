//! Diehl and Cook's network learns digits by spike timing alone. Labels only name its neurons
//! afterwards.
//!
//! `cargo run --example stdp_mnist`

mod common;

use std::ops::ControlFlow;

use burn_plasticity::backend::{Backend, Selection};
use burn_plasticity::spiking::{DiehlCookConfig, DiehlCookFitConfig};
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Data, Fallible, Flags, Meter, Report, Size};
use serde_json::json;

/// Learn prototypes of MNIST by STDP, and classify the digits by the neurons' votes.
#[derive(Parser)]
struct Arguments {
    /// What the synapses learn by
    #[arg(long, value_enum, default_value = "stdp")]
    rule: RuleName,
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// Spike timing
    Stdp,
    /// Nothing: the weights stay random while the thresholds adapt, as a control
    Random,
}

fn main() -> Fallible {
    let Arguments { rule, preset, ref flags } = Arguments::parse();
    let mut report =
        Report::start(flags, "stdp_fields.png", json!({ "rule": rule, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(3000), None))?;
    let [images, test_images] = [&train, &test].map(|samples| samples.to_tensor(&host) / 255.0);
    let [count, inputs] = images.dims();

    let units = flags.units.unwrap_or(preset.pick(50, 400));
    let mut config = DiehlCookConfig::new(inputs, units).with_seed(flags.seed);
    if rule == RuleName::Random {
        config.learning_rate = 0.0;
    }
    let mut network = config.try_init(&device)?;

    // More neurons need more samples, but fewer each, since they learn faster.
    let growth = (units as f64 / 400.0).max(1.0).sqrt();
    let epochs = flags.epochs.unwrap_or(preset.pick(1, (3.0 * growth).round() as usize));
    let (meter, total) = (Meter::new("Learning"), (epochs as u64).saturating_mul(count as u64));
    let fit = DiehlCookFitConfig::new().with_epochs(epochs).with_seed(flags.seed);
    let learned = network.fit_with(&images, &fit, |at| {
        meter.show(at.samples, total, || format!("{}/{total} images", at.samples));
        ControlFlow::Continue(())
    })?;
    drop(meter);
    let fields = FieldsConfig::new(train.shape().to_vec());
    fields.draw(&network.weight.val())?.write_png(&report.picture)?;

    // From here on the weights and thresholds are frozen.
    let meter = Meter::new("Naming");
    network.assign_classes_with(&images, train.label_indices()?, |done| {
        meter.show(done as u64, count as u64, || format!("{done}/{count} images"))
    })?;
    drop(meter);
    network.save(flags.output("stdp_mnist.safetensors")?)?;
    report.score(&network.predict(&test_images)?, test.label_indices()?);

    report.facts["path"] = json!(learned.path);
    (report.facts["units"], report.facts["epochs"]) = (json!(units), json!(epochs));
    report.facts["dead_units"] =
        json!(network.unit_classes().iter().filter(|class| class.is_none()).count());
    report.facts["showings"] = json!(learned.showings);
    report.facts["spikes"] = json!(learned.spikes);
    report.facts["learning_seconds"] = json!(learned.duration.as_secs_f64());
    report.print(&origin);
    Ok(())
}
