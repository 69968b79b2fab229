//! Draws each neuron model's response to a step of current, and the window of STDP.
//!
//! `cargo run --example neurons`

mod common;

use std::path::PathBuf;

use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{
    AdaptiveExponential, HodgkinHuxley, IntegrateAndFire, Izhikevich, Leaky, NeuronModel,
    NeuronsConfig, StdpConfig,
};
use burn_plasticity::view::Chart;
use clap::Parser;
use common::Fallible;
use serde_json::json;

const TIME_STEP: f64 = 0.1;
/// 20 ms of rest, and then 180 ms of current.
const STEPS: [usize; 2] = [200, 1800];

/// Draw the neuron models and the window of STDP.
#[derive(Parser)]
struct Arguments {
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
    /// Where pictures go
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Print the counts of spikes as one JSON object
    #[arg(long)]
    json: bool,
}

/// The change of a weight that one pair of spikes causes, `lag` steps apart.
fn pair(lag: i32, device: &Device) -> [f64; 2] {
    let (mut synapse, mut traces) =
        (StdpConfig::new(1, 1).with_homeostasis(0.0).init(device), None);
    let before = synapse.weight.val();
    for step in lag.min(0)..=lag.max(0) {
        let [pre, post] = [0, lag].map(|at| Tensor::full([1, 1], f32::from(step == at), device));
        traces = Some(synapse.learn(pre, post, traces));
    }
    [lag.into(), (synapse.weight.val() - before).into_scalar()]
}

fn main() -> Fallible {
    let Arguments { backend, out, json } = Arguments::parse();
    let device = Backend::select(backend)?.device;
    std::fs::create_dir_all(&out)
        .map_err(|cause| format!("cannot write to {}: {cause}", out.display()))?;
    let models: [(&str, NeuronModel, f64); 9] = [
        ("Integrate-and-fire", IntegrateAndFire::new().into(), 0.04),
        ("Leaky", Leaky::new().into(), 1.1),
        ("Adaptive exponential", AdaptiveExponential::new().into(), 1000.0),
        ("Izhikevich: regular spiking", Izhikevich::REGULAR_SPIKING.into(), 10.0),
        ("Izhikevich: bursting", Izhikevich::INTRINSICALLY_BURSTING.into(), 10.0),
        ("Izhikevich: chattering", Izhikevich::CHATTERING.into(), 10.0),
        ("Izhikevich: fast spiking", Izhikevich::FAST_SPIKING.into(), 10.0),
        ("Izhikevich: low threshold", Izhikevich::LOW_THRESHOLD_SPIKING.into(), 10.0),
        ("Hodgkin-Huxley", HodgkinHuxley::new().into(), 10.0),
    ];
    let (mut charts, mut counts) = (Vec::new(), json!({}));
    for (name, model, current) in models {
        let neuron =
            NeuronsConfig::new().with_model(model).with_time_step(TIME_STEP).init(1, &device);
        let currents = [(STEPS[0], 0.0), (STEPS[1], current)]
            .map(|(steps, level)| Tensor::full([1, steps, 1], level, &device));
        let (activity, _) = neuron.forward(Tensor::cat(currents.into(), 1), None);

        let threshold: f64 = neuron.threshold.val().into_scalar();
        let spikes: Vec<f32> = activity.spikes.try_to_vec_as()?;
        let fired = (1..).zip(&spikes).filter(|(_, spike)| **spike > 0.0);
        let marks: Vec<[f64; 2]> =
            fired.map(|(step, _)| [f64::from(step) * TIME_STEP, threshold]).collect();
        counts[name] = json!(marks.len());
        if !json {
            println!("{name}: {} spikes under a current of {current}", marks.len());
        }
        charts.push(
            Chart::traces(name, &activity.potentials.squeeze_dim(0), TIME_STEP)
                .with_dots("spike", marks),
        );
    }
    Chart::draw_grid(&charts, 3).write_png(out.join("neurons.png"))?;

    let lags = (-60..=60).step_by(2);
    Chart::new(
        "The window of STDP",
        "steps from the input's spike to the output's",
        "change of the weight",
    )
    .with_dots("", lags.map(|lag| pair(lag, &device)))
    .draw()
    .write_png(out.join("stdp_window.png"))?;
    match json {
        true => println!("{counts}"),
        false => println!("Pictures: neurons.png and stdp_window.png in {}", out.display()),
    }
    Ok(())
}
