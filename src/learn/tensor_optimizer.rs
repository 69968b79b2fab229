//! One optimizer step in tensor operations, by Burn's optimizers where it has them.
//!
//! The state is kept as plain moment tensors, the form that the kernels and checkpoints share.

use burn::optim::{
    AdamConfig, AdamState, AdaptiveMomentumState, CenteredState, Optimizer as _, RmsPropConfig,
    RmsPropState, SquareAvgState,
};
use burn::tensor::Tensor;

use super::Optimizer;
use crate::backend::precision::widened;

/// As [`descend`], where each unit moves at `unit_rates` times the rate if there are any. The result is wide.
pub(super) fn descend_by_unit(
    optimizer: Optimizer,
    (rate, unit_rates): (f64, Option<Tensor<1>>),
    step: u64,
    weight: Tensor<2>,
    change: Tensor<2>,
    moments: &mut Vec<Tensor<2>>,
) -> Tensor<2> {
    let [weight, change] = [weight, change].map(widened);
    let Some(unit_rates) = unit_rates.map(widened) else {
        return descend(optimizer, rate, step, weight, change, moments);
    };
    // No optimizer looks at the weights, so a step from zero is the movement.
    let movement = descend(optimizer, rate, step, weight.zeros_like(), change, moments);
    weight + movement * unit_rates.without_autodiff().unsqueeze_dim(1)
}

/// Moves `weight` by `change` in step number `step`, counted from 1, and advances `moments`.
fn descend(
    optimizer: Optimizer,
    rate: f64,
    step: u64,
    weight: Tensor<2>,
    change: Tensor<2>,
    moments: &mut Vec<Tensor<2>>,
) -> Tensor<2> {
    let blend = |memory: f64, old: Tensor<2>, new: Tensor<2>| old * memory + new * (1.0 - memory);
    let mut old = std::mem::take(moments).into_iter();
    let mut moment = || old.next().expect("the learner makes the moments");
    let gradient = || -change.clone();
    let movement = match optimizer {
        Optimizer::Sgd => return weight + change * rate,
        Optimizer::Adam { beta_1, beta_2, epsilon } => {
            let config = AdamConfig::new().with_beta_1(beta_1 as f32).with_beta_2(beta_2 as f32);
            let adam = config.with_epsilon(epsilon as f32).build();
            let state =
                AdamState::new(AdaptiveMomentumState::new(step as usize - 1, moment(), moment()));
            let (weight, state) = adam.step(rate, weight, gradient(), Some(state));
            moments.extend(
                state
                    .into_iter()
                    .flat_map(|state| [state.momentum.moment_1, state.momentum.moment_2]),
            );
            return weight;
        }
        // Burn hides the state of the next three, and would hand it over only by way of the host.
        Optimizer::Momentum { momentum } => {
            moments.push(moment() * momentum - change);
            moments[0].clone()
        }
        Optimizer::NesterovMomentum { momentum } => {
            moments.push(moment() * momentum - change.clone());
            moments[0].clone() * momentum - change
        }
        Optimizer::Adagrad { epsilon } => {
            moments.push(moment() + change.clone().square());
            gradient() / (moments[0].clone().sqrt() + epsilon)
        }
        Optimizer::RmsProp { rho, epsilon } => {
            let config = RmsPropConfig::new().with_alpha(rho as f32).with_epsilon(epsilon as f32);
            let square = moment();
            let centered = CenteredState { grad_avg: None, avg: square.clone() };
            let state = RmsPropState::new(SquareAvgState::new(square), centered, None);
            let (weight, state) =
                config.with_momentum(0.0).build().step(rate, weight, gradient(), Some(state));
            moments.extend(state.map(|state| state.square_avg.square_avg));
            return weight;
        }
        Optimizer::Adadelta { rho, epsilon } => {
            let (square, moved) = (blend(rho, moment(), change.clone().square()), moment());
            let movement =
                gradient() * ((moved.clone() + epsilon) / (square.clone() + epsilon)).sqrt();
            moments.extend([square, blend(rho, moved, movement.clone().square())]);
            movement
        }
        Optimizer::Adamax { beta_1, beta_2, epsilon } => {
            let mean = blend(beta_1, moment(), gradient());
            let peak = (moment() * beta_2).max_pair(change.abs());
            moments.extend([mean.clone(), peak.clone()]);
            mean / ((peak + epsilon) * (1.0 - beta_1.powf(step as f64)))
        }
    };
    weight - movement * rate
}
