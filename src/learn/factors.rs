//! A third factor, from the shape that a caller gives it to one value for each row and unit.

use burn::tensor::Tensor;

use super::Learn;
use crate::Result;
use crate::backend::host::all_finite;
use crate::backend::place::is_cpu;
use crate::backend::transfer::moved;
use crate::hebbian::{LayerRef, Rule};

/// `[samples, 1]` or `[samples, units]` beside the layer, for a batch of this `shape`.
pub(super) fn factors_for<const F: usize>(
    layer: &impl Learn,
    shape: &[usize],
    factors: Tensor<F>,
) -> Result<Tensor<2>> {
    let (form, found) = (layer.form(), factors.dims());
    let leading = &shape[..if matches!(form, LayerRef::Dense(_)) { shape.len() - 1 } else { 1 }];
    let rules = form.rules();
    let units = if rules.len() == 1 { rules[0].units() } else { 1 };
    let width = match found.strip_prefix(leading) {
        Some([] | [1]) => 1,
        Some(&[width]) if width == units => units,
        _ => {
            let each = [leading, &[units]].concat();
            return Err(error!(
                InvalidData,
                "the factors are {found:?}, but for this batch and layer they must be {leading:?} or {each:?}"
            ));
        }
    };
    let (weight, factors) =
        (form.weight(), factors.without_autodiff().reshape([leading.iter().product(), width]));
    let factors = moved(factors, &weight.device().without_autodiff(), weight.dtype())?;
    match is_cpu(&factors.device()) && !all_finite(&factors)? {
        true => Err(error!(
            InvalidData,
            "a factor is NaN or an infinity; give 0 to a sample that is to change nothing"
        )),
        false => Ok(factors),
    }
}

/// Those for each of so many `rows`, which are the samples or their patches, and each unit.
pub(super) fn for_rows(factors: &Tensor<2>, [rows, units]: [usize; 2]) -> Tensor<2> {
    let [samples, width] = factors.dims();
    factors
        .clone()
        .reshape([samples, 1, width])
        .expand([samples, rows / samples, units])
        .reshape([rows, units])
}
