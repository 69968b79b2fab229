//! Reading and changing parameters outside autodiff.

use std::any::Any;

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param, ParamId};
use burn::tensor::{DType, Device, Tensor};

use super::host::Values;

/// Replaces a parameter's value, and keeps its id, its precision and whether it is frozen.
///
/// `change` gets the parameter's own handle, so that the backend can reuse the memory. Under an
/// adapter such as LoRA it gets the value that `forward` reads, and the base moves by the difference.
pub(crate) fn replace<const D: usize, R>(
    param: &mut Param<Tensor<D>>,
    change: impl FnOnce(Tensor<D>) -> (Tensor<D>, R),
) -> R {
    if !has_adapter(param) {
        return replace_base(param, change);
    }
    let before = param.val().without_autodiff();
    let (after, result) = change(before.clone());
    if after.dims() == before.dims() {
        let movement = after.cast(before.dtype()) - before;
        *param = Module::map(param.clone(), &mut BaseMover(Some(Box::new(movement))));
    } else {
        // An adapter has the old shape. What it contributed is in the new value.
        replace_base(param, |_| (after, ()));
    }
    result
}

/// [`replace`] with a value that does not depend on the old one.
pub(crate) fn assign<const D: usize>(param: &mut Param<Tensor<D>>, value: Tensor<D>) {
    replace(param, |_| (value, ()));
}

fn replace_base<const D: usize, R>(
    param: &mut Param<Tensor<D>>,
    change: impl FnOnce(Tensor<D>) -> (Tensor<D>, R),
) -> R {
    let dtype = param.dtype();
    replace_with_any_precision(param, |old| {
        let (new, result) = change(old);
        (if dtype.is_float() { new.cast(dtype) } else { new }, result)
    })
}

fn replace_with_any_precision<const D: usize, R>(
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

/// Whether it has a reparameterization, such as LoRA, so that its value is not the stored one.
pub(crate) fn has_adapter<const D: usize>(param: &Param<Tensor<D>>) -> bool {
    struct Finder(bool);

    impl ModuleVisitor for Finder {
        fn enter_module(&mut self, _: &str, _: &str) {
            self.0 = true;
        }
    }

    let mut finder = Finder(false);
    param.visit(&mut finder);
    finder.0
}

/// Whether what was derived from `held` is true of `param`. Holding a parameter makes any change of
/// it a copy, so it is if they are the very same one. An adapter can change behind it.
pub(crate) fn is_same<const D: usize>(held: &Param<Tensor<D>>, param: &Param<Tensor<D>>) -> bool {
    std::ptr::eq::<Tensor<D>>(&**held, &**param) && !has_adapter(param)
}

/// Adds a tensor to the first parameter that it meets. A mapper is Burn's only way to change a base
/// and keep its adapter, and the base comes first.
struct BaseMover(Option<Box<dyn Any>>);

impl ModuleMapper for BaseMover {
    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        if let Some(Ok(movement)) = self.0.take().map(|any| any.downcast::<Tensor<D>>()) {
            replace_base(&mut param, |base| (base + *movement, ()));
        }
        param
    }
}

/// `module` with every float parameter in `dtype`.
pub(crate) fn cast_module<M: Module>(module: M, dtype: DType) -> M {
    struct Caster(DType);

    impl ModuleMapper for Caster {
        fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
            if param.dtype() != self.0 {
                replace_with_any_precision(&mut param, |value| (value.cast(self.0), ()));
            }
            param
        }
    }

    module.map(&mut Caster(dtype))
}

/// A parameter that is saved with its module, and that backpropagation leaves alone.
pub(crate) fn frozen<const D: usize>(value: Tensor<D>) -> Param<Tensor<D>> {
    Param::initialized(ParamId::new(), value.detach().set_require_grad(false))
}

/// A statistic as one row in `dtype` that takes no gradient, even in a model that was unfrozen as a whole.
pub(crate) fn constant(statistic: &Param<Tensor<1>>, dtype: DType) -> Tensor<2> {
    statistic.val().without_autodiff().cast(dtype).unsqueeze()
}

/// Whether a counter, `[1]`, is 0. On a GPU this waits for the device.
pub(crate) fn is_zero(counter: &Param<Tensor<1>>) -> bool {
    Values::of(counter)[0] == 0.0
}
