//! The cases that the benchmarks time, and their data.

// Each benchmark uses its own part of this.
#![allow(dead_code)]

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use burn::prelude::*;
use burn_plasticity::data::PixelOrder;
use burn_plasticity::hebbian::{AnyRule, RuleConfig};
use burn_plasticity::learn::InstructionSet;
use burn_plasticity::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Hopfield { p: u8, k: usize },
    Bcm,
    BcmWithAdam,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Data {
    Mnist,
    Cifar10,
}

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub kind: Kind,
    pub units: usize,
    pub data: Data,
    /// Steps in a timed run: many epochs, so that the weights are no longer the random start.
    pub steps: usize,
}

pub const CASES: [Case; 7] = [
    Case { kind: Kind::Hopfield { p: 3, k: 7 }, units: 2000, data: Data::Mnist, steps: 6000 },
    Case { kind: Kind::Hopfield { p: 2, k: 2 }, units: 100, data: Data::Mnist, steps: 6000 },
    Case { kind: Kind::Hopfield { p: 4, k: 2 }, units: 2000, data: Data::Cifar10, steps: 100 },
    Case { kind: Kind::Bcm, units: 2000, data: Data::Mnist, steps: 1800 },
    Case { kind: Kind::Bcm, units: 100, data: Data::Mnist, steps: 6000 },
    Case { kind: Kind::BcmWithAdam, units: 2000, data: Data::Mnist, steps: 1200 },
    Case { kind: Kind::BcmWithAdam, units: 100, data: Data::Mnist, steps: 6000 },
];

impl Case {
    pub fn name(&self) -> String {
        let data = if self.data == Data::Cifar10 { ", CIFAR-10" } else { "" };
        match self.kind {
            Kind::Hopfield { p, k } => format!("Hopfield {}, p {p}, k {k}{data}", self.units),
            Kind::Bcm => format!("BCM {}{data}", self.units),
            Kind::BcmWithAdam => format!("BCM {}, Adam{data}", self.units),
        }
    }

    pub fn batch_size(&self) -> usize {
        if self.data == Data::Cifar10 { 1000 } else { 100 }
    }

    /// The layer at the start that `plasticity train` gives it, from which it learns well.
    pub fn layer(&self, samples: &Tensor<2>, device: &Device) -> AnyRule {
        let inputs = samples.dims()[1];
        let rule: RuleConfig = match self.kind {
            Kind::Hopfield { p, k } => {
                let rule = HopfieldConfig::published(inputs, self.units).with_p(p.into()).with_k(k);
                rule.with_initializer(Initializer::Samples).into()
            }
            _ => BcmConfig::new(inputs, self.units)
                .with_threshold(BcmThreshold::Batch)
                .with_initializer(Initializer::HeNormal)
                .into(),
        };
        rule.init_on(samples, device).unwrap()
    }

    /// A fit of about `steps` steps.
    pub fn fit_config(&self, samples: &Tensor<2>) -> FitConfig {
        let epochs = (self.steps * self.batch_size()).div_ceil(samples.dims()[0]);
        let config = FitConfig::new().with_batch_size(self.batch_size()).with_epochs(epochs);
        match self.kind {
            Kind::Hopfield { .. } => config.with_learning_rate(0.02),
            Kind::Bcm => config.with_learning_rate(1e-4),
            Kind::BcmWithAdam => config.with_optimizer(Optimizer::ADAM).with_learning_rate(1e-4),
        }
    }

    /// The command that times `steps` of the same step in `library`.
    pub fn peer(&self, library: &str, steps: usize) -> Command {
        let mut command = python("hebbian.py");
        command.arg(library);
        match self.kind {
            Kind::Hopfield { p, k } => {
                command.args(["hopfield".into(), format!("--p={p}"), format!("--k={k}")])
            }
            Kind::Bcm => command.arg("bcm"),
            Kind::BcmWithAdam => command.args(["bcm", "--adam"]),
        };
        command.arg(&self.data.files().unwrap()[0]).args([
            format!("--units={}", self.units),
            format!("--batch={}", self.batch_size()),
            format!("--steps={steps}"),
        ]);
        command
    }

    /// Milliseconds a step, as the mean over a whole `fit`: checks, shuffling and gathering included.
    pub fn time_fit(&self, samples: &Tensor<2>, config: &FitConfig) -> f64 {
        let report = self.layer(samples, &samples.device()).fit(samples, config).unwrap();
        report.duration.as_secs_f64() * 1e3 / report.steps as f64
    }
}

/// `MNIST_DIR`, or the bundled sample.
pub fn mnist_folder() -> PathBuf {
    std::env::var_os("MNIST_DIR")
        .map_or(concat!(env!("CARGO_MANIFEST_DIR"), "/data/mnist-sample").into(), PathBuf::from)
}

impl Data {
    /// The image files, unless the environment names no folder for them.
    pub fn files(self) -> Option<Vec<PathBuf>> {
        match self {
            Self::Mnist => {
                let plain = mnist_folder().join("train-images-idx3-ubyte");
                Some(vec![if plain.exists() { plain } else { plain.with_extension("gz") }])
            }
            Self::Cifar10 => {
                let folder = PathBuf::from(std::env::var_os("CIFAR10_DIR")?);
                Some((1..=5).map(|batch| folder.join(format!("data_batch_{batch}.bin"))).collect())
            }
        }
    }

    /// The training images, from 0 to 1.
    pub fn load(self, device: &Device) -> Option<Tensor<2>> {
        let files = self.files()?;
        let samples = match self {
            Self::Mnist => Samples::read_idx(&files[0]),
            Self::Cifar10 => Samples::read_cifar10(&files, PixelOrder::ChannelsFirst),
        };
        Some(samples.unwrap().into_tensor(device) / 255.0)
    }
}

/// Whether `name` contains all the words of the command line.
pub fn is_selected(name: &str) -> bool {
    std::env::args().skip(1).all(|word| word.starts_with('-') || name.contains(&word))
}

pub fn print_machine() {
    let (threads, instructions) = (rayon::current_num_threads(), InstructionSet::chosen().unwrap());
    println!("Data: {}", mnist_folder().display());
    println!("Threads: {threads}, instructions: {instructions}\n");
}

/// The selected cases, each with its data on flex, centred as by `plasticity train`.
pub fn selected_cases() -> impl Iterator<Item = (Case, Tensor<2>)> {
    print_machine();
    CASES.into_iter().filter(|case| is_selected(&case.name())).filter_map(|case| {
        let samples = case.data.load(&Backend::Flex.device().unwrap());
        if samples.is_none() {
            eprintln!(
                "Skipping {}: set CIFAR10_DIR to the folder of the binary batches",
                case.name()
            );
        }
        samples.map(|samples| (case, samples.clone() - samples.mean_dim(0)))
    })
}

/// Times each contender in turn, three times over, and returns the median of each.
pub fn take_turns<const N: usize>(contenders: [&dyn Fn() -> f64; N]) -> [f64; N] {
    let rounds = [(); 3].map(|()| contenders.map(|time| time()));
    std::array::from_fn(|contender| median(rounds.map(|round| round[contender])))
}

pub fn median(mut three: [f64; 3]) -> f64 {
    three.sort_by(f64::total_cmp);
    three[1]
}

/// What keeps NumPy, PyTorch and their libraries from using anything newer.
const HELD_TO_AVX2: [(&str, &str); 5] = [
    ("OPENBLAS_CORETYPE", "Haswell"),
    ("NPY_DISABLE_CPU_FEATURES", "X86_V4,AVX512_ICL,AVX512_SPR"),
    ("ATEN_CPU_CAPABILITY", "avx2"),
    ("MKL_ENABLE_INSTRUCTIONS", "AVX2"),
    ("ONEDNN_MAX_CPU_ISA", "AVX2"),
];

/// A command for a script in this folder, run by `PYTHON` on the instructions that we use.
pub fn python(script: &str) -> Command {
    let mut command = Command::new(std::env::var("PYTHON").unwrap_or("python3".into()));
    // These would hold OpenBLAS to an older processor.
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    if matches!(InstructionSet::chosen(), Ok(InstructionSet::Avx2 | InstructionSet::AvxVnni)) {
        command.envs(HELD_TO_AVX2);
    }
    // Cargo runs a benchmark in the package's folder, and the GPU's bundle has the same layout.
    command.arg(format!("benches/{script}"));
    command
}

/// The milliseconds that the script prints.
pub fn time_python(mut command: Command) -> f64 {
    let advice = "install numpy and torch, or set PYTHON to an interpreter that has them";
    let output =
        command.output().unwrap_or_else(|error| panic!("cannot run Python: {error}; {advice}"));
    assert!(output.status.success(), "{}\n{advice}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap()
}

/// Megabytes of a line of `/proc/self/status`. Only Linux has it.
pub fn memory(key: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix(key))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The mean time of `work`, after one run to warm up.
pub fn milliseconds(repeats: u32, mut work: impl FnMut()) -> f64 {
    work();
    let start = Instant::now();
    (0..repeats).for_each(|_| work());
    start.elapsed().as_secs_f64() * 1e3 / f64::from(repeats)
}
