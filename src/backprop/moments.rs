//! Adam's state, by the path of each parameter.

use burn::module::{Module, ModuleVisitor, Param, ParamId};
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::{DType, Device, Tensor};

use crate::Result;
use crate::backend::host::{Values, tensor_as};
use crate::backend::precision::wide;
use crate::backend::transfer::moved;
use crate::learn::PlannedStep;
use crate::module_path::{ModulePath, tracks_path};
use crate::readout::{AdamStep, EPSILON, Parameters};
use crate::sparse::Rewired;

/// The optimizer's state. A [`Task`](super::Task) that wraps another passes it on.
#[derive(Debug, Clone, Default)]
pub struct Moments(pub(crate) Parameters);

/// Where a float parameter is, and where its moments belong.
struct Place {
    path: String,
    id: ParamId,
    len: usize,
    device: Device,
    dtype: DType,
}

#[derive(Default)]
struct Places {
    path: ModulePath,
    found: Vec<Place>,
}

impl ModuleVisitor for Places {
    tracks_path!();

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.found.push(Place {
            path: self.path.to_string(),
            id: param.id,
            len: param.shape().num_elements(),
            device: param.device().without_autodiff(),
            dtype: wide(param.dtype()),
        });
    }
}

fn places(model: &impl Module) -> Vec<Place> {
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
            let place = places
                .iter()
                .find(|place| place.path == *path && place.len == tensors[0].dims()[0]);
            let Some(place) = place else {
                return Err(error!(
                    InvalidData,
                    "this training began on a model with another `{path}`; go on with the same one"
                ));
            };
            for tensor in tensors {
                *tensor = moved(tensor.clone(), &place.device, place.dtype)?;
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
        let path = places(model).into_iter().find(|place| place.id == *id).map(|place| place.path);
        for tensor in path.and_then(|path| self.0.get_mut(&path)).into_iter().flatten() {
            let old = Values::of(tensor);
            let new = origins.iter().map(|origin| origin.map_or(0.0, |origin| old[origin]));
            *tensor = tensor_as(new.collect(), [origins.len()], device, tensor.dtype());
        }
    }
}
