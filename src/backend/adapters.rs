//! Finding and opening the GPUs of this machine.

use burn::tensor::Device;

use super::failure::panic_text;

/// A device that is ready to use.
#[derive(Debug, Clone)]
pub(super) struct Adapter {
    pub(super) device: Device,
    pub(super) is_software: bool,
    pub(super) name: String,
}

/// Opens number `index` of the `devices` of one backend.
pub(super) fn numbered(devices: &[Device], index: usize) -> Result<Adapter, String> {
    let device = devices.get(index).ok_or_else(|| match devices.len() {
        0 => "it found no usable adapter; install its driver, or choose the flex backend".into(),
        count => {
            format!("it found {count} adapter(s), numbered from 0")
        }
    })?;
    describe(device.clone())
}

fn describe(device: Device) -> Result<Adapter, String> {
    // Burn opens a device at its first use, and panics if the driver refuses.
    let open = std::panic::AssertUnwindSafe(|| device.identity());
    let identity = std::panic::catch_unwind(open)
        .map_err(|panic| format!("its driver refused ({})", panic_text(&*panic)))?
        .unwrap_or_default();
    Ok(Adapter { device, is_software: identity.physical.is_none(), name: identity.name })
}

/// The adapter that wgpu prefers.
#[cfg(feature = "_wgpu")]
pub(super) fn default_wgpu() -> Result<Adapter, String> {
    use burn::tensor::DeviceKind;
    use burn::tensor::wgpu::{WgpuInitError, wgpu::DeviceType};
    use std::sync::OnceLock;

    // Burn initializes an adapter only once in a process.
    static OPENED: OnceLock<Result<Adapter, String>> = OnceLock::new();
    let open = || match Device::wgpu_options().init_with_setup() {
        Ok((device, setup)) => {
            let info = setup.adapter.get_info();
            Ok(Adapter {
                device,
                is_software: info.device_type == DeviceType::Cpu,
                name: info.name,
            })
        }
        // The program opened it before we did.
        Err(WgpuInitError::Registration { .. }) => {
            describe(Device::wgpu(DeviceKind::DefaultDevice))
        }
        Err(error) => Err(format!(
            "it found no usable adapter ({error}); install a Vulkan, Metal or DirectX driver, \
             or choose the flex backend"
        )),
    };
    OPENED.get_or_init(open).clone()
}
