//! Trying a GPU when it is opened. One that its driver lists may still be unable to run a kernel.

use std::panic::{AssertUnwindSafe, catch_unwind};

use burn::tensor::{DType, Device};
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::tensor::CubeTensor;

use super::failure::{cause_of, panic_text};
use super::place::{gpu_of, is_wgpu};

/// Under CUDA, these three need a library of the toolkit.
#[cube(launch)]
fn square_twice(values: &mut [f32]) {
    values[0] = (2.0 * values[0].ln()).exp().powf(values[1]);
}

/// It makes no tensor, since that would fix the device's precision before the user has set it.
pub(super) fn run_first_kernel(device: &Device) -> Result<(), String> {
    let Some(gpu) = gpu_of(device) else { return Ok(()) };
    let run = || {
        let client = gpu.client();
        let handle = client.create_from_slice(f32::as_bytes(&[3.0, 2.0]));
        let values =
            CubeTensor::new_contiguous(client.clone(), gpu, [2].into(), handle.clone(), DType::F32);
        let (one, values) = (CubeCount::Static(1, 1, 1), values.into_buffer_arg());
        square_twice::launch(&client, one, CubeDim::new_1d(1), values);
        let found = f32::from_bytes(&client.read_one(handle).map_err(cause_of)?)[0];
        if (found - 81.0).abs() < 0.1 { Ok(()) } else { Err(format!("it gave {found} for 81")) }
    };
    let remedy = match is_wgpu(device) {
        true => "update its driver",
        false => "install its toolkit, which CUDA looks for in CUDA_PATH",
    };
    catch_unwind(AssertUnwindSafe(run))
        .unwrap_or_else(|panic| Err(cause_of(panic_text(&*panic))))
        .map_err(|cause| {
            format!("its first kernel failed ({cause}); {remedy}, or choose another backend")
        })
}
