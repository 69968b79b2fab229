//! The learning step and the forward pass of each built-in rule, and the optimizers.

pub(super) mod bcm;
pub(super) mod linear;
pub(super) mod optimizer;
pub(super) mod optimizer_step;
pub(super) mod projection;
pub(super) mod ranking;
