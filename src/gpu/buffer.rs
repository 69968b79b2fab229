//! From Burn's tensors to the device's buffers and back, with or without fusion.

use burn::backend::ops::FloatTensorOps;
use burn::backend::{Backend, TensorMetadata};
use burn::tensor::{DType, Shape, Tensor};
use burn_cubecl::cubecl::prelude::{BufferArg, CubeElement};
use burn_cubecl::kernel::into_contiguous;
use burn_cubecl::kernel::matmul::{MatmulStrategy, matmul};
use burn_cubecl::ops::numeric::empty_device_contiguous_dtype;
use burn_cubecl::tensor::CubeTensor;
use burn_cubecl::{Cube, CubeBackend};
use burn_fusion::stream::StreamId;
use burn_fusion::{Fusion, FusionBackend, NoOp, get_client};
use burn_ir::{InitOperationIr, OperationIr, OperationOutput};

/// A backend whose float tensors lie in CubeCL's buffers.
///
/// [`Cube`] is one of the two below. Any crate in a program can switch it by a feature of Burn's,
/// which no `cfg` of ours would see.
trait Buffers: Backend {
    fn to_buffer(tensor: Self::FloatTensorPrimitive) -> CubeTensor;

    fn from_buffer(buffer: CubeTensor) -> Self::FloatTensorPrimitive;
}

impl Buffers for CubeBackend {
    fn to_buffer(tensor: CubeTensor) -> CubeTensor {
        tensor
    }

    fn from_buffer(buffer: CubeTensor) -> CubeTensor {
        buffer
    }
}

impl<B: FusionBackend + Buffers> Buffers for Fusion<B> {
    fn to_buffer(tensor: Self::FloatTensorPrimitive) -> CubeTensor {
        B::to_buffer(tensor.client.clone().resolve_tensor_float::<B>(tensor))
    }

    fn from_buffer(buffer: CubeTensor) -> Self::FloatTensorPrimitive {
        let inner = B::from_buffer(buffer);
        let (client, shape, dtype) =
            (get_client::<B>(&inner.device()), inner.shape(), inner.dtype());
        let handle = B::float_tensor_handle(inner);
        let init = InitOperationIr::create(shape, dtype, || client.register_tensor_handle(handle));
        client.register(StreamId::current(), OperationIr::Init(init), NoOp::<B>::new()).output()
    }
}

/// A tensor's buffer, with whatever strides it has.
pub(super) fn strided<const D: usize>(tensor: Tensor<D>) -> CubeTensor {
    let primitive = tensor.without_autodiff().try_into_primitive::<Cube>();
    Cube::to_buffer(primitive.expect("the tuned path was chosen for a GPU's tensors"))
}

/// A tensor's values in row-major order, to read.
pub(super) fn readable<const D: usize>(tensor: Tensor<D>) -> CubeTensor {
    into_contiguous(strided(tensor))
}

/// The same, to change in place. They are copied first if anything else shares them.
pub(super) fn writable<const D: usize>(tensor: Tensor<D>) -> CubeTensor {
    unshared(readable(tensor))
}

/// `buffer`, or a copy if anything else shares it.
pub(super) fn unshared(buffer: CubeTensor) -> CubeTensor {
    if is_unshared(&buffer) { buffer } else { into_contiguous(buffer.copy()) }
}

/// Whether no tensor shares `buffer`, and no `TensorData`: Burn's `to_data` copies only at the
/// first use of its result, and `can_mut` does not count one that is still waiting.
fn is_unshared(buffer: &CubeTensor) -> bool {
    // A launch holds the buffer in the same way until CubeCL's thread has queued it. `check` waits
    // for that thread, and not for the device.
    let is_bound = || buffer.handle.memory.is_bound();
    buffer.can_mut() && (!is_bound() || buffer.client.check([]).is_ok() && !is_bound())
}

pub(super) fn tensor<const D: usize>(buffer: CubeTensor) -> Tensor<D> {
    Tensor::from_primitive::<Cube>(Cube::from_buffer(buffer))
}

/// A buffer as a kernel's argument.
pub(super) fn argument(buffer: &CubeTensor) -> BufferArg {
    buffer.clone().into_buffer_arg()
}

pub(super) fn dims(matrix: &CubeTensor) -> [usize; 2] {
    matrix.meta.shape().dims()
}

/// A buffer on the device of `like` whose values are not set.
pub(super) fn empty(like: &CubeTensor, shape: impl Into<Shape>, dtype: DType) -> CubeTensor {
    empty_device_contiguous_dtype(like.client.clone(), like.device.clone(), shape.into(), dtype)
}

/// Uploads `values` to the device of `like`, which takes no launch.
pub(super) fn integers(like: &CubeTensor, values: &[u32]) -> CubeTensor {
    uploaded(like, values, DType::U32)
}

/// The same for floats.
pub(super) fn floats(like: &CubeTensor, values: &[f32]) -> CubeTensor {
    uploaded(like, values, DType::F32)
}

fn uploaded<E: CubeElement>(like: &CubeTensor, values: &[E], dtype: DType) -> CubeTensor {
    let (client, device) = (like.client.clone(), like.device.clone());
    let handle = client.create_from_slice(E::as_bytes(values));
    CubeTensor::new_contiguous(client, device, [values.len()].into(), handle, dtype)
}

pub(super) fn transposed(matrix: &CubeTensor) -> CubeTensor {
    CubeBackend::float_swap_dims(matrix.clone(), 0, 1)
}

/// `out = left right`, by Burn's product.
pub(super) fn multiply(left: &CubeTensor, right: &CubeTensor, out: &CubeTensor) {
    matmul(left.clone(), right.clone(), Some(out.clone()), MatmulStrategy::default(), DType::F32)
        .expect("every device multiplies f32 matrices");
}

/// A buffer that one step after another writes and reads.
#[derive(Debug, Default)]
pub(super) struct Scratch(Option<CubeTensor>);

impl Scratch {
    /// The buffer of last time, unless its shape or device differs or something still shares it.
    pub(super) fn get(
        &mut self,
        like: &CubeTensor,
        shape: impl Into<Shape>,
        dtype: DType,
    ) -> CubeTensor {
        self.get_or(like, shape, |shape| empty(like, shape, dtype))
    }

    /// The same for integers that are 0 when a step begins, and that the step sets to 0 again.
    pub(super) fn zeroed(&mut self, like: &CubeTensor, len: usize) -> CubeTensor {
        self.get_or(like, [len], |_| integers(like, &vec![0; len]))
    }

    /// What it holds.
    pub(super) fn last(&self) -> Option<CubeTensor> {
        self.0.clone()
    }

    fn get_or(
        &mut self,
        like: &CubeTensor,
        shape: impl Into<Shape>,
        make: impl FnOnce(Shape) -> CubeTensor,
    ) -> CubeTensor {
        let shape = shape.into();
        self.0.take_if(|old| {
            *old.meta.shape() != shape || old.device != like.device || !is_unshared(old)
        });
        self.0.get_or_insert_with(|| make(shape)).clone()
    }
}
