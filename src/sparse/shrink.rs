//! Removing the units that structured pruning has emptied, so that two adjacent layers get smaller.

use burn::module::Param;
use burn::nn::Linear;
use burn::nn::conv::Conv2d;
use burn::prelude::*;

use crate::Result;
use crate::backend::host::Values;
use crate::error::require;
use crate::nn::Activation;

/// The units between two layers, by what is left of them.
struct UnitUse {
    /// Those with weights on both sides.
    alive: Vec<u32>,
    /// For each unit with no weight coming in, its constant output; 0 for the others.
    constants: Tensor<1>,
}

impl UnitUse {
    /// `incoming` and `outgoing` are `[units, ...]`.
    fn take<const D: usize>(
        incoming: Tensor<D>,
        outgoing: Tensor<D>,
        bias: &Option<Param<Tensor<1>>>,
        activation: Activation,
    ) -> Result<Self> {
        let (units, found) = (incoming.dims()[0], outgoing.dims()[0]);
        require(
            found == units,
            "the second layer's number of inputs",
            found,
            format_args!("{units}, the first one's units"),
        )?;
        let [fed, feeding] = [incoming, outgoing].map(|weights| {
            weights.without_autodiff().abs().reshape([units as i64, -1]).max_dim(1).reshape([units])
        });
        let (fed_values, feeding) = (Values::of(&fed), Values::of(&feeding));
        let alive = (0..units as u32)
            .filter(|&unit| fed_values[unit as usize] != 0.0 && feeding[unit as usize] != 0.0)
            .collect();
        let bias =
            bias.as_ref().map_or_else(|| fed.zeros_like(), |bias| bias.val().without_autodiff());
        Ok(Self {
            alive,
            constants: activation.forward(bias).mask_fill(fed.not_equal_elem(0.0), 0.0),
        })
    }
}

/// A new parameter, since an optimizer's state for the old one has the old shape.
fn renewed<const D: usize>(values: Tensor<D>, device: &Device) -> Param<Tensor<D>> {
    let dtype = values.dtype();
    Param::from_tensor(Tensor::from_data(values.into_data(), (device, dtype)))
}

fn keeping<const D: usize>(
    values: Tensor<D>,
    axis: usize,
    kept: &[u32],
    device: &Device,
) -> Param<Tensor<D>> {
    renewed(values.select(axis, Tensor::<1, Int>::from_data(kept, device)), device)
}

/// Removes each unit between `first` and `second` whose weights are all 0 on one side.
///
/// `activation` is what stands between the layers. The output stays the same: what a removed unit's
/// bias contributed moves into the second layer's bias. At least one unit remains.
pub fn shrink_linear(
    first: &Linear,
    activation: Activation,
    second: &Linear,
) -> Result<(Linear, Linear)> {
    let (device, mut outgoing) = (first.weight.device(), second.weight.val().without_autodiff());
    let UnitUse { mut alive, constants } =
        UnitUse::take(first.weight.val().t(), outgoing.clone(), &first.bias, activation)?;
    let absorbed = (outgoing.clone() * constants.unsqueeze_dim(1)).sum_dim(0).flatten(0, 1);
    let needs_bias =
        second.bias.is_some() || Values::of(&absorbed).iter().any(|&value| value != 0.0);
    let bias = second.bias.iter().fold(absorbed, |absorbed, bias| absorbed + bias.val());
    if alive.is_empty() {
        (alive, outgoing) = (vec![0], outgoing.zeros_like());
    }
    Ok((
        Linear {
            weight: keeping(first.weight.val(), 1, &alive, &device),
            bias: first.bias.as_ref().map(|bias| keeping(bias.val(), 0, &alive, &device)),
        },
        Linear {
            weight: keeping(outgoing, 0, &alive, &device),
            bias: needs_bias.then(|| renewed(bias, &device)),
        },
    ))
}

/// Removes each channel between two ungrouped convolutions whose weights are all 0 on one side.
///
/// `activation`, and any pooling, stands between them. The output stays the same. A constant channel
/// is no bias where the second one pads, so the constant channels are merged into one that remains.
pub fn shrink_conv2d(
    first: &Conv2d,
    activation: Activation,
    second: &Conv2d,
) -> Result<(Conv2d, Conv2d)> {
    let groups = first.groups.max(second.groups);
    require(groups == 1, "groups", groups, "1 in convolutions that are to shrink")?;
    let (device, mut outgoing) = (first.weight.device(), second.weight.val().without_autodiff());
    let UnitUse { mut alive, constants } = UnitUse::take(
        first.weight.val(),
        outgoing.clone().swap_dims(0, 1),
        &first.bias,
        activation,
    )?;
    let levels = Values::of(&constants);
    let carrier =
        (0..levels.len()).max_by(|&a, &b| levels[a].abs().total_cmp(&levels[b].abs())).unwrap_or(0);
    if levels[carrier] != 0.0 {
        let merged = (outgoing.clone()
            * (constants / levels[carrier]).reshape([1, levels.len(), 1, 1]))
        .sum_dim(1);
        outgoing = outgoing.slice_assign(s![.., carrier..carrier + 1], merged);
    }
    if levels[carrier] != 0.0 || alive.is_empty() {
        alive.push(carrier as u32);
    }
    let bias = first.bias.as_ref().map(|bias| keeping(bias.val(), 0, &alive, &device));
    Ok((
        Conv2d { weight: keeping(first.weight.val(), 0, &alive, &device), bias, ..first.clone() },
        Conv2d { weight: keeping(outgoing, 1, &alive, &device), ..second.clone() },
    ))
}
