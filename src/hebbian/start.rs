//! Checks that every rule makes before it starts.

use burn::module::Param;
use burn::tensor::Tensor;

use crate::backend::host::{all_finite, check_finite, check_shape, frozen};
use crate::error::{require, require_some};
use crate::{Error, Result};

/// 8 GiB of `f32`, and the most that Burn's 32-bit indices reach.
const MAX_WEIGHTS: usize = i32::MAX as usize;

pub(super) fn validate_size(inputs: usize, units: usize) -> Result<()> {
    require_some("inputs", inputs)?;
    require_some("units", units)?;
    let most = MAX_WEIGHTS / inputs;
    require(units <= most, "units", units, format_args!("at most {most} with {inputs} inputs"))
}

pub(super) fn check_samples(samples: &Tensor<2>, inputs: usize) -> Result<()> {
    check_shape(samples, inputs)?;
    check_finite(samples)
}

/// Makes `weights` a frozen parameter, if they are finite and of the expected shape.
pub(super) fn adopt(weights: Tensor<2>, expected: [usize; 2]) -> Result<Param<Tensor<2>>> {
    let found = weights.dims();
    if found != expected {
        let problem =
            format!("the weights are {found:?}, but they must be [units, inputs] = {expected:?}");
        return Err(Error::InvalidData(problem));
    }
    if !all_finite(&weights) {
        return Err(Error::InvalidData(
            "the weights hold NaN or an infinity; start from finite ones".into(),
        ));
    }
    Ok(frozen(weights))
}

/// # Panics
/// If `input` does not have `inputs` columns.
#[track_caller]
pub(super) fn assert_width(input: &Tensor<2>, inputs: usize) {
    let [_, found] = input.dims();
    assert!(found == inputs, "{}", Error::WrongWidth { expected: inputs, found });
}
