//! Every optimizer's step for one weight, for the last kernel of a rule to call.

use burn::tensor::{DType, Tensor};
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::tensor::CubeTensor;

use super::buffer::{Scratch, tensor, writable};
use kernels::Optimizer;
use kernels::OptimizerStep;

/// An optimizer without its numbers. A kernel is compiled for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Method {
    Sgd,
    Momentum,
    NesterovMomentum,
    Adagrad,
    RmsProp,
    Adadelta,
    Adam,
    Adamax,
}

/// An optimizer's numbers in this step, with its bias corrections folded in.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Rates {
    rate: f32,
    weight_decay: f32,
    /// The share of each moment that is kept.
    first_memory: f32,
    second_memory: f32,
    epsilon: f32,
}

/// A step's settings as a kernel's arguments.
pub(super) fn settings(optimizer_step: OptimizerStep) -> (RatesLaunch, Method) {
    let (method, [first, second, epsilon]) = match optimizer_step.optimizer {
        Optimizer::Sgd => (Method::Sgd, [0.0; 3]),
        Optimizer::Momentum { momentum } => (Method::Momentum, [momentum, 0.0, 0.0]),
        Optimizer::NesterovMomentum { momentum } => {
            (Method::NesterovMomentum, [momentum, 0.0, 0.0])
        }
        Optimizer::Adagrad { epsilon } => (Method::Adagrad, [0.0, 0.0, epsilon]),
        Optimizer::RmsProp { rho, epsilon } => (Method::RmsProp, [rho, 0.0, epsilon]),
        Optimizer::Adadelta { rho, epsilon } => (Method::Adadelta, [rho, rho, epsilon]),
        Optimizer::Adam { beta_1, beta_2, epsilon } => (Method::Adam, [beta_1, beta_2, epsilon]),
        Optimizer::Adamax { beta_1, beta_2, epsilon } => {
            (Method::Adamax, [beta_1, beta_2, epsilon])
        }
    };
    let [of_mean, of_root] = optimizer_step.corrections;
    let of_root = if method == Method::Adam { of_root } else { 1.0 };
    let (rate, epsilon) = (optimizer_step.rate * of_root / of_mean, epsilon as f32 * of_root);
    (
        RatesLaunch::new(rate, optimizer_step.weight_decay, first as f32, second as f32, epsilon),
        method,
    )
}

/// What a kernel binds in place of the moments that an optimizer does not have.
#[derive(Debug, Default)]
pub(super) struct Moments([Scratch; 2]);

impl Moments {
    /// Lends `work` the buffers of `moments`, to change in place.
    pub(super) fn lend(
        &mut self,
        like: &CubeTensor,
        moments: &mut Vec<Tensor<2>>,
        work: impl FnOnce([&CubeTensor; 2]),
    ) {
        let count = moments.len();
        let buffers = {
            let mut own = moments.drain(..).map(writable);
            let spare = self.0.each_mut();
            spare.map(|spare| own.next().unwrap_or_else(|| spare.get(like, [1], DType::F32)))
        };
        work(buffers.each_ref());
        moments.extend(buffers.into_iter().take(count).map(tensor));
    }
}

/// `weight` after a step along `change`. It advances the moments at `at`.
#[cube]
pub(super) fn stepped(
    weight: f32,
    change: f32,
    at: usize,
    first: &mut [f32],
    second: &mut [f32],
    rates: &Rates,
    #[comptime] method: Method,
) -> f32 {
    let gradient = rates.weight_decay * weight - change;
    let movement = match method {
        Method::Sgd => gradient,
        Method::Momentum => {
            let velocity = rates.first_memory * first[at] + gradient;
            first[at] = velocity;
            velocity
        }
        Method::NesterovMomentum => {
            let velocity = rates.first_memory * first[at] + gradient;
            first[at] = velocity;
            rates.first_memory * velocity + gradient
        }
        Method::Adagrad => {
            let squares = first[at] + gradient * gradient;
            first[at] = squares;
            gradient / (squares.sqrt() + rates.epsilon)
        }
        Method::RmsProp => {
            let square = blend(first, at, rates.first_memory, gradient * gradient);
            gradient / (square.sqrt() + rates.epsilon)
        }
        Method::Adadelta => {
            let square = blend(first, at, rates.first_memory, gradient * gradient);
            let scaled =
                gradient * ((second[at] + rates.epsilon) / (square + rates.epsilon)).sqrt();
            blend(second, at, rates.second_memory, scaled * scaled);
            scaled
        }
        Method::Adam => {
            let mean = blend(first, at, rates.first_memory, gradient);
            let square = blend(second, at, rates.second_memory, gradient * gradient);
            mean / (square.sqrt() + rates.epsilon)
        }
        Method::Adamax => {
            let mean = blend(first, at, rates.first_memory, gradient);
            let peak = max(rates.second_memory * second[at], gradient.abs());
            second[at] = peak;
            mean / (peak + rates.epsilon)
        }
    };
    weight - rates.rate * movement
}

/// Moves a moving mean towards `new`, and returns it.
#[cube]
pub(super) fn blend(means: &mut [f32], at: usize, memory: f32, new: f32) -> f32 {
    let mean = memory * means[at] + (1.0 - memory) * new;
    means[at] = mean;
    mean
}
