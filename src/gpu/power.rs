//! `sign(w) |w|^exponent`.

use burn::tensor::DType;
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::tensor::CubeTensor;

use crate::gpu::buffer::{argument, dims, empty};
use crate::gpu::cubes::{THREADS, cubes, threads};

/// How an exponent is computed. A kernel is compiled for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Power {
    /// The exponent is 1, so the weights serve as they are.
    One,
    /// It is this many halves, which products and a root give more exactly than `powf`.
    Halves(usize),
    Any,
}

impl Power {
    pub(super) fn of(exponent: f32) -> Self {
        match exponent {
            1.0 => Self::One,
            1.0..=16.0 if (2.0 * exponent).fract() == 0.0 => {
                Self::Halves((2.0 * exponent) as usize)
            }
            _ => Self::Any,
        }
    }
}

/// The powered weights, or `None` if they are the weights themselves.
pub(super) fn raise(weights: &CubeTensor, exponent: f32) -> Option<CubeTensor> {
    let (power, client, [units, inputs]) = (Power::of(exponent), &weights.client, dims(weights));
    (power != Power::One).then(|| {
        let powered = empty(weights, [units, inputs], DType::F32);
        raise_weights::launch(
            client,
            cubes(client, (units * inputs).div_ceil(THREADS)),
            threads(THREADS),
            argument(weights),
            argument(&powered),
            units * inputs,
            exponent,
            power,
        );
        powered
    })
}

#[cube(launch)]
fn raise_weights(
    weights: &[f32],
    powered: &mut [f32],
    count: usize,
    exponent: f32,
    #[comptime] power: Power,
) {
    let at = CUBE_POS * THREADS + UNIT_POS as usize;
    if at < count {
        powered[at] = signed_power(weights[at], exponent, power);
    }
}

#[cube]
pub(super) fn signed_power(weight: f32, exponent: f32, #[comptime] power: Power) -> f32 {
    let size = weight.abs();
    match power {
        Power::One => weight,
        Power::Halves(halves) => {
            let mut raised = weight;
            #[unroll]
            for _ in 1..comptime!(halves / 2) {
                raised *= size;
            }
            if comptime!(halves % 2 == 1) {
                raised *= size.sqrt();
            }
            raised
        }
        Power::Any => {
            let raised = max(size, 1e-30f32).powf(exponent);
            select(weight > 0.0, raised, select(weight < 0.0, -raised, weight))
        }
    }
}
