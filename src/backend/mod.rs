//! From a backend's name to a Burn [`Device`], with an error in place of a panic.

// Burn deprecates ndarray, which we still support. Only this module names it.
#![allow(deprecated)]

#[cfg_attr(not(any(feature = "flex", feature = "ndarray")), allow(unused))]
pub(crate) mod gradient;
pub(crate) mod host;
mod path;
#[cfg(feature = "remote")]
mod remote;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

pub use path::ComputePath;
#[cfg(feature = "remote")]
pub use remote::{connect, serve};

use crate::names::{Names, named};
use crate::{Error, Result};

/// A Burn backend that can be chosen by name. The modules also run on any other Burn device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// Burn's current CPU backend.
    Flex,
    /// Burn's older CPU backend.
    NdArray,
    /// Any GPU, through Vulkan, Metal or DirectX.
    Wgpu,
}

named!(Backend, "backend");

/// A backend that is ready to use.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Selection {
    /// Which one.
    pub backend: Backend,
    /// Its device.
    pub device: Device,
    /// Whether this is a GPU emulated on the CPU, which is correct but slow.
    pub software_adapter: bool,
    /// Why it was chosen, for people.
    pub reason: String,
}

impl Backend {
    const NAMES: Names<Self> =
        &[(Self::Flex, &["flex"]), (Self::NdArray, &["ndarray"]), (Self::Wgpu, &["wgpu"])];

    /// The backends that this build has.
    pub fn compiled() -> Vec<Self> {
        let all = [
            (Self::Flex, cfg!(feature = "flex")),
            (Self::NdArray, cfg!(feature = "ndarray")),
            (Self::Wgpu, cfg!(feature = "wgpu")),
        ];
        all.into_iter().filter_map(|(backend, compiled)| compiled.then_some(backend)).collect()
    }

    /// Opens the backend's default device.
    pub fn device(self) -> Result<Device> {
        Ok(self.open()?.device)
    }

    /// Opens `requested`. Given `None`, it takes wgpu if there is a hardware adapter, else the CPU.
    pub fn select(requested: Option<Self>) -> Result<Selection> {
        if let Some(backend) = requested {
            return backend.open();
        }
        let gpu = Self::Wgpu.open();
        let why_not = match &gpu {
            Ok(selection) if !selection.software_adapter => return gpu,
            Ok(_) => "wgpu found only a software adapter",
            Err(_) if cfg!(feature = "wgpu") => "wgpu found no adapter",
            Err(_) => "wgpu is not compiled in",
        };
        match Self::cpu() {
            Ok(cpu) => {
                Ok(Selection { reason: format!("{}, because {why_not}", cpu.reason), ..cpu })
            }
            Err(missing) => gpu.map_err(|_| missing),
        }
    }

    /// Opens flex, or ndarray if that is the only CPU backend in this build.
    pub fn cpu() -> Result<Selection> {
        Self::Flex.open().or_else(|missing| Self::NdArray.open().map_err(|_| missing))
    }

    fn open(self) -> Result<Selection> {
        let opened: Result<(Device, bool, String), String> = match self {
            #[cfg(feature = "flex")]
            Self::Flex => Ok((Device::flex(), false, "the CPU".into())),
            #[cfg(feature = "ndarray")]
            Self::NdArray => Ok((Device::ndarray(), false, "the CPU".into())),
            #[cfg(feature = "wgpu")]
            Self::Wgpu => open_wgpu(),
            #[allow(unreachable_patterns)]
            _ => Err(format!("it is not compiled in; build with `--features {self}`")),
        };
        let (device, software_adapter, reason) =
            opened.map_err(|reason| Error::Backend { name: self.to_string(), reason })?;
        Ok(Selection { backend: self, device, software_adapter, reason })
    }
}

#[cfg(feature = "wgpu")]
fn open_wgpu() -> Result<(Device, bool, String), String> {
    use burn::tensor::DeviceKind;
    use burn::tensor::wgpu::{WgpuInitError, wgpu::DeviceType};
    use std::sync::OnceLock;

    // Burn initializes an adapter only once in a process.
    static OPENED: OnceLock<Result<(Device, bool, String), String>> = OnceLock::new();
    let describe = |device: Device, software: bool, name: &str| {
        let kind = if software { "the software adapter" } else { "the GPU" };
        Ok((device, software, format!("{kind} {name}")))
    };
    let open = || match Device::wgpu_options().init_with_setup() {
        Ok((device, setup)) => {
            let adapter = setup.adapter.get_info();
            describe(device, adapter.device_type == DeviceType::Cpu, &adapter.name)
        }
        // The program opened it before we did.
        Err(WgpuInitError::Registration { .. }) => {
            let device = Device::wgpu(DeviceKind::DefaultDevice);
            let identity = device.identity();
            let software = identity.as_ref().is_some_and(|identity| identity.physical.is_none());
            describe(device, software, &identity.map(|identity| identity.name).unwrap_or_default())
        }
        Err(error) => Err(format!(
            "it found no usable adapter ({error}); install a Vulkan, Metal or DirectX driver, \
             or choose the flex backend"
        )),
    };
    OPENED.get_or_init(open).clone()
}
