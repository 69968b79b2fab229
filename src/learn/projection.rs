//! The bridge from a rule's forward pass to its kernels.

use crate::backend::host::Values;
use crate::hebbian::Rule;
use crate::hebbian::tuned::KernelOutput;
use kernels::Projection;

/// Lends a built-in rule's forward pass to `work`.
pub(super) fn with_projection<T>(rule: &impl Rule, work: impl FnOnce(Projection<'_>) -> T) -> T {
    let tuned = rule.kernels().expect("only built-in rules take the tuned path").0;
    let KernelOutput { exponent, interaction, activation } = tuned.output();
    let (weights, activate) =
        (&Values::of(&rule.weight().val()), &|values: &mut _| activation.apply(values));
    work(Projection { weights, exponent, interaction, activate })
}
