//! Powers of tensors, by multiplication where that is possible: `powf` is far slower.

use burn::tensor::Tensor;

use crate::backend::precision::in_wide;

/// `base^exponent` for a base that is not negative.
pub(crate) fn power<const D: usize>(base: Tensor<D>, exponent: f64) -> Tensor<D> {
    if exponent == 1.0 {
        base
    } else if !(1.0..=16.0).contains(&exponent) || (2.0 * exponent).fract() != 0.0 {
        base.powf_scalar(exponent)
    } else if exponent.fract() != 0.0 {
        // The root's gradient is infinite at zero, although the whole power's is not.
        if base.is_tracked() {
            return base.powf_scalar(exponent);
        }
        base.clone().sqrt() * power(base, exponent.floor())
    } else if exponent % 2.0 == 0.0 {
        power(base.clone() * base, exponent / 2.0)
    } else {
        power(base.clone(), exponent - 1.0) * base
    }
}

/// `sign(x) |x|^exponent`.
pub(crate) fn signed_power<const D: usize>(x: Tensor<D>, exponent: f64) -> Tensor<D> {
    match exponent {
        1.0 => x,
        2.0 => x.clone().abs() * x,
        3.0 => x.clone() * x.clone() * x,
        // The floor keeps the gradient finite at zero.
        ..1.0 => in_wide(x, |x| x.clone().sign() * x.abs().clamp_min(1e-30).powf_scalar(exponent)),
        _ => x.clone().sign() * power(x.abs(), exponent),
    }
}
