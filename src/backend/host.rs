//! Reaching the memory of CPU tensors without copying it.

use std::ops::Deref;

use burn::tensor::{DType, Device, Int, Tensor, TensorData};

use super::MemoryLimits;
use super::failure::{device_failed, guarded};
use super::place::is_cpu;
use super::precision::float_of;
use super::transfer::read;
use crate::error::or_panic;
use crate::{Error, Result};
use kernels::{Isa, max_abs};

/// Whether the kernels can work on this tensor where it lies.
pub(crate) fn is_host<const D: usize>(tensor: &Tensor<D>) -> bool {
    tensor.dtype() == DType::F32 && is_cpu(&tensor.device())
}

/// A tensor's values in row-major order: shared if they lie so on the host, otherwise copied.
pub(crate) enum Values {
    #[cfg(feature = "flex")]
    Flex(burn::backend::flex::FlexTensor),
    #[cfg(feature = "ndarray")]
    NdArray(burn::backend::ndarray::NdArrayTensor),
    Copied(TensorData),
}

impl Values {
    /// # Panics
    /// If the tensor's device has failed.
    pub(crate) fn of<const D: usize>(tensor: &Tensor<D>) -> Self {
        Self::try_of(tensor).unwrap_or_else(|error| match error {
            Error::DeviceFailed { cause } => panic!("Failed to read tensor data: {cause}"),
            other => panic!("{other}"),
        })
    }

    pub(crate) fn try_of<const D: usize>(tensor: &Tensor<D>) -> Result<Self> {
        let tensor = tensor.clone().without_autodiff();
        let shared: Option<Self> = None;
        #[cfg(feature = "flex")]
        let shared = shared.or_else(|| {
            let on_flex = tensor.device() == Device::flex();
            on_flex.then(|| {
                tensor.clone().try_into_primitive::<burn::backend::Flex>().ok().map(Self::Flex)
            })?
        });
        #[cfg(feature = "ndarray")]
        let shared = shared.or_else(|| {
            let on_ndarray = tensor.device() == Device::ndarray();
            on_ndarray.then(|| {
                tensor
                    .clone()
                    .try_into_primitive::<burn::backend::NdArray>()
                    .ok()
                    .map(Self::NdArray)
            })?
        });
        let shared = shared.filter(|values| values.slice().is_some());
        shared.map_or_else(|| Ok(Self::Copied(read(tensor)?.convert::<f32>())), Ok)
    }

    fn slice(&self) -> Option<&[f32]> {
        match self {
            #[cfg(feature = "flex")]
            Self::Flex(tensor) => tensor.as_slice(),
            #[cfg(feature = "ndarray")]
            Self::NdArray(burn::backend::ndarray::NdArrayTensor::F32(storage)) => {
                storage.view().to_slice()
            }
            #[cfg(feature = "ndarray")]
            Self::NdArray(_) => None,
            // Without optimization, `as_slice` visits every value at each call.
            Self::Copied(data) => bytemuck::try_cast_slice(data.as_bytes()).ok(),
        }
    }
}

impl Deref for Values {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        self.slice().expect("`of` keeps only contiguous f32 values")
    }
}

/// An `f32` tensor that takes over `values`. It panics as [`tensor_as`] does.
pub(crate) fn tensor_of<const D: usize>(
    values: Vec<f32>,
    shape: [usize; D],
    device: &Device,
) -> Tensor<D> {
    tensor_as(values, shape, device, DType::F32)
}

/// The same in the device's own precision.
pub(crate) fn tensor_on<const D: usize>(
    values: Vec<f32>,
    shape: [usize; D],
    device: &Device,
) -> Tensor<D> {
    tensor_as(values, shape, device, float_of(device))
}

/// The same in `dtype`.
///
/// # Panics
/// If it is larger than a buffer of `device`.
pub(crate) fn tensor_as<const D: usize>(
    values: Vec<f32>,
    shape: [usize; D],
    device: &Device,
    dtype: DType,
) -> Tensor<D> {
    let remedy = "use a smaller batch or layer, or the flex backend";
    or_panic(or_panic(MemoryLimits::of(device)).check("a tensor", &shape, dtype, remedy));
    Tensor::from_data(TensorData::new(values, shape), (device, dtype))
}

/// The values of a tensor of indices. On a GPU this waits for the device.
pub(crate) fn integers_of(indices: &Tensor<1, Int>) -> Vec<u32> {
    let data = indices.to_data().convert::<i32>();
    bytemuck::cast_slice(data.as_slice::<i32>().expect("it was converted")).to_vec()
}

/// Changes a host tensor's values in place. They are copied first if anything else shares them.
pub(crate) fn edit<const D: usize, R>(
    tensor: Tensor<D>,
    change: impl FnOnce(&mut [f32]) -> R,
) -> (Tensor<D>, R) {
    let device = tensor.device();
    #[cfg(feature = "ndarray")]
    if device == Device::ndarray() {
        return edit_array(tensor, change);
    }
    let mut data = if tensor.can_mut() {
        tensor.into_data()
    } else {
        TensorData::new(Values::of(&tensor).to_vec(), tensor.dims())
    };
    let result = change(data.as_mut_slice().expect("a host tensor holds f32"));
    (Tensor::from_data(data, (&device, DType::F32)), result)
}

/// Burn cannot tell whether such a tensor is shared, but the array within it can.
#[cfg(feature = "ndarray")]
fn edit_array<const D: usize, R>(
    tensor: Tensor<D>,
    change: impl FnOnce(&mut [f32]) -> R,
) -> (Tensor<D>, R) {
    use burn::backend::NdArray;
    use burn::backend::ndarray::NdArrayTensor;

    let Ok(NdArrayTensor::F32(storage)) = tensor.try_into_primitive::<NdArray>() else {
        unreachable!("a host tensor holds f32")
    };
    let mut array = storage.into_owned();
    if !array.is_standard_layout() {
        array = array.as_standard_layout().into_owned().into_shared();
    }
    let result = change(array.as_slice_mut().expect("it is in row-major order"));
    (Tensor::from_primitive::<NdArray>(NdArrayTensor::F32(array.into())), result)
}

/// At most `most` rows of `samples`, evenly spaced.
pub(crate) fn spaced_rows(samples: &Tensor<2>, most: usize) -> Tensor<2> {
    let [count, _] = samples.dims();
    let rows: Vec<u32> = (0..count as u32).step_by(count.div_ceil(most).max(1)).collect();
    samples.clone().select(0, Tensor::<1, Int>::from_data(rows.as_slice(), &samples.device()))
}

/// `parts` one below another. A single one is not copied.
pub(crate) fn joined<const D: usize>(mut parts: Vec<Tensor<D>>) -> Tensor<D> {
    if parts.len() == 1 { parts.remove(0) } else { Tensor::cat(parts, 0) }
}

/// Whether there is no NaN and no infinity. On a GPU this waits for the device, which may have failed.
pub(crate) fn all_finite<const D: usize>(tensor: &Tensor<D>) -> Result<bool> {
    if is_host(tensor) {
        return Ok(max_abs(Isa::chosen(), &Values::of(tensor)).is_finite());
    }
    // Row by row first, since a GPU without autotune gives each output of a reduction one thread.
    guarded(&tensor.device(), || {
        let rows = tensor.clone().without_autodiff().is_finite().all_dim(D - 1);
        rows.all().try_into_scalar().map_err(device_failed)
    })
}

/// Checks that samples of `dims` are not empty, and have `inputs` columns.
pub(crate) fn check_shape(dims: [usize; 2], inputs: usize) -> Result<()> {
    match dims {
        [0, _] => Err(error!(NoSamples, "there are no samples; pass at least one row")),
        [_, found] if found != inputs => Err(Error::wrong_width(inputs, found)),
        _ => Ok(()),
    }
}

/// Names the first value of `samples` that is not finite, if there is one.
pub(crate) fn check_finite(samples: &Tensor<2>) -> Result<()> {
    if all_finite(samples)? {
        Ok(())
    } else {
        check_finite_values(&Values::try_of(samples)?, samples.dims()[1])
    }
}

pub(crate) fn check_finite_values(values: &[f32], width: usize) -> Result<()> {
    if max_abs(Isa::chosen(), values).is_finite() {
        return Ok(());
    }
    let at = values.iter().position(|value| !value.is_finite()).expect("the maximum is not finite");
    Err(Error::NotFinite { value: values[at], sample: at / width, input: at % width })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;

    #[test]
    fn an_edit_copies_only_what_is_shared() {
        let cpus = [Backend::Flex, Backend::NdArray].map(|cpu| cpu.device());
        for device in cpus.into_iter().flatten() {
            let tensor = tensor_of(vec![1.0; 6], [2, 3], &device);
            let (tensor, first) = edit(tensor, |values| values.as_ptr());
            let (tensor, second) = edit(tensor, |values| values.as_ptr());
            assert_eq!(first, second, "{device:?}");
            let (edited, ()) = edit(tensor.clone(), |values| values[0] = 2.0);
            assert_eq!([Values::of(&tensor)[0], Values::of(&edited)[0]], [1.0, 2.0]);
        }
    }
}
