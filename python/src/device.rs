//! Devices by name.

use std::sync::atomic::{AtomicU32, Ordering};

use burn_plasticity::backend::{Backend, Selection};
use burn_plasticity::burn::tensor::Device;
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome};

/// The process that has opened a GPU, or 0.
static GPU_OWNER: AtomicU32 = AtomicU32::new(0);

/// A GPU's driver has threads that the child of a fork lacks, and would wait for them for ever.
fn is_forked_from_gpu() -> bool {
    ![0, std::process::id()].contains(&GPU_OWNER.load(Ordering::Relaxed))
}

fn refusal() -> Failure {
    Failure::invalid(
        "a forked process cannot use its parent's GPU; start workers with `spawn`, as joblib does, or pass device=\"cpu\"",
    )
}

/// Fails where using `device` would hang.
pub fn check_usable(device: &Device) -> Outcome<()> {
    if is_forked_from_gpu() && *device != Backend::cpu()?.device {
        return Err(refusal());
    }
    Ok(())
}

/// `auto`, `cpu`, `gpu`, or a backend's name.
pub fn select(name: &str) -> Outcome<Selection> {
    let requested = match name {
        "auto" if !is_forked_from_gpu() && Backend::compiled().contains(&Backend::Wgpu) => None,
        "auto" | "cpu" => return Ok(Backend::cpu()?),
        "gpu" => Some(Backend::Wgpu),
        name => Some(name.parse()?),
    };
    if !matches!(requested, Some(Backend::Flex | Backend::NdArray)) {
        if is_forked_from_gpu() {
            return Err(refusal());
        }
        if Backend::compiled().contains(&Backend::Wgpu) {
            GPU_OWNER.store(std::process::id(), Ordering::Relaxed);
        }
    }
    Ok(Backend::select(requested)?)
}

/// The backends that this build has: `flex` for the CPU, and `wgpu` if it can use a GPU.
#[pyfunction]
pub fn backends() -> Vec<String> {
    Backend::compiled().iter().map(Backend::to_string).collect()
}
