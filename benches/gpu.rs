//! A learning step on a GPU: its launches, the bytes that it moves, and its time beside PyTorch's.
//! See `docs/gpu.md`.

mod common;

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use burn::prelude::*;
use burn_cubecl::cubecl::logging::{LaunchObservation, LaunchObserver};
use burn_plasticity::hebbian::AnyRule;
use burn_plasticity::learn::FitProgress;
use burn_plasticity::prelude::*;
use common::{Case, Data, Kind, selected_cases, take_turns, time_python};

/// Steps before one is counted: the first compile the kernels.
const WARM_UP: u64 = 3;

/// The name of each kernel that CubeCL launches.
#[derive(Default)]
struct Launches(Mutex<Vec<&'static str>>);

impl LaunchObserver for Launches {
    fn launched(&self, kernel: &'static str) {
        self.0.lock().unwrap().push(kernel);
    }
}

/// What one step did.
struct Step {
    launches: Vec<&'static str>,
    /// The units whose weights changed.
    moved: usize,
}

/// The layer, and a fit that ends only when it is told to.
fn start(case: &Case, samples: &Tensor<2>, device: &Device) -> (AnyRule, FitConfig) {
    (case.layer(samples, device), case.fit_config(samples).with_epochs(1 << 20))
}

/// Watches one step of a `fit`, from the gathering of its batch on.
fn observe(case: &Case, samples: &Tensor<2>, device: &Device, path: ComputePath) -> Step {
    let ((mut layer, fit), launches) = (start(case, samples, device), Arc::<Launches>::default());
    let _observation = LaunchObservation::new(launches.clone());
    let (mut before, mut step) = (Vec::new(), None);
    let watch = |at: FitProgress<'_, AnyRule>| {
        device.sync().unwrap();
        let launched = std::mem::take(&mut *launches.0.lock().unwrap());
        let weights: Vec<f32> = at.layer.weight().try_to_vec_as().unwrap();
        if at.step <= WARM_UP {
            before = weights;
            launches.0.lock().unwrap().clear();
            return ControlFlow::Continue(());
        }
        let rows = weights.chunks(at.layer.inputs()).zip(before.chunks(at.layer.inputs()));
        step =
            Some(Step { launches: launched, moved: rows.filter(|(new, old)| new != old).count() });
        ControlFlow::Break(())
    };
    layer.fit_with(samples, &fit.with_path(Some(path)), watch).unwrap();
    step.expect("a fit has more steps")
}

/// The megabytes that the step's kernels read and write, and the least that any step could.
///
/// Each kernel counts with every pass that it makes over an operand, and a product with one.
/// The least is to read the batch and the weights once, and to rewrite what changes.
fn megabytes(case: &Case, inputs: usize, Step { launches, moved }: &Step) -> [f64; 2] {
    let (batch, outputs) = (case.batch_size() * inputs, case.batch_size() * case.units);
    let (weights, moved) = (case.units * inputs, moved * inputs);
    let moments = if case.kind == Kind::BcmWithAdam { 4 * weights } else { 0 };
    let powered = matches!(case.kind, Kind::Hopfield { p, .. } if p != 2);
    let passes = [
        ("gather", 2 * batch),
        ("matmul", batch + weights + outputs),
        ("rank", outputs),
        ("sumpulls", 2 * batch + 2 * moved),
        ("moverows", (3 + usize::from(powered)) * moved),
        ("activate", 3 * outputs),
        ("weighoutputs", 3 * outputs),
        ("moveweights", 3 * weights + moments),
    ];
    let values = launches.iter().map(|path| {
        let name = path.split('<').next().unwrap().rsplit("::").next().unwrap().to_lowercase();
        let known = passes.iter().find(|(kernel, _)| name.replace('_', "").contains(kernel));
        known.map_or(f64::NAN, |&(_, values)| values as f64)
    });
    [values.sum(), (batch + weights + moved + moments) as f64].map(|values| 4e-6 * values)
}

/// The launches that `work` makes for each further piece, given the number of pieces.
fn launches_for_each(device: &Device, work: impl Fn(usize)) -> f64 {
    let [few, more] = [2, 4].map(|pieces| {
        let launches = Arc::<Launches>::default();
        let _observation = LaunchObservation::new(launches.clone());
        work(pieces);
        device.sync().unwrap();
        launches.0.lock().unwrap().len() as f64
    });
    (more - few) / 2.0
}

/// The launches of a readout's step, and of a memory's learning and rebuilding.
fn other_launches(
    samples: &Tensor<2>,
    device: &Device,
    path: ComputePath,
) -> [(&'static str, f64); 3] {
    let rows = |count| samples.clone().narrow(0, 0, count);
    let labels = Vec::from_iter((0..2000).map(|sample| sample % 10));
    let readout = launches_for_each(device, |epochs| {
        let mut classifier =
            ClassifierConfig::new(10).init(HopfieldConfig::new(784, 50).init(device));
        let fit = ReadoutFitConfig::new().with_epochs(epochs).with_batch_size(20);
        classifier.fit(&rows(2000), &labels, &fit.with_path(Some(path))).unwrap();
    });
    let learned = |count| {
        let mut memory = MemoryConfig::new(784).with_units(100).with_path(Some(path)).init(device);
        memory.learn(rows(count)).map(|()| memory).unwrap()
    };
    let round = launches_for_each(device, |rounds| drop(learned(100 + 10 * rounds)));
    let (memory, batch) = (learned(100), rows(100).to_device(device));
    let recall = launches_for_each(device, |batches| {
        (0..batches).for_each(|_| drop(memory.forward(batch.clone()).into_data()))
    });
    [("A readout", readout / 100.0), ("A memory's round", round), ("A memory's recall", recall)]
}

/// Milliseconds a step of `fit` after the warm-up, with one wait for the device at each end.
fn time_fit(
    case: &Case,
    samples: &Tensor<2>,
    device: &Device,
    path: ComputePath,
    steps: u64,
) -> f64 {
    let ((mut layer, fit), mut marks) = (start(case, samples, device), Vec::new());
    // The warm-up is a whole epoch, so that a shorter last batch is compiled too.
    let warm_up = samples.dims()[0].div_ceil(case.batch_size()) as u64;
    let mark = |at: FitProgress<'_, AnyRule>| {
        if [warm_up, warm_up + steps].contains(&at.step) {
            device.sync().unwrap();
            marks.push(Instant::now());
        }
        if marks.len() < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    layer.fit_with(samples, &fit.with_path(Some(path)), mark).unwrap();
    (marks[1] - marks[0]).as_secs_f64() * 1e3 / steps as f64
}

pub fn main() -> burn_plasticity::Result<()> {
    let first = Backend::adapters().first().copied().unwrap_or(Backend::Wgpu);
    let backend = std::env::var("BACKEND").map_or(Ok(first), |name| name.parse())?;
    let gpu = Backend::select(Some(backend))?;
    println!("Device: {backend} on {}", gpu.reason);
    let (cases, device) = (Vec::from_iter(selected_cases()), &gpu.device);

    println!(
        "| Step | Launches, tensor path | Launches, tuned | MB moved | Least MB |\n|---|--:|--:|--:|--:|"
    );
    for (case, samples) in &cases {
        let [tensor, tuned] = [ComputePath::Tensor, ComputePath::Tuned]
            .map(|path| observe(case, samples, device, path));
        let [moved, least] = megabytes(case, samples.dims()[1], &tuned);
        let [tensor, tuned] = [tensor, tuned].map(|step| step.launches.len());
        println!("| {} | {tensor} | {tuned} | {moved:.1} | {least:.1} |", case.name());
    }

    if let Some((_, digits)) = cases.iter().find(|(case, _)| case.data == Data::Mnist) {
        let [tensor, tuned] = [ComputePath::Tensor, ComputePath::Tuned]
            .map(|path| other_launches(digits, device, path));
        for ((name, tensor), (_, tuned)) in tensor.into_iter().zip(tuned) {
            println!("| {name} | {tensor:.0} | {tuned:.0} | | |");
        }
    }

    // TORCH_DEVICE=cpu tries the timing out where there is no GPU.
    let torch_device = std::env::var("TORCH_DEVICE").ok();
    if gpu.software_adapter && torch_device.is_none() {
        println!("\nNothing is timed, since a software adapter says nothing of a GPU's speed.");
        return Ok(());
    }
    let steps = if gpu.software_adapter { 10 } else { 1000 };
    println!(
        "\n| Step, in ms | Tuned | Tensor path | PyTorch | PyTorch / tuned |\n|---|--:|--:|--:|--:|"
    );
    for (case, samples) in &cases {
        let [torch, tuned, tensor] = take_turns([
            &|| {
                let mut peer = case.peer("torch", steps as usize);
                peer.arg("--gpu").args(torch_device.iter().map(|name| format!("--device={name}")));
                time_python(peer)
            },
            &|| time_fit(case, samples, device, ComputePath::Tuned, steps),
            &|| time_fit(case, samples, device, ComputePath::Tensor, steps),
        ]);
        let ratio = torch / tuned;
        println!("| {} | {tuned:.3} | {tensor:.3} | {torch:.3} | **{ratio:.1}** |", case.name());
    }
    Ok(())
}
