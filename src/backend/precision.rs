//! Half precision is for weights and activations. Sums, powers, moments and statistics are *wide*:
//! `f32`, or `f64` beside `f64` weights. `docs/precision.md` is the guide.

use burn::tensor::{DType, Device, Tensor, f16};

use super::place::is_wgpu;
use crate::Result;
use crate::error::require;

/// The precision that new tensors have on `device`.
pub(crate) fn float_of(device: &Device) -> DType {
    device.settings().float_dtype.into()
}

/// The precision in which values of `dtype` are summed.
pub(crate) fn wide(dtype: DType) -> DType {
    if matches!(dtype, DType::F16 | DType::BF16) { DType::F32 } else { dtype }
}

/// The same for new tensors on `device`.
pub(crate) fn wide_on(device: &Device) -> DType {
    wide(float_of(device))
}

/// Refuses `f64` on wgpu, where exponentials, logarithms and powers give wrong values.
pub(crate) fn require_sound(device: &Device, dtype: DType) -> Result<()> {
    let other = "another on wgpu, whose f64 gives wrong values; use f32 there, or f64 on flex";
    require(dtype != DType::F64 || !is_wgpu(device), "the precision", "f64", other)
}

/// `tensor` in `f32` if it is in half precision, and otherwise itself.
pub(crate) fn widened<const D: usize>(tensor: Tensor<D>) -> Tensor<D> {
    let dtype = wide(tensor.dtype());
    if dtype == tensor.dtype() { tensor } else { tensor.cast(dtype) }
}

/// A result in the precision of its input again. Beyond the range of `f16` it is the largest value.
pub(crate) fn narrowed<const D: usize>(tensor: Tensor<D>, dtype: DType) -> Tensor<D> {
    let largest = f16::MAX.to_f64();
    match dtype {
        _ if dtype == tensor.dtype() => tensor,
        DType::F16 => tensor.clamp(-largest, largest).cast(dtype),
        _ => tensor.cast(dtype),
    }
}

/// `work` on the widened `input`, with its result in the input's precision.
pub(crate) fn in_wide<const D: usize, const E: usize>(
    input: Tensor<D>,
    work: impl FnOnce(Tensor<D>) -> Tensor<E>,
) -> Tensor<E> {
    let dtype = input.dtype();
    narrowed(work(widened(input)), dtype)
}
