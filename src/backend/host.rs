//! Reaching the memory of CPU tensors without copying it.

use std::ops::Deref;

use burn::module::{Param, ParamId};
use burn::tensor::{DType, Device, Int, Tensor, TensorData};

use super::MemoryLimits;
use super::failure::{device_failed, guarded};
use super::place::is_cpu;
use super::transfer::read;
use crate::error::or_panic;
use crate::kernel::{Isa, max_abs};
use crate::{Error, Result};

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

/// A tensor that takes over `values`.
///
/// # Panics
/// If it is larger than a buffer of `device`.
pub(crate) fn tensor_of<const D: usize>(
    values: Vec<f32>,
    shape: [usize; D],
    device: &Device,
) -> Tensor<D> {
    let remedy = "use a smaller batch or layer, or the flex backend";
    or_panic(or_panic(MemoryLimits::of(device)).check("a tensor", &shape, DType::F32, remedy));
    Tensor::from_data(TensorData::new(values, shape), (device, DType::F32))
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
    let mut data = if tensor.can_mut() {
        tensor.into_data()
    } else {
        TensorData::new(Values::of(&tensor).to_vec(), tensor.dims())
    };
    let result = change(data.as_mut_slice().expect("a host tensor holds f32"));
    (Tensor::from_data(data, (&device, DType::F32)), result)
}

/// Replaces a parameter's value outside autodiff, and keeps its id and whether it is frozen.
///
/// `change` gets the parameter's own handle, so that the backend can reuse the memory.
pub(crate) fn replace<const D: usize, R>(
    param: &mut Param<Tensor<D>>,
    change: impl FnOnce(Tensor<D>) -> (Tensor<D>, R),
) -> R {
    let (device, trainable) = (param.device(), param.is_require_grad());
    // It is never read, so the device allocates nothing for it.
    let unread = |device: &Device, _| Tensor::empty([1; D], device);
    let placeholder = Param::uninitialized(param.id, unread, device.clone(), false, [1; D].into());
    let (id, value, mapper) = std::mem::replace(param, placeholder).consume();
    let (mut value, result) = change(value.without_autodiff());
    if let Some(strategy) = device.gradient_checkpointing_strategy() {
        value = value
            .autodiff()
            .with_gradient_checkpointing_strategy(strategy)
            .set_require_grad(trainable);
    }
    *param = Param::from_mapped_value(id, value, mapper);
    result
}

/// A parameter that is saved with its module, and that backpropagation leaves alone.
pub(crate) fn frozen<const D: usize>(value: Tensor<D>) -> Param<Tensor<D>> {
    Param::initialized(ParamId::new(), value.detach().set_require_grad(false))
}

/// A statistic as one row that takes no gradient, even in a model that was unfrozen as a whole.
pub(crate) fn constant(statistic: &Param<Tensor<1>>) -> Tensor<2> {
    statistic.val().without_autodiff().unsqueeze()
}

/// Whether a counter, `[1]`, is 0. On a GPU this waits for the device.
pub(crate) fn is_zero(counter: &Param<Tensor<1>>) -> bool {
    Values::of(counter)[0] == 0.0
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
        return Ok(max_abs(Isa::widest(), &Values::of(tensor)).is_finite());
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
        [0, _] => Err(Error::InvalidData("there are no samples; pass at least one row".into())),
        [_, found] if found != inputs => Err(Error::WrongWidth { expected: inputs, found }),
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
    if max_abs(Isa::widest(), values).is_finite() {
        return Ok(());
    }
    let at = values.iter().position(|value| !value.is_finite()).expect("the maximum is not finite");
    Err(Error::NotFinite { value: values[at], sample: at / width, input: at % width })
}
