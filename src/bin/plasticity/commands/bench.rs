//! `plasticity bench`.

use std::time::{Duration, Instant};

use burn::tensor::Tensor;
use burn_plasticity::backend::MemoryLimits;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::prelude::*;
use indicatif::HumanBytes;

use crate::failure::{Failure, Outcome};
use crate::output::{emit, note};

const WARM_UP: Duration = Duration::from_millis(200);
const MEASURED: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Bench {
    /// Units in the layer
    #[arg(long, value_name = "N", default_value_t = 2000)]
    units: usize,
    /// Digits in a step
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..=5000))]
    batch: u16,
    /// Time only this backend, or this adapter as in wgpu:1
    #[arg(long)]
    backend: Option<Backend>,
    /// Only list the GPU adapters
    #[arg(long, conflicts_with_all = ["units", "batch", "backend"])]
    list: bool,
}

/// Each adapter under the name that `--backend` takes, with its limits. Nothing if there is none.
fn list_adapters() -> Outcome {
    for (index, backend) in Backend::adapters().into_iter().enumerate() {
        let line = match Backend::select(Some(backend)) {
            Ok(selection) => {
                let MemoryLimits { buffer, budget, .. } = MemoryLimits::of(&selection.device)?;
                let [buffer, budget] =
                    [buffer, budget].map(|bytes| HumanBytes(bytes.unwrap_or(0)).to_string());
                format!("{backend:8} {buffer:>14} {budget:>12}  {}", selection.reason)
            }
            Err(error) => format!("{backend:8} {error}"),
        };
        if index == 0 {
            emit(None, |out| {
                writeln!(
                    out,
                    "\n{:8} {:>14} {:>12}  Device",
                    "Adapter", "Largest buffer", "Data budget"
                )
            })?;
        }
        emit(None, |out| writeln!(out, "{line}"))?;
    }
    Ok(())
}

impl Bench {
    pub fn run(self) -> Outcome {
        if self.list {
            if Backend::adapters().is_empty() {
                note(
                    "There is no GPU adapter. A build needs `--features wgpu`, `cuda` or `rocm`, and the machine a driver.",
                );
            }
            return list_adapters();
        }
        let hopfield =
            HopfieldConfig::published(784, self.units).with_p(3.0).with_k(self.units.min(7));
        let layers = [
            RuleConfig::Hopfield(hopfield),
            RuleConfig::Bcm(BcmConfig::new(784, self.units).with_threshold(BcmThreshold::Batch)),
        ];
        layers.iter().try_for_each(RuleConfig::validate)?;
        let digits = Mnist::sample().train;
        note(format_args!(
            "Mean milliseconds a step: {} units, batches of {} real digits, SGD",
            self.units, self.batch
        ));
        emit(None, |out| {
            writeln!(out, "{:8} {:7} {:>9} {:>9}  Device", "Backend", "Path", "Hopfield", "BCM")
        })?;

        for backend in self.backend.map_or_else(Backend::compiled, |backend| vec![backend]) {
            let selection = match Backend::select(Some(backend)) {
                Err(error) if self.backend.is_none() => {
                    note(format_args!("note: {error}"));
                    continue;
                }
                selection => selection?,
            };
            let images = digits.to_tensor(&selection.device) / 255.0;
            for path in [ComputePath::Tuned, ComputePath::Tensor] {
                let (hopfield, bcm) =
                    (self.time(&layers[0], &images, path)?, self.time(&layers[1], &images, path)?);
                emit(None, |out| {
                    writeln!(
                        out,
                        "{backend:8} {path:7} {hopfield:9.2} {bcm:9.2}  {}",
                        selection.reason
                    )
                })?;
            }
        }
        match self.backend {
            Some(Backend::Flex | Backend::NdArray) => Ok(()),
            _ => list_adapters(),
        }
    }

    fn time(&self, config: &RuleConfig, images: &Tensor<2>, path: ComputePath) -> Outcome<f64> {
        let (mut layer, mut learner) =
            (config.init_for(images)?, LearnerConfig::new().with_path(Some(path)).init());
        let mut batches = images.clone().split(self.batch.into(), 0);
        batches.retain(|batch| batch.dims()[0] == usize::from(self.batch));
        let mut run_for = |duration: Duration| -> Outcome<f64> {
            let (start, mut steps) = (Instant::now(), 0);
            while steps == 0 || start.elapsed() < duration {
                learner.step(0.02, &mut layer, batches[steps % batches.len()].clone())?;
                images
                    .device()
                    .sync()
                    .map_err(|error| Failure::Failed(format!("the device failed: {error}")))?;
                steps += 1;
            }
            Ok(start.elapsed().as_secs_f64() * 1e3 / steps as f64)
        };
        run_for(WARM_UP)?;
        run_for(MEASURED)
    }
}
