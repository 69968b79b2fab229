//! How much a device holds, and refusing what it cannot.

use std::cell::Cell;
use std::fmt::Display;
use std::sync::LazyLock;

use burn::module::{Module, ModuleVisitor, Param};
use burn::tensor::{DType, Device, Tensor};

use super::place::{host_of, is_cpu};
use super::precision::{float_of, require_sound};
use crate::error::require;
use crate::{Error, Result};
use bytesize::ByteSize;

/// The buffer that every WebGPU device has. A device that does not tell its own gets no larger piece.
const SAFE_BUFFER: u64 = 128 << 20;
/// The budget of a GPU that does not tell its memory.
#[cfg(feature = "_gpu")]
const SAFE_BUDGET: u64 = 1 << 30;

const BUFFER_VARIABLE: &str = "PLASTICITY_BUFFER_LIMIT";
const BUDGET_VARIABLE: &str = "PLASTICITY_DATA_BUDGET";

thread_local! {
    static APPLIED: Cell<MemoryLimits> = const { Cell::new(MemoryLimits::new()) };
}

/// How much of a device's memory may be used, in bytes. `None` is no limit, and the CPU backends have none.
///
/// A GPU is asked for its own. The environment variables `PLASTICITY_BUFFER_LIMIT` and
/// `PLASTICITY_DATA_BUDGET` change them for a whole program, with values such as `512M` or `4G`,
/// and [`apply`](Self::apply) for a part of one. They decide where data waits, not what is learned.
///
/// ```
/// use burn_plasticity::backend::MemoryLimits;
/// use burn_plasticity::prelude::*;
///
/// let images = Mnist::sample().train.to_tensor(&Backend::cpu()?.device) / 255.0;
/// let mut layer = HopfieldConfig::new(784, 20).init(&Backend::select(None)?.device);
///
/// // The images stay on the host, and each batch travels when it is needed.
/// let streaming = MemoryLimits::new().with_budget(0);
/// streaming.apply(|| layer.fit(&images, &FitConfig::new().with_epochs(1)))?;
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryLimits {
    /// The largest single tensor. Setting it can only lower the device's own.
    pub buffer: Option<u64>,
    /// The most that a data set, or a readout's features, may occupy on the device. More than that
    /// waits on the host. A GPU's own is half its memory, or 1 GiB if it does not tell that.
    pub budget: Option<u64>,
    /// CUDA and ROCm pad each row to a multiple of so many bytes, or a short row to a power of two.
    /// The two limits count that padding. Setting it can only raise the device's own.
    pub row_alignment: Option<u64>,
}

impl MemoryLimits {
    /// Limits that change nothing.
    pub const fn new() -> Self {
        Self { buffer: None, budget: None, row_alignment: None }
    }

    /// Sets [`buffer`](Self::buffer).
    pub fn with_buffer(self, bytes: u64) -> Self {
        Self { buffer: Some(bytes), ..self }
    }

    /// Sets [`budget`](Self::budget).
    pub fn with_budget(self, bytes: u64) -> Self {
        Self { budget: Some(bytes), ..self }
    }

    /// Sets [`row_alignment`](Self::row_alignment).
    pub fn with_row_alignment(self, bytes: u64) -> Self {
        Self { row_alignment: Some(bytes), ..self }
    }

    /// The limits that hold for `device` here. It is an error if an environment variable is no size,
    /// or if the device is wgpu in `f64`. Every module asks for them before it is made or run.
    pub fn of(device: &Device) -> Result<Self> {
        if is_cpu(device) {
            return Ok(Self::new());
        }
        require_sound(device, float_of(device))?;
        Ok(Self::applied().over(Self::from_environment()?.over(Self::asked_of(device))))
    }

    /// Runs `work` with these limits for every device but the CPU, on this thread.
    pub fn apply<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore(MemoryLimits);

        impl Drop for Restore {
            fn drop(&mut self) {
                APPLIED.set(self.0);
            }
        }

        let _restore = Restore(APPLIED.replace(self.over(Self::applied())));
        work()
    }

    /// What [`apply`](Self::apply) has set on this thread.
    pub(crate) fn applied() -> Self {
        APPLIED.get()
    }

    fn over(self, other: Self) -> Self {
        Self {
            buffer: self.buffer.into_iter().chain(other.buffer).min(),
            budget: self.budget.or(other.budget),
            row_alignment: self.row_alignment.max(other.row_alignment),
        }
    }

    #[cfg_attr(not(feature = "_gpu"), allow(unused_variables))]
    fn asked_of(device: &Device) -> Self {
        #[cfg(feature = "_gpu")]
        if let Some(gpu) = super::place::gpu_of(device) {
            let memory = gpu.client().properties().memory.clone();
            let budget = memory.max_memory().map_or(SAFE_BUDGET, |all| all / 2);
            let row_alignment = (!super::place::is_wgpu(device)).then_some(memory.alignment);
            return Self {
                buffer: Some(memory.max_page_size),
                budget: Some(budget),
                row_alignment,
            };
        }
        Self::new()
    }

    fn from_environment() -> Result<Self> {
        static TEXTS: LazyLock<[Option<String>; 2]> = LazyLock::new(|| {
            let text = |name| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
            [BUFFER_VARIABLE, BUDGET_VARIABLE]
                .map(|name| text(name).filter(|text| !text.is_empty()))
        });
        let size = |name, text: &Option<String>| text.as_ref().map(|text| parse_size(name, text));
        Ok(Self {
            buffer: size(BUFFER_VARIABLE, &TEXTS[0]).transpose()?,
            budget: size(BUDGET_VARIABLE, &TEXTS[1]).transpose()?,
            row_alignment: None,
        })
    }

    /// What a tensor of `shape` occupies, with the padding of its rows.
    pub(crate) fn bytes_of(self, shape: &[usize], dtype: DType) -> u64 {
        let (&width, rows) = shape.split_last().unwrap_or((&1, &[]));
        let row = (dtype.size() as u64).saturating_mul(width as u64);
        let padded = self.row_alignment.filter(|_| width > 1).and_then(|most| {
            row.checked_next_multiple_of(row.min(most).next_power_of_two().max(16))
        });
        rows.iter().fold(padded.unwrap_or(row), |bytes, &len| bytes.saturating_mul(len as u64))
    }

    fn rows_in(self, bytes: u64, width: usize, dtype: DType) -> usize {
        usize::try_from(bytes / self.bytes_of(&[width.max(1)], dtype)).unwrap_or(usize::MAX).max(1)
    }

    /// Whether one buffer holds a tensor of `shape`.
    pub(crate) fn holds(self, shape: &[usize], dtype: DType) -> bool {
        self.buffer.is_none_or(|limit| self.bytes_of(shape, dtype) <= limit)
    }

    /// How many rows of `width` values go into one buffer; at least 1.
    pub(crate) fn rows_in_buffer(self, width: usize, dtype: DType) -> usize {
        self.buffer.map_or(usize::MAX, |limit| self.rows_in(limit, width, dtype))
    }

    /// The same for a piece of a data set, on a device that may have a limit without telling.
    pub(crate) fn rows_in_piece(self, width: usize, dtype: DType) -> usize {
        self.rows_in(self.buffer.unwrap_or(SAFE_BUFFER), width, dtype)
    }

    /// Fails unless one buffer holds `what`, a tensor of `shape`.
    pub(crate) fn check(
        self,
        what: &'static str,
        shape: &[usize],
        dtype: DType,
        remedy: impl Display,
    ) -> Result<()> {
        match self.buffer.filter(|_| !self.holds(shape, dtype)) {
            None => Ok(()),
            Some(limit) => Err(Error::TooLarge {
                what,
                shape: shape.into(),
                bytes: self.bytes_of(shape, dtype),
                limit,
                remedy: remedy.to_string(),
            }),
        }
    }

    /// The same for a layer's weights.
    pub(crate) fn check_weights(self, shape: &[usize], dtype: DType) -> Result<()> {
        self.check("the weights", shape, dtype, "use a smaller layer, or the flex backend")
    }

    /// The same for a whole data set in one tensor.
    pub(crate) fn check_samples(self, shape: &[usize], dtype: DType) -> Result<()> {
        let remedy = "make that tensor on `Backend::cpu()?.device`, from where `fit`, `transform`, \
                      `predict` and `DeviceRows` move it in pieces";
        self.check("the samples", shape, dtype, remedy)
    }

    /// The same for `samples` at once, each of which becomes up to `width` values.
    pub(crate) fn check_batch(self, samples: usize, width: usize, dtype: DType) -> Result<()> {
        if self.holds(&[samples, width], dtype) {
            return Ok(());
        }
        let remedy = match self.holds(&[width], dtype) {
            true => format!("use a batch of at most {}", self.rows_in_buffer(width, dtype)),
            false => "use smaller samples, fewer units, or the flex backend".into(),
        };
        self.check("the values of a batch", &[samples, width], dtype, remedy)
    }

    /// The same for every float parameter of `module`, as `dtype`.
    pub(crate) fn check_module(self, module: &impl Module, dtype: DType) -> Result<()> {
        struct Checker(MemoryLimits, DType, Result<()>);

        impl ModuleVisitor for Checker {
            fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
                if self.2.is_ok() {
                    self.2 = self.0.check_weights(&param.lazy_shape().dims::<D>(), self.1);
                }
            }
        }

        let mut checker = Checker(self, dtype, Ok(()));
        if self.buffer.is_some() {
            module.visit(&mut checker);
        }
        checker.2
    }
}

/// Fails unless `device` can hold weights of `shape`.
pub(crate) fn check_weights_on(device: &Device, shape: &[usize]) -> Result<()> {
    MemoryLimits::of(device)?.check_weights(shape, float_of(device))
}

/// Fails if a caller's `samples` are larger than a buffer of the device that they are on.
pub(crate) fn check_samples_fit<const D: usize>(samples: &Tensor<D>) -> Result<()> {
    MemoryLimits::of(&samples.device())?.check_samples(&samples.dims(), samples.dtype())
}

/// Where a result of `shape` goes: on `device` if one buffer there holds it, and else on the host.
pub(crate) fn result_device(device: &Device, shape: &[usize], dtype: DType) -> Result<Device> {
    Ok(if MemoryLimits::of(device)?.holds(shape, dtype) { device.clone() } else { host_of(device) })
}

fn parse_size(name: &'static str, text: &str) -> Result<u64> {
    let size = text.trim().parse::<ByteSize>().ok();
    require(size.is_some(), name, text, "a number of bytes, or a size such as 512MiB or 4GiB")?;
    Ok(size.map_or(0, |size| size.0))
}
