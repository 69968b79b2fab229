//! What kind of device a tensor is on.

#[cfg(feature = "_gpu")]
use burn::backend::DispatchDevice;
use burn::tensor::Device;

fn cpus() -> impl Iterator<Item = Device> {
    [
        #[cfg(feature = "flex")]
        Device::flex(),
        #[cfg(feature = "ndarray")]
        Device::ndarray(),
    ]
    .into_iter()
}

/// Whether it is flex or ndarray.
pub(crate) fn is_cpu(device: &Device) -> bool {
    cpus().any(|cpu| cpu == *device)
}

/// Whether it is an adapter of wgpu on this machine.
#[cfg_attr(not(feature = "_wgpu"), allow(unused_variables))]
pub(crate) fn is_wgpu(device: &Device) -> bool {
    #[cfg(feature = "_wgpu")]
    if let Some(burn_cubecl::CubeDevice::Wgpu(_)) = gpu_of(device) {
        return true;
    }
    false
}

/// Where data waits for `device`: that itself if it is a CPU, or if this build has none.
pub(crate) fn host_of(device: &Device) -> Device {
    cpus().next().filter(|_| !is_cpu(device)).unwrap_or_else(|| device.clone().without_autodiff())
}

/// A CPU, or in a build without one the default device.
pub(crate) fn any_host() -> Device {
    cpus().next().unwrap_or_default()
}

/// CubeCL's device, if it is a GPU of this machine.
#[cfg(feature = "_gpu")]
pub(crate) fn gpu_of(device: &Device) -> Option<burn_cubecl::CubeDevice> {
    match device.clone().without_autodiff().as_dispatch() {
        DispatchDevice::Cube(gpu) => Some(gpu.clone()),
        _ => None,
    }
}

/// Whether it is a GPU of this machine, on which our kernels can run.
#[cfg_attr(not(feature = "_gpu"), allow(unused_variables))]
pub(crate) fn is_gpu(device: &Device) -> bool {
    #[cfg(feature = "_gpu")]
    if gpu_of(device).is_some() {
        return true;
    }
    false
}
