//! `SparseLinear` against Burn's `Linear` and PyTorch's CSR product, timed in the same run, and its
//! memory. See `docs/sparse.md`.

mod common;

use burn::module::{ModuleVisitor, Param};
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::SparseLinearConfig;
use burn_plasticity::store::save_module;
use common::{memory, milliseconds, python, take_turns, time_python};

/// A step of Adam, with the gradient of the input too, as in a hidden layer.
fn step<M: Module>(
    repeats: u32,
    layer: &M,
    input: &Tensor<2>,
    forward: fn(&M, Tensor<2>) -> Tensor<2>,
) -> f64 {
    let (mut layer, mut adam) = (layer.clone().train(), AdamConfig::new().init());
    milliseconds(repeats, || {
        let loss = forward(&layer, input.clone().autodiff().require_grad()).square().mean();
        let gradients = GradientsParams::from_grads(loss.backward(), &layer);
        layer = adam.step(1e-4, layer.clone(), gradients);
    })
}

/// The bytes of a module's weights and indices.
fn bytes(module: &impl Module) -> f64 {
    struct Counter(usize);
    impl ModuleVisitor for Counter {
        fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
            self.0 += param.to_data().as_bytes().len();
        }

        fn visit_int<const D: usize>(&mut self, param: &Param<Tensor<D, Int>>) {
            self.0 += param.to_data().as_bytes().len();
        }
    }
    let mut counter = Counter(0);
    module.visit(&mut counter);
    counter.0 as f64
}

fn main() {
    let device = Backend::Flex.device().unwrap();
    let normal =
        |shape| Initializer::Normal { mean: 0.0, std: 1.0 }.weights(shape, 0, &device).unwrap();

    // First, while the peak of memory is its own.
    let huge = SparseLinearConfig::new(50_000, 50_000).with_sparsity(0.999).init(&device);
    let time = step(1, &huge, &normal([128, 50_000]), |layer, input| layer.forward(input));
    println!(
        "50,000 x 50,000 at 99.9%: a step takes {time:.0} ms, and the process peaks at {:.0} MB\n",
        memory("VmHWM:").unwrap_or(f64::NAN)
    );
    drop(huge);

    let (input, dense) =
        (normal([128, 2048]), Initializer::LecunNormal.linear(2048, 2048, true, 0, &device));
    let (folder, sparse) =
        (tempfile::tempdir().unwrap(), SparseLinearConfig::new(2048, 2048).init(&device));
    sparse.save(folder.path().join("sparse")).unwrap();
    save_module(folder.path().join("dense"), &dense).unwrap();
    let [sparse_file, dense_file] =
        ["sparse", "dense"].map(|name| folder.path().join(name).metadata().unwrap().len() as f64);
    let memory = bytes(&sparse) / bytes(&dense);
    println!(
        "At 90%, as a share of `Linear`: memory {memory:.3}, file {:.3}\n",
        sparse_file / dense_file
    );
    println!(
        "| Sparsity | Forward, ms | `Linear` / ours | PyTorch CSR / ours | Step, ms | `Linear` / ours |\n|--:|--:|--:|--:|--:|--:|"
    );
    for sparsity in [0.3, 0.5, 0.7, 0.9, 0.99] {
        let sparse = SparseLinearConfig::new(2048, 2048).with_sparsity(sparsity).init(&device);
        let [ours, burn, torch, our_step, burn_step] = take_turns([
            &|| milliseconds(30, || drop(sparse.forward(input.clone()))),
            &|| milliseconds(30, || drop(dense.forward(input.clone()))),
            &|| {
                let mut command = python("sparse.py");
                command.arg(sparsity.to_string());
                time_python(command)
            },
            &|| step(10, &sparse, &input, |layer, input| layer.forward(input)),
            &|| step(10, &dense, &input, |layer, input| layer.forward(input)),
        ]);
        println!(
            "| {sparsity} | {ours:.2} | {:.1} | {:.1} | {our_step:.1} | {:.1} |",
            burn / ours,
            torch / ours,
            burn_step / our_step
        );
    }
}
