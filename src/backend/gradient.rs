//! Puts a kernel's result into Burn's autodiff graph, with a kernel as its backward pass.

use std::fmt;
use std::sync::Arc;

use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::{BalancedCheckpointing, NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::{Autodiff, GradientCheckpointingStrategy as Strategy};
use burn::tensor::Tensor;

use super::host::{Values, tensor_of};

/// From the gradient of the output, and which inputs need one, to the gradients of those.
type Pullback<const N: usize> = dyn Fn(&[f32], [bool; N]) -> [Vec<f32>; N] + Send + Sync;

struct Kernel<const N: usize>(Arc<Pullback<N>>);

impl<const N: usize> fmt::Debug for Kernel<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad("Kernel")
    }
}

macro_rules! backward_on {
    ($feature:literal, $backend:ty) => {
        #[cfg(feature = $feature)]
        impl<const N: usize> Backward<$backend, N> for Kernel<N> {
            type State = ();

            fn backward(self, ops: Ops<(), N>, grads: &mut Gradients, _: &mut Checkpointer) {
                let upstream = grads.consume::<$backend>(&ops.node);
                let upstream = Tensor::<1>::from_primitive::<$backend>(upstream);
                let needed = ops.parents.each_ref().map(Option::is_some);
                let gradients = (self.0)(&Values::of(&upstream), needed);
                for (parent, gradient) in ops.parents.into_iter().zip(gradients) {
                    let Some(parent) = parent else { continue };
                    let shape = [gradient.len()];
                    let gradient = tensor_of(gradient, shape, &upstream.device());
                    let gradient = gradient.try_into_primitive::<$backend>().expect(SAME_BACKEND);
                    grads.register::<$backend>(parent.id, gradient);
                }
            }
        }
    };
}
backward_on!("flex", burn::backend::Flex);
backward_on!("ndarray", burn::backend::NdArray);

const SAME_BACKEND: &str = "a kernel's tensors are on one CPU backend";

/// Makes `output`, which a kernel computed from the flattened `inputs`, differentiable in them.
///
/// `pullback` may leave a gradient empty where it is not needed.
pub(crate) fn with_gradient<const N: usize, const D: usize>(
    output: Tensor<D>,
    inputs: [Tensor<1>; N],
    pullback: impl Fn(&[f32], [bool; N]) -> [Vec<f32>; N] + Send + Sync + 'static,
) -> Tensor<D> {
    let strategy = inputs.iter().find_map(|input| input.device().gradient_checkpointing_strategy());
    let Some(strategy) = strategy else { return output };
    let inputs =
        inputs.map(|input| input.autodiff().with_gradient_checkpointing_strategy(strategy));
    let (shape, output, kernel) = (output.dims(), flat(output), Kernel(Arc::new(pullback)));

    macro_rules! record {
        ($backend:ty, $strategy:ty) => {{
            type Tracked = Autodiff<$backend, $strategy>;
            let inputs =
                inputs.map(|input| input.try_into_primitive::<Tracked>().expect(SAME_BACKEND));
            let output = output.try_into_primitive::<$backend>().expect(SAME_BACKEND);
            let nodes = inputs.each_ref().map(|input| input.node());
            let prepared = Backward::<$backend, N>::prepare::<$strategy>(kernel, nodes);
            let recorded = match prepared.compute_bound().stateful() {
                OpsKind::Tracked(step) => step.finish((), output),
                OpsKind::UnTracked(step) => step.finish(output),
            };
            return Tensor::<1>::from_primitive::<Tracked>(recorded).reshape(shape);
        }};
    }
    macro_rules! record_on {
        ($feature:literal, $backend:ty, $device:ident) => {
            #[cfg(feature = $feature)]
            if output.device() == burn::tensor::Device::$device() {
                match strategy {
                    Strategy::Balanced => record!($backend, BalancedCheckpointing),
                    Strategy::Disabled => record!($backend, NoCheckpointing),
                }
            }
        };
    }
    record_on!("flex", burn::backend::Flex, flex);
    record_on!("ndarray", burn::backend::NdArray, ndarray);
    unreachable!("{SAME_BACKEND}")
}

pub(crate) fn flat<const D: usize>(tensor: Tensor<D>) -> Tensor<1> {
    let len = tensor.shape().num_elements();
    tensor.reshape([len])
}
