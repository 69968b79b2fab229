//! Clipping the norm of a whole model's gradient. Burn's own clipping takes each tensor alone.

use burn::module::{Module, ModuleVisitor, Param};
use burn::optim::GradientsParams;
use burn::tensor::Tensor;

use crate::backend::precision::{in_wide, widened};
use crate::backend::reduce::sum_of;
use crate::error::{or_panic, require_positive};

struct Squares<'a>(&'a GradientsParams, Vec<Tensor<1>>);

impl ModuleVisitor for Squares<'_> {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.1.extend(self.0.get::<D>(param.id).map(|gradient| sum_of(widened(gradient).square())));
    }
}

struct Scaler<'a>(&'a mut GradientsParams, Tensor<1>);

impl ModuleVisitor for Scaler<'_> {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        if let Some(gradient) = self.0.remove::<D>(param.id) {
            let factor = self.1.clone().unsqueeze();
            self.0.register(param.id, in_wide(gradient, |gradient| gradient * factor));
        }
    }
}

/// Scales all of `module`'s gradients by one factor, so that their joint norm is at most `max_norm`.
///
/// # Panics
/// If `max_norm` is not above 0.
pub fn clip_gradient_norm(
    module: &impl Module,
    mut gradients: GradientsParams,
    max_norm: f64,
) -> GradientsParams {
    or_panic(require_positive("max_norm", max_norm));
    let mut squares = Squares(&gradients, Vec::new());
    module.visit(&mut squares);
    if let Some(total) = squares.1.into_iter().reduce(Tensor::add) {
        module.visit(&mut Scaler(
            &mut gradients,
            total.sqrt().clamp_min(max_norm).recip() * max_norm,
        ));
    }
    gradients
}

/// The gradients of `loss` for an optimizer, clipped if there is a `max_norm`.
pub(crate) fn clipped_gradients(
    module: &impl Module,
    loss: Tensor<1>,
    max_norm: Option<f64>,
) -> GradientsParams {
    let gradients = GradientsParams::from_grads(loss.backward(), module);
    match max_norm {
        Some(norm) => clip_gradient_norm(module, gradients, norm),
        None => gradients,
    }
}
