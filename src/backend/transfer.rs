//! Moving tensors and modules between the host and a device.

use burn::module::Module;
use burn::tensor::{DType, Device, Element, Tensor, TensorData, bf16, f16};

use super::failure::{device_failed, guarded};
use super::place::{host_of, is_cpu};
use crate::Result;

/// A tensor's values in the host's memory, or the failure of its device.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<TensorData> {
    // What Burn returns from a GPU is still its buffer, which is copied, or fails, on first use.
    fn copied<E: Element>(data: &TensorData) -> Result<TensorData> {
        let values = data.as_slice::<E>().map_err(device_failed)?;
        Ok(TensorData::new(values.to_vec(), data.shape().clone()))
    }

    let device = tensor.device();
    guarded(&device, || {
        let data = tensor.try_into_data().map_err(device_failed)?;
        match data.dtype() {
            _ if is_cpu(&device) => Ok(data),
            DType::F64 => copied::<f64>(&data),
            DType::F32 | DType::Flex32 => copied::<f32>(&data),
            DType::F16 => copied::<f16>(&data),
            DType::BF16 => copied::<bf16>(&data),
            _ => Ok(data),
        }
    })
}

/// `tensor` on `device` as `dtype`, outside autodiff. It is shared if it is so already.
pub(crate) fn moved<const D: usize>(
    tensor: Tensor<D>,
    device: &Device,
    dtype: DType,
) -> Result<Tensor<D>> {
    let tensor = tensor.without_autodiff();
    if tensor.device() == *device {
        return Ok(if tensor.dtype() == dtype { tensor } else { tensor.cast(dtype) });
    }
    Ok(Tensor::from_data(read(tensor)?, (&device.clone().without_autodiff(), dtype)))
}

/// The same in the precision that it has.
pub(crate) fn carry<const D: usize>(tensor: Tensor<D>, device: &Device) -> Result<Tensor<D>> {
    let dtype = tensor.dtype();
    moved(tensor, device, dtype)
}

/// Lets `measure` change a module of `device` on the host.
///
/// Measuring is done once, on more samples at a time than a buffer may hold. On the host it
/// depends on no limit, and gives every backend the same result.
pub(crate) fn measure_on_host<M: Module>(
    module: &mut M,
    device: &Device,
    measure: impl FnOnce(&mut M) -> Result<()>,
) -> Result<()> {
    let host = host_of(device);
    if host == *device {
        return measure(module);
    }
    guarded(device, || {
        let mut copy = module.clone().fork(&host);
        measure(&mut copy)?;
        *module = copy.fork(device);
        Ok(())
    })
}
