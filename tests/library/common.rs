use burn::prelude::*;
use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::model::{ModelConfig, ModelSettings};
use burn_plasticity::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Every compiled backend. A missing wgpu adapter fails the test rather than skipping it.
/// With `TEST_ONLY_GPU` set, the CPU's cases are left to a run without a GPU feature.
pub fn backends() -> Vec<Backend> {
    let is_tried = |backend: &Backend| {
        std::env::var_os("TEST_ONLY_GPU").is_none()
            || !matches!(backend, Backend::Flex | Backend::NdArray)
    };
    Backend::compiled().into_iter().filter(is_tried).collect()
}

pub fn devices() -> Vec<Device> {
    backends().into_iter().map(|backend| backend.device().unwrap()).collect()
}

pub fn cpus() -> Vec<Device> {
    let is_cpu = |backend: &Backend| matches!(backend, Backend::Flex | Backend::NdArray);
    Backend::compiled().into_iter().filter(is_cpu).map(|cpu| cpu.device().unwrap()).collect()
}

#[cfg(feature = "_wgpu")]
pub fn gpu() -> Device {
    Backend::Wgpu.device().unwrap()
}

pub fn cpu() -> Device {
    cpus().remove(0)
}

/// Every backend on both paths, for Hopfield, BCM and a memory, which have kernels on a GPU too.
pub fn rule_routes() -> Vec<(Device, ComputePath)> {
    let both =
        |device: Device| [(device.clone(), ComputePath::Tensor), (device, ComputePath::Tuned)];
    devices().into_iter().flat_map(both).collect()
}

/// Every backend with every path that all layers have there.
pub fn routes() -> Vec<(Device, ComputePath)> {
    let tensor = devices().into_iter().map(|device| (device, ComputePath::Tensor));
    let on_cpu = cpus().into_iter().filter(|cpu| devices().contains(cpu));
    tensor.chain(on_cpu.map(|device| (device, ComputePath::Tuned))).collect()
}

/// A rule that starts from random weights, and takes every step by its formula alone.
pub fn plain(rule: RuleName, inputs: usize, units: usize) -> RuleConfig {
    match rule {
        RuleName::Hopfield => HopfieldConfig::published(inputs, units).into(),
        RuleName::SoftHebb => SoftHebbConfig::published(inputs, units).into(),
        other => other.config(inputs, units),
    }
}

/// Reads a table that may hold nothing but numbers.
pub fn strict() -> ReadConfig {
    ReadConfig::new().with_encode(Some(false))
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

pub fn values<const D: usize>(tensor: &Tensor<D>) -> Vec<f32> {
    tensor.try_to_vec_as().unwrap()
}

pub fn matrix(values: Vec<f32>, columns: usize, device: &Device) -> Tensor<2> {
    let rows = values.len() / columns;
    Tensor::from_data(TensorData::new(values, [rows, columns]), device)
}

/// Values drawn uniformly from `[0, 1)`.
pub fn uniform([rows, columns]: [usize; 2], seed: u64, device: &Device) -> Tensor<2> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    matrix((0..rows * columns).map(|_| random.random()).collect(), columns, device)
}

/// Each value is within `tolerance` of its expected one, relative to the largest of those.
#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, what: &str) {
    let scale = expected.iter().fold(0.0_f32, |largest, value| largest.max(value.abs()));
    assert_within(found, expected, tolerance * scale, what);
}

/// Each value is within `distance` of its expected one.
#[track_caller]
pub fn assert_within(found: &[f32], expected: &[f32], distance: f32, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= distance, "{what}: [{at}] is {found}, not {expected}");
    }
}

#[track_caller]
pub fn assert_fails<T>(result: burn_plasticity::Result<T>, words: &[&str]) {
    let Err(error) = result else { panic!("expected an error with {words:?}") };
    for word in words {
        assert!(error.to_string().contains(word), "`{word}` is not in: {error}");
    }
}

pub const OPTIMIZERS: [Optimizer; 8] = [
    Optimizer::Sgd,
    Optimizer::MOMENTUM,
    Optimizer::NESTEROV_MOMENTUM,
    Optimizer::ADAGRAD,
    Optimizer::RMSPROP,
    Optimizer::ADADELTA,
    Optimizer::ADAM,
    Optimizer::ADAMAX,
];

/// A folder that is removed at the end of the test.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> std::path::PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// Three classes in four columns on very different scales, with names for both.
pub fn flowers(count: usize, seed: u64) -> Samples {
    let noise = values(&uniform([count, 4], seed, &cpu()));
    let scales = [0.001, 1.0, 5000.0, 30.0];
    let value =
        |at: usize| (noise[at] + f32::from(at % 4 == at / 4 % 3) * 1.5 + 7.0) * scales[at % 4];
    let labels = burn_plasticity::data::Labels::new(
        (0..count).map(|sample| ["daisy", "iris", "rose"][sample % 3]),
    );
    let samples = Samples::new((0..4 * count).map(value).collect(), &[4]).unwrap();
    samples
        .with_columns(["a", "b", "c", "d"].map(String::from).into())
        .unwrap()
        .with_labels(labels)
        .unwrap()
}

/// The same as [`v1_fixture`] for version 2.
pub fn v2_fixture(name: &str) -> String {
    format!("{}/tests/fixtures/v2/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of a file that was stored in format version 1.
/// These files must never be regenerated: every later release has to open them.
pub fn v1_fixture(name: &str) -> String {
    format!("{}/tests/fixtures/v1/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// Runs the current test again in a process of its own, where [`own_process`] gives `task`.
pub fn run_in_own_process(task: &str) {
    let test = std::thread::current().name().unwrap().to_owned();
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command
        .args(["--exact", &test, "--nocapture"])
        .env("PLASTICITY_TEST_TASK", task)
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success() && stdout.contains("1 passed"), "{task}\n{stdout}\n{stderr}");
}

pub fn own_process() -> Option<String> {
    std::env::var("PLASTICITY_TEST_TASK").ok()
}

/// A trainer on the CPU that neither searches nor compares.
pub fn plain_trainer<'a>() -> Trainer<'a> {
    let settings = ModelSettings::new().with_search_seconds(0.0).with_compare(false);
    Trainer::new().with_settings(settings).with_device(cpu())
}

/// One that trains just `config`.
pub fn trainer_of(config: &ModelConfig) -> Trainer<'_> {
    plain_trainer().with_adjustment(|own| *own = config.clone())
}

/// Trains `config`, and checks that going on from the checkpoint of each step gives the same bytes. Returns their number.
#[track_caller]
pub fn assert_every_checkpoint_resumes(
    config: &ModelConfig,
    samples: &Samples,
    device: &Device,
) -> usize {
    use burn_plasticity::train::Event;
    let (folder, mut checkpoints) = (Folder::new(), Vec::new());
    let trainer = trainer_of(config)
        .with_device(device.clone())
        .with_output(folder.path("m"), std::time::Duration::ZERO);
    let unbroken = trainer.fit_with(samples.clone(), |event| {
        if let Event::Layer(_) | Event::Readout(_) = event {
            checkpoints.push(std::fs::read(folder.path("m.checkpoint")).unwrap());
        }
        std::ops::ControlFlow::Continue(())
    });
    let unbroken = unbroken.unwrap().0.to_bytes().unwrap();
    for (step, bytes) in checkpoints.iter().enumerate() {
        let checkpoint = burn_plasticity::store::Checkpoint::from_bytes(bytes, device).unwrap();
        let (model, _) =
            plain_trainer().with_resume(Some(checkpoint)).fit(samples.clone()).unwrap();
        assert!(model.to_bytes().unwrap() == unbroken, "after step {step} of {config}");
    }
    checkpoints.len()
}
