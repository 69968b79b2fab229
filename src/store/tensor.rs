//! One tensor of a model file, as its little-endian bytes.

use std::sync::Arc;

use burn::tensor::{DType, Tensor, TensorData};
use safetensors::Dtype;

use crate::Result;
use crate::backend::host::Values;
use crate::backend::transfer::read;

/// A tensor of `f32`, `f64` or `u32`.
#[derive(Debug, Clone)]
pub(super) struct StoredTensor {
    pub(super) dtype: Dtype,
    pub(super) shape: Vec<usize>,
    pub(super) bytes: Arc<Vec<u8>>,
}

impl StoredTensor {
    /// It is `f64` only if `f32` would round it. This fails if the tensor's device has.
    pub(super) fn of<const D: usize>(tensor: &Tensor<D>) -> Result<Self> {
        if tensor.dtype() == DType::F64 {
            let data = read(tensor.clone().without_autodiff())?;
            if data.iter::<f64>().any(|value| f64::from(value as f32) != value && !value.is_nan()) {
                return Ok(Self::of_doubles(&tensor.dims(), data.iter()));
            }
        }
        Ok(Self::of_values(&tensor.dims(), &Values::try_of(tensor)?))
    }

    pub(super) fn of_values(shape: &[usize], values: &[f32]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        Self { dtype: Dtype::F32, shape: shape.into(), bytes: Arc::new(bytes) }
    }

    pub(super) fn of_doubles(shape: &[usize], values: impl Iterator<Item = f64>) -> Self {
        let mut bytes = Vec::with_capacity(8 * shape.iter().product::<usize>());
        bytes.extend(values.flat_map(f64::to_le_bytes));
        Self { dtype: Dtype::F64, shape: shape.into(), bytes: Arc::new(bytes) }
    }

    pub(super) fn of_integers<const N: usize>(rows: &[[u32; N]]) -> Self {
        let bytes = rows.iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
        Self { dtype: Dtype::U32, shape: vec![rows.len(), N], bytes: Arc::new(bytes) }
    }

    pub(super) fn is_float(&self) -> bool {
        self.dtype != Dtype::U32
    }

    fn value_len(&self) -> usize {
        self.dtype.bitsize() / 8
    }

    /// The values of a float tensor, which `f64` holds exactly.
    pub(super) fn floats(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks(self.value_len()).map(|bytes| match bytes.first_chunk() {
            Some(&double) => f64::from_le_bytes(double),
            None => f32::from_le_bytes(bytes.as_chunks().0[0]).into(),
        })
    }

    pub(super) fn to_data(&self) -> TensorData {
        match self.dtype {
            Dtype::F64 => TensorData::new(self.floats().collect(), self.shape.clone()),
            _ => TensorData::new(self.to_values(), self.shape.clone()),
        }
    }

    pub(super) fn to_values(&self) -> Vec<f32> {
        self.floats().map(|value| value as f32).collect()
    }

    /// Where it is not 0.
    pub(super) fn nonzero_places(&self) -> Vec<[u32; 1]> {
        (0..).zip(self.floats()).filter(|&(_, value)| value != 0.0).map(|(at, _)| [at]).collect()
    }

    /// The values at `places`, as a vector.
    pub(super) fn gathered(&self, places: &[[u32; 1]]) -> Self {
        let len = self.value_len();
        let bytes = places.iter().flat_map(|&[at]| &self.bytes[at as usize * len..][..len]);
        Self {
            dtype: self.dtype,
            shape: vec![places.len()],
            bytes: Arc::new(bytes.copied().collect()),
        }
    }

    /// The inverse: zeros of `shape`, with its values at `places`.
    pub(super) fn scattered(&self, places: &[[u32; 1]], shape: &[usize]) -> Self {
        let len = self.value_len();
        let mut bytes = vec![0; len * shape.iter().product::<usize>()];
        for (&[at], value) in places.iter().zip(self.bytes.chunks(len)) {
            bytes[at as usize * len..][..len].copy_from_slice(value);
        }
        Self { dtype: self.dtype, shape: shape.into(), bytes: Arc::new(bytes) }
    }
}
