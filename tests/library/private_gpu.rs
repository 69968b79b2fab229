//! A wgpu device that one test has to itself, to give it small buffers or to destroy it.

use burn::tensor::Device;
use burn::tensor::wgpu::{WgpuSetup, wgpu};
use burn_cubecl::cubecl::future::block_on;

/// Burn's device and wgpu's. The driver itself refuses any buffer above `largest_buffer` bytes.
pub fn private_gpu(largest_buffer: u64) -> (Device, wgpu::Device) {
    let instance = wgpu::Instance::default();
    let adapter = block_on(instance.request_adapter(&Default::default())).unwrap();
    let descriptor = wgpu::DeviceDescriptor {
        required_features: adapter.features()
            - wgpu::Features::all_experimental_mask()
            - wgpu::Features::MAPPABLE_PRIMARY_BUFFERS,
        required_limits: wgpu::Limits {
            max_storage_buffer_binding_size: largest_buffer,
            ..adapter.limits()
        },
        ..Default::default()
    };
    let (device, queue) = block_on(adapter.request_device(&descriptor)).unwrap();
    let backend = adapter.get_info().backend;
    let setup = WgpuSetup { instance, adapter, device: device.clone(), queue, backend };
    (Device::wgpu_options().setup(setup).init().unwrap(), device)
}
