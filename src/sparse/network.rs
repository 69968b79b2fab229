//! Sparse layers in a row.

use burn::optim::GradientsParams;
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::{SparseLinear, SparseLinearConfig};
use crate::Error;
use crate::backend::ComputePath;
use crate::display::module_display;
use crate::error::{require, require_fraction, require_positive};
use crate::names::named;
use crate::nn::{Activation, clipped_gradients};
use crate::random::layer_seed;

/// How a network's connections are shared among its layers.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Allocation {
    /// Every layer is equally sparse.
    Uniform,
    /// In proportion to a layer's inputs plus its units, so that small layers are denser.
    #[strum(to_string = "erdos-renyi")]
    ErdosRenyi,
}

named!(Allocation, "allocation");

/// Configuration of a [`SparseNetwork`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseNetworkConfig {
    /// The number of inputs, and then of units in each layer.
    pub sizes: Vec<usize>,
    /// The share of all possible weights that the network lacks. Default: 0.9
    #[config(default = 0.9)]
    pub sparsity: f64,
    /// Default: Erdos-Renyi
    #[config(default = "Allocation::ErdosRenyi")]
    pub allocation: Allocation,
    /// After every layer but the last. Default: ReLU
    #[config(default = "Activation::Relu")]
    pub activation: Activation,
    /// The norm to which [`SparseNetwork::gradients`] clips. Default: 1
    #[config(default = "Some(1.0)")]
    pub max_gradient_norm: Option<f64>,
    /// The seed of the connections and their weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SparseNetworkConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let valid = self.sizes.len() >= 2 && !self.sizes.contains(&0);
        require(
            valid,
            "sizes",
            format!("{:?}", self.sizes),
            "the inputs and at least one layer, none of them 0",
        )?;
        require_fraction("sparsity", self.sparsity)?;
        self.max_gradient_norm
            .iter()
            .try_for_each(|&norm| require_positive("max_gradient_norm", norm))?;
        self.layers().iter().try_for_each(SparseLinearConfig::validate)
    }

    init!((device: &Device) -> SparseNetwork);

    /// Makes the network.
    pub fn try_init(&self, device: &Device) -> Result<SparseNetwork, Error> {
        self.validate()?;
        let layers =
            self.layers().iter().map(|layer| layer.try_init(device)).collect::<Result<_, _>>()?;
        Ok(SparseNetwork { layers, max_gradient_norm: self.max_gradient_norm })
    }

    fn layers(&self) -> Vec<SparseLinearConfig> {
        let shapes: Vec<[f64; 2]> =
            self.sizes.windows(2).map(|sizes| [sizes[0] as f64, sizes[1] as f64]).collect();
        let claim = |[inputs, units]: [f64; 2]| match self.allocation {
            Allocation::Uniform => inputs * units,
            Allocation::ErdosRenyi => inputs + units,
        };
        let possible: f64 = shapes.iter().map(|[inputs, units]| inputs * units).sum();
        let mut left = possible - (self.sparsity * possible).round_ties_even();
        let mut claims: f64 = shapes.iter().copied().map(claim).sum();
        // The densest first, so that what a full layer cannot take goes to the others.
        let density = |&layer: &usize| claim(shapes[layer]) / (shapes[layer][0] * shapes[layer][1]);
        let (mut order, mut sparsities) =
            (Vec::from_iter(0..shapes.len()), vec![0.0; shapes.len()]);
        order.sort_by(|a, b| density(b).total_cmp(&density(a)));
        for layer in order {
            let shape @ [inputs, units] = shapes[layer];
            let taken = (left * claim(shape) / claims).round().min(inputs * units);
            (left, claims) = (left - taken, claims - claim(shape));
            sparsities[layer] = 1.0 - taken / (inputs * units);
        }
        let layer = |(index, sparsity): (usize, f64)| {
            SparseLinearConfig::new(self.sizes[index], self.sizes[index + 1])
                .with_sparsity(sparsity)
                .with_activation(if index + 1 < shapes.len() {
                    self.activation
                } else {
                    Activation::Linear
                })
                .with_seed(layer_seed(self.seed, index))
        };
        sparsities.into_iter().enumerate().map(layer).collect()
    }
}

/// A feed-forward network of [`SparseLinear`] layers. Make one with [`SparseNetworkConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct SparseNetwork {
    /// The layers, from the input on.
    pub layers: Vec<SparseLinear>,
    #[module(skip)]
    pub(crate) max_gradient_norm: Option<f64>,
}

module_display!(SparseNetwork, |network| {
    max_gradient_norm: network.max_gradient_norm,
}, parts: [layers]);

impl SparseNetwork {
    /// A network of given layers, each with its own activation, whose gradient is clipped to norm 1.
    pub fn from_layers(layers: Vec<SparseLinear>) -> Result<Self, Error> {
        require(!layers.is_empty(), "the number of layers", 0, "at least 1")?;
        for pair in layers.windows(2) {
            let (expected, found) = (pair[0].units(), pair[1].inputs());
            require(
                found == expected,
                "a layer's number of inputs",
                found,
                format_args!("{expected}, the units of the one before"),
            )?;
        }
        Ok(Self { layers, max_gradient_norm: Some(1.0) })
    }

    /// Forces the path of every layer. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self {
            layers: self.layers.into_iter().map(|layer| layer.with_path(path)).collect(),
            ..self
        }
    }

    /// The path that its first layer takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        self.layers[0].path()
    }

    /// `[..., inputs]` to `[..., outputs]`.
    ///
    /// # Panics
    /// As [`SparseLinear::forward`].
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        self.layers.iter().fold(input, |input, layer| layer.forward(input))
    }

    /// The gradients of `loss` for an optimizer, with their joint norm clipped.
    pub fn gradients(&self, loss: Tensor<1>) -> GradientsParams {
        clipped_gradients(self, loss, self.max_gradient_norm)
    }

    /// The number of stored weights, biases not counted.
    pub fn connections(&self) -> usize {
        self.layers.iter().map(SparseLinear::connections).sum()
    }
}
