//! From a backend's name to a Burn [`Device`], with an error in place of a panic.

use std::fmt;
use std::str::FromStr;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::place::host_of;
use crate::names::lookup;
use crate::{Error, Result};

/// A Burn backend that can be chosen by name, such as `flex`, `cuda` or `wgpu:1`. The modules also
/// run on any other Burn device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Backend {
    /// Burn's current CPU backend.
    Flex,
    /// Burn's older CPU backend.
    NdArray,
    /// Any GPU, through Vulkan, Metal or DirectX: the one that wgpu prefers.
    Wgpu,
    /// The first NVIDIA GPU, through CUDA.
    Cuda,
    /// The first AMD GPU, through ROCm.
    Rocm,
    /// `wgpu:N`: one of wgpu's [adapters](Self::adapters), counted from 0.
    WgpuAdapter(u8),
    /// `cuda:N`: one of CUDA's.
    CudaAdapter(u8),
    /// `rocm:N`: one of ROCm's.
    RocmAdapter(u8),
}

/// A backend that is ready to use.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Selection {
    /// Which one.
    pub backend: Backend,
    /// Its device.
    pub device: Device,
    /// Where a large data set should lie: the CPU, from which it goes to a GPU in pieces. On a CPU
    /// backend it is `device` itself.
    pub host: Device,
    /// Whether this is a GPU emulated on the CPU, which is correct but slow.
    pub software_adapter: bool,
    /// Why it was chosen, for people.
    pub reason: String,
}

impl Backend {
    const NAMES: &[(&str, Self)] = &[
        ("flex", Self::Flex),
        ("ndarray", Self::NdArray),
        ("wgpu", Self::Wgpu),
        ("cuda", Self::Cuda),
        ("rocm", Self::Rocm),
    ];

    /// The backends that this build has.
    pub fn compiled() -> Vec<Self> {
        let all = [
            (Self::Flex, cfg!(feature = "flex")),
            (Self::NdArray, cfg!(feature = "ndarray")),
            (Self::Wgpu, cfg!(feature = "_wgpu")),
            (Self::Cuda, cfg!(feature = "cuda")),
            (Self::Rocm, cfg!(feature = "rocm")),
        ];
        all.into_iter().filter_map(|(backend, compiled)| compiled.then_some(backend)).collect()
    }

    /// Each GPU that a compiled backend finds on this machine, under its number. None is opened.
    pub fn adapters() -> Vec<Self> {
        let of = |backend: Self| {
            (0..=u8::MAX).take(backend.gpus().len()).filter_map(move |at| backend.numbered(at))
        };
        Self::compiled().into_iter().flat_map(of).collect()
    }

    /// Opens the backend's device.
    pub fn device(self) -> Result<Device> {
        Ok(self.open()?.device)
    }

    /// Opens `requested`. Given `None`, it takes the first of CUDA, ROCm and wgpu that has a
    /// hardware adapter on which a first kernel runs, and else the CPU.
    pub fn select(requested: Option<Self>) -> Result<Selection> {
        if let Some(backend) = requested {
            return backend.open();
        }
        let (mut why_not, mut software) = (Vec::new(), None);
        for backend in [Self::Cuda, Self::Rocm, Self::Wgpu] {
            let is_compiled = Self::compiled().contains(&backend);
            match backend.open() {
                Ok(gpu) if !gpu.software_adapter => return Ok(gpu),
                Ok(emulated) => {
                    why_not.push(format!("{backend} found only a software adapter"));
                    software = Some(emulated);
                }
                Err(_) if is_compiled && backend.gpus().is_empty() => {
                    why_not.push(format!("{backend} found no adapter"))
                }
                Err(error) if is_compiled => why_not.push(error.to_string()),
                Err(_) if backend == Self::Wgpu => why_not.push("wgpu is not compiled in".into()),
                Err(_) => {}
            }
        }
        match Self::cpu() {
            Ok(cpu) => {
                let reason = format!("{}, because {}", cpu.reason, why_not.join(" and "));
                Ok(Selection { reason, ..cpu })
            }
            Err(missing) => software.ok_or(missing),
        }
    }

    /// Opens flex, or ndarray if that is the only CPU backend in this build.
    pub fn cpu() -> Result<Selection> {
        Self::Flex.open().or_else(|missing| Self::NdArray.open().map_err(|_| missing))
    }

    /// The backend without its adapter's number, and that number.
    fn parts(self) -> (Self, Option<u8>) {
        match self {
            Self::WgpuAdapter(index) => (Self::Wgpu, Some(index)),
            Self::CudaAdapter(index) => (Self::Cuda, Some(index)),
            Self::RocmAdapter(index) => (Self::Rocm, Some(index)),
            plain => (plain, None),
        }
    }

    fn numbered(self, index: u8) -> Option<Self> {
        match self {
            Self::Wgpu => Some(Self::WgpuAdapter(index)),
            Self::Cuda => Some(Self::CudaAdapter(index)),
            Self::Rocm => Some(Self::RocmAdapter(index)),
            _ => None,
        }
    }

    fn gpus(self) -> Vec<Device> {
        match self {
            #[cfg(feature = "_wgpu")]
            Self::Wgpu => Device::enumerate(burn::tensor::DeviceType::Wgpu).into_vec(),
            #[cfg(feature = "cuda")]
            Self::Cuda => Device::enumerate(burn::tensor::DeviceType::Cuda).into_vec(),
            #[cfg(feature = "rocm")]
            Self::Rocm => Device::enumerate(burn::tensor::DeviceType::Rocm).into_vec(),
            _ => Vec::new(),
        }
    }

    fn open(self) -> Result<Selection> {
        #[cfg(feature = "_gpu")]
        use super::adapters::{Adapter, numbered};
        #[cfg(feature = "_gpu")]
        let described = |Adapter { device, is_software, name }| {
            let kind = if is_software { "the software adapter" } else { "the GPU" };
            super::first_kernel::run_first_kernel(&device)?;
            Ok((device, is_software, format!("{kind} {name}")))
        };
        let opened: Result<(Device, bool, String), String> = match self.parts() {
            #[cfg(feature = "flex")]
            (Self::Flex, _) => Ok((Device::flex(), false, "the CPU".into())),
            #[cfg(feature = "ndarray")]
            (Self::NdArray, _) => Ok((Device::ndarray(), false, "the CPU".into())),
            #[cfg(feature = "_wgpu")]
            (Self::Wgpu, None) => super::adapters::default_wgpu().and_then(described),
            #[cfg(feature = "_gpu")]
            (backend, index) if Self::compiled().contains(&backend) => {
                numbered(&backend.gpus(), index.unwrap_or(0).into()).and_then(described)
            }
            (backend, _) => {
                Err(format!("it is not compiled in; build with the feature `{backend}`"))
            }
        };
        let (device, software_adapter, reason) =
            opened.map_err(|reason| Error::backend(self, reason))?;
        Ok(Selection { backend: self, host: host_of(&device), device, software_adapter, reason })
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let Some((plain, index)) = name.split_once(':').filter(|(_, index)| !index.is_empty())
        else {
            return lookup(("backend", name), Self::NAMES, &[]);
        };
        let plain = lookup(("backend", plain), Self::NAMES, &[])?;
        index.trim().parse().ok().and_then(|index| plain.numbered(index)).ok_or_else(|| {
            error!(InvalidSetting, "the backend is {name}, but it must be a name alone, or wgpu, cuda or rocm with an adapter's number, as in wgpu:1")
})
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (plain, index) = self.parts();
        let (name, _) =
            *Self::NAMES.iter().find(|(_, known)| *known == plain).expect("each has a name");
        formatter.pad(&index.map_or(name.into(), |index| format!("{name}:{index}")))
    }
}

impl From<Backend> for String {
    fn from(backend: Backend) -> Self {
        backend.to_string()
    }
}

impl TryFrom<String> for Backend {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}
