//! The one program of `scripts/gpu-bundle`, which so holds Burn only once: the tests of the GPU's
//! kernels, and as two ignored ones the benchmark and the main example.

// It uses only a part of each file.
#![allow(dead_code)]

#[path = "../benches/gpu.rs"]
mod benchmark;
#[path = "library/common.rs"]
mod common;
#[path = "../examples/two_layer_mnist.rs"]
mod example;
#[path = "library/gpu_kernels.rs"]
mod gpu_kernels;
#[path = "library/memory.rs"]
mod memory;
#[path = "library/paths.rs"]
mod paths;
#[path = "library/private_gpu.rs"]
mod private_gpu;
#[path = "library/readout_kernel.rs"]
mod readout_kernel;

use clap::Parser;

#[test]
#[ignore = "it is a benchmark"]
fn steps() {
    benchmark::main().unwrap();
}

#[test]
#[ignore = "it is an example, with the flags in FLAGS"]
fn two_layer_mnist() {
    let line = format!("two_layer_mnist {}", std::env::var("FLAGS").unwrap_or_default());
    example::run(&example::Arguments::parse_from(line.split_whitespace())).unwrap();
}
