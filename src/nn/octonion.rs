//! A linear layer over the octonions. Baez, "The octonions", 2002; Wu et al., "Deep octonion
//! networks", 2020.

use burn::module::Param;
use burn::prelude::*;

use super::{Activation, Initializer};
use crate::Error;
use crate::backend::host::tensor_as;
use crate::display::module_display;
use crate::error::{assert_width, require_layer_size};

/// For each `(i, j, k)` and its rotations, `e_i e_j = e_k = -e_j e_i`: the Cayley-Dickson table.
const TRIPLES: [[usize; 3]; 7] =
    [[1, 2, 3], [1, 4, 5], [1, 7, 6], [2, 4, 6], [2, 5, 7], [3, 4, 7], [3, 6, 5]];

/// `[8, 64]`: row `i` is the matrix, `[j, k]`, of multiplying by `e_i` from the left.
fn table<const D: usize>(like: &Tensor<D>) -> Tensor<2> {
    let mut table = [[[0.0; 8]; 8]; 8];
    for (unit, products) in table.iter_mut().enumerate() {
        (products[unit][0], products[0][unit]) = (-1.0, 1.0);
    }
    table[0].iter_mut().enumerate().for_each(|(unit, product)| product[unit] = 1.0);
    for [i, j, k] in TRIPLES.into_iter().flat_map(|[i, j, k]| [[i, j, k], [j, k, i], [k, i, j]]) {
        (table[i][j][k], table[j][i][k]) = (1.0, -1.0);
    }
    tensor_as(table.as_flattened().as_flattened().into(), [8, 64], &like.device(), like.dtype())
}

/// The product of each row of `left` with that of `right`, both `[count, 8]` with the real part first.
///
/// `e1 e2 = e3`, `e1 e4 = e5`, `e1 e7 = e6`, `e2 e4 = e6`, `e2 e5 = e7`, `e3 e4 = e7` and `e3 e6 = e5`.
/// Each of those holds rotated too, and changes its sign when the factors are swapped.
///
/// # Panics
/// If the shapes are other than that.
pub fn octonion_product(left: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    let (shape @ [count, _], other) = (left.dims(), right.dims());
    assert!(
        shape == [count, 8] && other == shape,
        "octonions are [count, 8] on both sides, not {shape:?} and {other:?}"
    );
    let matrices = left.clone().matmul(table(&left)).reshape([count, 8, 8]);
    (right.unsqueeze_dim::<3>(2) * matrices).sum_dim(1).reshape(shape)
}

/// Configuration of an [`OctonionLinear`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct OctonionLinearConfig {
    /// The number of octonions in a sample.
    pub inputs: usize,
    /// The number of octonions in an output.
    pub units: usize,
    /// Whether each unit has a bias, which starts at 0. Default: true
    #[config(default = true)]
    pub bias: bool,
    /// Applied to each real component. Default: none
    #[config(default = "Activation::Linear")]
    pub activation: Activation,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl OctonionLinearConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs.saturating_mul(8), self.units.saturating_mul(8))
    }

    init!((device: &Device) -> OctonionLinear);

    /// Makes the layer. Components are normal with variance `1 / (8 inputs)`, or twice that under
    /// ReLU, which keeps the variance of the input.
    pub fn try_init(&self, device: &Device) -> Result<OctonionLinear, Error> {
        self.validate()?;
        let start = if self.activation == Activation::Relu {
            Initializer::HeNormal
        } else {
            Initializer::LecunNormal
        };
        let weight = start.weights([self.units, 8 * self.inputs], self.seed, device)?;
        Ok(OctonionLinear {
            weight: Param::from_tensor(weight.reshape([self.units, self.inputs, 8]).detach()),
            bias: self.bias.then(|| Param::from_tensor(Tensor::zeros([self.units, 8], device))),
            activation: self.activation,
        })
    }
}

/// `y_u = activation(sum_i w_ui x_i + b_u)`, where the weight multiplies **from the left**, by the
/// table of [`octonion_product`].
///
/// It is one real matrix product, with an eighth of the weights of a real layer as wide.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct OctonionLinear {
    /// `[units, inputs, 8]`.
    pub weight: Param<Tensor<3>>,
    /// `[units, 8]`.
    pub bias: Option<Param<Tensor<2>>>,
    #[module(skip)]
    activation: Activation,
}

module_display!(OctonionLinear, |layer| {
    inputs: layer.weight.dims()[1],
    units: layer.weight.dims()[0],
    bias: layer.bias.is_some(),
    activation: layer.activation,
});

impl OctonionLinear {
    /// `[..., 8 inputs]` to `[..., 8 units]`. Each octonion is 8 neighbours, with the real part first.
    ///
    /// # Panics
    /// If the input has another width.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let ([units, inputs, _], mut shape) = (self.weight.dims(), input.dims());
        assert_width(shape[D - 1], 8 * inputs);
        let blocks = self.weight.val().reshape([units * inputs, 8]).matmul(table(&input));
        let real =
            blocks.reshape([units, 8 * inputs, 8]).swap_dims(0, 1).reshape([8 * inputs, 8 * units]);
        let product = input.reshape([-1, 8 * inputs as i64]).matmul(real);
        shape[D - 1] = 8 * units;
        let output = self
            .bias
            .iter()
            .fold(product, |product, bias| product + bias.val().reshape([1, 8 * units]));
        self.activation.forward(output).reshape(shape)
    }
}
