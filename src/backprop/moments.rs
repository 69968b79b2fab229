//! Adam's state, by the path of each parameter.

use burn::module::{Module, ModuleVisitor, Param, ParamId};
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::Tensor;

use crate::backend::host::{Values, tensor_as};
use crate::backend::precision::wide;
use crate::backend::transfer::moved;
use crate::learn::PlannedStep;
use crate::module_path::{ModulePath, tracks_path};
use crate::readout::{AdamStep, EPSILON, Parameters};
use crate::sparse::Rewired;
use crate::{Error, Result};

/// The optimizer's state. A [`Task`](super::Task) that wraps another passes it on.
#[derive(Debug, Clone, Default)]
pub struct Moments(pub(crate) Parameters);

/// The path, the id, the length and an empty tensor in the place of each float parameter.
#[derive(Default)]
struct Places {
    path: ModulePath,
    found: Vec<(String, ParamId, usize, Tensor<1>)>,
}

impl ModuleVisitor for Places {
    tracks_path!();

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let like = Tensor::empty([1], (&param.device().without_autodiff(), wide(param.dtype())));
        self.found.push((self.path.to_string(), param.id, param.shape().num_elements(), like));
    }
}

fn places(model: &impl Module) -> Vec<(String, ParamId, usize, Tensor<1>)> {
    let mut places = Places::default();
    model.visit(&mut places);
    places.found
}

impl Moments {
    pub(super) fn step<M: Module>(
        &mut self,
        model: M,
        gradients: GradientsParams,
        step: &PlannedStep,
    ) -> M {
        model.map(&mut AdamStep {
            adam: &AdamConfig::new().with_epsilon(EPSILON).build(),
            rate: step.learning_rate,
            steps_before: step.index,
            gradients,
            parameters: &mut self.0,
            path: ModulePath::default(),
        })
    }

    /// Checks that they belong to a model of this shape, and brings them to its device.
    pub(crate) fn place_beside(&mut self, model: &impl Module) -> Result<()> {
        let places = places(model);
        for (path, tensors) in &mut self.0 {
            let place =
                places.iter().find(|place| place.0 == *path && place.2 == tensors[0].dims()[0]);
            let Some((.., like)) = place else {
                return Err(Error::InvalidData(format!(
                    "this training began on a model with another `{path}`; go on with the same one"
                )));
            };
            for tensor in tensors {
                *tensor = moved(tensor.clone(), &like.device(), like.dtype())?;
            }
        }
        Ok(())
    }

    /// Moves each connection's moments to its new index. A new connection gets 0.
    pub(super) fn follow(
        &mut self,
        model: &impl Module,
        Rewired { id, device, origins }: &Rewired,
    ) {
        let path = places(model).into_iter().find(|place| place.1 == *id).map(|place| place.0);
        for tensor in path.and_then(|path| self.0.get_mut(&path)).into_iter().flatten() {
            let old = Values::of(tensor);
            let new = origins.iter().map(|origin| origin.map_or(0.0, |origin| old[origin]));
            *tensor = tensor_as(new.collect(), [origins.len()], device, tensor.dtype());
        }
    }
}
