//! Which parameters may take another shape than their template's. A module that also keeps a size
//! among its settings would be left with two that disagree.

use crate::module_path::ModulePath;

/// Modules, ours and Burn's, that keep their sizes among their settings.
const SIZED: [&str; 12] = [
    "Stdp",
    "DiehlCook",
    "SpatialPooler",
    "SpikingNetwork",
    "UNet3d",
    "GroupNorm",
    "InstanceNorm",
    "MultiHeadAttention",
    "Lstm",
    "BiLstm",
    "Gru",
    "Rnn",
];

/// Follows a template's float parameters in their order.
#[derive(Debug, Default)]
pub(super) struct Resizing {
    /// The units of a stack's last block: in the template, and in the file.
    units_before: [usize; 2],
}

impl Resizing {
    /// The type that keeps the parameter at `path` from going from the shape `old` to `new`, if any.
    pub(super) fn obstacle<'a>(
        &mut self,
        path: &'a ModulePath,
        old: &[usize],
        new: &[usize],
    ) -> Option<&'a str> {
        let (name, owner) = (path.to_string(), path.owner());
        let is_filters = path.is_within("Stack") && name.contains(".conv.rule.");
        if let (true, "weight", &[old_units, old_inputs], &[units, inputs]) =
            (is_filters, path.field(), old, new)
        {
            // The kernels and the samples' channels are settings. The other channels are units.
            let before = std::mem::replace(&mut self.units_before, [old_units, units]);
            let [old_channels, channels] =
                if name.contains("blocks.0.conv.") { [1, 1] } else { before };
            return (inputs * old_channels != old_inputs * channels).then_some("Stack");
        }
        if owner.starts_with("Conv") && old.get(2..) != new.get(2..) {
            return Some(owner);
        }
        SIZED.into_iter().find(|&sized| old != new && path.is_within(sized))
    }
}
