//! Finding a module's parameters by path, each as a matrix with a row for each unit.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::optim::GradientsParams;
use burn::tensor::Tensor;

use crate::backend::param::replace;
use crate::backend::precision::widened;
use crate::module_path::{ModulePath, tracks_path};

/// A parameter as a strategy sees it, outside autodiff.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Weights {
    /// Its fields from the model down, such as `layers.0.weight`.
    pub path: String,
    /// `[units, inputs]`. It is `f32` for a parameter in half precision.
    pub values: Tensor<2>,
    /// In the same shape, if one was given.
    pub gradient: Option<Tensor<2>>,
    /// Whether it is called `weight` and has two axes or more, as no bias or norm does.
    pub(super) is_weight: bool,
    pub(super) is_filters: bool,
    /// The values of a row that belong to one input channel.
    pub(super) kernel: usize,
    /// Whether an adapter, such as LoRA, adds to these values.
    pub(super) has_adapter: bool,
}

/// Whether the units of the parameter at `path` lie along its second axis.
fn is_transposed<const D: usize>(path: &ModulePath) -> bool {
    D >= 2 && (path.owner() == "Linear" || path.owner().starts_with("ConvTranspose"))
}

fn as_matrix<const D: usize>(tensor: Tensor<D>, path: &ModulePath) -> Tensor<2> {
    let tensor = if is_transposed::<D>(path) { tensor.swap_dims(0, 1) } else { tensor };
    let (units, len) = (tensor.dims()[0], tensor.shape().num_elements());
    widened(tensor.without_autodiff()).reshape([units, len / units.max(1)])
}

/// The inverse of [`as_matrix`], for a parameter of `shape`.
pub(super) fn as_stored<const D: usize>(
    matrix: Tensor<2>,
    mut shape: [usize; D],
    path: &ModulePath,
) -> Tensor<D> {
    if !is_transposed::<D>(path) {
        return matrix.reshape(shape);
    }
    shape.swap(0, 1);
    matrix.reshape(shape).swap_dims(0, 1)
}

struct Collector<'a> {
    path: ModulePath,
    gradients: Option<&'a GradientsParams>,
    found: Vec<Weights>,
}

impl ModuleVisitor for Collector<'_> {
    fn enter_module(&mut self, field: &str, owner: &str) {
        // Burn shows a visitor the bare parameter, and then enters its adapter.
        if let ("Reparameterization", Some(adapted)) = (owner, self.found.last_mut()) {
            adapted.has_adapter = true;
        }
        self.path.enter(field, owner);
    }

    fn exit_module(&mut self, _: &str, _: &str) {
        self.path.exit();
    }

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let (path, gradient) =
            (&self.path, self.gradients.and_then(|gradients| gradients.get::<D>(param.id)));
        self.found.push(Weights {
            path: path.to_string(),
            values: as_matrix(param.base(), path),
            gradient: gradient.map(|gradient| as_matrix(gradient, path)),
            is_weight: D >= 2 && path.field() == "weight",
            // Our convolutions keep their filters flat, in their rule.
            is_filters: D >= 3 || path.is_within("Conv"),
            kernel: param.dims().iter().skip(2).product(),
            has_adapter: false,
        });
    }
}

/// Every float parameter of `model`.
pub(super) fn collect(model: &impl Module, gradients: Option<&GradientsParams>) -> Vec<Weights> {
    let mut collector = Collector { path: ModulePath::default(), gradients, found: Vec::new() };
    model.visit(&mut collector);
    collector.found
}

struct Rewriter<F> {
    path: ModulePath,
    values: F,
}

impl<F: Fn(&str) -> Option<Tensor<2>>> ModuleMapper for Rewriter<F> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        if let Some(values) = (self.values)(&self.path.to_string()) {
            replace(&mut param, |old| {
                (as_stored(values.to_device(&old.device()), old.dims(), &self.path), ())
            });
        }
        param
    }
}

/// Gives each parameter the matrix that `values` has for its path, if any.
pub(super) fn rewrite<M: Module>(model: M, values: impl Fn(&str) -> Option<Tensor<2>>) -> M {
    model.map(&mut Rewriter { path: ModulePath::default(), values })
}
