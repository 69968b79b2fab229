//! Every public module in each precision of each backend, against what it gives in `f32`.
//!
//! A device's precision is set once for a process, so each runs in one of its own.

mod cases;
mod doubles;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use burn::tensor::{DType, Device, FloatDType};
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::NeuronsConfig;

use crate::common::*;

/// Each with the error that it may have, as a share of the result's norm.
const PRECISIONS: [(FloatDType, f32); 4] = [
    (FloatDType::F16, 0.03),
    (FloatDType::BF16, 0.15),
    (FloatDType::F32, 0.003),
    (FloatDType::F64, 0.003),
];

type Results = BTreeMap<String, Vec<f32>>;

/// What each case gives, without and with autodiff. One that panics gives nothing.
fn results(device: &Device) -> Results {
    let modes = [("", device.clone()), (" with autodiff", device.clone().autodiff())];
    let all = modes.iter().flat_map(|mode| cases::ALL.iter().map(move |case| (mode, case)));
    all.map(|((mode, device), (name, case))| {
        (
            format!("{name}{mode}"),
            catch_unwind(AssertUnwindSafe(|| case(device))).unwrap_or_default(),
        )
    })
    .collect()
}

fn relative_error(found: &[f32], expected: &[f32]) -> f32 {
    let error: f32 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    let size: f32 = expected.iter().map(|value| value * value).sum();
    if found.len() == expected.len() { (error / size).sqrt() } else { f32::NAN }
}

fn compare(task: &str) {
    let (backend, precision, file): (String, usize, String) = serde_json::from_str(task).unwrap();
    let (mut device, (dtype, tolerance)) =
        (backend.parse::<Backend>().unwrap().device().unwrap(), PRECISIONS[precision]);
    device.configure(dtype).unwrap();
    let expected: Results = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let found = results(&device);
    if backend == "wgpu" && dtype == FloatDType::F64 {
        assert_fails(BcmConfig::new(8, 4).try_init(&device), &["f64", "wgpu", "use f32"]);
        assert_fails(NeuronsConfig::new().try_init(4, &device), &["f64", "wgpu"]);
        // Pooling and the like only move values about, and the detector never uses its device.
        let ran = Vec::from_iter(found.iter().filter(|(_, values)| !values.is_empty()));
        assert!(
            ran.iter().all(|(name, values)| relative_error(values, &expected[*name]) < tolerance)
        );
        let weightless =
            ["AnomalyDetector", "AvgPool3d", "Crop", "DiceLoss", "MaxPool3d", "Upsample3d"];
        for (name, _) in ran {
            assert!(weightless.iter().any(|own| name.starts_with(own)), "{name} ran");
        }
        return;
    }
    if dtype == FloatDType::F64 {
        doubles::check(&device);
    }
    let errors =
        found.into_iter().map(|(name, found)| (relative_error(&found, &expected[&name]), name));
    let faults = Vec::from_iter(errors.filter(|(error, _)| error.is_nan() || *error > tolerance));
    assert!(faults.is_empty(), "{backend} in {dtype:?}: {faults:#?}");
}

#[test]
fn every_module_follows_the_precision_of_its_device() {
    if let Some(task) = own_process() {
        return compare(&task);
    }
    let folder = Folder::new();
    let file = folder.write("f32.json", serde_json::to_vec(&results(&cpu())).unwrap());
    let mut tried = 0;
    for backend in backends() {
        for (index, (dtype, _)) in PRECISIONS.into_iter().enumerate() {
            if backend.device().unwrap().supports_dtype(DType::from(dtype)) {
                run_in_own_process(
                    &serde_json::json!([backend.to_string(), index, file]).to_string(),
                );
                tried += 1;
            }
        }
    }
    assert!(tried >= backends().len(), "every backend has f32");
}
