//! Burn's Adam on a module, with its state in plain tensors that a checkpoint can hold.

use std::collections::BTreeMap;

use burn::module::{Module, ModuleMapper, Param};
use burn::optim::{Adam, AdamState, AdaptiveMomentumState, GradientsParams, Optimizer};
use burn::tensor::Tensor;

use crate::backend::gradient::flat;
use crate::backend::host::tensor_of;
use crate::backend::param::replace;
use crate::backend::place::any_host;
use crate::backend::precision::{wide, widened};
use crate::backend::transfer::moved;
use crate::module_path::{ModulePath, tracks_path};
use crate::{Error, Result};
use kernels::HeadParameters;

/// Each parameter that has moved, by its path: its values and both moments, flat and wide.
pub(crate) type Parameters = BTreeMap<String, [Tensor<1>; 3]>;

pub(super) const BETAS: [f32; 2] = [0.9, 0.999];
pub(crate) const EPSILON: f32 = 1e-8;

/// Where the parameters that have moved are, between two steps.
#[derive(Debug, Clone)]
pub(crate) enum Moved {
    Tensors(Parameters),
    /// As the CPU's kernel keeps those of a head.
    InKernel(HeadParameters),
    /// As a GPU's kernels do.
    #[cfg(feature = "_gpu")]
    OnGpu(Box<crate::gpu::HeadBuffers>),
}

impl Moved {
    /// The paths of a head's weights and of its bias.
    pub(super) const HEAD: [&str; 2] = ["head.weight", "head.bias"];

    pub(crate) fn to_tensors(&self) -> Parameters {
        let tensor = |values: Vec<f32>| {
            let len = values.len();
            tensor_of(values, [len], &any_host())
        };
        let parts = match self {
            Self::Tensors(parameters) => return parameters.clone(),
            Self::InKernel(head) => {
                [head.weights(), head.bias.clone()].map(|part| part.map(tensor))
            }
            #[cfg(feature = "_gpu")]
            Self::OnGpu(head) => head.to_tensors(),
        };
        Self::HEAD.map(String::from).into_iter().zip(parts).collect()
    }

    /// The parameters as tensors, which they are from now on.
    pub(super) fn tensors(&mut self) -> &mut Parameters {
        if !matches!(self, Self::Tensors(_)) {
            *self = Self::Tensors(self.to_tensors());
        }
        match self {
            Self::Tensors(parameters) => parameters,
            _ => unreachable!("they were just converted"),
        }
    }
}

/// One step. A module is mapped through it.
pub(crate) struct AdamStep<'a> {
    pub(crate) adam: &'a Adam,
    pub(crate) rate: f64,
    pub(crate) steps_before: u64,
    pub(crate) gradients: GradientsParams,
    pub(crate) parameters: &'a mut Parameters,
    pub(crate) path: ModulePath,
}

impl ModuleMapper for AdamStep<'_> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let Some(gradient) = self.gradients.remove::<D>(param.id) else { return param };
        let path = self.path.to_string();
        let state = self.parameters.remove(&path).map(|[_, mean, square]| {
            AdamState::new(AdaptiveMomentumState::new(self.steps_before as usize, mean, square))
        });
        replace(&mut param, |value| {
            let shape = value.dims();
            let [value, gradient] = [value, gradient].map(|tensor| flat(widened(tensor)));
            let (value, state) = self.adam.step(self.rate, value, gradient, state);
            let moments = state.expect("Adam has a state").momentum;
            self.parameters.insert(path, [value.clone(), moments.moment_1, moments.moment_2]);
            (value.reshape(shape), ())
        });
        param
    }
}

/// Gives `module` the values in `parameters`, and brings those to its device.
pub(super) fn with_values<M: Module>(module: M, parameters: &mut Parameters) -> Result<M> {
    let mut setter = Setter { path: ModulePath::default(), parameters, set: 0, error: None };
    let module = module.map(&mut setter);
    let other = (setter.set != setter.parameters.len()).then(|| {
        error!(
            InvalidData,
            "this training began on a classifier of another shape; go on with the same one"
        )
    });
    setter.error.or(other).map_or(Ok(module), Err)
}

struct Setter<'a> {
    path: ModulePath,
    parameters: &'a mut Parameters,
    set: usize,
    error: Option<Error>,
}

impl ModuleMapper for Setter<'_> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let tensors = self.parameters.get_mut(&self.path.to_string());
        let fits =
            |[value, ..]: &&mut [Tensor<1>; 3]| value.dims()[0] == param.shape().num_elements();
        let Some(tensors) = tensors.filter(fits) else { return param };
        for tensor in tensors.iter_mut() {
            match moved(tensor.clone(), &param.device(), wide(param.dtype())) {
                Ok(beside) => *tensor = beside,
                Err(error) => self.error = Some(error),
            }
        }
        replace(&mut param, |old| (tensors[0].clone().reshape(old.dims()), ()));
        self.set += 1;
        param
    }
}
